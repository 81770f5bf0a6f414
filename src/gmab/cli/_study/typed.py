"""Numbers as users type them: with a decimal point, and without thousands separators."""

import re
from fractions import Fraction

from gmab._base.numerals import MOST_DIGITS, NUMBER
from gmab.cli._errors import doubt

_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' \u00a0\u202f])[0-9]{3}(\1[0-9]{3})*")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+([eE][+-]?[0-9]{1,3})?")


def exact(text: str) -> Fraction:
    """So that 0.1 divides 0.3. The ValueError spells what may have been meant."""
    if not NUMBER.fullmatch(text) or len(text) > MOST_DIGITS:
        raise ValueError(no_number(text))
    return Fraction(text)


def no_number(text: str) -> str:
    advice = f"; write {' or '.join(spellings(text))}" if spellings(text) else ""
    return f"{text!r} is not a number{advice}"


def spellings(text: str) -> list[str]:
    """What a number with separators can mean, as we would have it written."""
    found = [text] if NUMBER.fullmatch(text) else []
    if _DECIMAL_COMMA.fullmatch(text):
        found.append(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        # Without its last zeros, 1.500 is not taken for 1500.
        found = [re.sub(r"(?<=[0-9])00?$", "", number) for number in found]
        found.append(text.replace(grouped[1], ""))
    return found


def may_be_thousands(text: str) -> bool:
    """1.000 and 2.500 are how much of Europe writes thousands; 1.645 is left alone."""
    return text.endswith("0") and bool(NUMBER.fullmatch(text) and _GROUPED.fullmatch(text))


def doubt_thousands(text: str, place: str = "") -> None:
    if may_be_thousands(text):
        small, large = spellings(text)
        doubt(f"{place}{text} is read as {small}; write {small} for that, or else {large}")
