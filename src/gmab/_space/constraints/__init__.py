"""Reads `constraints` into the feasible set of a run."""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gmab._base.aliases import IntArray
from gmab._base.checks import brief, one_of
from gmab._space import Space
from gmab._space.binding import bind
from gmab._space.bounds import aligned
from gmab._space.constraints.anchors import find_anchors
from gmab._space.constraints.conditions import (
    Condition,
    Nonlinear,
    Predicate,
    UnevenRow,
    is_numeric,
    vector_type,
)
from gmab._space.constraints.feasible import FeasibleSet
from gmab._space.constraints.lattice import equality_moves
from gmab._space.constraints.rows import Row, is_evenly_spaced, whole_row, widened
from gmab._space.constraints.rules import read_rules


def read_constraints(constraints: Sequence[Any], space: Space, starts: IntArray) -> FeasibleSet:
    """Check the constraints and x0, and without x0 find a feasible solution."""
    feasible = _feasible_set(constraints, space, starts)
    if not len(starts):
        return replace(feasible, anchors=find_anchors(feasible))
    _check_starts(feasible, starts)
    return feasible


def allow(constraints: Sequence[Any], space: Space, x: IntArray) -> bool:
    return _feasible_set(constraints, space, x[None]).allows(x)


def _feasible_set(constraints: Sequence[Any], space: Space, anchors: IntArray) -> FeasibleSet:
    parts = [
        part
        for i, constraint in enumerate(constraints)
        for part in _read(_name(constraint, i, len(constraints)), constraint, space)
    ]
    rows = [part for part in parts if isinstance(part, Row)]
    conditions = [part for part in parts if isinstance(part, Condition)]
    return FeasibleSet(space, rows, equality_moves(rows), conditions, anchors)


def _name(constraint: Any, index: int, count: int) -> str:
    if isinstance(constraint, str):
        return f"the constraint {constraint[:200]!r}"
    return "the constraint" if count == 1 else f"constraints[{index}]"


def _check_starts(feasible: FeasibleSet, starts: IntArray) -> None:
    linear = feasible.linear()
    for i, x in enumerate(starts):
        if (row := linear.first_violated(x)) is not None:
            violated = feasible.rows[row].name
        elif violation := feasible.violation(x):
            violated = feasible.conditions[-violation.remaining].name
        else:
            continue
        name = "x0" if len(starts) == 1 else f"x0[{i}]"
        raise ValueError(f"{name} is infeasible: {feasible.space.describe(x)} violates {violated}")


def _read(name: str, constraint: Any, space: Space) -> Iterator[Row | Condition]:
    # Whoever has made one of SciPy's constraints has imported it.
    optimize = sys.modules.get("scipy.optimize")
    if isinstance(constraint, str):
        yield from _read_text(name, constraint, space)
    elif optimize and isinstance(constraint, optimize.LinearConstraint):
        yield from _read_linear(name, constraint, space)
    elif optimize and isinstance(constraint, optimize.NonlinearConstraint):
        yield _nonlinear(name, constraint.fun, (), constraint.lb, constraint.ub, space)
    elif isinstance(constraint, Mapping):
        yield _read_dict(name, constraint, space)
    elif callable(constraint):
        title = getattr(constraint, "__name__", "<lambda>")
        fun = bind("constraint" if name == "the constraint" else name, constraint, space).fun
        yield Predicate(name if title == "<lambda>" else f"{name} ({title})", fun)
    else:
        raise TypeError(
            f"{name} must be a rule such as 'a + b <= 9', a predicate, a LinearConstraint or a "
            f"NonlinearConstraint, not {brief(constraint)}"
        )


def _read_text(name: str, text: str, space: Space) -> Iterator[Row | Condition]:
    try:
        rules = read_rules(text, space)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    for rule in rules:
        weights, limit = (
            {i: float(rule.weights[i]) for i in sorted(rule.weights)},
            float(rule.limit),
        )
        yield from _row(name, weights, limit if rule.is_equality else -math.inf, limit, space)


