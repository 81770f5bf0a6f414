"""Turns the output of one replication into its value, or into its named outputs."""

import math
import re
import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

from gmab._base.checks import listed, nearest
from gmab._base.elements import arrays_in, split_subscript
from gmab._base.labels import labels_for, one_to_one, spellings_of
from gmab._base.requirement import source_of
from gmab._base.tables.header import folded
from gmab.cli._outputs import named
from gmab.cli._outputs.arrays import Arrays, meant_by
from gmab.cli._outputs.capture import SEARCHED, Capture
from gmab.cli._outputs.named import Cell
from gmab.cli._outputs.number import other_reading, read_number
from gmab.cli._outputs.patterns import Matchers, check_whole

STANDARD_OUTPUT = "its standard output"
MOST_OTHERS = 100  # outputs that are recorded although no flag names them
SHOWN = 5  # values that differ

_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
# A currency before the number; after it a unit, and a margin or a remark.
_QUANTITY = re.compile(
    r"([$€£¥]?)\s?([-+\u2212]?[0-9.,'\u2019\u00a0\u2009\u202f]*[0-9]\.?(?:[eEdD][-+]?[0-9]+)?)"
    r"(\s?(?:[^\W\d]|[%$€£¥°/])[^0-9(±+]*)?(?:\s*(?:\(|±|\+/?-).*)?"
)
_MULTIPLE = re.compile(
    r"(?<![^\W\d])([kKMB]|(?i:bn|mn|mio|mrd|tsd|(thousand|[mb]illion|lakh|crore)s?))(?![\w/])"
)


@dataclass(frozen=True)
class Wanted:
    """What the flags say of the outputs."""

    needed: tuple[str, ...]  # the objective first; none for a single number
    saved: tuple[str, ...]  # the names that a checkpoint has given them
    patterns: dict[str, str]
    inputs: frozenset[str]  # which a program may echo, and are no outputs
    decimal: str | None
    maximize: bool


