"""Reads a study file into the options that the flags would give."""

import argparse
import json
import os
import re
import shlex
import sys
import tomllib
from collections.abc import Mapping
from typing import Any

from gmab._base.checks import brief, nearest
from gmab._base.numerals import NUMBER
from gmab._base.tables.decoding import decode
from gmab.cli._errors import UsageError, doubt
from gmab.cli._study import flags
from gmab.cli._study.flags import COMMANDS
from gmab.cli._study.params import Param

MAX_BYTES = 10_000_000

_SYNONYMS = {"variables": "param", "bounds": "param", "parameters": "param", "program": "command"}
# Keys that are always taken for a variable or an output, below those tables.
_USUAL_NAMES = ("at", "confidence", "limit", "scenario", "scenarios", "tolerance")


class _Float(str):
    """As it was typed: 1.000 may be a thousand, and an option 0.10 is passed on with its zero."""


def read_file(path: str, command: str, actions: Mapping[str, argparse.Action]) -> dict[str, Any]:
    """The keys of the table that is named after the `command` override those above all tables."""
    try:
        entries, folder = _load(path), os.path.dirname(path)
        tables = {name: _table(name, entries.pop(name, {}), actions, folder) for name in COMMANDS}
        shared = _options(entries, actions, folder)
    except ValueError as error:
        raise UsageError(f"{path}: {error}") from None
    if unused := [name for name in shared if not flags.takes(command, name)]:
        doubt(f"gmab {command} does not use {', '.join(unused).replace('_', '-')} from {path}")
    return {name: value for name, value in shared.items() if name not in unused} | tables[command]


def _table(
    command: str, entries: Any, actions: Mapping[str, argparse.Action], folder: str
) -> dict[str, Any]:
    if not isinstance(entries, dict):
        raise ValueError(f"{command} must be a table, [{command}], with keys for that command")
    options = _options(entries, actions, folder)
    for name in options:
        if not flags.takes(command, name):
            raise ValueError(
                f"{name.replace('_', '-')} stands below [{command}], but gmab {command} does not "
                "take it; keys for all commands go above the first [table]"
            )
    return options


def _options(
    entries: dict[str, Any], actions: Mapping[str, argparse.Action], folder: str
) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, value in entries.items():
        name = key.replace("-", "_")
        if name != "command" and name not in actions:
            raise ValueError(_unknown(key, ["command", *actions, *COMMANDS]))
        if name in options:
            raise ValueError(f"{key} is given twice")
        options[name] = _option(name, value, actions, folder)
    return options


def _load(path: str) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(error.strerror) from None
    if len(data) > MAX_BYTES:
        raise ValueError(f"it has more than the limit of {MAX_BYTES:,} bytes")
    try:
        text = decode(data)
    except ValueError:
        raise ValueError("it is not a text file") from None
    try:
        return tomllib.loads(text, parse_float=lambda text: _Float(text.replace("_", "")))
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip(" \t")[:200] if found else ""
        raise ValueError(f"{error}\n  {line}{_syntax_hint(line)}".rstrip()) from None


def _syntax_hint(line: str) -> str:
    value = line.partition("=")[2].strip()
    if hidden := [c for c in line if not c.isprintable() and c != "\t"]:
        return f"\n  It holds the invisible character U+{ord(hidden[0]):04X}; type the line again."
    if "\\" in value:
        return "\n  Put text with a backslash in 'single quotes'."
    if value and value[0] not in "'\"[{":
        return '\n  Text needs straight quotes, as in "1:100". Others are: 1000, 0.5, true, false.'
    return ""


def _unknown(key: str, known: list[str]) -> str:
    close = nearest(key.replace("-", "_"), [*known, *_SYNONYMS])
    if close is None:
        return f"unknown key {key!r}; the keys are {', '.join(known).replace('_', '-')}"
    return f"unknown key {key!r}; did you mean {_SYNONYMS.get(close, close).replace('_', '-')!r}?"


def _option(name: str, value: Any, actions: Mapping[str, argparse.Action], folder: str) -> Any:
    if name == "command":
        return _command(value)
    if name in ("param", "output") and isinstance(value, dict):
        return [_entry(name, key, item, actions) for key, item in _flat(value).items()]
    if name == "scenario" and isinstance(value, dict):
        return [(key, _solution(f"scenario.{key}", item)) for key, item in value.items()]
    if name in flags.REPEATED:
        items = value if isinstance(value, list) else [value]
        return [_single(actions[name], item, folder) for item in items]
    return _single(actions[name], value, folder)


