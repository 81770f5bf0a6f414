"""`gmab init`: writes a study file that runs, to be edited into the user's own."""

import argparse
import json
import shutil
import sys

from gmab._base.shell import command_line
from gmab.cli._errors import Failure, UsageError

NAME = "init"
SUMMARY = "write a commented study file that runs"

STUDY = """\
# A study for gmab. Try one replication with `gmab run FILE --check`, then all with `gmab run FILE`.
# Each key is a flag of `gmab run --help`, and a flag overrides it. Paths are relative to this file.

# The program and its arguments. {NAME} becomes a variable's value, and {seed} a random seed.
# Put your own in place of this small clinic: command = ["./sim", "--doctors", "{doctors}", ...]
command = [PYTHON, "-c", '''
import random, sys
doctors, nurses, seed = map(int, sys.argv[1:])
random.seed(seed)
demand = random.gauss(10, 1)
print("cost =", 9 * doctors + 4 * nurses)
print("wait =", round((demand / (doctors * nurses) ** 0.5) ** 2 / 5, 3))
''', "{doctors}", "{nurses}", "{seed}"]

# The program gives named outputs: as JSON, as NAME=VALUE lines, or as a CSV header and row.
# Leave these two out if its last line is the one number to optimize.
objective = "cost"
require = ["wait <= 0.6"]  # limits on the mean of an output
maximize = false

constraint = ["doctors <= nurses"]  # linear rules on the variables
baseline = { doctors = 6, nurses = 12 }  # today's setting, to compare the answer with

budget = 200  # runs of the program
seed = 1  # makes the search repeatable
common-seeds = true  # different solutions meet the same random events
workers = 1  # runs at once; -1 for one on each core
# timeout = 600  # seconds, after which a run fails
# on-error = "skip"  # go on after a failed run
# checkpoint = "study.db"  # saves the search, so that the same command goes on from it

# For a program that uses files. Each run then gets a folder of its own.
# template = ["model.in"]  # written there, with {NAME} and {seed} filled in
# copy = ["data"]  # other files and folders that it needs
# read = "result.csv"  # where it writes its outputs

# The variables. Keep the tables last, because every key below a [table] belongs to it.
[param]
doctors = "1:12"  # the integers from 1 to 12
nurses = "1:20"
# rate = "0:1:0.05"  # floats, in steps of 0.05
# rule = ["fifo", "lifo"]  # one of these texts

# For outputs in any other form: regular expressions, with brackets around the number.
# [output]
# cost = 'Total cost: +(\\S+)'
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Write a study file for `gmab run`. It runs as it is; then make it yours."
    parser.add_argument(
        "file", nargs="?", default="study.toml", metavar="FILE", help="(default: study.toml)"
    )


def execute(options: argparse.Namespace) -> None:
    if not options.file.lower().endswith(".toml"):
        raise UsageError(f"the name of a study file ends in .toml, unlike {options.file!r}")
    # Windows has a python3 that only opens its shop.
    python = "python3" if sys.platform != "win32" and shutil.which("python3") else sys.executable
    try:
        with open(options.file, "x", encoding="utf-8") as file:
            file.write(STUDY.replace("PYTHON", json.dumps(python, ensure_ascii=False)))
    except FileExistsError:
        raise Failure(f"{options.file} exists, and is left as it is; name another file") from None
    name = command_line([options.file])
    print(f"Wrote {name}. Next:\n  gmab run {name} --check\n  gmab run {name}")
