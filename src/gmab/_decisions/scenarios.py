"""Reads `scenarios`, in any of its forms, into solutions of a space that holds them all."""

import inspect
import math
import os
from collections import Counter
from collections.abc import Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gmab._base.checks import brief, listed, whole_number
from gmab._base.elements import element_names, shapes_in
from gmab._base.limits import MAX_SCENARIOS
from gmab._base.tables.scenarios import NAME_TITLES, name_column, read_scenarios
from gmab._space.labels import is_sequence, is_table, labelled, rows_of
from gmab._space.variables import Choice

_FORMS = "a dict from names to keyword dicts, a list of those, a DataFrame, or the name of a file"


class Scenarios(NamedTuple):
    names: list[Any]
    bounds: Any
    solutions: list[list[int]]


def scenarios_of(given: Any, fun: Any) -> Scenarios:
    defaults = _defaults(fun)
    pairs = _pairs(given, list(defaults))
    if not pairs:
        raise ValueError("there are no scenarios to compare")
    if len(pairs) > MAX_SCENARIOS:
        raise ValueError(
            f"there are more than the limit of {MAX_SCENARIOS:,} scenarios; search with minimize"
        )
    names = [name.item() if isinstance(name, np.generic) else name for name, _ in pairs]
    for spelt in (names, [*map(str, names)]):
        name, count = Counter(spelt).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{count} scenarios have the name {brief(name)}; give each its own")
    if all(is_sequence(each) and labelled(each) is None for _, each in pairs):
        return _of_integers(names, [list(each) for _, each in pairs])
    return _of_keywords(names, [_keywords(*pair) for pair in pairs], defaults)


def _defaults(fun: Any) -> dict[str, Any]:
    """Of the parameters that a scenario may set; `Parameter.empty` where there is none."""
    try:
        parameters = inspect.signature(fun).parameters.values()
    except (TypeError, ValueError):  # it is no function, or does not tell
        return {}
    return {
        each.name: each.default
        for each in parameters
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        and each.name not in ("rng", "seed", "seeds")
    }


def _pairs(given: Any, keywords: list[str]) -> list[tuple[Any, Any]]:
    if isinstance(given, str | bytes | os.PathLike):
        return read_scenarios(os.fsdecode(given), keywords)
    if isinstance(given, Mapping):
        return list(given.items())
    if is_table(given):
        return _of_frame(given, keywords)
    if not is_sequence(given):
        raise TypeError(f"scenarios must be {_FORMS}, not {brief(given)}")
    items = list(islice(given, MAX_SCENARIOS + 1))
    if all(type(item) is tuple and len(item) == 2 and labelled(item[1]) for item in items):
        return items
    return list(enumerate(items))


def _of_frame(frame: Any, keywords: list[str]) -> list[tuple[Any, Any]]:
    """The names are in a column, or else the index. A missing value gives no setting."""
    titles = [*map(str, frame.columns)]
    named = name_column(titles, [title for title in NAME_TITLES if title not in keywords])
    index = getattr(frame, "index", range(len(frame)))
    pairs: list[tuple[Any, Any]] = []
    for label, row in islice(zip(index, rows_of(frame), strict=True), MAX_SCENARIOS + 1):
        if (found := labelled(row)) is None:
            pairs.append((label, row))
            continue
        if len(set(titles)) < len(titles):
            raise ValueError(f"scenarios has a column twice among {listed(titles)}")
        cells = dict(zip(titles, found.values, strict=True))
        name = label if named is None else cells.pop(titles[named])
        pairs.append((name, {key: cell for key, cell in cells.items() if not _is_missing(cell)}))
    return pairs


def _is_missing(cell: Any) -> bool:
    return type(cell).__name__ == "NAType" or (isinstance(cell, float) and math.isnan(cell))


def _keywords(name: Any, scenario: Any) -> dict[str, Any]:
    found = labelled(scenario)
    if found is None or not all(isinstance(key, str) for key in found.names):
        raise TypeError(
            f"the scenario {brief(name)} must map keywords to values, not be {brief(scenario)}"
        )
    return dict(zip(found.names, found.values, strict=True))


def _of_keywords(
    names: list[Any], scenarios: list[dict[str, Any]], defaults: dict[str, Any]
) -> Scenarios:
    """Each keyword becomes a `Choice` among its values."""
    bounds, columns = {}, []
    for keyword, shape in shapes_in(key for each in scenarios for key in each).items():
        table = [_values(e, names, scenarios, defaults) for e in element_names(keyword, shape)]
        options = {_identity(value): value for values in table for value in values}
        codes = {key: code for code, key in enumerate(options)}
        bounds[keyword] = Choice(list(options.values()), shape=shape or None)
        columns += [[codes[_identity(value)] for value in values] for values in table]
    if not bounds:
        raise ValueError("the scenarios set nothing; give each one's keywords and values")
    return Scenarios(names, bounds, [list(row) for row in zip(*columns, strict=True)])


def _values(
    keyword: str, names: list[Any], scenarios: list[dict[str, Any]], defaults: dict[str, Any]
) -> list[Any]:
    default = defaults.get(keyword, inspect.Parameter.empty)
    for name, scenario in zip(names, scenarios, strict=True):
        if default is inspect.Parameter.empty and keyword not in scenario:
            raise ValueError(
                f"the scenario {brief(name)} has no value for {keyword!r}, which others have"
            )
    return [scenario.get(keyword, default) for scenario in scenarios]


def _identity(value: Any) -> object:
    """1, 1.0 and True are three values. Whatever is not plain is the same only as itself."""
    is_plain = value is None or isinstance(value, str | int | float | np.number | np.bool_)
    return (type(value), str(value)) if is_plain else id(value)


def _of_integers(names: list[Any], rows: list[list[Any]]) -> Scenarios:
    """For a simulator that takes `x`."""
    solutions = [
        [whole_number(f"each value of the scenario {brief(name)}", value) for value in row]
        for name, row in zip(names, rows, strict=True)
    ]
    if len(lengths := sorted(set(map(len, solutions)))) > 1:
        raise ValueError(f"the scenarios have {lengths[0]} to {lengths[-1]} values; give as many")
    bounds = [(min(column), max(column)) for column in zip(*solutions, strict=True)]
    return Scenarios(names, bounds, solutions)
