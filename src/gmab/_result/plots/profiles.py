"""The estimated mean along each variable."""

import math
import numbers
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gmab._result.contenders import misses, row_of
from gmab._result.decision import inactive_codes, limits_of
from gmab._result.figures import Figures, Visited
from gmab._result.plots import canvas
from gmab._result.plots.marks import active_variables, landmarks, mark_ruled_out, places_of
from gmab._result.plots.scale import Scale, flat, index_of, where_active
from gmab._result.plots.smoothing import Profile, Sample, profile_of
from gmab._result.plots.window import LARGEST, Window, window_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 12
FARTHEST = 200  # times the median's distance from the best mean; beyond lie only penalties


def profiles(
    result: Figures,
    variables: int | str | Iterable[int | str] | None = None,
    *,
    ax: "Axes | Iterable[Axes] | None" = None,
) -> "list[Axes]":
    """The estimated mean along each of `variables`, with the others as the answer has them.

    `variables` are names or indexes; by default the first 12 that are active in the answer. The
    estimate and its rough 95% band come from a regression on the visited solutions, and pay no
    heed to requirements. An option that makes other variables active is shown at its best. `ax` is
    one Axes for each variable, or a single one to divide. Returns one Axes for each variable.
    """
    canvas.check_result(result)
    visited = flat(result)
    if variables is None:
        variables = active_variables(result)[:MOST_PANELS]
    elif isinstance(variables, str | int | numbers.Integral):
        variables = [variables]
    indexes = [index_of(visited, variable) for variable in variables]
    if not indexes:
        raise ValueError("variables is empty")
    tables = [where_active(result, visited, index) for index in indexes]
    panels = _panels(ax, len(indexes))
    for panel, table, index in zip(panels, tables, indexes, strict=True):
        _profile(result, table, index, panel)
        spec = panel.get_subplotspec()
        if panel is panels[0] or spec is None or spec.is_first_col():
            panel.set_ylabel(canvas.literal(canvas.mean_label(result)))
    canvas.legend(panels[0], columns=3)
    return panels


def _panels(ax: "Axes | Iterable[Axes] | None", n: int) -> "list[Axes]":
    if isinstance(ax, Iterable):
        given = ax.flat if isinstance(ax, np.ndarray) else ax
        panels = [canvas.axes_or_new(panel) for panel in given]
        if len(panels) < n:
            raise ValueError(f"ax has {len(panels)} axes for {n} variables")
        return panels[:n]
    if n == 1:
        return [canvas.axes_or_new(ax)]
    rows = math.ceil(n / 4)
    columns = math.ceil(n / rows)
    if ax is None:
        figure: Any = canvas.new_figure((0.6 + 3.2 * columns, 0.6 + 2.7 * rows))
        grid = figure.add_gridspec(rows, columns)
    else:
        figure, spec = canvas.axes_or_new(ax).figure, ax.get_subplotspec()
        if spec is None:
            raise ValueError(f"ax is no subplot, so it cannot be divided; give {n} axes")
        grid = spec.subgridspec(rows, columns)
        ax.remove()
    return [figure.add_subplot(grid[i]) for i in range(n)]


def _profile(result: Figures, visited: Visited, index: int, ax: "Axes") -> None:
    scale, mean, sign = Scale(visited, index), visited.mean, canvas.sign_of(result)
    answer = row_of(visited, result.x)
    window = window_of(mean, sign, [] if answer is None else [mean[answer]], reach=FARTHEST)
    rows = np.flatnonzero(window.holds(mean))  # penalties would bend the whole estimate
    shown = window
    if len(rows):
        profile = _estimate(result, visited, index, scale.labelled, rows)
        places = scale.positions[profile.rows]
        shown = _draw_estimate(ax, scale, places, profile)
        for row, style in landmarks(result, visited):
            place = scale.positions[row]
            label = style["label"].replace("baseline", "today's value")
            ax.plot(place, np.interp(place, places, profile.means), **style | {"label": label})
    beyond = np.isfinite(mean) & ~window.holds(mean)
    beyond &= ~np.isin(scale.positions, scale.positions[rows])
    canvas.mark_beyond(ax, places_of(scale, beyond), shown, top=not result.maximize)
    mark_ruled_out(visited, scale, ax, top=not result.maximize)
    if scale.labelled:
        ax.set_xlim(-0.5, scale.positions.max() + 0.5)
    scale.label(ax, "x")


def _estimate(
    result: Figures, visited: Visited, index: int, is_labelled: bool, rows: NDArray[np.intp]
) -> Profile:
    """From these rows. Where the variable makes others active, each branch has its own estimate."""
    codes = inactive_codes(result)
    rows = rows[_best_first(result, visited)[rows].argsort()]
    is_inactive = visited.x[:, list(codes)][rows] == list(codes.values())
    is_left = np.ones(len(rows), bool)
    parts: list[tuple[Any, ...]] = []
    while is_left.any() and len(parts) < MOST_PANELS:
        own = rows[is_left & (is_inactive == is_inactive[is_left.argmax()]).all(axis=1)]
        columns = visited.params.values() if visited.params else visited.x.T
        is_label = np.array(
            [
                c.dtype == object and not (j in codes and type(c[own[0]]) in (int, float))
                for j, c in enumerate(columns)
            ]
        )
        is_label[index] = is_labelled
        sample = Sample(visited.x[own], visited.mean[own], visited.count[own], is_label)
        with np.errstate(all="ignore"):
            found, means, margins = profile_of(sample, index, sample.x[0])
        parts.append((own[found], means, margins))
        # A branch that shares a value with this one is no alternative to it.
        has_value = np.isin(visited.x[rows, index], sample.x[:, index])
        shared = np.unique(is_inactive[has_value], axis=0)
        is_left &= (
            ~(is_inactive[:, None] == shared[:MOST_PANELS]).all(axis=2).any(axis=1) & ~has_value
        )
    found, means, margins = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(visited.x[found, index])
    return Profile(found[order], means[order], margins[order])


def _best_first(result: Figures, visited: Visited) -> NDArray[np.intp]:
    """Each solution's rank: the answer, and then by a cautious mean among those within limits."""
    stds = visited.std[visited.std < math.inf]
    luck = 3 * (np.median(stds) if len(stds) else 0) / np.sqrt(visited.count)
    missed, is_other = misses(visited, limits_of(result)), (visited.x != result.x).any(axis=1)
    return np.lexsort(
        (canvas.sign_of(result) * visited.mean / 2 + luck / 2, missed, is_other)
    ).argsort()


def _draw_estimate(
    ax: "Axes", scale: Scale, places: NDArray[np.float64], profile: Profile
) -> Window:
    """A band that is wide where little was tried may run off the axes."""
    means, margins = profile.means, np.nan_to_num(profile.margins).clip(0, LARGEST)
    style: dict[str, Any] = {"color": canvas.SEARCH}
    ax.plot(places, means, "o" if scale.labelled else "-", label="estimate", **style)
    if np.isnan(profile.margins).all():
        ax.text(
            0.5,
            0.95,
            "too few solutions for a band",
            ha="center",
            va="top",
            color=canvas.MUTED,
            transform=ax.transAxes,
        )
    if scale.labelled:
        ax.vlines(places, means - margins, means + margins, **style)
    else:
        ax.fill_between(places, means - margins, means + margins, alpha=0.2, lw=0, **style)
    usual = np.minimum(margins, 2 * np.median(margins))
    window = Window((means - usual).min(), (means + usual).max())
    ax.set_ylim(window.padded())
    return window
