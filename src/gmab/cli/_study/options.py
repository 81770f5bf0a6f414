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


def gather(parsed: argparse.Namespace, name: str) -> argparse.Namespace:
    """For the command of this name. An option that it does not take is None.

    `param` and `output` become lists of pairs. `home` is where the program is meant to run.
    """
    options = _blank() | vars(parsed) | {"home": os.curdir}
    given = options if parsed.study is None else _given(parsed.arguments)
    study = {} if parsed.study is None else _study(parsed.study, name)
    if "command" in study and not parsed.command:
        options["home"] = os.path.dirname(parsed.study) or os.curdir
    options |= study | given | {"command": parsed.command or study.get("command", [])}
    for key, split in (("param", split_param), ("output", _split_output)):
        entries = [
            [split(entry) if isinstance(entry, str) else entry for entry in layer.get(key) or ()]
            for layer in (study, given)
        ]
        options[key] = _overridden(entries[0], entries[1], _stem if key == "param" else str)
    program = ["--", *parsed.command] if parsed.command else []
    options["invocation"] = ("gmab", name, *parsed.arguments, *program)
    checkpoint = options["checkpoint"]
    if checkpoint is not None and not os.path.basename(checkpoint):
        raise UsageError(f"--checkpoint needs the name of a file, not {checkpoint!r}")
    return argparse.Namespace(**options)


def insist(options: argparse.Namespace, **examples: str) -> None:
    """On these options, which a study file may give too."""
    for name, example in examples.items():
        if getattr(options, name) is None:
            raise UsageError(f"--{name} is required, as in --{name} {example}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    add_flags(parser, None)
    return parser


def _blank() -> dict[str, Any]:
    return {action.dest: None for action in _parser()._actions}


def _given(arguments: list[str]) -> dict[str, Any]:
    """argparse fills in no default where there is a value already."""
    parsed = vars(_parser().parse_args(arguments, argparse.Namespace(**_blank())))
    return {name: value for name, value in parsed.items() if value is not None}


def _study(path: str, name: str) -> dict[str, Any]:
    if ".toml" not in path.lower():
        raise UsageError(
            f"{path!r} is no study file, whose name ends in .toml; "
            "the program and its arguments follow --, and a value with spaces needs quotes"
        )
    return read_file(path, name, {a.dest: a for a in _parser()._actions if a.dest != "study"})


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
