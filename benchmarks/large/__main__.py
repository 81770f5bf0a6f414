"""Grade gmab's answers on studies of a real size, beside those of the usual hand methods.

The exit status is 1 if a target is missed or a run fails, and 3 if --seconds ran out.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from benchmarks.case import Ints
from benchmarks.compare import command
from benchmarks.compare.solvers import Strategy
from benchmarks.compare.verdicts import Verdict
from benchmarks.large import HELD_OUT, STUDIES, TUNING
from benchmarks.large.study import Study
from benchmarks.report import CACHE, table
from benchmarks.requirements import __main__ as small
from benchmarks.requirements.scores import Results, Score
from benchmarks.requirements.solvers import Case, solve

LARGE = 100  # variables
RUNS = {False: {500: 20, 2000: 20}, True: {2000: 8, 10_000: 8}}  # by whether large, and budget
MOST_EXCESS = {False: {500: 0.1, 2000: 0.05}, True: {2000: 0.1, 10_000: 0.05}}
LEAST_SHARE = 0.9  # of the answers, that meet every limit


def from_baseline(case: Case, seed: int) -> Ints:
    return solve(case, seed, baseline=case.model.by_hand())


SOLVERS = {
    solver.key: solver
    for solver in (
        Strategy("adaptive", "gmab", 2e-3, {}, solve),
        Strategy("common", "gmab, common seeds", 2e-3, {}, partial(solve, common_seeds=True)),
        Strategy("baseline", "gmab, from the hand method", 2e-3, {}, from_baseline),
    )
}
TEAMS = {"gmab": SOLVERS.values(), "peers": (), "none": ()} | {k: (s,) for k, s in SOLVERS.items()}
PROBLEMS = {"held-out": HELD_OUT, "tuning": TUNING} | {key: (s,) for key, s in STUDIES.items()}


class Cell(small.Cell):
    @property
    def seeds(self) -> range:
        first = small.FIRST_TUNING_SEED if self.case.model in TUNING else 0
        return range(first, first + self.runs)

    @staticmethod
    def solve(solver: str, case: str, seed: int, budgets: Sequence[int]) -> list[Ints]:
        return SOLVERS[solver].answers(Case(STUDIES[case], max(budgets)), seed, budgets)


def is_large(study: Study) -> bool:
    return len(study.bounds) >= LARGE


def judge(results: Results) -> Iterator[Verdict]:
    for (solver, budget), row in results.items():
        scores = defaultdict(dict)
        for key, score in row.items():
            if solver != "baseline" and STUDIES[key].require:
                scores[is_large(STUDIES[key])][key] = score
        for large, some in scores.items():
            overall, most = Score.across(some), MOST_EXCESS[large][budget]
            is_met = overall.share >= LEAST_SHARE and overall.excess <= most
            text = f"{solver} at {budget:,}, {', '.join(some)}: {overall}"
            yield Verdict(is_met, f"{text}; target {LEAST_SHARE:.0%}, {most:+.0%}", headline=True)


def report(planned: Sequence[Cell], options: argparse.Namespace) -> bool:
    results = small.collect(planned)
    studies = dict.fromkeys(cell.case.model for cell in planned)
    rows = [["By hand", "", *(Score.of([study.grade(study.by_hand())]) for study in studies)]]
    rows += [
        [SOLVERS[solver].title, f"{budget:,}", *(row.get(study.key, "") for study in studies)]
        for (solver, budget), row in sorted(results.items())
    ]
    titles = (f"{study.title} ({len(study.bounds)}, {len(study.require)})" for study in studies)
    print(table(["Optimizer", "Budget", *titles], rows), end="\n\n")
    return command.announce(list(judge(results)))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.large", description=__doc__)
    options = command.parse(parser, arguments, TEAMS, list(PROBLEMS), CACHE / "large")
    studies = dict.fromkeys(s for name in options.problems or ["held-out"] for s in PROBLEMS[name])
    planned = [
        Cell(solver, Case(study, budget), runs, options.cache)
        for study in studies
        for solver in SOLVERS.values()
        for budget, runs in RUNS[is_large(study)].items()
    ]
    return command.run(command.narrow(planned, options), options, report)


if __name__ == "__main__":
    sys.exit(main())
