"""Limits relative to the baseline, on a line of stations in closed form."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

import gmab

PRICES, LOADS = np.array([3.0, 5, 2, 4]), np.array([20.0, 45, 12, 30])
BOUNDS, TODAY = [(5, 120)] * 4, [50, 50, 50, 50]
NOISES = {  # factors with a mean of 1
    "Normal": stats.norm(1, 0.2),
    "Gamma": stats.gamma(4, scale=0.25),
    "Lognormal": stats.lognorm(0.7, scale=math.exp(-0.245)),
}


class Outcome(NamedTuple):
    is_safe: bool
    excess: float  # of the cost, over the least with fractional settings


def mean_wait(x: np.ndarray) -> float:
    return float((LOADS / x).sum())


def _simulator(noise: str) -> Callable[..., dict[str, float]]:
    factors = NOISES[noise].ppf((np.arange(100_000) + 0.5) / 100_000)

    def line(x: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
        wait = mean_wait(x) * factors[rng.integers(len(factors))]
        return {"cost": PRICES @ x, "wait": wait}

    return line


def _outcome(x: np.ndarray, most: float) -> Outcome:
    least = np.sqrt(PRICES * LOADS).sum() ** 2 / most
    return Outcome(mean_wait(x) <= most, PRICES @ x / least - 1)


def solve(noise: str, common_seeds: bool, seed: int) -> Outcome:
    options = {"objective": "cost", "require": "wait <= 1.1 * baseline", "baseline": TODAY}
    result = gmab.minimize(
        _simulator(noise), BOUNDS, budget=500, seed=seed, common_seeds=common_seeds, **options
    )
    return _outcome(result.x, 1.1 * mean_wait(np.array(TODAY)))


def is_falsely_met(noise: str, common_seeds: bool, confirm: int, seed: int) -> bool:
    """The only setting that the constraint allows is a thousandth beyond the limit."""
    distribution = NOISES[noise]
    factors = distribution.ppf(np.random.default_rng(seed).random((2, 4096)))

    def line(x: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
        shared, own = rng.integers(4096, size=2)
        factor = factors[0, shared] if rng.random() < 0.7 else factors[x[0], own]
        return {"cost": -x[0], "wait": (1, 1.101)[x[0]] * factor}

    factors *= distribution.mean() / factors.mean(axis=1, keepdims=True)
    result = gmab.minimize(
        line, [(0, 1)], constraints="x[0] >= 1", baseline=[0], objective="cost",
        require="wait <= 1.1 * baseline", budget=2 * confirm + 20, confirm=confirm, seed=seed,
        common_seeds=common_seeds, strategy=gmab.Adaptive(model=False),
    )  # fmt: skip
    return set(result.requirements.values()) == {"met"}