def _command(value: Any) -> list[str]:
    if isinstance(value, list):
        command = [_text("an argument of command", item) for item in value]
        _check_no_escape("command", "".join(command[:1]))
        return command
    words = shlex.shlex(_text("command", value), posix=True)
    words.whitespace_split, words.commenters = True, ""
    if sys.platform == "win32":
        words.escape = ""  # a backslash is part of a path
    try:
        command = [word for word in words if word != "\n"]  # which a backslash continued
    except ValueError as error:
        raise ValueError(f"command: {str(error).lower()}") from None
    if operators := {"<", ">", ">>", "2>", "2>&1", "|", "&&", "||", ";"}.intersection(command):
        raise ValueError(
            f"command has {min(operators)}, but no shell runs it; "
            'write ["sh", "-c", "..."] for one, or a list to pass it on'
        )
    return command


def _entry(table: str, key: str, value: Any, actions: Mapping[str, argparse.Action]) -> Param:
    # In TOML, all that follows [param] belongs to it. But a variable may be called `workers`.
    has_several = isinstance(value, list) and table == "param" and not _is_flag(key, value)
    fits = isinstance(value, str) and re.search("[(]" if table == "output" else "[:,]", value)
    is_key = key.replace("-", "_") in actions and key not in _USUAL_NAMES
    if key == "command" or (is_key and not (fits or has_several)):
        raise ValueError(f"{key} stands below [{table}]; move it above the first [table]")
    if table == "output" or not isinstance(value, list):
        return key, _text(f"{table}.{key}", value)
    options = [_text(f"an option of {key}", item) for item in value]
    if len(value) == 2 and all(type(item) in (int, _Float) for item in value):
        low, high = options
        raise ValueError(
            f'{key} = [{low}, {high}] can be read in two ways: write "{low}:{high}" for a range, '
            f'or ["{low}", "{high}"] for two options'
        )
    return key, options


def _is_flag(key: str, items: list[Any]) -> bool:
    """Of a list below [param]. A variable may well be called `when` or `ordered`."""
    if key == "when":
        return any(re.search(":.*=", str(item)) for item in items)
    return key in flags.REPEATED and key != "ordered"


def _single(action: argparse.Action, value: Any, folder: str) -> Any:
    key = action.dest.replace("_", "-")
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise ValueError(f"{key} must be true or false, without quotes, not {brief(value)}")
        return value
    if key in ("baseline", "x0", "at") and isinstance(value, dict):
        return _solution(key, value)
    if isinstance(value, bool):
        raise ValueError(f"{key} cannot be {_text(key, value)}")
    text = _text(key, value)
    if action.choices and text not in action.choices:
        raise ValueError(f"{key} must be one of {', '.join(action.choices)}, not {text!r}")
    is_path = action.dest in flags.PATHS or (key == "at" and "=" not in text)
    if is_path or key == "read":
        _check_no_escape(key, text)
    if is_path:
        return os.path.join(folder, os.path.expanduser(text)) if text else text
    try:
        return action.type(text) if callable(action.type) else text
    except argparse.ArgumentTypeError as error:
        raise ValueError(f"{key}: {error}") from None
    except ValueError:
        advice = "" if NUMBER.fullmatch(text) else ", in digits"
        raise ValueError(f"{key} must be a whole number{advice}, not {text!r}") from None


def _check_no_escape(key: str, path: str) -> None:
    """In double quotes, the backslash of a Windows path makes a control character."""
    if found := re.search(r"[\b\t\n\f\r]", path):
        escape = json.dumps(found[0])[1:-1]  # which TOML spells alike
        raise ValueError(
            f"{key} has {escape}, which in double quotes is a control character; put a path with "
            "a backslash in 'single quotes'"
        )


def _solution(what: str, value: Any) -> str | dict[str, Any]:
    if not isinstance(value, dict):
        return _text(what, value)
    return {name: _nest(f"{what}.{name}", item) for name, item in _flat(value).items()}


def _flat(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """A name may hold a dot, at which TOML opens a table."""
    flat = {}
    for key, value in table.items():
        if not isinstance(value, dict):
            flat[prefix + key] = value
        elif value.keys() & {"low", "high", "min", "max"} or not value:
            raise ValueError(
                f'write {prefix}{key} = "LOW:HIGH", or put a name with a dot in quotes'
            )
        else:
            flat |= _flat(value, f"{prefix}{key}.")
    return flat


def _nest(what: str, value: Any) -> Any:
    """Texts, in lists for an array."""
    return [_nest(what, item) for item in value] if isinstance(value, list) else _text(what, value)


def _text(what: str, value: Any) -> str:
    if not isinstance(value, str | int):
        kinds: dict[type, str] = {list: "a list", dict: "a table"}
        kind = kinds.get(type(value), "a date or time without quotes")
        raise ValueError(f"{what} must be one text or number, not {kind}")
    if isinstance(value, str) and "\0" in value:
        raise ValueError(f"{what} holds a NUL character")
    return str(value).lower() if isinstance(value, bool) else str(value)
