"""Reads a solution, as `--baseline` and `--x0` take it: a=1,b=2."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

import gmab
from gmab._base.checks import suggestion
from gmab._base.elements import element_names
from gmab._base.grids import grid_of
from gmab.cli._errors import UsageError, doubt
from gmab.cli._study import typed
from gmab.cli._study.params import NAME, Space, Variable, elements_of


def read_solution(flag: str, given: str | Mapping[str, Any], space: Space) -> dict[str, object]:
    """By element. `given` is a mapping where a study file has a table."""
    try:
        texts, elements = texts_of(given, space), elements_of(space)
        for name in texts:
            if name not in elements:
                raise ValueError(f"{name!r} is no variable{suggestion(name, elements)}")
        if missing := [name for name in elements if name not in texts and not elements[name].when]:
            hint = "; put a comma between the variables" * any("=" in t for t in texts.values())
            raise ValueError(f"it has no value for {', '.join(missing[:20])}{hint}")
        return {n: read_value(flag, n, texts[n], elements[n]) for n in elements if n in texts}
    except ValueError as error:
        raise UsageError(f"{flag}: {error}") from None


def texts_of(given: str | Mapping[str, Any], space: Space) -> dict[str, str]:
    """By element, as they were typed."""
    texts: dict[str, str] = {}
    values: Mapping[str, Any] = _split(given) if isinstance(given, str) else given
    for name, value in values.items():
        shape = (space[name].shape if name in space else None) or ()
        labels = element_names(name, shape)
        if isinstance(value, list):
            if np.shape(items := np.array(value, object)) != shape or list in map(type, items.flat):
                wanted = f"an array of the shape {shape}" if shape else "one text or number"
                raise ValueError(f"{name} must be {wanted}, not this list")
            value = items.ravel().tolist()
        elif shape:
            value = value.strip().removeprefix("[").removesuffix("]").split(",")
            if len(value) != len(labels):
                raise ValueError(
                    f"{name} needs {len(labels):,} values between commas, not {len(value):,}"
                )
        if twice := [label for label in labels if label in texts]:
            raise ValueError(f"{twice[0]} is given twice")
        texts |= dict(zip(labels, value if shape else [value], strict=True))
    return texts


def _split(text: str) -> dict[str, str]:
    """Only at a comma before a name, so that 0,5 is refused whole."""
    texts: dict[str, str] = {}
    for pair in re.split(rf",(?=\s*{NAME}(?:\[[0-9,]+\])?\s*=)", text):
        name, found, value = pair.partition("=")
        if not found:
            raise ValueError(f"write NAME=VALUE for each variable, as in a=1,b=2, not {text!r}")
        if name.strip() in texts:
            raise ValueError(f"{name.strip()} is given twice")
        texts[name.strip()] = value
    return texts


def read_value(flag: str, name: str, text: str, variable: Variable) -> object:
    if isinstance(variable, gmab.Choice):
        return text if text in variable.options else text.strip()
    text = text.strip()
    number = typed.exact(text)
    typed.doubt_thousands(text, f"in {flag}, ")
    if isinstance(variable, gmab.Int):
        if number.denominator != 1:
            raise ValueError(f"{name} is an integer, and cannot be {text}")
        return int(number)
    value = float(text)
    if variable.low < value < variable.high:
        grid = grid_of(variable.low, variable.high, variable.n_steps, variable.log)
        if not math.isclose(point := grid.point(grid.nearest(value)), value):
            doubt(f"in {flag}, {name}={text} lies between two steps, and is taken as {point}")
            return point
    return value
