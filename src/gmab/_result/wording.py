"""Solutions and numbers as a person reads them."""

import inspect
import math
import re
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from gmab._base.aliases import IntArray
from gmab._base.limits import MAX_VARIABLES
from gmab._result.figures import Estimate

LONGEST_VALUE = 200  # characters


def solution_text(x: IntArray, params: dict[str, Any] | None, longest: int) -> str:
    """Of at most about `longest` characters, with a count of the variables that are left out."""
    if params is None:
        return f"[{joined(map(str, x.tolist()), len(x), longest - 2)}]"
    texts = (printable(f"{name}={value_text(value)}") for name, value in params.items())
    return joined(texts, len(params), longest)


def joined(texts: Iterable[str], count: int, longest: int) -> str:
    """As many of the `count` as fit. The first is cut short if it has to be."""
    shown: list[str] = []
    width = 0
    for text in texts:
        width += len(text) + 2
        if width > longest + 2 - 16 * (len(shown) + 1 < count):
            if not shown:
                shown.append(
                    f"{text[: longest - 20].rpartition(', ')[0] or text[: longest - 20]} ..."
                )
            break
        shown.append(text)
    more = count - len(shown)
    return ", ".join(shown + [f"and {more:,} more"] * (more > 0))


def estimate_text(estimate: Estimate, *, signed: bool = False) -> str:
    """The mean with its margin, or with its interval where that is lopsided."""
    mean, (low, high) = estimate.mean, estimate.interval
    if math.isnan(mean):
        return "n/a"
    margin = high / 2 - low / 2
    text = _rough(mean) if math.isnan(margin) else number_text(mean, margin)
    if signed and float(text) > 0:
        text = f"+{text}"
    if not _matters(margin, mean):
        return text
    if abs((high - mean) - margin) <= margin / 10:
        return f"{text} ± {number_text(margin, margin)}"
    return f"{text} ({number_text(low, margin)} to {number_text(high, margin)})"


def number_text(value: float, margin: float) -> str:
    """As many digits as show one of the margin, or two if it starts with 1 or 2."""
    if not _matters(margin, value):
        return f"{value:z.10g}"
    last = math.floor(math.log10(margin) - math.log10(3))  # the power of ten of the last digit
    if value and (last < -7 or max(abs(value), margin) >= 1e12):
        return f"{value:z.{max(0, math.floor(math.log10(abs(value))) - last)}e}"
    return f"{value:z.{max(0, -last)}f}" if last >= -7 else "0"


def rounded_text(value: float) -> str:
    """To three digits, for a mean whose margin is not known."""
    return number_text(value, abs(value) / 30)


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def printable(text: str) -> str:
    """Control characters could move a terminal's cursor, or turn the text around."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _rough(value: float) -> str:
    """For a figure whose noise is unknown: four digits, or all of those before the point."""
    return f"{value:z.0f}" if 1000 <= abs(value) < 1e12 else f"{value:z.4g}"


def _matters(margin: float, value: float) -> bool:
    return abs(value) * 1e-13 < margin < math.inf


def value_text(value: Any) -> str:
    """An option of a `Choice` can be any object."""
    if isinstance(value, float | np.floating):
        return str(value)  # every digit, as the simulator got it
    if isinstance(value, np.ndarray) and value.ndim and value.size <= MAX_VARIABLES:
        return f"[{', '.join(map(value_text, np.asarray(value)))}]"
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, type) or inspect.isroutine(value):
        return str(value.__name__)
    shortener = reprlib.Repr()  # it also survives a `__repr__` that raises
    shortener.maxstring = shortener.maxother = LONGEST_VALUE
    return re.sub(r"\n\s*", " ", shortener.repr(value))
