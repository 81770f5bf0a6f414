"""Measure structured variables and limits against their workarounds, and rewrite their page.

The exit status is 1 if a target is missed.
"""

import sys
from collections.abc import Sequence
from itertools import product

import numpy as np

from benchmarks.report import DOCS, Judge, table
from benchmarks.seeded import SEEDS, Runs, command
from benchmarks.structure import arrays, chances, policies, relative


def _with_error(values: np.ndarray, scale: float = 1, digits: int = 2) -> str:
    mean, error = scale * values.mean(), scale * values.std() / len(values) ** 0.5
    return f"{mean:.{digits}f} ± {error:.{digits}f}"


def among_policies(runs: Runs, judge: Judge) -> str:
    rows = []
    for study in policies.HELD_OUT:
        one, several = (
            np.transpose(runs(way, 40, study.title)) for way in (policies.together, policies.apart)
        )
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
            np.transpose(runs(chances.solve, 40, name, has_flag, budget))
            for has_flag in (False, True)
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
        safe, excess = np.transpose(runs(relative.solve, 30, noise, common))
        rows.append([noise, SEEDS[common], f"{safe.mean():.0%}, +{100 * excess.mean():.1f}%"])
        for confirm in (10, 100):
            wrong = 100 * np.mean(runs(relative.is_falsely_met, 400, noise, common, confirm))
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
    return command("structure", __doc__, PARTS, DOCS / "comparison-structure.md", arguments)


if __name__ == "__main__":
    sys.exit(main())
