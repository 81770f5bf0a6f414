"""Compare the answers of gmab's strategies and of other optimizers on equal budgets.

Unless it is narrowed to some problems, budgets or runs, the comparison rewrites its two pages in
docs/ and their plots, from all the runs in the cache. The exit status is 1 if a target is missed
or a run fails, and 3 if --seconds ran out.
"""

import argparse
import shutil
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.compare import baseline, command, recorded
from benchmarks.compare.cells import Cell, all_cells
from benchmarks.compare.estimates import Estimate, Results
from benchmarks.compare.solvers import PEERS, SOLVERS, STOPPED, STRATEGIES
from benchmarks.compare.suites import CASES, GROUPS
from benchmarks.compare.tables import summary_blocks, table_blocks
from benchmarks.compare.verdicts import BASELINE, judge
from benchmarks.report import CACHE, DOCS, write_block

PAGES = {"comparison.md": summary_blocks, "comparison-tables.md": table_blocks}
PROBLEMS = GROUPS | {key: (case,) for key, case in CASES.items()}
TEAMS = {"gmab": STRATEGIES + STOPPED, "peers": PEERS, "none": ()}
TEAMS |= {key: (solver,) for key, solver in SOLVERS.items()}
QUICK_BUDGET = 300


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    quick = f"a tenth of the runs, budgets up to {QUICK_BUDGET}"
    parser.add_argument("--quick", action="store_true", help=quick)
    return command.parse(parser, arguments, TEAMS, list(PROBLEMS), CACHE / "compare")


def plan(options: argparse.Namespace) -> list[Cell]:
    cells = all_cells(SOLVERS.values(), options.cache)
    if options.problems:
        keys = {case.key for name in options.problems for case in PROBLEMS[name]}
        cells = [cell for cell in cells if cell.case.key in keys]
    if options.quick:
        cells = [replace(c, runs=c.runs // 10) for c in cells if c.case.budget <= QUICK_BUDGET]
    return command.narrow(cells, options)


def collect(cells: Sequence[Cell], is_full: bool = False) -> Results:
    """From the runs there are, which may be fewer than planned.

    In a full comparison, a peer without any has its recorded figures.
    """
    results: dict[tuple[str, int], dict[str, Estimate]] = defaultdict(dict)
    for cell in cells:
        if gaps := cell.gaps():
            results[cell.case.key, cell.case.budget][cell.solver.key] = Estimate.of(gaps)
        elif is_full and (earlier := recorded.estimate(cell)):
            results[cell.case.key, cell.case.budget][cell.solver.key] = earlier
    for (key, budget), row in results.items():
        if earlier := baseline.estimate(key, budget):
            row[BASELINE] = earlier
    return dict(results)


def publish(results: Results, folder: Path) -> None:
    from benchmarks.compare.plot import draw

    folder.mkdir(parents=True, exist_ok=True)
    for page, blocks in PAGES.items():
        if folder.resolve() != DOCS:
            shutil.copyfile(DOCS / page, folder / page)
        for name, text in blocks(results).items():
            write_block(folder / page, name, text or "Not measured.")
    draw(results, folder / "img")


def report(cells: Sequence[Cell], options: argparse.Namespace) -> bool:
    """Print and publish the results. True if they meet every target that they bear on."""
    folder = command.destination(cells, options, options.quick)
    results = collect(cells, is_full=folder == DOCS)
    if not results:
        sys.exit(f"There are no runs in {options.cache} to report on.")
    for blocks in reversed(PAGES.values()):
        print(*filter(None, blocks(results).values()), sep="\n\n", end="\n\n")

    if folder == DOCS:
        recorded.write(cells, results)
    if folder:
        publish(results, folder)
    return command.announce(judge(results))


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(arguments)
    return command.run(plan(options), options, report)


if __name__ == "__main__":
    sys.exit(main())
