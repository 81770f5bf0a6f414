"""Fits the regressions of all outputs, from the data and the locality alone.

Each pass solves for the posterior in regression.py. The next takes from it z, as in reweighted
least squares, and new estimates of the prior and of the variances.
"""

from collections.abc import Sequence

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._model import linear
from gmab._model.basis import Basis, Strata
from gmab._model.data import Data
from gmab._model.linalg import Cholesky, product
from gmab._model.links import Identity, Link, curved
from gmab._model.regression import Posterior, Regression, Variances, features
from gmab._model.slab import Sites
from gmab._model.surrogate import TINY, NoFit, Output

PASSES = 5
KNEE = 10.0  # of an identity link, and its softness
MOST_WORK = 2e8  # outputs · terms³, beyond which e_i is left out
LEAST_FREEDOM = 0.15  # of a stratum's size


def fit(data: Data, basis: Basis, outputs: Sequence[Output]) -> list[Regression]:
    """From rows with finite values. Raises `NoFit`."""
    if not len(basis.ordered):
        raise NoFit("no variable has an order")
    terms, plain = basis.terms(data.x), [Identity(data, *output) for output in outputs]
    models = _planes(data, basis, terms, np.column_stack([link.values for link in plain]))
    links: dict[int, Link] = {
        j: (limit is not None and curved(plain[j], data, column, limit)) or plain[j]
        for j, (column, limit) in enumerate(outputs)
        if j not in models
    }
    if links:
        fitting = Fitting(data, basis, terms, [*links.values()])
        for _ in range(PASSES - 1):
            fitting.refine()
        models |= zip(links, fitting.models(), strict=True)
    return [models[j] for j in range(len(outputs))]


def _planes(
    data: Data, basis: Basis, terms: FloatArray, values: FloatArray
) -> dict[int, Regression]:
    """The outputs that are exactly linear, as a price list is."""
    flat = terms[:, : basis.slopes.stop]
    size = flat.shape[1]
    if len(data.by_solution) < size + linear.SPARE:
        return {}
    gram = product(flat, flat)
    factor = Cholesky(gram + np.diag(1e-12 * gram.diagonal() + 1e-100))
    planes = np.array([factor.solve(moments) for moments in product(values, flat)])
    fitted = product(planes.T, flat.T)
    is_exact = np.abs(fitted - values.T).max(axis=1) < linear.TOLERANCE
    certain, shapes = np.zeros((size + 2, size + 2)), np.zeros((len(basis.ordered), 2))
    return {
        j: Regression(
            basis, Posterior(np.append(planes[j], [0, 0]), certain, shapes), data,
            fitted[j], 0 * fitted[j], Variances(),
        )
        for j in np.flatnonzero(is_exact).tolist()
    }  # fmt: skip


