"""Plots of the answer: how it came about, and how far it is ahead."""

import math
import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from gmab._result.contenders import contenders, margins, misses, row_of
from gmab._result.decision import limits_of, values_of
from gmab._result.figures import Figures, Solution
from gmab._result.plots import canvas
from gmab._result.plots.window import JUMP, LARGEST, window_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

USUAL_FINALISTS = 8
MOST_FINALISTS = 20  # that are readable on a figure of the default size
LABEL_WIDTH = 36


def convergence(result: Figures, *, ax: "Axes | None" = None) -> "Axes":
    """The sample mean of the recommended solution against the replications spent.

    The search's own means flatter, so the final estimate and its interval stand beside them.
    """
    canvas.check_result(result)
    ax = canvas.axes_or_new(ax)
    history = result.history
    before = result.baseline[result.objective].mean if result.baseline else math.nan
    window = window_of(history.mean, canvas.sign_of(result), [result.fun, *result.interval])
    ax.plot(
        history.nfev,
        np.clip(history.mean, -LARGEST, LARGEST),
        drawstyle="steps-post",
        marker=".",
        markersize=4,
        color=canvas.SEARCH,
        label="recommended so far",
    )
    canvas.mark_estimate(ax, result, result.nfev, horizontal=False)
    if canvas.can_draw(before):
        wider = window_of(history.mean, canvas.sign_of(result), [*window, before])
        if wider.high - wider.low <= JUMP * (window.high - window.low or math.inf):
            window = wider
            ax.axhline(before, color=canvas.BASELINE, linestyle="--", lw=1, label="baseline")
    _count_along(ax, int(history.nfev[0]), result.nfev)
    beyond = history.nfev[~window.holds(history.mean)]
    canvas.mark_beyond(ax, beyond, window, top=not result.maximize)
    ax.set(xlabel="replications", ylabel=canvas.value_label(result))
    canvas.legend(ax, columns=1)
    return ax


def _count_along(ax: "Axes", first: int, last: int) -> None:
    """Lay out the replications, so that any range has several labels."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    if last >= 20 * max(first, 1):
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3) if last < 1000 * first else (1,)))
        ax.xaxis.set_minor_formatter("")
    else:
        ax.set_xlim(0, 1.05 * max(last, 1))
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    ax.xaxis.set_major_formatter("{x:,.0f}")


def finalists(result: Figures, n: int | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """The top `n` solutions, the recommended one first, with 95% intervals around their means.

    They are `result.best`, followed by the best of the most replicated other solutions. By
    default `n` is the run's `n_best`, up to 20; it is 8 where `n_best` was 1.
    """
    canvas.check_result(result)
    if n is None:
        n = min(len(result.best), MOST_FINALISTS) if len(result.best) > 1 else USUAL_FINALISTS
    if not isinstance(n, numbers.Integral) or n < 1:
        raise ValueError(f"n must be a whole number of at least 1, not {n!r}")
    ax = canvas.axes_or_new(ax)
    solutions = contenders(result, n)
    count, mean, std = np.array([(s.count, s.mean, s.std) for s in solutions]).T
    margin = margins(count, std)
    rows = np.arange(len(solutions))
    label = "all replications, 95% interval"
    ax.errorbar(mean, rows, xerr=margin, fmt="o", color=canvas.SEARCH, capsize=3, label=label)
    is_missed = misses(result.visited, limits_of(result))
    missed = [i for i, s in enumerate(solutions) if is_missed[row_of(result.visited, s.x)]]
    if missed:
        ring: dict[str, Any] = {"color": canvas.FAULT, "markerfacecolor": "white", "zorder": 3}
        ax.plot(mean[missed], missed, "o", label="misses a limit", **ring)
    if result.confirmed:
        canvas.mark_estimate(ax, result, -0.35, horizontal=True)
    ax.set_yticks(rows, _labels(result, solutions), fontsize="small")
    ax.get_yticklabels()[0].set_fontweight("bold")
    ax.set(xlabel=canvas.value_label(result), ylim=(len(rows) - 0.4, -0.9))
    ax.locator_params(axis="x", nbins=5)
    counts = ax.secondary_yaxis("right")
    counts.set_yticks(rows, [f"n={s.count:,}" for s in solutions], fontsize="small")
    counts.tick_params(length=0, labelcolor=canvas.MUTED)
    canvas.legend(ax, columns=1)
    return ax


def _labels(result: Figures, solutions: list[Solution]) -> list[str]:
    """Where all the variables do not fit, those in which the solutions differ come first."""
    values = [values_of(result, s.x, s.params) for s in solutions]
    rows = [[f"{canvas.short(k)}={canvas.short(v)}" for k, v in row.items()] for row in values]
    labels = [
        ", ".join(row) if s.params else str(s.x.tolist())
        for s, row in zip(solutions, rows, strict=True)
    ]
    if max(map(len, labels)) > LABEL_WIDTH:
        differs = np.any([s.x != solutions[0].x for s in solutions], axis=0)
        order = np.argsort(~differs, kind="stable")
        widths = np.cumsum([max(len(row[i]) for row in rows) + 2 for i in order])
        shown = order[: max(1, int(np.sum(widths <= LABEL_WIDTH)))]
        more = ", …" if len(shown) < len(order) else ""
        labels = [", ".join(row[i] for i in shown) + more for row in rows]
    return [canvas.literal(label) for label in labels]
