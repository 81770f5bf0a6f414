"""The studies' scores: as tables, and against the targets."""

import json
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.compare.verdicts import Verdict
from benchmarks.large import STUDIES
from benchmarks.large.solvers import CURRENT, SOLVERS, is_large
from benchmarks.large.study import Study
from benchmarks.report import table
from benchmarks.requirements.scores import Results, Score

RECORDED = Path(__file__).with_name("recorded.json")  # the others' scores, which take long to get
MOST_EXCESS = {False: {500: 0.1, 2000: 0.05}, True: {2000: 0.1, 10_000: 0.05}}  # by whether large
LEAST_SHARE = 0.9  # of the answers, that meet every limit
SHARE_OF_GAP = 0.5  # of the release's, without requirements
RIVALS = {"adaptive": "release", "common": "release-common"}
BEATS_ERLANG = (("adaptive", 10_000), ("common", 10_000), ("baseline", 2000))


def with_recorded(results: Results, studies: Sequence[Study]) -> Results:
    """Where the cache has no runs of another solver."""
    merged = {key: dict(row) for key, row in results.items()}
    for solver, budget, key, *score in json.loads(RECORDED.read_text()):
        if STUDIES[key] in studies:
            merged.setdefault((solver, budget), {}).setdefault(key, Score(*score))
    return merged


def record(results: Results) -> None:
    lines = [
        json.dumps([solver, budget, key, runs, met, excess and round(excess, 5)])
        for (solver, budget), row in sorted(results.items())
        for key, (runs, met, excess) in sorted(row.items())
        if SOLVERS[solver] not in CURRENT
    ]
    RECORDED.write_text("[\n" + ",\n".join(lines) + "\n]\n")


def scores_table(results: Results, studies: Sequence[Study]) -> str:
    def shown(study: Study, score: Score | None) -> str:
        if score is None or study.require:
            return str(score or "")
        return f"{score.excess:+z.1%}"

    rows = [["By hand", "", *(shown(study, _by_hand(study)) for study in studies)]]
    for budget in sorted({budget for _, budget in results}):
        for solver in SOLVERS.values():
            row = results.get((solver.key, budget), {})
            if any(cells := [shown(study, row.get(study.key)) for study in studies]):
                rows.append([solver.title, f"{budget:,}", *cells])
    return table(["Optimizer", "Budget", *(study.title for study in studies)], rows)


def studies_table(studies: Sequence[Study]) -> str:
    return table(
        ["Study", "Variables", "Limits", "Model", "By hand"],
        (
            [s.title, len(s.bounds), len(s.require), s.kind[0].upper() + s.kind[1:], s.method]
            for s in studies
        ),
    )


def judge(results: Results, studies: Sequence[Study]) -> Iterator[Verdict]:
    """The targets of cost and safety hold for the mean over these studies of each size."""
    for (solver, budget), row in sorted(results.items()):
        where, scores = f"{solver} at {budget:,}", {s: row[s.key] for s in studies if s.key in row}
        if (solver, budget) in BEATS_ERLANG and (score := row.get("day")):
            erlang = _by_hand(STUDIES["day"]).excess
            is_met = score.share >= LEAST_SHARE and score.excess < erlang
            yield Verdict(is_met, f"{where}, day: {score}; Erlang C {erlang:+.1%}", headline=True)
        if solver not in RIVALS:
            continue
        for large, excesses in MOST_EXCESS.items():
            some = {
                s.key: score for s, score in scores.items() if s.require and is_large(s) == large
            }
            if some and budget in excesses:
                overall, most = Score.across(some), excesses[budget]
                is_met = overall.share >= LEAST_SHARE and overall.excess <= most
                text = (
                    f"{where}, {', '.join(some)}: {overall}; target {LEAST_SHARE:.0%}, {most:+.0%}"
                )
                yield Verdict(is_met, text, headline=True)
        released = results.get((RIVALS[solver], budget), {})
        free = [s.key for s in scores if not s.require and s.key in released]
        if free:
            ratio = statistics.geometric_mean(
                row[key].excess / released[key].excess for key in free
            )
            text = f"{where}, {', '.join(free)}: {ratio:.2f} of the release's gap"
            yield Verdict(ratio <= SHARE_OF_GAP, f"{text}; target {SHARE_OF_GAP}", headline=True)


def _by_hand(study: Study) -> Score:
    return Score.of([study.grade(study.by_hand())])
