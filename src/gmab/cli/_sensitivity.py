"""`gmab sensitivity`: what one more, or one fewer, would do."""

import argparse
from collections.abc import Mapping
from typing import Any

import gmab
from gmab.cli._errors import UsageError
from gmab.cli._simulation import crew_for, prepare_experiment, simulate
from gmab.cli._study.flags import add_flags
from gmab.cli._study.options import gather, insist
from gmab.cli._study.params import Space
from gmab.cli._study.solutions import read_solution
from gmab.cli._study.structure import read_space

NAME = "sensitivity"
SUMMARY = "find what one more, or one fewer, would do"

DESCRIPTION = """\
Estimate what a step up or down in each variable does to each output of a program.
The program and its variables are given as for `gmab run`. Seeds are common by default.

  gmab sensitivity study.toml --at doctors=4,nurses=9 --budget 200
  gmab sensitivity study.toml --at run.db --budget 200"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gmab sensitivity [STUDY.toml] --at SOLUTION [options] [-- PROGRAM ...]"
    parser.description = DESCRIPTION
    add_flags(parser, NAME)


def execute(parsed: argparse.Namespace) -> None:
    options = gather(parsed, NAME)
    insist(options, at="a=1,b=2", budget="200")
    space = read_space(options)
    at = _solution(options.at, space)
    with crew_for(options, space) as crew:
        settings = prepare_experiment(crew, space, options, at)
        if not options.check:
            simulate(gmab.sensitivity, crew, space, settings | {"at": at}, options)


def _solution(given: str | Mapping[str, Any], space: Space) -> object:
    if not isinstance(given, str) or "=" in given:
        return read_solution("--at", given, space)
    try:
        result = gmab.load(given)
    except FileNotFoundError:
        raise UsageError(f"--at {given}: write A=1,B=2, or name a checkpoint that exists") from None
    if not (isinstance(result, gmab.Result) and result.best):
        raise UsageError(f"--at {given}: it holds no answer of a search; write A=1,B=2")
    return result
