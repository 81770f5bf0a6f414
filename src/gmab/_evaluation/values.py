"""Reads what a simulator returned."""

import math
from collections import Counter
from typing import Any, TypeVar

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._base.checks import brief, listed
from gmab._base.limits import MAX_AXES, MAX_OUTPUTS
from gmab._run.reports import Report, has_a_number, misfit, why_unusable
from gmab._space.labels import Labelled, are_names, is_table, labelled

_Error = TypeVar("_Error", bound=Exception)


class _Description(str):
    """Stands for an output that is no number, so that a report can be read again."""


def as_number(returned: Any) -> float:
    """The one real number in `returned`; it may be NaN or infinite."""
    try:
        return _number(returned)
    except TypeError:
        if (found := labelled(returned)) is not None and has_a_number(_report(found)):
            raise _no_objective(found) from None
        raise


def _number(returned: Any) -> float:
    value = returned
    if not isinstance(value, float | int):
        if isinstance(value, list | tuple) and len(value) == 1:
            value = value[0]
        if hasattr(value, "__array__"):
            array = np.asarray(_unmasked(value))
            if array.size != 1:
                raise _not_a_number(f"{array.size} values")
            value = array.item()
        if not hasattr(value, "__float__"):
            raise _not_a_number(brief(returned))
    try:
        return float(value)
    except OverflowError:
        raise _about_value(ValueError(f"the simulator returned {brief(returned)}")) from None


def as_report(returned: Any) -> Report | float:
    """The outputs in `returned` by name, or else its one number."""
    found = labelled(returned)
    return _number(returned) if found is None else _report(found)


def _report(found: Labelled) -> Report:
    return dict(zip(_names(found), map(_output, found.values), strict=True))


def _names(found: Labelled) -> list[str]:
    names = list(map(str, found.names))
    if len(set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise misfit(ValueError(f"the simulator returned several outputs named {brief(twice)}"))
    return names


def _output(value: Any) -> float | str | FloatArray:
    if type(value) is float or type(value) is _Description:
        return value
    try:
        if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
            return _array(value)
        return _number(value)
    except Exception:  # it can be any object, and matters only if it is needed
        return _Description(brief(value))


def _array(value: Any) -> float | str | FloatArray:
    """A copy, as the simulator may use its own again."""
    if len(value) > MAX_OUTPUTS or getattr(value, "size", 0) > MAX_OUTPUTS:
        return _Description(f"more than the limit of {MAX_OUTPUTS:,} values")
    array = np.asarray(_unmasked(value))
    if array.dtype.kind == "O" and all(hasattr(each, "__float__") for each in array.flat):
        array = array.astype(float)
    if array.dtype.kind not in "fiub" or not 0 < array.size <= MAX_OUTPUTS or array.ndim > MAX_AXES:
        return _number(value)
    return array.astype(float)


def as_numbers(returned: Any, n: int) -> tuple[FloatArray, dict[int, Exception]]:
    """The `n` values of a vectorized simulator. A row that is no number gets NaN and an error."""
    try:
        return _numbers(returned, n)
    except TypeError:
        if (found := _columns(returned)) is not None:
            raise _no_objective(found) from None
        raise


def as_reports(returned: Any, n: int, needed: tuple[str, ...]) -> list[Any]:
    """What a vectorized simulator returned, as one thing for `as_report` for each row."""
    found = _columns(returned)
    if found is None:
        if isinstance(returned, list | tuple) and len(returned) == n:
            return list(returned)
        return list(_numbers(returned, n)[0].tolist())
    columns = []
    for name, column in zip(_names(found), found.values, strict=True):
        if getattr(column, "ndim", 0) > 1 and len(column) == n:  # an array for each row
            columns.append(list(np.asarray(_unmasked(column))))
            continue
        try:
            values, errors = _numbers(column, n)
        except (TypeError, ValueError) as error:
            if name in needed:
                raise misfit(TypeError(f"for the output {name!r}, {error}")) from None
            columns.append([None] * n)
        else:
            given = list(column) if errors else []
            columns.append([given[i] if i in errors else v for i, v in enumerate(values.tolist())])
    return [Labelled(found.names, [column[i] for column in columns], False) for i in range(n)]


def _columns(returned: Any) -> Labelled | None:
    """The arrays in what a vectorized simulator returned, if they have names."""
    if is_table(returned) and are_names(returned.columns):
        names = list(returned.columns)
    elif not (names := list(getattr(getattr(returned, "dtype", None), "names", None) or ())):
        # A Series has one number for each row, whatever its labels.
        return None if hasattr(returned, "__array__") else labelled(returned)
    return Labelled(names, [returned[name] for name in names], False)


def _numbers(returned: Any, n: int) -> tuple[FloatArray, dict[int, Exception]]:
    rows = returned
    if not isinstance(rows, list | tuple):
        rows = np.asarray(_unmasked(returned))
        if rows.dtype.kind in "fiub" and rows.size == n and rows.shape in ((n,), (n, 1), ()):
            return np.array(rows, np.float64).reshape(n), {}
        if rows.ndim != 1:
            got = f"an array of shape {rows.shape}" if rows.ndim else brief(returned)
            raise TypeError(f"a vectorized simulator must return {n} values, one a row, not {got}")
    if len(rows) != n:
        raise TypeError(
            f"a vectorized simulator must return {n} values, one a row, not {len(rows)}"
        )
    values, errors = np.full(n, math.nan), dict[int, Exception]()
    for row, value in enumerate(rows):
        try:
            values[row] = as_number(value)
        except (TypeError, ValueError) as error:
            errors[row] = error
    return values, errors


def unusable(value: float) -> ValueError:
    """The error for NaN, and for the infinity that would beat every other value."""
    return _about_value(ValueError(why_unusable(value)))


def is_about_value(error: BaseException) -> bool:
    """Whether the error is one from this module, whose message may be extended."""
    return hasattr(error, "_gmab_about_value")


def _about_value(error: _Error) -> _Error:
    vars(error)["_gmab_about_value"] = True  # an attribute survives the trip from a worker
    return error


def _no_objective(found: Labelled) -> TypeError:
    return misfit(
        TypeError(
            f"the simulator returned the outputs {listed(map(str, found.names))} in place of one "
            "number; say which to optimize with objective="
        )
    )


def _not_a_number(what: str) -> TypeError:
    return _about_value(TypeError(f"the simulator returned {what} in place of one number"))


def _unmasked(array: Any) -> Any:
    return array.astype(float).filled(math.nan) if hasattr(array, "filled") else array
