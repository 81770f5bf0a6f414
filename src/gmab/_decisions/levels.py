"""Reads `limits`: the levels of one limit."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from gmab._base.checks import brief
from gmab._base.limits import MAX_LEVELS
from gmab._base.requirement import Requirement, read_requirements
from gmab._space.labels import is_sequence


def read_levels(limits: Any, require: Any) -> tuple[list[str], list[str]]:
    """Their texts, and those of the requirements that hold at every level."""
    texts = list(limits) if is_sequence(limits) else [limits]
    if not all(isinstance(text, str) for text in texts):
        raise TypeError(
            "limits must be a list of texts such as ['wait <= 1', 'wait <= 2'], "
            f"not {brief(limits)}"
        )
    if not 1 <= len(texts) <= MAX_LEVELS:
        raise ValueError(f"limits must have from 1 to {MAX_LEVELS} levels, but has {len(texts):,}")
    levels = [read_requirements(text)[0] for text in texts]
    for each in levels:
        _check_alike(levels[0], each)
    (most, count), *_ = Counter(map(_place, levels)).most_common(1)
    if count > 1:
        twice = next(each.text for each in levels if _place(each) == most)
        raise ValueError(f"limits has the level {twice!r} more than once")
    others = read_requirements(require)
    for each in filter(levels[0].is_like, others):
        raise ValueError(
            f"require has {each.text!r}, which would hold at every level; make it one of the limits"
        )
    return [each.text for each in levels], [each.text for each in others]


def tightest_first(texts: Iterable[str]) -> list[str]:
    return sorted(texts, key=lambda text: _place(read_requirements(text)[0]))


def _place(level: Requirement) -> tuple[float, float]:
    return level.sign * level.factor, level.sign * level.level


def _check_alike(first: Requirement, other: Requirement) -> None:
    """So that it is clear which is the tighter."""
    pair = f"{first.text!r} and {other.text!r}"
    if not first.is_like(other):
        is_turned = first.is_like(other._replace(sign=first.sign))
        fault = "point different ways" if is_turned else "are on different outputs"
        raise ValueError(
            f"limits must be levels of one limit, but {pair} {fault}; "
            "put one that holds at every level in require"
        )
    if first.factor != other.factor and (
        first.level != other.level or not (first.factor and other.factor)
    ):
        raise ValueError(f"limits must be levels of one limit, but {pair} are not of one form")
