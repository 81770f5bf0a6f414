"""Measures gmab's own time and memory on a day's rota and a week's, and writes them into its page.

Prints each figure beside its target, and exits with 1 if one is missed. Run nothing else meanwhile.
"""

import argparse
import resource
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

from benchmarks.case import Ints
from benchmarks.large import STUDIES
from benchmarks.large.__main__ import PAGE
from benchmarks.report import DOCS, Judge, table, warn_of_other_hardware, write_block

BUDGETS = (2000, 20_000)  # the targets are for the first
MILLISECONDS, MEGABYTES = {"day": 2, "week": 10}, 500


def measured(key: str, budget: int, common_seeds: bool) -> tuple[float, float]:
    """The milliseconds for a replication beside the simulator's, and the process's peak in MB."""
    study, simulating = STUDIES[key], 0.0

    def timed(x: Ints, seed: int) -> dict[str, float]:
        nonlocal simulating
        start = time.perf_counter()
        outputs = study.simulate(x, seed)
        simulating += time.perf_counter() - start
        return outputs

    options = {"objective": "cost", "require": study.require, "common_seeds": common_seeds}
    start = time.perf_counter()
    study.run("adaptive", 0, budget, timed, **options)
    seconds = time.perf_counter() - start - simulating
    return 1e3 * seconds / budget, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.large.cost", description=__doc__)
    parser.parse_args(arguments)
    judge, rows = Judge(), []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for key, most in MILLISECONDS.items():
            for seeds in ("own", "common"):
                runs = [pool.submit(measured, key, n, seeds == "common").result() for n in BUDGETS]
                judge(f"{key}, {seeds} seeds", runs[0][0], " ms", most)
                judge(f"{key}, {seeds} seeds", runs[0][1], " MB", MEGABYTES)
                cells = (f"{ms:.1f} ms, {megabytes:.0f} MB" for ms, megabytes in runs)
                study = STUDIES[key]
                rows.append([study.title, len(study.bounds), len(study.require), seeds, *cells])
    text = table(
        ["Study", "Variables", "Limits", "Seeds", *(f"Budget {n:,}" for n in BUDGETS)], rows
    )
    print(f"\n{text}")
    write_block(DOCS / PAGE, "cost", text)
    warn_of_other_hardware()
    return int(judge.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
