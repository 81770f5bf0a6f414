"""Reads a CSV file as people save it. The names that are sought show its header and delimiter."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from gmab._base.tables.decoding import decode
from gmab._base.tables.header import MOST_TITLE_LINES, Stem, candidates, count_matches
from gmab._base.tables.notation import cell_readings
from gmab._base.tables.table import Table, check_size

DELIMITERS = ",;\t| "
MOST_HEADER_LINES = 50  # over which the line breaks in quoted titles may spread it

_RULE = re.compile(r"[-=+|:,;`\s]*")  # an empty row, or a line drawn under the header or the table


class _Header(NamedTuple):
    matches: int
    line: int
    last_line: int
    delimiter: str
    cells: list[str]


def read_table(data: bytes, source: str, names: Sequence[str], stem: Stem = str) -> Table:
    """The table whose header is the first line with the most of `names`, if any are given."""
    try:
        text = decode(data)
    except ValueError as error:
        raise ValueError(f"{source} {error}") from None
    header = _find_header(text, source, names, stem)
    body = _Body(text if header.matches or not names else "", source, header)
    has_row_names = body.has_row_names()
    width = len(header.cells) + has_row_names
    columns: list[list[str]] = [[] for _ in range(width)]
    lines: list[int] = []
    usual = 0  # cells in a row
    for line, cells in body.rows():
        usual = usual or len(cells)
        # With commas between the cells, an unquoted decimal comma shifts an empty cell out.
        is_shifted = header.delimiter == "," and len(cells) > max(usual, width)
        # With spaces, a title of two words shifts all the titles after it.
        is_shifted |= header.delimiter == " " and len(cells) < width
        if is_shifted or "".join(cells[width:]).strip() or len(cells) < min(usual, width):
            raise _misfit(source, line, len(cells), width, header)
        lines.append(line)
        check_size(source, len(lines), width)
        for column, cell in zip(columns, cells + [""] * (width - len(cells)), strict=False):
            column.append(cell)
    titles = header.cells
    if (
        usual == width + 1
        and _may_be_row_numbers(columns[0])
        and not candidates(names, titles[-1:])
    ):
        raise _misfit(source, lines[0], usual, width, header)  # or the rows end in a delimiter
    if has_row_names:
        # If that left a column that is sought without any value, the rows just end in a delimiter.
        is_trailing = not any(columns[-1]) and candidates(names, titles[-1:])
        titles = [*titles, ""] if is_trailing else ["", *titles]
    return Table(source, titles, list(columns), lines, header.delimiter, body.commented)


def _find_header(text: str, source: str, names: Sequence[str], stem: Stem) -> _Header:
    best = None
    lines = list(islice(io.StringIO(text), MOST_TITLE_LINES + MOST_HEADER_LINES))
    for number, line in enumerate(lines[:MOST_TITLE_LINES], 1):
        for delimiter in "" if _RULE.fullmatch(line) else DELIMITERS:
            following = iter(lines[number : number + MOST_HEADER_LINES])
            unread = min(len(lines) - number, MOST_HEADER_LINES)
            try:
                # NumPy writes the header as a comment.
                cells = next(_reader(chain([line.removeprefix("# ")], following), delimiter))
            except csv.Error:
                continue
            last_line = number + unread - len(list(following))
            found = _Header(count_matches(names, cells, stem), number, last_line, delimiter, cells)
            if best is None or _merit(found) > _merit(best):
                best = found
        if best is not None and best.matches == len(names) and best.delimiter != " ":
            break
    if best is None:
        raise ValueError(f"{source} is empty")
    return best


def _merit(header: _Header) -> tuple[int, bool, bool]:
    """A title may well mention the names, with spaces between them."""
    is_delimited = header.delimiter != " " and len(header.cells) > 1
    return header.matches, is_delimited, header.matches == len(header.cells)


def _reader(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


class _Body:
    """The lines below the header."""

    def __init__(self, text: str, source: str, header: _Header) -> None:
        self.commented: list[int] = []
        self._text, self._source, self._header = text, source, header
        plain = (line for line in self._lines() if not (line[0] == "#" or _RULE.fullmatch(line)))
        self._first_line = next(plain, "")
        self._first_cells = self._split(self._first_line)

    def has_row_names(self) -> bool:
        """R numbers the rows, in quotes unlike other numbers, and gives that column no title."""
        mark = re.escape(self._header.delimiter)
        return len(self._first_cells) == len(self._header.cells) + 1 and bool(
            re.match(rf'"[0-9]+"(?={mark}).*{mark}-?[0-9]', self._first_line)
        )

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """With their lines, but no empty ones, comments or further headers."""
        is_row_start, start = True, self._header.last_line

        def lines() -> Iterator[str]:
            nonlocal is_row_start, start
            for number, line in enumerate(self._lines(), self._header.last_line + 1):
                if is_row_start:
                    if _RULE.fullmatch(line) or self._is_comment(number, line):
                        continue
                    is_row_start, start = False, number
                yield line
            if not is_row_start:
                raise csv.Error("a quotation mark is not closed")

        try:
            for cells in _reader(lines(), self._header.delimiter):
                is_row_start = True
                if cells != self._header.cells and "".join(cells).strip():
                    yield start, cells
        except csv.Error as error:
            raise ValueError(f"{self._source}, line {start}: {error}") from None

    def _lines(self) -> Iterator[str]:
        return islice(io.StringIO(self._text), self._header.last_line, None)

    def _split(self, line: str) -> list[str]:
        try:
            return next(_reader(iter([line]), self._header.delimiter), [])
        except csv.Error:
            return []

    def _is_comment(self, number: int, line: str) -> bool:
        """A cell can begin with "#" too, as a colour, an error or the number of a run does."""
        if not line.startswith("#"):
            return False
        cells = self._split(line[1:])
        if len(cells) < len(self._header.cells):
            return True
        if not line.startswith("# "):
            is_comment = all(map(_is_number, [cells[0], *(self._first_cells or [""])[:1]]))
        elif any(map(_is_number, cells[1:])):
            is_comment = bool(self._first_line) or self._header.delimiter == " "
        else:
            return True
        if is_comment and (self._header.delimiter != " " or _is_number(cells[0])):
            self.commented.append(number)
        return is_comment


def _may_be_row_numbers(cells: list[str]) -> bool:
    return all(cell.strip() == str(number) for number, cell in enumerate(cells, 1))


def _is_number(cell: str) -> bool:
    return not {None, "nan"}.issuperset(cell_readings(cell))


def _misfit(source: str, line: int, cells: int, width: int, header: _Header) -> ValueError:
    hint = "; a number with a comma needs quotes" if header.delimiter == "," else ""
    if cells == width + 1:
        hint += "; a column of row names needs a title"
    if cells < width:
        hint = "; complete or delete the line"
        hint += ", or quote a title that has a space" if header.delimiter == " " else ""
    return ValueError(
        f"{source}, line {line}: it has {cells} cell{'s' * (cells != 1)}, but the header in line "
        f"{header.line} has {width}{hint}"
    )
