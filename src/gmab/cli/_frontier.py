"""`gmab frontier`: what each level of a limit costs."""

import argparse

import gmab
from gmab.cli._errors import doubt
from gmab.cli._simulation import crew_for, prepare_search, simulate
from gmab.cli._study.flags import add_flags
from gmab.cli._study.names import requirements_in
from gmab.cli._study.options import gather, insist
from gmab.cli._study.structure import read_space

NAME = "frontier"
SUMMARY = "find what each level of a limit costs"

DESCRIPTION = """\
Find the best settings of a program at several levels of one limit, in a single search.
The program and its variables are given as for `gmab run`.

  gmab frontier study.toml --limit "wait <= 1" --limit "wait <= 2" --budget 800"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gmab frontier [STUDY.toml] --limit LEVEL ... [options] [-- PROGRAM ...]"
    parser.description = DESCRIPTION
    add_flags(parser, NAME)


def execute(parsed: argparse.Namespace) -> None:
    options = gather(parsed, NAME)
    insist(options, limit='"wait <= 1" --limit "wait <= 2"', budget="800")
    space, others = read_space(options), _others(options.require, options.limit)
    options.require = [*others, *options.limit]  # for the program to give all their outputs
    with crew_for(options, space) as crew:
        settings = prepare_search(crew, space, options)
        if options.check:
            return
        texts = settings["require"]
        settings |= {"require": texts[: len(others)], "limits": texts[len(others) :]}
        settings |= {"objective": options.objective, "maximize": options.maximize}
        simulate(gmab.frontier, crew, space, settings, options)


def _others(require: list[str] | None, limits: list[str]) -> list[str]:
    """A study's own limit on that output would hold every level down."""
    required, levels = requirements_in(require), requirements_in(limits)
    replaced = [each.text for each in required if any(map(each.is_like, levels))]
    for text in replaced:
        doubt(f"the levels take the place of the requirement {text!r}")
    return [each.text for each in required if each.text not in replaced]
