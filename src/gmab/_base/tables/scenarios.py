"""Reads a file with a scenario in each row, and a setting in each column."""

import math
import re
from collections.abc import Sequence
from typing import Any

from gmab._base.elements import split_subscript
from gmab._base.tables.cells import Numbers
from gmab._base.tables.files import read_file
from gmab._base.tables.header import bare, candidates
from gmab._base.tables.notation import is_error
from gmab._base.tables.table import Formula, Table
from gmab._base.warn import warn_at_caller

NAME_TITLES = ("scenario", "name")
_CODE = re.compile(r"0[0-9]")  # as in 007, which is no seven

Scenario = tuple[Any, dict[str, Any]]


def read_scenarios(path: str, keywords: Sequence[str], *, truths: bool = True) -> list[Scenario]:
    """Titles are spelt as the `keywords` that they stand for. An empty cell gives no setting.

    With `truths`, a column of words such as TRUE and no becomes one of bools.
    """
    source = f"the file {path}"
    titles = [title for title in NAME_TITLES if title not in keywords]
    table = read_file(path, source, [*keywords, *titles], lambda title: split_subscript(title)[0])
    if not len(table):  # it may have none of those titles
        table = read_file(path, source, ())
    if table.commented:
        raise ValueError(
            f"{source}, line {table.commented[0]}: it starts with #, and could be a comment or a "
            "scenario; delete it, or put its first cell in quotes"
        )
    found = {column: name for name, column in table.find(keywords).items()}
    others = [bare(title) * (i not in found) for i, title in enumerate(table.header)]
    named = name_column(others, titles)
    numbers, settings = Numbers(table, set(range(len(others))) - {named}), {}
    for column, title in enumerate(others):
        cells = [] if column == named else _settings(table, numbers, column, truths)
        if (keyword := found.get(column, title)) in settings:
            raise ValueError(f"{source} has more than one column for {keyword!r}; rename one")
        if any(cell is not None for cell in cells):
            if not keyword:
                raise ValueError(f"column {column + 1} of {source} has no title")
            settings[keyword] = cells
    return [
        (
            row if named is None else _name(table, row, named),
            {keyword: cells[row] for keyword, cells in settings.items() if cells[row] is not None},
        )
        for row in range(len(table))
    ]


def name_column(header: Sequence[str], titles: Sequence[str]) -> int | None:
    found = candidates(titles, header)
    return next((found[title][0] for title in titles if title in found), None)


def _name(table: Table, row: int, column: int) -> str:
    cell = table.columns[column][row]
    if cell is None or isinstance(cell, Formula) or not bare(str(cell)):
        raise table.fault(row, column, "is no name for a scenario")
    return bare(str(cell))


def _settings(table: Table, numbers: Numbers, column: int, truths: bool) -> list[Any]:
    """Numbers where the column has any that are no codes, and else texts."""
    cells = {
        row: bare(cell) if isinstance(cell, str) else cell
        for row, cell in enumerate(table.columns[column])
        if cell is not None and not (isinstance(cell, str) and not bare(cell))
    }
    for row, cell in cells.items():
        if isinstance(cell, Formula):
            numbers.required(row, column)  # which says what to do about it
        if is_error(cell):
            raise table.fault(row, column, "is a spreadsheet's error")
    texts = {row: cell for row, cell in cells.items() if isinstance(cell, str)}
    if not any(map(_CODE.match, texts.values())):
        read = {row: numbers.exact(row, column) for row in texts}
        words = [row for row, text in texts.items() if not re.search(r"\d", text)]
        if truths and len(words) == len(texts) and all(read[row] in (0, 1) for row in words):
            cells |= {row: bool(read[row]) for row in words}
        for row, number in read.items():
            if number is not None and (math.isinf(number) if row in words else number == number):
                cells[row] = number
        left = [row for row, cell in cells.items() if isinstance(cell, str)]
        if 0 < len(left) < len(cells):
            cause = "is no number, unlike others there, and is passed on as text"
            warn_at_caller(str(table.fault(left[0], column, cause)))
    return [cells.get(row) for row in range(len(table))]
