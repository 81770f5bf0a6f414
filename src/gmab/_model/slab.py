"""The prior of a regression's slopes: many are 0, many are alike, and a few are anything.

It is a mixture of three normal distributions, a spike, a slab and a tail, whose weights and slab
are estimated for each output from its slopes (empirical Bayes). Expectation propagation (Minka,
2001) replaces it by one normal distribution for each slope, its site, so the posterior is normal.
All arrays are (outputs, slopes).
"""

from typing import NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray

PASSES = 10  # of expectation maximization
DAMPING = 0.7  # the share of an update that is taken
SPIKE, TAIL = 1e-4, 2  # their variances, over the slab's mean square
PSEUDO_COUNTS = np.array([1, 1, 0.5])[:, None, None]  # of the three parts


class Sites(NamedTuple):
    means: FloatArray
    variances: FloatArray
    inclusion: FloatArray  # the chance that the slope is not 0

    def updated(self, means: FloatArray, variances: FloatArray) -> "Sites":
        """Given the slopes' posterior under these sites."""
        # The cavity is what the data and the other slopes' sites say of a slope.
        cavity = 1 / np.maximum(1 / variances - 1 / self.variances, 1e-4 / self.variances)
        centres = (means / variances - self.means / self.variances) * cavity
        mean, variance, inclusion = tilted(centres, cavity)
        site = 1 / np.maximum(1 / variance - 1 / cavity, 0.05 / cavity)
        return Sites(
            DAMPING * (mean + (mean - centres) * site / cavity) + (1 - DAMPING) * self.means,
            DAMPING * site + (1 - DAMPING) * self.variances,
            inclusion,
        )


def tilted(estimates: FloatArray, errors: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The slopes' means, variances and inclusion, from estimates and their error variances."""

    def average(values: FloatArray, weights: FloatArray, prior: FloatArray | float) -> FloatArray:
        total = weights.sum(axis=1, keepdims=True) + prior
        mean: FloatArray = (weights * values).sum(axis=1, keepdims=True) / total
        return mean

    usual = np.median(errors, axis=1, keepdims=True)
    shares = np.array([0.4, 0.5, 0.1])[:, None, None]
    weights = (1 + estimates**2 / errors) / errors  # the clear slopes show where the slab lies
    mean = average(estimates, weights, 0)
    variance = average((estimates - mean) ** 2, weights, 0) + 0.05 * usual
    for _ in range(PASSES):
        square = mean**2 + variance
        means = np.array([0 * mean, mean, mean / 2])
        variances = np.array([SPIKE * square, variance, TAIL * square])
        spreads = errors + variances
        logs = np.log(shares) - (np.log(spreads) + (estimates - means) ** 2 / spreads) / 2
        chances = np.exp(logs - logs.max(axis=0))
        chances /= chances.sum(axis=0)
        shares = chances.sum(axis=2, keepdims=True) + PSEUDO_COUNTS
        shares /= shares.sum(axis=0)
        mean = average(estimates, chances[1] / spreads[1], 0.3 / square)
        # One slope's worth of prior keeps the slab from collapsing.
        weights, prior, guess = (
            chances[1] / spreads[1] ** 2,
            (usual + variance) ** -2,
            0.1 * mean**2,
        )
        guess += usual / 2
        variance = guess + average((estimates - mean) ** 2 - errors - guess, weights, prior)
        variance = np.maximum(variance, guess / 10)
    within = (means * errors + estimates * variances) / spreads
    first = (chances * within).sum(axis=0)
    second = (chances * (variances * errors / spreads + (within - first) ** 2)).sum(axis=0)
    return first, second, 1 - chances[0]
