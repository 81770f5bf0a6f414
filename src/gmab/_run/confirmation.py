"""Replicates the search's choice on fresh seeds, and the baseline beside it."""

import math
from typing import Any

import numpy as np

from gmab._core import Engine
from gmab._run.comparison import FreshSample, baseline_position
from gmab._run.reliability import working_choice
from gmab._run.settings import Settings

BATCH = 4096  # replications of one solution at a time


class Confirmation:
    """The choice is made when the first batch starts, and stands unless it is ruled out."""

    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine, self._settings = engine, settings
        self.until = 0  # in replications of the whole run
        self.forget()

    def forget(self) -> None:
        """Drop the choice, with all that has been seen of it and of the baseline."""
        self.chosen: list[int] | None = None
        self._earlier = FreshSample()  # from before the current batch
        self._promising: bool | None = None  # what the search thought of it when it was chosen
        self._dismissed: list[int] | None = None  # the first choice, if it had to be replaced

    def choice(self) -> int:
        """The position of the solution being confirmed, or else of the one that would be."""
        if (position := self._standing_choice()) >= 0:
            return position
        return working_choice(self._engine.search, self._settings.strategy)

    def seen(self) -> FreshSample:
        """The outputs of the choice and of the baseline, from fresh replications alone."""
        position, seen = self._standing_choice(), self._earlier
        if position < 0:
            seen = FreshSample(baseline=seen.baseline)
        if self._engine.confirming and self.chosen is not None:
            return seen.plus_batch(self._engine, self._settings, position)
        return seen

    def is_promising(self) -> bool:
        """Whether the search thinks that its choice meets every requirement."""
        if not self._settings.requirements:
            return True
        if self._promising is not None and self._standing_choice() >= 0:
            return self._promising
        return self._settings.strategy._meets_requirements(self._engine.search, self.choice())

    def dismissed(self) -> list[int] | None:
        """The search's first choice, if it has since been ruled out."""
        return self._dismissed or (self.chosen if self._standing_choice() < 0 else None)

    def start_batch(self) -> None:
        engine, settings = self._engine, self._settings
        position, seen = self.choice(), self.seen()
        promising, dismissed = self.is_promising(), self.dismissed()
        arms, left = engine.memory.solutions([position]), self.until - engine.handed_out
        if settings.baseline is not None and left > 1 and self._needs_baseline(position):
            arms = np.vstack([arms, settings.baseline])
            left //= 2
            if settings.limits.max_time is not None:  # which cuts off the end of a batch
                left = -(-left // 2)
        engine.confirm(arms, min(left, BATCH))
        self.chosen, self._earlier = arms[0].tolist(), seen
        self._promising, self._dismissed = promising, dismissed

    def state(self) -> dict[str, Any]:
        """All but the values of the current batch; ready for JSON."""
        others = {"promising": self._promising, "dismissed": self._dismissed}
        return {
            "chosen": self.chosen,
            "confirm_until": self.until,
            "comparison": self._earlier.state(self._settings) | others,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.chosen, self.until = state["chosen"], state["confirm_until"]
        entry = state["comparison"]
        self._earlier = FreshSample.restored(entry, self._settings)
        self._promising, self._dismissed = entry["promising"], entry["dismissed"]

    def _needs_baseline(self, choice: int) -> bool:
        position = baseline_position(self._engine.memory, self._settings)
        return position < 0 or (position != choice and self._is_in_play(position))

    def _standing_choice(self) -> int:
        """The position of the solution being confirmed; -1 if there is none, or it is ruled out."""
        if self.chosen is None:
            return -1
        position = int(self._engine.memory.positions(np.array([self.chosen], np.int64))[0])
        return position if position >= 0 and self._is_in_play(position) else -1

    def _is_in_play(self, position: int) -> bool:
        return self._engine.memory.mean(position) < math.inf


class Confirmed(Confirmation):
    """A choice that an experiment has confirmed, with what that has seen."""

    def __init__(
        self,
        engine: Engine,
        settings: Settings,
        x: list[int],
        seen: FreshSample,
        is_promising: bool,
    ) -> None:
        super().__init__(engine, settings)
        self.chosen, self._earlier, self._promising = x, seen, is_promising

    def seen(self) -> FreshSample:
        return self._earlier if self._standing_choice() >= 0 else FreshSample()
