"""Notes on requirements that the answer is not shown to meet."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from gmab._base.checks import abridged
from gmab._result.figures import VERDICTS, Limit
from gmab._result.moments import Moments
from gmab._run.notes.case import Case
from gmab._run.stopping import Limits

if TYPE_CHECKING:
    from gmab._run.findings import Assessment

UNCLEAR = "It is unclear whether the answer meets"
MOST_NOTES = 2  # on limits with one verdict; more share a note
NAMED = 4  # outputs in a sentence
SURE = 0.9  # the chance that the advice is to come true, were all means equally likely beforehand
MOST_TIMES = 100  # the replications so far; beyond that, the limit is too close to call


def unmet_requirements(case: Case) -> Iterator[str]:
    run, assessment = case.run, case.assessment
    if assessment is None or not run.finished:
        return
    if assessment.is_nearest_miss:
        yield (
            "The search found no solution that is likely to meet every requirement, so this is the "
            "nearest miss. Widen the bounds, ease a requirement or raise the budget."
        )
        return
    by_verdict: dict[str, list[Limit]] = {verdict: [] for verdict in VERDICTS}
    for limit in assessment.answer.limits:
        by_verdict[limit.verdict].append(limit)
    for some in _for_each_note(by_verdict["violated"]):
        which = _named(some, assessment.answer.limits)
        more = "A smaller tolerance" if run.reason == "tolerance" else "A larger budget"
        yield f"The answer violates {which}. {more} makes such a choice less likely."
    for some in _for_each_note(by_verdict["unclear"]):
        which = _named(some, assessment.answer.limits)
        advice = _advice(assessment, some, run.settings.limits)
        yield f"{UNCLEAR} {which}. {advice}"


def _for_each_note(limits: list[Limit]) -> list[list[Limit]]:
    return [limits] if len(limits) > MOST_NOTES else [[limit] for limit in limits]


def _named(some: list[Limit], limits: list[Limit]) -> str:
    """By the text, and by the outputs if that is not enough."""
    texts = Counter(limit.text for limit in limits)
    if len(some) == 1 and texts[some[0].text] == 1:
        return repr(some[0].text)
    names = abridged([limit.name for limit in some], NAMED)
    if len({limit.text for limit in some}) == 1:
        return f"{some[0].text!r} at {names}"
    return f"its limits on {names}"


def _advice(assessment: "Assessment", some: list[Limit], limits: Limits) -> str:
    """For several, on the middle one."""
    samples = [assessment.answer.moments.get(limit.name, Moments()) for limit in some]
    if samples[0].n < 2 or not assessment.confirmed:
        return "That takes fresh replications: raise confirm."
    if any(limit.is_relative for limit in some):
        return "The baseline's own mean is uncertain too. A larger confirm may settle it."
    needs = sorted(map(partial(_times_to_settle, assessment), some, samples))
    times, what = needs[len(needs) // 2], "it" if len(some) == 1 else "most of them"
    if times > MOST_TIMES:
        return (
            f"It is too close to call: even {MOST_TIMES} times the replications might not "
            f"settle {what}."
        )
    return (
        f"About {_options_to_confirm(limits, times * samples[0].n)} would probably settle {what}."
    )


def _times_to_settle(assessment: "Assessment", limit: Limit, moments: Moments) -> int:
    times = 2
    while _chance_to_settle(assessment, limit, moments, times) < SURE:
        if times == MOST_TIMES:
            return times + 1
        times = min(math.ceil(1.25 * times), MOST_TIMES)
    return times


def _chance_to_settle(
    assessment: "Assessment", requirement: Limit, moments: Moments, times: int
) -> float:
    """That so many times the replications give a verdict.

    Their interval will be narrower, but their mean will not be today's: it may lie anywhere in
    today's interval, right on the limit too. So this is the share of that interval, read as a
    normal distribution, from which the narrower one would clear the limit.
    """
    now = assessment.estimate(requirement.name, moments)
    then = assessment.estimate(requirement.name, moments.repeated(times))

    def chance_below(value: float) -> float:
        margin = abs(now.interval[value > now.mean] - now.mean)
        if not margin > 0:
            return float(value > now.mean)
        return math.erfc(-1.96 * (value - now.mean) / margin / math.sqrt(2)) / 2

    down, up = then.mean - then.interval[0], then.interval[1] - then.mean
    return 1 - chance_below(requirement.level + down) + chance_below(requirement.level - up)


def _options_to_confirm(limits: Limits, needed: int) -> str:
    """A round `confirm`, and the budget that leaves the search as long as it was."""
    digit = 10 ** int(math.log10(needed))
    confirm = -(-needed // digit) * digit
    if limits.search_budget is None:
        return f"confirm={confirm}"
    return f"confirm={confirm}, with budget={limits.search_budget + limits.arms * confirm},"
