"""Selects the best of a few scenarios: Kim and Nelson's procedure KN++ (2006).

All survivors have n replications. With S² the sample variance of two scenarios' differences, which
common seeds make small, j is dropped once its mean lies above that of i by more than

    max(0, h² S² / (2 δ n) - δ / 2),    h² = (n - 1) ((2 α / (k - 1)) ** (-2 / (n - 1)) - 1)

for k scenarios, a tolerance δ and a confidence 1 - α. Under requirements only a scenario that is
shown to meet them can drop another, as in Andradóttir and Kim (2010).

A race is a function of the samples alone, so a new one that is shown them ends up where it was.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from gmab._base.aliases import FloatArray
from gmab._base.requirement import Requirement
from gmab._result.intervals import TAIL, Reach, estimate_of
from gmab._result.moments import Moments

FIRST_LOOK = 10  # replications of each scenario
GROWTH = 20  # from one look to the next they grow by one in so many
LOOKS = 5  # independent ones, that all the looks at a limit count for
# Few skewed values understate their variance just when they flatter their mean. So it is raised by
# this, times the skew and over n.
SKEW_WEIGHT = 40


class Rules(NamedTuple):
    tolerance: float
    confidence: float
    requirements: Sequence[Requirement]
    budget: int


class Race:
    """A sample has a row for each replication: the objective, to minimize, and then the output of
    each requirement. A failed replication is NaN.
    """

    def __init__(self, size: int, rules: Rules, withdrawn: Sequence[int] = ()) -> None:
        self.rules, self.withdrawn = rules, list(withdrawn)
        self.survivors = [i for i in range(size) if i not in self.withdrawn]
        self.verdicts = np.full((size, len(rules.requirements)), "unclear", "U8")
        self.n = self.spent = 0
        self.leader: int | None = None
        self.vouched = math.inf  # the tolerance within which the leader is of the best
        self._size = size
        self._risk = (1 - rules.confidence) / (2 if rules.requirements else 1)

    @property
    def is_won(self) -> bool:
        if self.leader is None or self.n < FIRST_LOOK:
            return False
        return self.vouched <= self.rules.tolerance and self.meets(self.leader)

    def meets(self, scenario: int) -> bool:
        return bool((self.verdicts[scenario] == "met").all())

    def next_look(self) -> int | None:
        """The replications that each survivor needs for it; None if the race is over."""
        if self.is_won or not self.survivors:
            return None
        step = max(FIRST_LOOK - self.n, self.n // GROWTH, 1)
        step = min(step, (self.rules.budget - self.spent) // len(self.survivors))
        return self.n + step if step else None

    def catch_up(self, samples: Sequence[FloatArray]) -> None:
        """Take every look that these allow."""
        while (n := self.next_look()) and all(len(samples[i]) >= n for i in self.survivors):
            self.spent += (n - self.n) * len(self.survivors)
            self.n = n
            with np.errstate(all="ignore"):
                self._look(np.array([samples[i][:n] for i in self.survivors]))

    def _look(self, table: FloatArray) -> None:
        for j, requirement in enumerate(self.rules.requirements):
            self._judge(j, requirement, table[:, :, j + 1])
        stays = ~(self.verdicts[self.survivors] == "violated").any(axis=1)
        self.survivors = np.compress(stays, self.survivors).tolist()
        self.leader, self.vouched = None, math.inf
        if self.survivors:
            self._eliminate(table[stays, :, 0])

    def _eliminate(self, values: FloatArray) -> None:
        """In each matrix, row j and column i are about scenario j less scenario i."""
        counts, gaps, variances = _differences(values)
        beta = min(self._risk / max(self._size - 1, 1), 0.4)
        h2 = (counts - 1) * ((2 * beta) ** (-2 / (counts - 1)) - 1)
        radii = np.sqrt(h2 * variances / counts)
        # The least tolerance at which i would drop j: the root of the rule above.
        needed = np.where(counts > 1, np.hypot(gaps, radii) - gaps, math.inf)
        needed[np.isnan(needed)] = math.inf
        np.fill_diagonal(needed, 0)

        meets = np.array([self.meets(i) for i in self.survivors])
        means = np.nansum(values, axis=1) / np.isfinite(values).sum(axis=1)
        order = np.lexsort((means, ~meets))
        # Only by one that ranks higher, or else missing values could drop scenarios in a circle.
        beats = (needed <= self.rules.tolerance) & (gaps > 0) & (means[:, None] > means) & meets
        stays = ~beats.any(axis=1) | (self.n < FIRST_LOOK)
        self.leader, self.vouched = self.survivors[order[0]], float(needed[stays, order[0]].max())
        self.survivors = np.compress(stays, self.survivors).tolist()

    def _judge(self, j: int, requirement: Requirement, values: FloatArray) -> None:
        """By a result's own intervals, widened for the many scenarios and looks."""
        tail = self._risk / LOOKS / (self._size + len(self.rules.requirements))
        reach = _reach(values)
        for i, own in zip(self.survivors, values, strict=True):
            if self.verdicts[i, j] != "unclear" or (moments := Moments().plus(own)).n < 2:
                continue
            is_flag = np.isin(own[own == own], (0, 1)).all() and max(reach) <= 1
            usual = round(moments.mean)
            found = estimate_of(moments, Reach(usual, 1 - usual) if is_flag else reach)
            widening = stdtrit(moments.n - 1, tail) / stdtrit(moments.n - 1, TAIL)
            ends = found.mean + widening * (np.array(found.interval) - found.mean)
            excesses = requirement.sign * (ends - requirement.level)
            if excesses.max() <= 0 or excesses.min() > 0:
                self.verdicts[i, j] = "met" if excesses.max() <= 0 else "violated"


