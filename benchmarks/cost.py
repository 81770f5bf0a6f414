"""Measures the default's own time at each budget, and writes it into docs/performance.md.

Prints each figure beside its target, and exits with 1 if one is missed. Run nothing else meanwhile.
It times PyBADS too, which `pip install --group peers` brings.
"""

import argparse
import statistics
import sys
from collections.abc import Sequence

import gmab
from benchmarks import rival
from benchmarks.compare import bads_time
from benchmarks.report import PERFORMANCE, Judge, table, warn_of_other_hardware, write_block

LONG_RUN = 100_000  # has no model, unless its seeds are common
BESIDE_BADS = 300
BUDGETS = (100, BESIDE_BADS, 1000, 3000, 10_000, 30_000, 90_000, LONG_RUN, 1_000_000)
COLUMNS = {  # the number of variables, and common_seeds
    "D = 2": (2, False),
    "D = 5": (5, False),
    "D = 20": (20, False),
    "D = 60": (60, False),
    "D = 20, common seeds": (20, True),
}
SHARE_OF_BADS = 0.05  # of its time per replication
MODEL_SECONDS = 1.0  # in any run
LONG_RUN_RATIO = 1.1


def whole_runs(budget: int, dim: int, common_seeds: bool, repeats: int) -> list[Sequence[float]]:
    """The seconds of the default in each of the interleaved repeats, and those without a model."""
    problem = gmab.problems.two_wells(dim, 10 * dim)

    def seconds(model: bool, seed: int) -> float:
        options = {"budget": budget, "seed": seed, "common_seeds": common_seeds, "progress": False}
        strategy = gmab.Adaptive(model=model)
        return rival.seconds_of(
            gmab.minimize, problem.simulate, problem.bounds, strategy=strategy, **options
        )

    pairs = [(seconds(True, seed), seconds(False, seed)) for seed in range(repeats)]
    return list(zip(*pairs, strict=True))


def cell(judge: Judge, budget: int, column: str, repeats: int, bads: float | None) -> str:
    default, genetic = whole_runs(budget, *COLUMNS[column], repeats)
    case = f"{column}, budget {budget:,}"
    if budget >= LONG_RUN and not COLUMNS[column][1]:
        judge(
            f"{case}, over model=False", rival.median_ratio(default, genetic), "x", LONG_RUN_RATIO
        )
    else:
        extra = statistics.median(a - b for a, b in zip(default, genetic, strict=True))
        judge(f"{case}, the model's time", max(extra, 0), " s", MODEL_SECONDS)
    if budget == BESIDE_BADS and bads is not None:
        share = statistics.median(default) / budget / bads
        judge(f"{case}, over PyBADS", share, "x", SHARE_OF_BADS)
    return f"{1e3 * statistics.median(default):,.0f} ({1e3 * statistics.median(genetic):,.1f})"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cost", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny, unjudged, and writes nothing")
    quick = parser.parse_args(arguments).quick
    budgets, repeats = ((BUDGETS[0], LONG_RUN), 1) if quick else (BUDGETS, 5)
    bads = None if quick else bads_time.seconds_per_replication(BESIDE_BADS)

    judge = Judge()
    rows = [
        [f"{budget:,}", *(cell(judge, budget, column, repeats, bads) for column in COLUMNS)]
        for budget in budgets
    ]
    text = table(["Budget", *COLUMNS], rows)
    print(f"\n{text}\n")
    if bads is None:
        return 0
    text += (
        f"\n\nAt PyBADS's own pace on TP2, {BESIDE_BADS} replications take "
        f"{1e3 * BESIDE_BADS * bads:,.0f} ms."
    )
    write_block(PERFORMANCE, "cost", text)
    warn_of_other_hardware()
    return int(judge.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
