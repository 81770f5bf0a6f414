"""Reads `--ordered` and `--when`, which add to what `--param` has declared."""

import argparse
import re
from collections.abc import Iterable
from dataclasses import replace

import gmab
from gmab._base.checks import suggestion
from gmab.cli._errors import UsageError
from gmab.cli._study.params import NAME, Space, Variable, elements_of, read_params
from gmab.cli._study.solutions import read_value

_WHEN = re.compile(rf"([^:=]*):\s*({NAME}(?:\[[0-9,]+\])?)\s*=(.+)", re.DOTALL)


def read_space(options: argparse.Namespace) -> Space:
    if not options.param:
        raise UsageError(
            "a variable is required: --param NAME=VALUES, or [param] in a study file, "
            "which `gmab init` writes"
        )
    return with_structure(read_params(options.param), options.ordered or (), options.when or ())


def with_structure(space: Space, ordered: Iterable[str], whens: Iterable[str]) -> Space:
    space = dict(space)
    for name in ordered:
        variable = _variable(f"--ordered {name}", name, space)
        if not isinstance(variable, gmab.Choice):
            raise UsageError(f"--ordered {name}: a range has an order already; this is for options")
        space[name] = replace(variable, ordered=True)
    parents = elements_of(space)
    for text in whens:
        place = f"--when {text[:200]!r}"
        if not (found := _WHEN.fullmatch(text)):
            raise UsageError(f"{place}: write NAMES:OTHER=VALUES, as in s,S:policy=minmax")
        parent = _variable(place, found[2], parents)
        try:
            values = [read_value("--when", found[2], each, parent) for each in found[3].split(",")]
        except ValueError as error:
            raise UsageError(f"{place}: {error}") from None
        for name in map(str.strip, found[1].split(",")):
            when = _variable(place, name, space).when or {}
            if found[2] in when:
                raise UsageError(
                    f"{place}: {name} has a --when on {found[2]} already; list all values in one"
                )
            space[name] = replace(space[name], when=when | {found[2]: values})
    return space


def _variable(place: str, name: str, space: Space) -> Variable:
    if name not in space:
        raise UsageError(f"{place}: {name!r} is no variable{suggestion(name, space)}")
    return space[name]
