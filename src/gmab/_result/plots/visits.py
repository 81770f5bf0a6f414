"""Where the search went. Solutions are binned, so that a million stay quick and readable."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gmab._result.figures import Figures, Visited
from gmab._result.plots import canvas
from gmab._result.plots.canvas import MOST_CELLS
from gmab._result.plots.marks import active_variables, landmarks, mark_ruled_out
from gmab._result.plots.scale import Scale, flat, index_of, where_active

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def visits(
    result: Figures, x: int | str = 0, y: int | str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Where the replications went, over the variables `x` and `y`, each a name or an index.

    `y` is by default the first other variable that is active in the answer. With one variable, this
    is a histogram. Solutions in which either is inactive are left out.
    """
    canvas.check_result(result)
    visited = flat(result)
    across = index_of(visited, x)
    up = (
        next((i for i in active_variables(result) if i != across), None)
        if y is None
        else index_of(visited, y)
    )
    if up is None:
        return _histogram(result, where_active(result, visited, across), across, ax)
    visited = where_active(result, visited, across, up)
    ax = canvas.axes_or_new(ax)
    horizontal, vertical = Scale(visited, across), Scale(visited, up)
    most = int(np.clip(2 * math.sqrt(len(visited)), 30, MOST_CELLS))
    (columns, x_edges), (rows, y_edges) = horizontal.bins(most), vertical.bins(most)
    shape = len(y_edges) - 1, len(x_edges) - 1
    cells = np.ravel_multi_index((rows, columns), shape)
    replications = np.bincount(cells, visited.count, math.prod(shape))
    mesh = ax.pcolormesh(
        x_edges,
        y_edges,
        np.ma.masked_equal(replications.reshape(shape), 0),
        rasterized=True,
        **canvas.shades(replications),
    )
    ax.figure.colorbar(mesh, ax=ax, label="replications")

    # A cross marks a cell in which most of the solutions were ruled out.
    ruled_out = np.isinf(visited.mean)
    is_mostly = 2 * np.bincount(cells, ruled_out) >= np.bincount(cells)
    crossed = np.flatnonzero(ruled_out & is_mostly[cells])
    crossed = crossed[canvas.one_for_each(cells[crossed])]
    if len(crossed):
        places = horizontal.positions[crossed], vertical.positions[crossed]
        ax.plot(*places, **canvas.CROSS | {"markersize": np.clip(200 / max(shape), 3, 6)})
    for row, style in landmarks(result, visited):
        ax.plot(horizontal.positions[row], vertical.positions[row], **style)
    horizontal.label(ax, "x")
    vertical.label(ax, "y")
    canvas.legend(ax)
    return ax


def _histogram(result: Figures, visited: Visited, index: int, ax: "Axes | None") -> "Axes":
    ax, scale = canvas.axes_or_new(ax), Scale(visited, index)
    bins, edges = scale.bins(MOST_CELLS)
    heights = np.bincount(bins, visited.count)
    ax.stairs(heights, edges, fill=True, color=canvas.SEARCH)
    for row, style in landmarks(result, visited):
        ax.plot(scale.positions[row], heights[bins[row]], **style)
    ax.set(yscale="log", ylabel="replications", ylim=(0.7, max(2 * heights.max(), 10)))
    mark_ruled_out(visited, scale, ax, top=True)
    scale.label(ax, "x")
    canvas.legend(ax)
    return ax
