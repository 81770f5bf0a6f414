"""Compare the answers of gmab's strategies and of other optimizers on equal budgets.

A full comparison rewrites docs/comparison.md and its plot. The exit status is 1 if Adaptive
misses a target or is clearly worse than Classic on a held-out problem, and 3 if --seconds ran out.
"""

import argparse
import math
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.compare.held_out import HELD_OUT
from benchmarks.compare.runs import CASES, Cell, fill
from benchmarks.compare.solvers import SOLVERS
from benchmarks.compare.tables import Results, blocks
from benchmarks.compare.targets import TARGETS
from benchmarks.compare.verdicts import Estimate, fails, verdict
from benchmarks.report import DOCS, ROOT, write_block

PAGE, PLOT = "comparison.md", "img/comparison.png"
GROUPS = {"targets": TARGETS, "held-out": HELD_OUT} | {key: (c,) for key, c in CASES.items()}
QUICK_BUDGET = 3000


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    add = parser.add_argument
    keys = [solver.key for solver in SOLVERS]
    add(
        "--solvers",
        nargs="+",
        choices=keys,
        default=keys,
        metavar="NAME",
        help="run only these, and show the others from the cache: %(choices)s",
    )
    add("--problems", nargs="+", choices=list(GROUPS), metavar="NAME", help="only: %(choices)s")
    add("--quick", action="store_true", help=f"a tenth of the runs, budgets up to {QUICK_BUDGET}")
    add("--runs", type=int, help="this many runs of every solver on every problem")
    add("--jobs", type=int, default=1, help="processes; the figures do not depend on it")
    add("--out", type=Path, help="write the page and the plot into this folder, not into docs/")
    add("--cache", type=Path, default=ROOT / ".benchmarks" / "compare", help="a folder for runs")
    add("--fresh", action="store_true", help="discard the cached runs of the chosen solvers")
    add("--seconds", type=float, default=math.inf, help="stop after this long; a rerun resumes")
    options = parser.parse_args(arguments)
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    if options.runs is not None and options.runs < 2:
        parser.error("--runs must be at least 2, for a standard error")
    return options


def plan(options: argparse.Namespace) -> list[Cell]:
    if options.problems:
        cases = list(dict.fromkeys(case for name in options.problems for case in GROUPS[name]))
    else:
        cases = [c for c in CASES.values() if not options.quick or c.budget <= QUICK_BUDGET]
    cells = []
    for case in cases:
        for solver in SOLVERS:
            if runs := solver.runs(case):
                runs = options.runs or (max(runs // 10, 2) if options.quick else runs)
                cells.append(Cell(solver, case, runs, options.cache))
    return cells


def publish(results: Results, folder: Path) -> None:
    from benchmarks.compare.plot import draw

    folder.mkdir(parents=True, exist_ok=True)
    if folder.resolve() != DOCS:
        shutil.copyfile(DOCS / PAGE, folder / PAGE)
    found = blocks(results)
    for name in ("record", "targets", "held-out", "setup"):
        write_block(folder / PAGE, name, found.get(name, "Not measured."))
    draw(results, folder / PLOT)


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(arguments)
    cells = plan(options)
    chosen = [cell for cell in cells if cell.solver.key in options.solvers]
    if not chosen:
        sys.exit("None of the chosen solvers applies to the chosen problems.")
    if options.fresh:
        for cell in chosen:
            cell.path.unlink(missing_ok=True)
    if not fill(chosen, options.jobs, options.seconds):
        print("Out of time. The same command, without --fresh, resumes.", file=sys.stderr)
        return 3

    finished = [cell for cell in cells if len(cell.gaps()) == cell.runs]
    results = {
        case: {cell.solver.key: Estimate.of(cell.gaps()) for cell in finished if cell.case is case}
        for case in dict.fromkeys(cell.case for cell in finished)
    }
    print("\n\n".join(blocks(results).values()))
    if options.out:
        publish(results, options.out)
    elif len(finished) == len(cells) and not (options.quick or options.runs or options.problems):
        publish(results, DOCS)
    else:
        print(f"A partial comparison leaves docs/{PAGE} as it is.", file=sys.stderr)

    failures = [f"{c.key} ({verdict(c, row)})" for c, row in results.items() if fails(c, row)]
    if failures:
        print(f"Adaptive falls short on {', '.join(failures)}.", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
