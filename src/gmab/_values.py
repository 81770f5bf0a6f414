"""Reads what a simulator returned."""

import math
from typing import Any, TypeVar

import numpy as np

from gmab._checks import brief
from gmab._typing import FloatArray

_Error = TypeVar("_Error", bound=Exception)


def as_number(returned: Any) -> float:
    """The one real number in `returned`; it may be NaN or infinite."""
    if isinstance(returned, float | int):
        return float(returned)
    value = returned
    if hasattr(value, "filled") and np.ma.is_masked(value):
        return math.nan
    if isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.size != 1:
            raise _about_value(
                TypeError(f"the simulator returned {array.size} values, in place of one")
            )
        value = array.item()
    if not hasattr(value, "__float__") or isinstance(value, complex):
        raise _about_value(
            TypeError(f"the simulator returned {brief(returned)} in place of one number")
        )
    return float(value)


def as_numbers(returned: Any, n: int) -> FloatArray:
    """The `n` real numbers that a vectorized simulator returned."""
    if hasattr(returned, "filled"):
        returned = returned.astype(float).filled(math.nan)
    array = np.asarray(returned)
    if array.shape not in ((n,), (n, 1)) and not (n == 1 and array.shape == ()):
        got = brief(returned) if array.shape == () else f"an array of shape {array.shape}"
        raise TypeError(f"a vectorized simulator must return {n} values, one a row, not {got}")
    if array.dtype.kind in "fiub":
        return np.ascontiguousarray(array, np.float64).reshape(n)
    return np.array([as_number(value) for value in array.reshape(n).tolist()])


def unusable(value: float) -> ValueError:
    """The error for NaN, and for the infinity that would beat every other value."""
    if math.isnan(value):
        return _about_value(ValueError("the simulator returned NaN"))
    return _about_value(
        ValueError(f"the simulator returned {value} (only {-value} rules a solution out)")
    )


def is_about_value(error: BaseException) -> bool:
    """Whether the error is one from this module, whose message may be extended."""
    return hasattr(error, "_gmab_about_value")


def _about_value(error: _Error) -> _Error:
    vars(error)["_gmab_about_value"] = True  # an attribute survives the trip from a worker
    return error
