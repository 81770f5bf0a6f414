"""One branch of a conditional space: a box in which the same variables are active throughout."""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import FloatArray, IntArray
from gmab._memory.memory import Memory
from gmab._model.inputs import Domain
from gmab._strategy.adaptive.nursery import Nursery
from gmab._strategy.adaptive.review import Review

TRIES = 4  # for each random solution that is wanted, as constraints may lead out of the box


class Branch:
    """It stands in for the nursery, so that its guide sees a problem of its own."""

    def __init__(self, memory: Memory, nursery: Nursery, domain: Domain) -> None:
        self.domain, self._memory, self._nursery = domain, memory, nursery
        self.review = Review(memory, cast(Nursery, self), domain)
        self.spent = 0  # the replications that were proposed in its turns
        self.first: list[list[int]] = []  # solutions, which stand for it while it has no model

    def __getattr__(self, name: str) -> Any:
        return getattr(self._nursery, name)

    def random(self, size: int, parent: IntArray) -> IntArray:
        """Up to `size` solutions. `parent` is any feasible one."""
        dim = len(parent)
        places = np.array([self._nursery.uniform() for _ in range(TRIES * size * dim)])
        steps = np.floor(places.reshape(-1, dim) * (self.domain.spans + 1)).clip(0, 2.0**62)
        return self._admitted(self.domain.low + steps.astype(np.int64), parent)[:size]

    def beside(self, x: IntArray) -> IntArray:
        """A solution, or none, that shares what it can with `x`, and else lies in the middle."""
        low, high = self.domain.low, self.domain.high
        middle = low // 2 + high // 2 + (low & 1)
        return self._admitted(np.where((low <= x) & (x <= high), x, middle)[None], x)

    def brood(self, *arguments: Any) -> IntArray:
        return self._inside(self._nursery.brood(*arguments))

    def unscreened(self, expected: float) -> IntArray:
        return self._inside(self._nursery.unscreened(expected))

    def stepped(self, anchor: IntArray, steps: FloatArray, parent: IntArray) -> IntArray:
        steps = np.where(
            self.domain.is_label,
            steps * (self.domain.spans > 0),
            steps.clip(*self.domain.room(anchor)),
        )
        return self._inside(self._nursery.stepped(anchor, steps, parent))

    def baseline(self) -> int:
        position = self._nursery.baseline()
        return (
            position
            if position >= 0 and self.domain.holds(self._memory.solutions([position]))[0]
            else -1
        )

    def are_eligible(self, positions: NDArray[np.int32]) -> NDArray[np.bool_]:
        """At first all its solutions may cost more than another branch's baseline."""
        eligible = self._nursery.are_eligible(positions)
        if eligible.any():
            return eligible
        records = self._memory.statistics(positions)
        return (records["count"] > 0) & (records["mean"] < np.inf)

    def _admitted(self, x: IntArray, parent: IntArray) -> IntArray:
        x, no_step = x.clip(self.domain.low, self.domain.high), np.zeros((1, len(parent)))
        return np.vstack([self.stepped(each, no_step, parent) for each in x])

    def _inside(self, x: IntArray) -> IntArray:
        return x[self.domain.holds(x)]
