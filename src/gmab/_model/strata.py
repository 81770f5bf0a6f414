"""The errors of a regression's rows, where some share their seeds."""

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._base.seeds import OWN_SEEDS
from gmab._model.data import Data
from gmab._model.linalg import product
from gmab._model.surrogate import TINY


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
        near = weights / data.counts
        self._nearness = near[~self._shares], near[self._shares], self._levels[:, 0]
        self.members = float(members.mean()) if len(members) else 1.0
        self.sizes = np.array([np.sum(~self._shares), members.sum() - len(members), len(members)])
        self.terms = self.split(terms)
        self.grams = np.array([product(part, part) for part in self.terms])

    def split(self, table: FloatArray) -> list[FloatArray]:
        """The three parts of a table with a line for each row, times the roots of the weights."""
        shared, weights = table[self._shares], self._weights[self._shares]
        means = self._means(shared)
        return [
            table[~self._shares] * np.sqrt(self._weights[~self._shares]),
            (shared - means[self._group]) * np.sqrt(weights),
            means * np.sqrt(self._levels),
        ]

    def squares(self, residuals: FloatArray) -> list[FloatArray]:
        """Each part's sums of them. Far rows count less, as their weights are the least sure."""
        return [
            np.einsum("n,nk->k", near * len(near) / max(near.sum(), TINY), part**2)
            for near, part in zip(self._nearness, self.split(residuals), strict=True)
        ]

    def without_seeds(self, residuals: FloatArray) -> FloatArray:
        """Less their group's mean, and scaled back up for their own part in that."""
        residuals, shared = residuals.copy(), residuals[self._shares]
        others = 1 - self._weights[self._shares] / self._totals[self._group]
        centred = shared - self._means(shared)[self._group]
        residuals[self._shares] = centred / np.sqrt(np.maximum(others, 1e-9))
        return residuals

    def _means(self, shared: FloatArray) -> FloatArray:
        sums: FloatArray = np.add.reduceat(shared * self._weights[self._shares], self._starts)
        return sums / self._totals
