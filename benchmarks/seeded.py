"""The command of a page whose tables come from many seeded runs."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.report import Judge, write_block

SEEDS = {False: "own", True: "common"}
Runs = Callable[..., list[Any]]  # (function, runs, *arguments): its results on the seeds 0, 1, ...
Part = Callable[[Runs, Judge], str]


def command(
    name: str, about: str, parts: Mapping[str, Part], page: Path, arguments: Sequence[str] | None
) -> int:
    """Rewrite each part's block of the page. The exit status is 1 if a target is missed."""
    parser = argparse.ArgumentParser(prog=f"python -m benchmarks.{name}", description=about)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--runs", type=int, help="so many a cell; then it only prints")
    parser.add_argument("--jobs", type=int, default=2)
    options, judge = parser.parse_args(arguments), Judge()
    with ProcessPoolExecutor(options.jobs) as pool:

        def runs(function: Callable[..., Any], usual: int, *leading: Any) -> list[Any]:
            return list(pool.map(partial(function, *leading), range(options.runs or usual)))

        for part in options.parts:
            print(text := parts[part](runs, judge), end="\n\n")
            if options.runs is None:
                write_block(page, part, text)
    return int(judge.missed > 0)
