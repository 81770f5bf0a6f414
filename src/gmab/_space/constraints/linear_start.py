"""Finds one solution that meets all linear rows."""

from collections.abc import Iterator

import numpy as np

from gmab._base.aliases import IntArray
from gmab._space.constraints.feasible import FeasibleSet, nothing_found
from gmab._space.constraints.lattice import meet_equalities
from gmab._space.constraints.solver_output import without_debugging_lines

MILP_SECONDS = 2.0
MILP_ENTRIES = 5_000  # beyond these the solver overruns its time limit, and is deaf to Ctrl-C


def linear_start(feasible: FeasibleSet) -> IntArray | None:
    """Raises ValueError where there is certainly none, or where time runs out."""
    for row in feasible.rows:
        if row.lower > row.upper:
            raise nothing_found(f"no whole solution within the bounds meets {row.name}")
    linear = feasible.linear()
    return next((x for x in _attempts(feasible) if linear.first_violated(x) is None), None)


def _attempts(feasible: FeasibleSet) -> Iterator[IntArray]:
    """Solutions within the bounds that may meet the rows, the cheapest first."""
    region, low, high = feasible.region(), feasible.space.low, feasible.space.high
    entries = sum(len(row.coefficients) for row in feasible.rows)
    for key in range(2 + min(30_000 // (entries + 1), 300)):
        if (x := region.candidate(key)) is not None:
            yield x
    # Rows that order the variables are hard to meet at random, and easy where all are alike.
    x = region.repaired(0, low // 2 + (high + 1) // 2)
    yield x
    yield region.repaired(0, low.copy())
    yield region.repaired(0, high.copy())

    # A repair leaves dense equalities a little off.
    ranges = list(zip(low.tolist(), high.tolist(), strict=True))
    slack = [min(value - a, b - value) for value, (a, b) in zip(x.tolist(), ranges, strict=True)]
    met = meet_equalities(feasible.rows, x.tolist(), slack)
    met = [min(max(value, a), b) for value, (a, b) in zip(met, ranges, strict=True)]
    yield region.repaired(0, np.array(met, np.int64))

    if entries <= MILP_ENTRIES and (solved := _solve(feasible)) is not None:
        yield region.repaired(0, solved)  # the solver works in floats, so it may be a little off


def _solve(feasible: FeasibleSet) -> IntArray | None:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import lil_array

    space, rows = feasible.space, feasible.rows
    # A last, shorter step becomes a 0/1 variable that is 1 just at the upper bound.
    tops = sorted({variable for row in rows for variable in row.at_top})
    flags = {variable: space.dim + i for i, variable in enumerate(tops)}
    lines = [
        (row.coefficients | {flags[v]: top for v, top in row.at_top.items()}, row.lower, row.upper)
        for row in rows
    ]
    for variable, flag in flags.items():
        top = int(space.high[variable])
        lines += [({variable: 1, flag: -top}, 0, top), ({variable: 1, flag: -1}, 0, top - 1)]
    matrix = lil_array((len(lines), space.dim + len(flags)))
    limits = np.empty((2, len(lines)))
    for i, (coefficients, lower, upper) in enumerate(lines):
        scale = max(max(map(abs, coefficients.values()), default=0) / 1e6, 1)
        matrix[i, list(coefficients)] = np.array(list(coefficients.values())) / scale
        limits[:, i] = lower / scale, upper / scale
    low, high = np.r_[space.low, [0] * len(flags)], np.r_[space.high, [1] * len(flags)]
    with without_debugging_lines():
        result = milp(
            np.zeros(len(low)),
            integrality=np.ones(len(low), np.int32),
            bounds=Bounds(low, high),
            constraints=LinearConstraint(matrix.tocsc(), *limits),
            options={"time_limit": MILP_SECONDS},
        )
    if result.x is not None:
        x: IntArray = np.rint(result.x[: space.dim]).astype(np.int64)
        return np.clip(x, space.low, space.high)
    if result.status == 1:
        raise nothing_found(f"the linear constraints were not met within {MILP_SECONDS:g} seconds")
    if result.status == 2 and max(np.abs(part).max() for part in (low, high, limits)) < 1e9:
        raise nothing_found("no whole solution within the bounds meets all linear constraints")
    return None
