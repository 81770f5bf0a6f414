"""What a step changes, from replications in pairs."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from gmab._base.aliases import FloatArray
from gmab._result.figures import Estimate
from gmab._result.intervals import PARTING, TAIL, Reach, allowing_for, estimate_of, usual_value
from gmab._result.moments import Moments

# A step that costs the same on every day seen may pay that back on a rare one. This is the size of
# such an event, in times the change, unless it is large for the output's noise.
UNDOING = 2.5
BITS = 40  # of the values, in which their differences are taken to be equal


def changes_of(
    before: FloatArray, after: Sequence[FloatArray], reach: Reach, on_common_seeds: bool
) -> list[Estimate]:
    """Of one output, for each step. `reach` is that of its rare events, if it has a usual value."""
    differences = [_differences(before, values) for values in after]
    moments = [Moments().plus(each) for each in differences]
    usual = [(each, value) for each in moments if (value := usual_value(each)) is not None]
    # A rare event that has parted one pair may yet part another.
    size = max([*reach, *(max(each.high - value, value - each.low) for each, value in usual)])
    noise = Moments().plus(before).std
    changes = []
    for each in moments:
        change = estimate_of(each, Reach(size, size), is_difference=True)
        if on_common_seeds and math.isfinite(change.stderr) and noise > 0:
            cancelled = math.sqrt(max(1 - (each.std / noise) ** 2 / 2, 0))
            back = min(UNDOING * abs(change.mean), PARTING * noise * cancelled)
            change = allowing_for(change, Reach(back, 0) if change.mean > 0 else Reach(0, back))
        changes.append(change)
    return changes


def is_clear(change: Estimate, among: int) -> bool:
    """Whether its interval stays clear of 0, with Bonferroni's correction for so many."""
    if change.count < 2:
        return False
    widening = stdtrit(change.count - 1, TAIL / among) / stdtrit(change.count - 1, TAIL)
    low, high = (change.mean + widening * (end - change.mean) for end in change.interval)
    return bool(low > 0 or high < 0)


def _differences(before: FloatArray, after: FloatArray) -> FloatArray:
    """Rounding must not make equal ones look like noise."""
    n = min(len(before), len(after))
    both = np.array([before[:n], after[:n]])
    largest = np.abs(both[np.isfinite(both)]).max(initial=0)
    unit = max(math.ldexp(1, math.frexp(largest)[1] - BITS), math.ulp(0))
    with np.errstate(all="ignore"):
        differences: FloatArray = np.rint((both[1] - both[0]) / unit) * unit
    return differences
