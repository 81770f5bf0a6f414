"""The feasible set as plain data, which pickles and builds the compiled region."""

from dataclasses import dataclass
from typing import NamedTuple

from gmab._base.aliases import IntArray
from gmab._space import Space
from gmab._space.constraints.conditions import Condition
from gmab._space.constraints.constrained_region import ConstrainedRegion
from gmab._space.constraints.linear import Linear
from gmab._space.constraints.rows import Row
from gmab._space.region import Region


class Violation(NamedTuple):
    """Of two violations, the lesser is nearer to feasible."""

    remaining: int  # the condition that failed, and those after it
    size: float


@dataclass(frozen=True, eq=False)
class FeasibleSet:
    space: Space
    rows: list[Row]
    moves: list[dict[int, int]]  # steps that keep the equalities among the rows
    conditions: list[Condition]
    anchors: IntArray  # feasible solutions, from which walks start

    def linear(self) -> Linear:
        box = Region(self.space.low, self.space.high, self.space.unordered)
        return Linear(box, self.rows, self.moves)

    def region(self) -> ConstrainedRegion:
        violation = self.violation if self.conditions else None
        return ConstrainedRegion(self.space, self.linear(), violation, self.anchors)

    def allows(self, x: IntArray) -> bool:
        return self.linear().first_violated(x) is None and not self.violation(x)

    def violation(self, x: IntArray) -> Violation | None:
        """That of the first condition to fail, so that each may rely on those before it."""
        remaining = len(self.conditions)
        for condition in self.conditions:
            try:
                size = condition.violation(x)
            except Exception as error:
                error.add_note(f"while checking {condition.name} at {self.space.describe(x)}")
                raise
            if size:
                return Violation(remaining, size)
            remaining -= 1
        return None


def nothing_found(reason: str) -> ValueError:
    return ValueError(
        f"no feasible solution was found: {reason}. "
        "Check the constraints and the bounds, or pass a feasible solution as x0"
    )
