"""What every note is written from."""

from typing import TYPE_CHECKING, NamedTuple

from gmab._base.aliases import IntArray
from gmab._run.run import Run

if TYPE_CHECKING:
    from gmab._run.findings import Assessment

LONGEST = 120  # characters of a solution


class Case(NamedTuple):
    """A run that has an answer, under its lock."""

    run: Run
    position: int
    x: IntArray
    confirmed: bool
    assessment: "Assessment | None"  # only with named outputs or a baseline

    def describe(self, position: int) -> str:
        text = self.run.settings.space.describe(self.run.memory.solutions([position])[0])
        return text if len(text) <= LONGEST else f"{text[:LONGEST].rpartition(' ')[0]} ..."