class Fitting:
    """The passes, for all outputs at once. The first axis of each array is the output."""

    def __init__(self, data: Data, basis: Basis, terms: FloatArray, links: list[Link]) -> None:
        self._data, self._basis, self._links, self._columns = data, basis, links, terms.T.copy()
        self._strata = Strata(data, terms, basis.weights(terms, data.counts))
        k, n = len(links), len(basis.ordered)
        self._free = terms.shape[1] - n * (k * terms.shape[1] ** 3 > MOST_WORK)
        self._eta = np.array([link.values for link in links])
        # At first the slopes, the curvatures and the noise each explain a part of the variance.
        spread = np.array([z.var() for z in self._working()]) + TINY
        reach = (basis.steps**2).sum()
        self._noise, self._seeds = spread / 4, spread / 4 * data.shares_seeds
        self._bends = 0.15 * spread * n / reach**2  # τ²
        self._broad = 60 * spread / reach**2  # the prior variance of κ and κ'
        wide = np.outer(spread / reach, np.ones(n))
        self._sites, self._sizes = Sites(0 * wide, wide, np.ones((k, n))), np.ones((k, n))
        self._solve()

    def refine(self) -> None:
        slopes, squares = self._basis.slopes, self._basis.squares
        means = np.array([each.mean for each in self._posteriors])
        variances = np.array([each.covariance.diagonal() for each in self._posteriors])
        if self._free > squares.start:  # MacKay's update of τ², with the shared parts as its prior
            inclusion = self._sites.inclusion + 1e-3
            learnt = 1 - variances[:, squares] / (self._bends[:, None] * inclusion)
            guess = means[:, -2:].sum(axis=1) ** 2 / 2 + 0.3 * self._bends
            total = (means[:, squares] ** 2 / inclusion).sum(axis=1) + guess
            self._bends = total / (learnt.sum(axis=1) + 1)
        self._sites = self._sites.updated(means[:, slopes], variances[:, slopes])
        sizes = np.abs(means[:, slopes]) + TINY**2
        self._sizes = sizes / sizes.mean(axis=1, keepdims=True)
        pairs = zip(self._links, self._eta, self._fitted, strict=True)
        self._eta = np.array(
            [
                new if isinstance(link, Identity) else link.damped(old, new)
                for link, old, new in pairs
            ]
        )
        self._solve()

    def models(self) -> list[Regression]:
        counts, models = self._data.counts, []
        for j, link in enumerate(self._links):
            working = link.working(self._fitted[j], KNEE, KNEE)
            residual = self._noise[j] + self._seeds[j]
            pure = (counts * working.deviations**2).sum() + 2 * residual * working.deviations.any()
            noise = pure / ((counts - 1).sum() + 2) if (counts > 1).any() else residual
            models.append(
                Regression(
                    self._basis, self._posteriors[j], self._data,
                    self._fitted[j], working.z - self._fitted[j],
                    Variances(residual, max(noise, link.least_noise), self._seeds[j]), link.unit,
                )
            )  # fmt: skip
        return models

    def _working(self) -> FloatArray:
        pairs = zip(self._links, self._eta, strict=True)
        return np.array([link.working(eta, KNEE, KNEE).z for link, eta in pairs])

    def _solve(self) -> None:
        """The posteriors, and then the variances that their residuals show."""
        strata, z = self._strata, self._working()
        parts = zip(strata.split(z.T), strata.terms, strict=True)
        moments = np.array([product(*pair) for pair in parts])
        between = self._seeds + self._noise / strata.members
        precisions = 1 / np.array([self._noise + self._seeds, self._noise, between]).T
        solved = [self._posterior(j, row, moments[:, j]) for j, row in enumerate(precisions)]
        self._posteriors = [posterior for posterior, _ in solved]
        coefficients = [each.coefficients(len(self._columns)) for each in self._posteriors]
        self._fitted = product(np.array(coefficients).T, self._columns)

        own, within, means = ((part**2).sum(axis=0) for part in strata.split((z - self._fitted).T))
        size, differences, groups = strata.sizes
        used = np.array([used for _, used in solved])
        if differences > size:
            self._noise = (
                within / np.maximum(differences - used, LEAST_FREEDOM * differences) + TINY
            )
            self._seeds = np.maximum(means / max(groups - 1, 1) - self._noise / strata.members, 0)
        else:
            size += differences
            self._noise = (own + within) / np.maximum(size - used, LEAST_FREEDOM * size + 1) + TINY

    def _posterior(
        self, j: int, precisions: FloatArray, moments: FloatArray
    ) -> tuple[Posterior, float]:
        """And the number of coefficients that the data decide, rather than the prior."""
        basis, free, sites = self._basis, self._free, self._sites
        shapes = np.column_stack([self._sizes[j], sites.inclusion[j]])
        gram = np.einsum("s,sij->ij", precisions, self._strata.grams)
        matrix = features(features(gram, free, shapes).T, free, shapes)
        moment = features(np.einsum("s,si->i", precisions, moments)[None], free, shapes)[0]
        variances = np.concatenate(
            [
                [1e6],
                np.ones(len(basis.codes)),
                sites.variances[j],
                self._bends[j] * (sites.inclusion[j] + 1e-3)[: free - basis.squares.start],
                [self._broad[j]] * 2,
            ]
        )
        moment[basis.slopes] += sites.means[j] / sites.variances[j]
        matrix = np.ascontiguousarray(matrix + np.diag(1 / variances + 1e-12 * matrix.diagonal()))
        covariance = Cholesky(matrix).inverse()
        posterior = Posterior(np.einsum("ij,j->i", covariance, moment), covariance, shapes)
        return posterior, float((1 - covariance.diagonal() / variances).sum())
