"""Gaussian process regression of one output, on the scale of its link.

    n, m      the rows of the data, and the solutions to predict
    z         (n,) the rows' means
    r         (n,) their replications
    b         (n,) how far the row's solution lies beyond the knee
    θ         the hyperparameters, named in hyperparameters.py
    t         a solution, warped and in length scales (inputs.py)
    k         the kernel (kernel.pyx)

The model is z = η + ε. A solution's expected value η has a constant prior mean, and the covariance

    K[i, j] = k(t_i, t_j) + LEVEL + [same solution] (nugget + misfit · b_i²)

The last term is a solution's own, so one that is replicated often is judged by its own mean, and a
bad one says little of its neighbours. Two solutions' noise on one seed has the covariance

    s(t, t') = shift + drift · exp(-fade ‖t - t'‖) + noise · [they are one replication]

and rows of one group have min(r_i, r_j) seeds in common, so

    N[i, j] = [same row or group] s(t_i, t_j) / max(r_i, r_j)

Where a simulator's draws do not align, shift and drift become nothing. With A = K + N and
α = A⁻¹(z - mean), the rest is Rasmussen and Williams (2006), whose equations are cited.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._model.data import Data
from gmab._model.hyperparameters import Scalars, unpack
from gmab._model.inputs import Inputs
from gmab._model.kernel import covariance, covariance_gradient
from gmab._model.linalg import Cholesky

LEVEL = 1.0  # the prior variance of the mean
JITTER = 1e-11  # of K's diagonal; keeps the factor clear of rounding


class Response(NamedTuple):
    """What the process is fitted to."""

    z: FloatArray
    b: FloatArray
    mean: float
    stand_in_variances: FloatArray | float = 0.0  # of the z of rows that have no value
    # The spread within the rows, which speaks of the noise alone:
    freedom: float = 0.0  # its degrees of freedom
    squares: float = 0.0  # Σ (value - z)²


def log_likelihood_of_spread(freedom: Any, squares: Any, variance: float) -> Any:
    """Of normal values about their own mean."""
    return -(freedom * math.log(2 * math.pi * variance) + squares / variance) / 2


class Covariances:
    """k and s for one θ, at the rows and at any other solutions."""

    def __init__(
        self, data: Data, inputs: Inputs, theta: FloatArray, has_noise: bool, least_noise: float
    ) -> None:
        self.data, self.inputs = data, inputs
        p, self.lengths, self.powers = unpack(theta)
        if not (has_noise and data.shares_seeds):
            p = p._replace(noise=p.noise * has_noise, shift=0.0, drift=0.0)
        self.scalars = p
        self.private = max(p.noise, has_noise * least_noise - p.shift - p.drift)
        self.total = self.private + p.shift + p.drift  # the variance of a replication
        self.shape = np.array([p.additive, p.joint, p.coupling, p.kinks])
        self.label_distances = 1 / self.lengths[inputs.n_ordered :]
        self.t = self.warped(data.x)
        self.K = self.k(self.t, self.t)

    def warped(self, x: IntArray) -> FloatArray:
        return self.inputs.warped(x, self.lengths, self.powers)

    def k(self, a: FloatArray, b: FloatArray) -> FloatArray:
        result = covariance(a, b, self.label_distances, self.shape)
        result += LEVEL
        return result

    def differences(self, a: FloatArray, b: FloatArray) -> FloatArray:
        apart = a - b
        if len(self.label_distances):
            labels = apart[..., self.inputs.n_ordered :]
            labels[:] = (labels != 0) * self.label_distances
        return apart

    @cached_property
    def pairs(self) -> tuple[FloatArray, FloatArray]:
        """t_i - t_j and its length, for the rows that share seeds."""
        i, j = self.data.pairs
        apart = self.differences(self.t.take(i, axis=0), self.t.take(j, axis=0))
        return apart, np.sqrt(np.einsum("pd,pd->p", apart, apart))

    def s(self, x: IntArray) -> FloatArray:
        p, result = self.scalars, np.diag(np.full(len(x), self.private))
        if p.shift:
            t = self.warped(x)
            apart = self.differences(t[:, None], t)
            distances = np.sqrt(np.einsum("ijd,ijd->ij", apart, apart))
            result += p.shift + p.drift * np.exp(-p.fade * distances)
        return result


class GaussianProcess:
    """The posterior. Raises `NoFit` if A cannot be factorized."""

    def __init__(self, covariances: Covariances, response: Response) -> None:
        self.covariances, self.response = covariances, response
        data, p = covariances.data, covariances.scalars
        r = np.maximum(data.counts, 1)
        self._own = p.nugget + p.misfit * response.b**2
        self._per_noise = 1 / r
        self._diagonal = covariances.total * self._per_noise + response.stand_in_variances  # of N
        self._diagonal += JITTER * (p.additive + p.joint + p.shift + LEVEL)

        A = covariances.K.copy()  # only its upper triangle is read
        A[data.same] += self._own[data.same[0]]
        A.flat[:: len(A) + 1] += self._diagonal
        if p.shift:
            i, j = data.pairs
            self._per_shift = 1 / np.maximum(r[i], r[j])
            self._drift = p.drift * np.exp(-p.fade * covariances.pairs[1]) * self._per_shift
            A[i, j] += p.shift * self._per_shift + self._drift
        self._factor = Cholesky(A)
        self.alpha = self._factor.solve(response.z - response.mean)

    @cached_property
    def fitted(self) -> FloatArray:
        """The posterior mean at the rows: mean + Kα, which is z - Nα."""
        data, alpha = self.covariances.data, self.alpha
        fitted = self.response.z - self._diagonal * alpha
        if shift := self.covariances.scalars.shift:
            (i, j), N = data.pairs, shift * self._per_shift + self._drift
            fitted -= np.bincount(i, N * alpha[j], len(data)) + np.bincount(
                j, N * alpha[i], len(data)
            )
        return fitted[data.twins]

    def predict(self, x: IntArray) -> tuple[FloatArray, FloatArray]:
        """η at distinct solutions: mean + K*'α, with the covariance K** - K*'A⁻¹K* (2.23, 2.24)."""
        c, data = self.covariances, self.covariances.data
        t, rows = c.warped(x), data.rows_of(x)
        cross, result = c.k(c.t, t), c.k(t, t)
        known = np.flatnonzero(rows >= 0)
        cross[:, known] += (data.twins[:, None] == rows[known]) * self._own[:, None]
        result.flat[:: len(x) + 1] += np.where(rows >= 0, self._own[rows], c.scalars.nugget)
        result -= self._factor.reduce(cross)
        return self.response.mean + np.einsum("i,ij->j", self.alpha, cross), result

    def log_likelihood(self) -> float:
        """-½ (z - mean)'α - ½ log |A| (2.30), with that of the spread within the rows."""
        z, _, mean, _, freedom, squares = self.response
        twice = ((z - mean) * self.alpha).sum() + self._factor.log_determinant()
        result = -(twice + len(z) * math.log(2 * math.pi)) / 2
        if total := self.covariances.total:
            result += log_likelihood_of_spread(freedom, squares, total)
        return float(result)

    def gradient(self) -> FloatArray:
        """Of the log likelihood by θ: ½ Σ W ∘ ∂A/∂θ with W = αα' - A⁻¹ (5.9)."""
        c, response = self.covariances, self.response
        data, p = c.data, c.scalars
        W = np.multiply.outer(self.alpha, self.alpha)
        W -= self._factor.inverse()
        tangents = c.inputs.tangents(data.x, c.lengths, c.powers)
        (additive, joint, coupling, kinks), lengths, powers = covariance_gradient(
            c.t, c.label_distances, c.shape, tangents, W
        )
        same, total = W[data.same], 0.0
        if c.total and c.private == p.noise:  # else it is held at its least
            total = (W.diagonal() * self._per_noise).sum()
            total += (response.squares / c.total - response.freedom) / c.total
        shift, drift, fade = p.shift * total, p.drift * total, 0.0
        if p.shift:
            (i, j), (apart, distances) = data.pairs, c.pairs
            shift += 2 * p.shift * (W[i, j] * self._per_shift).sum()
            pulls = 2 * W[i, j] * self._drift
            drift, fade = drift + pulls.sum(), -p.fade * (pulls * distances).sum()
            pulls *= p.fade / np.maximum(distances, 1e-100)  # the drift depends on t too
            lengths = lengths + np.einsum("p,pd,pd->d", pulls, apart, apart)
            powers = powers - np.einsum("p,pd,pd->d", pulls, apart, tangents[i] - tangents[j])
        scalars = Scalars(
            additive=additive * p.additive,
            joint=joint * p.joint,
            nugget=same.sum() * p.nugget,
            noise=total * p.noise,
            shift=shift,
            drift=drift,
            misfit=(same * response.b[data.same[0]] ** 2).sum() * p.misfit,
            fade=fade,
            softness=0.0,  # acts through z alone
            coupling=coupling * p.coupling * (1 - p.coupling),
            kinks=kinks * p.kinks * (1 - p.kinks),
        )
        gradient: FloatArray = np.concatenate([scalars, lengths, powers]) / 2
        return gradient
