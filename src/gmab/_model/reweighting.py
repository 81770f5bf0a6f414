"""Fits the regressions of all outputs, from the data and the locality alone.

Each pass solves for the posterior in regression.py. The next takes from it z, as in reweighted
least squares, and new estimates of the prior and of the variances.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._model import linear
from gmab._model.basis import MISFIT, Basis, likeliest_misfit, newest
from gmab._model.data import Data
from gmab._model.linalg import Cholesky, product
from gmab._model.links import Identity, Link, Working, curved
from gmab._model.regression import Posterior, Regression, Variances, features
from gmab._model.slab import Sites
from gmab._model.strata import Strata
from gmab._model.surrogate import TINY, NoFit, Output

PASSES = 5
KNEE = 10.0  # of an identity link, and its softness
LEAST_FREEDOM = 0.15  # of a stratum's size
FIRST_BENDS = 0.04  # the share of the variance that the e_ik explain at first
SIZED_AT = 1.5  # scales either side of the centre, for s_i


class Regressions(NamedTuple):
    models: list[Regression]  # one for each output
    misfit: float = MISFIT  # that all rows show
    latest_misfit: float = MISFIT  # and the newest


def fit(data: Data, basis: Basis, outputs: Sequence[Output]) -> Regressions:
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
    misfits = []
    if links:
        fitting = Fitting(data, basis, terms, {outputs[j].column: links[j] for j in links})
        for _ in range(PASSES - 1):
            fitting.refine()
        models |= zip(links, fitting.models(), strict=True)
        misfits = fitting.misfits()
    return Regressions([models[j] for j in range(len(outputs))], *misfits)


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
    certain, shapes = np.zeros((size, size)), np.zeros((terms.shape[1] - size, 0))
    return {
        j: Regression(
            basis, Posterior(planes[j], certain, shapes), data,
            fitted[j], 0 * fitted[j], Variances(),
        )
        for j in np.flatnonzero(is_exact).tolist()
    }  # fmt: skip


class Fitting:
    """The passes, for all outputs at once. The first axis of each array is the output."""

    def __init__(self, data: Data, basis: Basis, terms: FloatArray, links: dict[int, Link]) -> None:
        """`links` are by column of the data."""
        self._data, self._basis, self._columns = data, basis, terms.T.copy()
        self._outputs, self._links = [*links], [*links.values()]
        self._distances = basis.distances(terms)
        self._weights = basis.weights(self._distances, data.counts)
        self._strata = Strata(data, terms, self._weights)
        self._linearize(np.array([link.values for link in self._links]))
        # At first the slopes, the curvatures and the noise each explain a part of the variance.
        spread, reach, n = self._z.var(axis=1) + TINY, (basis.steps**2).sum(), len(basis.ordered)
        self._noise, self._seeds = spread / 4, spread / 4 * data.shares_seeds
        self._bends = FIRST_BENDS * spread * n / reach**2  # τ²
        self._broad = 60 * spread / reach**2  # the prior variance of κ and κ'
        wide, self._sizes = np.outer(spread / reach, np.ones(n)), np.ones((len(links), n))
        self._sites = Sites(0 * wide, wide, self._sizes)
        self._solve()

    def refine(self) -> None:
        basis, slopes, bends = self._basis, self._basis.slopes, self._basis.bends
        means = np.array([each.mean for each in self._posteriors])
        variances = np.array([each.variances(basis.size) for each in self._posteriors])
        if basis.free == basis.size:  # MacKay's update of τ², with κ and κ' as its prior
            spreads = self._spreads()
            learnt = 1 - variances[:, bends] / (self._bends[:, None] * spreads)
            guess = means[:, basis.size :][:, :2].sum(axis=1) ** 2 / 2 + 0.3 * self._bends
            total = (means[:, bends] ** 2 / spreads).sum(axis=1) + guess
            self._bends = total / (learnt.sum(axis=1) + 1)
        self._sites = self._sites.updated(means[:, slopes], variances[:, slopes])
        u = np.outer([-SIZED_AT, SIZED_AT], basis.steps)
        sizes = np.sqrt(((basis.effects(self._coefficients, u) / u.T) ** 2).mean(axis=2)) + TINY**2
        self._sizes = sizes / sizes.mean(axis=1, keepdims=True)
        pairs = zip(self._links, self._eta, self._fitted, strict=True)
        eta = [new if isinstance(g, Identity) else g.damped(old, new) for g, old, new in pairs]
        self._linearize(np.array(eta))
        self._solve()

    def models(self) -> list[Regression]:
        self._linearize(self._fitted)
        unexplained, residual = self._noise + self._seeds, self._residual()
        # A few repeats of a rare event may agree by chance.
        is_noisy = self._pure > 0
        is_known = is_noisy | [self._data.is_noiseless(column) for column in self._outputs]
        noise = np.where(
            is_known, (self._pure + 2 * residual * is_noisy) / (self._data.repeats + 2), residual
        )
        lacks = unexplained * max(self._data.repeats, 1) / (self._pure + TINY)
        return [
            Regression(
                self._basis, self._posteriors[j], self._data,
                self._fitted[j], self._z[j] - self._fitted[j],
                Variances(residual[j], max(noise[j], link.least_noise), lacks[j]), link.unit,
            )
            for j, link in enumerate(self._links)
        ]  # fmt: skip

    def misfits(self) -> list[float]:
        """Of all rows and of the newest. A row's leverage is taken to grow with its distance."""
        distances, is_single = self._distances, self._data.counts == 1
        leverages = self._weights * distances / ((self._weights * distances).sum() + TINY)
        odds = self._used / np.maximum(1 - self._used / len(distances), LEAST_FREEDOM)
        squares = self._strata.without_seeds((self._z - self._fitted).T) ** 2
        squares, distances = (
            (squares * (1 + np.outer(leverages, odds)))[is_single],
            distances[is_single],
        )
        return [
            likeliest_misfit(distances[rows], squares[rows])
            for rows in (slice(None), newest(len(distances)))
        ]

    def _linearize(self, eta: FloatArray) -> None:
        """Set z, and the sum of squares among the repeats of each solution."""
        data, self._eta = self._data, eta
        working = [
            link.working(row, KNEE, KNEE) for link, row in zip(self._links, eta, strict=True)
        ]
        self._z = np.array([each.z for each in working])
        totals = np.bincount(data.twins, data.counts)

        def pure(each: Working) -> float:
            apart = each.z - each.z[data.twins]
            apart -= np.bincount(data.twins, data.counts * apart)[data.twins] / totals[data.twins]
            return float((data.counts * (apart**2 + each.deviations**2)).sum())

        self._pure = np.array([*map(pure, working)])

    def _residual(self) -> FloatArray:
        """The variance of a replication on its own seed: at least what the repeats show."""
        unexplained = self._noise + self._seeds
        pooled = (self._pure + 10 * unexplained) / (self._data.repeats + 10)
        residual: FloatArray = np.maximum(unexplained, pooled)
        return residual

    def _spreads(self) -> FloatArray:
        """The prior variances of the e_ik, over τ²."""
        each = 2 * (self._sites.inclusion + self._sizes**2) + 4e-3
        spreads: FloatArray = each[:, None] / self._basis.widths[:, None]
        return spreads.reshape(len(each), -1)

    def _solve(self) -> None:
        """The posteriors, and then the variances that their residuals show."""
        strata, spreads = self._strata, self._spreads()
        parts = zip(strata.split(self._z.T), strata.terms, strict=True)
        moments = np.array([product(*pair) for pair in parts])
        between = self._seeds + self._noise / strata.members
        precisions = 1 / np.array([self._residual(), self._noise, between]).T
        solved = [
            self._posterior(j, row, moments[:, j], spreads[j]) for j, row in enumerate(precisions)
        ]
        self._posteriors = [posterior for posterior, _ in solved]
        self._used = used = np.array([used for _, used in solved])
        self._coefficients = np.array(
            [each.coefficients(self._basis.size) for each in self._posteriors]
        )
        self._fitted = product(self._coefficients.T, self._columns)

        own, within, means = strata.squares((self._z - self._fitted).T)
        size, differences, groups = strata.sizes
        if differences > size:
            self._noise = (
                within / np.maximum(differences - used, LEAST_FREEDOM * differences) + TINY
            )
            self._seeds = np.maximum(means / max(groups - 1, 1) - self._noise / strata.members, 0)
        else:
            size += differences
            self._noise = (own + within) / np.maximum(size - used, LEAST_FREEDOM * size + 1) + TINY

    def _posterior(
        self, j: int, precisions: FloatArray, moments: FloatArray, spreads: FloatArray
    ) -> tuple[Posterior, float]:
        """And the number of coefficients that the data decide, rather than the prior."""
        basis, free, sites = self._basis, self._basis.free, self._sites
        pieces, sizes = len(basis.widths), self._sizes[j][:, None]
        shapes = np.tile(np.hstack([sizes, sites.inclusion[j][:, None]]), (pieces, 1))
        if pieces > 1:
            shapes = np.hstack([shapes, (np.eye(pieces)[:, None] * sizes).reshape(-1, pieces)])
        gram = np.einsum("s,sij->ij", precisions, self._strata.grams)
        matrix = features(features(gram, free, shapes).T, free, shapes)
        moment = features(np.einsum("s,si->i", precisions, moments)[None], free, shapes)[0]
        variances = np.concatenate(
            [
                [1e6],
                np.ones(len(basis.codes)),
                sites.variances[j],
                self._bends[j] * spreads[: free - basis.bends.start],
                [self._broad[j]] * 2,
                [self._bends[j]] * (shapes.shape[1] - 2),
            ]
        )
        moment[basis.slopes] += sites.means[j] / sites.variances[j]
        matrix = np.ascontiguousarray(matrix + np.diag(1 / variances + 1e-12 * matrix.diagonal()))
        covariance = Cholesky(matrix).inverse()
        posterior = Posterior(np.einsum("ij,j->i", covariance, moment), covariance, shapes)
        return posterior, float((1 - covariance.diagonal() / variances).sum())
