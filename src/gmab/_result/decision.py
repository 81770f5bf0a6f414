"""What a reader needs first: what changes from today's setting, and which limits are tight."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from gmab._base.aliases import IntArray
from gmab._base.elements import Shape, element_names
from gmab._base.requirement import read_requirements
from gmab._result.figures import VERDICTS, Figures, Limit, Solution
from gmab._result.wording import solution_text, value_text

INACTIVE = "inactive"


class Setting(NamedTuple):
    """A single variable, or an element of an array."""

    name: str
    value: str
    before: str | None  # at the baseline
    is_changed: bool
    array: str | None


def shapes_of(result: Figures) -> dict[str, Shape]:
    return (result._setup and result._setup.shapes) or {}


def inactive_codes(result: Figures) -> dict[int, int]:
    """For each conditional variable, the coordinate that stands for inactive."""
    return (result._setup and result._setup.inactive) or {}


def inactive_in(result: Figures, x: Iterable[int]) -> set[int]:
    """The indexes of the variables that are inactive in a solution."""
    codes = inactive_codes(result)
    return {index for index, coordinate in enumerate(x) if codes.get(index) == coordinate}


def values_of(result: Figures, x: IntArray, params: dict[str, Any] | None) -> dict[str, Any]:
    """One for each coordinate."""
    if params is None:
        return {f"x[{i}]": value for i, value in enumerate(x.tolist())}
    values: dict[str, Any] = {}
    shapes = shapes_of(result)
    for name, value in params.items():
        labels = element_names(name, shapes.get(name, ()))
        is_array = name in shapes and value is not None
        values |= dict(zip(labels, value.flat if is_array else [value] * len(labels), strict=True))
    return values


def text_of(result: Figures, solution: Solution, longest: int) -> str:
    """Without its inactive variables."""
    params, inactive, shapes = solution.params, inactive_in(result, solution.x), shapes_of(result)
    if params and inactive:
        firsts = [0]
        for name in params:
            firsts.append(firsts[-1] + math.prod(shapes.get(name, ())))
        params = {
            k: v for (k, v), i in zip(params.items(), firsts, strict=False) if i not in inactive
        }
    return solution_text(solution.x, params, longest)


def rival_text(result: Figures, solution: Solution, longest: int) -> str:
    """If the whole is too long, only what differs from the answer."""
    if len(whole := text_of(result, solution, 2 * longest)) <= longest:
        return whole
    if result._setup and result._setup.baseline == solution.x.tolist():
        return "today's setting"
    values = values_of(result, solution.x, solution.params).items()
    differs, inactive = solution.x != result.x, inactive_in(result, solution.x)
    own = {k: v for i, (k, v) in enumerate(values) if differs[i] and i not in inactive}
    return f"as the best, but {solution_text(solution.x, own, longest - 17)}"


def settings_of(result: Figures) -> list[Setting]:
    setup, inactive = result._setup, inactive_in(result, result.x)
    baseline, texts = (setup.baseline, setup.baseline_values) if setup else (None, None)
    was_inactive = inactive_in(result, baseline or ())
    arrays = {
        e: name for name, shape in shapes_of(result).items() for e in element_names(name, shape)
    }
    return [
        Setting(
            name,
            INACTIVE if i in inactive else value_text(value),
            INACTIVE if i in was_inactive else texts[i] if texts else None,
            baseline is not None and bool(baseline[i] != result.x[i]),
            arrays.get(name),
        )
        for i, (name, value) in enumerate(values_of(result, result.x, result.params).items())
    ]


def changes_in(settings: list[Setting]) -> list[Setting]:
    """A variable that becomes inactive is nothing to change."""
    return [each for each in settings if each.is_changed and each.value != INACTIVE]


def relative_change(result: Figures) -> str:
    """Of the objective, in percent; empty where that would mislead."""
    assert result.baseline and result.change
    before, change = result.baseline[result.objective].mean, result.change[result.objective].mean
    share = abs(change / before) if before > 0 and result.fun >= 0 else math.inf
    return f"{share:.{0 if share >= 0.1 else 1}%}" if 0.001 <= share < 10 else ""


def limits_of(result: Figures) -> list[Limit]:
    if (limits := result._findings.limits) is not None:
        return [Limit(*limit) for limit in limits]
    stated = read_requirements(list(result.requirements))
    return [Limit(*each[:4], result.requirements[each.text]) for each in stated]


def worst_verdicts(verdicts: Iterable[tuple[str, str]]) -> dict[str, str]:
    """For each requirement's text, from that text and the verdict of each of its limits."""
    worst: dict[str, str] = {}
    for text, verdict in verdicts:
        worst[text] = max(verdict, worst.get(text, verdict), key=VERDICTS.index)
    return worst


def tightest_first(result: Figures) -> list[Limit]:
    """By the verdict, and then by how far the mean lies within the limit, as a share of that."""

    def slack(limit: Limit) -> tuple[int, float]:
        estimate = result.outputs[limit.name]
        room, width = -limit.excess(estimate.mean), estimate.interval[1] - estimate.interval[0]
        unit = 1 - limit.level if limit.sign < 0 and 0.5 < limit.level < 1 else abs(limit.level)
        share = room / (unit or width or abs(room) or 1)
        return -VERDICTS.index(limit.verdict), 0 if math.isnan(share) else share

    return sorted(limits_of(result), key=slack)


def tally(limits: Iterable[Limit]) -> str:
    """As in "58 met, 2 unclear"."""
    counts = Counter(limit.verdict for limit in limits)
    return ", ".join(f"{counts[verdict]:,} {verdict}" for verdict in VERDICTS if counts[verdict])


def limit_text(limit: Limit) -> str:
    """A relative limit has digits that mean nothing."""
    return f"{'<=' if limit.sign > 0 else '>='} {limit.level:.{4 if limit.is_relative else 15}g}"
