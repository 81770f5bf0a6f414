"""Turns the options of a command into the keywords of the library."""

import argparse
import re
from typing import Any

import gmab
from gmab._base.numerals import UNSIGNED
from gmab.cli import _options
from gmab.cli._errors import UsageError
from gmab.cli._study import typed
from gmab.cli._study.params import Space
from gmab.cli._study.solutions import read_solution


def read_settings(options: argparse.Namespace, space: Space) -> dict[str, Any]:
    settings = _options.settings_of(options)
    if options.baseline is not None:
        settings["baseline"] = read_solution("--baseline", options.baseline, space)
    if options.x0 is not None:
        settings["x0"] = [read_solution("--x0", given, space) for given in options.x0]
    for text in options.require or ():
        _doubt_thousands(re.split("[=≤≥]", text)[-1], "in --require, ")
    for text in options.constraint or ():
        _doubt_thousands(text, "in --constraint, ")
    if options.constraint:
        settings["constraints"] = options.constraint
    return settings


def try_out(space: Space, settings: dict[str, Any], options: argparse.Namespace) -> gmab.Optimizer:
    """An optimizer that has accepted the settings, and that no checkpoint knows of."""
    if options.check and not settings.keys() & {"budget", "max_iter", "max_time"}:
        settings = settings | {"max_iter": 1}
    try:
        return _options.try_out(space, settings | {"maximize": options.maximize})
    except UsageError as error:
        message = re.sub(r"the constraint (?=['\"])", "--constraint ", str(error))
        message = re.sub(r"--x0\[(\d+)\]", lambda m: f"--x0 number {int(m[1]) + 1}", message)
        raise UsageError(message) from None


def _doubt_thousands(text: str, place: str) -> None:
    for number in re.findall(rf"(?<![\w.]){UNSIGNED}", text):
        typed.doubt_thousands(number, place)
