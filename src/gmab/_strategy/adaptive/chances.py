"""What the models see of a chance: not whether a replication crossed a value, but how nearly.

A rare event's 0 or 1 says next to nothing of how far a solution is from its limit. So it gives way
to a logistic function of the output, as in a kernel estimate of a distribution function. In a tail
that overstates the chance a little, which is on the safe side. Verdicts count true crossings only.
"""

import math
from collections.abc import Sequence

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._base.requirement import Event, Requirement
from gmab._strategy.adaptive import tuning


def smooth(
    rows: FloatArray, names: Sequence[str], requirements: Sequence[Requirement], behind: int
) -> None:
    """In place, in the outputs of a batch that has so many replications `behind` it."""
    bandwidth = tuning.BANDWIDTH * max(behind / tuning.WIDE_UNTIL, 1) ** -tuning.BANDWIDTH_DECAY
    for each in requirements:
        if each.event:
            values = rows[:, names.index(each.source)]
            rows[:, names.index(each.name)] = nearness(each.event, values, each.level, bandwidth)


def nearness(event: Event, values: FloatArray, limit: float, bandwidth: float) -> FloatArray:
    """The bandwidth's unit follows from how far the usual values lie from the threshold."""
    crossed: FloatArray = event.indicator(values)
    is_known, threshold = np.isfinite(values), event.value
    if (values == np.rint(values))[is_known].all():  # counts cross halfway between two of them
        threshold = (
            math.floor(threshold) + 0.5
            if event.relation in (">", "<=")
            else math.ceil(threshold) - 0.5
        )
    with np.errstate(all="ignore"):
        distances = abs(values / 2 - threshold / 2)
        usual = distances[is_known & (crossed == (limit > 0.5))]
        if not is_known.any() or not distances[is_known].all():  # a value piles up right on it
            return crossed
        rarity = max(math.log(0.5 / max(min(limit, 1 - limit), 1e-4)), 1)
        typical = np.quantile(usual if len(usual) else distances[is_known], tuning.USUAL_DISTANCE)
        sides = (2 * crossed - 1) * distances / typical * (rarity / bandwidth)
        smoothed: FloatArray = 1 / (1 + np.exp(-sides))
    return smoothed
