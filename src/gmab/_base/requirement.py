"""A limit on the expected value of an output, and how the option `require` is read.

What a text means is settled in two steps. `read_requirements` needs only the text. `resolved` then
finds, by the names of the simulator's outputs, whether it is about an array or about a chance.
"""

import math
import operator
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from gmab._base.checks import brief
from gmab._base.elements import Shape, arrays_in, ranges_of, shape_of, split_subscript
from gmab._base.limits import MAX_OUTPUTS

_UNSIGNED = r"(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?{_UNSIGNED}")
_RELATIVE = re.compile(
    rf"(?:(?P<before>{_NUMBER.pattern}) ?\* ?)?baseline(?: ?\* ?(?P<after>{_NUMBER.pattern}))?"
    rf"(?: ?(?P<sign>[-+]) ?(?P<offset>{_UNSIGNED}))?"
)
_PERCENTILE = re.compile(r"[pP]([0-9]{1,3}(?:\.[0-9]{1,9})?) ?\((.+)\)")
_SIGNS = {"<=": 1.0, "≤": 1.0, ">=": -1.0, "≥": -1.0}
_TESTS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_FORM = "write 'NAME <= NUMBER' or 'NAME >= NUMBER'"


class Event(NamedTuple):
    """That an output crosses a value in one replication. Its chance is an output like any other."""

    output: str
    relation: str
    value: float

    @property
    def name(self) -> str:
        return f"P({self.output} {self.relation} {self.value:.15g})"

    def indicator(self, values: Any) -> Any:
        """1 or 0 for a float, or for each of an array. NaN stays."""
        is_known = values == values
        if isinstance(values, float):
            return float(_TESTS[self.relation](values, self.value)) if is_known else values
        found = 1.0 * _TESTS[self.relation](values, self.value)
        found[~is_known] = math.nan
        return found


class Requirement(NamedTuple):
    """The limit is `level`, plus `factor` times the output's expected value at the baseline."""

    text: str  # as the user wrote it; all elements of an array have the same
    name: str
    sign: float  # 1 for "<=", -1 for ">="
    level: float
    factor: float = 0.0
    event: Event | None = None  # whose chance `name` is

    @property
    def source(self) -> str:
        """The output that the simulator returns for it."""
        return self.event.output if self.event else self.name

    def excess(self, value: float) -> float:
        """How far `value` lies beyond the limit; at most 0 if it meets it."""
        return self.sign * (value - self.level)

    def is_like(self, other: "Requirement") -> bool:
        """Whether both limit the same thing, from the same side."""
        names = {"".join(each.name.split()) for each in (self, other)}
        return len(names) == 1 and self.sign == other.sign

    def beside(self, baseline: float) -> "Requirement":
        """With a plain limit, where the baseline has this value."""
        return (
            self._replace(level=self.level + self.factor * baseline, factor=0.0)
            if self.factor
            else self
        )


def read_requirements(require: Any) -> tuple[Requirement, ...]:
    texts = [] if require is None else [require] if isinstance(require, str) else require
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise TypeError(
            f"require must be a text such as 'wait <= 0.6', or a list of them, not {brief(require)}"
        )
    return _consistent(_read(str(text)) for text in dict.fromkeys(texts))


def resolved(stated: Iterable[Requirement], outputs: Collection[str]) -> tuple[Requirement, ...]:
    """One for each single output. One that is named just as the text has it comes first."""
    found: list[Requirement] = []
    arrays = arrays_in(outputs)
    for each in stated:
        try:
            found += (
                [each] if each.name in outputs else _elements(_as_chance(each), outputs, arrays)
            )
        except ValueError as error:
            raise _unreadable(each.text, str(error)) from None
        if len(found) > 10 * MAX_OUTPUTS:
            raise ValueError(f"require makes more than {10 * MAX_OUTPUTS:,} limits")
    return _consistent(found)


def source_of(name: str) -> str:
    """The output that the left side of a requirement is about: `wait` for `p95(wait)`."""
    if percentile := _PERCENTILE.fullmatch(name):
        return percentile[2].strip()
    return event.output if (event := _event(name)) else name


