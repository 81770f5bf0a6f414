"""Gives each output in the options the name that it already has, however it is spelt there.

The checkpoint's name comes first, and then that of an `--output`.
"""

import argparse
import contextlib
from collections.abc import Collection, Sequence
from typing import cast

import gmab
from gmab._base.labels import labels_for, spellings_of
from gmab._base.requirement import Requirement, read_requirements, source_of
from gmab.cli._errors import UsageError, doubt


def saved_names(checkpoint: str | None) -> tuple[str, ...]:
    """Of its outputs, without chances. What is wrong with the file is for the run to say."""
    if checkpoint is not None:
        with contextlib.suppress(OSError, ValueError, gmab.CheckpointError):
            result = gmab.load(checkpoint)
            if result.nfev > result.n_failed:
                names = _outputs_of(result)
                return tuple(n for n in names if source_of(n) == n or source_of(n) not in names)
    return ()


def _outputs_of(result: object) -> Collection[str]:
    if isinstance(result, gmab.Comparison):
        return next(iter(result.scenarios.values()))
    if isinstance(result, gmab.Sensitivity):
        return result.outputs
    return cast(
        gmab.Result, result[0] if isinstance(result, gmab.Frontier) else result
    ).visited.outputs


def settle_names(options: argparse.Namespace, saved: Sequence[str]) -> None:
    if options.objective is None and len(options.output) == 1:  # a lone pattern
        options.objective = options.output[0][0]
    patterns = [name for name, _ in options.output]
    if options.objective is None:
        if patterns:
            names = ", ".join(patterns)
            raise UsageError(f"give --objective, to say which of {names} is optimized")
        return
    if patterns:
        for name in _needed(options):
            _rename(options, spellings_of([name], patterns))
        found = spellings_of(patterns, saved)
    else:
        found = labels_for(_needed(options), saved)
    for typed, name in _rename(options, found).items():
        doubt(f"the output {typed!r} is taken to be {name!r}, as {options.checkpoint} calls it")


def requirements_in(texts: list[str] | None) -> tuple[Requirement, ...]:
    try:
        return read_requirements(texts)
    except ValueError as error:
        raise UsageError(str(error)) from None


def _needed(options: argparse.Namespace) -> list[str]:
    required = [requirement.name for requirement in requirements_in(options.require)]
    return list(dict.fromkeys([options.objective, *required]))


def _rename(options: argparse.Namespace, found: dict[str, list[str]]) -> dict[str, str]:
    """Returns the names that have changed. One that could be several stays as it is."""
    new = {typed: name for typed, (name, *more) in found.items() if not more and name != typed}
    options.objective = new.get(options.objective, options.objective)
    options.output = [(new.get(name, name), pattern) for name, pattern in options.output]
    if options.require:
        options.require = [
            each.text.replace(each.name, new.get(each.name, each.name), 1)
            for each in read_requirements(options.require)
        ]
    return new
