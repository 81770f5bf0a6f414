"""The terms of a local regression, and the weights of its rows, which all outputs share."""

from typing import NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._model.axes import Axes
from gmab._model.inputs import MOST_LABELS, Domain
from gmab._model.linalg import product
from gmab._model.surrogate import TINY

KNOTS = ((-2, -0.6, 0.6, 2), (0,), ())  # in scales; the first set that the work allows
MOST_WORK = 4e8  # outputs · terms³
# The variance of what the terms leave out at the usual distance, over the noise's.
MISFIT, MISFIT_RANGE = 0.3, 1.5  # its prior's median, and the standard deviation of its logarithm
NUGGET = 0.003  # likewise, right at the centre


class Locality(NamedTuple):
    """Where a regression is to be right. Its centre is `anchor + shift`."""

    anchor: IntArray  # an integer, so that differences are exact however large the values
    shift: FloatArray
    scales: FloatArray  # how far each variable is moved; for labels, how often
    misfit: float = MISFIT
    axes: Axes = Axes()  # of the shift and the scales

    def offsets(self, x: IntArray) -> FloatArray:
        offsets: FloatArray = self.axes.totals(x - self.anchor) - self.shift
        return offsets

    def distances(self, x: IntArray) -> FloatArray:
        """The mean squares of the offsets, in scales."""
        distances: FloatArray = ((self.offsets(x) / np.maximum(self.scales, 0.5)) ** 2).mean(axis=1)
        return distances


class Basis:
    """The terms are 1, an indicator of each label, each ordered variable's u, and then its bends.

    u is the offset from the centre, as a share of the variable's range. Knots cut that into pieces,
    and a bend is curved within one piece alone. So a variable's effect is a quadratic spline.
    """

    def __init__(self, domain: Domain, locality: Locality, outputs: int = 1) -> None:
        self.locality, spans = locality, domain.spans
        self.ordered = np.flatnonzero((spans > 0) & ~domain.is_label)
        self.spans = spans[self.ordered]
        self.labelled = np.flatnonzero((spans > 0) & (spans < MOST_LABELS) & domain.is_label)
        pairs = [(i, domain.low[i] + n) for i in self.labelled for n in range(int(spans[i]) + 1)]
        self.owners, self.codes = np.array(pairs, np.int64).reshape(-1, 2).T
        first, n = 1 + len(pairs), len(self.ordered)
        afforded = [k for k in KNOTS if outputs * (first + n * (len(k) + 2)) ** 3 <= MOST_WORK]
        edges = np.array([-np.inf, *(afforded or KNOTS[-1:])[0], np.inf])
        self.widths = np.diff(edges).clip(0, 4)  # of the pieces, as far as they have rows
        self.size = first + n + n * len(self.widths)
        self.slopes, self.bends = slice(first, first + n), slice(first + n, self.size)
        self.free = self.size if afforded else self.bends.start  # terms with a coefficient each
        self.steps = np.maximum(locality.scales[self.ordered], 0.5) / self.spans  # in u
        self._edges = np.outer(edges, np.maximum(self.steps, 1 / self.spans))

    def terms(self, x: IntArray) -> FloatArray:
        u = self.locality.offsets(x)[:, self.ordered] / self.spans
        labels = x[:, self.owners] == self.codes
        return np.hstack([np.ones((len(x), 1)), labels, u, *self.curves(u)])

    def curves(self, u: FloatArray) -> FloatArray:
        """The bends, as (pieces, rows, variables). They add up to u²."""
        low, high = self._edges[:-1, None], self._edges[1:, None]
        curves: FloatArray = (u - np.clip(0, low, high)) ** 2 - (u - u.clip(low, high)) ** 2
        return curves

    def effects(self, coefficients: FloatArray, u: FloatArray) -> FloatArray:
        """Of each variable on each output, as (outputs, variables, rows of u)."""
        bends = coefficients[:, self.bends].reshape(len(coefficients), len(self.widths), -1)
        effects: FloatArray = np.einsum("kpi,pni->kin", bends, self.curves(u))
        return effects + coefficients[:, self.slopes, None] * u.T

    def distances(self, terms: FloatArray) -> FloatArray:
        """Squared ones from the centre, over that of the usual new row."""
        distances: FloatArray = ((terms[:, self.slopes] / self.steps) ** 2).mean(axis=1)
        return distances / max(float(np.median(distances[newest(len(terms))])), 0.5)

    def weights(self, distances: FloatArray, counts: IntArray) -> FloatArray:
        """What the terms leave out grows with the distance, and no repeats average it away."""
        return 1 / (1 / counts + NUGGET + self.locality.misfit * distances**2)


def newest(rows: int) -> slice:
    return slice(-max(rows // 4, 40), None)


def likeliest_misfit(distances: FloatArray, squares: FloatArray) -> float:
    """From (rows, outputs) squared residuals. They are far from independent, so they count less."""
    grid, (n, k) = MISFIT * np.logspace(-2, 2, 33), squares.shape
    variances = 1 + np.outer(distances**2, grid)
    deviance = k * np.log(variances).sum(axis=0)
    deviance += n * np.log(product(squares, 1 / variances) + TINY).sum(axis=0)
    deviance = deviance / (2 * k**0.5) + (np.log(grid / MISFIT) / MISFIT_RANGE) ** 2
    return float(grid[deviance.argmin()])
