"""What a replication is worth, and which ones to make.

Candidate 0 is the favourite, and each other one its rival. A rival's constrained expected
improvement hangs on two kinds of posterior variance: that of its lead in the objective, and that of
each required output. A replication's value of information is the variance that it removes, weighted
by how much hangs on each: a first-order knowledge gradient. Picks are made one by one, each as if
the earlier ones had been simulated, on the same seeds where those are shared.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import FloatArray, IntArray
from gmab._model.surrogate import Prediction, Surrogate
from gmab._strategy.adaptive import tuning


class Picks(NamedTuple):
    x: IntArray
    repeats: list[int]


def pick(
    models: Sequence[Surrogate],
    x: IntArray,
    is_new: NDArray[np.bool_],
    waiting: IntArray,
    needed: list[int],
    uniform: Callable[[], float],
    *,
    size: int,
    progress: float,
    per_row: float,
    shares_seeds: bool,
) -> Picks:
    """Spend about `size` replications on the candidates `x`, one or more on each that is `needed`.

    `waiting` are their replications that are under way. `per_row` spares the rows of the data.
    """
    prediction = Prediction(models, x)
    pairs = zip(models, prediction.levels, strict=True)
    noise = np.array([model.noise_covariance(x, means) for model, means in pairs])
    for i in np.flatnonzero(waiting).tolist():
        prediction.condition(i, noise[:, i, i] / waiting[i])
    fewest: float = tuning.FEWEST_PICKS
    most = tuning.MOST_SHARED_PICKS if shares_seeds else tuning.MOST_PICKS
    if len(models) > 1:  # a level takes more seeds to settle than a difference does
        fewest = float(np.interp(progress, (0, 1), tuning.FEWEST_LIMITED_PICKS))
        most = tuning.MOST_PICKS
    ratio = Acquisition(prediction).noise_ratio(noise)
    wanted = max(tuning.REPEATS * ratio, min(per_row, tuning.MOST_REPEATS * ratio)) + 0.5
    repeats = int(max(1, size / min(most, len(x)), min(size / fewest, wanted)))
    has_noise = any(model.noise for model in models)
    repeats = repeats if has_noise else 1
    prediction.add_noise(noise / repeats)

    is_open = np.where(is_new, waiting == 0, has_noise)
    chosen: list[int] = []
    first = list(needed) if repeats == 1 else []  # else one replication will do for them
    while len(chosen) < size // repeats and (first or is_open.any()):
        if first:
            best = first.pop(0)
        else:
            acquisition = Acquisition(prediction)
            is_greedy = uniform() < tuning.GREEDY
            worth = (
                acquisition.expected_improvement if is_greedy else acquisition.value_of_information
            )
            best = _last_best(np.where(is_open, np.fmax(worth(), 0), -1))
        chosen.append(best)
        is_open[best] = False
        prediction.condition(best)
    once = [i for i in needed if i not in chosen]
    return Picks(x[once + chosen], [1] * len(once) + [repeats] * len(chosen))


class Acquisition:
    """Of a prediction as it now stands.

    `weights` are the (k, m) derivatives of the expected improvements by the variances, roughly.
    """

    def __init__(self, prediction: Prediction) -> None:
        means, deviations = prediction.means, prediction.deviations
        self._prediction, self.weights = prediction, np.empty_like(means)
        lead = -means[0] / deviations[0]
        self.weights[0] = _density(lead / tuning.EXPLORATION) / deviations[0]
        if len(means) == 1:
            self._lead, self._chance, self._missed = lead, 1.0, 0.0
        else:
            chances = _chances(means[1:] / deviations[1:])
            self._chance = chances.prod(axis=0)
            self._missed = 1 - self._chance[0]
            self._lead = lead + tuning.LOSS_OF_MISS * self._missed / deviations[0]
            self.weights[0] *= self._chance
            self.weights[1:] = self.expected_improvement() * (1 - chances) / deviations[1:] ** 2
        self.weights[0, 0] = 0

    def expected_improvement(self) -> FloatArray:
        """On the favourite, which loses if it misses a limit, times the rival's chance."""
        lead, deviations = self._lead, self._prediction.deviations[0]
        gain = deviations * (lead * _normal(lead) + _density(lead)) + 1e-3 * self._missed**4
        improvement: FloatArray = self._chance * gain
        return improvement

    def value_of_information(self) -> FloatArray:
        return self._prediction.reductions(self.weights)

    def noise_ratio(self, noise: FloatArray) -> float:
        """The variance of a replication over the posterior's, where that matters."""
        shared, noise = noise[0, 0], noise.diagonal(axis1=1, axis2=2).copy()
        noise[0] -= shared  # what the favourite has too leaves a lead as it is
        variances = np.maximum(self._prediction.variances, 0)
        stakes = self.weights * variances
        totals, posterior = stakes.sum(axis=1), (stakes * variances).sum(axis=1)
        matter = posterior > 0
        if not matter.any():
            return math.inf
        ratios = (stakes * noise).sum(axis=1)[matter] / posterior[matter]
        return float((totals[matter] * ratios).sum() / totals[matter].sum())


def _last_best(worth: FloatArray) -> int:
    """Of near ties the last, which is likely to be new; rounding must not decide."""
    return int(np.flatnonzero(worth >= worth.max() / 1.001)[-1])


def _normal(z: FloatArray) -> FloatArray:
    """The distribution function. SciPy's would take longer to import than a short run takes."""
    shares: FloatArray = np.array([*map(math.erfc, (-z / math.sqrt(2)).tolist())]) / 2
    return shares


def _density(z: FloatArray) -> FloatArray:
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def _chances(beyond: FloatArray) -> FloatArray:
    """That a limit can be shown to be met. The tail is long, to lead in from far outside."""
    beyond = beyond + tuning.AIM
    tail = 1e-6 / (1 + np.maximum(beyond, 0) ** 2) ** 2
    chances: FloatArray = np.minimum(1 / (1 + np.exp(np.minimum(1.7 * beyond, 500))) + tail, 1)
    return chances
