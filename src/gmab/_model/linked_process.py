"""A Gaussian process behind a link: a surrogate that learns its hyperparameters step by step.

The link is linearized about the estimate of η, the process is fitted to that working response, and
so on for a few passes: reweighted least squares, as in Breslow and Clayton's (1993) penalized
quasi-likelihood. The likelihood and its gradient are those of the last pass.
"""

import math
from typing import Any

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._model.data import Data
from gmab._model.gaussian_process import (
    Covariances,
    GaussianProcess,
    Response,
    log_likelihood_of_spread,
)
from gmab._model.hyperparameters import VARIANCES, Prior, Scalars
from gmab._model.inputs import Inputs
from gmab._model.links import Link, Log
from gmab._model.surrogate import NoFit

KNEE = 1.0  # units
NOISE_KNEE = 2.5  # standard deviations above that, so that noise is not compressed
MOST_NOISE = 25  # that counts for the knee
BEYOND = 3  # units past the knee, from which a solution's misfit grows only slowly
PRIOR_QUANTILE = 0.9  # of the rows; it is expected where nothing is known
RULED_OUT = 5  # where a solution that is ruled out stands, at least
FAILED = 2  # and one that has only failed, before its failures are added
FLUKE = 100  # the variance of that, once a solution has both failed and worked; else 1
SOFTNESS = Scalars._fields.index("softness")


class LinkedProcess:
    def __init__(
        self, data: Data, inputs: Inputs, link: Link, has_noise: bool, state: dict[str, Any] | None
    ) -> None:
        """Without a `state`, which may be of other data or another link, θ is the prior's mean."""
        self.link, self._data, self._known = link, data, np.isfinite(link.values)
        self._prior = Prior(inputs, is_skewed=link.is_curved)
        self._theta, self._strides = self._prior.mean, np.zeros_like(self._prior.mean)
        if state is not None:
            theta, self._strides = np.array([state["theta"], state["strides"]], np.float64)
            theta[VARIANCES] += 2 * (state["log_unit"] - link.log_unit)  # they stay what they were
            self._theta = self._prior.confined(theta)
        covariances = Covariances(data, inputs, self._theta, has_noise, link.least_noise)
        self._scalars = p = covariances.scalars
        self.noise = covariances.total
        self._knee = KNEE + NOISE_KNEE * math.sqrt(min(self.noise, MOST_NOISE)) + link.seed_range

        eta = first = self._first_estimates()
        self._prior_row = np.argsort(first, kind="stable")[int(PRIOR_QUANTILE * (len(data) - 0.5))]
        beyond, stand_ins = self._beyond_knee(first), _variances_of_stand_ins(data)
        for left in reversed(range(link.passes)):
            self._working = link.working(eta, self._knee, p.softness)
            z = np.where(self._known, self._working.z, first)
            mean = (first if link.is_curved else z)[self._prior_row]
            response = Response(z, beyond, mean, stand_ins, *self._spread(eta))
            self.process = GaussianProcess(covariances, response)
            if left and isinstance(link, Log):
                eta = link.damped(eta, self.process.fitted)
        self.values = self.process.response.z
        self.fitted = self.process.fitted if has_noise else self.values
        if not np.isfinite(self.fitted).all():
            raise NoFit("the fit is not finite")

    def predict(self, x: IntArray) -> tuple[FloatArray, FloatArray]:
        return self.process.predict(x)

    def noise_covariance(self, x: IntArray, means: FloatArray) -> FloatArray:
        """A solution beyond the knee tells little of others, as if it were noisier."""
        result = self.process.covariances.s(x)
        misfits = self._scalars.misfit * np.maximum(means - self._knee, 0) ** 2
        result.flat[:: len(x) + 1] += 2 * misfits * (self.noise > 0)
        return result

    def log_likelihood(self) -> float:
        """Of the rows' means in the output's own units, and of their weighted spreads."""
        return self.process.log_likelihood() + float(self._working.log_slopes[self._known].sum())

    def evidence(self) -> float:
        """For the link: the log likelihood of all the values, with each row's spread in full."""
        counts, (_, deviations, log_slopes, *_) = self._data.counts, self._working
        spreads = log_likelihood_of_spread(counts - 1, counts * deviations**2, self.noise)
        response = self.process.response
        weighted = log_likelihood_of_spread(response.freedom, response.squares, self.noise)
        full = (spreads + (counts - 1) * log_slopes)[self._known].sum()
        return self.log_likelihood() + float(full - weighted)

    def gradient(self) -> FloatArray:
        """Of `log_likelihood` by θ, with the knee and the point of linearization held fixed."""
        gradient, working = self.process.gradient(), self._working
        by_softness = working.log_slopes_by_softness - self.process.alpha * working.z_by_softness
        gradient[SOFTNESS] = by_softness[self._known].sum()
        moves = np.where(self._known, working.z_by_softness, 0)  # and so does the prior mean
        gradient[SOFTNESS] += self.process.alpha.sum() * moves[self._prior_row]
        return gradient

    def state(self, climbed: bool = False) -> dict[str, Any]:
        """With `climbed`, that after one step towards the most probable θ."""
        theta, strides = self._theta, self._strides
        if climbed:
            theta, strides = self._prior.climb(theta, strides, self.gradient())
        return {
            "is_curved": self.link.is_curved,
            "log_unit": self.link.log_unit,
            "theta": theta.tolist(),
            "strides": strides.tolist(),
        }

    def _first_estimates(self) -> FloatArray:
        """The link's, and a bad value that stands in where a row has none."""
        data, values, knee = self._data, self.link.values, self._knee
        if self._known.all():
            return values
        worst = knee + max(math.log1p(max(np.nanmax(values) - knee, 0)), RULED_OUT)
        failed = np.minimum(FAILED + data.failures, knee + np.log1p(data.failures))
        return np.where(self._known, values, np.where(data.counts > 0, worst, failed))

    def _beyond_knee(self, estimates: FloatArray) -> FloatArray:
        """How far each row's solution lies there, over all its rows."""
        twins, counts = self._data.twins, np.maximum(self._data.counts, 1e-3)
        pooled = np.bincount(twins, counts * estimates)[twins] / np.bincount(twins, counts)[twins]
        beyond: FloatArray = BEYOND * np.log1p(np.maximum(pooled - self._knee, 0) / BEYOND)
        return beyond

    def _spread(self, eta: FloatArray) -> tuple[float, float]:
        """The degrees of freedom and the sum of squares within the rows, weighted."""
        known = self._known
        weights, counts = self.link.reliability(eta, self._knee)[known], self._data.counts[known]
        squares = weights * counts * self._working.deviations[known] ** 2
        return (weights * (counts - 1)).sum(), squares.sum()


def _variances_of_stand_ins(data: Data) -> FloatArray | float:
    """Of the values that stand in for rows that have only failed."""
    if not data.failures.any():
        return 0.0
    variance = FLUKE if (data.by_solution.failures * data.by_solution.counts).any() else 1
    variances: FloatArray = (data.counts == 0) * variance / np.maximum(data.failures, 1)
    return variances