class Reader:
    """For any thread. A ValueError says why a replication has failed."""

    def __init__(self, wanted: Wanted, doubt: Callable[[str, str], None]) -> None:
        self.matchers = Matchers()
        self._wanted = wanted
        self._doubt = doubt  # takes a kind, of which only the first is shown, and a message
        self._units: dict[str, str] = {}
        self._names: list[str] = []
        self._required: set[str] = set()  # those of them that a requirement is about
        self._saved_as: dict[str, str] | None = None  # by label
        self._lock = threading.Lock()

    def read(self, capture: Capture, source: str) -> float | dict[str, float]:
        last = next(capture.lines(), "").strip()
        if not self._wanted.needed:
            return self._single(last, source)
        if not capture.is_whole:
            self._doubt(
                "long", f"{source} is long, so only its first and last {SEARCHED:,} bytes are read"
            )
        worst = -math.inf if self._wanted.maximize else math.inf
        if last.lower().replace("+", "") in (str(worst), f"{worst}inity"):
            return worst
        text = capture.text()
        found = (
            self._by_pattern(text, source) if self._wanted.patterns else self._by_name(text, source)
        )
        objective, *required = self._wanted.needed
        # The library judges arrays: their shapes, and the elements that have a limit.
        own = {name: found[name] for each in required for name in meant_by(each, found)}
        singles = [name for name in own if name in required or not split_subscript(name)[1]]
        for name in (objective, *singles) if found[objective] != worst else ():
            try:
                self._check(found[name], is_objective=name == objective)
            except ValueError as error:
                raise ValueError(f"the output {name} {error}") from None
        # gmab needs the same names each time, and a log need not have the same lines.
        with self._lock:
            if not self._names:
                self._names, self._required = list(found), set(own)
        names = [name for name in self._names if name in found or name not in self._required]
        return {name: found.get(name, math.nan) for name in names} | own

    def _single(self, line: str, source: str) -> float:
        if not line:
            raise ValueError(f"the program printed no number on {source}")
        try:
            return self._check(self._number(line), is_objective=True)
        except ValueError as error:
            shown = line if len(line) <= 80 else f"...{line[-77:]}"
            place = "output" if source == STANDARD_OUTPUT else source
            raise ValueError(f"the last line of {place}, {shown!r}, {error}") from None

    def _check(self, value: float, *, is_objective: bool) -> float:
        if math.isnan(value):
            raise ValueError("is NaN, which counts as a failure")
        if is_objective and value == (math.inf if self._wanted.maximize else -math.inf):
            raise ValueError(f"would beat every value; {-value} rules a solution out")
        return value

    def _number(self, text: str) -> float:
        value = read_number(text, self._wanted.decimal)
        if self._wanted.decimal is None and (advice := other_reading(text)):
            self._doubt("comma", f"the output {text!r} is read as {value:.15g}; {advice}")
        return value

    def _by_pattern(self, text: str, source: str) -> dict[str, float]:
        found = {}
        for name, matches in self.matchers.search(self._wanted.patterns, text).items():
            if not matches:
                pattern = self._wanted.patterns[name]
                raise ValueError(f"the pattern of {name}, {pattern}, matches nothing in {source}")
            for match in matches:
                try:
                    longer = check_whole(match)
                except ValueError as error:
                    raise ValueError(f"the match of {name}, {match[0]!r}, {error}") from None
                if longer:
                    self._doubt(
                        f"cut {name}", f"the pattern of {name} takes {match[0]!r} out of {longer!r}"
                    )
            found[name] = self._agreed(name, [(name, match[0]) for match in matches])
        return found

    def _by_name(self, text: str, source: str) -> dict[str, float]:
        """The most structured form that has every needed name counts."""
        lines, (objective, *stated) = text.split("\n"), self._wanted.needed
        # An output that is called `p95(wait)` says nothing of a list `wait`.
        sources = [name if name in text else source_of(name) for name in stated]
        indexed = {*arrays_in(self._wanted.saved), split_subscript(objective)[0]} - {objective}
        arrays = Arrays(sorted({split_subscript(name)[0] for name in sources} | indexed))
        objects, lists = named.in_json(text, arrays), named.in_lists(text, arrays)
        listed_arrays = arrays_in(dict(lists))
        pairs = named.in_lines(lines, [objective, *stated, *arrays.names])
        pairs = [cell for cell in pairs if arrays.name_of(cell[0]) not in listed_arrays] + lists
        cells, needed = objects, self._needed(objects)
        if len(named.pick(cells, needed)) < len(needed):
            titles = [
                objective,
                *(name if name in text else split_subscript(name)[0] for name in sources),
            ]
            cells = (
                named.in_table(
                    lines, list(dict.fromkeys(titles)), self._wanted.decimal, self._doubt_point
                )
                or pairs
            )
            needed = self._needed(cells)
        picked = named.pick(cells, needed)
        for name in needed:
            if name not in picked:
                for label in named.pick(cells, [name]).get(name, ()):
                    owner = next(other for other in picked if label in picked[other])
                    raise ValueError(_spelt_twice(owner, name, label))
                raise ValueError(_missing(name, source, [*objects, *pairs], lines))
        by_label = defaultdict(list)
        for cell in cells:
            by_label[cell[0]].append(cell)
        found, owners = {}, dict[str, str]()
        for name in needed:
            for label in picked[name]:
                if (owner := owners.setdefault(label, name)) != name:
                    raise ValueError(_spelt_twice(owner, name, label))
            own = [cell for label in picked[name] for cell in by_label.pop(label)]
            found[name] = self._agreed(name, own)
            self._doubt_label(name, picked[name][0])
        names = self._names_of(list(by_label), found)
        for label, own in by_label.items():
            name = names.get(label, label)
            is_input = name in self._wanted.inputs and name not in self._wanted.saved
            is_new = name and name not in found and not is_input
            if is_new and len(found) < len(needed) + MOST_OTHERS:
                try:
                    found[name] = self._agreed(name, own)
                except ValueError:  # a text, or a line of the log
                    continue
        return found

    def _needed(self, cells: Sequence[Cell]) -> list[str]:
        """With each element for an array, and with its output for a chance."""
        labels, (objective, *stated) = dict(cells), self._wanted.needed
        needed = [objective]
        for name in stated:
            is_literal = source_of(name) != name and spellings_of([name], list(labels))
            needed += [name] if is_literal else meant_by(name, labels) or [source_of(name)]
        return list(dict.fromkeys(needed))

    def _names_of(self, labels: list[str], taken: Collection[str]) -> dict[str, str]:
        """By label, the names of outputs that no flag names, where they already have another.

        Only the first replication may match loosely: later, `max wait` is no missing `wait`.
        """
        with self._lock:
            if self._saved_as is None:
                others = [name for name in self._wanted.saved if name not in taken]
                pairs = one_to_one(labels_for(others, labels))
                self._saved_as = {label: name for name, label in pairs.items()}
                for name, label in pairs.items():
                    self._doubt_label(name, label)
            names = self._saved_as
        present = {*taken, *(names.get(label, label) for label in labels)}
        if missing := [name for name in self._names if name not in present]:
            free = [label for label in labels if names.get(label, label) not in self._names]
            pairs = one_to_one(spellings_of(missing, free))
            names = names | {label: name for name, label in pairs.items()}
        return names

    def _doubt_label(self, name: str, label: str) -> None:
        if folded(label) != folded(name):
            advice = "name it in full if that is right, or else use --output"
            if name in self._wanted.saved:
                advice = "if that is another output, use a new checkpoint"
            self._doubt(f"label {name}", f"the output {name} is taken from {label!r}; {advice}")

    def _doubt_point(self, text: str) -> None:
        self._doubt(
            "point",
            f"the output {text!r} is read with a decimal point; if that is right, "
            "give --decimal point, and for thousands --decimal comma",
        )

    def _agreed(self, name: str, cells: Iterable[Cell]) -> float:
        values: dict[str, tuple[float, str]] = {}
        for label, cell in dict.fromkeys(cells):
            try:
                value = cell if isinstance(cell, float) else self._quantity(name, cell.strip())
            except ValueError as error:
                raise ValueError(f"the output {name}, {str(cell)[:80]!r}, {error}") from None
            shown = str(cell)[:80] + f" ({label[:80]})" * (label != name)
            values.setdefault(str(value + 0.0), (value, shown))
            if len(values) > SHOWN:
                break
        if len(values) > 1:
            texts = [*[shown for _, shown in values.values()][:SHOWN], "..."][: len(values)]
            raise ValueError(
                f"the output {name} has values that differ: {', '.join(texts)}; "
                "pick one with --output, where (?s)\\A.* before a pattern picks its last match"
            )
        return next(iter(values.values()))[0]

    def _quantity(self, name: str, text: str) -> float:
        """A number, perhaps with a unit, which must then be the same each time."""
        if text[:1] == text[-1:] == "'":
            text = text[1:-1]
        if text.lower() in _TRUTHS:
            return _TRUTHS[text.lower()]
        found = _QUANTITY.fullmatch(text) if len(text) <= 500 else None
        number, unit = (found[2], found[1] + (found[3] or "").strip()) if found else (text, "")
        if unit[:1].isnumeric():  # as in 5½ and 5²
            raise ValueError("is not a number")
        try:
            value = self._number(number.removesuffix(".") if "." in number[:-1] else number)
        except ValueError as error:
            # The rest of the message is advice for a program without named outputs.
            raise ValueError(re.sub(r"; (print|for named).*", "", str(error))) from None
        singular = unit.removesuffix("s") if len(unit) > 3 else unit
        if math.isfinite(value) and (usual := self._units.setdefault(name, singular)) != singular:
            raise ValueError(f"has changed its unit, which was {usual or 'none'}")
        if name in self._wanted.needed and (multiple := _MULTIPLE.search(unit)):
            self._doubt(
                f"multiple {name}",
                f"the output {name}, {text!r}, is read as {value:.15g}; "
                f"gmab does not multiply by {multiple[0]!r}",
            )
        if unit != "%":
            return value
        if name in self._wanted.needed:
            self._doubt("percent", f"the output {name}, {text!r}, is read as {value / 100:.15g}")
        return value / 100


def _spelt_twice(first: str, second: str, label: str) -> str:
    return f"{first!r} and {second!r} both stand for the output {label!r}; spell it one way"


def _missing(name: str, source: str, cells: Sequence[Cell], lines: Sequence[str]) -> str:
    labels = list(dict.fromkeys(label for label, _ in cells if label))
    close = nearest(name, labels[-1000:])
    if inner := [label for label in labels if label.startswith(f"{name}.")]:
        advice = f"it has {listed(inner)}"
    elif close:
        advice = f"did you mean {close!r}?"
    elif line := named.line_with(name, lines):
        advice = (
            f"{line.strip()[:200]!r} is neither NAME=VALUE nor a header above a row of numbers, "
            "but --output NAME=PATTERN reads any form"
        )
    elif labels:
        advice = f"it has {listed(labels)}"
    elif any(map(str.strip, lines)):
        advice = "it has no JSON object, no line NAME=VALUE, and no CSV header with that name"
    else:
        advice = "it is empty"
    return f"there is no output {name!r} in {source}; {advice}"
