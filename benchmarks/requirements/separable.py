"""Many variables under one limit. Each adds a known amount to it, so the least cost is exact."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

import gmab
from benchmarks.case import Floats, Ints
from benchmarks.requirements.model import Grade


@dataclass(frozen=True, eq=False)
class Separable:
    key: str
    title: str
    prices: Ints
    amounts: Floats  # expected, by variable and its value from 0 on
    draw: Callable[[Ints, np.random.Generator], float]  # their sum in one replication
    limit: float

    def simulate(self, x: Ints, rng: np.random.Generator) -> dict[str, float]:
        return {"cost": x @ self.prices, "delay": self.draw(x, rng)}

    def solve(self, strategy: Any, seed: int, budget: int, **options: Any) -> Ints:
        bounds = [(0, self.amounts.shape[1] - 1)] * len(self.prices)
        options |= {"objective": "cost", "require": f"delay <= {self.limit}", "confirm": 0}
        return gmab.minimize(
            self.simulate, bounds, budget=budget, seed=seed, strategy=strategy, **options
        ).x

    def grade(self, x: Ints) -> Grade:
        meets = self.amounts[np.arange(len(x)), x].sum() <= self.limit
        return Grade(bool(meets), float(x @ self.prices / self.least - 1))

    @cached_property
    def least(self) -> int:
        """By dynamic programming over the money spent."""
        lowest = np.full(self.prices.sum() * self.amounts.shape[1], np.inf)
        lowest[0] = 0
        for price, amounts in zip(self.prices, self.amounts, strict=True):
            bought = [np.roll(lowest, price * n) + amount for n, amount in enumerate(amounts)]
            lowest = np.min(bought, axis=0)
        return int(np.argmax(lowest <= self.limit))


def depot(parts: int = 30, weeks: int = 25) -> Separable:
    """Parts on base stock, with a limit on the mean backorders."""
    state = np.random.RandomState(parts)
    demands, prices = state.uniform(1, 7, parts), state.randint(1, 30, parts)
    beyond = stats.poisson.sf(np.arange(60), demands[:, None])
    amounts = beyond[:, ::-1].cumsum(1)[:, ::-1][:, :17]

    def backorders(x: Ints, rng: np.random.Generator) -> float:
        return np.maximum(rng.poisson(demands, (weeks, parts)) - x, 0).sum() / weeks

    return Separable("depot", f"Depot, D = {parts}", prices, amounts, backorders, 5.0)


def crews(sites: int = 24) -> Separable:
    """Extra staff at sites whose delays fall with it, and scatter widely."""
    state = np.random.RandomState(sites)
    loads, prices = state.uniform(0.5, 4, sites), state.randint(5, 25, sites)
    amounts = loads[:, None] / (1 + np.arange(16) / 2) ** 2

    def delay(x: Ints, rng: np.random.Generator) -> float:
        return amounts[np.arange(sites), x] @ rng.gamma(2, 0.5, sites)

    return Separable("crews", f"Crews, D = {sites}", prices, amounts, delay, 4.0)


SEPARABLE = (crews(), depot())
