"""Gives each branch of a conditional space a fair look, before the best of them gets the rest.

A branch is a set of variables that are active together, such as one policy's parameters. Its first
solutions say little of its best: a narrow optimum looks worst at first. So the branches take turns,
each as a problem of its own, until all have had their share.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import IntArray
from gmab._model.data import Data
from gmab._model.inputs import Domain
from gmab._strategy.adaptive import tuning


class Branch(NamedTuple):
    whole: Domain
    is_active: NDArray[np.bool_]  # of the conditional variables

    def holds(self, x: IntArray) -> NDArray[np.bool_]:
        holds: NDArray[np.bool_] = (_activity(self.whole, x) == self.is_active).all(axis=1)
        return holds

    @property
    def domain(self) -> Domain:
        """With its inactive variables fixed."""
        low, high, conditional = (
            self.whole.low.copy(),
            self.whole.high.copy(),
            list(self.whole.conditional),
        )
        low[conditional] += self.is_active
        high[conditional] = np.where(self.is_active, high[conditional], low[conditional])
        return Domain(low, high, self.whole.is_label)


def in_turn(domain: Domain, data: Data, progress: float, horizon: float) -> Branch | None:
    """The one that has had the least of its share, which goes by its variables; None after all."""
    if not domain.conditional or progress >= tuning.LOOK_SHARE:
        return None
    patterns, of_row = np.unique(_activity(domain, data.x), axis=0, return_inverse=True)
    if not 1 < len(patterns) <= tuning.MOST_BRANCHES:
        return None
    branches = [Branch(domain, pattern) for pattern in patterns]
    sizes = 0.2 + np.array([np.count_nonzero(b.domain.spans * ~domain.is_label) for b in branches])
    each = min(tuning.LOOK_SHARE * (horizon or tuning.UNHURRIED) / sizes.sum(), tuning.LONGEST_LOOK)
    done = np.bincount(of_row.ravel(), data.counts + data.failures) / (each * sizes)
    return branches[done.argmin()] if done.min() < 1 else None


def _activity(domain: Domain, x: IntArray) -> NDArray[np.bool_]:
    conditional = list(domain.conditional)
    activity: NDArray[np.bool_] = x[:, conditional] > domain.low[conditional]
    return activity
