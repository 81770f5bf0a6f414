"""Reads `when`: on which values of others a variable is active.

An inactive variable has a coordinate of its own, one below its range. So solutions that differ only
in inactive variables are one solution, wherever coordinates are compared.
"""

import graphlib
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple

from gmab._base.aliases import IntArray
from gmab._base.checks import brief, suggestion
from gmab._base.elements import split_subscript
from gmab._base.limits import MAX_OPTIONS
from gmab._space.labels import is_sequence
from gmab._space.variables import Float, Variable

Box = tuple[IntArray, IntArray]  # the lowest and the highest coordinates


class Gate(NamedTuple):
    """The variables in `places` are active where each parent has one of its coordinates."""

    places: range
    parents: dict[int, list[int]]


def read_gates(
    declared: Mapping[str, Variable],
    places: Mapping[str, range],
    labels: Sequence[str],
    variables: Sequence[Variable],
) -> dict[str, Gate]:
    """By the declared name, each after those of its parents."""
    if not any(variable.when for variable in declared.values()):
        return {}
    index = {label: i for i, label in enumerate(labels)}
    gates, graph = {}, {}
    for name, variable in declared.items():
        parents = {}
        for parent, values in (variable.when or {}).items():
            if parent not in index:
                advice = (
                    f"; name one element, as in {labels[places[parent][0]]!r}"
                    if parent in places
                    else ""
                )
                kind = "an array" if advice else "no variable"
                raise ValueError(
                    f"when of {name!r} names {parent!r}, which is {kind}"
                    f"{advice or suggestion(parent, index)}"
                )
            what = f"{parent!r} in when of {name!r}"
            parents[index[parent]] = _coordinates(what, variables[index[parent]], values)
        if parents:
            if min(variables[i]._range[0] for i in places[name]) == -(2**62):
                raise ValueError(f"with when, the lower bound of {name!r} must be above -2**62")
            gates[name] = Gate(places[name], parents)
            graph[name] = [p if p in places else split_subscript(p)[0] for p in variable.when or ()]
    try:
        order = list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        circle = " needs ".join(map(brief, error.args[1][::-1][:10]))
        raise ValueError(f"when forms a circle: {circle}") from None
    return {name: gates[name] for name in order if name in gates}


def branches_of(gates: Sequence[Gate], low: IntArray, high: IntArray, most: int) -> list[Box]:
    """Boxes that make up the space, in each of which every gate is open or shut throughout.

    There is none if it takes more than `most`.
    """
    boxes = [(low, high)]
    for places, parents in gates:
        settled, still_open = [], boxes
        for parent, wanted in parents.items():
            pieces = [
                piece
                for box in still_open
                for piece in islice(_split(box, parent, wanted), most + 1)
            ]
            settled += [(box, False) for box, is_wanted in pieces if not is_wanted]
            still_open = [box for box, is_wanted in pieces if is_wanted]
            if len(settled) + len(still_open) > most:
                return []
        boxes = []
        for (low, high), is_active in [*settled, *((box, True) for box in still_open)]:
            low[places] += is_active
            high[places] = high[places] if is_active else low[places]
            boxes.append((low, high))
    return boxes


def _split(box: Box, parent: int, wanted: list[int]) -> Iterator[tuple[Box, bool]]:
    """Into stretches of the parent's coordinates that are all wanted, or all not."""
    first, last, known = int(box[0][parent]), int(box[1][parent]), set(wanted)
    edges = {c + step for c in wanted for step in (0, 1) if (c - 1 + 2 * step) not in known}
    for start, end in pairwise([first, *sorted(e for e in edges if first < e <= last), last + 1]):
        low, high = box[0].copy(), box[1].copy()
        low[parent], high[parent] = start, end - 1
        yield (low, high), start in known


def _coordinates(what: str, parent: Variable, values: Any) -> list[int]:
    """An option may itself be a list, and then is meant."""
    try:
        return [_coordinate(what, parent, values)]
    except (TypeError, ValueError):
        if not (is_sequence(values) or isinstance(values, set | frozenset)):
            raise
    listed = list(islice(values, MAX_OPTIONS + 1))
    if not 1 <= len(listed) <= MAX_OPTIONS:
        raise ValueError(f"{what} needs between 1 and {MAX_OPTIONS:,} values")
    return sorted({_coordinate(what, parent, value) for value in listed})


def _coordinate(what: str, parent: Variable, value: Any) -> int:
    coordinate = parent._coordinate(what, value)
    if isinstance(parent, Float) and not math.isclose(parent._value(coordinate), value):
        raise ValueError(f"{what} is {value}, which is not on the grid of {parent}")
    return coordinate