def _differences(values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The count, mean and variance of each pair's, on the replications where both have values."""
    known = 1.0 * np.isfinite(values)
    means = np.nansum(values, axis=1) / known.sum(axis=1)
    residuals = np.nan_to_num(values - means[:, None])
    counts, sums, squares = known @ known.T, residuals @ known.T, residuals**2 @ known.T
    shifts = (sums - sums.T) / counts
    spreads = (squares + squares.T - 2 * residuals @ residuals.T - counts * shifts**2).clip(0)
    gaps = means[:, None] - means + shifts
    if unseen := _rare_event(values):
        return counts, gaps, (spreads + 2 * unseen**2) / (counts - 1)  # one for each of a pair
    return counts, gaps, spreads / (counts - 1) * (1 + SKEW_WEIGHT * _skew(residuals) / counts)


def _rare_event(values: FloatArray) -> float:
    """Where some scenario's values are mostly the same, the size of one that may yet come."""
    known = values[np.isfinite(values)]
    if np.isin(known, (0, 1)).all():
        return 1.0
    ordered, half = np.sort(values, axis=1), values.shape[1] // 2
    is_usual = ordered[:, : -half or None] == ordered[:, half:]
    return max(_reach(values)) if is_usual.any(axis=1).mean() > 0.5 else 0.0


def _reach(values: FloatArray) -> Reach:
    """How far any scenario has fallen from its own middle value."""
    middle = np.maximum(np.isfinite(values).sum(axis=1, keepdims=True) - 1, 0) // 2
    offsets = np.nan_to_num(values - np.take_along_axis(np.sort(values, axis=1), middle, axis=1))
    return Reach(-float(offsets.min()), float(offsets.max()))


def _skew(residuals: FloatArray) -> float:
    """The scenarios' mean skewness, up to 1, as far as it is beyond chance."""
    size, n = residuals.shape
    skews = np.nan_to_num((residuals**3).mean(axis=1) / (residuals**2).mean(axis=1) ** 1.5)
    return float(np.clip(abs(skews.mean()) - 1.5 * math.sqrt(6 / (n + 8) / size), 0, 1))
