"""The names that a command or a template can hold in braces, and their values."""

from collections.abc import Mapping

import numpy as np

from gmab._base.elements import element_names, split_subscript
from gmab.cli._errors import UsageError
from gmab.cli._study.params import Space

SEEDS = ("seed", "seed31")
SUBSCRIPT = r"\[[-0-9:, ]+\]"


def values_of(params: Mapping[str, object], seed: int, space: Space) -> dict[str, object]:
    """An array stands for its elements, with commas between them. What is inactive is empty."""
    values: dict[str, object] = {}
    for name, value in params.items():
        labels = element_names(name, space[name].shape or ())
        items = [""] * len(labels) if value is None else np.array(value, object).ravel().tolist()
        values |= dict(zip(labels, items, strict=True))
        values[name] = "" if value is None else ",".join(map(str, items))
    return values | {"seed": seed, "seed31": seed % 2**31}


def is_placeholder(name: str, space: Space) -> bool:
    """Brackets belong to the program, unless they follow the name of an array."""
    array, subscript = split_subscript(name)
    if not subscript:
        return True
    if not (shape := array in space and space[array].shape):
        return False
    if name not in (labels := element_names(array, shape)):
        raise UsageError(
            f"{{{name}}} is no element of {array}, which has {labels[0]} to {labels[-1]}"
        )
    return True
