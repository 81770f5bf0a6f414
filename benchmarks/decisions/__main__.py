"""Measure what the decisions promise, and rewrite docs/decisions-evidence.md.

The exit status is 1 if a target is missed.
"""

import sys
from collections.abc import Sequence
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from scipy.stats import binom, gmean

from benchmarks.decisions import coverage, levels, selection, stopping
from benchmarks.report import DOCS, Judge, table
from benchmarks.requirements import HELD_OUT
from benchmarks.seeded import SEEDS, Runs, command

RACES = 400


def frontiers(runs: Runs, judge: Judge) -> str:
    def graded(function: Any, *arguments: Any) -> np.ndarray:
        """By model, run and level."""
        return np.array([runs(function, 12, model.key, *arguments) for model in HELD_OUT], float)

    def row(title: str, budget: int, grades: np.ndarray, beside: np.ndarray) -> list[str]:
        costs = np.log1p(grades[..., 1]) - np.log1p(beside[..., 1])
        each = costs.mean(axis=2)
        error = np.sqrt(each.var(axis=1, ddof=1).mean() / each.size)
        by_level = ", ".join(f"{np.expm1(cost):+.1%}" for cost in costs.mean(axis=(0, 1)))
        figures = [f"{np.expm1(costs.mean()):+.1%} ± {error:.1%}", by_level]
        share = f"{grades[..., 0].mean():.0%}"
        return [title, f"{budget:,}", share, *(["", ""] if grades is beside else figures)]

    rows = []
    for common, seeds in SEEDS.items():
        ours, apart = graded(levels.together, common), graded(levels.apart, common)
        judge(f"points that meet, {seeds} seeds", 100 * ours[..., 0].mean(), "%", at_least=90)
        ratio = gmean((1 + ours[..., 1]) / (1 + apart[..., 1]), axis=None)
        judge(f"cost beside separate runs, {seeds} seeds", 100 * ratio, "%", at_most=100)
        rows.append(row(f"Four runs, {seeds} seeds", 2 * levels.BUDGET, apart, apart))
        rows.append(row(f"`frontier`, {seeds} seeds", levels.BUDGET, ours, apart))
        if not common:
            rows.append(row("Optuna's NSGA-II", levels.BUDGET, graded(levels.nsga), apart))
    return table(["", "Budget", "Meet", "Cost beside four runs", "From the tightest level"], rows)


def selections(runs: Runs, judge: Judge) -> str:
    rows, ratios = [], []
    for name, field in selection.FIELDS.items():
        n = RACES if len(field.gaps) < 100 else RACES // 4
        right, spent = np.mean(own := runs(selection.ours, n, name), axis=0)
        rivals = [runs(selection.kim_nelson, n, name, first) for first in selection.FIRST_STAGES]
        (theirs, _), needed = np.mean(rivals, axis=1).T
        least = binom.ppf(0.01, len(own), 1 - selection.RISK) / len(own)  # that chance explains
        shown = judge(f"right with {name}", 100 * right, "%", at_least=100 * least)
        ratios.append(spent / needed)
        rows.append(
            [name, shown, f"{theirs:.1%}", f"{spent:,.0f}", *map("{:.2f}".format, ratios[-1])]
        )
    usual, longer = gmean(ratios)
    mean = judge("replications beside KN", round(usual, 2), "", at_most=0.8)
    rows.append(["Geometric mean", "", "", "", mean, f"{longer:.2f}"])
    guaranteed, wrongly = np.mean(runs(selection.under_a_limit, RACES // 2), axis=0)
    wrong = judge("wrongly guaranteed under a limit", 100 * wrongly, "%", at_most=5)
    header = ["Scenarios", "Right", "KN is right", "Replications", "Beside KN", "With 20 first"]
    return (
        f"{table(header, rows)}\n\n"
        f"Under a limit that the three cheapest of eight miss by a tenth, {guaranteed:.0%} of the "
        f"choices are guaranteed, and {wrong} wrongly."
    )


def intervals(runs: Runs, judge: Judge) -> str:
    cells, rows = list(product(SEEDS, coverage.EACH)), []
    for model in HELD_OUT:
        rows.append([model.title])
        for common, each in cells:
            hits, total = np.sum(runs(coverage.covered, 100, model.key, each, common), axis=0)
            what = f"coverage on {model.title}, {SEEDS[common]} seeds, {each} each"
            rows[-1].append(judge(what, round(100 * hits / total), "%", at_least=93))
    return table(["Model", *(f"{SEEDS[c].title()} seeds, {n} each" for c, n in cells)], rows)


def tolerances(runs: Runs, judge: Judge) -> str:
    @cache
    def share_at(key: str, budget: int) -> float:
        return float(np.mean(runs(stopping.answer, 20, key, budget), axis=0)[0])

    rows, shares, ratios = [], [], []
    for group, models in stopping.GROUPS.items():
        for model in models:
            good, spent = np.transpose(runs(stopping.answer, 20, model.key, None))
            too_soon = np.mean((spent < stopping.GENEROUS) & (good == 0))
            shares.append(good.mean())
            rows.append([group, model.title, f"{good.mean():.0%}", f"{too_soon:.0%}"])
            rows[-1].append(f"{spent.mean():,.0f}")
            if fixed := stopping.smallest_budget(partial(share_at, model.key), 0.9):
                ratios.append(spent.mean() / fixed)
                rows[-1] += [f"{fixed:,.0f}", f"{ratios[-1]:.1f}"]
            else:
                rows[-1] += [f"None; {share_at(model.key, stopping.GENEROUS):.0%} on all", ""]
            print(*rows[-1], flush=True)
    within = judge("within the tolerance", round(100 * np.mean(shares)), "%", at_least=90)
    ratio = judge("replications beside a fixed budget", round(gmean(ratios), 1), "", at_most=3)
    rows.append(["All", "", within, "", "", "", ratio])
    return table(["", "Model", "Good", "Too soon", "Replications", "Fixed budget", "Ratio"], rows)


PARTS = {
    "frontier": frontiers,
    "compare": selections,
    "sensitivity": intervals,
    "tolerance": tolerances,
}


def main(arguments: Sequence[str] | None = None) -> int:
    return command("decisions", __doc__, PARTS, DOCS / "decisions-evidence.md", arguments)


if __name__ == "__main__":
    sys.exit(main())
