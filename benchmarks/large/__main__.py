"""Grade answers on studies of a real size, beside those of the usual hand methods.

Unless it is narrowed to some problems, budgets or runs, it rewrites its page in docs/. The exit
status is 1 if a target is missed or a run fails, and 3 if --seconds ran out.
"""

import argparse
import shutil
import sys
from collections.abc import Sequence

from benchmarks.compare import command
from benchmarks.large import HELD_OUT, STUDIES, TUNING, scores
from benchmarks.large.solvers import CURRENT, PEERS, RELEASED, SOLVERS, Cell, is_large, runs
from benchmarks.report import CACHE, DOCS, write_block
from benchmarks.requirements import __main__ as small
from benchmarks.requirements.solvers import Case

PAGE = "comparison-large.md"
DAY = STUDIES["day"]
TEAMS = {"gmab": CURRENT, "peers": PEERS, "released": RELEASED, "none": ()}
TEAMS |= {key: (solver,) for key, solver in SOLVERS.items()}
PROBLEMS = {"held-out": HELD_OUT, "tuning": TUNING} | {key: (s,) for key, s in STUDIES.items()}


def report(planned: Sequence[Cell], options: argparse.Namespace) -> bool:
    studies = [*dict.fromkeys(cell.case.model for cell in planned)]
    results = scores.with_recorded(small.collect(planned), studies)
    judged = [study for study in studies if options.problems or study is not DAY]
    groups = {
        "medium": [study for study in judged if study.require and not is_large(study)],
        "large": [study for study in judged if study.require and is_large(study)],
        "free": [study for study in judged if not study.require],
        "day": [study for study in studies if study not in judged],
    }
    texts = {name: scores.scores_table(results, some) for name, some in groups.items() if some}
    print(*texts.values(), sep="\n\n", end="\n\n")
    if folder := command.destination(planned, options):
        if folder.resolve() == DOCS:
            scores.record(results)
        else:
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(DOCS / PAGE, folder / PAGE)
        for name, text in (texts | {"studies": scores.studies_table(studies)}).items():
            write_block(folder / PAGE, name, text)
    return command.announce(list(scores.judge(results, judged)))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.large", description=__doc__)
    options = command.parse(parser, arguments, TEAMS, list(PROBLEMS), CACHE / "large")
    names = options.problems or ["held-out", DAY.key]
    planned = [
        Cell(solver, Case(study, budget), count, options.cache)
        for study in dict.fromkeys(study for name in names for study in PROBLEMS[name])
        for solver in SOLVERS.values()
        for budget, count in runs(solver, study).items()
    ]
    return command.run(command.narrow(planned, options), options, report)


if __name__ == "__main__":
    sys.exit(main())
