"""A problem with a budget, in the one form that every solver is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

import gmab

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Noise = Callable[[Ints, Floats, np.random.Generator], Floats]


class Problem(Protocol):
    """What `gmab.problems` and `Formula` have in common."""

    @property
    def bounds(self) -> Sequence[tuple[int, int]]: ...

    @property
    def maximize(self) -> bool: ...

    @property
    def simulate(self) -> Callable[..., Any]: ...

    def gap(self, x: Ints) -> float: ...


@dataclass(frozen=True, eq=False)
class Formula:
    """A problem whose expected value is a formula. Its functions take one solution a row."""

    bounds: Sequence[tuple[int, int]]
    mean: Callable[[Ints], Floats]
    noise: Noise  # from solutions and their means to one observation each
    optimal_x: Sequence[int] | Ints
    optimum: float = 0.0
    maximize: bool = False

    def simulate(self, x: Ints, rng: np.random.Generator) -> Floats:
        return self.noise(x, self.mean(x), rng)

    def gap(self, x: Ints) -> float:
        excess = float(self.mean(np.asarray(x)[None])[0]) - self.optimum
        return -excess if self.maximize else excess


def normal(deviation: float) -> Noise:
    return lambda x, mean, rng: mean + deviation * rng.standard_normal(len(mean))


@dataclass(frozen=True, eq=False)
class Case:
    key: str
    title: str
    problem: Problem
    budget: int
    kind: str = ""
    target: float | None = None  # the most that Adaptive's mean gap may be
    cma_factor: float | None = None  # the same, as a multiple of the mean gap of CMA-ES
    categorical: int = 0  # how many of the leading variables are unordered
    feasible: Callable[[Ints], Any] | None = None  # of one solution, or of one a row
    # Only on a real simulator: common random numbers would cancel added noise altogether.
    common_numbers: bool = False

    @property
    def low(self) -> Ints:
        return np.array(self.problem.bounds, np.int64)[:, 0]

    @property
    def high(self) -> Ints:
        return np.array(self.problem.bounds, np.int64)[:, 1]

    @property
    def dim(self) -> int:
        return len(self.problem.bounds)

    def allows(self, x: Ints) -> bool:
        inside = all(a <= v <= b for v, (a, b) in zip(x.tolist(), self.problem.bounds, strict=True))
        return inside and (self.feasible is None or bool(self.feasible(x)))

    def gap(self, x: Ints) -> float:
        if not self.allows(x):
            raise ValueError(f"the answer {x.tolist()} to {self.key} is infeasible")
        return self.problem.gap(x)

    def solve(self, strategy: Any, seed: int) -> Ints:
        """gmab's answer, with the whole budget spent on the search."""
        fun, bounds = self._by_name() if self.categorical else self._by_position()
        result = (gmab.maximize if self.problem.maximize else gmab.minimize)(
            fun,
            bounds,
            budget=self.budget,
            seed=seed,
            strategy=strategy,
            confirm=0,
            constraints=self.feasible or (),
            vectorized=not isinstance(fun, gmab.Native),
            progress=False,
        )
        if result.nfev > self.budget:
            raise RuntimeError(f"{result.nfev} replications on a budget of {self.budget}")
        return result.x

    def _by_position(self) -> tuple[Callable[..., Any], Any]:
        return self.problem.simulate, self.problem.bounds

    def _by_name(self) -> tuple[Callable[..., Any], Any]:
        bounds = {
            f"x{i}": gmab.Choice(range(high + 1)) if i < self.categorical else (low, high)
            for i, (low, high) in enumerate(self.problem.bounds)
        }

        def simulate(rng: np.random.Generator, **columns: NDArray[Any]) -> Any:
            return self.problem.simulate(np.array([columns[n] for n in bounds], np.int64).T, rng)

        return simulate, bounds
