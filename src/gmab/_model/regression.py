"""A Bayesian generalized linear model of each output, for many variables and many limits.

    η(x) = b + Σ label's effect + Σ a_i u_i + Σ q_ik bend_k(u_i)    in the terms of basis.py
    a_i ~ spike and slab (slab.py)
    q_ik = (κ + κ_k) s_i + κ' p_i + e_ik,   e_ik ~ N(0, τ² (s_i² + p_i) / piece k's width)

p_i is the chance that a_i is not 0, and s_i the size of the variable's effect over the usual one.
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
# Where the terms fit badly and the rows are few, a solution that is chosen by them falls short.
INTERACTIONS = 0.8


class Variances(NamedTuple):
    residual: float = 0.0  # of one replication about the regression
    noise: float = 0.0  # about its own solution's expected value
    lack_of_fit: float = 1.0  # the residuals' variance over that of repeats


def features(terms: FloatArray, free: int, shapes: FloatArray) -> FloatArray:
    """The first `free` terms, and the sums of the bends that the κ multiply."""
    shared = product(shapes, terms[:, terms.shape[1] - len(shapes) :].T)
    return np.hstack([terms[:, :free], shared.T])


class Posterior(NamedTuple):
    """Of the first terms' coefficients, and then of the κ."""

    mean: FloatArray
    covariance: FloatArray
    shapes: FloatArray  # (bends, κ): what each κ adds to each q

    def coefficients(self, size: int) -> FloatArray:
        coefficients = np.zeros(size)
        free = self.free
        coefficients[:free] = self.mean[:free]
        coefficients[size - len(self.shapes) :] += np.einsum("if,f", self.shapes, self.mean[free:])
        return coefficients

    def variances(self, size: int) -> FloatArray:
        """Of each term's coefficient, without the shared parts."""
        return np.pad(self.covariance.diagonal()[: self.free], (0, size - self.free))

    @property
    def free(self) -> int:
        return len(self.mean) - len(self.shapes.T)


class Regression:
    """A solution also has a small effect of its own, which only its repeats show."""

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
        self.basis, self._posterior = basis, posterior
        self.coefficients = posterior.coefficients(basis.size)
        self.variances = posterior.variances(basis.size)
        self.residual, self.noise, self.lack_of_fit = variances
        self.link_unit = link_unit  # in logarithms; 0 under an identity link
        unforeseen = INTERACTIONS * basis.locality.misfit * len(basis.ordered) / len(data)
        self._own = (NUGGET + min(unforeseen, 0.1)) * self.residual
        self._own += OWN_MISFIT * max(self.residual - self.noise, 0)
        # By the first row of each solution; the last entry is for those that have none.
        counts = np.bincount(data.twins, data.counts, len(data) + 1)
        sums = np.bincount(data.twins, data.counts * residuals, len(data) + 1)
        known = self._own * counts * (counts > 1)
        self._gains = known / np.maximum(known + self.noise, TINY**2)
        self._effects = self._gains * sums / np.maximum(counts, 1)
        self.values = fitted + residuals  # of the rows, on the link's scale
        self.fitted = fitted + self._effects[data.twins]

    @property
    def signal(self) -> float:
        """The variance that it explains over the residuals', without the few rows far out."""
        low, high = np.quantile(self.fitted, [0.16, 0.84])
        return float((high - low) ** 2 / 4 / self.residual)

    def marginals(self, terms: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """The means and standard deviations at solutions with these `rows_of` the data."""
        posterior = self._posterior
        left = 1 - self._gains[rows]
        means = np.einsum("np,p->n", terms, self.coefficients) + self._effects[rows]
        loads = features(terms, posterior.free, posterior.shapes) * left[:, None]
        variances = np.einsum("np,np->n", product(loads.T, posterior.covariance), loads)
        return means, np.sqrt(np.maximum(variances + self._own * left, TINY))
