"""`gmab run`: optimizes a program."""

import argparse
import os

import gmab
from gmab.cli._errors import UsageError
from gmab.cli._simulation import crew_for, failures_told, prepare_search, simulate
from gmab.cli._study.flags import add_flags
from gmab.cli._study.options import gather
from gmab.cli._study.params import FORMS
from gmab.cli._study.structure import read_space

NAME = "run"
SUMMARY = "find the best settings of a program"

DESCRIPTION = """\
Run a program many times to find the settings with the lowest expected value.

In its arguments and templates, {NAME} becomes the value of that --param, and {seed}
the replication's seed, below 2**32 ({seed31}: below 2**31). No shell is involved.
The last non-empty line that it prints is the value; inf rules a solution out.
With --objective it gives named outputs: JSON, NAME=VALUE lines, or a CSV row."""

EPILOG = f"""\
forms of --param:
{FORMS}

examples:
  gmab run --param s=1:100 --param mode=fifo,lifo --budget 2000 --workers 2 \\
      --checkpoint run.db -- ./sim --s {{s}} --mode {{mode}} --seed {{seed}}
  gmab run --param staff=1:20 --budget 300 --template model.in --read result.csv \\
      --objective cost --require "wait <= 0.6" -- ./sim model.in
  gmab run study.toml --check"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "gmab run --param NAME=VALUES ... --budget N [options] -- PROGRAM [ARGUMENT ...]\n"
        "       gmab run STUDY.toml [options]"
    )
    parser.description, parser.epilog = DESCRIPTION, EPILOG
    add_flags(parser, NAME)


def execute(parsed: argparse.Namespace) -> None:
    options = gather(parsed, NAME)
    space = read_space(options)
    if options.confirm_now and not os.path.isfile(options.checkpoint or ""):
        raise UsageError("--confirm-now needs the --checkpoint of a search that has begun")
    with crew_for(options, space) as crew:
        settings = prepare_search(crew, space, options)
        if options.check:
            return
        if options.confirm_now:
            place = {"maximize": options.maximize, "checkpoint": options.checkpoint}
            with failures_told(options), gmab.Optimizer(space, **settings, **place) as saved:
                saved.confirm()
        simulate(
            gmab.maximize if options.maximize else gmab.minimize, crew, space, settings, options
        )
