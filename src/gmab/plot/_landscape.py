"""Plots of the visited solutions. They are binned, so that a million stay quick and readable."""

import math
import numbers
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gmab import Result
from gmab.plot import _canvas
from gmab.plot._scale import Scale, index_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 12
MOST_CELLS = 120  # along an axis; finer than this, points would only cover each other
MEAN_BINS = 30


def visits(
    result: Result, x: int | str = 0, y: int | str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Where the replications went, over the variables `x` and `y`, each a name or an index.

    `y` is by default the first variable other than `x`. With one variable, this is a histogram.
    """
    _canvas.check_result(result)
    visited = result.visited
    across = index_of(visited, x)
    if y is None and visited.x.shape[1] == 1:
        return _histogram(result, _canvas.axes_or_new(ax))
    up = int(across == 0) if y is None else index_of(visited, y)
    ax = _canvas.axes_or_new(ax)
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
        **_shades(replications),
    )
    ax.figure.colorbar(mesh, ax=ax, label="replications")

    # A cross marks a cell in which nothing but ruled-out solutions were found.
    usable = np.bincount(cells, np.isfinite(visited.mean))
    crossed = np.flatnonzero(usable[cells] == 0)
    crossed = crossed[_one_for_each(cells[crossed])]
    if len(crossed):
        places = horizontal.positions[crossed], vertical.positions[crossed]
        style = _canvas.CROSS.copy()
        style.update(markersize=min(4, 200 / max(shape)), markeredgewidth=0.6)
        ax.plot(*places, label="ruled out", **style)
    answer = horizontal.position_of(result.x[across]), vertical.position_of(result.x[up])
    ax.plot(*answer, label="recommended", **_canvas.STAR)
    horizontal.label(ax, "x")
    vertical.label(ax, "y")
    _canvas.legend(ax)
    return ax


def profiles(
    result: Result,
    variables: int | str | Iterable[int | str] | None = None,
    *,
    ax: "Axes | Iterable[Axes] | None" = None,
) -> "list[Axes]":
    """The sample means along each of `variables` (names or indexes; by default the first 12).

    A dot is a solution, darker with more replications. The line is the mean of the replications
    at that value, wherever the search had the other variables. `ax` is one Axes for each
    variable, or a single one to divide. Returns one Axes for each variable.
    """
    _canvas.check_result(result)
    visited = result.visited
    if variables is None:
        variables = range(min(visited.x.shape[1], MOST_PANELS))
    elif isinstance(variables, str | int | numbers.Integral):
        variables = [variables]
    indexes = [index_of(visited, variable) for variable in variables]
    if not indexes:
        raise ValueError("variables is empty")
    panels = _panels(ax, len(indexes))
    limits = _readable_range(result)
    dots = np.flatnonzero((limits[0] <= visited.mean) & (visited.mean <= limits[1]))
    dots = dots[np.argsort(visited.count[dots], kind="stable")]
    for panel, index in zip(panels, indexes, strict=True):
        _profile(result, index, dots, limits, panel)
        spec = panel.get_subplotspec()
        if panel is panels[0] or spec is None or spec.is_first_col():
            panel.set_ylabel("sample mean")
    _canvas.legend(panels[0])
    return panels


def _histogram(result: Result, ax: "Axes") -> "Axes":
    visited = result.visited
    scale = Scale(visited, 0)
    bins, edges = scale.bins(MOST_CELLS)
    heights = np.bincount(bins, visited.count)
    ax.stairs(heights, edges, fill=True, color=_canvas.SEARCH)
    place = scale.position_of(result.x[0])
    height = heights[bins[visited.x[:, 0] == result.x[0]][0]]
    ax.plot(place, height, label="recommended", **_canvas.STAR)
    _mark_ruled_out(result, scale, ax, top=True)
    ax.set(yscale="log", ylabel="replications", ylim=(0.7, max(2 * heights.max(), 10)))
    scale.label(ax, "x")
    _canvas.legend(ax)
    return ax


def _panels(ax: "Axes | Iterable[Axes] | None", n: int) -> "list[Axes]":
    if isinstance(ax, Iterable):
        given = ax.flat if isinstance(ax, np.ndarray) else ax
        panels = [_canvas.axes_or_new(panel) for panel in given]
        if len(panels) < n:
            raise ValueError(f"ax has {len(panels)} axes for {n} variables")
        return panels[:n]
    if n == 1:
        return [_canvas.axes_or_new(ax)]
    rows = math.ceil(n / 4)
    columns = math.ceil(n / rows)
    if ax is None:
        figure: Any = _canvas.new_figure((0.6 + 3.2 * columns, 0.6 + 2.7 * rows))
        grid = figure.add_gridspec(rows, columns)
    else:
        figure, spec = _canvas.axes_or_new(ax).figure, ax.get_subplotspec()
        if spec is None:
            raise ValueError(f"ax is no subplot, so it cannot be divided; give {n} axes")
        grid = spec.subgridspec(rows, columns)
        ax.remove()
    return [figure.add_subplot(grid[i]) for i in range(n)]


def _readable_range(result: Result) -> tuple[float, float]:
    """The range of the means, less a few bad ones that would squash all the others."""
    sign = -1 if result.maximize else 1
    losses = sign * result.visited.mean[np.isfinite(result.visited.mean)]
    best, worst = losses.min(), losses.max()
    most = max(np.quantile(losses, 0.9, method="higher"), sign * result.best[0].mean)
    if most > best:
        worst = min(worst, best + 10 * (most - best))
    low, high = sorted((sign * best, sign * worst))
    return low, high


def _profile(
    result: Result, index: int, dots: NDArray[np.intp], limits: tuple[float, float], ax: "Axes"
) -> None:
    """`dots` are the solutions whose means are within `limits`, the least replicated first."""
    visited, (low, high) = result.visited, limits
    scale = Scale(visited, index)
    mean, count = visited.mean, visited.count

    # Of the solutions that would fall on one spot, only the most replicated is drawn.
    heights = ((mean[dots] - low) / (high - low or 1) * MOST_CELLS).astype(np.intp)
    shown = dots[_one_for_each(scale.bins(MOST_CELLS)[0][dots] * (MOST_CELLS + 1) + heights)]
    style = _shades(count)
    style.update(s=9 if len(dots) > 200 else 25, linewidths=0, rasterized=len(shown) > 1000)
    ax.scatter(scale.positions[shown], mean[shown], c=count[shown], **style)

    finite = np.isfinite(mean)
    bins = scale.bins(MOST_CELLS if scale.labelled else MEAN_BINS)[0][finite]
    totals = np.bincount(bins, count[finite])
    weights, filled = count[finite] / totals[bins], totals > 0
    ax.plot(
        np.bincount(bins, weights * scale.positions[finite])[filled],
        np.bincount(bins, weights * mean[finite])[filled],
        "_" if scale.labelled else "-",
        color="black",
        linewidth=1.2,
        markersize=16,
        label="mean",
    )
    answer = scale.position_of(result.x[index]), result.best[0].mean
    ax.plot(*answer, label="recommended", **_canvas.STAR)
    _mark_ruled_out(result, scale, ax, top=not result.maximize)
    beyond = finite & ((mean < low) | (mean > high))
    if beyond.any():
        ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
        arrow = {"marker": "v" if result.maximize else "^", "label": "off the scale"}
        _mark_on_edge(scale, beyond, ax, not result.maximize, _canvas.CROSS | arrow)
    if scale.labelled:
        ax.set_xlim(-0.5, scale.positions.max() + 0.5)
    scale.label(ax, "x")


def _mark_ruled_out(result: Result, scale: Scale, ax: "Axes", top: bool) -> None:
    ruled_out = np.isinf(result.visited.mean)
    if ruled_out.any():
        _mark_on_edge(scale, ruled_out, ax, top, _canvas.CROSS | {"label": "ruled out"})


def _mark_on_edge(
    scale: Scale, marked: NDArray[np.bool_], ax: "Axes", top: bool, style: dict[str, Any]
) -> None:
    places = scale.positions[marked][_one_for_each(scale.bins(MOST_CELLS // 2)[0][marked])]
    edge = np.full(len(places), float(top))
    ax.plot(places, edge, transform=ax.get_xaxis_transform(), clip_on=False, **style)


def _one_for_each(cells: NDArray[np.intp]) -> NDArray[np.intp]:
    """The index of the last entry of each cell, in ascending order."""
    last = np.full(cells.max(initial=0) + 1, -1)
    np.maximum.at(last, cells, np.arange(len(cells)))
    return np.sort(last[last >= 0])


def _shades(counts: NDArray[Any]) -> dict[str, Any]:
    """Darker for more replications; a single one still shows on white."""
    from matplotlib.colors import LinearSegmentedColormap, LogNorm

    colours = LinearSegmentedColormap.from_list("visits", ["#c6dbef", _canvas.SEARCH, "#08204a"])
    return {"cmap": colours, "norm": LogNorm(1, max(counts.max(), 10))}
