"""A model with many variables, its least cost, and the answer that an analyst would work out."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint

import gmab
from benchmarks.case import Floats, Ints
from benchmarks.requirements.model import Grade, Model

REFERENCES = Path(__file__).with_name("references.json")


class Cover(NamedTuple):
    """A simulator that sees only the levels `matrix @ x`, such as the staff in each hour."""

    matrix: Ints
    prices: Floats  # of the variables, which add to its cost
    simulate: Callable[[Ints, np.uint64], Floats]

    def __call__(self, x: Ints, seed: np.uint64) -> Floats:
        outputs = self.simulate(self.matrix @ x, seed)
        outputs[0] += self.prices @ x
        return outputs


@dataclass(frozen=True, eq=False, kw_only=True)
class Study(Model):
    """`function(x, seed)` gives an array: the cost, and then each required output."""

    method: str  # that is usual, by hand
    by_hand: Callable[[], Ints]
    exact: Callable[[Ints], Floats] | None = None  # the outputs' expected values
    constraint: LinearConstraint | None = None
    parts: Sequence["Study"] = ()  # that do not affect each other, as the days of a week

    @property
    def key(self) -> str:
        return self.title.lower().replace(" ", "-")

    @cached_property
    def reference(self) -> dict[str, Any]:
        return json.loads(REFERENCES.read_text())[self.key]

    def run(
        self, strategy: Any, seed: int, budget: int, fun: Any = None, **options: Any
    ) -> gmab.Result:
        if self.constraint is not None:
            options["constraints"] = self.constraint
        return super().run(strategy, seed, budget, fun, **options)

    def breaches(self, x: Ints) -> Floats:
        if self.constraint is None:
            return np.empty(0)
        steps = np.linalg.norm(self.constraint.A * np.ptp(self.bounds, axis=1) / 10, axis=1)
        return -np.minimum(*self.constraint.residual(x)) / steps

    def allows(self, x: Ints) -> bool:
        return bool((self.breaches(x) <= 0).all())

    def _measure(self, x: Ints) -> Grade:
        if self.exact is None:
            meets, excess = super()._measure(x)
        else:
            means = self.exact(x)
            meets = bool((self.violations(means) <= 0).all())
            excess = float(means[0] / self.reference["means"][0] - 1)
        return Grade(meets and self.allows(x), excess)

    @cached_property
    def _compiled(self) -> Any:
        return lambda x, seed, aligned: self.function(x, np.uint64(seed)).tolist()


def joined(title: str, kind: str, parts: Sequence[Study]) -> Study:
    cuts = np.cumsum([len(part.bounds) for part in parts])[:-1]

    def function(x: Ints, seed: np.uint64) -> Floats:
        rows = [
            part.function(own, seed) for part, own in zip(parts, np.split(x, cuts), strict=True)
        ]
        return np.concatenate([[sum(row[0] for row in rows)], *(row[1:] for row in rows)])

    return Study(
        function,
        title,
        kind,
        [pair for part in parts for pair in part.bounds],
        [f"{part.key}_{text}" for part in parts for text in part.require],
        method=parts[0].method,
        by_hand=lambda: np.concatenate([part.by_hand() for part in parts]),
        parts=parts,
    )


def first_that(holds: Callable[[Ints], bool], solutions: Sequence[Ints]) -> Ints:
    """A hand method with one dial, turned up until the limits are met."""
    return next(x for x in solutions if holds(x))
