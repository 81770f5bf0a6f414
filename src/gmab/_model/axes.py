"""The coordinates of a regression: the variables themselves, or their running totals.

In a plan, what is made in one month carries over to the next. Its outputs are then sums of one
function of each total so far, and not of each month.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import FloatArray, IntArray
from gmab._model.inputs import Domain

SHORTEST_CHAIN = 4


class Axes(NamedTuple):
    """The variables from `start` are an array of the shape (blocks, length, stride).

    They add up along its length. In all arguments the variables are the last index.
    """

    start: int = 0
    blocks: int = 0
    length: int = 0
    stride: int = 0

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.blocks * self.length * self.stride)

    def totals(self, steps: FloatArray | IntArray) -> FloatArray:
        """The coordinates of these changes to the variables."""
        totals = steps.astype(float)
        self._chains(totals)[:] = self._chains(totals).cumsum(axis=-2)
        return totals

    def steps(self, totals: FloatArray) -> FloatArray:
        """The inverse of `totals`."""
        steps = totals.astype(float)
        self._chains(steps)[..., 1:, :] = np.diff(self._chains(totals), axis=-2)
        return steps

    def slopes(self, slopes: FloatArray) -> FloatArray:
        """Those of a linear function in the coordinates, from those in the variables."""
        changed = slopes.astype(float)
        self._chains(changed)[..., :-1, :] = -np.diff(self._chains(slopes), axis=-2)
        return changed

    def carried(self, variables: int) -> IntArray:
        """The variables whose coordinate includes others."""
        return self._chains(np.arange(variables))[:, 1:].ravel()

    def _chains(self, values: NDArray[Any]) -> NDArray[Any]:
        """A view."""
        return values[..., self.span].reshape(*values.shape[:-1], *self[1:])


def chains(domain: Domain) -> Iterator[Axes]:
    """The longest run of ordered variables with like bounds may be a table, by rows or columns."""
    kinds = enumerate(zip(domain.low, domain.high, domain.is_label, strict=True))
    runs = [
        [variable for variable, _ in run]
        for (low, high, is_label), run in groupby(kinds, lambda pair: pair[1])
        if low < high and not is_label
    ]
    run = max(runs, key=len, default=[])
    for length in range(SHORTEST_CHAIN, len(run) + 1):
        count, rest = divmod(len(run), length)
        for shape in () if rest else sorted({(count, length, 1), (1, length, count)}):
            yield Axes(run[0], *shape)
