"""What the search has seen of an output's rare events, which a few fresh values may have missed."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from gmab._base.aliases import FloatArray, IntArray
from gmab._memory.memory import Memory
from gmab._memory.record import standard_deviations
from gmab._result.figures import UNNAMED, Estimate
from gmab._result.intervals import Outliers, Reach, estimate_of, usual_value
from gmab._result.moments import Moments
from gmab._run.comparison import Table
from gmab._run.settings import Settings

SURVEYED = 2000  # solutions, from each end of the memory
NEAREST = 5  # of those, whose means are nearest to the value in question
NEAREST_FOR_OUTLIERS = 10
CHANCE = 0.001  # that noise alone passes for an outlier


class Variability:
    def __init__(self, memory: Memory, settings: Settings) -> None:
        self._memory, self._settings = memory, settings

    def searched(self, position: int) -> Table:
        """The outputs of all replications of one solution."""
        return {
            name: Moments.of_tally(*column[["count", "mean", "spread"]][0].tolist())
            for name, column in self._records(np.array([position])).items()
        }

    def estimate(self, name: str, moments: Moments) -> Estimate:
        return estimate_of(moments, self.reach(name, moments))

    def reach(self, name: str, moments: Moments) -> Reach:
        """Equal values may be exact, or may have missed a rare event. Other solutions tell."""
        usual = usual_value(moments)
        if usual is None:
            return Reach()
        counts, means, stds = self._surveyed(name)
        varies = stds > 1e-9 * abs(means)  # by more than rounding
        if not varies.any():
            is_flag = usual in (0, 1) and np.isin(means, (0, 1)).all()
            return Reach(usual, 1 - usual) if is_flag else Reach()
        with np.errstate(all="ignore"):
            nearest = np.flatnonzero(varies)[np.argsort(abs(means[varies] - usual))[:NEAREST]]
            gaps, stds, counts = means[nearest] - usual, stds[nearest], counts[nearest]
            # Where an output is `usual` or else d away from it, its mean square over its mean is d.
            sizes = abs(gaps) + stds * np.minimum(stds / abs(gaps) * (1 - 1 / counts), counts**0.5)
        sides = sizes[gaps <= 0], sizes[gaps >= 0]
        return Reach(*(float(side.mean()) if len(side) else 0.0 for side in sides))

    def outliers(self, name: str, mean: float, std: float) -> Outliers:
        """Of the solutions whose values spread more than noise of this `std` can explain."""
        counts, means, stds = self._surveyed(name)
        repeated = counts > 1
        freedom, means, stds = counts[repeated] - 1.0, means[repeated], stds[repeated]
        distinct, inverse = np.unique(freedom, return_inverse=True)
        explained = chdtri(distinct, CHANCE)[inverse]  # the most, as a sum of squares over std**2
        with np.errstate(all="ignore"):
            # The root of the unexplained sum of squares, as if one event had caused it all.
            sizes = stds * np.sqrt(freedom - (std / stds) ** 2 * explained)
            sizes[~np.isfinite(sizes) | (stds <= 1e-9 * abs(means))] = 0
            nearest = np.lexsort((sizes, abs(means - mean)))[:NEAREST_FOR_OUTLIERS]
        return Outliers(float(sizes[nearest].max(initial=0)), float(sizes.max(initial=0)))

    def _surveyed(self, name: str) -> tuple[IntArray, FloatArray, FloatArray]:
        """The count, mean and standard deviation of each solution that has a finite mean."""
        records = self._survey[name]
        records = records[(records["count"] > 0) & np.isfinite(records["mean"])]
        return records["count"], records["mean"], standard_deviations(records)

    @cached_property
    def _survey(self) -> dict[str, NDArray[np.void]]:
        memory = self._memory
        parts = memory.oldest(SURVEYED), memory.newest(SURVEYED), memory.ranked_often_visited()
        return self._records(np.unique(np.concatenate(parts)))

    def _records(self, positions: NDArray[np.integer]) -> dict[str, NDArray[np.void]]:
        """The statistics of each output at these positions, in the user's sign."""
        table = self._memory.output_statistics(positions)
        records = {name: table[:, i].copy() for i, name in enumerate(self._memory.outputs.names)}
        values = records[self._settings.objective or UNNAMED] = self._memory.statistics(positions)
        values["mean"] = self._settings.sign * values["mean"] + 0.0
        return records
