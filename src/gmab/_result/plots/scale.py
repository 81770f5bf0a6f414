"""Lays a variable out along an axis."""

import numbers
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from gmab._base.elements import by_element
from gmab._result.decision import inactive_codes
from gmab._result.figures import Figures, Visited
from gmab._result.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_TICKS = 12


def flat(result: Figures) -> Visited:
    """With a column of `params` for each coordinate."""
    visited = result.visited
    return replace(visited, params=visited.params and by_element(visited.params))


def where_active(result: Figures, visited: Visited, *indexes: int) -> Visited:
    """The solutions of a `flat` table in which all these variables are."""
    codes = inactive_codes(result)
    if not (conditional := [index for index in indexes if index in codes]):
        return visited
    rows = (visited.x[:, conditional] != [codes[index] for index in conditional]).all(axis=1)
    params = {name: column[rows] for name, column in (visited.params or {}).items()}
    names = [list(params)[index] for index in conditional]
    if not rows.any():
        raise ValueError(f"no solution that was tried has {' and '.join(map(repr, names))} active")
    for name in names:
        if {*map(type, params[name])} in ({int}, {float}):
            params[name] = np.array(params[name].tolist())
    outputs = {name: column[rows] for name, column in visited.outputs.items()}
    statistics = visited.count[rows], visited.mean[rows], visited.std[rows]
    return Visited(visited.x[rows], params, *statistics, outputs)


def index_of(visited: Visited, variable: int | str) -> int:
    names, dim = list(visited.params or ()), visited.x.shape[1]
    if isinstance(variable, str) and variable in names:
        return names.index(variable)
    if isinstance(variable, numbers.Integral) and -dim <= int(variable) < dim:
        return int(variable) % dim
    known = f", or one of {canvas.short(names, 200)}" if names else ""
    raise ValueError(f"there is no variable {variable!r}; give an index below {dim}{known}")


class Scale:
    """Numbers stand at their values, a geometric grid on a log axis, and options side by side.

    `positions` has the place of each visited solution.
    """

    def __init__(self, visited: Visited, index: int) -> None:
        name, column = f"x[{index}]", visited.x[:, index]
        if visited.params is not None:
            name, column = list(visited.params.items())[index]
        self._label = canvas.literal(canvas.short(name, 40))
        self._coordinates, self._rank = _ranks(visited.x[:, index])
        first = np.empty(len(self._coordinates), np.intp)
        first[self._rank] = np.arange(len(column))
        self._values = column[first]
        is_numeric = column.dtype != object and (self._values[1:] >= self._values[:-1]).all()
        self.labelled = not is_numeric or _too_close(self._values)
        if self.labelled:
            self._steps = self._places = np.arange(len(first), dtype=float)
        else:
            # Unsigned, because the width of a range may be 2**63.
            self._steps = (self._coordinates - self._coordinates[0]).view(np.uint64).astype(float)
            self._places = self._values.astype(float)
        self._log = column.dtype.kind == "f" and _is_geometric(self._steps, self._places)
        self.positions: NDArray[np.float64] = self._places[self._rank]

    def bins(self, most: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The bin of each solution, and the edges. Each bin spans as many points of the grid."""
        steps = self._steps
        width = np.ceil((steps[-1] + 1) / most)
        bins = np.minimum(steps // width, most - 1).astype(np.intp)
        edges = np.arange(bins[-1] + 2) * width - 0.5
        if len(steps) == 1:
            return bins[self._rank], edges
        places = np.log(self._places) if self._log else self._places
        slope = (places[-1] - places[0]) / steps[-1]
        inside = np.clip(edges, 0, steps[-1])
        edges = np.interp(inside, steps, places) + (edges - inside) * slope
        return bins[self._rank], np.exp(edges) if self._log else edges

    def label(self, ax: "Axes", which: Literal["x", "y"]) -> None:
        axis = ax.xaxis if which == "x" else ax.yaxis
        axis.set_label_text(self._label)
        if self._log:
            ax.set(**{f"{which}scale": "log"})
            axis.set_minor_formatter("")
        elif self.labelled:
            ticks = range(0, len(self._values), -(-len(self._values) // MOST_TICKS))
            texts = [canvas.short(self._values[tick], 16) for tick in ticks]
            crowded = which == "x" and len(texts) * max(map(len, texts)) > 24
            slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
            axis.set_ticks(ticks, map(canvas.literal, texts), **(slant if crowded else {}))
        elif self._values.dtype.kind == "i":
            from matplotlib.ticker import MaxNLocator

            axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def _ranks(coordinates: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The distinct coordinates in order, and the place of each coordinate among them."""
    low = coordinates.min()
    if int(coordinates.max()) - int(low) > len(coordinates):
        return np.unique(coordinates, return_inverse=True)
    offsets = coordinates - low  # counting is much faster than sorting
    present = np.bincount(offsets) > 0
    return np.flatnonzero(present) + low, (np.cumsum(present) - 1)[offsets]


def _too_close(values: NDArray[Any]) -> bool:
    """Whether a numeric axis could not tell the lowest value from the highest."""
    low, high = float(values[0]), float(values[-1])
    return high - low <= 1e-11 * max(abs(low), abs(high))


def _is_geometric(steps: NDArray[np.float64], places: NDArray[np.float64]) -> bool:
    """Whether the grid is a log grid, and wide enough for a log axis to read better."""
    if len(places) < 3 or places[0] <= 0 or places[-1] / 100 < places[0]:
        return False
    logs = np.log(places)
    return bool(np.allclose(logs, np.interp(steps, steps[[0, -1]], logs[[0, -1]])))
