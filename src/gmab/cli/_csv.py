"""Visited solutions and replications as CSV that is safe to open in a spreadsheet."""

import csv
import math
import re
from collections.abc import Iterable
from itertools import chain
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

import gmab
from gmab._base.elements import by_element
from gmab._base.labels import uniquely

ROWS_AT_ONCE = 10_000

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")  # and their full-width forms
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def columns_of(result: Any) -> dict[str, NDArray[Any]]:
    """Those of its `to_frame`, which would need pandas."""
    if not isinstance(result, gmab.Result):
        return _columns_in(result.to_dict()["rows"])
    visited = result.visited
    columns = by_element(
        visited.params or {f"x{i}": column for i, column in enumerate(visited.x.T)}
    )
    outputs = {} if list(visited.outputs) == ["value"] else visited.outputs  # that is `mean`
    statistics = {name: getattr(visited, name) for name in ("count", "mean", "std")}
    return uniquely([*columns.items(), *statistics.items(), *outputs.items()])


def _columns_in(rows: list[dict[str, Any]]) -> dict[str, NDArray[Any]]:
    return {
        title: np.fromiter(("" if row[title] is None else row[title] for row in rows), object)
        for title in (rows[0] if rows else ())
    }


def replications_in(checkpoint: str) -> dict[str, NDArray[Any]]:
    *columns, (title, seeds) = gmab.load_replications(checkpoint).items()
    if seeds.dtype == object:
        seeds = np.array(["" if seed is None else seed for seed in seeds], object)
    return dict([*columns, (title, seeds)])


def is_ascii(columns: dict[str, NDArray[Any]]) -> bool:
    choices = [column for column in columns.values() if column.dtype == object]
    return all(str(item).isascii() for item in chain(columns, *choices))


def write(columns: dict[str, NDArray[Any]], file: TextIO, *, quoted: bool = False) -> None:
    """With `quoted`, no reader takes a text for a comment, or its spaces for padding."""
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC if quoted else csv.QUOTE_MINIMAL)
    writer.writerow(map(_text, columns))
    for start in range(0, max(map(len, columns.values()), default=0), ROWS_AT_ONCE):
        cells = [_cells(column[start : start + ROWS_AT_ONCE]) for column in columns.values()]
        writer.writerows(zip(*cells, strict=True))


def _cells(column: NDArray[Any]) -> Iterable[object]:
    if column.dtype == object:
        return map(_text, column)
    if column.dtype.kind == "f":
        return (
            x if math.isfinite(x) else "" if math.isnan(x) else _text(x) for x in column.tolist()
        )
    return list(column.tolist())


def _text(value: object) -> str:
    """An apostrophe keeps a spreadsheet from running the cell; -inf would be a formula too."""
    text = str(value)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
