"""What a model is fitted to: replications, pooled into rows."""

from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import FloatArray, IntArray
from gmab._base.seeds import OWN_SEEDS

AGREEING = 20  # repeats that show an output with only one or two values to have no noise


@dataclass(frozen=True, eq=False)
class Data:
    """n rows, each with the replications of one solution, of d variables and k outputs.

    The rows of one group are adjacent and share their seeds: the i-th replication of each ran on
    the group's i-th seed. A row without any value has the mean NaN, and one that is ruled out +inf.
    """

    x: IntArray  # (n, d)
    groups: IntArray  # (n,) or OWN_SEEDS
    counts: IntArray  # (n,) of the replications that gave values
    failures: IntArray  # (n,) and of those that did not
    means: FloatArray  # (n, k)
    deviations: FloatArray  # (n, k) the root mean square distance of the values from their mean

    @classmethod
    def of(cls, x: IntArray, values: FloatArray, group: int = OWN_SEEDS) -> "Data":
        """From one replication a row, with NaN for a failure."""
        failed = np.isnan(values[:, 0]).astype(np.int64)
        groups = np.full(len(x), group, np.int64)
        single = cls(x, groups, 1 - failed, failed, values, np.zeros_like(values))
        return single._pooled(single.twins)

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Any) -> "Data":
        return Data(*(column[rows] for column in self.columns().values()))

    def __add__(self, other: "Data") -> "Data":
        """The rows of both. Those of one solution on its own seeds become one."""
        pairs = zip(self.columns().values(), other.columns().values(), strict=True)
        both = Data(*map(np.concatenate, pairs))
        is_own = both.groups == OWN_SEEDS
        if not is_own[len(self) :].any():
            return both
        targets = np.arange(len(both))
        targets[is_own] = targets[is_own][both[is_own].twins]
        return both._pooled(targets)

    @cached_property
    def keys(self) -> NDArray[np.uint64]:
        return keys_of(self.x)

    @cached_property
    def twins(self) -> IntArray:
        """For each row, the first row of its solution."""
        return self._first_rows(self.keys)

    @cached_property
    def by_solution(self) -> "Data":
        """One row for each solution, whatever the seeds."""
        return self._pooled(self.twins)

    @cached_property
    def pairs(self) -> tuple[IntArray, IntArray]:
        """The rows i < j that share their seeds."""
        rows = np.arange(len(self))
        ends = np.flatnonzero(np.diff(self.groups, append=self.groups[-1] + 1)) + 1
        later = (ends[np.searchsorted(ends, rows, "right")] - rows - 1) * (self.groups != OWN_SEEDS)
        first = np.repeat(rows, later)
        return first, first + 1 + np.arange(len(first)) - np.repeat(later.cumsum() - later, later)

    @cached_property
    def same(self) -> tuple[IntArray, IntArray]:
        """The rows i, j that have the same solution, i = j too."""
        rows = np.arange(len(self))
        if (self.twins == rows).all():
            return rows, rows
        i, j = np.nonzero(self.twins[:, None] == self.twins)
        return i, j

    @cached_property
    def repeats(self) -> int:
        """The replications that are not their solution's first."""
        return int(np.maximum(np.bincount(self.twins, self.counts) - 1, 0).sum())

    @cached_property
    def shares_seeds(self) -> bool:
        return bool((self.groups != OWN_SEEDS).any())

    def rows_of(self, x: IntArray) -> IntArray:
        """For each of these solutions, its first row, or -1."""
        return self._first_rows(keys_of(x))

    def _first_rows(self, keys: NDArray[np.uint64]) -> IntArray:
        rows = self._order.take(np.searchsorted(self.keys[self._order], keys), mode="clip")
        return np.where(self.keys[rows] == keys, rows, -1)

    @cached_property
    def _order(self) -> IntArray:
        return np.argsort(self.keys, kind="stable")

    def is_noiseless(self, output: int) -> bool:
        """Whether repeats have agreed: on three values, as a rare event's would not, or often."""
        if self.deviations[:, output].any():
            return False
        pooled = self.by_solution
        repeated = (pooled.counts > 1) & np.isfinite(pooled.means[:, output])
        return not pooled.deviations[:, output].any() and (
            len(set(pooled.means[repeated, output].tolist())) >= 3
            or (pooled.counts[repeated] - 1).sum() >= AGREEING
        )

    def columns(self) -> dict[str, NDArray[Any]]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _pooled(self, targets: IntArray) -> "Data":
        """Each row joined to the one that is its target, which is the first with that target."""
        is_first = targets == np.arange(len(self))
        if is_first.all():
            return self
        order = np.argsort(targets, kind="stable")
        starts, into = np.flatnonzero(is_first[order]), is_first[order].cumsum() - 1
        counts = np.add.reduceat(self.counts[order], starts)
        shares = (self.counts[order] / np.maximum(counts, 1)[into])[:, None]
        # Halves cannot overflow, and their distances from the largest are 0 where they agree.
        halves = self.means[order] / 2
        largest = np.fmax.reduceat(halves, starts)
        below = halves - largest[into]
        below[~np.isfinite(below)] = 0
        shift = np.add.reduceat(shares * below, starts)
        apart = np.hypot(below - shift[into], self.deviations[order] / 2)
        return Data(
            self.x[is_first],
            self.groups[is_first],
            counts,
            np.add.reduceat(self.failures[order], starts),
            2 * (largest + shift),
            2 * np.hypot.reduceat(np.sqrt(shares) * apart, starts),
        )


def keys_of(x: IntArray) -> NDArray[np.uint64]:
    """A hash of each row, which is equal only for equal solutions."""
    words = x.view(np.uint64) * _multipliers(x.shape[1])
    words ^= words >> np.uint64(32)
    keys: NDArray[np.uint64] = (words * _multipliers(x.shape[1])).sum(axis=1)
    return keys


@cache
def _multipliers(n: int) -> NDArray[np.uint64]:
    return np.full(n, 0x9E3779B97F4A7C15, np.uint64).cumprod()
