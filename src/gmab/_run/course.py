"""What a run does besides one search and the confirmation of its answer.

A `Course` may divide the search into legs, or have none. It may end in an `Experiment`, which then
takes the place of confirmation. A `Question` sets the course, or else a `tolerance` does.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from gmab._base.aliases import IntArray
from gmab._base.checks import flag
from gmab._core import Engine
from gmab._run.confirmation import BATCH
from gmab._run.ledger import Ledger
from gmab._run.relative import Levels
from gmab._run.reliability import working_choice
from gmab._run.reports import ReportReader
from gmab._run.settings import Settings


class Leg(NamedTuple):
    """The search paces itself as if it ran from `begin` to `end`, in replications of the run.

    What it settles for good, such as its kind of model, goes by the `outlook` of all legs.
    """

    begin: int
    end: int | None
    outlook: int = 0


class Stage(NamedTuple):
    """So many fresh replications of each of these solutions."""

    solutions: IntArray
    each: int


class Choice(NamedTuple):
    """The search's answer at the end of a leg."""

    x: list[int]
    is_promising: bool  # whether the search holds that it meets the requirements

    @classmethod
    def restored(cls, state: Any, settings: Settings) -> "Choice":
        x, is_promising = state
        return cls(settings.space.checked([x])[0].tolist(), flag("promising", is_promising))


class Course:
    """This one has a single leg."""

    def __init__(self, engine: Engine, reader: ReportReader, levels: Levels) -> None:
        self._engine, self._reader, self._levels = engine, reader, levels

    @property
    def settings(self) -> Settings:
        return self._reader.settings

    @property
    def ended(self) -> int | None:
        """The replications after which it has judged the search to be done, if it has."""
        return None

    def choice(self) -> Choice | None:
        search, strategy = self._engine.search, self.settings.strategy
        if search.memory.most_visited < 0:
            return None
        position = working_choice(search, strategy)
        is_promising = not self.settings.require or strategy._meets_requirements(search, position)
        return Choice(search.memory.solutions([position])[0].tolist(), is_promising)

    def leg(self) -> Leg:
        return Leg(0, self.settings.limits.search_budget)

    def review(self, reason: str | None) -> str | None:
        """In between two batches of the search: why it ends, if it does. `reason` is the run's."""
        return reason

    def start_interlude(self) -> bool:
        """Start a batch of its own in place of the search's next one, if it has any."""
        return False

    def reopen(self) -> None:
        """The search goes on after all, under other limits."""

    def state(self) -> Any:
        """Ready for JSON."""

    def restore(self, state: Any) -> None:
        """Once the engine is restored. None says that nothing was saved."""


class Experiment(Course, ABC):
    """It ends with fresh replications of some solutions. Unless a subclass has one, there is no
    search before them.
    """

    def __init__(self, engine: Engine, reader: ReportReader, levels: Levels) -> None:
        super().__init__(engine, reader, levels)
        self.ledger = Ledger(engine, reader, since=0)

    def review(self, reason: str | None) -> str | None:
        return reason or "budget"

    @abstractmethod
    def next_stage(self, left: int) -> Stage | None:
        """Within so many replications, and by the ledger; None if it is complete."""

    def is_complete(self) -> bool:
        return self.next_stage(self._left()) is None

    def start_batch(self) -> None:
        stage = self.next_stage(self._left())
        assert stage is not None
        self.ledger.close_batch()
        self._engine.confirm(stage.solutions, min(stage.each, BATCH))

    def _left(self) -> int:
        return max((self.settings.limits.budget or 0) - self._engine.handed_out, 0)
