"""Writes down the call that makes a run, so that a report can say how to repeat it."""

import math
import platform
import sys
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from gmab._base.aliases import IntArray
from gmab._base.version import __version__
from gmab._result.setup import Call, Setup
from gmab._result.wording import counted, value_text
from gmab._run.settings import Settings
from gmab._space import Space
from gmab._space.variables import Choice, Float, Int, Variable
from gmab._strategy import DEFAULT_STRATEGY, STRATEGIES

MOST_ITEMS = 200  # of a list that is written out
MOST_DEPTH = 3
SHOWN_OPTIONS = 8  # of a `Choice`, in words


class Simulator(NamedTuple):
    """A program describes itself, by a method `_gmab_commands` that gives its command as a text,
    and the words of the `gmab run` that drives it.
    """

    fun: Any
    args: Any
    vectorized: bool


def call_of(settings: Settings, simulator: Simulator | None) -> Call:
    name, options = "", _options(settings)
    command: list[str] = []
    if simulator is not None:
        fun, args, vectorized = simulator
        name, command = (
            fun._gmab_commands() if hasattr(type(fun), "_gmab_commands") else (name_of(fun), [])
        )
        if not isinstance(args, tuple) or args:
            options["args"] = "<the same arguments>"  # they may be large, or private
        if vectorized:
            options["vectorized"] = "True"
    versions = {
        "gmab": __version__,
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "platform": f"{sys.platform} {platform.machine()}",
    }
    call = Call(name, command, _bounds(settings.space), options, versions)
    if not (question := settings.question):
        return call
    return call._replace(options=question.written(options, settings), function=question.function)


def continued(earlier: Call | None, call: Call, nfev: int, finished: bool) -> Call:
    """What stands for a saved run of `nfev` replications, once `call` has taken it up."""
    if earlier is not None and finished and earlier.options == call.options:
        return earlier  # it is only read
    if earlier is not None and nfev and earlier._replace(since=0, command=call.command) == call:
        return call._replace(since=earlier.since)
    return call._replace(since=nfev)


def setup_of(settings: Settings, call: Call | None) -> Setup:
    space, baseline = settings.space, settings.baseline
    return Setup(
        call or Call("", [], _bounds(space), _options(settings), {}),
        ranges=[_range(variable) for variable in space.variables],
        baseline=None if baseline is None else baseline.tolist(),
        baseline_values=None if baseline is None else [*map(value_text, space.values(baseline))],
        imported=len(settings.imported or ()),
        shapes={name: each.shape for name, each in space.declared.items() if each.shape},
        inactive={i: int(space.low[i]) for i in np.flatnonzero(space.is_conditional).tolist()},
    )


def name_of(fun: Any) -> str:
    while isinstance(fun, partial):
        fun = fun.func
    try:
        name = fun.__name__
    except Exception:  # this may run the user's code
        name = None
    return str(name) if isinstance(name, str) else type(fun).__name__


def _options(settings: Settings) -> dict[str, str]:
    """Those that differ from their defaults."""
    given = settings.limits.stated() | settings.changed_options()
    options = {name: repr(value) for name, value in given.items() if value is not None}
    if settings.strategy != STRATEGIES[DEFAULT_STRATEGY]():
        options["strategy"] = f"gmab.{settings.strategy!r}"
    space, starts = settings.space, settings.starts
    if settings.baseline is not None:
        options["baseline"] = solution_as_python(space, settings.baseline)
        starts = starts[:-1] if settings.baseline_is_feasible else starts
    if starts.size > MOST_ITEMS:
        options["x0"] = f"<the same {counted(len(starts), 'solution')}>"
    elif starts.size:
        options["x0"] = f"[{', '.join(solution_as_python(space, x) for x in starts)}]"
    if rules := list(settings.constraints):
        others = f"<the same {counted(len(rules), 'constraint')}>"
        options["constraints"] = repr(rules) if {*map(type, rules)} == {str} else others
    return options


def solution_as_python(space: Space, x: IntArray) -> str:
    values = list(map(_literal, space.values(x)))
    if space.names is None:
        return f"[{', '.join(values)}]"
    texts, is_inactive = [], space.is_inactive(x)
    for name, places in space.places.items():
        own = values[places.start : places.stop]
        shape = () if is_inactive[places.start] else space.declared[name].shape or ()
        for length in reversed(shape):
            own = [f"[{', '.join(own[i : i + length])}]" for i in range(0, len(own), length)]
        texts.append(f"{name!r}: {own[0]}")
    return "{" + ", ".join(texts) + "}"


def _bounds(space: Space) -> str:
    if space.names is not None:
        lines = [f"    {name!r}: {_variable(each)},\n" for name, each in space.declared.items()]
        return "{\n" + "".join(lines) + "}"
    texts = [_variable(variable) for variable in space.variables]
    if len(texts) > 2 and len(list(groupby(texts))) == 1:
        return f"[{texts[0]}] * {len(texts)}"
    return f"[{', '.join(texts)}]"


def _variable(variable: Variable) -> str:
    if isinstance(variable, Int) and variable.step == 1 and not (variable.shape or variable.when):
        return f"({variable.low}, {variable.high})"
    texts = (_argument(name, value) for name, value in variable._arguments().items())
    return f"gmab.{type(variable).__name__}({', '.join(texts)})"


def _argument(name: str, value: Any) -> str:
    """Options are the user's objects, whose own `repr` may fail."""
    if name == "when":
        return f"when={{{', '.join(f'{key!r}: {_literal(each)}' for key, each in value.items())}}}"
    if name == "options" and len(value) > MOST_ITEMS:
        return f"<the same {len(value):,} options>"
    return f"[{', '.join(map(_literal, value))}]" if name == "options" else f"{name}={value!r}"


def _literal(value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    return repr(value) if _is_literal(value, MOST_DEPTH) else f"<{name_of(value)}>"


def _is_literal(value: Any, depth: int) -> bool:
    if type(value) in (list, tuple, dict):
        if not depth or len(value) > MOST_ITEMS:
            return False
        parts = [*value, *value.values()] if isinstance(value, dict) else value
        return all(_is_literal(part, depth - 1) for part in parts)
    if type(value) in (int, float):
        return bool(abs(value) <= sys.float_info.max) and not math.isnan(value)
    return value is None or type(value) in (bool, str)


def _range(variable: Variable) -> str:
    if isinstance(variable, Choice):
        more = len(variable.options) - SHOWN_OPTIONS
        shown = ", ".join(map(value_text, variable.options[:SHOWN_OPTIONS]))
        return shown + (f", and {more:,} more" if more > 0 else "")
    first, last = variable._range
    text = f"{variable._value(first)} to {variable._value(last)}"
    if isinstance(variable, Int):
        return text if variable.step == 1 else f"{text} in steps of {variable.step}"
    is_log = isinstance(variable, Float) and variable.log
    return f"{text}, {counted(last - first + 1, 'value')}{' on a log scale' if is_log else ''}"
