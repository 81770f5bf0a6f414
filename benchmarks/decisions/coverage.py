"""How often an interval of `sensitivity` holds the true change, at a model's optimum."""

from functools import cache

import numpy as np

import gmab
from benchmarks.case import Floats
from benchmarks.grader import FIRST_SEED
from benchmarks.requirements import MODELS

EACH = (10, 30)  # replications of each solution
TRUTH = 40_000  # replications, on common seeds


@cache
def true_means(key: str, x: tuple[int, ...]) -> Floats:
    return MODELS[key].replicate(np.array(x), range(FIRST_SEED, FIRST_SEED + TRUTH)).mean(axis=0)


def covered(key: str, each: int, common_seeds: bool, seed: int) -> tuple[int, int]:
    """The intervals that do, and all. Outputs without noise are left out."""
    model = MODELS[key]
    fun, bounds = model.arguments()
    x, labels = model.reference["x"], [*bounds] if model.categorical else None
    solutions = 1 + sum(
        high - low if i < model.categorical else (x[i] > low) + (x[i] < high)
        for i, (low, high) in enumerate(model.bounds)
    )
    found = gmab.sensitivity(
        fun,
        bounds,
        at=dict(zip(labels, x, strict=True)) if labels else x,
        objective="cost",
        budget=each * solutions,
        common_seeds=common_seeds,
        seed=seed,
        progress=False,
    )
    hits = []
    for step in found.steps:
        neighbour = list(x)
        neighbour[int(step.variable.strip("x[]"))] = step.value
        changes = true_means(key, tuple(neighbour)) - true_means(key, tuple(x))
        for name, change, noise in zip(model.names, changes, model.reference["sds"], strict=True):
            low, high = step.change[name].interval
            hits += [low - 1e-9 <= change <= high + 1e-9] * (noise > 0)
    return sum(hits), len(hits)
