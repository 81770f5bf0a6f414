"""What the plots share: figures, colours and labels."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import FloatArray
from gmab._base.extras import require
from gmab._result.figures import UNNAMED, Figures
from gmab._result.plots.window import LARGEST, Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_CELLS = 120  # along an axis; finer than this, points would only cover each other
SEARCH = "#1f6fb4"
ANSWER = "#d95f02"
BASELINE = "#1b7f5c"
FAULT = "#b2182b"
DOUBT = "#b8860b"
MUTED = "#737373"
STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 14,
    "markeredgecolor": "white",
    "markeredgewidth": 0.7,
    "color": ANSWER,
    "linestyle": "none",
    "clip_on": False,
    "zorder": 5,
}
SQUARE = STAR | {"marker": "s", "markersize": 8, "color": BASELINE, "zorder": 4.5}
CROSS: dict[str, Any] = {
    "marker": "x",
    "markersize": 6,
    "color": FAULT,
    "linestyle": "none",
    "label": "ruled out",
}
BEYOND = CROSS | {"markersize": 4, "color": MUTED, "label": "off the scale"}


def check_result(result: Figures) -> None:
    if not isinstance(result, Figures):
        raise TypeError(f"result must be a gmab.Result, not {type(result).__name__}")
    if not result.best:
        raise ValueError(f"there is nothing to plot, as no solution has a value: {result.message}")


def check_outputs(names: Iterable[object], known: Collection[str]) -> None:
    """None stands for a default."""
    for name in names:
        if name is not None and not (isinstance(name, str) and name in known):
            raise ValueError(f"there is no output {name!r}; give one of {short(list(known), 200)}")


def new_figure(size: tuple[float, float] | None = None) -> "Figure":
    pyplot = require("matplotlib.pyplot", "matplotlib")
    figure: Figure = pyplot.figure(figsize=size, layout="constrained")
    return figure


def axes_or_new(ax: "Axes | None") -> "Axes":
    if ax is None:
        ax = new_figure().add_subplot()
    from matplotlib.axes import Axes

    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be a matplotlib Axes, not {type(ax).__name__}")
    return ax


def legend(ax: "Axes", columns: int = 2) -> None:
    """Above the axes, where it hides nothing."""
    from matplotlib.ticker import ScalarFormatter

    if isinstance(formatter := ax.yaxis.get_major_formatter(), ScalarFormatter):
        formatter.set_powerlimits((-6, 10))  # a common factor would stand in the legend's place
    if not ax.get_legend_handles_labels()[0]:
        return
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.4,
        handletextpad=0.4,
        columnspacing=1.2,
        handlelength=1.5,
    )


def value_label(result: Figures) -> str:
    return directed(mean_label(result), sign_of(result))


def mean_label(result: Figures) -> str:
    return "sample mean" if result.objective == UNNAMED else f"mean {short(result.objective, 19)}"


def directed(name: str, sign: float) -> str:
    return f"{literal(short(name))} ({'lower' if sign > 0 else 'higher'} is better)"


def sign_of(result: Figures) -> float:
    return -1.0 if result.maximize else 1.0


def can_draw(value: float) -> bool:
    return abs(value) < LARGEST


def cells(values: FloatArray, window: Window) -> NDArray[np.intp]:
    """From 0 to `MOST_CELLS`, for values within the window."""
    return ((values - window.low) / (window.high - window.low or 1) * MOST_CELLS).astype(np.intp)


def one_for_each(cells: NDArray[np.intp]) -> NDArray[np.intp]:
    """The index of the last entry of each cell, in ascending order."""
    last = np.full(cells.max(initial=0) + 1, -1)
    np.maximum.at(last, cells, np.arange(len(cells)))
    return np.sort(last[last >= 0])


def shades(counts: NDArray[Any]) -> dict[str, Any]:
    """Darker for more replications; a single one still shows on white."""
    from matplotlib.colors import LinearSegmentedColormap, LogNorm

    colours = LinearSegmentedColormap.from_list("visits", ["#a9cbe8", SEARCH, "#08204a"])
    return {"cmap": colours, "norm": LogNorm(1, counts.max(initial=10))}


def dots(
    ax: "Axes",
    x: FloatArray,
    y: FloatArray,
    counts: NDArray[Any],
    missed: NDArray[np.bool_],
    missed_label: str = "misses a limit",
) -> None:
    """A dot for each solution, and a ring for one that has `missed` a requirement."""
    style: dict[str, Any] = {"s": 9 if len(x) > 200 else 22, "rasterized": len(x) > 1000}
    ax.scatter(x[~missed], y[~missed], c=counts[~missed], linewidths=0, **shades(counts), **style)
    if missed.any():
        style.update(facecolors="none", edgecolors="#a6a6a6", linewidths=0.6, zorder=0.9)
        ax.scatter(x[missed], y[missed], label=missed_label, **style)


def mark_at_height(ax: "Axes", places: NDArray[Any], height: float, style: dict[str, Any]) -> None:
    """`height` is 0 on the lower edge and 1 on the upper."""
    ax.plot(
        places,
        np.full(len(places), height),
        transform=ax.get_xaxis_transform(),
        clip_on=False,
        **style,
    )


def mark_beyond(ax: "Axes", places: NDArray[Any], window: Window, top: bool) -> None:
    """Limit the vertical axis to `window`, if there are `places` whose means lie beyond it."""
    if len(places):
        ax.set_ylim(window.padded())
        mark_at_height(ax, places, float(top), BEYOND | {"marker": "v^"[top]})


def mark_estimate(ax: "Axes", result: Figures, place: float, *, horizontal: bool) -> None:
    """Draw `result.fun` and its interval, at `place` on the other axis."""
    if not can_draw(result.fun):
        return
    margin = abs(np.array(result.interval)[:, None] - result.fun)  # it may be lopsided
    label = "confirmed estimate" if result.confirmed else "unconfirmed estimate"
    style: dict[str, Any] = {"fmt": "D", "color": ANSWER, "capsize": 3, "zorder": 4}
    style["label"] = label if np.isnan(margin).any() else f"{label}, 95% interval"
    if horizontal:
        ax.errorbar(result.fun, place, xerr=margin, **style)
    else:
        ax.errorbar(place, result.fun, yerr=margin, **style)


def short(value: object, width: int = 24) -> str:
    """A user's name or value on one short line."""
    text = f"{value:.6g}" if isinstance(value, float) else getattr(value, "__name__", value)
    text = str(text)
    text = text if text.isprintable() else repr(text)[1:-1]
    if len(text) <= width:
        return text
    return f"{text[: width // 2]}…{text[1 - width // 2 :]}"  # paths differ at the end


def literal(text: str) -> str:
    """Keeps matplotlib from reading what stands between two dollar signs as a formula."""
    return text.replace("$", r"\$")
