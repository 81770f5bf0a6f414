"""Measure structured variables and limits against their workarounds, and rewrite their page.

The exit status is 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.report import DOCS, Judge, table, write_block
from benchmarks.structure import arrays, chances, policies, relative

SEEDS = {False: "own", True: "common"}
Runs = Callable[..., np.ndarray]  # (function, runs, *arguments): its results on the seeds 0, 1, ...


def _with_error(values: np.ndarray, scale: float = 1, digits: int = 2) -> str:
    mean, error = scale * values.mean(), scale * values.std() / len(values) ** 0.5
    return f"{mean:.{digits}f} ± {error:.{digits}f}"


def among_policies(runs: Runs, judge: Judge) -> str:
    rows = []
    for study in policies.HELD_OUT:
        one, several = (runs(way, 40, study.title).T for way in (policies.together, policies.apart))
        right = judge(
            f"the right policy on {study.title}", round(100 * one[0].mean()), "%", at_least=90
        )
        judge(
            "its gap, over that of separate runs", one[1].mean() / several[1].mean(), "", at_most=1
        )
        rows.append(
            [
                study.title,
                len(study.bounds),
                right,
                _with_error(one[1]),
                f"{several[0].mean():.0%}",
                _with_error(several[1]),
            ]
        )
    return table(
        ["Study", "Policies", "One run: right policy", "Gap", "Separate runs: right policy", "Gap"],
        rows,
    )


def percentiles(runs: Runs, judge: Judge) -> str:
    rows = []
    for name, budget in product(chances.MODELS, (300, 1000)):
        ours, flag = (
            runs(chances.solve, 40, name, has_flag, budget).T for has_flag in (False, True)
        )
        what, ratio = f"{name} at {budget}", (1 + ours[1].mean()) / (1 + flag[1].mean())
        judge(f"cost over that with a flag, {what}", ratio, "", at_most=1)
        safe, as_safe = (round(100 * side[0].mean()) for side in (ours, flag))
        judge(f"safe answers, {what}", safe, "%", at_least=as_safe)
        cells = [f"{side[0].mean():.0%}, +{_with_error(side[1], 100, 1)}%" for side in (ours, flag)]
        rows.append([name, f"{budget:,}", *cells])
    return table(["Model", "Budget", "`p95`", "An output of 0 or 1"], rows)


def relative_limits(runs: Runs, judge: Judge) -> str:
    rows = []
    for noise, common in product(relative.NOISES, SEEDS):
        safe, excess = runs(relative.solve, 30, noise, common).T
        rows.append([noise, SEEDS[common], f"{safe.mean():.0%}, +{100 * excess.mean():.1f}%"])
        for confirm in (10, 100):
            wrong = 100 * runs(relative.is_falsely_met, 400, noise, common, confirm).mean()
            rows[-1].append(
                judge(f"falsely met: {noise}, {SEEDS[common]}, {confirm}", wrong, "%", at_most=5)
            )
    return table(["Noise", "Seeds", "Answers", "Falsely met, `confirm=10`", "`confirm=100`"], rows)


def array_time(runs: Runs, judge: Judge) -> str:
    cells = [
        judge(f"an array's time, {name}", arrays.slowdown(name), "", at_most=1.2)
        for name in ("adaptive", "classic")
    ]
    return table(["Adaptive", "Classic"], [cells])


PARTS = {
    "policies": among_policies,
    "chances": percentiles,
    "relative": relative_limits,
    "arrays": array_time,
}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.structure", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--runs", type=int, help="so many a cell; then it only prints")
    parser.add_argument("--jobs", type=int, default=2)
    options, judge = parser.parse_args(arguments), Judge()
    with ProcessPoolExecutor(options.jobs) as pool:

        def runs(function: Callable[..., Any], usual: int, *leading: Any) -> np.ndarray:
            return np.array(
                list(pool.map(partial(function, *leading), range(options.runs or usual))), float
            )

        for name in options.parts:
            print(text := PARTS[name](runs, judge), end="\n\n")
            if options.runs is None:
                write_block(DOCS / "comparison-structure.md", name, text)
    return int(judge.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
