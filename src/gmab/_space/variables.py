"""The kinds of variable in a named space. Each maps a range of integers to the user's values."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gmab._base.checks import brief, flag, real_number, whole_number
from gmab._base.elements import Shape, element_names
from gmab._base.limits import MAX_OPTIONS
from gmab._base.numerals import MOST_DIGITS, NUMBER
from gmab._base.pickling import public
from gmab._space import arrays

if TYPE_CHECKING:
    from gmab._base.grids import EvenGrid, GeometricGrid


class Variable(ABC):
    """All but `_elements` is for a single one, without a shape."""

    # Released pickles lack some fields, and so read the class's defaults.
    shape: Any = None
    when: Any = None

    @abstractmethod
    def _elements(self) -> list[Self]:
        """A single variable without `when` for each element, in C order."""

    @property
    @abstractmethod
    def _range(self) -> tuple[int, int]:
        """The lowest and highest coordinate."""

    @property
    @abstractmethod
    def _shown(self) -> list[str]:
        """The fields of its repr, besides the structure."""

    @abstractmethod
    def _value(self, coordinate: int) -> Any: ...

    @abstractmethod
    def _coordinate(self, name: str, value: Any) -> int:
        """The inverse of `_value`; an error speaks of the value as `name`."""

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _read_structure(self, shape: Any, when: Any) -> None:
        if when is not None and not (
            isinstance(when, Mapping) and all(isinstance(name, str) for name in when)
        ):
            raise TypeError(
                f"when must map names to values, as in {{'policy': 'periodic'}}, not {brief(when)}"
            )
        self._set(
            shape=None if shape is None else arrays.read_shape(shape) or None,
            when=dict(when) if when else None,
        )

    def __repr__(self) -> str:
        arguments = (f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({', '.join(arguments)})"

    def _arguments(self) -> dict[str, Any]:
        """That would make it again."""
        structure = (name for name in ("shape", "when") if getattr(self, name))
        return {name: getattr(self, name) for name in (*self._shown, *structure)}


class Range(Variable):
    """From `low` to `high`. In an array either may be nested tuples, which broadcast to it."""

    low: Any
    high: Any

    @property
    def _is_uniform(self) -> bool:
        return not (isinstance(self.low, tuple) or isinstance(self.high, tuple))

    def _read_bounds(self, read: Callable[[str, Any], Any]) -> None:
        self._read_structure(self.shape, self.when)
        shapes = []
        for end, name in (("low", "the lower bound"), ("high", "the upper bound")):
            shapes.append(arrays.shape_of_nest(given := getattr(self, end)))
            entries = [read(name, each) for each in arrays.flattened(name, given, shapes[-1])]
            self._set(**{end: arrays.nested(entries, shapes[-1])})
        if self.shape is None and any(shapes):
            self._set(shape=max(shapes, key=lambda shape: (len(shape), math.prod(shape))))
        if self._is_uniform and self.low > self.high:
            raise ValueError(f"the lower bound {self.low} is above the upper bound {self.high}")

    def _between_bounds(self, make: Callable[[Any, Any], Self]) -> list[Self]:
        shape: Shape = self.shape or ()
        if self._is_uniform:
            return [make(self.low, self.high) if shape or self.when else self] * math.prod(shape)
        lows = arrays.broadcast("the lower bound", self.low, shape)
        highs = arrays.broadcast("the upper bound", self.high, shape)
        elements = []
        for index, low, high in zip(element_names("", shape), lows, highs, strict=True):
            try:
                elements.append(make(low, high))
            except ValueError as error:
                raise ValueError(f"in the element {index}, {error}") from None
        return elements


@public("gmab")
@dataclass(frozen=True, repr=False)
class Int(Range):
    """The integers `low`, `low + step`, ... up to `high`, which is always among them.

    With a `shape` it is an array of them, and the bounds may be arrays that broadcast to that. With
    `when`, such as ``{"policy": "periodic"}``, it is active only where each named variable has that
    value, or one of a list; elsewhere its value is None.

    >>> Int(10, 100, step=5)
    Int(low=10, high=100, step=5)
    >>> Int(0, [8, 12], shape=(7, 2))
    Int(low=0, high=(8, 12), step=1, shape=(7, 2))
    """

    low: Any
    high: Any
    step: int = 1
    shape: Any = field(default=None, kw_only=True)
    when: Any = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        self._read_bounds(whole_number)
        self._set(step=whole_number("step", self.step, 1))
        if not self._is_uniform:
            self._elements()

    def _elements(self) -> list[Self]:
        return self._between_bounds(partial(type(self), step=self.step))

    @property
    def _shown(self) -> list[str]:
        return ["low", "high", "step"]

    @property
    def _range(self) -> tuple[int, int]:
        if self.step == 1:
            return self.low, self.high
        return 0, -((self.low - self.high) // self.step)

    def _value(self, coordinate: int) -> int:
        if self.step == 1:
            return coordinate
        return int(min(self.low + coordinate * self.step, self.high))

    def _coordinate(self, name: str, value: Any) -> int:
        number = whole_number(name, value)
        _check_within(name, number, self.low, self.high)
        coordinate = number if self.step == 1 else -int((self.low - number) // self.step)
        if self._value(coordinate) != number:
            raise ValueError(f"{name} is {number}, which is not on the grid of {self}")
        return coordinate


class _Default(int):
    """Tells an argument that was left out from the same number given."""


@public("gmab")
@dataclass(frozen=True, eq=False, repr=False)
class Float(Range):
    """A grid of `n_steps + 1` floats from `low` to `high`, evenly spaced or, with `log`, geometric.

    With `step` in place of `n_steps` it is `low`, `low + step`, ... up to `high`, which is always
    among them. That, `shape` and `when` are as for `Int`.

    >>> Float(0.001, 1, n_steps=3, log=True)  # 0.001, 0.01, 0.1, 1.0
    Float(low=0.001, high=1.0, n_steps=3, log=True)
    >>> Float(0, 1, step=0.4)  # 0.0, 0.4, 0.8, 1.0
    Float(low=0.0, high=1.0, step=0.4)
    >>> Float(0, 1, step=0.05) == Float(0, 1, n_steps=20)
    True
    """

    low: Any
    high: Any
    n_steps: int = _Default(100)
    log: bool = False
    step: float | None = None
    shape: Any = field(default=None, kw_only=True)
    when: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._read_bounds(real_number)
        self._set(log=flag("log", self.log))
        n_steps = self.n_steps
        if self.step is not None:
            self._set(step=real_number("step", self.step))
        if not self._is_uniform:
            self._between_bounds(partial(type(self), n_steps=n_steps, log=self.log, step=self.step))
        elif self.log and self.low <= 0:
            raise ValueError(f"with log=True the lower bound must be positive, not {self.low}")
        elif self.step is not None:
            n_steps = self._count_steps(self.step)
        self._set(n_steps=whole_number("n_steps", n_steps, 1))

    def _elements(self) -> list[Self]:
        grid: Any = {"n_steps": self.n_steps} if self.step is None else {"step": self.step}
        return self._between_bounds(partial(type(self), log=self.log, **grid))

    def _count_steps(self, step: float) -> int:
        from gmab._base.grids import steps_between

        if step <= 0:
            raise ValueError(f"step must be positive, not {step}")
        if self.log:
            raise ValueError("with log=True the steps differ in size, so give n_steps, not step")
        n_steps, _ = steps_between(self.low, self.high, step)
        if n_steps > 2**62:
            raise ValueError(f"step={step} makes more than the limit of 2**62 steps")
        if not isinstance(self.n_steps, _Default) and self.n_steps != n_steps:
            raise ValueError(
                f"step={step} makes {n_steps:,} steps, but n_steps is {brief(self.n_steps)}: "
                "give only one of them"
            )
        return n_steps

    @cached_property
    def _uneven_step(self) -> float | None:
        """`step`, unless `n_steps` alone gives the same grid."""
        from gmab._base.grids import steps_between

        if self.step is None or not self._is_uniform:
            return self.step
        return None if steps_between(self.low, self.high, self.step)[1] else self.step

    @cached_property
    def _grid(self) -> "EvenGrid | GeometricGrid":
        from gmab._base.grids import EvenGrid, grid_of  # `fractions` is slow to import

        if self._uneven_step is None:
            return grid_of(self.low, self.high, self.n_steps, self.log)
        return EvenGrid(self.low, self.high, self.n_steps, self._uneven_step)

    @property
    def _range(self) -> tuple[int, int]:
        return 0, self.n_steps if self.low < self.high else 0

    def _value(self, coordinate: int) -> float:
        return self._grid.point(coordinate)

    def _coordinate(self, name: str, value: Any) -> int:
        """That of the nearest point of the grid."""
        number = real_number(name, value)
        _check_within(name, number, self.low, self.high)
        return self._grid.nearest(number)

    def _key(self) -> tuple[Any, ...]:
        return self.low, self.high, self.n_steps, self.log, self._uneven_step, self.shape

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Float):
            return NotImplemented
        return (self._key(), self.when) == (other._key(), other.when)

    def __hash__(self) -> int:
        return hash(self._key())

    @property
    def _shown(self) -> list[str]:
        return ["low", "high", *(["n_steps", "log"] if self.step is None else ["step"])]

    def __getstate__(self) -> dict[str, Any]:
        return {key: v for key, v in vars(self).items() if key not in ("_grid", "_uneven_step")}


@public("gmab")
@dataclass(frozen=True, init=False, repr=False)
class Choice(Variable):
    """One of several objects of any kind. Their order means nothing to the search.

    With `ordered` it does: neighbours are alike, as catalogue sizes are. `shape` and `when` are as
    for `Int`.

    >>> Choice(["fifo", "lifo", None])
    Choice(options=('fifo', 'lifo', None))
    """

    options: tuple[Any, ...]
    ordered: bool = field(default=False, kw_only=True)
    shape: Any = field(default=None, kw_only=True)
    when: Any = field(default=None, kw_only=True, hash=False)

    def __init__(
        self, options: Iterable[Any], *, ordered: bool = False, shape: Any = None, when: Any = None
    ) -> None:
        # The order of a set, and so the run, would change from one start to the next.
        if isinstance(options, str | bytes | set | frozenset) or not isinstance(options, Iterable):
            raise TypeError(f"a Choice takes a list of options, not {brief(options)}")
        self._set(options=tuple(islice(options, MAX_OPTIONS + 1)), ordered=flag("ordered", ordered))
        if not 1 <= len(self.options) <= MAX_OPTIONS:
            raise ValueError(f"a Choice needs between 1 and {MAX_OPTIONS:,} options")
        self._read_structure(shape, when)

    def _elements(self) -> list[Self]:
        single = type(self)(self.options, ordered=self.ordered) if self.shape or self.when else self
        return [single] * math.prod(self.shape or ())

    @cached_property
    def _dtype(self) -> type:
        """Of an array of them."""
        kinds = {type(o.item() if isinstance(o, np.generic) else o) for o in self.options}
        if not kinds <= {int, float} or max(map(abs, self.options)) > 2**53:
            return object
        return np.float64 if float in kinds else np.int64

    @cached_property
    def _non_numbers(self) -> list[Any]:
        """The options that no rule can weigh. A text that spells a number will do."""
        return [option for option in self.options if not _spells_number(option)]

    @property
    def _shown(self) -> list[str]:
        return ["options", *["ordered"] * self.ordered]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    @property
    def _range(self) -> tuple[int, int]:
        return 0, len(self.options) - 1

    def _value(self, coordinate: int) -> Any:
        return self.options[coordinate]

    def _coordinate(self, name: str, value: Any) -> int:
        matches = [
            (option is not value, type(option) is not type(value), coordinate)
            for coordinate, option in enumerate(self.options)
            if option is value or _equal(option, value)
        ]
        if not matches:
            raise ValueError(f"{name} is {brief(value)}, which is not among {brief(self.options)}")
        return min(matches)[-1]


def is_plain(variable: Variable) -> bool:
    """Whether its coordinates are its values."""
    return isinstance(variable, Int) and variable.step == 1


def _equal(a: object, b: object) -> bool:
    try:
        return bool(a == b)
    except (TypeError, ValueError):  # arrays compare element by element
        return False


def _spells_number(option: Any) -> bool:
    if isinstance(option, str):
        is_number = len(option) <= MOST_DIGITS and NUMBER.fullmatch(option)
        return bool(is_number and math.isfinite(float(option)))
    return is_finite(option)


def is_finite(option: Any) -> bool:
    try:
        return isinstance(option, numbers.Real) and math.isfinite(option)
    except OverflowError:
        return False


def _check_within(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} is {value}, which is outside its bounds ({low}, {high})")
