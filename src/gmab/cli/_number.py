"""Reads a number as C, Fortran, Java, .NET, R or a European locale writes it."""

import math
import re

DECIMAL_MARKS = {"point": ".", "comma": ","}

_INFINITY = re.compile(r"inf|infinity|∞|1\.#inf0*")
_NAN = re.compile(r"[qs]?nan(\(\w*\))?|na|1\.#(ind|qnan|snan)0*")
# Not the plain space, which is as likely to stand between two numbers.
_GROUP_MARKS = "'\u2019\u00a0\u2009\u202f"
# Fortran drops the letter to make room for an exponent of three digits.
_PARTS = re.compile(
    rf"([0-9.,{_GROUP_MARKS}]+)(?:[edq]([+-]?[0-9]+)|(?<=[.,0-9][0-9])([+-][1-9][0-9][0-9]))?"
)


def read_number(line: str, decimal: str | None = None) -> float:
    """The number that is all of `line`. `decimal` is a key of `DECIMAL_MARKS`, if it is known.

    A ValueError completes the sentence "The line ...".
    """
    text = line.strip().lower().replace("\u2212", "-").removeprefix("[1] ")  # R's print
    text = re.sub(r'^"(.*)"$', r"\1", text.rstrip(",;"))  # a CSV row of one cell
    sign = -1 if text.startswith("-") else 1
    text = text[1:] if text.startswith(("+", "-")) else text
    if _INFINITY.fullmatch(text):
        return sign * math.inf
    if _NAN.fullmatch(text):
        return math.nan
    parts = _PARTS.fullmatch(text)
    if parts is None or (parts[3] and parts[1].isdigit()):
        raise ValueError("is not a number; print the value last, on a line of its own")
    digits, exponent = parts[1], parts[2] or parts[3]
    by_mark = {name: _plain(digits, mark, not exponent) for name, mark in DECIMAL_MARKS.items()}
    point, comma = by_mark.values()
    if decimal is None and point and comma and "," in digits:
        raise ValueError(f"could mean {point} or {comma}; give --decimal point or --decimal comma")
    plain = by_mark[decimal] if decimal else point or comma
    if plain is None:
        raise ValueError(f"is not a number{f' with a decimal {decimal}' if decimal else ''}")
    value = float(f"{plain}e{exponent or 0}")
    if math.isinf(value):
        raise ValueError("is too large for a floating-point number")
    return sign * value


def _plain(digits: str, mark: str, may_be_grouped: bool) -> str | None:
    """`digits` as Python writes them; None if `mark` cannot be their decimal mark."""
    whole, found, fraction = digits.partition(mark)
    grouped = re.fullmatch(r"[1-9][0-9]{0,2}([^0-9])[0-9]{3}(\1[0-9]{3})*", whole)
    if grouped and may_be_grouped:
        whole = whole.replace(grouped[1], "")
    if not (whole + fraction).isdigit():
        return None
    return f"{whole}.{fraction}" if found else whole
