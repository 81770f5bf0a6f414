"""The search space: turns coordinates back into the user's values."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import IntArray
from gmab._base.checks import brief
from gmab._base.elements import element_names
from gmab._base.limits import MAX_VARIABLES
from gmab._space.bounds import read_bounds
from gmab._space.gates import read_gates
from gmab._space.variables import Choice, Float, Variable, is_plain


class Space:
    """The variables of a problem.

    `declared` has them by name, as the user gave them, if the simulator takes keywords; `places`
    says where each lies in a solution. All else is by coordinate, so an array has an entry for each
    element. `labels` are their names, or else those that a sequence of bounds carried, or None.
    """

    def __init__(self, bounds: Any) -> None:
        given, self.labels, is_named = read_bounds(bounds)
        self.declared = dict(zip(self.labels or (), given, strict=True)) if is_named else {}
        self.names = self.labels if is_named else None
        self.places: dict[str, range] = {}
        self.variables = self._spread_arrays() if is_named else given
        self.dim = len(self.variables)
        self.gates = read_gates(self.declared, self.places, self.labels or (), self.variables)
        self.is_conditional = np.zeros(self.dim, bool)
        for gate in self.gates.values():
            self.is_conditional[gate.places] = True
        self.low, self.high = np.array([v._range for v in self.variables], np.int64).T
        self.low -= self.is_conditional  # which stands for inactive
        self.unordered = np.array([isinstance(v, Choice) and not v.ordered for v in self.variables])
        # Whether the coordinates are the values.
        self.is_plain = all(map(is_plain, self.variables)) and not self.gates

    def label(self, index: int) -> str:
        """How a message speaks of a variable."""
        return repr(self.labels[index]) if self.names and self.labels else f"x[{index}]"

    def describe(self, x: IntArray) -> str:
        """How a message speaks of a solution."""
        params = self.params(x)
        if params is None:
            return f"x = {x.tolist()}"
        is_inactive = self.is_inactive(x)
        return ", ".join(
            f"{name}={brief(value.tolist() if self.declared[name].shape else value)}"
            for name, value in params.items()
            if not is_inactive[self.places[name].start]
        )

    def checked(self, rows: Sequence[Any]) -> IntArray:
        """Solutions from saved lists of coordinates. Raises ValueError if they are none of its."""
        x = np.asarray(rows) if len(rows) else np.empty((0, self.dim), np.int64)
        if x.dtype.kind != "i" or x.shape != (len(rows), self.dim):
            raise ValueError(f"a solution is no list of {self.dim} integers")
        if (x < self.low).any() or (x > self.high).any():
            raise ValueError("a solution is out of bounds")
        return x.astype(np.int64, copy=False)

    def is_inactive(self, x: IntArray) -> NDArray[np.bool_]:
        """Of each variable, in one solution or in rows of them."""
        is_inactive: NDArray[np.bool_] = self.is_conditional & (x == self.low)
        return is_inactive

    def shut_gates(self, rows: IntArray) -> None:
        """Give its own coordinate to each variable that the others make inactive."""
        for places, parents in self.gates.values():
            is_open = np.all([np.isin(rows[:, i], wanted) for i, wanted in parents.items()], axis=0)
            rows[~is_open, places.start : places.stop] = self.low[places]

    def values(self, x: IntArray) -> list[Any]:
        """One for each coordinate."""
        parts = zip(self.variables, x.tolist(), self.is_inactive(x).tolist(), strict=True)
        return [None if is_inactive else each._value(i) for each, i, is_inactive in parts]

    def params(self, x: IntArray) -> dict[str, Any] | None:
        """A solution's values by name, in a named space."""
        if self.names is None:
            return None
        values, params = self.values(x), {}
        for name, variable in self.declared.items():
            first, end = self.places[name].start, self.places[name].stop
            if variable.shape and not (name in self.gates and x[first] == self.low[first]):
                array: NDArray[Any] = np.fromiter(values[first:end], _dtype(variable), end - first)
                params[name] = array.reshape(variable.shape)
            else:
                params[name] = values[first]
        return params

    def columns(self, rows: IntArray) -> dict[str, NDArray[Any]] | None:
        """`params` for many solutions: one array for each name, whose first axis is theirs."""
        if self.names is None:
            return None
        columns = {}
        for name, variable in self.declared.items():
            parts = [self._column(i, rows[:, i], _dtype(variable)) for i in self.places[name]]
            columns[name] = np.stack(parts, axis=1).reshape(len(rows), *variable.shape or ())
        return columns

    def _column(self, index: int, coordinates: IntArray, dtype: type) -> NDArray[Any]:
        variable, is_conditional = self.variables[index], self.is_conditional[index]
        if is_plain(variable) and not is_conditional:
            return coordinates
        distinct, inverse = np.unique(coordinates, return_inverse=True)
        least = variable._range[0]
        values = (variable._value(i) if i >= least else None for i in distinct.tolist())
        column: NDArray[Any] = np.fromiter(values, object if is_conditional else dtype)[inverse]
        return column

    def _spread_arrays(self) -> tuple[Variable, ...]:
        variables: list[Variable] = []
        labels: list[str] = []
        for name, variable in self.declared.items():
            variables += variable._elements()
            if len(variables) > MAX_VARIABLES:
                raise ValueError(f"bounds has more than the limit of {MAX_VARIABLES:,} variables")
            self.places[name] = range(len(labels), len(variables))
            labels += element_names(name, variable.shape or ())
        if len(set(labels)) < len(labels):
            twice = Counter(labels).most_common(1)[0][0]
            raise ValueError(f"bounds has a variable {twice!r}, and an array with that element")
        self.labels = tuple(labels)
        return tuple(variables)


def _dtype(variable: Variable) -> type:
    """An array of options is one of numbers if they are all plain floats, or all integers."""
    if not isinstance(variable, Choice):
        return np.float64 if isinstance(variable, Float) else np.int64
    return variable._dtype if variable.shape else object
