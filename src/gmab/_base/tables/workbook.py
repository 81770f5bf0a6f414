"""Reads a sheet of an Excel workbook. The names that are sought show the sheet and its header."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, repeat
from typing import TYPE_CHECKING, Any, NamedTuple

from gmab._base.checks import listed
from gmab._base.extras import require
from gmab._base.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS
from gmab._base.tables.header import MOST_TITLE_LINES, Stem, count_matches
from gmab._base.tables.table import Formula, Table, check_size

if TYPE_CHECKING:
    from openpyxl import Workbook

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_OTHER_KINDS = {  # by a part that only they have
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "Index/Document.iwa": "a Numbers file",
}
_LAST_ROW = 2**20  # of any sheet
_MOST_PACKING = 200  # sheets shrink to a tenth or so; a file made to exhaust memory, far more
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')

Row = tuple[int, list[Any]]  # with its number


class _Header(NamedTuple):
    matches: int
    is_found: bool  # by those matches, or as the first row if no names are sought
    sheet: str
    row: int
    titles: list[str]
    has_rows: bool


def is_workbook(data: bytes) -> bool:
    """Or else a file of their family, which `read_workbook` refuses by name."""
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(
    data: bytes, source: str, names: Sequence[str], stem: Stem, sheet: str | None
) -> Table:
    """Without `sheet`, the one whose header has the most of `names`."""
    with warnings.catch_warnings():
        # It tells of each feature that it would lose in saving the file.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = _Book(data, source)
        found = (_find_header(book, title, names, stem) for title in book.sheets(sheet))
        header = _best([each for each in found if each is not None], source)
        return _table(book, header, source if sheet else f"{source}, sheet {header.sheet!r}")


class _Book:
    """The cells of a workbook, with a ValueError for whatever is wrong with the file."""

    def __init__(self, data: bytes, source: str) -> None:
        self._source = source
        with self._refusing_damage():
            archive = None if data.startswith(_COMPOUND_FILE) else zipfile.ZipFile(io.BytesIO(data))
        if archive is None:
            raise self._foreign("an .xls workbook, or one with a password")
        self._check_parts(archive, len(data))
        try:
            load = require("openpyxl", "openpyxl").load_workbook
        except ModuleNotFoundError as error:
            raise ValueError(f"{source} is a workbook, and {error}") from error
        with self._refusing_damage():
            parts = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
            has_formulas = any(_FORMULA.search(archive.read(name)) for name in parts)
            # Programs that write formulas without working them out put a zero for the result.
            self._is_stale = bool(_TO_BE_CALCULATED.search(archive.read("xl/workbook.xml")))
            options = {"read_only": True, "keep_links": False}
            self._values: Workbook = load(io.BytesIO(data), data_only=True, **options)
            self._formulas: Workbook | None = (
                load(io.BytesIO(data), **options) if has_formulas else None
            )

    def sheets(self, named: str | None) -> list[str]:
        """Hidden ones count only by name."""
        sheets = self._values.worksheets
        if named is None:
            return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
        titles = [sheet.title for sheet in sheets]
        if found := [title for title in titles if title.casefold() == named.casefold()]:
            return found
        raise ValueError(f"{self._source} has no sheet {named!r} (its sheets are {listed(titles)})")

    def rows(self, sheet: str, width: int | None = None) -> Iterator[Row]:
        """Those that are not empty within the first `width` columns."""
        with self._refusing_damage():
            values = _cells(self._values, sheet)
            formulas = _cells(self._formulas, sheet) if self._formulas else repeat(())
            scanned = 0
            for number, (row, written) in enumerate(zip(values, formulas, strict=False), 1):
                scanned += len(row)
                if number > _LAST_ROW or scanned > 10 * MAX_TABLE_CELLS:
                    raise ValueError(f"the sheet {sheet!r} is too large, with its empty cells")
                cells = [cell.value for cell in row[:width]]
                for index, cell in enumerate(written[:width]):
                    if cell.data_type == "f" and self._lacks_result(row[index]):
                        cells[index] = Formula(str(getattr(cell.value, "text", cell.value)))
                if any(map(_text, cells)):
                    yield number, cells

    def _lacks_result(self, cell: Any) -> bool:
        if cell.value is None:
            return bool(cell.data_type == "n")  # and not an empty text
        return self._is_stale and cell.value == 0

    def _check_parts(self, archive: zipfile.ZipFile, size: int) -> None:
        parts = set(archive.namelist())
        if "xl/workbook.xml" not in parts:
            kinds = (kind for part, kind in _OTHER_KINDS.items() if part in parts)
            raise self._foreign(next(kinds, "a zip archive, but no workbook"))
        unpacked = sum(part.file_size for part in archive.infolist())
        limit = min(MAX_TABLE_BYTES, _MOST_PACKING * size)
        if unpacked > limit:
            raise ValueError(
                f"{self._source} unpacks to {unpacked:,} bytes, more than the limit of {limit:,} "
                "for a file of its size; save the sheet as CSV"
            )

    def _foreign(self, kind: str) -> ValueError:
        return ValueError(f"{self._source} is {kind}; save the table as a plain .xlsx or CSV file")

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # zipfile, the XML parser and openpyxl each have many kinds
            cause = str(error.__cause__ or error).partition("\n")[0][:200]
            raise ValueError(f"{self._source} cannot be read as a workbook: {cause}") from error


def _cells(book: "Workbook", title: str) -> Iterator[Sequence[Any]]:
    sheet: Any = book[title]
    sheet.reset_dimensions()  # some programs state too few rows, and the rest would be lost
    yield from sheet.iter_rows()


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def _find_header(book: _Book, sheet: str, names: Sequence[str], stem: Stem) -> _Header | None:
    best = None
    for number, cells in islice(book.rows(sheet), MOST_TITLE_LINES):
        if best is not None:
            best = best._replace(has_rows=True)
            if best.matches == len(names):
                break
        titles = ["" if cell is None else str(cell) for cell in cells]
        while not titles[-1].strip():
            titles.pop()
        matches = count_matches(names, titles, stem)
        if best is None or matches > best.matches:
            best = _Header(
                matches, bool(matches or not names), sheet, number, titles, has_rows=False
            )
    return best


def _best(headers: list[_Header], source: str) -> _Header:
    if not headers:
        raise ValueError(f"{source} is empty")
    best = max(headers, key=lambda header: (header.matches, header.has_rows))
    sheets = [each.sheet for each in headers if each.matches == best.matches and each.has_rows]
    if best.is_found and len(sheets) > 1:
        raise ValueError(
            f"{source} has such a table in the sheets {listed(sheets)}; "
            f"name one after the file, as in {'FILE#' + sheets[0]!r}"
        )
    return best


def _table(book: _Book, header: _Header, source: str) -> Table:
    width = len(header.titles)
    columns: list[list[Any]] = [[] for _ in range(width)]
    numbers: list[int] = []
    titles = [title.strip() for title in header.titles]
    for number, cells in book.rows(header.sheet, width) if header.is_found else ():
        texts = list(map(_text, cells))
        is_comment = texts[0].startswith("# ") and not any(texts[1:])
        if number > header.row and texts != titles and not is_comment:
            numbers.append(number)
            check_size(source, len(numbers), width)
            for column, cell in zip(columns, cells + [None] * (width - len(cells)), strict=True):
                column.append(cell)
    return Table(source, header.titles, list(columns), numbers, delimiter="")
