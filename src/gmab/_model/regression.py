"""A Bayesian generalized linear model of each output, for many variables and many limits.

    η(x) = b + Σ label's effect + Σ a_i u_i + Σ q_i u_i²        in the terms of basis.py
    a_i ~ spike and slab (slab.py)
    q_i = κ |a_i| + κ' p_i + e_i,  e_i ~ N(0, τ² p_i)           p_i is the chance that a_i is not 0

With X the terms, W the rows' weights over their variances, and z the values on the link's scale,
the posterior of all coefficients has the covariance Σ = (X'WX + P)⁻¹ and the mean Σ(X'Wz + Pm),
where m and P⁻¹ are the prior's. reweighting.py fits it.
"""

from typing import NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._model.basis import NUGGET, Basis
from gmab._model.data import Data
from gmab._model.linalg import product
from gmab._model.surrogate import TINY

OWN_MISFIT = 0.02  # the share of the residuals' excess over the noise that no neighbour has


class Variances(NamedTuple):
    residual: float = 0.0  # of one replication about the regression
    noise: float = 0.0  # about its own solution's expected value
    seed: float = 0.0  # the part of those that solutions share on one seed


def features(terms: FloatArray, free: int, shapes: FloatArray) -> FloatArray:
    """The first `free` terms, and the sums of the squares that κ and κ' multiply."""
    shared = product(shapes, terms[:, terms.shape[1] - len(shapes) :].T)
    return np.hstack([terms[:, :free], shared.T])


class Posterior(NamedTuple):
    """Of the first terms' coefficients, and then of κ and κ'."""

    mean: FloatArray
    covariance: FloatArray
    shapes: FloatArray  # (ordered variables, 2): |a_i| and p_i

    def coefficients(self, size: int) -> FloatArray:
        coefficients = np.zeros(size)
        coefficients[: len(self.mean) - 2] = self.mean[:-2]
        coefficients[size - len(self.shapes) :] += np.einsum("if,f", self.shapes, self.mean[-2:])
        return coefficients


class Regression:
    """A surrogate. A solution also has a small effect of its own, which only its repeats show."""

    def __init__(
        self,
        basis: Basis,
        posterior: Posterior,
        data: Data,
        fitted: FloatArray,
        residuals: FloatArray,
        variances: Variances,
        link_unit: float = 0.0,
    ) -> None:
        self.basis, self._posterior, self._data = basis, posterior, data
        self.coefficients = posterior.coefficients(basis.squares.stop)
        self.variances = np.zeros(len(self.coefficients))  # of each, without the shared parts
        self.variances[: len(posterior.mean) - 2] = posterior.covariance.diagonal()[:-2]
        self.residual, self.noise, self._seeds = variances
        self.link_unit = link_unit  # in logarithms; 0 under an identity link
        self._own = NUGGET * self.residual + OWN_MISFIT * max(self.residual - self.noise, 0)
        # By the first row of each solution; the last entry is for those that have none.
        counts = np.bincount(data.twins, data.counts, len(data) + 1)
        sums = np.bincount(data.twins, data.counts * residuals, len(data) + 1)
        known = self._own * counts * (counts > 1)
        self._gains = known / np.maximum(known + self.noise, TINY**2)
        self._effects = self._gains * sums / np.maximum(counts, 1)
        self.fitted = fitted + self._effects[data.twins]

    def predict(self, x: IntArray) -> tuple[FloatArray, FloatArray]:
        means, rows, own = self._parts(x, self.basis.terms(x))
        covariance = product(product(self._posterior.covariance, rows.T), rows.T)
        return means, covariance + np.diag(own)

    def marginals(self, x: IntArray, terms: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The means and standard deviations. The outputs of one fit have the same `terms`."""
        means, rows, own = self._parts(x, terms)
        spread = product(rows.T, self._posterior.covariance)
        return means, np.sqrt(np.maximum(np.einsum("np,np->n", spread, rows) + own, TINY))

    def noise_covariance(self, x: IntArray, means: FloatArray) -> FloatArray:
        shared = min(self._seeds, self.noise)
        return shared + (self.noise - shared) * np.eye(len(x))

    def state(self) -> None:
        return None

    def _parts(self, x: IntArray, terms: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        rows = self._data.rows_of(x)
        left = 1 - self._gains[rows]
        means = np.einsum("np,p->n", terms, self.coefficients) + self._effects[rows]
        return (
            means,
            features(terms, len(self._posterior.mean) - 2, self._posterior.shapes) * left[:, None],
            self._own * left,
        )
