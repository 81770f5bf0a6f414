"""Builds the `Result` of a run as it stands."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import FloatArray
from gmab._memory.memory import Journal
from gmab._memory.record import standard_deviations
from gmab._result import Answer, History, Result, Sample, Solution, Visited
from gmab._result.figures import UNNAMED, Findings
from gmab._result.moments import Moments
from gmab._run.call import setup_of
from gmab._run.notes import notes_on
from gmab._run.notes.case import Case
from gmab._run.reliability import is_unreliable
from gmab._run.run import Run

if TYPE_CHECKING:
    from gmab._run.findings import Assessment

Assess = Callable[[], "Assessment | None"]

_NORMAL_ENDS = {
    "budget": "the budget is spent",
    "max_iter": "max_iter is reached",
    "max_time": "max_time is reached",
    "hand": "the search was ended by hand",
    "tolerance": "more search is unlikely to gain the tolerance (a judgement, not a guarantee)",
}
INTERRUPTIONS = {
    "callback": "the callback stopped the run",
    "error": "an error stopped the run",
    "interrupt": "the run was interrupted",
}


def result_of(run: Run, interruption: str | None = None) -> Result:
    """A result that stays as it is when the run goes on."""
    result = lazy_result_of(run, interruption)
    pin(result)
    return result


def lazy_result_of(run: Run, interruption: str | None = None) -> Result:
    """A result that selects only when read. It must be pinned if it outlives this iteration."""
    message, budget = _message(run, interruption), run.settings.limits.budget
    success = run.finished and run.has_answer and run.reason in _NORMAL_ENDS
    assess = cache(partial(_assessment, run))  # a finished run needs it here, and for its answer
    if success and (shortfall := _shortfall(run, assess)):
        success, message = False, f"{message}, but {shortfall}"
    return Result(
        nfev=run.nfev,
        nit=run.nit,
        n_failed=run.n_failed,
        success=success,
        message=message,
        seed=run.settings.seed,
        maximize=run.settings.maximize,
        finished=run.finished,
        budget_left=None if budget is None else max(budget - run.nfev, 0),
        time_left=run.time_to_finish(),
        _select=partial(_answer, run, assess),
    )


def pin(result: Result) -> None:
    result._answer  # noqa: B018  # cached from here on


def _message(run: Run, interruption: str | None) -> str:
    if interruption is not None:
        return INTERRUPTIONS[interruption]
    if not run.finished:
        return "the run is not finished"
    if run.has_answer or run.reason == "callback":
        return (_NORMAL_ENDS | INTERRUPTIONS).get(run.reason or "", "nothing is left to simulate")
    if not run.has_only_failed:
        return "every solution that was tried is ruled out"
    first = "" if run.first_error is None else f", the first with {run.first_error!r}"
    return f"every replication failed{first}"


def _shortfall(run: Run, assess: Assess) -> str:
    """What is wrong with the answer, if anything."""
    with run.lock:
        assessment = assess()
        if is_unreliable(run.search, _position(run, assessment)):
            return "the simulator often fails at the answer"
    if assessment is None or not assessment.answer.falls_short:
        return ""
    if assessment.is_nearest_miss:
        return "no solution was found that is likely to meet every requirement"
    return "the answer violates a requirement"


def _assessment(run: Run) -> "Assessment | None":
    if not run.settings.compares:
        return None
    from gmab._run.findings import Assessment  # here, as it takes SciPy a while to load

    return Assessment(run)


def _position(run: Run, assessment: "Assessment | None") -> int:
    return run.confirmation.choice() if assessment is None else assessment.answer.position


def _answer(run: Run, assess: Assess) -> Answer:
    settings, memory = run.settings, run.memory
    best: list[Solution] = []
    estimate, confirmed = Sample(0, 0.0, math.nan), False
    findings = _nothing_found(run) if settings.compares else None
    notes: tuple[str, ...] = ()
    with run.lock:
        history = [(nfev, x, _signed(run, mean)) for nfev, x, mean in run.history]
        if run.has_answer:
            assessment = assess()
            position = _position(run, assessment)
            best = _best(run, position)
            fresh = _fresh_values(run, assessment)
            confirmed, winner = fresh.n > 0, best[0]
            estimate = Sample(winner.count, winner.mean, winner.std)
            estimate = Sample(fresh.n, fresh.mean + 0.0, fresh.std) if confirmed else estimate
            findings = assessment.findings if assessment else None
            history = [entry for entry in history if entry[0] < run.nfev]
            history.append((run.nfev, winner.x.tolist(), winner.mean))
            notes = notes_on(Case(run, position, winner.x, confirmed, assessment))
        snapshot, names = memory.snapshot(), memory.outputs.names
    return Answer(
        best=best,
        estimate=estimate,
        confirmed=confirmed,
        history=History(
            nfev=np.array([nfev for nfev, _, _ in history], np.int64),
            x=np.array([x for _, x, _ in history], np.int64).reshape(-1, settings.space.dim),
            mean=np.array([mean for _, _, mean in history]),
        ),
        visited=partial(_visited, run, snapshot, names),
        findings=findings,
        notes=notes,
        setup=partial(setup_of, settings, run.call),
    )


def _fresh_values(run: Run, assessment: "Assessment | None") -> Moments:
    """Those of the answer's objective that come from confirmation."""
    if assessment is None:
        return run.confirmation.seen().answer.get(UNNAMED, Moments())
    objective = assessment.findings.objective
    return assessment.answer.moments[objective] if assessment.confirmed else Moments()


