"""Checks of single arguments. Each error names the argument."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

LISTED = 30


def brief(value: object) -> str:
    """A repr that fits in a message."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 1000:
        return f"an integer of {value.bit_length()} bits"
    return reprlib.repr(value)


def abridged(texts: Sequence[str], most: int, separator: str = ", ") -> str:
    """The first of them, and a count of the rest."""
    more = len(texts) - most
    return separator.join([*texts[:most], *[f"and {more:,} more"] * (more > 0)])


def listed(names: Iterable[str]) -> str:
    """In quotes, as many as fit in a message."""
    return abridged([*map(brief, names)], LISTED)


def whole_number(name: str, value: Any, low: int = -(2**62), high: int = 2**62) -> int:
    """An int in low..high. A float that is whole, such as 1e4, will do."""
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, not {brief(value)}")
    given: Any = value
    if not -math.inf < given < math.inf or given != int(given):
        raise ValueError(f"{name} must be a finite whole number, not {brief(value)}")
    number = int(given)
    if number < low:
        raise ValueError(f"{name} must be at least {_limit(low)}, not {brief(value)}")
    if number > high:
        raise ValueError(f"{name} must be at most {_limit(high)}, not {brief(value)}")
    return number


def real_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite float in low..high."""
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, not {brief(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {brief(value)}")
    if not low <= number <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, not {brief(value)}")
    return number


def positive_number(name: str, value: Any) -> float:
    if (number := real_number(name, value)) <= 0:
        raise ValueError(f"{name} must be positive, not {brief(value)}")
    return number


def flag(name: str, value: object) -> bool:
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {brief(value)}")
    return bool(value)


def one_of(name: str, value: object, allowed: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {brief(value)}")


def nearest(name: str, known: Iterable[str]) -> str | None:
    """What a misspelt name may stand for."""
    import difflib

    by_lower = {other.lower(): other for other in known}
    close = difflib.get_close_matches(name.lower()[:200], by_lower, n=1)
    return by_lower[close[0]] if close else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message on a misspelt name; empty if none is near."""
    return f"; did you mean {close!r}?" if (close := nearest(name, known)) else ""


def _limit(number: int) -> str:
    return {2**62: "2**62", -(2**62): "-2**62"}.get(number, f"{number:,}")
