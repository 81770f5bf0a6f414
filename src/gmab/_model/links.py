"""Links g, which put an output's expected value μ on the scale where a model sees it: η = g(μ).

Larger is worse. η is 0 at a requirement's limit, or at the objective's median row. Its unit is the
distance from there to the nearer rows, or to the good ones. So the output's own units and offset
change nothing, except that only a share can have a logit.

The noise is taken to be constant on the link's scale. So its standard deviation in the output's own
units is proportional to 1 / g'(μ): under a log link, it grows with the mean.
"""

import math
from typing import NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._base.seeds import OWN_SEEDS
from gmab._model.data import Data
from gmab._model.surrogate import NoFit

GOOD, NEAR = 0.1, 0.3  # the shares of the rows that lie within a unit
FARTHEST = 1e6  # units
PENALTY = 100  # times the range of the real values, or more, above them
TOO_GOOD = -8  # units; what lies below is compressed as well
OFFSET = 0.5  # of the way from the floor to η = 0; keeps the logarithm of the floor finite
SHRINKAGE = 2  # replications at η = 0, with which a row's first estimate is pooled
PASSES = 4  # of reweighted least squares
WIDEST_LEVEL = 3  # units, by which a group's median is put down to its seeds
SEED_RANGE = 4  # in standard deviations of a seed's effect, roughly


class Working(NamedTuple):
    """The rows on the link's scale, to first order about an estimate of η."""

    z: FloatArray  # their means
    deviations: FloatArray  # the root mean square distances of their values from those
    log_slopes: FloatArray  # log dz/dy, by which a density of z is one of the output
    z_by_softness: FloatArray | float = 0.0  # derivatives by the log softness
    log_slopes_by_softness: FloatArray | float = 0.0


class Identity:
    """z = y up to a knee, and knee + softness · log(1 + (y - knee) / softness) beyond it.

    Values that matter keep their mean, and a cliff or a penalty does not bend the fit near them.
    """

    is_curved = False
    passes = 1
    least_noise = 0.0
    unit = 0.0  # of η, in logarithms
    seed_range = 0.0  # where seeds move all values by many units: by how far, uncompressed

    def __init__(self, data: Data, output: int, limit: float | None) -> None:
        halves = data.means[:, output] / 2  # so that no difference overflows
        known = np.isfinite(halves)
        if np.count_nonzero(known) < 3:
            raise NoFit("the values are too few, or do not differ")
        if limit is None:
            centre, unit = _median_and_unit(halves[known])
            if data.shares_seeds:  # the unit is to be that of differences on one seed
                levels, deviation = _seed_levels(halves[known], centre, unit, data[known])
                centre, unit = _median_and_unit(halves[known] - levels)
                if deviation > WIDEST_LEVEL * unit:
                    self.seed_range = min(SEED_RANGE * deviation / unit, FARTHEST)
        else:
            centre, unit = limit / 2, _near(halves[known] - limit / 2)
        self.log_unit = math.log(unit) + math.log(2)
        self.values = np.clip((halves - centre) / unit, -FARTHEST, FARTHEST)
        self.values[~known] = np.nan
        self.deviations = np.minimum(data.deviations[:, output] / 2 / unit, FARTHEST)
        if limit is not None:
            self.least_noise = _noise_of_events(self.values[known], self.deviations[known])

    def working(self, eta: FloatArray, knee: float, softness: float) -> Working:
        above = np.maximum(self.values - knee, 0) / softness
        low = TOO_GOOD - self.seed_range
        rise, fall = np.log1p(above), np.log(np.maximum(self.values / low, 1))
        z = np.minimum(np.maximum(self.values, low), knee) + softness * rise + low * fall
        share = above / (1 + above)
        log_slopes = -rise - fall - self.log_unit
        return Working(
            z, self.deviations / (1 + above), log_slopes, softness * (rise - share), share
        )

    def reliability(self, eta: FloatArray, knee: float) -> FloatArray:
        """How much a row's spread says of the noise where it matters."""
        return (self.values <= knee).astype(np.float64)


