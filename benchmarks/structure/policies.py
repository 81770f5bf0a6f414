"""Policies with parameters of their own, of which the best has the narrowest optimum."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numba import njit

import gmab

BUDGET = 400


@dataclass(frozen=True)
class Study:
    """The first policy is the best. `function` takes a policy, its parameters and a seed."""

    title: str
    bounds: list[list[tuple[int, int]]]
    function: Callable[[int, np.ndarray, int], float]
    expected: Callable[[int, np.ndarray], float]
    least: Callable[[], float]


class Outcome(NamedTuple):
    is_right: bool
    gap: float


def bowls(
    title: str,
    shape: Callable[[float], float],
    floors: list[float],
    widths: list[list[int]],
    key: int,
) -> Study:
    """In each, `shape` of the squared distance from a random centre, in `widths`; and noise."""
    state = np.random.RandomState(key)
    centres = [state.randint(10, 91, len(own)) for own in widths]

    def expected(policy: int, x: np.ndarray) -> float:
        return floors[policy] + shape(float((((x - centres[policy]) / widths[policy]) ** 2).sum()))

    def function(policy: int, x: np.ndarray, seed: int) -> float:
        return expected(policy, x) + np.random.default_rng([seed, policy]).normal()

    return Study(
        title, [[(0, 100)] * len(own) for own in widths], function, expected, lambda: floors[0]
    )


@njit(cache=True)
def _stock(policy: int, first: int, second: int, demands: np.ndarray) -> float:
    """The mean cost of a day. Orders take two days. Policies 1 and 2 pay their supplier a fee."""
    level, arriving, ordered, cost = 40.0, 0.0, 0.0, 0.0
    for day, demand in enumerate(demands):
        level, arriving, ordered = level + arriving, ordered, 0.0
        position = level + arriving
        if policy == 0 and position <= first:
            ordered = first + second - position
        elif policy == 1 and position <= first:
            ordered = second
        elif policy == 2 and day % first == 0:
            ordered = max(second - position, 0)
        level -= demand
        cost += 64 * (ordered > 0) + max(level, 0) + 9 * max(-level, 0)
    return cost / len(demands) + (0.0, 1.0, 0.5)[policy]


def _stock_once(policy: int, x: np.ndarray, seed: int) -> float:
    return _stock(policy, x[0], x[1], np.random.default_rng(seed).poisson(10, 200))


@cache
def _years() -> np.ndarray:
    return np.random.default_rng(0).poisson(10, (1000, 200))


def _stock_expected(policy: int, x: np.ndarray) -> float:
    return float(np.mean([_stock(policy, x[0], x[1], year) for year in _years()]))


@cache
def _stock_least() -> float:
    return min(_stock_expected(0, np.array(x)) for x in product(range(18, 30), range(24, 40)))


TUNING = [
    bowls("Bowls", lambda d: d, [0, 1, 1.5], [[4, 4], [20, 20], [30, 30]], 1),
    bowls(
        "Wells", lambda d: 12 * d / (d + 4), [0, 1, 1, 2], [[5, 6], [25, 20], [30], [25, 30, 30]], 2
    ),
]
HELD_OUT = [
    bowls("Cones", lambda d: 2 * d**0.5, [0, 1, 1.2, 2], [[5, 8, 6], [30, 25], [25, 40], [30]], 3),
    bowls(
        "Funnels",
        lambda d: 3 * float(np.log1p(d)),
        [0, 0.8, 1.5],
        [[7, 5], [30, 35, 25], [40, 20]],
        4,
    ),
    Study(
        "Reorder rules",
        [[(0, 200), (1, 200)], [(10, 45), (20, 70)], [(2, 7), (40, 110)]],
        _stock_once,
        _stock_expected,
        _stock_least,
    ),
]
STUDIES = {study.title: study for study in TUNING + HELD_OUT}


def together(title: str, seed: int) -> Outcome:
    study = STUDIES[title]
    names = [[f"x{policy}_{i}" for i in range(len(own))] for policy, own in enumerate(study.bounds)]
    space = {"policy": gmab.Choice(range(len(names)))}
    for policy, own in enumerate(study.bounds):
        space |= {
            n: gmab.Int(*pair, when={"policy": policy})
            for n, pair in zip(names[policy], own, strict=True)
        }

    def setting(params: dict[str, int]) -> tuple[int, np.ndarray]:
        return params["policy"], np.array([params[name] for name in names[params["policy"]]])

    def simulate(seed: int, **params: int) -> float:
        return study.function(*setting(params), seed)

    return _outcome(
        study, *setting(gmab.minimize(simulate, space, budget=BUDGET, seed=seed).params)
    )


def apart(title: str, seed: int) -> Outcome:
    """A run for each policy, on an equal share. The best confirmed mean wins."""
    study = STUDIES[title]
    options = {"budget": BUDGET // len(study.bounds), "seed": seed}
    results = [
        gmab.minimize(
            lambda x, seed, policy=policy: study.function(policy, x, seed), own, **options
        )
        for policy, own in enumerate(study.bounds)
    ]
    policy = int(np.argmin([result.fun for result in results]))
    return _outcome(study, policy, results[policy].x)


def _outcome(study: Study, policy: int, x: np.ndarray) -> Outcome:
    return Outcome(policy == 0, study.expected(policy, x) - study.least())
