"""Shows that more budget is no worse where Adaptive's stages change. Rewrites docs/strategies.md.

The exit status is 1 if a gap is above that of the budget before it by over two standard errors.
"""

import argparse
import math
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise, product

from benchmarks import operations
from benchmarks.case import Case
from benchmarks.compare.estimates import Estimate
from benchmarks.report import DOCS, table, write_block
from benchmarks.requirements.model import Grade
from benchmarks.requirements.separable import SEPARABLE
from gmab._strategy.adaptive import tuning

_MODELS = {case.key: case for case in operations.TUNING}
_SUPPLY, _LONGEST = _MODELS["supply-chain"], tuning.UNGUIDED_RUN - 1000
# Each problem, whether its solutions share seeds, and the budgets beyond which its run changes.
PROBLEMS = (
    *((problem, False, [tuning.REGRESSION_ROWS]) for problem in SEPARABLE),
    (_SUPPLY, False, [tuning.UNHURRIED, tuning.short_run(_SUPPLY.dim), _LONGEST]),
    (_SUPPLY, True, [tuning.UNHURRIED, tuning.LONG_RUN]),
    (_MODELS["hotel"], False, [tuning.SHORTEST_REGRESSED - 10, tuning.LONG_RUN, _LONGEST]),
)
STEP = 1.07  # from a budget to the one just beyond it


def budgets_of(index: int) -> list[int]:
    return [
        int(round(factor * change, -1)) for change in PROBLEMS[index][2] for factor in (1, STEP)
    ]


def grade(job: tuple[int, int, int]) -> Grade:
    index, budget, seed = job
    problem, shares, _ = PROBLEMS[index]
    x = problem.solve("adaptive", seed, budget, common_seeds=shares, progress=False)
    if isinstance(problem, Case):
        return Grade(True, problem.gap(x) / problem.problem.optimum)
    return problem.grade(x)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sweep", description=__doc__)
    parser.add_argument("--runs", type=int, default=10, help="for each budget")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    options = parser.parse_args(arguments)
    if options.runs < 2 or options.jobs < 1:
        parser.error("--runs must be at least 2, and --jobs at least 1")
    rows, worse = [], 0
    with ProcessPoolExecutor(options.jobs) as pool:
        for index, (problem, shares, _) in enumerate(PROBLEMS):
            budgets, cells, gaps = budgets_of(index), [], []
            grades = pool.map(grade, product([index], budgets, range(options.runs)))
            for budget in budgets:
                found = [next(grades) for _ in range(options.runs)]
                gaps.append(Estimate.of([100 * each.excess for each in found]))
                missed = sum(not each.meets for each in found)
                cells.append(f"{budget:,}: {gaps[-1]}" + f" ({missed} miss)" * (missed > 0))
            for place, (less, more) in enumerate(pairwise(gaps), 1):
                if more.mean - less.mean > 2 * math.hypot(less.stderr, more.stderr):
                    cells[place], worse = f"**{cells[place]}**", worse + 1
            name = problem.title + ", common seeds" * shares
            rows += [[name, *pair] for pair in zip(cells[::2], cells[1::2], strict=True)]
    text = table(["Problem", "Budget: gap in %", "Just beyond"], rows)
    print(text := f"{text}\n\nSeeds 0 to {options.runs - 1} in each cell.")
    write_block(DOCS / "strategies.md", "sweep", text)
    return int(worse > 0)


if __name__ == "__main__":
    sys.exit(main())
