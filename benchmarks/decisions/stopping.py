"""A search with a tolerance and a generous budget, beside fixed budgets."""

from functools import cache
from typing import Any

import numpy as np

from benchmarks import operations, requirements
from benchmarks.case import Case
from benchmarks.compare import rugged

GENEROUS = 25_600
LADDER = [GENEROUS >> halvings for halvings in range(10, -1, -1)]
PLAIN, LIMITED = 0.03, 0.05  # of the optimum
RUGGED = 0.1  # of a random solution's gap, as the optimum is 0

GROUPS = {
    "Simulations": operations.HELD_OUT,
    "With requirements": requirements.HELD_OUT,
    "Rugged": rugged.HELD_OUT,
}
MODELS = {m.key: m for suite in (operations, requirements, rugged) for m in suite.TUNING}
MODELS |= {model.key: model for group in GROUPS.values() for model in group}


@cache
def tolerance_of(key: str) -> float:
    model: Any = MODELS[key]
    if not isinstance(model, Case):
        return LIMITED * model.reference["means"][0]
    if model in rugged.RUGGED:
        return RUGGED * model.problem.mean(model.draw(10_000, np.random.default_rng(0))).mean()
    return PLAIN * model.problem.optimum


def answer(key: str, budget: int | None, seed: int) -> tuple[bool, int]:
    """Whether it is within the tolerance and meets every requirement, and its replications.

    Without a `budget`, the tolerance ends the search.
    """
    model, tolerance = MODELS[key], tolerance_of(key)
    options = {"confirm": "auto", "tolerance": None if budget else tolerance}
    result = model.run("adaptive", seed, budget or GENEROUS, **options)
    if isinstance(model, Case):
        return bool(model.gap(result.x) <= tolerance), result.nfev
    grade = model.grade(result.x)
    return grade.meets and grade.excess <= LIMITED, result.nfev


def smallest_budget(share_at: Any, wanted: float) -> float | None:
    """At which that share of the answers is good, between two rungs of the ladder."""
    before = 0.0
    for budget in LADDER:
        if (share := share_at(budget)) >= wanted:
            return budget / 2 ** ((share - wanted) / max(share - before, 1e-9))
        before = share
    return None
