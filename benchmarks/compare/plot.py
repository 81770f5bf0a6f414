"""The comparison's figures."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator
from PIL import Image

from benchmarks.compare import headline
from benchmarks.compare.estimates import Results, curve, row_of
from benchmarks.compare.solvers import SOLVERS
from benchmarks.compare.suites import BUDGETS, GROUPS, SIMULATIONS
from benchmarks.compare.tables import label

STYLES = {  # Okabe and Ito's colours, which the colour-blind can tell apart
    "common": ("o", "#D55E00", "-"),
    "adaptive": ("o", "#E69F00", "-"),
    "no-model": (".", "#E69F00", ":"),
    "classic": (".", "#000000", ":"),
    "bads": ("s", "#0072B2", "-"),
    "tpe": ("^", "#009E73", "-"),
    "gp": ("*", "#009E73", ""),
    "cma": ("D", "#56B4E9", "-"),
    "rspline": ("v", "#CC79A7", "-"),
    "random": ("x", "#777777", "-"),
}
OURS = ("common", "adaptive")
RANGE = 1000  # a panel's largest gap over its smallest; a smaller one is drawn at that level


def draw(results: Results, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    _save(_typical(results), folder / "comparison.png")
    _save(_each(results), folder / "comparison-models.png")
    if needs := headline.needs(results):
        _save(_needed(needs, headline.level(results)), folder / "comparison-needed.png")


def _typical(results: Results) -> Figure:
    figure = Figure(figsize=(9, 4.6), dpi=100, layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    titles = {"held-out": "Held-out models", "tuning": "Models used for tuning"}
    for axes, (group, title) in zip(panels, titles.items(), strict=True):
        _curves(axes, {key: curve(results, GROUPS[group], key, BUDGETS) for key in STYLES})
        axes.set(title=title, xlabel="Replications")
    panels[0].set_ylabel("Typical gap, as a share of the optimum")
    panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    panels[0].yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{100 * gap:g}%"))
    _legend(figure)
    return figure


def _each(results: Results) -> Figure:
    figure = Figure(figsize=(11, 10), dpi=100, layout="constrained")
    for axes, case in zip(figure.subplots(4, 4, sharex=True).flat, SIMULATIONS, strict=True):
        rows = {budget: row_of(results, case, budget) for budget in BUDGETS}
        curves = {k: {b: row[k].mean for b, row in rows.items() if k in row} for k in STYLES}
        _curves(axes, curves)
        axes.set_title(label(case), fontsize=10)
    figure.supxlabel("Replications")
    figure.supylabel("Mean gap")
    _legend(figure)
    return figure


def _needed(needs: list[headline.Need], level: float) -> Figure:
    figure = Figure(figsize=(7, 1.1 + 0.28 * len(needs)), dpi=100, layout="constrained")
    axes = figure.subplots()
    bars = axes.barh(
        [need.solver.title for need in needs],
        [need.replications for need in needs],
        color=[STYLES[n.solver.key][1] if n.solver.key in OURS else "#BBBBBB" for n in needs],
    )
    axes.bar_label(bars, list(map(str, needs)), padding=4)
    axes.set(xticks=[], title=f"Simulations needed to come within {level:.1%} of the optimum")
    axes.margins(x=0.2)
    axes.invert_yaxis()
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    return figure


def _curves(axes: Axes, curves: Mapping[str, Mapping[int, float]]) -> None:
    floor = max((gap for gaps in curves.values() for gap in gaps.values()), default=0) / RANGE
    for key, gaps in curves.items():
        if gaps:
            marker, colour, line = STYLES[key]
            axes.plot(
                list(gaps),
                [max(gap, floor, 1e-9) for gap in gaps.values()],
                marker=marker,
                color=colour,
                linestyle=line,
                linewidth=2.5 if key in OURS else 1,
                markersize=5 if line else 9,
                zorder=3 if key in OURS else 2,
                label=SOLVERS[key].title,
            )
    axes.set(xscale="log", yscale="log", xlim=(0.8 * BUDGETS[0], 1.25 * BUDGETS[-1]))
    axes.set_xticks(BUDGETS, [f"{budget:,}" for budget in BUDGETS])
    axes.grid(color="#DDDDDD", linewidth=0.5)
    axes.minorticks_off()


def _legend(figure: Figure) -> None:
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    if lines:
        figure.legend(handles=lines.values(), loc="outside upper center", ncols=5, frameon=False)


def _save(figure: Figure, path: Path) -> None:
    figure.savefig(path)
    with Image.open(path) as image:  # a palette makes the file a third of the size
        small = image.convert("RGB").quantize(256)
    small.save(path, optimize=True)
