"""Reads `bounds`, in any of its forms, into variables."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gmab._base.checks import brief, whole_number
from gmab._base.limits import MAX_VARIABLES
from gmab._base.tables.header import folded
from gmab._base.warn import warn_at_caller
from gmab._space.labels import are_names, is_sequence, is_table, labelled
from gmab._space.variables import Int, Variable, is_plain

_ENDS = [  # what the two ends of a range are called, folded
    ("low", "high"),
    ("lo", "hi"),
    ("lower", "upper"),
    ("lowerbound", "upperbound"),
    ("lb", "ub"),
    ("min", "max"),
    ("minimum", "maximum"),
    ("from", "to"),
]
FEW_STEPS = 10  # so few integers between two floats are hardly what was meant


class Bounds(NamedTuple):
    variables: tuple[Variable, ...]
    labels: tuple[str, ...] | None  # by which other input is matched
    is_named: bool  # the simulator takes the labels as keywords


def read_bounds(bounds: Any) -> Bounds:
    """Bounds that are a sequence give an unnamed space, even if they carry labels."""
    given, labels, is_named = _entries(bounds)
    entries = list(islice(given, MAX_VARIABLES + 1))
    if not entries:
        raise ValueError("bounds is empty: give a (low, high) pair for each variable")
    if len(entries) > MAX_VARIABLES:
        raise ValueError(f"bounds has more than the limit of {MAX_VARIABLES:,} variables")
    for name in labels or ():
        if is_named and not isinstance(name, str):
            raise TypeError(f"the names in bounds must be strings, not {brief(name)}")
    if labels and not (are_names(labels) and len(set(labels)) == len(entries)):
        labels = None
    titles = [repr(labels[i]) if labels and is_named else f"x[{i}]" for i in range(len(entries))]
    variables = tuple(
        _variable(f"bounds of {title}", _low_first(entry), is_named)
        for title, entry in zip(titles, entries, strict=True)
    )
    suspects = [
        (title, _low_first(entry))
        for title, entry in zip(titles, entries, strict=True)
        if _looks_continuous(entry)
    ]
    _warn_of_floats(suspects, is_named)
    return Bounds(variables, tuple(labels) if labels else None, is_named)


def _entries(bounds: Any) -> tuple[Iterable[Any], Sequence[Any] | None, bool]:
    """One entry for each variable, their labels, and whether the space is named."""
    if not isinstance(bounds, Mapping) and hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        low, high, labels = aligned(bounds.lb, bounds.ub, "bounds")
        return zip(*np.broadcast_arrays(np.ravel(low), np.ravel(high)), strict=True), labels, False
    if is_table(bounds):
        return *_table_entries(bounds), False
    if not isinstance(bounds, Variable) and (found := labelled(bounds)):
        return found.values, found.names, not found.has_order
    if not is_sequence(bounds):
        raise TypeError(
            f"bounds must be a list of (low, high) pairs or a dict, not {brief(bounds)}"
        )
    return np.asarray(bounds) if hasattr(bounds, "__array__") else bounds, None, False


def aligned(lower: Any, upper: Any, what: str) -> tuple[Any, Any, Sequence[str] | None]:
    """The two sides of some limits in one order, and the names that they carry."""
    low, high = labelled(lower), labelled(upper)
    if low is None:
        return (lower, upper, None) if high is None else (lower, high.values, high.names)
    if high is not None:
        upper = high.in_order_of(low.names, f"ub of {what}", "lb")
    return low.values, upper, low.names


def _table_entries(table: Any) -> tuple[Iterable[Any], Sequence[Any]]:
    """A variable is a row, unless the rows are called after the two ends."""
    values, rows, columns = np.asarray(table), list(getattr(table, "index", ())), [*table.columns]
    if _order_of_ends(rows):
        values, rows, columns = values.T, columns, rows
    if order := _order_of_ends(columns):
        return values[:, order], rows
    if values.shape == (2, 2) and are_names(columns) and not are_names(rows):
        warn_at_caller(
            f"each row of bounds is read as a variable, and the columns {brief(columns)} as its "
            "low and high; if the columns are the variables, pass bounds.to_dict('list')"
        )
    return values, rows


def _order_of_ends(labels: Sequence[Any]) -> list[int] | None:
    """The places of low and high, if these two labels say so."""
    words = tuple(map(folded, labels[:3]))
    return [0, 1] if words in _ENDS else [1, 0] if words[::-1] in _ENDS else None


def _low_first(entry: Any) -> Any:
    found = None if isinstance(entry, Variable) else labelled(entry)
    if found is not None and (order := _order_of_ends(found.names)):
        return [found.values[place] for place in order]
    return entry


def _variable(where: str, entry: Any, is_named: bool) -> Variable:
    if isinstance(entry, Variable):
        if not is_named and (entry.shape or entry.when or not is_plain(entry)):
            raise TypeError(f"{where}: {entry} needs a name, so make bounds a dict")
        return entry
    pair = list(islice(entry, 3)) if is_sequence(entry) else []
    if len(pair) != 2 or isinstance(entry, range):
        hint = (
            "for a list of options, use gmab.Choice"
            if is_named
            else "for one variable, write [(low, high)]"
        )
        raise ValueError(f"{where} must be a (low, high) pair, not {brief(entry)}; {hint}")
    try:
        return Int(
            whole_number("the lower bound", pair[0]), whole_number("the upper bound", pair[1])
        )
    except (TypeError, ValueError) as error:
        fractional = any(isinstance(x, float) and abs(x) < 2**53 and x % 1 for x in pair)
        hint = "; for a grid of fractions, use gmab.Float" if fractional else ""
        hint += "; for an array, use gmab.Int" * any(map(is_sequence, pair))
        raise type(error)(f"{where}: {error}{hint}") from None


def _looks_continuous(entry: Any) -> bool:
    """NumPy's floats say nothing, as an array has one type for all; nor does 1e4."""
    if not isinstance(entry, list | tuple | Mapping):
        return False
    low, high = _low_first(entry)
    has_float = any(type(end) is float and abs(end) < 100 for end in (low, high))
    return has_float and 0 < int(high) - int(low) <= FEW_STEPS


def _warn_of_floats(suspects: list[tuple[str, Any]], is_named: bool) -> None:
    if not suspects:
        return
    (title, (low, high)), more = suspects[0], len(suspects) - 1
    warn_at_caller(
        f"the bounds ({low}, {high}) of {title} mean only the {int(high) - int(low) + 1} integers "
        f"from {int(low)} to {int(high)}{f' (likewise for {more:,} more)' if more else ''}; "
        f"write gmab.Float({low}, {high}){'' if is_named else ' in a dict of bounds'} for the "
        f"values in between, or ({int(low)}, {int(high)}) for the integers"
    )
