"""Lays the flags that were given over the study file."""

import argparse
import os
from collections.abc import Callable
from typing import Any

from gmab._base.elements import split_subscript
from gmab.cli._errors import UsageError
from gmab.cli._study.file import read_file
from gmab.cli._study.flags import add_flags
from gmab.cli._study.params import split_param


def gather(parsed: argparse.Namespace) -> argparse.Namespace:
    """`param` and `output` become lists of pairs. `home` is where the command is meant to run."""
    options = vars(parsed) | {"home": os.curdir}
    given = options if parsed.study is None else _given(parsed.arguments)
    study = {} if parsed.study is None else _study(parsed.study)
    if "command" in study and not parsed.command:
        options["home"] = os.path.dirname(parsed.study) or os.curdir
    options |= study | given | {"command": parsed.command or study.get("command", [])}
    for key, split in (("param", split_param), ("output", _split_output)):
        entries = [
            [split(entry) if isinstance(entry, str) else entry for entry in layer.get(key) or ()]
            for layer in (study, given)
        ]
        options[key] = _overridden(entries[0], entries[1], _stem if key == "param" else str)
    if not options["param"]:
        raise UsageError(
            "a variable is required: --param NAME=VALUES, or [param] in a study file, "
            "which `gmab init` writes"
        )
    return argparse.Namespace(**options)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    add_flags(parser)
    return parser


def _given(arguments: list[str]) -> dict[str, Any]:
    """argparse fills in no default where there is a value already."""
    parser = _parser()
    blank = argparse.Namespace(**{action.dest: None for action in parser._actions})
    parsed = vars(parser.parse_args(arguments, blank))
    return {name: value for name, value in parsed.items() if value is not None}


def _study(path: str) -> dict[str, Any]:
    if ".toml" not in path.lower():
        raise UsageError(
            f"{path!r} is no study file, whose name ends in .toml; "
            "the program and its arguments follow --, and a value with spaces needs quotes"
        )
    return read_file(path, {a.dest: a for a in _parser()._actions if a.dest != "study"})


def _split_output(text: str) -> tuple[str, str]:
    name, found, pattern = text.partition("=")
    if not found or not name.strip():
        raise UsageError(f"--output {text}: write NAME=PATTERN, as in 'cost=Total: (\\S+)'")
    return name.strip(), pattern


def _stem(name: str) -> str:
    """A flag may give an array another shape."""
    return split_subscript(name)[0]


def _overridden(
    old: list[tuple[str, Any]], new: list[tuple[str, Any]], stem: Callable[[str], str]
) -> list[tuple[str, Any]]:
    """Each entry keeps its place, because a checkpoint knows the order of the variables."""
    merged, rest = [], list(new)
    for name, value in old:
        match = next((entry for entry in rest if stem(entry[0]) == stem(name)), None)
        merged.append(match or (name, value))
        if match:
            rest.remove(match)
    return merged + rest
