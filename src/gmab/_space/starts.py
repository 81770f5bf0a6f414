"""Reads `x0`, in any of its forms, into coordinates."""

import math
import numbers
from itertools import compress, islice
from typing import Any

import numpy as np

from gmab._base.aliases import IntArray
from gmab._base.checks import brief
from gmab._base.elements import element_names
from gmab._base.limits import MAX_POPULATION, MAX_POPULATION_VALUES, MAX_VARIABLES
from gmab._base.warn import warn_at_caller
from gmab._space.arrays import flattened
from gmab._space.labels import Labelled, is_sequence, is_table, labelled, rows_of
from gmab._space.space import Space
from gmab._space.variables import Float


def read_starts(x0: Any, space: Space) -> IntArray:
    """The coordinates of the one or several solutions in `x0`, one a row."""
    most = min(MAX_POPULATION, MAX_POPULATION_VALUES // space.dim)
    solutions = _solutions("x0", x0, space, most + 1)
    if len(solutions) > most:
        reason = f" of {space.dim:,} variables" if most < MAX_POPULATION else ""
        raise ValueError(f"x0 has more than the limit of {most:,} solutions{reason}")
    starts = np.empty((len(solutions), space.dim), np.int64)
    for i, solution in enumerate(solutions):
        starts[i] = coordinates_of("x0" if len(solutions) == 1 else f"x0[{i}]", solution, space)
    return starts


def read_solution(option: str, solution: Any, space: Space) -> IntArray:
    """The coordinates of the one solution in an option such as `baseline`."""
    solutions = _solutions(option, solution, space, 2)
    if len(solutions) != 1:
        raise ValueError(f"{option} must be one solution, not {brief(solution)}")
    x = coordinates_of(option, solutions[0], space)
    if found := _by_element(option, solutions[0], space):
        given = dict(zip(found.names, found.values, strict=True))
        points = space.values(np.array(x, np.int64))
        for name, variable, point in zip(space.labels or (), space.variables, points, strict=False):
            is_float = isinstance(variable, Float) and name in given and point is not None
            if is_float and not math.isclose(point, given[name], rel_tol=1e-6):
                warn_at_caller(
                    f"{name}={given[name]} of {option} is not on the grid of {variable}, "
                    f"so {name}={point} is used"
                )
    return np.array(x, np.int64)


def coordinates_of(name: str, solution: Any, space: Space) -> list[int]:
    """Those of one solution, of which an error speaks as `name`."""
    found = _by_element(name, solution, space)
    if found is not None and space.labels and not found.has_order:
        values = found.in_order_of(space.labels, name, "bounds")
    elif found is not None and not found.has_order:
        raise ValueError(f"{name} has the names {brief(found.names)}, but bounds has no names")
    elif not space.is_plain and not (found and found.shares_a_name_with(space.labels or ())):
        raise TypeError(f"{name} must map each name to its value, as `result.params` does")
    elif found is not None:
        values = found.in_order_of(space.labels, name, "bounds") if space.labels else found.values
    elif is_sequence(solution) and not is_table(solution):
        values = list(islice(solution, MAX_VARIABLES + 1))
    else:
        raise TypeError(f"{name} must be a list of integers, not {brief(solution)}")
    if len(values) != space.dim:
        raise ValueError(f"{name} has {len(values)} values for {space.dim} variables")

    def coordinate(index: int) -> int:
        return space.variables[index]._coordinate(f"{space.label(index)} of {name}", values[index])

    # Whatever is given for an inactive variable is passed over.
    x = [0 if is_gated else coordinate(i) for i, is_gated in enumerate(space.is_conditional)]
    for places, parents in space.gates.values():
        is_active = all(x[parent] in wanted for parent, wanted in parents.items())
        for index in places:
            x[index] = coordinate(index) if is_active else int(space.low[index])
    return x


def _by_element(name: str, solution: Any, space: Space) -> Labelled | None:
    """Its names and values, with arrays spread out, and None for what may be inactive."""
    found = labelled(solution)
    if found is None or (space.names == space.labels and not space.gates):
        return found
    labels: list[str] = []
    values: list[Any] = []
    for key, value in zip(found.names, found.values, strict=True):
        shape = space.declared[key].shape if key in space.declared else None
        if value is not None or not (shape and key in space.gates):
            labels += element_names(key, shape) if shape else [key]
            values += flattened(f"{key!r} of {name}", value, shape or ())
    given = set(labels)
    gated = compress(space.labels or (), space.is_conditional)
    lacking = [label for label in gated if label not in given]
    return found._replace(names=labels + lacking, values=values + [None] * len(lacking))


def _solutions(name: str, x0: Any, space: Space, most: int) -> list[Any]:
    if x0 is None:
        return []
    if isinstance(x0, numbers.Real):
        return [[x0]]
    if is_table(x0):
        return list(islice(rows_of(x0), most))
    found = labelled(x0)
    if found is None and not is_sequence(x0):
        several = " or a list of solutions" if name == "x0" else ""
        raise TypeError(f"{name} must be a solution{several}, not {brief(x0)}")
    names = [*space.declared, *(space.labels or ())]
    if found is not None and (not found.has_order or found.shares_a_name_with(names)):
        return [found]
    # Other names may be those of several solutions.
    items = list(islice(x0 if found is None else found.values, max(most, MAX_VARIABLES + 1)))
    return [found or items] if items and isinstance(items[0], numbers.Real) else items[:most]
