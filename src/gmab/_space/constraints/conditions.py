"""The constraints that Python checks, one solution at a time."""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import IntArray
from gmab._base.checks import brief
from gmab._space import Space
from gmab._space.constraints.rows import Exact, intended
from gmab._space.labels import labelled
from gmab._space.variables import Choice, Int, Variable, is_finite


@dataclass(frozen=True)
class Condition(ABC):
    name: str

    @abstractmethod
    def violation(self, x: IntArray) -> float:
        """0 if `x` is feasible, and else a measure of how far it is from that."""


@dataclass(frozen=True)
class Predicate(Condition):
    fun: Callable[[IntArray], Any]

    def violation(self, x: IntArray) -> float:
        answer = self.fun(x.copy())
        if answer is True or answer is np.True_:
            return 0
        if answer is False or answer is np.False_:
            return 1
        if isinstance(answer, np.ndarray) and answer.size == 1:
            answer = answer.item()
        if isinstance(answer, numbers.Integral) and answer in (0, 1):
            return not answer
        hint = ""
        if answer is None:
            hint = "; is a `return` missing?"
        elif isinstance(answer, np.ndarray | list | tuple):
            hint = "; to require all of several conditions, use all(...)"
        elif isinstance(answer, numbers.Real):
            hint = "; compare the number with its limit, or use a NonlinearConstraint"
        raise TypeError(f"{self.name} must return True or False, not {brief(answer)}{hint}")


@dataclass(frozen=True)
class Nonlinear(Condition):
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    limits: list[tuple[float, float]]  # one pair for all values, or one for each
    names: Sequence[str] | None  # that the limits carried
    space: Space
    dtype: type

    def violation(self, x: IntArray) -> float:
        answer = self.fun(self._vector(x), *self.args)
        if self.names and (found := labelled(answer)):
            answer = found.in_order_of(self.names, f"the value of {self.name}", "each limit")
        # As Python numbers, integers beyond 2**53 compare exactly.
        values = np.ravel(answer).tolist()
        if not values or not all(isinstance(value, numbers.Real) for value in values):
            raise TypeError(f"{self.name} must return one or several numbers, not {brief(answer)}")
        if isinstance(values[0], bool):
            raise TypeError(f"{self.name} must return numbers; pass a predicate as it is")
        if len(self.limits) not in (1, len(values)):
            raise ValueError(
                f"{self.name} returned {len(values)} values for {len(self.limits)} pairs of limits"
            )
        pairs = zip(values, cycle(self.limits))
        return sum(_distance(value, lower, upper) for value, (lower, upper) in pairs)

    def _vector(self, x: IntArray) -> NDArray[Any]:
        if self.space.is_plain:
            return x.copy()
        return np.array(np.fromiter(self.space.values(x), object), self.dtype)


@dataclass(frozen=True)
class UnevenRow(Condition):
    """A linear row that is not linear in the coordinates, or not in 64-bit coefficients."""

    weights: Mapping[int, float]
    lower: Exact | float
    upper: Exact | float
    space: Space

    def violation(self, x: IntArray) -> float:
        total: Exact = 0
        for index, weight in self.weights.items():
            value = self.space.variables[index]._value(int(x[index]))
            exact = int(value) if isinstance(value, numbers.Integral) else intended(float(value))
            total += intended(weight) * exact
        return _distance(total, self.lower, self.upper)


def is_numeric(variable: Variable) -> bool:
    return not isinstance(variable, Choice) or all(map(is_finite, variable.options))


def vector_type(space: Space) -> type:
    """The dtype that holds the values of all variables. In floats, an inactive one is NaN."""
    if all(isinstance(variable, Int) for variable in space.variables) and not space.gates:
        return np.int64
    return np.float64 if all(map(is_numeric, space.variables)) else object


def _distance(value: Any, lower: Any, upper: Any) -> float:
    if lower <= value <= upper:
        return 0
    # Never 0, even where the difference of a large integer and a float rounds to that.
    distance = lower - value if value < lower else value - upper
    return float(max(min(1e300, distance), 1e-300))  # `min` turns NaN into 1e300
