"""The mean along one variable, with the others where a reference solution has them.

It is a weighted regression: a penalized linear spline in that variable, or an effect for each
option, plus a parabola in each of the others. Solutions far from the reference count less, which
makes up for the interactions that it leaves out. Generalized cross-validation picks the penalty.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import FloatArray, IntArray

MOST_ROWS = 2000
MOST_OTHERS = 150  # variables that are allowed for
MOST_KNOTS = 15
MOST_OPTIONS = 12  # of another variable, that get an effect each
MISFIT = 0.03  # of a solution's own mean, in the noise's variance; no repeats average it away
PENALTIES = np.logspace(-3, 3, 7)
RIDGES = (1e-3, 10, 300)  # on the other variables; the larger ones serve where the rows are few


class Profile(NamedTuple):
    """At the knots."""

    rows: IntArray  # a solution with that value of the variable
    means: FloatArray
    margins: FloatArray  # of a 95% interval; NaN if there are too few solutions


class Sample(NamedTuple):
    x: IntArray
    means: FloatArray
    counts: IntArray
    is_label: NDArray[np.bool_]  # of each variable


def profile_of(sample: Sample, index: int, reference: IntArray) -> Profile:
    rows, others, weights = _nearest(sample, index, reference)
    along = sample.x[rows, index]
    values, first = np.unique(along, return_index=True)
    if not sample.is_label[index] and len(values) > MOST_KNOTS:
        kept = np.linspace(0, len(values) - 1, MOST_KNOTS).round().astype(np.intp)
        values, first = values[kept], first[kept]
    elif len(values) > 10 * MOST_KNOTS:  # the options with the most weight
        kept = np.sort(
            np.argsort(-np.bincount(np.searchsorted(values, along), weights))[: 10 * MOST_KNOTS]
        )
        values, first = values[kept], first[kept]
        weights = weights * np.isin(along, values)
    spline, roughness = _spline(along, values, bool(sample.is_label[index]))
    level, unit = sample.means[rows].min(), np.ptp(sample.means[rows] / 2) or 1.0
    z = (sample.means[rows] / 2 - level / 2) / unit
    means, errors = _fit(np.hstack([spline, others]), z, weights, roughness)
    return Profile(rows[first], level + 2 * unit * means, 2 * unit * 1.96 * errors)


def _nearest(
    sample: Sample, index: int, reference: IntArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Those rows, their terms in the other variables, and their weights."""
    columns = [j for j in range(len(reference)) if j != index][:MOST_OTHERS]
    rows = np.arange(len(sample.x))
    rows = np.union1d(
        rows[:: len(rows) // (10 * MOST_ROWS) + 1], np.argsort(sample.counts)[-MOST_ROWS // 2 :]
    )
    x, is_label = sample.x[rows][:, columns], sample.is_label[columns]
    u = np.where(is_label, x != reference[columns], x * 1.0 - reference[columns])
    u /= np.sqrt((u**2).mean(axis=0)) + 1e-300
    distances = (u**2).sum(axis=1)
    weights = 1 / (
        1 / sample.counts[rows] + MISFIT + (distances / (np.median(distances) + 1e-9)) ** 2
    )
    kept = np.sort(np.argsort(-weights, kind="stable")[:MOST_ROWS])
    terms = [u[kept], u[kept][:, ~is_label] ** 2]
    for j in np.flatnonzero(is_label).tolist():
        options = np.setdiff1d(x[kept, j], reference[columns[j]])[:MOST_OPTIONS]
        terms.append(x[kept, j, None] == options)
    return rows[kept], np.hstack(terms), weights[kept] / weights[kept].mean()


def _spline(along: IntArray, knots: IntArray, is_label: bool) -> tuple[FloatArray, FloatArray]:
    """The terms, whose coefficients are the values at the knots, and the penalty's matrix."""
    if is_label or len(knots) < 3:
        return 1.0 * (along[:, None] == knots), np.zeros((len(knots), len(knots)))
    places, points = ((v - knots[0]).view(np.uint64).astype(float) for v in (knots, along))
    terms = np.column_stack([np.interp(points, places, row) for row in np.eye(len(knots))])
    gaps = np.maximum(np.diff(places), 1)
    bends = np.diff(np.diff(np.eye(len(knots)), axis=0) * (np.median(gaps) / gaps)[:, None], axis=0)
    return terms, bends.T @ bends


def _fit(
    terms: FloatArray, z: FloatArray, weights: FloatArray, roughness: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The first coefficients, and their standard errors."""
    k, (n, p) = len(roughness), terms.shape
    gram, moments = terms.T @ (weights[:, None] * terms), terms.T @ (weights * z)
    fits = []
    for penalty, ridge in product(PENALTIES, RIDGES if 4 * p > n else RIDGES[:1]):
        prior = np.diag(np.where(np.arange(p) < k, 1e-9, ridge))
        prior[:k, :k] += penalty * roughness
        covariance = np.linalg.inv(gram + prior)
        coefficients, freedom = covariance @ moments, n - (covariance * gram).sum()
        variance = (weights * (z - terms @ coefficients) ** 2).sum() / max(freedom, 1e-9)
        errors = np.sqrt(abs(covariance.diagonal()[:k]) * (variance if freedom > 2 else np.nan))
        fits.append(((freedom < n / 3, variance / max(freedom, 1e-9)), coefficients[:k], errors))
    return min(fits, key=lambda fit: fit[0])[1:]