def _best(run: Run, winner: int) -> list[Solution]:
    """The answer, the search's choice if the baseline has taken its place, and the runners-up."""
    settings, memory = run.settings, run.memory
    positions = [winner]
    if settings.n_best > 1:
        others = settings.strategy._runners_up(run.search, winner, settings.n_best - 1)
        chosen = [] if settings.baseline is None else [run.confirmation.choice()]
        positions = list(dict.fromkeys([winner, *chosen, *others.tolist()]))[: settings.n_best]
    records = memory.statistics(positions)
    outputs = _output_means(run, records, memory.output_statistics(positions), memory.outputs.names)
    means, stds = outputs[settings.objective or UNNAMED], standard_deviations(records)
    failures = memory.failure_counts(positions)
    return [
        Solution(
            x,
            settings.space.params(x),
            int(records["count"][i]),
            float(means[i]),
            float(stds[i]),
            {name: float(column[i]) for name, column in outputs.items()},
            int(failures[i]),
        )
        for i, x in enumerate(memory.solutions(positions))
    ]


def _nothing_found(run: Run) -> Findings:
    settings = run.settings
    verdicts = {requirement.text: "unclear" for requirement in settings.requirements}
    return Findings(settings.objective or UNNAMED, {}, verdicts, None, None)


def _signed(run: Run, mean: float) -> float:
    return run.settings.sign * mean + 0.0  # adding zero turns -0.0 into 0.0


def _visited(run: Run, snapshot: Journal, names: tuple[str, ...]) -> Visited:
    with run.lock:
        records = run.memory.statistics_at(snapshot)
        positions = np.flatnonzero(records["count"])
        x = run.memory.solutions(positions)
        table = run.memory.output_statistics_at(snapshot)[positions]
    records = records[positions]
    outputs = _output_means(run, records, table, names)
    count, mean = records["count"].copy(), outputs[run.settings.objective or UNNAMED]
    params = run.settings.space.columns(x)
    return Visited(x, params, count, mean, standard_deviations(records), outputs)


def _output_means(
    run: Run, records: NDArray[np.void], table: NDArray[np.void], names: tuple[str, ...]
) -> dict[str, FloatArray]:
    """Each output's sample means in the user's sign, the objective's first."""
    objective, means = (
        run.settings.objective or UNNAMED,
        np.where(table["count"] > 0, table["mean"], np.nan),
    )
    others = {name: means[:, i].copy() for i, name in enumerate(names) if name != objective}
    return {objective: run.settings.sign * records["mean"] + 0.0, **others}
