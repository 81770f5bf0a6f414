"""Reads a shape, and the nested lists or arrays that fill it."""

import math
from collections.abc import Sized
from itertools import islice
from typing import Any

import numpy as np

from gmab._base.checks import brief, whole_number
from gmab._base.elements import Shape
from gmab._base.limits import MAX_AXES, MAX_VARIABLES
from gmab._space.labels import is_sequence


def read_shape(shape: Any) -> Shape:
    lengths = list(islice(shape, MAX_AXES + 1)) if is_sequence(shape) else [shape]
    if len(lengths) > MAX_AXES:
        raise ValueError(f"shape has more than the limit of {MAX_AXES} axes")
    found = tuple(whole_number("each length in shape", length, 1) for length in lengths)
    if math.prod(found) > MAX_VARIABLES:
        raise ValueError(f"the shape {found} is above the limit of {MAX_VARIABLES:,} variables")
    return found


def shape_of_nest(nest: Any) -> Shape:
    """By its first entries. That of a single value is empty."""
    lengths: list[int] = []
    while is_sequence(nest := _listed(nest)) and isinstance(nest, Sized):
        lengths.append(len(nest))
        if not lengths[-1] or len(lengths) > MAX_AXES:
            break
        nest = next(iter(nest))  # type: ignore[call-overload]
    return read_shape(lengths)


def flattened(name: str, nest: Any, shape: Shape) -> list[Any]:
    """Its entries in C order. They may be lists themselves, as options can be."""
    entries = [nest]
    for length in shape:
        rows = [
            list(islice(e, length + 1)) if is_sequence(e) else [] for e in map(_listed, entries)
        ]
        if any(len(row) != length for row in rows):
            raise ValueError(f"{name} must be an array of the shape {shape}, not {brief(nest)}")
        entries = [entry for row in rows for entry in row]
    return entries


def nested(entries: list[Any], shape: Shape) -> Any:
    """The inverse, in tuples."""
    for length in reversed(shape):
        entries = [tuple(entries[i : i + length]) for i in range(0, len(entries), length)]
    return entries[0]


def broadcast(name: str, nest: Any, shape: Shape) -> list[Any]:
    """The entry for each element of an array of that shape."""
    own = shape_of_nest(nest)
    entries = flattened(name, nest, own)
    try:
        places = np.broadcast_to(np.arange(len(entries)).reshape(own), shape)
    except ValueError:
        raise ValueError(
            f"{name} has the shape {own}, which does not broadcast to {shape}"
        ) from None
    return [entries[place] for place in places.ravel().tolist()]


def _listed(nest: Any) -> Any:
    """A DataFrame would iterate over its titles, and a matrix over matrices."""
    return np.asarray(nest) if hasattr(nest, "__array__") and np.ndim(nest) > 1 else nest