def _read(text: str) -> Requirement:
    parts = re.split("(<=|>=|≤|≥)", text)
    if len(parts) == 5 and _event(chance := "".join(parts[:3]).strip()):
        parts = [chance, *parts[3:]]
    if len(parts) == 1 or _event(text.strip()):
        raise _unreadable(
            text,
            f"it has neither <= nor >=; {_FORM}"
            if len(parts) == 1
            else "a chance needs a limit, as in 'P(wait >= 3) <= 0.05'",
        )
    if len(parts) > 3:
        raise _unreadable(text, "it has several limits; give a list with one text for each")
    name, relation, limit = (part.strip() for part in parts)
    if not name or (_NUMBER.fullmatch(name) and not _NUMBER.fullmatch(limit)):
        raise _unreadable(text, f"the name of an output comes first; {_FORM}")
    level, factor = (float(limit), 0.0) if _NUMBER.fullmatch(limit) else (math.nan, 0.0)
    if relative := _RELATIVE.fullmatch(" ".join(limit.split())):
        level = float(f"{relative['sign'] or ''}{relative['offset'] or 0}")
        factor = float(relative["before"] or 1) * float(relative["after"] or 1)
    if not (math.isfinite(level) and math.isfinite(factor)):
        forms = ", nor of the form '1.1 * baseline + 2'" * ("baseline" in limit.lower())
        raise _unreadable(
            text, f"{brief(limit)} is no plain, finite number such as 0.95 or 1200{forms}"
        )
    return Requirement(text, name, _SIGNS[relation], level, factor)


def _event(name: str) -> Event | None:
    if name[:2] not in ("P(", "p(") or not name.endswith(")"):
        return None
    *before, value = re.split("(<=|>=|<|>)", name[2:-1].replace("≤", "<=").replace("≥", ">="))
    if len(before) != 2 or not (before[0].strip() and _NUMBER.fullmatch(value.strip())):
        return None
    return (
        Event(before[0].strip(), before[1], float(value)) if math.isfinite(float(value)) else None
    )


def _as_chance(each: Requirement) -> Requirement:
    if percentile := _PERCENTILE.fullmatch(each.name):
        percent = float(percentile[1])
        if not 0 < percent < 100:
            raise ValueError("a percentile lies above 0 and below 100")
        if each.factor:
            raise ValueError(
                "a percentile needs a plain limit; "
                "a chance can be relative, as in 'P(wait > 3) <= baseline'"
            )
        relation, share = (">", 100 - percent) if each.sign > 0 else ("<", percent)
        event = Event(percentile[2].strip(), relation, each.level)
        return Requirement(each.text, event.name, 1.0, round(share / 100, 12), event=event)
    if (chance := _event(each.name)) is None:
        return each
    if not (each.factor or 0 <= each.level <= 1):
        raise ValueError("a chance lies between 0 and 1")
    return each._replace(name=chance.name, event=chance)


def _elements(
    each: Requirement, outputs: Collection[str], arrays: Mapping[str, Mapping[Shape, str]]
) -> Iterator[Requirement]:
    name, subscript = split_subscript(each.source)
    if each.source in outputs or name not in arrays:
        yield each
        return
    ranges = ranges_of(name, shape_of(arrays[name]), subscript)
    labels = [
        label
        for index, label in sorted(arrays[name].items())
        if all(
            i == r if isinstance(r, int) else i in r for i, r in zip(index, ranges, strict=False)
        )
    ]
    for label in labels or [each.source]:
        event = each.event and each.event._replace(output=label)
        yield each._replace(name=event.name if event else label, event=event)


def _consistent(requirements: Iterable[Requirement]) -> tuple[Requirement, ...]:
    found = tuple(requirements)
    by_level = sorted(found, key=lambda each: -each.level)
    lowest = {(each.name, each.factor): each for each in by_level if each.sign > 0}
    for least in by_level:
        most = lowest.get((least.name, least.factor))
        if most and least.sign < 0 and most.level < least.level:
            raise ValueError(f"nothing can meet both {most.text!r} and {least.text!r}")
    return found


def _unreadable(text: str, cause: str) -> ValueError:
    return ValueError(f"the requirement {text[:200]!r} cannot be read: {cause}")
