"""The solutions one step from a given one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmab._base.aliases import IntArray
from gmab._run.settings import Settings
from gmab._space import Space


class Move(NamedTuple):
    variable: int
    coordinate: int


def moves_from(x: IntArray, settings: Settings) -> tuple[list[Move], dict[str, list[Move]]]:
    """Those that can be made, and the others by what stands in their way."""
    space, possible = settings.space, []
    barred: dict[str, list[Move]] = {}
    for move in _within_bounds(x, space):
        neighbour = moved(x, move, space)
        if _lacks_values(neighbour, space):
            barred.setdefault("would need values for inactive variables", []).append(move)
        elif not settings.allows(neighbour):
            barred.setdefault("would break a constraint", []).append(move)
        else:
            possible.append(move)
    return possible, barred


def moved(x: IntArray, move: Move, space: Space) -> IntArray:
    neighbour = x.copy()
    neighbour[move.variable] = move.coordinate
    space.shut_gates(neighbour[None])
    return neighbour


def _within_bounds(x: IntArray, space: Space) -> Iterator[Move]:
    for index in np.flatnonzero(~space.is_inactive(x)).tolist():
        (low, high), here = space.variables[index]._range, int(x[index])
        others = range(low, high + 1) if space.unordered[index] else (here - 1, here + 1)
        yield from (
            Move(index, other) for other in others if low <= other <= high and other != here
        )


def _lacks_values(x: IntArray, space: Space) -> bool:
    """Whether a variable that was inactive is now active."""
    is_inactive = space.is_inactive(x)
    return any(
        is_inactive[places.start] and all(x[i] in wanted for i, wanted in parents.items())
        for places, parents in space.gates.values()
    )
