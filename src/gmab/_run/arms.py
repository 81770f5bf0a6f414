"""Whether the search's choice has earned the baseline's place."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from gmab._memory.memory import Memory
from gmab._memory.record import standard_deviations
from gmab._result.decision import worst_verdicts
from gmab._result.figures import Estimate, Limit
from gmab._result.intervals import TAIL
from gmab._run.comparison import Table
from gmab._run.reliability import is_unreliable
from gmab._run.settings import Settings
from gmab._strategy.search import Search


class Standing(IntEnum):
    """The evidence that a solution will do, from best to worst."""

    MEETS = 0  # every requirement
    UNCLEAR = 1
    MISSES = 2
    FAILS = 3  # the simulator does, clearly more often than elsewhere


class Arm(NamedTuple):
    """One of the two solutions that confirmation compares."""

    position: int
    moments: Table
    outputs: dict[str, Estimate]
    limits: list[Limit]
    standing: Standing

    @property
    def verdicts(self) -> dict[str, str]:
        return worst_verdicts((each.text, each.verdict) for each in self.limits)

    @property
    def falls_short(self) -> bool:
        return self.standing >= Standing.MISSES

    @property
    def fails(self) -> bool:
        return self.standing == Standing.FAILS


def standing_of(search: Search, position: int, verdicts: set[str], is_promising: bool) -> Standing:
    if position >= 0 and is_unreliable(search, position):
        return Standing.FAILS
    if verdicts <= {"met"}:
        return Standing.MEETS
    if "violated" in verdicts or not is_promising:
        return Standing.MISSES
    return Standing.UNCLEAR


def is_refuted(memory: Memory, position: int) -> bool:
    """Whether all its replications, the search's too, put a mean beyond a limit.

    By Student's t, with Bonferroni's correction. The wider intervals of a verdict guard against a
    false "met", and would let a baseline that is far off pass as unclear.
    """
    excesses = memory.excesses(position)
    counts, means = excesses["count"], excesses["mean"]
    t = stdtrit(np.maximum(counts - 1.0, 1), 1 - TAIL / max(len(excesses), 1))
    with np.errstate(all="ignore"):
        return bool((means > t * standard_deviations(excesses) / np.sqrt(counts)).any())


def baseline_wins(choice: Arm, baseline: Arm, objective: str, settings: Settings) -> bool:
    """A costlier choice needs better evidence, and a cheaper one must not fall short."""
    if choice.standing < baseline.standing:
        return False
    if choice.falls_short and choice.standing > baseline.standing:
        return True
    both_miss = choice.standing == Standing.MISSES
    if both_miss and (lead := _lead(choice, baseline)):
        return lead < 0
    ours, theirs = (settings.sign * arm.outputs[objective].mean for arm in (choice, baseline))
    return theirs <= ours


def _lead(choice: Arm, baseline: Arm) -> float:
    """By how much the choice is the nearer miss, in shares of the limits."""
    lead = 0.0
    for each in choice.limits:
        means = (arm.outputs[each.name].mean for arm in (choice, baseline))
        ours, theirs = (max(each.excess(mean), 0) for mean in means)
        lead += (theirs - ours) / (abs(each.level) or max(ours, theirs) or 1)
    return lead
