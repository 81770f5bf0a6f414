"""The options of a search, which `demo` shares with the commands that run a program."""

import argparse
import contextlib
import inspect
import re
from collections.abc import Callable
from functools import cache
from typing import Any

import gmab
from gmab.cli._errors import UsageError
from gmab.cli._study import typed

# The options of the library that the commands pass on themselves, or under another name.
_SET_APART = {"bounds", "maximize", "constraints", "checkpoint", "on_error"}


def number(text: str) -> int | float:
    """An int where the text is one, so that no digit of a long seed is lost."""
    with contextlib.suppress(ValueError):
        return int(text)
    return seconds(text)


def seconds(text: str) -> float:
    typed.doubt_thousands(text.strip())
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(typed.no_number(text)) from None


def add_search_options(add: Callable[..., object]) -> None:
    add("--seed", type=int, metavar="N", help="makes the run repeatable")
    add(
        "--strategy",
        choices=["adaptive", "classic"],
        help="classic is the algorithm of Preil and Krapp's paper (default: adaptive)",
    )
    add(
        "--confirm",
        type=lambda text: text if text == "auto" else number(text),
        metavar="N",
        help="fresh replications of the answer, out of the budget (default: 5%%, at most 100)",
    )
    add("--n-best", type=number, metavar="N", help="list the N best solutions (default: 1)")


def settings_of(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `gmab.minimize`, which supplies the defaults."""
    return {
        name: value
        for name, value in vars(options).items()
        if name in _shared_names() and value is not None
    }


def try_out(bounds: Any, settings: dict[str, Any]) -> gmab.Optimizer:
    """The library checks the settings."""
    try:
        return gmab.Optimizer(bounds, **settings)
    except (TypeError, ValueError) as error:
        raise UsageError(with_flags(str(error))) from None


def with_flags(message: str) -> str:
    # An option's name, but not within quotes, and not as a plain word after an article.
    names = "|".join(_shared_names())
    message = re.sub(r"^at(?= )|(?<= of )at\b|(?<= from )at\b", "--at", message)
    return re.sub(
        rf"""(?<!\w)'[^']*'|"[^"]*"|\b(?:the|an?|its) \w+|\b({names})\b(=True)?""",
        lambda name: "--" + name[1].replace("_", "-") if name[1] else name[0],
        message,
    )


@cache
def _shared_names() -> list[str]:
    """Of the library's options that have a flag of the same name."""
    names = inspect.signature(gmab.Optimizer).parameters
    return [*(name for name in names if name not in _SET_APART), "confidence"]
