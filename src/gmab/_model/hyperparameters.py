"""A Gaussian process's hyperparameters θ, their priors, and the climb to the most probable ones.

θ is a vector: the entries of `Scalars`, each variable's length scale, and each one's power. It
holds logarithms, but the log odds of a share, and the powers as they are. The priors are normal.
"""

import math
from typing import NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._model.inputs import Inputs


class Scalars(NamedTuple):
    """gaussian_process.py has their meaning. The first six are variances, the last two shares."""

    additive: float
    joint: float
    nugget: float
    noise: float
    shift: float
    drift: float
    misfit: float
    fade: float
    softness: float
    coupling: float
    kinks: float


VARIANCES, SHARES, SCALARS = slice(0, 6), slice(9, 11), slice(0, 11)
MEANS = Scalars(2, 1, -6.5, -2.5, -1, -2.5, -3, 0, 0, 0, -3)
DEVIATIONS = Scalars(2, 2, 1.5, 3, 4, 3, 1.5, 1.5, 1, 1.5, 2)
HIGHEST = Scalars(*[math.inf] * 11)._replace(misfit=-1.5, softness=3)
SKEWED_NOISE = (1, 1.5)  # few values of a skewed output mostly understate its noise
LABEL_LENGTH = 0.5  # that of an ordered variable is about its spread in the data
POWER = 0.5
# The lengths stray from their means mostly together, and so do the powers: the standard deviation
# of a part that all share, and that of each one's own.
LENGTHS_STRAY, POWERS_STRAY = (1.0, 0.6), (0.4, 0.3)
REACH = 7  # standard deviations from the mean, beyond which none goes

FIRST_STRIDE, SHORTEST_STRIDE, LONGEST_STRIDE = 0.3, 0.04, 0.7
PACES = (1, 0.5, 0.25)  # of the scalars, the lengths and the powers


def unpack(theta: FloatArray) -> tuple[Scalars, FloatArray, FloatArray]:
    """The values of the scalars, the lengths and the powers."""
    values, middle = np.exp(theta), (len(theta) + SCALARS.stop) // 2
    values[SHARES] /= 1 + values[SHARES]
    powers = np.where(theta[middle:] == 0, 1e-6, theta[middle:])
    return Scalars(*values[SCALARS].tolist()), values[SCALARS.stop : middle], powers


class Prior:
    def __init__(self, inputs: Inputs, is_skewed: bool) -> None:
        means, deviations, self._dim = MEANS, DEVIATIONS, inputs.dim
        if is_skewed:
            means = means._replace(noise=SKEWED_NOISE[0])
            deviations = deviations._replace(noise=SKEWED_NOISE[1])
        lengths = np.log(inputs.spreads)
        lengths[inputs.n_ordered :] = math.log(LABEL_LENGTH)
        self.mean = np.array([*means, *lengths.tolist(), *[POWER] * inputs.dim])
        self._own = np.array([*deviations, *self._each(LENGTHS_STRAY[1], POWERS_STRAY[1])])
        reach = REACH * np.array([*DEVIATIONS, *self._each(LENGTHS_STRAY[0], POWERS_STRAY[1])])
        self._low, self._high = self.mean - reach, self.mean + reach
        self._high[SCALARS] = np.minimum(self._high[SCALARS], HIGHEST)
        self._paces = np.array([*[PACES[0]] * SCALARS.stop, *self._each(*PACES[1:])])

    def gradient(self, theta: FloatArray) -> FloatArray:
        """Of the log density: -Σ⁻¹(θ - mean). A family's block of Σ is own² I + shared² 11'."""
        away = theta - self.mean
        families = away[SCALARS.stop :].reshape(2, self._dim)
        for family, (shared, own) in zip(families, (LENGTHS_STRAY, POWERS_STRAY), strict=True):
            family -= family.sum() / (self._dim + (own / shared) ** 2)
        slopes: FloatArray = -away / self._own**2
        return slopes

    def confined(self, theta: FloatArray) -> FloatArray:
        within: FloatArray = np.minimum(np.maximum(theta, self._low), self._high)
        return within

    def climb(
        self, theta: FloatArray, strides: FloatArray, slopes: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """θ and the strides after one step up the log likelihood's `slopes` and the prior's.

        This is Riedmiller and Braun's resilient propagation: a parameter's stride grows while its
        slope keeps its sign. It needs no line search, follows an optimum that moves as the data
        grow, and, as only signs count, is not led elsewhere by rounding.
        """
        signs = np.where(slopes + self.gradient(theta) > 0, 1.0, -1.0)
        along = strides * signs
        sizes = np.minimum(
            np.maximum(np.maximum(1.3 * along, -0.5 * along), SHORTEST_STRIDE), LONGEST_STRIDE
        )
        strides = signs * np.where(along == 0, FIRST_STRIDE, sizes)
        return self.confined(theta + self._paces * strides), strides

    def _each(self, length: float, power: float) -> list[float]:
        return [length] * self._dim + [power] * self._dim
