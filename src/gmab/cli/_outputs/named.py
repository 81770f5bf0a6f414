"""Finds labelled values in a program's output: in JSON, in a table, or in lines of name=value."""

import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from gmab._base.labels import labels_for
from gmab._base.tables.cells import Numbers
from gmab._base.tables.delimited import read_table
from gmab._base.tables.header import folded
from gmab.cli._outputs.arrays import Arrays

Cell = tuple[str, str | float]  # a label with its text, or with a number that is beyond doubt

LONGEST_LINE = 100_000  # characters, of a line that is not JSON
LAST_LINES = 200  # in which outputs are sought that no flag names
MOST_TRIES = 100  # of what looks like JSON or a header, and is not

_OBJECT = re.compile(r'\{\s*"')
_LINE_RULE = re.compile(r"[-=+|:,;\s]*")
# But not within a clock time, or as in "wait <= 5" and "cost += 5".
_SEPARATOR = re.compile(r"(?<![\w.])[0-9]+(?::[0-9]+)+|[<>!+*/-]=+|([=:]+>?)")
_BETWEEN_PAIRS = re.compile(r"[;|\t]|,(?![0-9])|  ")
_VALUE = re.compile(r"\S+(?:\s+[-+±]?\s?[0-9]\S*)*")
_TWO_CELLS = re.compile(r'"?([^\W\d][^,;\t"]*)"?[,;\t]\s*("?[-+]?[0-9.][^;\t]*)[;\t]*')
_WRAPPED = re.compile(r"(?:np\.\w+|Decimal|tensor|array)\(\[?'?([^()\[\]']*)'?\]?\)")


def in_json(text: str, arrays: Arrays) -> list[Cell]:
    """The values of every object, wherever it stands. Nested names are joined by dots.

    Of the lists, only the `arrays` are read.
    """
    cells: list[Cell] = []
    position = tries = 0
    while tries < MOST_TRIES and (start := _OBJECT.search(text, position)):
        try:
            found, position = _DECODER.raw_decode(text, start.start())
            cells += list(_leaves("", found, arrays))
        except (ValueError, RecursionError):
            position, tries = start.end(), tries + 1
    return cells


def _finite(text: str) -> float | str:
    """What overflows stays a text, to be refused. As inf it would rule the solution out."""
    return number if math.isfinite(number := float(text)) else text


_DECODER = json.JSONDecoder(
    object_pairs_hook=tuple, parse_int=_finite, parse_float=_finite, strict=False
)


def _leaves(label: str, value: Any, arrays: Arrays) -> Iterator[Cell]:
    if isinstance(value, tuple):
        for key, item in value:
            yield from _leaves(f"{label}.{key}" if label else key, item, arrays)
    elif not isinstance(value, list):
        yield label, value if isinstance(value, str) else float("nan" if value is None else value)
    elif elements := arrays.elements(label, value):
        yield from _leaves("", tuple(elements), arrays)
    else:  # R wraps every number in a list
        yield from _leaves(label, value[0], arrays) if len(value) == 1 else [(label, "[...]")]


def in_lists(text: str, arrays: Arrays) -> list[Cell]:
    """The elements on lines such as `late = [0.1, 0.2]`."""
    return list(_leaves("", tuple(arrays.in_text(text, _DECODER)), arrays))


def in_table(
    lines: Sequence[str], names: Sequence[str], decimal: str | None, doubt: Callable[[str], None]
) -> list[Cell]:
    """The row below each header that has all of `names`. Raises if there are several rows."""
    mentions = [_mention([name]) for name in names]
    headers = (
        index
        for index, line in enumerate(lines[:-1])
        if len(line) <= LONGEST_LINE
        and all(mention.search(line) for mention in mentions)
        and not re.search(r"[=:]\s*[-+]?[0-9]", line)
    )
    cells: list[Cell] = []
    fault = None
    for index in islice(headers, MOST_TRIES):
        titles = _titles(lines[index], names)
        rows: list[list[Cell]] = []
        # A line of units may come first.
        for line in islice(_records(lines[index + 1 : index + 9]), 3):
            try:
                row = _row(lines[index], line[:LONGEST_LINE], titles, decimal, doubt)
            except ValueError as error:
                row, fault = None, fault or (error if re.match(r'[-+"\s]*[0-9]', line) else None)
            if row is None and (rows or re.search("[0-9]", line)):
                break
            rows += [row] if row else []
        if len(rows) > 1:
            raise ValueError(
                f"the table under {lines[index][:200]!r} has several rows; "
                "write one, or pick a cell with --output"
            )
        cells += rows[0] if rows else []
    if fault and not cells:
        raise fault
    return cells


