"""Who is compared under requirements, and with how many runs at each budget."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import gmab
from benchmarks.case import Ints
from benchmarks.compare import solvers as compared
from benchmarks.requirements import peers
from benchmarks.requirements.model import Model

LARGE, SMALL = 10.0, 0.1  # penalties for a miss of one standard deviation, in least costs
LONG = 100_000
USUAL = {100: 20, 300: 50, 1000: 50}


class Case(NamedTuple):
    model: Model
    budget: int
    common_numbers: bool = True  # every model is a real simulation

    @property
    def key(self) -> str:
        return self.model.key

    def at(self, budget: int) -> "Case":
        return self._replace(budget=budget)


@dataclass(frozen=True)
class Sampler(compared.Peer):
    most_variables: float = math.inf

    def ladder_runs(self, case: Case) -> int:
        return super().ladder_runs(case) if len(case.model.bounds) <= self.most_variables else 0

    @property
    def build(self) -> str:
        return f"{self.version}, careful"

    def answers(self, case: Case, seed: int, budgets: Sequence[int]) -> list[Ints]:
        return self.search(case.model, seed, budgets)


def solve(case: Case, seed: int, strategy: Any = "adaptive", **options: Any) -> Ints:
    """Empty if the run has ruled out every solution that it tried."""
    x = case.model.solve(strategy, seed, case.budget, **options)
    return np.empty(0, np.int64) if x is None else x


def penalized(model: Model, weight: float, x: Sequence[int] | Ints, seed: int) -> float:
    """One number in place of the outputs: the cost, and a penalty for this replication's misses."""
    outputs = model.simulate(x, seed)
    miss = model.misses(outputs).clip(0).sum()
    return outputs["cost"] + (weight * model.reference["means"][0] * miss if miss else 0)


def _workaround(weight: float) -> Callable[[Case, int], Ints]:
    return lambda case, seed: solve(case, seed, fun=partial(penalized, case.model, weight))


STRATEGIES = (
    compared.Strategy("adaptive", "gmab", 5e-4, USUAL | {LONG: 3}, solve),
    compared.Strategy(
        "common", "gmab, common seeds", 5e-4, USUAL | {LONG: 3}, partial(solve, common_seeds=True)
    ),
    compared.Strategy(
        "no-model", "gmab, no model", 3e-5, USUAL | {LONG: 3},
        partial(solve, strategy=gmab.Adaptive(model=False)),
    ),
)  # fmt: skip

WORKAROUNDS = (
    compared.Strategy("inf", "`inf` on a miss", 2e-4, USUAL, _workaround(math.inf)),
    compared.Strategy("large", "Large penalty", 2e-4, USUAL, _workaround(LARGE)),
    compared.Strategy("small", "Small penalty", 2e-4, USUAL, _workaround(SMALL)),
)

PEERS = (
    Sampler(
        "tpe", "Optuna TPE", 1e-2, {100: 10, 300: 5, 1000: 2},
        partial(peers.optuna_sampler, "TPESampler"), "optuna", anytime=True,
    ),
    Sampler(
        "gp", "Optuna GP", 1.0, {100: 1},
        partial(peers.optuna_sampler, "GPSampler"), "optuna", anytime=True, needs="torch",
        most_variables=4,
    ),
)  # fmt: skip

SOLVERS = {solver.key: solver for solver in (*STRATEGIES, *WORKAROUNDS, *PEERS)}
