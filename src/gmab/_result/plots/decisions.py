"""Draws scenarios, steps and levels, from plain data."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from gmab._result.figures import Estimate
from gmab._result.plots import canvas
from gmab._result.plots.outputs import mark_estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STATUS_COLOURS = {"best": canvas.ANSWER, "contender": canvas.SEARCH, "beaten": canvas.MUTED}
SIDES = {-1: ("one fewer", canvas.SEARCH), 1: ("one more", canvas.ANSWER)}
SIDES[0] = "that option", canvas.BASELINE


class Bar(NamedTuple):
    side: int  # -1 or 1; 0 for an option
    change: Estimate
    breaks: bool  # a limit


class Point(NamedTuple):
    limit: str
    x: Estimate
    y: Estimate
    is_met: bool


def draw_scenarios(
    scenarios: Sequence[tuple[str, str, Estimate]], output: str, sign: int, ax: "Axes"
) -> None:
    """From each one's name, status and estimate. `sign` is 0 where no direction is better."""
    labels: set[str] = set()
    for row, (_, status, estimate) in enumerate(scenarios):
        colour = STATUS_COLOURS.get(status, canvas.FAULT)
        if canvas.can_draw(estimate.mean):
            _whisker(ax, estimate, row, colour)
            ax.plot(estimate.mean, row, "o", color=colour, label=_once(status, labels))
        else:
            place = ax.get_yaxis_transform()
            ax.text(0.01, row, status, transform=place, color=colour, va="center", size="small")
    _label_rows(ax, [name for name, _, _ in scenarios], f"mean {output}", sign)


def draw_tornado(bars: dict[str, list[Bar]], output: str, sign: int, ax: "Axes") -> None:
    labels: set[str] = set()
    for row, own in enumerate(bars.values()):
        for side, change, breaks in own:
            if not canvas.can_draw(change.mean):
                continue
            (label, colour), place = SIDES[side], row + 0.19 * side
            ax.barh(place, change.mean, 0.36, color=colour, alpha=0.75, label=_once(label, labels))
            _whisker(ax, change, place, "black")
            if breaks:
                style: dict[str, Any] = canvas.CROSS | {"label": _once("breaks a limit", labels)}
                ax.plot(change.mean, place, markeredgewidth=2, zorder=5, **style)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.use_sticky_edges = False
    _label_rows(ax, list(bars), f"change in {output}", sign)


def draw_frontier(
    points: Sequence[Point],
    baseline: Sequence[Estimate] | None,
    names: tuple[str, str],
    ax: "Axes",
) -> None:
    labels: set[str] = set()
    limits: dict[tuple[float, float], list[str]] = {}
    for limit, x, y, is_met in points:
        style: dict[str, Any] = canvas.SQUARE | {"marker": "o", "color": canvas.ANSWER}
        style |= {} if is_met else {"color": canvas.FAULT, "marker": "X"}
        mark_estimates(ax, x, y, _once("answer" if is_met else "nearest miss", labels), style)
        if canvas.can_draw(x.mean) and canvas.can_draw(y.mean):
            limits.setdefault((x.mean, y.mean), []).append(canvas.literal(canvas.short(limit, 32)))
    for place, texts in limits.items():
        ax.annotate("\n".join(texts), place, (7, 7), textcoords="offset points", fontsize="small")
    met = sorted((each.x.mean, each.y.mean) for each in points if each.is_met)
    if met := [place for place in met if place in limits]:
        ax.plot(*zip(*met, strict=True), ":", color=canvas.MUTED, linewidth=1)
    if baseline:
        mark_estimates(ax, baseline[0], baseline[1], "baseline", canvas.SQUARE)
    across, up = (canvas.literal(f"mean {canvas.short(name)}") for name in names)
    ax.set(xlabel=across, ylabel=up)
    ax.margins(0.14)
    canvas.legend(ax, columns=3)


def _whisker(ax: "Axes", estimate: Estimate, height: float, colour: str) -> None:
    if all(map(canvas.can_draw, estimate.interval)):
        ax.plot(estimate.interval, [height] * 2, "|-", color=colour, linewidth=1.2, markersize=5)


def _once(label: str, given: set[str]) -> str:
    """The legend passes over a label that starts with an underscore."""
    is_new = label not in given
    given.add(label)
    return label if is_new else "_"


def _label_rows(ax: "Axes", names: list[str], measure: str, sign: int) -> None:
    labels = [canvas.literal(canvas.short(name, 32)) for name in names]
    ax.set_yticks(range(len(names)), labels, fontsize="small")
    direction = f" ({'lower' if sign > 0 else 'higher'} is better)" * bool(sign)
    measure = canvas.literal(canvas.short(measure, 40))
    ax.set(xlabel=measure + direction, ylim=(len(names) - 0.4, -0.6))
    ax.locator_params(axis="x", nbins=7)
    canvas.legend(ax, columns=4)
