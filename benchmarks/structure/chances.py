"""A limit on a percentile, on models whose distributions are known."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

import gmab
from benchmarks.structure.relative import Outcome

PRICES, WORK = np.array([4.0, 2, 6, 3, 5]), np.array([30.0, 18, 22, 45, 12])
BOUNDS = [(4, 90)] * len(PRICES)


class Model(NamedTuple):
    most: int  # on 95% of the days
    law: Any  # one of SciPy's
    parameters: Callable[[np.ndarray], tuple[float, ...]]
    draw: Callable[..., float]  # the same law, from a generator and the parameters


MODELS = {
    # The tasks' times add up, and the short ones vary most.
    "Project": Model(
        6, stats.norm, lambda x: ((WORK / x).sum(), np.sqrt(((12 / x) ** 2).sum())),
        lambda rng, mean, deviation: rng.normal(mean, deviation),
    ),
    "Breakdowns": Model(
        7, stats.poisson, lambda x: ((WORK / x).sum(),), lambda rng, mean: rng.poisson(mean)
    ),
    # The first variable also makes the days more alike.
    "Backlog": Model(
        9, stats.gamma, lambda x: (1 + x[0] / 15, 0, ((WORK / x) ** 2).sum() / (1 + x[0] / 15)),
        lambda rng, shape, _, scale: rng.gamma(shape, scale),
    ),
}  # fmt: skip


def chance(model: Model, x: np.ndarray) -> float:
    return float(model.law.sf(model.most, *model.parameters(x)))


@cache
def least_cost(name: str) -> float:
    """With fractional settings."""
    limit = optimize.NonlinearConstraint(lambda x: chance(MODELS[name], x) ** 0.25, 0, 0.05**0.25)
    found = optimize.minimize(
        lambda x: PRICES @ x / 100, np.full(len(PRICES), 35.0), bounds=BOUNDS, constraints=limit
    )
    assert found.success
    return float(PRICES @ found.x)


def solve(name: str, has_flag: bool, budget: int, seed: int) -> Outcome:
    model = MODELS[name]

    def day(x: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
        value = model.draw(rng, *model.parameters(x))
        return {"cost": PRICES @ x, "value": value, "bad": value > model.most}

    require = "bad <= 0.05" if has_flag else f"p95(value) <= {model.most}"
    x = gmab.minimize(day, BOUNDS, objective="cost", require=require, budget=budget, seed=seed).x
    return Outcome(chance(model, x) <= 0.05, PRICES @ x / least_cost(name) - 1)