def _titles(header: str, names: Sequence[str]) -> list[str]:
    """The names as the header has them, which may be `Total cost (EUR)` for `cost`."""
    cells = re.split(r"[;\t|]|,(?![0-9,]+\])", header.removeprefix("# "))
    picked = pick([(cell.strip(' "'), "") for cell in cells], names) if cells[1:] else {}
    return [picked.get(name, [name])[0] for name in names]


def _records(lines: Sequence[str]) -> Iterator[str]:
    """A quoted cell may go on in the next lines."""
    start = 0
    while start < len(lines):
        ends = range(start + 1, len(lines) + 1) if re.search(r'(^|[,;\t])"', lines[start]) else ()
        end = next((e for e in ends if "".join(lines[start:e]).count('"') % 2 == 0), start + 1)
        if not _LINE_RULE.fullmatch(record := "\n".join(lines[start:end])):
            yield record
        start = end


def _row(
    header: str, line: str, names: Sequence[str], decimal: str | None, doubt: Callable[[str], None]
) -> list[Cell] | None:
    table = read_table(f"{header}\n{line}".encode(errors="replace"), "the table", names)
    columns = table.find(names)
    if len(columns) < len(names) or len(table) != 1:
        return None
    if not any(table.columns[index][0].strip() for index in columns.values()):
        return None  # a line of the log, which was filled up with empty cells
    numbers = Numbers(table, list(columns.values()))
    row: list[Cell] = []
    for index, label in enumerate(table.header):
        text = table.columns[index][0].strip()
        try:
            number = numbers.exact(0, index)
        except ValueError:  # it has two readings, of which the reader of numbers speaks
            if decimal is None and index in columns.values() and "," not in text:
                doubt(text)
            row.append((label.strip(), text))
            continue
        if number is None and index in columns.values():
            return None
        is_open = number is None or text.endswith("%") or (decimal and re.search("[.,]", text))
        row.append((label.strip(), text if is_open else float(number or 0)))
    return row


def in_lines(lines: Sequence[str], names: Sequence[str]) -> list[Cell]:
    """Several pairs may share a line. A spreadsheet's two columns will do too."""
    mention = _mention(names)
    cells: list[Cell] = []
    for index, line in enumerate(lines):
        is_wanted = index >= len(lines) - LAST_LINES or mention.search(line)
        if is_wanted and len(line) <= LONGEST_LINE:
            cells += _pairs(re.sub(r'^\[1\] "(.*)"$', r"\1", line.strip()))  # as R prints
    return cells


def _pairs(line: str) -> Iterator[Cell]:
    cuts = [found.span() for found in _SEPARATOR.finditer(line) if found[1]]
    if not cuts:
        if found := _TWO_CELLS.fullmatch(line):
            yield found[1].strip(), found[2]
        return
    label = line[: cuts[0][0]]
    for (_, start), (end, _) in zip(cuts, [*cuts[1:], (None, None)], strict=True):
        value, following = line[start:end].strip(), ""
        if end is not None:
            if gaps := list(_BETWEEN_PAIRS.finditer(value)):
                value, following = value[: gaps[-1].start()], value[gaps[-1].end() :]
            elif (first := _VALUE.match(value)) and first.end() < len(value):
                value, following = first[0], value[first.end() :]
            else:  # as in "INFO: cost=5"
                value, following = "", value
        if value := _WRAPPED.sub(r"\1", value).strip(" \t,;|}"):
            yield _bare_label(label), value
        label = following


def _bare_label(label: str) -> str:
    """Without a log's prefix, a list's bullet, quotes, or the dots that lead to the value."""
    label = re.sub(r"\A\s*(\[[^\]]*\]\s*)+", "", label)
    return re.split(r"[{;|]|,(?![0-9,]+\]\s*\Z)", label)[-1].strip(" \t\"'.*-#>")


def _mention(names: Sequence[str]) -> re.Pattern[str]:
    """A quick test of a line, which passes every spelling that `pick` takes."""
    spellings = [r"[\W_]*".join(map(re.escape, folded(name))) for name in names]
    return re.compile("|".join([*spellings, *map(re.escape, names)]), re.IGNORECASE)


def line_with(name: str, lines: Sequence[str]) -> str | None:
    """The last one that mentions `name`."""
    return next(filter(_mention([name]).search, reversed(lines)), None)


def pick(cells: Sequence[Cell], names: Sequence[str]) -> dict[str, list[str]]:
    """The labels that stand for each name."""
    return labels_for(names, list(dict.fromkeys(label for label, _ in cells)))
