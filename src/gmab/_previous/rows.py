"""Keeps the rows of a table that a run can use, and says what it has left out or doubts."""

import contextlib
import math
from collections import Counter

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._base.checks import listed
from gmab._base.limits import MAX_OUTPUTS
from gmab._base.tables.cells import Numbers
from gmab._base.tables.table import Table
from gmab._base.warn import warn_at_caller
from gmab._previous import runs
from gmab._previous.columns import Columns, find_columns
from gmab._previous.coordinates import CAUSES, coordinates_of
from gmab._previous.groups import codes_of, joint
from gmab._previous.inputs import Sample, remarks_on_inputs
from gmab._previous.margins import trimmed
from gmab._previous.means import check_for_means
from gmab._previous.sieve import Mask, Sieve
from gmab._run.copies import repeated
from gmab._run.imported import NO_SEED, Imported
from gmab._run.settings import Settings
from gmab._space.variables import Choice


def usable_rows(table: Table, settings: Settings) -> Imported | None:
    if not table.header:
        return None
    columns = find_columns(table, settings)
    variables = zip(columns.variables, settings.space.variables, strict=True)
    options = [column for column, variable in variables if isinstance(variable, Choice)]
    numeric = {*columns.variables, *columns.needed.values()}.difference(options)
    table, on_margins = trimmed(table, numeric, options)
    if not len(table):
        if table.lines is not None:
            warn_at_caller(f"{table.source} has a header but no rows, so nothing is imported")
        return None
    numbers = Numbers(table, numeric)
    x, moved = _place(table, numbers, columns, settings)
    solutions = _solutions(table, numbers, x, moved)
    sieve = Sieve(table)
    sieve.remark(*columns.remarks, *on_margins, *_on_comments(table))
    sieve.remark(*check_for_means(table, columns, solutions))

    floats = _floats(numbers, columns, has_names=bool(settings.needed))
    parts = runs.keep_one_row_for_each_run(table, numbers, columns, solutions, floats, sieve)
    others = {column: name for column, name in columns.others.items() if column not in parts}
    outputs = {name: floats[column] for name, column in columns.needed.items()}
    outputs |= {name: floats[column] for column, name in others.items() if column in floats}
    is_run = sieve.kept.copy()
    runs.leave_out_unfinished(table, columns, sieve)
    for column, coordinates in zip(columns.variables, x.T, strict=True):
        for mark, cause in CAUSES.items():
            sieve.leave_out(coordinates == mark, cause.format(repr(table.header[column])))
    rows = Imported(x, _seeds(table, numbers, columns.seed), outputs, np.zeros(len(x), np.int64))
    values = settings.values_of(rows.columns)
    needed = " or ".join(listed([name]) for name in columns.needed)
    sieve.leave_out(np.isnan(values), f"no usable number for {needed}")
    if settings.constraints:
        sieve.leave_out(_infeasible(x, sieve.kept, settings), "settings that break a constraint")
    is_copy = np.zeros(len(x), bool)
    is_copy[sieve.kept] = repeated(rows[sieve.kept], list(columns.needed))
    sieve.leave_out(is_copy, "the settings, seed and values of another")

    sieve.remark(*_on_moved(table, moved, sieve))
    # A run that failed still belongs to its sweep.
    swept = np.flatnonzero(is_run & np.isin(solutions, solutions[sieve.kept]) & ~is_copy)
    sample = Sample(swept, solutions[swept], values[swept])
    on_inputs = remarks_on_inputs(table, numbers, columns, others, sample)
    sieve.remark(*on_inputs or runs.remarks_on_runs(table, columns, solutions, sieve))
    sieve.warn()
    return rows[sieve.kept]


def _place(
    table: Table, numbers: Numbers, columns: Columns, settings: Settings
) -> tuple[IntArray, dict[int, Mask]]:
    """The coordinates, and for each variable's column the rows that were moved to its grid."""
    x = np.empty((len(table), settings.space.dim), np.int64)
    moved = {}
    for index, column in enumerate(columns.variables):
        variable = settings.space.variables[index]
        x[:, index], moved[column] = coordinates_of(table, numbers, column, variable)
    settings.space.shut_gates(x)
    for column, is_inactive in zip(columns.variables, settings.space.is_inactive(x).T, strict=True):
        moved[column] &= ~is_inactive
    return x, moved


def _solutions(table: Table, numbers: Numbers, x: IntArray, moved: dict[int, Mask]) -> IntArray:
    """Codes for the settings that were simulated, which may differ where the coordinates do not."""
    codes = np.zeros(len(x), np.int64)
    for coordinates, (column, is_moved) in zip(x.T, moved.items(), strict=True):
        codes = joint(codes, codes_of(coordinates))
        is_inexact = is_moved | (coordinates <= max(CAUSES))
        if is_inexact.any():
            given = numbers.floats(column, needed=True) if is_moved.any() else table.columns[column]
            codes = joint(codes, (codes_of(given) + 1) * is_inexact)
    return codes


def _on_moved(table: Table, moved: dict[int, Mask], sieve: Sieve) -> list[str]:
    titles = [table.header[column] for column, rows in moved.items() if (rows & sieve.kept).any()]
    if not titles:
        return []
    rows = np.logical_or.reduce(list(moved.values())) & sieve.kept
    return [
        f"took {rows.sum():,} of {len(rows):,} rows to the nearest point of the grid in "
        f"{listed(titles)} ({sieve.first(rows)}); more steps would move them less"
    ]


def _on_comments(table: Table) -> list[str]:
    if not table.commented:
        return []
    count, line = len(table.commented), table.commented[0]
    return [
        f"passed over {count:,} commented line{'s' * (count > 1)} with the cells of a row "
        f"({'first ' * (count > 1)}line {line}); delete the '#' to import one"
    ]


def _floats(numbers: Numbers, columns: Columns, *, has_names: bool) -> dict[int, FloatArray]:
    """The columns that are outputs, or may turn out to be."""
    floats = {index: numbers.floats(index, needed=True) for index in columns.needed.values()}
    uses = Counter(columns.layout.names)
    for index, name in columns.others.items() if has_names else ():
        if name and name not in columns.needed and uses[name] == 1 and len(floats) < MAX_OUTPUTS:
            with contextlib.suppress(ValueError):  # nothing says that it is an output at all
                values = numbers.floats(index, needed=False)
                if not np.isnan(values).all():
                    floats[index] = values
    return floats


def _seeds(table: Table, numbers: Numbers, column: int | None) -> IntArray:
    """One that gmab could not give, as a negative or a huge one, counts as not known."""
    seeds = np.full(len(table), NO_SEED, np.int64)
    if column is None:
        return seeds
    cells = table.columns[column]
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "i":
        return np.maximum(cells.astype(np.int64), NO_SEED)
    for row in range(len(table)):
        seed = numbers.exact(row, column)
        if seed is None or not (math.isnan(seed) or seed % 1 == 0):
            raise table.fault(row, column, "is not a whole number")
        if 0 <= seed < 2**63:
            seeds[row] = seed
    return seeds


def _infeasible(x: IntArray, kept: Mask, settings: Settings) -> Mask:
    feasible = settings._feasible_set
    linear = feasible.linear()
    distinct, inverse = np.unique(x[kept], axis=0, return_inverse=True)
    verdicts = [
        linear.first_violated(s) is not None or bool(feasible.violation(s)) for s in distinct
    ]
    found = np.zeros(len(x), bool)
    found[kept] = np.array(verdicts, bool)[inverse.ravel()]
    return found
