"""Turns each form of `previous` into a table."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from gmab._base.checks import brief, listed
from gmab._base.elements import element_names, split_subscript
from gmab._base.limits import MAX_TABLE_ROWS
from gmab._base.tables.files import read_file
from gmab._base.tables.header import candidates
from gmab._base.tables.table import Table, check_size
from gmab._checkpoint import record_in
from gmab._checkpoint.files import is_database
from gmab._checkpoint.problem import as_saved
from gmab._previous.columns import numbered, sought, variable_names
from gmab._previous.export import columns_in
from gmab._previous.layouts import stem
from gmab._run.settings import Settings
from gmab._space.arrays import flattened, shape_of_nest
from gmab._space.labels import is_sequence, is_table, labelled
from gmab._space.variables import Choice

_FORMS = (
    "the name of a CSV file, a workbook or a checkpoint, a DataFrame, a Study, or a list of dicts"
)


def table_of(previous: Any, settings: Settings) -> Table:
    if isinstance(previous, str | bytes | os.PathLike):
        return _from_file(os.fsdecode(previous), settings)
    return _with_arrays_spread(_from_object(previous), settings)


def _from_object(previous: Any) -> Table:
    if any(kind.__module__ == "optuna.study.study" for kind in type(previous).__mro__):
        return _from_rows(
            _row_of(trial, previous.metric_names) for trial in previous.get_trials(False)
        )
    if is_table(previous):
        return _from_frame(previous)
    if isinstance(previous, Mapping) and all(map(is_sequence, previous.values())):
        return _from_columns("previous", previous.items())
    if is_sequence(previous) and labelled(previous) is None:
        return _from_rows(previous)
    hint = "; a result keeps only means, so give its checkpoint" * hasattr(previous, "visited")
    shown = "a Result" if hint else brief(previous)
    raise TypeError(f"previous must be {_FORMS}, not {shown}{hint}")


def _row_of(trial: Any, metrics: list[str] | None) -> dict[str, Any]:
    """As Optuna's `trials_dataframe` has it, which would need pandas. An array keeps its name."""
    values = trial.values or []
    titles = [f"values_{name}" for name in metrics or range(len(values))]
    return {
        "state": trial.state.name,
        **dict(zip(titles if metrics or values[1:] else ["value"], values, strict=False)),
        **{f"params_{name}": value for name, value in trial.params.items()},
        **{"user_attrs_" * (not is_sequence(v)) + name: v for name, v in trial.user_attrs.items()},
    }


def _with_arrays_spread(table: Table, settings: Settings) -> Table:
    """A column of arrays becomes one for each element, if it is a variable or is needed."""
    declared = settings.space.declared
    needed = {split_subscript(name)[0] for name in settings.needed}
    header: list[str] = []
    columns: list[Sequence[Any]] = []
    for name, column in zip(table.header, table.columns, strict=True):
        shape = declared[name].shape if name in declared else None
        if name in needed and name not in declared:
            shape = shape_of_nest(next(filter(is_sequence, column), None))
        if not shape or (name in settings.needed and name not in declared and shape == (1,)):
            header.append(name)
            columns.append(column)
            continue
        header += (labels := element_names(name, shape))
        check_size(table.source, len(table), len(header))
        rows = [
            [None] * len(labels)
            if cell is None or (isinstance(cell, float) and math.isnan(cell))
            else flattened(f"{name!r} in row {row} of {table.source}", cell, shape)
            for row, cell in enumerate(column)
        ]
        columns += [[row[i] for row in rows] for i in range(len(labels))]
    return replace(table, header=header, columns=columns)


def _from_file(path: str, settings: Settings) -> Table:
    source = f"previous ({path})"
    if "\n" in path or "\0" in path:
        raise ValueError(f"previous must be {_FORMS}, not the text {brief(path)}")
    if not is_database(path):
        return read_file(path, source, sought(settings), stem)
    with record_in(path) as record:
        check_size(source, record.issued + len(record.settings.imported or ()), 1)
        columns, saved = columns_in(record), record.settings.space
    space = settings.space
    ours = variable_names(space) if saved.names else numbered(space.dim)
    theirs = variable_names(saved)
    found = {name: indices[0] for name, indices in candidates(ours, theirs).items()}
    if lost := [name for index, name in enumerate(theirs) if index not in found.values()]:
        raise ValueError(
            f"{source} has the variable {listed(lost)}, which bounds lacks; "
            "to hold it fixed, give it bounds with one value"
        )
    for name, variable in zip(ours, space.variables, strict=True):
        old = saved.variables[found[name]] if name in found else None
        if isinstance(old, Choice) and isinstance(variable, Choice):
            title = theirs[found[name]]
            columns[title] = _in_new_options(columns[title], old, variable)
    return _from_columns(source, columns.items())


def _in_new_options(column: Any, old: Choice, new: Choice) -> Any:
    """Options that share a text, as lambdas do, still have their places, if those were kept."""
    pairs = list(zip(old.options, new.options, strict=False))
    if any(repr(saved) != repr(as_saved(option)) for saved, option in pairs):
        return column
    by_identity = {id(saved): option for saved, option in pairs}
    return [by_identity.get(id(cell), cell) for cell in column]


def _from_frame(frame: Any) -> Table:
    check_size("previous", len(frame), len(frame.columns))
    if not hasattr(frame, "iloc"):
        return _from_columns("previous", ((name, frame[name].to_list()) for name in frame.columns))
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [(name, frame.index.get_level_values(name)) for name in levels] + list(frame.items())
    return _from_columns("previous", ((name, _cells_of(column)) for name, column in columns))


def _cells_of(series: Any) -> Any:
    """Left to itself, pandas turns integers that have gaps into floats, which rounds a seed."""
    is_plain = isinstance(series.dtype, np.dtype) and series.dtype.kind not in "mM"
    return series.to_numpy(None if is_plain else object)


def _from_rows(rows: Iterable[Any]) -> Table:
    columns: dict[Any, list[Any]] = {}
    count = 0
    for row in islice(rows, MAX_TABLE_ROWS + 1):
        found = labelled(row)
        if found is None:
            raise TypeError(
                f"row {count} of previous must map names to values, not be {brief(row)}"
            )
        for name, value in zip(found.names, found.values, strict=True):
            column = columns.setdefault(name, [])
            column += [None] * (count - len(column))
            column.append(value)
        count += 1
        check_size("previous", count, len(columns))
    padded = ((name, column + [None] * (count - len(column))) for name, column in columns.items())
    return _from_columns("previous", padded)


def _from_columns(source: str, items: Iterable[tuple[Any, Any]]) -> Table:
    header: list[str] = []
    columns: list[Sequence[Any]] = []
    for name, column in items:
        is_flat = isinstance(column, np.ndarray) and column.ndim == 1
        if isinstance(column, np.ma.MaskedArray):  # which has numbers under its gaps
            column, is_flat = column.tolist(), False
        # A DataFrame with levels of columns has a tuple for each.
        header.append("_".join(filter(None, map(str, name if isinstance(name, tuple) else [name]))))
        columns.append(column if is_flat else list(islice(column, MAX_TABLE_ROWS + 1)))
        check_size(source, len(columns[-1]), len(columns))
        if len(columns[-1]) != len(columns[0]):
            raise ValueError(f"the columns {header[0]!r} and {name!r} of {source} differ in length")
    return Table(source, header, columns)
