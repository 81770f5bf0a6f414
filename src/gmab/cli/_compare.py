"""`gmab compare`: which of a few scenarios is best."""

import argparse

import gmab
from gmab.cli._simulation import crew_for, prepare_experiment, simulate
from gmab.cli._study.flags import add_flags
from gmab.cli._study.options import gather, insist
from gmab.cli._study.scenarios import read_all, space_of

NAME = "compare"
SUMMARY = "find which of a few scenarios is best"

DESCRIPTION = """\
Run a program on each scenario until one is shown to be within --tolerance of the best.
In its arguments, {NAME} becomes the scenario's value; --param is not needed for that.
A file has the names in a column "scenario". Seeds are common by default.

  gmab compare study.toml --scenarios plans.csv --tolerance 2
  gmab compare --scenario lean:staff=3 --scenario ample:staff=6 --tolerance 2 \\
      -- ./sim --staff {staff} --seed {seed}"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "gmab compare [STUDY.toml] --scenarios FILE --tolerance AMOUNT [options] [-- PROGRAM ...]"
    )
    parser.description = DESCRIPTION
    add_flags(parser, NAME)


def execute(parsed: argparse.Namespace) -> None:
    options = gather(parsed, NAME)
    scenarios = read_all(options)
    insist(options, tolerance="2, in the objective's units")
    space = space_of(scenarios)
    with crew_for(options, space) as crew:
        settings = prepare_experiment(crew, space, options, scenarios[0][1])
        if not options.check:
            simulate(gmab.compare, crew, scenarios, settings, options)
