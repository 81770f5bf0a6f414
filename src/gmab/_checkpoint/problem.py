"""The problem as JSON, and how a saved problem differs from the given one."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gmab._base.checks import abridged, brief
from gmab._checkpoint.schema import chunk_rows
from gmab._run import Run
from gmab._run.settings import Settings
from gmab._space import Space
from gmab._space.variables import Choice, Float, Int, Variable

MAX_DEPTH = 20  # of the containers in an option
SHOWN = 5  # differences in a message

Description = dict[str, Any]


class _Several(list[Any]):
    """Values for `when`, which no option that is a list can be taken for."""

    def __eq__(self, other: object) -> bool:
        return self is other


def describe(settings: Settings) -> Description:
    space = settings.space
    declared = zip(
        space.names or [None] * space.dim, space.declared.values() or space.variables, strict=True
    )
    return {
        "maximize": settings.maximize,
        "seed": settings.seed,
        "variables": [{"name": name, **_describe(name, each, space)} for name, each in declared],
        **({"question": settings.question.entry()} if settings.question else {}),
    }


def bounds_of(problem: Description) -> Any:
    """`bounds` as the user gave them, but with text for the options that were no plain data."""
    names = [entry["name"] for entry in problem["variables"]]
    variables = [_variable(entry) for entry in problem["variables"]]
    if set(names) == {None}:
        return variables
    if len(set(names)) < len(names):
        raise ValueError("two variables have one name")
    bounds = dict(zip(names, variables, strict=True))
    whens = {each["name"]: each["when"] for each in problem["variables"] if "when" in each}
    if whens:
        space = Space(bounds)
        parents = dict(zip(space.labels or (), space.variables, strict=True))
        for name, when in whens.items():
            values = {key: _Several(map(parents[key]._value, when[key])) for key in when}
            bounds[name] = replace(bounds[name], when=values)  # type: ignore[type-var]
    return bounds


def as_saved(option: Any) -> Any:
    """An option of a `Choice` as it comes back from a checkpoint."""
    return _decode(_encode(option))


def differences(saved: Description, given: Description) -> str:
    """What differs, as part of a sentence; empty if nothing does."""
    return abridged(list(_differences(saved, given)), SHOWN, "; ")


def infeasibility(run: Run) -> str:
    """`differences` for the constraints, which are code and so can only be put to the test."""
    settings, memory = run.settings, run.memory
    if not settings.constraints:
        return ""
    feasible = settings._feasible_set
    linear = feasible.linear()
    size = chunk_rows(settings.space.dim)
    for start in range(0, len(memory), size):
        positions = np.arange(start, min(start + size, len(memory)))
        for x in memory.solutions(positions[positions != memory.left_out]):
            if linear.first_violated(x) is not None or feasible.violation(x):
                return f"it holds {settings.space.describe(x)}, which the constraints here forbid"
    return ""


def _differences(saved: Description, given: Description) -> Iterator[str]:
    asked, asking = (side.get("question", {}) for side in (saved, given))
    if asked.get("function") != asking.get("function"):
        there, here = (side.get("function", "a search") for side in (asked, asking))
        yield f"it is for {there}, not for {here}"
        return
    for name in asking.get("fixed", ()):
        if asked.get(name) != asking[name]:
            yield f"{name} differs from that in the file"
    if saved["maximize"] != given["maximize"]:
        there, here = ("maximize" if side["maximize"] else "minimize" for side in (saved, given))
        yield f"the direction is {there} in the file and {here} here"
    if saved["seed"] != given["seed"]:
        yield f"the seed is {saved['seed']} in the file and {given['seed']} here"
    old, new = saved["variables"], given["variables"]
    if len(old) != len(new):
        yield f"the number of variables in bounds is {len(old)} in the file and {len(new)} here"
        return
    for index, (one, other) in enumerate(zip(old, new, strict=True)):
        label = f"x[{index}]" if other["name"] is None else repr(other["name"])
        if one["name"] != other["name"]:
            there, here = (
                "without a name" if side["name"] is None else f"named {side['name']!r}"
                for side in (one, other)
            )
            yield f"variable {index} is {there} in the file and {here} here"
        else:
            yield from _variable_differences(label, one, other)


def _variable_differences(label: str, one: Description, other: Description) -> Iterator[str]:
    for key in ("shape", "ordered"):
        if one.get(key) != other.get(key):
            there, here = (getattr(_variable(side), key, None) for side in (one, other))
            yield f"{key} of {label} is {there} in the file and {here} here"
            return
    if one.get("when") != other.get("when"):
        yield f"when of {label} differs from that in the file"
    one, other = (
        one.get("of", one) | {"shape": one.get("shape")},
        other.get("of", other) | {"shape": other.get("shape")},
    )
    if one["type"] == other["type"] == "choice":
        yield from _option_differences(label, one["options"], other["options"])
    elif _variable(one)._elements() != _variable(other)._elements():
        yield f"the bounds of {label} are {_show(one)} in the file and {_show(other)} here"


def _option_differences(label: str, old: list[Any], new: list[Any]) -> Iterator[str]:
    if len(old) != len(new):
        yield f"the number of options of {label} is {len(old)} in the file and {len(new)} here"
    elif json.dumps(old) != json.dumps(new):
        for index, (one, other) in enumerate(zip(old, new, strict=True)):
            if _fingerprint(one) != _fingerprint(other):
                there, here = (repr(_decode(option))[:200] for option in (one, other))
                yield f"option {index} of {label} is {there} in the file and {here} here"


def _show(entry: Description) -> str:
    variable = _variable(entry)
    if isinstance(variable, Choice):
        return f"Choice({brief(list(variable.options))})"
    if isinstance(variable, Int) and variable.step == 1:
        return f"({brief(variable.low)}, {brief(variable.high)})"
    return repr(variable)


def _describe(name: str | None, variable: Variable, space: Space) -> Description:
    """One with a structure has a type of its own, which an older release refuses."""
    structure: Description = {"shape": list(variable.shape)} if variable.shape else {}
    if name in space.gates and space.labels:
        parents = space.gates[name].parents
        structure["when"] = {space.labels[index]: wanted for index, wanted in parents.items()}
    if isinstance(variable, Choice) and variable.ordered:
        structure["ordered"] = True
    entry = _describe_variable(variable)
    return {"type": "structured", **structure, "of": entry} if structure else entry


def _describe_variable(variable: Variable) -> Description:
    match variable:
        case Int(low, high, step):
            return {"type": "int", "low": low, "high": high, "step": step}
        case Float(low, high, step=step) if variable._uneven_step is not None:
            # A type of its own, so that an older release refuses it and does not misread it.
            return {"type": "stepped float", "low": low, "high": high, "step": step}
        case Float(low, high, n_steps, log):
            return {"type": "float", "low": low, "high": high, "n_steps": n_steps, "log": log}
        case Choice(options):
            return {"type": "choice", "options": [_encode(option) for option in options]}
    raise TypeError(f"a checkpoint cannot describe {brief(variable)}")


def _variable(entry: Description) -> Variable:
    """Without `when`."""
    shape, ordered = entry.get("shape"), entry.get("ordered", False)
    entry = entry["of"] if entry["type"] == "structured" else entry
    match entry["type"]:
        case "int":
            return Int(entry["low"], entry["high"], entry["step"], shape=shape)
        case "float":
            return Float(entry["low"], entry["high"], entry["n_steps"], entry["log"], shape=shape)
        case "stepped float":
            return Float(entry["low"], entry["high"], step=entry["step"], shape=shape)
        case "choice":
            options = [_decode(option) for option in entry["options"]]
            return Choice(options, ordered=ordered, shape=shape)
    raise ValueError(f"a variable has the unknown type {brief(entry['type'])}")


def _encode(option: Any, parents: tuple[int, ...] = ()) -> Any:
    """Plain data as itself, and the rest as an object whose one key says what it is."""
    if isinstance(option, np.number | np.bool_ | np.str_):
        option = option.item()
    kind = type(option)
    if kind is float and not math.isfinite(option):
        return {"float": repr(option)}
    if kind is int and option.bit_length() > 2000:  # Python limits the digits that it converts
        return {"text": hex(option)}
    if option is None or kind in (bool, int, float, str):
        return option
    if kind not in (list, tuple, dict) or id(option) in parents or len(parents) >= MAX_DEPTH:
        return {"text": _text(option)}
    parents = (*parents, id(option))
    if kind is dict:
        return {"dict": [[_encode(part, parents) for part in item] for item in option.items()]}
    items = [_encode(item, parents) for item in option]
    return items if kind is list else {"tuple": items}


def _decode(option: Any) -> Any:
    match option:
        case list():
            return [_decode(item) for item in option]
        case {"tuple": items}:
            return tuple(_decode(item) for item in items)
        case {"dict": items}:
            return {_decode(key): _decode(value) for key, value in items}
        case {"float": text}:
            return float(text)
        case {"text": str(text)}:
            return text
        case dict():
            raise ValueError(f"the option {brief(option)} is of no known kind")
    return option


def _text(option: object) -> str:
    """The repr, without the addresses that change from process to process."""
    try:
        text = repr(option)
    except Exception:
        return f"<{type(option).__qualname__} object>"
    text = re.sub(r" at 0x[0-9a-fA-F]+|0x[0-9a-fA-F]{9,}", "", text)
    return re.sub(rf"{id(option):#x}|{id(option)}", "", text)


def _fingerprint(option: Any) -> str:
    """Tells 1 from 1.0 and True, but ignores the order within a dict or a set."""
    match option:
        case list():
            return f"[{','.join(map(_fingerprint, option))}]"
        case {"tuple": items}:
            return "tuple" + _fingerprint(items)
        case {"dict": items}:
            return "dict" + ",".join(sorted(map(_fingerprint, items)))
        case {"text": text}:
            return "text" + json.dumps(re.sub(r"\{([^{}]*)\}", _sorted_words, text))
    return json.dumps(option)


def _sorted_words(braces: re.Match[str]) -> str:
    return "{" + ", ".join(sorted(braces[1].split(", "))) + "}"
