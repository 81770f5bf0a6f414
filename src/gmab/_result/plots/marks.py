"""What the plots along a variable share: the answer, the baseline, and what is ruled out."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gmab._result.contenders import row_of
from gmab._result.decision import inactive_in
from gmab._result.figures import Figures, Visited
from gmab._result.plots import canvas
from gmab._result.plots.canvas import MOST_CELLS
from gmab._result.plots.scale import Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def active_variables(result: Figures) -> list[int]:
    inactive = inactive_in(result, result.x)
    return [index for index in range(len(result.x)) if index not in inactive]


def landmarks(result: Figures, visited: Visited) -> list[tuple[int, dict[str, Any]]]:
    """The rows that get a mark of their own, each with its style."""
    baseline = result._setup and result._setup.baseline
    marks = [
        (row_of(visited, result.x), canvas.STAR | {"label": "recommended"}),
        (row_of(visited, baseline) if baseline else None, canvas.SQUARE | {"label": "baseline"}),
    ]
    return [(row, style) for row, style in marks if row is not None]


def mark_ruled_out(visited: Visited, scale: Scale, ax: "Axes", top: bool) -> None:
    """In a lane of their own, inside the frame."""
    places = places_of(scale, np.isinf(visited.mean))
    if len(places):
        low, high = ax.get_ylim()
        lane = 0.08 * (high - low)
        ax.set_ylim((low, high + lane) if top else (low - lane, high))
        canvas.mark_at_height(ax, places, 0.95 if top else 0.05, canvas.CROSS)


def places_of(scale: Scale, marked: NDArray[np.bool_]) -> NDArray[np.float64]:
    return scale.positions[marked][canvas.one_for_each(scale.bins(MOST_CELLS // 3)[0][marked])]
