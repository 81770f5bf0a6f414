"""The elements of arrays, by the names that tables, rules and flags give them: `stock[2,1]`."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmab._base.aliases import IntArray

Shape = tuple[int, ...]

_INDEX = re.compile(r"(0|[1-9][0-9]{0,3})(,(0|[1-9][0-9]{0,3})){0,7}")
_SUBSCRIPT = re.compile(r"[-0-9:, ]+")
_WHOLE = re.compile(r"-?[0-9]{1,9}")


@lru_cache(maxsize=256)
def element_names(name: str, shape: Shape) -> tuple[str, ...]:
    """In C order. The empty shape is that of a single value."""
    indexes = product(*(map(str, range(length)) for length in shape))
    return tuple(f"{name}[{','.join(index)}]" for index in indexes) if shape else (name,)


def split_subscript(text: str) -> tuple[str, str]:
    """`late[0:4]` is `late` and `0:4`. A unit, as in `wait[min]`, stays with its name."""
    name, _, subscript = text.removesuffix("]").rpartition("[")
    is_subscript = name and text.endswith("]") and _SUBSCRIPT.fullmatch(subscript)
    return (name, subscript) if is_subscript else (text, "")


def arrays_in(labels: Iterable[str]) -> dict[str, dict[Shape, str]]:
    """The labels that name elements, by their array and their index. A lone `wait[1]` is none."""
    arrays: dict[str, dict[Shape, str]] = {}
    for label in labels:
        name, subscript = split_subscript(label)
        if _INDEX.fullmatch(subscript):
            arrays.setdefault(name, {})[tuple(map(int, subscript.split(",")))] = label
    return {name: found for name, found in arrays.items() if len(found) > 1 or not any(*found)}


def shape_of(indexes: Iterable[Shape]) -> Shape:
    """The least that holds them all."""
    return tuple(max(along) + 1 for along in zip(*indexes, strict=False))


def shapes_in(labels: Iterable[str]) -> dict[str, Shape]:
    """Of the single values and the arrays that these name. An array must be named in full."""
    labels = dict.fromkeys(labels)
    arrays = arrays_in(labels)
    owners = {label: name for name, found in arrays.items() for label in found.values()}
    shapes = {name: shape_of(found) for name, found in arrays.items()}
    for name, shape in shapes.items():
        if name in labels:
            raise ValueError(f"{name} is given both as a whole and by its elements")
        if len(arrays[name]) != math.prod(shape) or len(set(map(len, arrays[name]))) > 1:
            raise ValueError(f"only some elements of {name} are given; they count from 0")
    return {name: shapes.get(name, ()) for name in (owners.get(label, label) for label in labels)}


def ranges_of(name: str, shape: Shape, subscript: str) -> list[int | range]:
    """An index or a slice for each axis, as in Python; but no slice may reach past the end."""
    parts, place = subscript.split(",") if subscript else [], f"{name}[{subscript[:50]}]"
    if len(parts) > len(shape):
        kind = f"has the shape {shape}" if shape else "is no array"
        raise ValueError(f"{place} has too many indexes: {name} {kind}")
    found: list[int | range] = []
    for part, length in zip(parts, shape, strict=False):
        texts = [text.strip() for text in part.split(":")]
        if len(texts) > 3 or texts == [""] or not all(_WHOLE.fullmatch(t or "0") for t in texts):
            raise ValueError(f"{place} has neither an index nor a slice such as 0:3")
        numbers = [int(text) if text else None for text in texts]
        if not all(-length <= (n or 0) < length + (len(texts) > 1) for n in numbers[:2]):
            raise ValueError(
                f"{place} is out of range: {name} has the shape {shape}, and counts from 0"
            )
        if len(texts) == 1:
            found.append((numbers[0] or 0) % length)
        elif numbers[2:] == [0] or not (along := range(length)[slice(*numbers)]):
            raise ValueError(f"{place} has no elements")
        else:
            found.append(along)
    return found + [range(length) for length in shape[len(parts) :]]


def positions_of(name: str, shape: Shape, subscript: str) -> IntArray:
    """Those of the selected elements in the flat array, in the selection's shape."""
    positions: IntArray = np.zeros((), np.int64)
    for along, length in zip(ranges_of(name, shape, subscript), shape, strict=True):
        positions = np.asarray(np.add.outer(positions * length, along))
    return positions


def by_element(columns: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Flat columns, from some whose rows may be arrays."""
    flat: dict[str, NDArray[Any]] = {}
    for name, column in columns.items():
        labels = element_names(name, column.shape[1:])
        flat |= dict(zip(labels, column.reshape(len(column), len(labels)).T, strict=True))
    return flat
