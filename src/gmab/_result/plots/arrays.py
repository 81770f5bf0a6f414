"""Plots of many like things at once: an array of variables, and limits on like outputs."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._base.elements import split_subscript
from gmab._base.requirement import source_of
from gmab._result.decision import limits_of, settings_of, shapes_of
from gmab._result.figures import Figures, Limit
from gmab._result.plots import canvas
from gmab._result.plots.window import LARGEST

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_WRITTEN = (44, 14)  # characters across and rows, of a heat map whose cells show their numbers
MOST_TICKS = 12
COLOURS = {"met": canvas.SEARCH, "unclear": canvas.DOUBT, "violated": canvas.FAULT}


def array(result: Figures, name: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """An array of numbers in the answer, against the baseline: as bars, or else as a heat map.

    `name` is by default the first. In a heat map with a baseline, the colours show the change. Of
    more than two axes, all but the last are stacked as rows.
    """
    canvas.check_result(result)
    arrays = numeric_arrays(result)
    name = next(iter(arrays), None) if name is None else name
    if not isinstance(name, str) or name not in arrays:
        known = f"give one of {canvas.short(list(arrays), 200)}" if arrays else "it has none"
        raise ValueError(f"the answer has no array of numbers {name!r}; {known}")
    ax, (values, before) = canvas.axes_or_new(ax), arrays[name]
    title = canvas.literal(canvas.short(name, 30))
    if values.ndim == 1:
        _bars(ax, values, before, title)
    else:
        _heat_map(ax, values, before, title)
    return ax


def numeric_arrays(result: Figures) -> dict[str, tuple[FloatArray, FloatArray | None]]:
    """Those that are active in the answer, each with its values at the baseline if it has any."""
    settings, arrays = settings_of(result), {}
    for name, shape in shapes_of(result).items():
        own = [each for each in settings if each.array == name]
        values, before = _numbers([s.value for s in own]), _numbers([s.before for s in own])
        if values is not None:
            arrays[name] = values.reshape(shape), None if before is None else before.reshape(shape)
    return arrays


def _numbers(texts: list[Any]) -> FloatArray | None:
    try:
        values = np.array([float(text) for text in texts])
    except (TypeError, ValueError):
        return None
    return values if (abs(values) < LARGEST).all() else None


def _bars(ax: "Axes", values: FloatArray, before: FloatArray | None, title: str) -> None:
    places = np.arange(len(values))
    is_changed = np.zeros(len(values), bool) if before is None else values != before
    same = "recommended" if before is None else "as today"
    for shown, colour, label in (
        (~is_changed, canvas.SEARCH, same),
        (is_changed, canvas.ANSWER, "changed"),
    ):
        if shown.any():
            ax.bar(
                places[shown],
                values[shown],
                color=colour,
                label=label,
                rasterized=len(values) > 300,
            )
    if before is not None and is_changed.any():
        at = places[is_changed]
        ax.hlines(
            before[at], at - 0.45, at + 0.45, "black", label="baseline", clip_on=False, zorder=3
        )
    ax.set(xlabel="element", ylabel=title, xlim=(-0.7, len(values) - 0.3))
    _whole_ticks(ax.xaxis)
    if (values == values.round()).all():
        _whole_ticks(ax.yaxis)
    canvas.legend(ax, columns=3)


def _heat_map(ax: "Axes", values: FloatArray, before: FloatArray | None, title: str) -> None:
    axes, width = values.ndim, values.shape[-1]
    values = values.reshape(-1, width)
    shades, style = values, dict[str, Any](cmap="Blues")
    if before is not None:
        shades = values - before.reshape(values.shape)
        most = abs(shades).max() or 1
        style = {"cmap": "RdBu_r", "vmin": -1.3 * most, "vmax": 1.3 * most}
    edges = np.arange(width + 1) - 0.5, np.arange(len(values) + 1) - 0.5
    mesh = ax.pcolormesh(*edges, shades, rasterized=values.size > 300, **style)
    label = title if before is None else f"change in {title} from the baseline"
    bar = ax.figure.colorbar(mesh, ax=ax, label=label, location="top", aspect=40)
    if (shades == shades.round()).all():
        _whole_ticks(bar.ax.xaxis)
    texts = [f"{value:.3g}" for value in values.flat]
    if width * (max(map(len, texts)) + 0.7) <= MOST_WRITTEN[0] and len(values) <= MOST_WRITTEN[1]:
        for (row, column), text in zip(np.ndindex(values.shape), texts, strict=True):
            is_dark = sum(np.ravel(mesh.to_rgba(np.array(shades[row, column])))[:3]) < 1.6
            colour = "white" if is_dark else "black"
            ax.text(column, row, text, ha="center", va="center", fontsize="small", color=colour)
    ax.invert_yaxis()
    ax.set(
        xlabel="last index", ylabel="first index" if axes == 2 else "the other indexes, in order"
    )
    _whole_ticks(ax.xaxis)
    _whole_ticks(ax.yaxis)


def _whole_ticks(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def limits(result: Figures, requirement: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """The answer's 95% intervals against the limit, for each output under a requirement.

    `requirement` is its text, and by default the first. Requirements on single outputs that have
    the same limit are drawn together.
    """
    canvas.check_result(result)
    requirement = next(iter(result.requirements), None) if requirement is None else requirement
    shown = next((g for g in like_limits(result) if requirement in [each.text for each in g]), None)
    if shown is None:
        known = canvas.short(list(result.requirements), 200)
        raise ValueError(f"there is no requirement {requirement!r}; this run has {known}")
    ax, places = canvas.axes_or_new(ax), np.arange(len(shown))
    estimates = [result.outputs[each.name] for each in shown]
    means, lows, highs = _drawable([(e.mean, *e.interval) for e in estimates]).T
    levels, size = _drawable([each.level for each in shown]), np.clip(200 / len(shown), 1.5, 5)
    for verdict, colour in COLOURS.items():
        at = places[[each.verdict == verdict for each in shown]]
        if len(at):
            ax.vlines(at, lows[at], highs[at], colour, linewidth=size / 3)
            ax.plot(at, means[at], "o", color=colour, markersize=size, label=verdict)
    ax.hlines(levels, places - 0.5, places + 0.5, canvas.FAULT, linewidth=1, label="limit")
    if result.baseline and not result.is_baseline:
        window = ax.get_ylim()  # a baseline that is far off must not squash the rest
        before = _drawable([result.baseline[each.name].mean for each in shown])
        ax.plot(places, before, "_", color=canvas.BASELINE, markersize=1.6 * size, label="baseline")
        reach = window[1] - window[0]
        ax.set_ylim(np.clip(ax.get_ylim(), window[0] - reach, window[1] + reach).tolist())
    _name_outputs(ax, shown)
    canvas.legend(ax, columns=5)
    return ax


def like_limits(result: Figures) -> list[list[Limit]]:
    """Those of each array, and those of single outputs by their limit."""
    by_text: dict[str, list[Limit]] = {}
    for limit in limits_of(result):
        by_text.setdefault(limit.text, []).append(limit)
    groups: dict[object, list[Limit]] = {}
    for text, own in by_text.items():
        groups.setdefault(text if own[1:] else (own[0].sign, own[0].level), []).extend(own)
    return list(groups.values())


def _drawable(values: list[Any]) -> FloatArray:
    return np.where(np.abs(values) < LARGEST, values, math.nan)


def _name_outputs(ax: "Axes", shown: list[Limit]) -> None:
    is_array = len(shown) > 1 and shown[0].text == shown[1].text
    names = [split_subscript(source_of(each.name))[1] if is_array else each.name for each in shown]
    step = -(-len(shown) // MOST_TICKS)
    if row := sum(name.startswith("0,") for name in names) if is_array else 0:
        step = row * -(-len(shown) // row // MOST_TICKS) if len(shown) > MOST_TICKS else 1
    texts = [canvas.literal(canvas.short(name, 14)) for name in names[::step]]
    is_crowded = len(texts) * max(map(len, texts)) > 40
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(0, len(shown), step), texts, **(slant if is_crowded else {}))
    ax.set_xlim(-0.7, len(shown) - 0.3)
    title = canvas.literal(canvas.short(shown[0].text, 34))
    ax.set(xlabel="element" * is_array, ylabel=title if is_array else "mean")
