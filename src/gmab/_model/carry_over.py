"""Finds out whether the outputs follow running totals of the variables, and which ones."""

from collections.abc import Callable, Sequence

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._model.axes import Axes, chains
from gmab._model.data import Data
from gmab._model.inputs import Domain
from gmab._model.linalg import Cholesky, product
from gmab._model.regression import Regression
from gmab._model.strata import Strata
from gmab._model.surrogate import TINY

EVIDENCE = 2.8  # standard errors by which other axes must fit better
HEMMED = 1 / 3  # the share of a chain that may lie at its bounds, where totals cannot move freely
NEAR, NEWEST = 3, 1000  # the rows that count: up to this squared distance, and so many
FEWEST = 2.5  # of those, for each term of a plane


def likeliest_axes(data: Data, models: Sequence[Regression], domain: Domain) -> Axes:
    """Those whose squares best explain what a plane leaves of the outputs.

    They replace the models' own by Vuong's test (1989), with Student's errors against outliers.
    """
    basis, models = models[0].basis, [model for model in models if model.residual]
    own, (down, up) = basis.locality.axes, domain.room(basis.locality.anchor)
    is_hemmed = np.minimum(-down, up) < np.maximum(basis.locality.scales, 2)
    options = [Axes(), *(axes for axes in chains(domain) if is_hemmed[axes.span].mean() <= HEMMED)]
    options.sort(key=lambda axes: axes != own)
    if len(options) == 1 or not models:
        return options[0]
    distances = basis.distances(terms := basis.terms(data.x))
    rows = np.flatnonzero(distances < NEAR)[-NEWEST:]
    if len(rows) < FEWEST * basis.slopes.stop:
        return options[0]
    weights = basis.weights(distances, data.counts)[rows]
    off_plane = _off_plane(Strata(data[rows], terms[rows, : basis.slopes.stop], weights))
    z = off_plane(np.array([model.values[rows] for model in models]).T)
    steps = own.steps(basis.locality.offsets(data.x[rows]))
    slopes = np.zeros((len(models), len(domain.low)))
    slopes[:, basis.ordered] = [model.coefficients[basis.slopes] / basis.spans for model in models]
    slopes = product(slopes.T, own.totals(np.eye(len(domain.low))).T)  # in the variables

    def squared_residuals(axes: Axes) -> FloatArray:
        """With one curvature for all coordinates, and one in proportion to their slopes."""
        sizes = np.vstack([~domain.is_label, np.abs(axes.slopes(slopes))])
        bends = off_plane(product(axes.totals(steps).T ** 2, sizes.T))
        shared, sloped = bends[:, :1], bends[:, 1:]
        return _without(_without(z, shared), _without(sloped, shared)) ** 2

    first, *others = map(squared_residuals, options)
    scale = 2 * first.mean(axis=0) + TINY
    gains = np.log((scale + first) / (scale + np.array(others))).sum(axis=2)
    best = int(gains.sum(axis=1).argmax())
    is_clear = gains[best].sum() > EVIDENCE * np.sqrt((gains[best] ** 2).sum())
    return options[1 + best] if is_clear else options[0]


def _off_plane(strata: Strata) -> Callable[[FloatArray], FloatArray]:
    """Gives the residuals of a table's columns about their planes and shared seeds' levels."""
    terms, gram = np.vstack(strata.terms[:2]), strata.grams[0] + strata.grams[1]
    inverse = Cholesky(gram + np.diag(1e-8 * gram.diagonal() + TINY)).inverse()

    def residuals(table: FloatArray) -> FloatArray:
        table = np.vstack(strata.split(table)[:2])
        left: FloatArray = table - product(terms.T, product(inverse, product(terms, table)))
        return left

    return residuals


def _without(columns: FloatArray, parts: FloatArray) -> FloatArray:
    """Each column less its projection on that of `parts`."""
    left: FloatArray = columns - parts * (columns * parts).sum(0) / ((parts**2).sum(0) + TINY**2)
    return left
