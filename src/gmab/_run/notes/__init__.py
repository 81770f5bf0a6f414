"""What the user should know about a result, or do next. To add a note, add to `WRITERS`."""

from collections.abc import Callable, Iterator

import numpy as np

from gmab._run.notes import baseline, failures, requirements
from gmab._run.notes.case import Case
from gmab._strategy.adaptive import Adaptive

NAMED = 5  # variables in a sentence


def notes_on(case: Case) -> tuple[str, ...]:
    return tuple(note for write in WRITERS for note in write(case))


def _bounds(case: Case) -> Iterator[str]:
    space, x = case.run.settings.space, case.x
    low = space.low + space.is_conditional
    has_inside = ~space.unordered & (low + 1 < space.high)
    at_bound = [
        i
        for i in np.flatnonzero(has_inside & ((x == low) | (x == space.high))).tolist()
        if x[i] == space.high[i] or not _is_zero(space.variables[i]._value(int(x[i])))
    ]
    places = [
        f"the {'lower' if x[i] == low[i] else 'upper'} bound of {space.label(i)}"
        for i in at_bound[:NAMED]
    ]
    if len(at_bound) > NAMED:
        places.append(f"{len(at_bound) - NAMED:,} more")
    if places:
        where = " and ".join(filter(None, [", ".join(places[:-1]), places[-1]]))
        yield f"The answer lies on {where}. Wider bounds, if possible, may hold a better one."


def _is_zero(value: object) -> bool:
    """Such a bound is no choice of the user's, as no count lies below it."""
    return isinstance(value, int | float) and value == 0


def _unsettled(case: Case) -> Iterator[str]:
    reason = case.run.reason
    if case.run.settings.limits.tolerance and reason in ("budget", "max_iter", "max_time"):
        yield (
            "The search ended before its answer had settled to within the tolerance. "
            f"A larger {reason} may give a better one."
        )


def _caps_of_the_search(case: Case) -> Iterator[str]:
    yield from case.run.search.notes()


def _idle_workers(case: Case) -> Iterator[str]:
    usage, settings = case.run.usage, case.run.settings
    if not usage.is_wasteful:
        return
    if settings.asynchronous:
        advice = "The run is too short for so many: fewer would be about as quick."
    else:
        strategy = "" if isinstance(settings.strategy, Adaptive) else " with strategy='adaptive'"
        advice = (
            "Each iteration waits for its slowest replication; "
            f"asynchronous=True{strategy} keeps them busy."
        )
    share = 1 - usage.used / usage.offered
    yield f"The {usage.workers:,} workers stood idle {share:.0%} of the time. {advice}"


WRITERS: list[Callable[[Case], Iterator[str]]] = [
    baseline.baseline_kept,
    requirements.unmet_requirements,
    failures.answer_fails,
    baseline.baseline_replaced,
    failures.first_choice_ruled_out,
    failures.failing_solutions_avoided,
    failures.infinite_outputs,
    _unsettled,
    _bounds,
    _caps_of_the_search,
    failures.many_failures,
    _idle_workers,
]
