"""Plots of the answer: how it came about, and how far it is ahead."""

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gmab import Result, Solution
from gmab.plot import _canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

USUAL_FINALISTS = 8
MOST_FINALISTS = 20  # that are readable on a figure of the default size
LABEL_WIDTH = 36


def convergence(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """The sample mean of the recommended solution against the replications spent.

    The search's own means flatter, so the final estimate and its interval stand beside them.
    """
    _canvas.check_result(result)
    ax = _canvas.axes_or_new(ax)
    history = result.history
    ax.plot(
        history.nfev,
        history.mean,
        drawstyle="steps-post",
        marker=".",
        markersize=4,
        color=_canvas.SEARCH,
        label="recommended so far",
    )
    _canvas.mark_estimate(ax, result, result.nfev, horizontal=False)
    if history.nfev[-1] >= 20 * history.nfev[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:,.0f}")
        ax.xaxis.set_minor_formatter("")
    else:
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set(xlabel="replications", ylabel=_canvas.value_label(result))
    _canvas.legend(ax, columns=1)
    return ax


def finalists(result: Result, n: int | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """The top `n` solutions, the recommended one first, with 95% intervals around their means.

    They are `result.best`, followed by the best of the most replicated other solutions. By
    default `n` is the run's `n_best`, up to 20; it is 8 where `n_best` was 1.
    """
    _canvas.check_result(result)
    if n is None:
        n = min(len(result.best), MOST_FINALISTS) if len(result.best) > 1 else USUAL_FINALISTS
    if not isinstance(n, numbers.Integral) or n < 1:
        raise ValueError(f"n must be a whole number of at least 1, not {n!r}")
    ax = _canvas.axes_or_new(ax)
    solutions = _top(result, n)
    count, mean, std = np.array([(s.count, s.mean, s.std) for s in solutions]).T
    margin = _margin(count, std)
    rows = np.arange(len(solutions))
    label = "all replications, 95% interval"
    ax.errorbar(mean, rows, xerr=margin, fmt="o", color=_canvas.SEARCH, capsize=3, label=label)
    if result.confirmed:
        _canvas.mark_estimate(ax, result, -0.35, horizontal=True)
    ax.set_yticks(rows, _labels(solutions), fontsize="small")
    ax.get_yticklabels()[0].set_fontweight("bold")
    ax.set(xlabel=_canvas.value_label(result), ylim=(len(rows) - 0.4, -0.9))
    ax.locator_params(axis="x", nbins=5)
    counts = ax.secondary_yaxis("right")
    counts.set_yticks(rows, [f"n={s.count:,}" for s in solutions], fontsize="small")
    counts.tick_params(length=0, labelcolor=_canvas.MUTED)
    _canvas.legend(ax, columns=1)
    return ax


def _margin(count: NDArray[Any], std: NDArray[np.float64]) -> NDArray[np.float64]:
    """Half the width of each 95% interval."""
    from scipy.special import stdtrit

    distinct, inverse = np.unique(count, return_inverse=True)
    quantiles = stdtrit(np.maximum(distinct - 1, 1).astype(float), 0.975)
    margin: NDArray[np.float64] = quantiles[inverse] * std / np.sqrt(count)
    return margin


def _top(result: Result, n: int) -> list[Solution]:
    solutions = result.best[:n]
    if len(solutions) == n:
        return solutions
    visited = result.visited
    known = {tuple(solution.x) for solution in solutions}
    loss = -visited.mean if result.maximize else visited.mean
    # Among many solutions with few replications, the best-looking are merely the luckiest.
    rows = np.flatnonzero(np.isfinite(loss))
    rows = rows[2 * visited.count[rows] >= np.sort(visited.count[rows])[-n:][0]]
    worse_ends = loss[rows] + _margin(visited.count[rows], visited.std[rows])  # NaN sorts last
    for row in rows[np.lexsort((loss[rows], worse_ends))][:n]:
        if tuple(visited.x[row]) not in known:
            params = visited.params and {key: column[row] for key, column in visited.params.items()}
            statistics = visited.count[row], visited.mean[row], visited.std[row]
            solutions.append(Solution(visited.x[row], params, *statistics))
    return solutions[:n]


def _labels(solutions: list[Solution]) -> list[str]:
    """Where all the variables do not fit, those in which the solutions differ come first."""
    values = [s.params or {f"x[{i}]": value for i, value in enumerate(s.x)} for s in solutions]
    rows = [[f"{_canvas.short(k)}={_canvas.short(v)}" for k, v in row.items()] for row in values]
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
    return [_canvas.literal(label) for label in labels]
