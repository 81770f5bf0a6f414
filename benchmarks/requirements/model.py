"""A compiled simulation with several outputs: least cost, subject to requirements."""

import hashlib
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np

import gmab
from benchmarks.case import Floats, Ints
from benchmarks.grader import FEWEST, FIRST_SEED
from benchmarks.report import CACHE

REFERENCES = Path(__file__).with_name("references.json")
GRADES = CACHE / "grades"
MOST = 16_000  # replications for one grade
CLEAR = 3.5  # standard errors between a mean and its limit
PRECISION = 0.002  # of a cost, as a share of the least


class Grade(NamedTuple):
    meets: bool  # every requirement, in expectation
    excess: float  # the cost above the least, as a share of it; a miss may cost less


@dataclass(frozen=True, eq=False)
class Model:
    function: Callable[..., tuple[float, ...]]  # gives the cost, then each required output
    title: str
    kind: str
    bounds: Sequence[tuple[int, int]]
    require: Sequence[str]
    categorical: int = 0  # how many of the leading variables are unordered
    aligned: bool = True  # whether each source of chance has a stream of its own

    @property
    def key(self) -> str:
        return self.function.__name__.replace("_", "-")

    @cached_property
    def names(self) -> tuple[str, ...]:
        return ("cost", *(text.split()[0] for text in self.require))

    @cached_property
    def limits(self) -> Floats:
        return np.array([float(text.split()[2]) for text in self.require])

    @cached_property
    def reference(self) -> dict[str, Any]:
        """The cheapest solution that meets every requirement: its `x`, `means` and `sds`."""
        return json.loads(REFERENCES.read_text())[self.key]

    def simulate(self, x: Sequence[int] | Ints, seed: int) -> dict[str, float]:
        values = self._compiled(np.array(x, np.int64), seed, self.aligned)
        return dict(zip(self.names, values, strict=True))

    def replicate(self, x: Ints, seeds: Sequence[int]) -> Floats:
        """A row of outputs for each seed, with aligned draws, which change no distribution."""
        x, call = np.array(x, np.int64), self._compiled
        return np.array([call(x, seed, True) for seed in seeds]).reshape(-1, len(self.names))

    def violations(self, outputs: Floats) -> Floats:
        """How far rows of outputs lie beyond each limit; negative within it."""
        return self._signs * (outputs[..., 1:] - self.limits)

    def misses(self, outputs: dict[str, float]) -> Floats:
        """The violations of one replication, in standard deviations at the reference."""
        return self.violations(np.array([*outputs.values()])) / self.reference["sds"][1:]

    def breaches(self, x: Ints) -> Floats:
        """How far a solution lies beyond each constraint, in steps of a tenth of the ranges."""
        return np.empty(0)

    def run(
        self, strategy: Any, seed: int, budget: int, fun: Any = None, **options: Any
    ) -> gmab.Result:
        """A run of gmab, by default with the whole budget spent on the search.

        A `fun(x, seed)` with one output stands in for the simulator and its requirements.
        """
        defaults: dict[str, Any] = {"confirm": 0, "progress": False}
        if fun is None:
            defaults |= {"objective": "cost", "require": list(self.require)}
        return gmab.minimize(
            *self.arguments(fun), budget=budget, seed=seed, strategy=strategy, **defaults | options
        )

    def arguments(self, fun: Any = None) -> tuple[Any, Any]:
        """The simulator and the bounds, as gmab takes them."""
        fun = fun or self.simulate
        if not self.categorical:
            return fun, self.bounds
        bounds = {
            f"x{i}": gmab.Choice(range(high + 1)) if i < self.categorical else (low, high)
            for i, (low, high) in enumerate(self.bounds)
        }
        return lambda seed, **values: fun([values[name] for name in bounds], seed), bounds

    def solve(self, strategy: Any, seed: int, budget: int, **options: Any) -> Ints:
        """The answer of `run`."""
        return self.run(strategy, seed, budget, **options).x

    def grade(self, x: Sequence[int] | Ints) -> Grade:
        key = " ".join(str(int(value)) for value in x)
        if key not in self._grades:
            grade = self._grades[key] = self._measure(np.array(x, np.int64))
            GRADES.mkdir(parents=True, exist_ok=True)
            with self._grades_path.open("a") as file:
                file.write(f"{key}:{grade.meets:d}:{grade.excess!r}\n")
        return self._grades[key]

    @cached_property
    def fingerprint(self) -> str:
        """Changes with the problem, and with what its simulator returns."""
        low, high = np.array(self.bounds).T
        probes = [self.simulate(x, 0).values() for x in (low, (3 * low + high) // 4, high)]
        return _digest([self.bounds, self.require, [f"{v:.6g}" for row in probes for v in row]])

    def _measure(self, x: Ints) -> Grade:
        """Simulates until the verdict is clear and the cost precise, or `MOST` is reached."""
        if x.tolist() == self.reference["x"]:
            return Grade(True, 0.0)
        least = self.reference["means"][0]
        rows = self.replicate(x, range(FIRST_SEED, FIRST_SEED + FEWEST))
        while True:
            means, errors = rows.mean(0), rows.std(0, ddof=1) / math.sqrt(len(rows))
            beyond, excess = self.violations(means), float(means[0] / least - 1)
            doubt = CLEAR * errors[1:]
            clear = (beyond > doubt).any() or (beyond <= -doubt).all()
            precise = errors[0] / least <= max(PRECISION, 0.03 * excess)
            if (clear and precise) or len(rows) >= MOST:
                return Grade(bool((beyond <= 0).all()), excess)
            seeds = range(FIRST_SEED + len(rows), FIRST_SEED + 2 * len(rows))
            rows = np.vstack([rows, self.replicate(x, seeds)])

    @cached_property
    def _signs(self) -> Floats:
        return np.array([1.0 if "<=" in text else -1.0 for text in self.require])

    @cached_property
    def _compiled(self) -> Any:
        signature = (numba.int64[::1], numba.uint64, numba.boolean)
        return numba.njit(signature, cache=True, error_model="numpy")(self.function)

    @cached_property
    def _grades_path(self) -> Path:
        identity = [self.fingerprint, self.reference, MOST, CLEAR, PRECISION]
        return GRADES / f"{self.key}.{_digest(identity)}.txt"

    @cached_property
    def _grades(self) -> dict[str, Grade]:
        lines = self._grades_path.read_text().splitlines() if self._grades_path.exists() else []
        rows = (line.split(":") for line in lines)
        return {key: Grade(meets == "1", float(excess)) for key, meets, excess in rows}


def _digest(identity: object) -> str:
    return hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:12]
