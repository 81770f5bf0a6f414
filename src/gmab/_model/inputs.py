"""The coordinates in which a model sees the solutions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import FloatArray, IntArray

MARGIN = 0.05  # of a variable's range, from the zero of its scale to its lower bound
MOST_LABELS = 32  # of a variable that has terms in a regression


class Domain(NamedTuple):
    """Each variable's bounds, and whether its values are mere labels."""

    low: IntArray
    high: IntArray
    is_label: NDArray[np.bool_]

    @property
    def spans(self) -> FloatArray:
        """high - low, which may not fit a signed integer."""
        return (self.high.view(np.uint64) - self.low.view(np.uint64)).astype(np.float64)

    def holds(self, x: IntArray) -> NDArray[np.bool_]:
        """For each row."""
        return np.asarray(((self.low <= x) & (x <= self.high)).all(axis=1))

    def room(self, x: IntArray) -> tuple[FloatArray, FloatArray]:
        """low - x and high - x."""
        return -self._replace(high=x).spans, self._replace(low=x).spans

    def height(self, x: IntArray) -> float:
        """The mean share of its range by which an ordered variable lies above its lower bound."""
        moves = (self.low < self.high) & ~self.is_label
        return float((-self.room(x)[0][moves] / self.spans[moves]).sum() / max(moves.sum(), 1))


class Inputs:
    """The variables that are not fixed, the ordered ones first, from the median of some solutions.

    Differences are taken between integers, so that they are exact however large the values.
    """

    def __init__(self, domain: Domain, x: IntArray) -> None:
        movable = np.flatnonzero(domain.low < domain.high)
        self.columns = movable[np.argsort(domain.is_label[movable], kind="stable")]
        self.dim, self.n_ordered = len(movable), np.count_nonzero(~domain.is_label[movable])
        self.origin = np.partition(x[:, self.columns], len(x) // 2, axis=0)[len(x) // 2]
        self.spreads: FloatArray = np.sqrt(0.5 + (self.offsets(x) ** 2).mean(axis=0))
        low, high = np.abs(self.offsets(np.array([domain.low, domain.high]))[:, : self.n_ordered])
        self._heights = low + 0.5 + MARGIN * (low + high)

    def offsets(self, x: IntArray) -> FloatArray:
        offsets: FloatArray = (x.take(self.columns, axis=1) - self.origin).astype(np.float64)
        return offsets

    def warped(self, x: IntArray, lengths: FloatArray, powers: FloatArray) -> FloatArray:
        """Box and Cox's transformation of each ordered variable, in units of its length scale.

        One more server matters more where there are few. With h the origin's height above the
        zero of the scale and u the offset, t = h ((1 + u/h)^power - 1) / (power · length).
        """
        points, n = self.offsets(x), self.n_ordered
        rises = np.expm1(powers[:n] * self._logarithms(points))
        points[:, :n] = rises * (self._heights / (powers[:n] * lengths[:n]))
        return points

    def tangents(self, x: IntArray, lengths: FloatArray, powers: FloatArray) -> FloatArray:
        """The derivatives of `warped` by the powers."""
        points, n = self.offsets(x), self.n_ordered
        exponents = powers[:n] * self._logarithms(points)
        rises = np.expm1(exponents)
        points[:, :n] = exponents * (rises + 1) - rises
        points[:, :n] *= self._heights / (powers[:n] ** 2 * lengths[:n])
        points[:, n:] = 0
        return points

    def _logarithms(self, offsets: FloatArray) -> FloatArray:
        logarithms: FloatArray = np.log1p(
            np.maximum(offsets[:, : self.n_ordered] / self._heights, -0.999)
        )
        return logarithms
