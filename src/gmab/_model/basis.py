"""The terms of a local regression, and the weights of its rows, which all outputs share."""

from typing import NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._base.seeds import OWN_SEEDS
from gmab._model.data import Data
from gmab._model.inputs import Domain
from gmab._model.linalg import product

MOST_LABELS = 32  # of a variable that has terms
MISFIT = 0.3  # the variance of what the terms leave out at the usual distance, over the noise's
NUGGET = 0.003  # likewise, right at the centre


class Locality(NamedTuple):
    """Where a regression is to be right. Its centre is `anchor + shift`."""

    anchor: IntArray  # an integer, so that differences are exact however large the values
    shift: FloatArray
    scales: FloatArray  # how far each variable is moved; for labels, how often

    def offsets(self, x: IntArray) -> FloatArray:
        offsets: FloatArray = (x - self.anchor) - self.shift
        return offsets


class Basis:
    """The terms are 1, an indicator of each label, each ordered variable's u, and then its u².

    u is the offset from the centre, as a share of the variable's range.
    """

    def __init__(self, domain: Domain, locality: Locality) -> None:
        self.locality, spans = locality, domain.spans
        self.ordered = np.flatnonzero((spans > 0) & ~domain.is_label)
        self.spans = spans[self.ordered]
        self.labelled = np.flatnonzero((spans > 0) & (spans < MOST_LABELS) & domain.is_label)
        pairs = [(i, domain.low[i] + n) for i in self.labelled for n in range(int(spans[i]) + 1)]
        self.owners, self.codes = np.array(pairs, np.int64).reshape(-1, 2).T
        first, n = 1 + len(pairs), len(self.ordered)
        self.slopes = slice(first, first + n)
        self.squares = slice(first + n, first + 2 * n)
        self.steps = np.maximum(locality.scales[self.ordered], 0.5) / self.spans  # in u

    def terms(self, x: IntArray) -> FloatArray:
        u = self.locality.offsets(x)[:, self.ordered] / self.spans
        return np.hstack([np.ones((len(x), 1)), x[:, self.owners] == self.codes, u, u * u])

    def weights(self, terms: FloatArray, counts: IntArray) -> FloatArray:
        """What the terms leave out grows with the distance, and no repeats average it away."""
        distances = np.einsum("ni,i->n", terms[:, self.squares], self.steps**-2 / len(self.steps))
        usual = max(float(np.median(distances[-max(len(terms) // 4, 30) :])), 0.5)
        weights: FloatArray = 1 / (1 / counts + NUGGET + MISFIT * (distances / usual) ** 2)
        return weights


class Strata:
    """Splits rows into three parts whose errors are independent, as in a split-plot experiment.

    Those are the rows on their own seeds, the differences within groups that share one seed, and
    those groups' means. `grams` has X'WX of each part, and `sizes` its degrees of freedom.
    """

    def __init__(self, data: Data, terms: FloatArray, weights: FloatArray) -> None:
        self._shares = (data.groups != OWN_SEEDS) & (data.counts == 1)
        is_first = np.diff(data.groups[self._shares], prepend=OWN_SEEDS) != 0
        self._starts, self._group = np.flatnonzero(is_first), is_first.cumsum() - 1
        self._weights, members = weights[:, None], np.bincount(self._group)
        self._totals = np.add.reduceat(self._weights[self._shares], self._starts)
        self._levels = self._totals / members[:, None]
        self.members = float(members.mean()) if len(members) else 1.0
        self.sizes = np.array([np.sum(~self._shares), members.sum() - len(members), len(members)])
        self.terms = self.split(terms)
        self.grams = np.array([product(part, part) for part in self.terms])

    def split(self, table: FloatArray) -> list[FloatArray]:
        """The three parts of a table with a line for each row, times the roots of the weights."""
        shared, weights = table[self._shares], self._weights[self._shares]
        means = np.add.reduceat(shared * weights, self._starts) / self._totals
        return [
            table[~self._shares] * np.sqrt(self._weights[~self._shares]),
            (shared - means[self._group]) * np.sqrt(weights),
            means * np.sqrt(self._levels),
        ]
