"""Reads `--scenarios` and `--scenario` into the texts that a program is given."""

import argparse
import re
from collections.abc import Mapping
from typing import Any

import gmab
from gmab._base.elements import element_names, shapes_in
from gmab._base.tables.scenarios import read_scenarios
from gmab.cli._errors import UsageError
from gmab.cli._study.params import NAME, Space, elements_of
from gmab.cli._study.solutions import texts_of
from gmab.cli._study.structure import read_space

Scenario = tuple[Any, dict[str, str]]  # its name, and a text for each variable or element


def read_all(options: argparse.Namespace) -> list[Scenario]:
    """Variables need not be declared. Those that are lend their spelling, `shape` and `when`."""
    declared = read_space(options) if options.param else {}
    elements = elements_of(declared)
    try:
        found = [] if options.scenarios is None else _in_file(options.scenarios, [*elements])
        found += [_typed(each, declared) for each in options.scenario or ()]
    except ValueError as error:
        raise UsageError(str(error)) from None
    if not found:
        raise UsageError(
            "there are no scenarios: give --scenarios FILE, or --scenario NAME:A=1,B=2"
        )
    inactive = {name: "" for name, each in declared.items() if each.when and not each.shape}
    return [(name, inactive | texts) for name, texts in found]


def space_of(scenarios: list[Scenario]) -> Space:
    """For the program, whose placeholders these are."""
    try:
        shapes = shapes_in(label for _, texts in scenarios for label in texts)
    except ValueError as error:
        raise UsageError(f"in the scenarios, {error}") from None
    if not shapes:
        raise UsageError("the scenarios set nothing; give a column for each variable")
    space = {}
    for name, shape in shapes.items():
        if not re.fullmatch(NAME, name):
            raise UsageError(
                f"the scenarios set {name!r}, which cannot be a variable: a name starts with a "
                "letter; digits, _, - and . may follow"
            )
        labels = element_names(name, shape)
        options = (texts[label] for _, texts in scenarios for label in labels if label in texts)
        space[name] = gmab.Choice(dict.fromkeys(options), shape=shape or None)
    return space


def _in_file(path: str, keywords: list[str]) -> list[Scenario]:
    return [
        (name, {keyword: str(cell) for keyword, cell in cells.items()})
        for name, cells in read_scenarios(path, keywords, truths=False)
    ]


def _typed(given: str | tuple[str, str | Mapping[str, Any]], declared: Space) -> Scenario:
    name, settings = given.partition(":")[::2] if isinstance(given, str) else given
    if not (name.strip() and settings) or (isinstance(given, str) and "=" in name):
        raise ValueError(f"--scenario {name}: write NAME:A=1,B=2")
    try:
        texts = texts_of(settings, declared)
    except ValueError as error:
        raise ValueError(f"--scenario {name}: {error}") from None
    return name.strip(), {label: text.strip() for label, text in texts.items()}
