"""What every model of an output offers, and what follows from that for pending replications."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from gmab._base.aliases import FloatArray, IntArray

TINY = 1e-14  # a variance that stands for none


class NoFit(ValueError):
    """The data are too few or too alike for a model, or rounding has defeated it."""


class Output(NamedTuple):
    column: int  # of the data; larger values are worse
    limit: float | None  # on its expected value; None for the objective


class Surrogate(Protocol):
    """A fitted model of one output's expected value η, on a scale of its own (see links.py).

    It never changes. `selection.fit` makes one, or the next.
    """

    values: FloatArray  # the means of the rows of its data, on that scale
    fitted: FloatArray  # η at those rows
    noise: float  # the variance of a replication at η = 0; exactly 0 if the output has none

    def predict(self, x: IntArray) -> tuple[FloatArray, FloatArray]:
        """The posterior mean and covariance at distinct solutions."""

    def noise_covariance(self, x: IntArray, means: FloatArray) -> FloatArray:
        """That of one replication of each, on one seed if the data share seeds."""

    def state(self) -> dict[str, Any] | None:
        """What `selection.restore` needs beside the data, ready for JSON."""


class Prediction:
    """The joint posterior of k outputs at m solutions, conditioned on pending replications.

    Their values are not known yet, so the means stay and only the variances shrink. `means` and
    `variances` are (k, m). Output 0 is the difference from the first solution.
    """

    def __init__(self, models: Sequence[Surrogate], x: IntArray) -> None:
        means, covariances = zip(*(model.predict(x) for model in models), strict=True)
        self.levels, self._observed = np.array(means), np.array(covariances)  # of the sample means
        self.means, self._cross = self.levels.copy(), self._observed.copy()  # of η with those
        self.variances = self._cross.diagonal(axis1=1, axis2=2).copy()
        self.means[0] -= self.levels[0, 0]
        self._cross[0] -= self._observed[0, 0]
        self.variances[0] = self._cross[0].diagonal() - self._cross[0, :, 0]

    @property
    def deviations(self) -> FloatArray:
        deviations: FloatArray = np.sqrt(np.maximum(self.variances, TINY))
        return deviations

    def add_noise(self, covariances: FloatArray) -> None:
        """From now on, the solutions' sample means have these (k, m, m) errors."""
        self._observed += covariances

    def reductions(self, weights: FloatArray) -> FloatArray:
        """For each solution, the weighted sum of the variances that its sample mean removes."""
        removed = np.einsum("ki,kij,kij->kj", weights, self._cross, self._cross)
        total: FloatArray = (removed / self._spread()).sum(axis=0)
        return total

    def condition(self, solution: int, noise: FloatArray | float = 0.0) -> None:
        """Expect a solution's sample mean, with a further (k,) variance of its own."""
        variance = (self._spread()[:, solution] + noise)[:, None]
        gains, cross = self._observed[:, solution] / variance, self._cross[:, :, solution].copy()
        self.variances -= cross**2 / variance
        self._cross -= np.einsum("ki,kj->kij", cross, gains)
        self._observed -= np.einsum("ki,kj->kij", self._observed[:, solution], gains)

    def _spread(self) -> FloatArray:
        variances: FloatArray = np.maximum(self._observed.diagonal(axis1=1, axis2=2), TINY)
        return variances
