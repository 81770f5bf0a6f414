"""The flags of the commands that run a program. Each is a key of a study file too."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from gmab.cli import _options
from gmab.cli._outputs.number import DECIMAL_MARKS

SWITCH = argparse.BooleanOptionalAction  # so that a flag can undo a study's `true`
REPEATED = (
    "param", "ordered", "when", "constraint", "require", "x0", "template", "copy", "output",
    "limit", "scenario",
)  # fmt: skip
PATHS = ("template", "copy", "checkpoint", "previous", "scenarios")

COMMANDS = ("run", "frontier", "compare", "sensitivity")
_SEARCHES = ("run", "frontier")
# The flags that not all of them take.
_TAKEN_BY = {
    **dict.fromkeys(["max-time", "max-iter", "n-best", "confirm-now"], ("run",)),
    **dict.fromkeys(["baseline", "x0", "previous", "strategy", "asynchronous"], _SEARCHES),
    **dict.fromkeys(["scenario", "scenarios", "confidence"], ("compare",)),
    "limit": ("frontier",),
    "at": ("sensitivity",),
    "constraint": (*_SEARCHES, "sensitivity"),
    "confirm": (*_SEARCHES, "compare"),
    "tolerance": ("run", "compare", "sensitivity"),
}
_TOLERANCES = {
    "run": "end the search once more of it is unlikely to gain this much",
    "compare": "how far the choice may fall short of the best",
    "sensitivity": "a change that hardly matters (default: a tenth of the largest)",
}


def takes(command: str | None, name: str) -> bool:
    """None stands for any command."""
    return command is None or command in _TAKEN_BY.get(name.replace("_", "-"), COMMANDS)


def add_flags(parser: argparse.ArgumentParser, command: str | None) -> None:
    def group(title: str) -> Callable[..., None]:
        flags = parser.add_argument_group(title)

        def add(flag: str, **how: Any) -> None:
            if takes(command, flag[2:]):
                flags.add_argument(flag, **how)

        return add

    number = _options.number
    parser.add_argument("study", nargs="?", metavar="STUDY.toml", help="`gmab init` writes one")
    parser.add_argument(
        "--check", action="store_true", help="run one replication, and show what goes in and out"
    )

    add = group("the question")
    add("--limit", action="append", metavar="LEVEL", help='one of the levels, as "wait <= 2"')
    add("--scenarios", metavar="FILE", help="CSV or .xlsx, with a row for each")
    add("--scenario", action="append", metavar="NAME:A=1,B=2", help="one more")
    add("--confidence", type=number, metavar="P", help="in the choice (default: 0.95)")
    add("--at", metavar="A=1,B=2", help="the solution to start from, or a checkpoint of a run")

    add = group("the problem")
    add("--param", action="append", metavar="NAME=VALUES", help="a variable")
    add("--ordered", action="append", metavar="NAME", help="its neighbouring options are alike")
    add(
        "--when",
        action="append",
        metavar="NAMES:OTHER=VALUES",
        help="variables that are active only then, as in s,S:policy=minmax",
    )
    add(
        "--constraint",
        action="append",
        metavar="RULE",
        help='as "s + 1 <= S" or "sum(staff) <= 40"',
    )
    add("--objective", metavar="NAME", help="the output to optimize, if there are several")
    add("--maximize", action=SWITCH, default=False, help="seek the highest value")
    add(
        "--require",
        action="append",
        metavar="LIMIT",
        help='on an output\'s mean: "wait <= 0.6", "p95(wait) <= 3", "wait <= 1.1 * baseline"',
    )
    add("--baseline", metavar="A=1,B=2", help="today's setting, to compare the answer with")

    add = group("when to stop")
    add("--budget", type=number, metavar="N", help="runs of the program")
    add("--max-time", type=number, metavar="SECONDS", help="time for the whole search")
    add("--max-iter", type=number, metavar="N", help="iterations of the search")
    add("--tolerance", type=number, metavar="AMOUNT", help=_TOLERANCES.get(command or ""))

    add = group("the search" if command in _SEARCHES else "the replications")
    _options.add_search_options(add)
    add(
        "--common-seeds",
        action=SWITCH,
        help="give different solutions the same {seed}, which often saves most of the runs",
    )
    add("--x0", action="append", metavar="A=1,B=2", help="a solution to try first")
    add("--previous", metavar="FILE", help="earlier replications: CSV, .xlsx or a checkpoint")

    add = group("running the program")
    add("--workers", type=int, default=1, metavar="N", help="runs at once; -1 for one on each core")
    add(
        "--asynchronous",
        action=SWITCH,
        help="keep many workers busy: no run waits for another, and --seed repeats no search",
    )
    add("--cluster", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add(
        "--timeout",
        type=_options.seconds,
        default=math.inf,
        metavar="SECONDS",
        help="a run that takes longer is ended, with its children, and fails",
    )
    add(
        "--on-error",
        choices=["raise", "skip"],
        default="raise",
        help="whether a failed run stops the command (default) or is skipped",
    )

    add = group("its files and outputs")
    add("--isolate", action=SWITCH, help="a new folder for each run; the next three imply it")
    add("--template", action="append", metavar="FILE", help="written there, with {NAME} filled in")
    add("--copy", action="append", metavar="PATH", help="a file or folder that is needed there")
    add("--read", metavar="FILE", help="the file there that has the outputs")
    add(
        "--output",
        action="append",
        metavar="NAME=PATTERN",
        help="an output: the first group of a regular expression",
    )
    add(
        "--keep",
        choices=["failed", "all", "none"],
        help="which folders stay (default: the first few that failed)",
    )
    add("--decimal", choices=list(DECIMAL_MARKS), help="its decimal mark, which settles 1,234")

    add = group("the result")
    add("--checkpoint", metavar="FILE", help="saves the work; the same command goes on from it")
    add(
        "--confirm-now",
        action=SWITCH,
        help="end the search in the checkpoint, and confirm its answer",
    )
    add("--json", action=SWITCH, default=False, help="print the result as JSON")
