"""How far the bounds and the linear constraints let the coordinates move from an anchor."""

from typing import NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._model.basis import Locality
from gmab._model.inputs import Domain

SWEEPS = 5  # of a projection

Rules = tuple[FloatArray, FloatArray, FloatArray]  # from `Region.rows_about` the anchor


class Room(NamedTuple):
    """low <= offsets <= high, and lower <= matrix @ offsets <= upper."""

    domain: Domain
    low: FloatArray
    high: FloatArray
    matrix: FloatArray
    lower: FloatArray
    upper: FloatArray

    @classmethod
    def about(cls, locality: Locality, domain: Domain, rules: Rules) -> "Room":
        """Under running totals, a variable's bounds are a constraint on two of them."""
        axes, (matrix, lower, upper) = locality.axes, rules
        low, high = domain.room(locality.anchor)
        carried = axes.carried(len(low))
        matrix = np.vstack([matrix, carried[:, None] == np.arange(len(low))])
        lower, upper = np.append(lower, low[carried]), np.append(upper, high[carried])
        return cls(domain, axes.totals(low), axes.totals(high), axes.slopes(matrix), lower, upper)

    def projected(self, steps: FloatArray) -> FloatArray:
        """Nearer to the constraints. A repair would put all of that on a few variables."""
        matrix, is_label = self.matrix, self.domain.is_label
        low, high = np.where(is_label, -1, self.low), np.where(is_label, 1, self.high)
        directions = matrix * self.domain.spans**2
        directions /= np.maximum((directions * matrix).sum(axis=1), 1e-300)[:, None]
        overlaps = np.maximum(np.count_nonzero(matrix, axis=0), 1)
        for _ in range(SWEEPS if len(matrix) else 0):
            sums = np.einsum("ni,ri->nr", steps := steps.clip(low, high), matrix)
            misses = sums.clip(self.lower, self.upper) - sums
            steps = steps + np.einsum("nr,ri->ni", misses, directions) / overlaps
        return steps
