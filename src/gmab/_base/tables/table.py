"""Columns of cells, which know where they came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gmab._base.checks import brief
from gmab._base.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS
from gmab._base.tables.header import candidates


@dataclass(frozen=True, repr=False)
class Formula:
    """A cell of a workbook for which the file holds no result."""

    text: str

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Table:
    """The cells of a text file are text. Those of any other table may be anything."""

    source: str  # how a message speaks of it
    header: list[str]
    columns: list[Sequence[Any]]
    lines: Sequence[int] | None = None  # of the rows, in a file
    delimiter: str = ","  # empty for a workbook
    commented: Sequence[int] = ()  # lines that were passed over as comments, but look like rows

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @property
    def is_text(self) -> bool:
        return self.lines is not None and bool(self.delimiter)

    def find(self, names: Sequence[str]) -> dict[str, int]:
        """The column of each name that has one."""
        found: dict[int, str] = {}
        for name, (index, *others) in candidates(names, self.header).items():
            if others:
                raise ValueError(
                    f"{self.source} has more than one column for {name!r}: "
                    f"columns {index + 1} and {others[0] + 1}; rename one"
                )
            if found.setdefault(index, name) != name:
                raise ValueError(
                    f"the column {self.header[index]!r} of {self.source} could be "
                    f"{found[index]!r} or {name!r}; spell it as one of them"
                )
        return {name: index for index, name in found.items()}

    def place(self, row: int) -> str:
        number = row if self.lines is None else self.lines[row]
        return f"{'line' if self.is_text else 'row'} {number}"

    def fault(self, row: int, column: int, cause: object) -> ValueError:
        """`cause` completes a sentence about the cell."""
        place, cell = self.place(row), brief(self.columns[column][row])
        return ValueError(f"{self.source}, {place}: {cell} in {self.header[column]!r} {cause}")


def check_size(source: str, rows: int, columns: int) -> None:
    if rows > MAX_TABLE_ROWS:
        raise ValueError(f"{source} has more than the limit of {MAX_TABLE_ROWS:,} rows")
    if rows * columns > MAX_TABLE_CELLS:
        raise ValueError(f"{source} has more than the limit of {MAX_TABLE_CELLS:,} cells")
