"""The public plots of the decisions."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from gmab._result.decisions.base import Picture
from gmab._result.decisions.comparison import Comparison
from gmab._result.decisions.frontier import Frontier
from gmab._result.decisions.sensitivity import Sensitivity
from gmab._result.figures import Figures
from gmab._result.plots import canvas
from gmab._result.plots.outputs import visited_means

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def scenarios(
    comparison: Comparison, output: str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Each scenario's mean of `output`, by default the objective, with its 95% interval."""
    _check_kind("comparison", comparison, Comparison)
    canvas.check_outputs([output], next(iter(comparison.scenarios.values())))
    return _drawn(comparison._picture(output), ax)


def tornado(
    sensitivity: Sensitivity, output: str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """What each step does to `output`, by default the objective; the largest change on top."""
    _check_kind("sensitivity", sensitivity, Sensitivity)
    canvas.check_outputs([output], sensitivity.outputs)
    return _drawn(sensitivity._picture(output), ax)


def tradeoff(
    result: Figures | Frontier,
    x: str | None = None,
    y: str | None = None,
    *,
    maximize: str | Iterable[str] = (),
    ax: "Axes | None" = None,
) -> "Axes":
    """One output against another, with the baseline.

    Of a `Frontier` it draws the confirmed answers with their intervals, by default the objective
    over the limited output.

    Of a `Result` it draws the visited solutions by their sample means, the limits and the answer.
    Some of those means are lucky, so they do not say what another limit would cost. `x` is by
    default the objective, and `y` the first other output, a required one if there is one. Lower is
    better, except for a maximized objective, an output that is required to be at least some number,
    and those named in `maximize`.
    """
    if not isinstance(result, Frontier):
        return visited_means(result, x, y, maximize=maximize, ax=ax)
    canvas.check_result(result[0])
    canvas.check_outputs([x, y], result[0].outputs)
    picture = result._picture(x, y)
    assert picture is not None
    return _drawn(picture, ax)


def _check_kind(name: str, given: object, kind: type) -> None:
    if not isinstance(given, kind):
        raise TypeError(f"{name} must be a gmab.{kind.__name__}, not {type(given).__name__}")


def _drawn(picture: Picture, ax: "Axes | None") -> "Axes":
    ax = canvas.new_figure(picture.inches).add_subplot() if ax is None else canvas.axes_or_new(ax)
    picture.draw(ax=ax)
    return ax
