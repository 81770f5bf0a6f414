"""Measure whether what a result says comes true, and rewrite docs/honesty.md.

The exit status is 1 if a target is missed.
"""

import sys
from collections import Counter
from collections.abc import Sequence
from itertools import product

import numpy as np

from benchmarks.honesty import advice, change, failures, today
from benchmarks.report import DOCS, Judge, table
from benchmarks.requirements import HELD_OUT
from benchmarks.seeded import SEEDS, Runs, command


def coverage(runs: Runs, judge: Judge) -> str:
    cells = list(product(SEEDS, change.BUDGETS))
    rows = []
    for name in change.COSTS:
        rows.append([name])
        for common, budget in cells:
            hits = [
                hit for hit in runs(change.covers, 300, name, budget, common) if hit is not None
            ]
            what = f"coverage on {name}, {SEEDS[common]} seeds, budget {budget}"
            rows[-1].append(judge(what, round(100 * np.mean(hits or [0])), "%", at_least=93))
    return table(["Cost", *(f"{SEEDS[c].title()} seeds, {b}" for c, b in cells)], rows)


def settling(runs: Runs, judge: Judge) -> str:
    rows = []
    for budget in advice.BUDGETS:
        each = [runs(advice.follow, 30, model.key, budget) for model in HELD_OUT]
        total: Counter[str] = sum((counts for model in each for counts in model), Counter())
        share = round(100 * total["settled"] / max(total["advised"], 1))
        came_true = judge(f"advice that came true at {budget}", share, "%", at_least=80)
        rows.append([f"{budget:,}", total["advised"], came_true, total["declined"]])
    return table(["Budget", "Advice followed", "Came true", "Too close to call"], rows)


def baseline(runs: Runs, judge: Judge) -> str:
    rows = []
    for budget, common in product(today.BUDGETS, SEEDS):
        kept, unproven, spent = 100 * np.mean(runs(today.with_erlang_rota, 30, budget, common), 0)
        what = f"at {budget}, {SEEDS[common]} seeds"
        rows.append([f"{budget:,}", SEEDS[common], f"{kept:.0f}%"])
        rows[-1].append(judge(f"costlier and unproven {what}", round(unproven), "%", at_most=5))
        rows[-1].append(judge(f"spent above the baseline {what}", round(spent), "%", at_most=20))
    header = [
        "Budget",
        "Seeds",
        "Baseline kept",
        "Costlier and unproven",
        "Spent on costlier rotas",
    ]
    return table(header, rows)


def reliability(runs: Runs, judge: Judge) -> str:
    rows = []
    for region, budget in product(failures.REGIONS, failures.BUDGETS):
        fails, silent, gap = np.mean(runs(failures.answer, 50, region, budget), 0)
        unsaid = judge(f"unsaid: {region}, {budget}", round(100 * silent), "%", at_most=5)
        rows.append([region, f"{budget:,}", f"{fails:.0%}", unsaid, f"{gap:.2f}"])
    return table(["It fails", "Budget", "The answer fails", "And no note says so", "Gap"], rows)


PARTS = {"change": coverage, "advice": settling, "baseline": baseline, "failures": reliability}


def main(arguments: Sequence[str] | None = None) -> int:
    return command("honesty", __doc__, PARTS, DOCS / "honesty.md", arguments)


if __name__ == "__main__":
    sys.exit(main())
