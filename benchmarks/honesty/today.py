"""What becomes of a good baseline, and what the search spends above its cost."""

from typing import NamedTuple

import numpy as np

from benchmarks.case import Ints
from benchmarks.large import STUDIES

BUDGETS = (500, 2000)


class Outcome(NamedTuple):
    is_kept: bool
    is_costlier_unproven: bool  # the answer costs more, and is not shown to meet every limit
    spent_above: float  # the share of the budget that went to costlier solutions


def with_erlang_rota(budget: int, common_seeds: bool, seed: int) -> Outcome:
    day, costs = STUDIES["day"], []
    today, wages = day.by_hand(), day.function.prices

    def simulate(x: Ints, seed: int) -> dict[str, float]:
        costs.append(wages @ x)
        return day.simulate(x, seed)

    options = {"objective": "cost", "require": day.require, "confirm": "auto", "baseline": today}
    result = day.run("adaptive", seed, budget, simulate, common_seeds=common_seeds, **options)
    cost, is_proven = wages @ today, set(result.requirements.values()) == {"met"}
    spent_above = float(np.mean(np.array(costs) > cost))
    return Outcome((result.x == today).all(), result.fun > cost and not is_proven, spent_above)