def _read_linear(name: str, constraint: Any, space: Space) -> Iterator[Row | Condition]:
    from scipy.sparse import csr_array

    matrix = csr_array(constraint.A, dtype=np.float64, copy=True)
    if matrix.ndim != 2 or matrix.shape[1] != space.dim:
        raise ValueError(f"{name} has a matrix of shape {matrix.shape} for {space.dim} variables")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise ValueError(f"{name} has a coefficient that is not finite")
    for index in np.unique(matrix.indices).tolist():
        if not is_numeric(space.variables[index]):
            raise TypeError(
                f"{name} has a coefficient for {space.label(index)}, whose options are not all "
                "finite numbers; make it 0, or use a predicate"
            )
    n_rows = matrix.shape[0]
    limits = _read_limits(name, constraint.lb, constraint.ub)
    if len(limits) not in (1, n_rows):
        raise ValueError(f"{name} has {len(limits)} pairs of limits for {n_rows} rows")
    for i in range(n_rows):
        label = name if n_rows == 1 else f"row {i} of {name}"
        entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
        weights = dict(
            zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True)
        )
        yield from _row(label, weights, *limits[i % len(limits)], space)


def _row(
    name: str, weights: dict[int, float], low: float, high: float, space: Space
) -> Iterator[Row | Condition]:
    for index in weights:
        if space.is_conditional[index]:
            raise ValueError(
                f"{name} is on {space.label(index)}, which its `when` can make inactive; "
                "use a predicate, which then gets None for it"
            )
    lower, upper = widened(low, weights, -1), widened(high, weights, 1)
    if all(is_evenly_spaced(space.variables[index]) for index in weights):
        row = whole_row(name, weights, lower, upper, space)
        yield row
        if row.is_exact:
            return
    yield UnevenRow(name, weights, lower, upper, space)


def _read_dict(name: str, constraint: Mapping[Any, Any], space: Space) -> Nonlinear:
    """The older form that `scipy.optimize.minimize` takes."""
    if not {"type", "fun"} <= set(constraint) <= {"type", "fun", "jac", "args"}:
        raise ValueError(
            f"{name} is a dict, so it needs the keys 'type' and 'fun', and may have 'args', "
            f"as in SciPy; it has {brief(list(constraint))}"
        )
    one_of(f"the type of {name}", constraint["type"], ["eq", "ineq"])
    args = constraint.get("args", ())
    args = tuple(args) if isinstance(args, tuple | list) else (args,)
    upper = 0 if constraint["type"] == "eq" else math.inf
    return _nonlinear(name, constraint["fun"], args, 0, upper, space)


def _nonlinear(
    name: str, fun: Any, args: tuple[Any, ...], lower: Any, upper: Any, space: Space
) -> Nonlinear:
    if not callable(fun):
        raise TypeError(f"the function of {name} must be callable, not {brief(fun)}")
    lower, upper, names = aligned(lower, upper, name)
    limits = [
        (low - _tolerance(low), high + _tolerance(high))
        for low, high in _read_limits(name, lower, upper)
    ]
    return Nonlinear(name, fun, args, limits, names, space, vector_type(space))


def _tolerance(limit: float) -> float:
    return min(1e-12 * max(abs(limit), 1), 1e-6)


def _read_limits(name: str, lower: Any, upper: Any) -> list[tuple[float, float]]:
    try:
        sides = np.broadcast_arrays(*(np.asarray(side, float).ravel() for side in (lower, upper)))
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"the limits of {name} must be numbers, or equally long lists of them, "
            f"not {brief(lower)} and {brief(upper)}"
        ) from None
    limits = list(zip(sides[0].tolist(), sides[1].tolist(), strict=True))
    for low, high in limits:
        if not low <= high:
            raise ValueError(f"{name} has the limits {low} and {high}, with nothing in between")
    return limits
