"""The report's plots. Each is an image of its own, so that a narrow page can stack them."""

import base64
import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmab._base.extras import require
from gmab._result.decision import (
    INACTIVE,
    inactive_codes,
    limits_of,
    settings_of,
    shapes_of,
    tightest_first,
)
from gmab._result.figures import Figures
from gmab._result.plots.answer import convergence, finalists
from gmab._result.plots.arrays import array, like_limits, limits, numeric_arrays
from gmab._result.plots.canvas import short
from gmab._result.plots.outputs import visited_means
from gmab._result.plots.profiles import profiles
from gmab._result.plots.visits import visits
from gmab._result.report.default_style import in_default_style
from gmab._result.report.markup import Html, aside, tag

MOST_TRADEOFFS = 4
MOST_PROFILES = 6
MOST_ARRAYS = 6  # of variables, and of limits
MOST_VISITED = 12  # variables; of more, two show little of the search
INCHES = (4.7, 3.6)
LONGEST_OPTION = 200  # characters, more than any plot shows

Draw = Callable[..., object]


def figures(result: Figures) -> tuple[list[Html], list[Html]]:
    """Those that show the answer, and those that show the search."""
    if not result.best:
        return [], []
    if lack := _lack_of_matplotlib():
        return [], lack
    overview, plots = in_default_style(partial(_drawn, _with_options_as_text(result)))
    more = len(_profiled(result)) - MOST_PROFILES
    rest = f" Another {more:,} of the variables have no plot." if more > 0 else ""
    dots = "A dot is a setting that was tried, darker with more replications." * bool(
        result.requirements
    )
    key = aside(f"{dots}{rest}")
    return [tag("div", *overview, kind="figures")] * bool(overview), [
        tag("div", *plots, kind="figures"),
        key,
    ]


def single_figure(draw: Draw, caption: str, inches: tuple[float, float]) -> list[Html]:
    """`draw` should pickle."""
    return _lack_of_matplotlib() or [in_default_style(partial(_figure, draw, caption, inches))]


def _lack_of_matplotlib() -> list[Html]:
    try:
        require("matplotlib.style", "matplotlib")
    except ModuleNotFoundError:
        return [aside("The plots need matplotlib: pip install matplotlib, and write this again.")]
    return []


def _with_options_as_text(result: Figures) -> Figures:
    """The options of a `Choice` may be any object, which another process could not load."""
    visited = result.visited
    if visited.params is None:
        return result
    columns = {
        name: _texts(column) for name, column in visited.params.items() if column.dtype == object
    }

    def shown(params: dict[str, Any] | None) -> dict[str, Any] | None:
        arrays = shapes_of(result)
        return params and {
            name: value
            if name not in columns
            else _texts(value)
            if name in arrays and value is not None
            else _text(value)
            for name, value in params.items()
        }

    best = [replace(solution, params=shown(solution.params)) for solution in result.best]
    plain = replace(visited, params=visited.params | columns)
    answer = replace(result._answer, best=best, visited=lambda: plain)
    return replace(result, _select=lambda: answer)


def _texts(options: NDArray[Any]) -> NDArray[Any]:
    known: dict[int, Any] = {}
    texts = (
        known[id(o)] if id(o) in known else known.setdefault(id(o), _text(o)) for o in options.flat
    )
    return np.fromiter(texts, object, options.size).reshape(options.shape)


def _text(option: Any) -> Any:
    """Numbers stay, as they may be those of a variable that is not always active."""
    return (
        option if option is None or type(option) in (int, float) else short(option, LONGEST_OPTION)
    )


def _drawn(result: Figures) -> tuple[list[Html], ...]:
    parts = _overview(result), _plots(result)
    return tuple(
        [_figure(partial(draw, result), caption) for draw, caption in part] for part in parts
    )


def _overview(result: Figures) -> Iterator[tuple[Draw, str]]:
    for name, (_, before) in list(numeric_arrays(result).items())[:MOST_ARRAYS]:
        yield (
            partial(array, name=name),
            f"The recommended {name}{'' if before is None else ', against the baseline'}.",
        )
    for group in [group for group in like_limits(result) if len(group) > 2][:MOST_ARRAYS]:
        caption = (
            "The means at the recommended settings, with their 95% intervals, against the limit."
        )
        yield partial(limits, requirement=group[0].text), caption


def _profiled(result: Figures) -> list[tuple[int, str]]:
    """The single variables that are active, the changed ones first."""
    settings = sorted(enumerate(settings_of(result)), key=lambda pair: not pair[1].is_changed)
    return [(i, s.name) for i, s in settings if s.array is None and s.value != INACTIVE]


def _plots(result: Figures) -> Iterator[tuple[Draw, str]]:
    objective, required = result.objective, limits_of(result)
    if len(required) > MOST_TRADEOFFS:  # most settings then miss some other limit
        required = tightest_first(result)[:1]
    # Only a requirement says which way another output is better.
    for name in dict.fromkeys(each.name for each in required if each.name != objective):
        caption = (
            f"The mean {name} against the mean {objective}, in the search. The shaded side misses "
            "the limit. Some means are lucky, so this does not say what another limit would cost."
        )
        yield partial(visited_means, y=name), caption
    yield convergence, "The mean of the best setting so far, as the search went on."
    if all(each.name == objective for each in required):  # or else the runners-up say more
        yield partial(finalists, n=6), "The recommended setting and its closest rivals."
    profiled = _profiled(result)
    if profiled and len(result.x) <= MOST_VISITED:
        # Beside a variable that it makes active, a choice would show only one option.
        conditional = inactive_codes(result)
        pair = sorted((i for i, _ in profiled), key=lambda i: (i not in conditional, i))[:2]
        draw = partial(visits, **dict(zip("xy", pair, strict=False)))  # type: ignore[arg-type]
        yield draw, "Where the search spent its replications."
    for index, name in sorted(profiled[:MOST_PROFILES]):
        others = ", with the other variables held" * (len(result.x) > 1)
        caption = f"The mean {objective} along {name}{others}: an estimate, with a rough 95% band."
        yield partial(profiles, variables=index), caption


def _figure(draw: Draw, caption: str, inches: tuple[float, float] = INCHES) -> Html:
    from matplotlib.figure import Figure

    figure, file = Figure(inches, layout="constrained"), io.BytesIO()
    try:
        draw(ax=figure.add_subplot())
        figure.savefig(file, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    except (ArithmeticError, ValueError) as error:  # as for means near the largest float
        return tag("figure", tag("figcaption", f"{caption} This could not be drawn: {error}"))
    source = f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"
    return tag("figure", tag("img", src=source, alt=caption), tag("figcaption", caption))
