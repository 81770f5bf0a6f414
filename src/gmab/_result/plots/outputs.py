"""One output against another, as the search saw them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import FloatArray
from gmab._result.contenders import misses
from gmab._result.decision import limit_text, limits_of
from gmab._result.figures import Estimate, Figures
from gmab._result.plots import canvas
from gmab._result.plots.window import Window, window_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def visited_means(
    result: Figures,
    x: str | None = None,
    y: str | None = None,
    *,
    maximize: str | Iterable[str] = (),
    ax: "Axes | None" = None,
) -> "Axes":
    """The visited solutions by their sample means, as `plot.tradeoff` describes it."""
    canvas.check_result(result)
    x, y = _pair(result, x, y)
    higher = [maximize] if isinstance(maximize, str) else list(maximize)
    canvas.check_outputs(higher, result.outputs)
    ax = canvas.axes_or_new(ax)
    visited, names = result.visited, (x, y)
    signs = [-1.0 if name in higher else _sign(result, name) for name in names]
    points = np.column_stack([visited.outputs[x], visited.outputs[y]])
    ruled_out = np.isinf(visited.mean)
    usable = ~ruled_out & np.isfinite(points).all(axis=1)
    missed = misses(visited, [r for r in limits_of(result) if r.name not in names])
    across, up = (
        window_of(points[usable, i], signs[i], _marks(result, name), reach=3)
        for i, name in enumerate(names)
    )
    ax.set(xlim=across.padded(), ylim=up.padded())
    ax.locator_params(axis="x", nbins=5)

    inside = usable & across.holds(points[:, 0]) & up.holds(points[:, 1])
    rows = np.flatnonzero(inside)
    rows = rows[np.argsort(visited.count[rows], kind="stable")]
    rows = rows[canvas.one_for_each(_cells(points[rows], across, up))]
    label = "misses another limit"
    canvas.dots(ax, points[rows, 0], points[rows, 1], visited.count[rows], missed[rows], label)
    _mark_beyond(ax, points[usable & ~inside], across, up)
    _draw_limits(ax, result, x, y)
    if result.baseline:
        mark_estimates(ax, result.baseline[x], result.baseline[y], "baseline", canvas.SQUARE)
    mark_estimates(ax, result.outputs[x], result.outputs[y], "recommended", canvas.STAR)
    if ruled_out.any():
        ax.plot([], [], " ", label=f"{ruled_out.sum():,} ruled out, not shown")
    ax.set(xlabel=canvas.directed(x, signs[0]), ylabel=canvas.directed(y, signs[1]))
    canvas.legend(ax, columns=3)
    return ax


def _pair(result: Figures, x: str | None, y: str | None) -> tuple[str, str]:
    required = [each.name for each in limits_of(result)]
    order = list(dict.fromkeys([result.objective, *required, *result.outputs]))
    canvas.check_outputs([x, y], result.outputs)
    if len(order) < 2:
        raise ValueError(f"a tradeoff takes two outputs, but this run has only {order[0]!r}")
    x = next(name for name in order if name != y) if x is None else x
    y = next(name for name in order if name != x) if y is None else y
    if x == y:
        raise ValueError(f"a tradeoff takes two outputs, but x and y are both {x!r}")
    return x, y


def _sign(result: Figures, name: str) -> float:
    if name == result.objective:
        return -1.0 if result.maximize else 1.0
    return max((each.sign for each in limits_of(result) if each.name == name), default=1.0)


def _marks(result: Figures, name: str) -> list[float]:
    marks = [each.level for each in limits_of(result) if each.name == name]
    for outputs in filter(None, (result.outputs, result.baseline)):
        marks += [outputs[name].mean, *outputs[name].interval]
    return marks


def _cells(points: FloatArray, across: Window, up: Window) -> NDArray[np.intp]:
    columns, rows = canvas.cells(points[:, 0], across), canvas.cells(points[:, 1], up)
    return columns * (canvas.MOST_CELLS + 1) + rows


def _mark_beyond(ax: "Axes", points: FloatArray, across: Window, up: Window) -> None:
    """A triangle on the edge points to where each one lies."""
    edge = np.clip(points, *np.array([across.padded(), up.padded()]).T)
    cells = _cells(np.clip(points, *np.array([across, up]).T), across, up)
    sides = [points[:, 1] > up.high, points[:, 1] < up.low, points[:, 0] > across.high]
    markers = np.select(sides, ["^", "v", ">"], "<")
    label = "off the scale"
    for marker in "^v><":
        rows = np.flatnonzero(markers == marker)
        if len(rows):
            style: dict[str, Any] = canvas.BEYOND | {"marker": marker, "label": label}
            ax.plot(*edge[rows[canvas.one_for_each(cells[rows])]].T, clip_on=False, **style)
            label = "_"


def _draw_limits(ax: "Axes", result: Figures, x: str, y: str) -> None:
    sides: dict[str, Any] = {
        x: (ax.axvline, ax.axvspan, ax.get_xlim()),
        y: (ax.axhline, ax.axhspan, ax.get_ylim()),
    }
    for each in limits_of(result):
        if each.name in sides and canvas.can_draw(each.level):
            line, span, (low, high) = sides[each.name]
            label = f"limit {limit_text(each)}".replace("<=", "≤").replace(">=", "≥")
            line(each.level, color=canvas.FAULT, linestyle="--", linewidth=1, label=label)
            end = high if each.sign > 0 else low
            span(each.level, end, color=canvas.FAULT, alpha=0.06, linewidth=0, zorder=0)


def mark_estimates(ax: "Axes", x: Estimate, y: Estimate, label: str, style: dict[str, Any]) -> None:
    if not (canvas.can_draw(x.mean) and canvas.can_draw(y.mean)):
        return
    bar: dict[str, Any] = {"color": style["color"], "linewidth": 1.2, "zorder": 4}
    ax.plot(x.interval, [y.mean] * 2, **bar)
    ax.plot([x.mean] * 2, y.interval, **bar)
    ax.plot(x.mean, y.mean, label=label, **style)
