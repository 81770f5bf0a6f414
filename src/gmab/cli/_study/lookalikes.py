"""Finds the values of `--param` that are a list of texts by our rules, but look like more."""

import os
import re
from itertools import pairwise, product

from gmab._base.numerals import NUMBER
from gmab.cli._study import typed

_N = r"[+\-\u2212]?(?:[0-9]+(?:[.,' \u00a0\u202f][0-9]+)*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TO = r"[-~\u2010-\u2015\u2212\u2026\uff1a\uff5e\u301c]|--|->|\.\.[.=<]?|to|bis"
_OTHER_RANGE = re.compile(
    rf"[(\[{{]?\s*(?:from\s+)?({_N})\s*(?:{_TO})\s*({_N})"
    rf"(?:\s*(?:\.\.|\uff1a|by|step)\s*({_N}))?\s*[)\]}}]?",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"([01]?[0-9]|2[0-4])(:[0-5][0-9]){1,2}")
_WORD_OR_PATH = re.compile(r"([^\W\d]|[./\\~])[\w./\\-]*|[0-9]{4}-[0-9]{2}-[0-9]{2}")
_QUOTED = re.compile(r"['\"\u2018\u201a\u201c\u201e](.+)['\"\u2018\u2019\u201c\u201d]")
_PAIRS = (("(", ")"), ("[", "]"), ("{", "}"))
LONGEST_RANGE = 200  # characters


def check_options(name: str, text: str) -> str | None:
    """Raises if the texts cannot be meant. Returns advice if they may not be."""
    options = text.split(",")
    for_texts = f"to pass the text{'s' * (len(options) > 1)} as typed, write {name}:=..."
    if cause := _other_meaning(text, options):
        raise ValueError(f"{cause}; {for_texts}")
    advice = _possible_meaning(text, options)
    return advice and f"{advice}; {for_texts}"


def _other_meaning(text: str, options: list[str]) -> str | None:
    if len(options) == 1 and (meant := _as_range(text)):
        return f"write a range as LOW:HIGH, here {meant}"
    if len({option.count(":") for option in options}) > 1 and (meant := _with_commas(text)):
        return f"commas part options, and cannot stand in a number; for a range write {meant}"
    if _is_enclosed(text, options):
        inner = re.sub(r"^\w*[(\[{]|[)\]}]$|['\"\s]", "", text.strip())
        parts = inner.split(",")
        is_range = len(parts) == 2 and all(map(NUMBER.fullmatch, parts))
        for_range = f"{':'.join(parts)} for a range, or " * is_range
        return f"leave out the brackets or quotes: write {for_range}{inner} for the options"
    if any(option.strip() in ("..", "...", "\u2026") for option in options[1:-1]):
        return "dots are not filled in; list every option, or write a range as LOW:HIGH:STEP"
    return None


def _possible_meaning(text: str, options: list[str]) -> str | None:
    if any(option != option.strip() for option in options):
        return f"without the spaces it is {','.join(option.strip() for option in options)}"
    if meant := _as_range(text):
        return f"for a range write {meant}"
    if not all(map(_CLOCK.fullmatch, options)):
        if _are_ranges(options):
            return "ranges cannot be joined: give one range, or list its values"
        if re.search(r":0,|^0,", text) and (meant := _with_commas(text)):
            return f"for a range write {meant}"
    if "=" not in options[0] and any(re.match(r"\w+=[+-]?[0-9]", other) for other in options):
        return "each variable needs its own --param"
    if re.search(r"(?<![\w.])[1-9][0-9]{0,2},0[0-9]{2}(?![\w.])", text):
        return "write numbers without thousands separators"
    marks = r"[;|\uff0c\uff1b\u3001]|(?<=[0-9])\s(?=[0-9])"
    if len(options) == 1:
        is_path = "." in text or text.startswith("/") or os.path.exists(text)
        marks += r"|\s" if is_path else r"|[\s/]"
    if len(parts := [part.strip() for part in re.split(marks, text) if part.strip()]) > 1:
        is_range = len(parts) == 2 and all(map(NUMBER.fullmatch, parts))
        for_range = f", and for a range {':'.join(parts)}" * is_range
        several = ",".join((typed.spellings(part) or [part])[0] for part in parts)
        return f"for several options write {several}{for_range}"
    return _of_one_text(text) if len(options) == 1 else _of_several_texts(text, options)


def _of_one_text(text: str) -> str | None:
    """Whatever other notation there is, such as <100 or 10%-50%, ends here."""
    if NUMBER.fullmatch(text) or _WORD_OR_PATH.fullmatch(text):
        return None
    return "it never varies: write a range as LOW:HIGH, and options as A,B"


def _of_several_texts(text: str, options: list[str]) -> str | None:
    if all(quoted := [_QUOTED.fullmatch(option) for option in options]):
        return f"without the quotes it is {','.join(found[1] for found in quoted if found)}"
    if len(options) == 2 and options[1].lower() == "log" and ":" in options[0]:
        return f"for a range write {options[0]}:log"
    if "." in text and all(typed.may_be_thousands(o) for o in options if "." in o):
        return f"for thousands write {text.replace('.', '')}"
    # Bounds, as Python has them. Two values that lie closer, as 0,1 or 8,16, are rather meant.
    pair = re.fullmatch(r"(-?[0-9]{1,18}),([0-9]{2,18})", text)
    if pair and int(pair[2]) > 10 * int(pair[1]):
        return f"for a range write {pair[1]}:{pair[2]}"
    return None


def _as_range(text: str) -> str | None:
    """1 - 100, 1..100, 1 to 100 and their like, in our spelling."""
    found = _OTHER_RANGE.fullmatch(text.strip()) if len(text) <= LONGEST_RANGE else None
    if found is None:
        return None
    return _spelled([part.replace("\u2212", "-") for part in found.groups() if part])


def _with_commas(text: str) -> str | None:
    """A range whose numbers have decimal commas or thousands separators, in our spelling."""
    parts = [part.strip() for part in text.split(":")]
    return _spelled(parts) if 2 <= len(parts) <= 3 + ("log" in parts) else None


def _spelled(parts: list[str]) -> str | None:
    choices = [["log"] if part == "log" else typed.spellings(part) for part in parts]
    # Each number is read in the same way: the first of its readings, or the last.
    ranges = [":".join(choice[end] for choice in choices) for end in (-1, 0) if all(choices)]
    return " or ".join(dict.fromkeys(ranges)) or None


def _is_enclosed(text: str, options: list[str]) -> bool:
    """Whether a comma stands within brackets or quotes, which it does not respect."""
    paired = [pair for pair in _PAIRS if text.count(pair[0]) == text.count(pair[1])]
    for (opening, closing), option in product(paired, options):
        if option.count(opening) > option.count(closing) and len(option) > 1:
            return True
    ends = text.strip()[:1] + text.strip()[-1:]
    if ends in ("(]", "[)"):  # a half-open interval
        return len(options) == 2
    return ends in ("''", '""') and len(options) > 1 and text.count(ends[0]) == 2


def _are_ranges(options: list[str]) -> bool:
    """1:5,10:20 is; 1:2,1:3 and 16:9,4:3 are rather ratios."""
    ends = [end for option in options for end in option.split(":")]
    if len(ends) == len(options) or not all(map(NUMBER.fullmatch, ends)):
        return False
    return all(float(a) < float(b) for a, b in pairwise(ends))