class Log:
    """g = log(μ - floor + offset).

    The floor is the lowest value, which is 0 or nearly so for waits and shortages. The mean of a
    skewed output keeps its weight, as in a generalized linear model: z = η + (y - μ) g'(μ).
    """

    is_curved = True
    passes = PASSES
    seed_range = 0.0

    def __init__(self, plain: Identity, counts: IntArray, floor: float, top: float) -> None:
        """`floor` < 0 < `top` bound the output, in the units of `plain`."""
        self._plain, self._floor, self._top = plain, floor, top
        self._offset = OFFSET * min(-floor, top)
        self._zero = self._link(np.zeros(1))[0]
        first = self._link(plain.values * (counts / (counts + SHRINKAGE))) - self._zero
        self.unit = _near((self._link(plain.values) - self._zero)[np.isfinite(first)])
        self.values = first / self.unit
        slope = self.unit * self._slope(np.zeros(1))[0]
        self.log_unit = plain.log_unit + math.log(slope)
        self.least_noise = plain.least_noise / slope**2

    def working(self, eta: FloatArray, knee: float, softness: float) -> Working:
        means = self._means(eta)
        slopes = self._slope(means) * self.unit
        z = (self._link(means) - self._zero) / self.unit + (self._plain.values - means) / slopes
        return Working(z, self._plain.deviations / slopes, -np.log(slopes) - self._plain.log_unit)

    def reliability(self, eta: FloatArray, knee: float) -> FloatArray:
        """The rows far below have too few events, and those far above test the variance's law."""
        ratios = 1 - self._means(eta) / self._floor
        return np.minimum(ratios, 1 / np.maximum(ratios, 1))

    def damped(self, eta: FloatArray, fitted: FloatArray) -> FloatArray:
        """The next estimate. A linear step would overshoot towards a value far above μ."""
        step = (fitted - eta) * self.unit
        return eta + np.copysign(np.log1p(np.abs(step)), step) / self.unit

    def _means(self, eta: FloatArray) -> FloatArray:
        means = self._inverse(np.minimum(self._zero + self.unit * eta, 30))
        return np.minimum(np.maximum(means, self._floor), self._top)

    def _link(self, means: FloatArray) -> FloatArray:
        return np.log(means - self._floor + self._offset)

    def _inverse(self, links: FloatArray) -> FloatArray:
        return np.exp(links) + self._floor - self._offset

    def _slope(self, means: FloatArray) -> FloatArray:
        """dμ/dg."""
        return means - self._floor + self._offset


class Logit(Log):
    """g = log((μ + offset) / (1 - μ + offset)), for a share."""

    def _link(self, means: FloatArray) -> FloatArray:
        return np.log((means - self._floor + self._offset) / (self._top - means + self._offset))

    def _inverse(self, links: FloatArray) -> FloatArray:
        width = self._top - self._floor + 2 * self._offset
        means: FloatArray = width / (1 + np.exp(-links)) + self._floor - self._offset
        return means

    def _slope(self, means: FloatArray) -> FloatArray:
        width = self._top - self._floor + 2 * self._offset
        return (means - self._floor + self._offset) * (self._top - means + self._offset) / width


Link = Identity | Log


def curved(plain: Identity, data: Data, output: int, limit: float) -> Log | None:
    """The logit of a share, or else the log; None while no value lies within the limit."""
    known = np.isfinite(plain.values)
    shares = math.copysign(1, limit) * data.means[known, output]
    if 0 < abs(limit) < 1 and shares.min() >= 0 and shares.max() <= 1:
        floor, top = (np.array([0, 1]) + math.floor(limit) - limit) / np.exp(plain.log_unit)
        if -FARTHEST < floor < 0 < top < FARTHEST:
            return Logit(plain, data.counts, floor, top)
    floor = plain.values[known].min()
    return Log(plain, data.counts, floor, math.inf) if floor < -1e-6 else None


def _quantile(values: FloatArray, share: float) -> float:
    place = int(share * (len(values) - 0.5))
    return float(np.partition(values, place)[place])


def _near(distances: FloatArray) -> float:
    """Rows that lie on the limit tell nothing of the unit."""
    distances = np.abs(distances[distances != 0])
    return _quantile(distances, NEAR) if len(distances) else 1.0


def _seed_levels(
    values: FloatArray, centre: float, unit: float, data: Data
) -> tuple[FloatArray, float]:
    """How far the median of each row's group lies from the centre, and how one seed's scatters."""
    groups = data.groups
    order = np.lexsort((values, groups))
    first = np.searchsorted(groups[order], groups)
    end = np.searchsorted(groups[order], groups, "right")
    medians = values[order[(first + end - 1) // 2]] / 2 + values[order[(first + end) // 2]] / 2
    widest = WIDEST_LEVEL * unit
    levels = np.clip(medians - centre, -widest, widest) * (groups != OWN_SEEDS)
    starts = np.flatnonzero(np.diff(groups, prepend=OWN_SEEDS - 1))
    apart = np.abs(levels[starts] - _quantile(levels[starts], 0.5))
    return levels, _quantile(apart * np.sqrt(np.maximum.reduceat(data.counts, starts)), 0.7)


def _median_and_unit(values: FloatArray) -> tuple[float, float]:
    """Without penalties, if they are most values. Where most tie, the mean distance serves."""
    values = np.sort(values)
    least, middle = values[0], values[len(values) // 2]
    real = values[values < least / 2 + middle / 2]
    if len(real) >= 3 and 0 < real[-1] - least < (middle - least) / PENALTY:
        values, middle = real, real[len(real) // 2]
    unit = middle - values[int(GOOD * len(values))] or (np.abs(values - middle) / len(values)).sum()
    if not 0 < unit < math.inf:
        raise NoFit("the values are too few, or do not differ")
    return float(middle), float(unit)


def _noise_of_events(values: FloatArray, deviations: FloatArray) -> float:
    """The least variance at the limit of an output that is at its floor or well above it.

    Most rows of a rare event agree, so their spread shows no noise at all. But a variable that is 0
    or at least m has a variance of at least μ (m - μ), and in each row m ≤ E[y²] / E[y].
    """
    floor = values.min()
    heights, deviations = values[values > floor] - floor, deviations[values > floor]
    smallest = (heights + deviations**2 / heights).min(initial=math.inf)
    return float(-floor * (smallest + floor)) if 0 < -floor < smallest < FARTHEST else 0.0
