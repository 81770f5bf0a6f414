"""Works out how to call the user's function, before any simulation is spent on finding out."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from gmab._base.checks import brief
from gmab._space.by_name import ByName
from gmab._space.space import Space


@dataclass(frozen=True)
class Binding:
    """Call `fun(x, *args)`, with the `wanted` keywords, such as `rng`."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    wanted: frozenset[str]


def bind(
    name: str, fun: Any, space: Space, args: tuple[Any, ...] = (), offered: Sequence[str] = ()
) -> Binding:
    """Fit `fun` to the space, `args`, and those of the `offered` keywords that it has."""
    if not callable(fun):
        raise TypeError(f"{name} must be callable, not {brief(fun)}")
    try:
        signature = inspect.signature(fun)
    except (TypeError, ValueError):  # some built-in functions do not tell
        binding = Binding(fun, args, frozenset())
    else:
        binding = _fit(name, fun, signature, space, args, offered)
    if space.names is None:
        return binding
    return Binding(ByName(binding.fun, space), binding.args, binding.wanted)


def _fit(
    name: str,
    fun: Callable[..., Any],
    signature: inspect.Signature,
    space: Space,
    args: tuple[Any, ...],
    offered: Sequence[str],
) -> Binding:
    names = space.names or ()
    x = (None,) if space.names is None else ()
    taken = {*names, *(fun.keywords if isinstance(fun, partial) else ())}
    by_keyword = [
        parameter.name
        for parameter in list(signature.parameters.values())[len(x) :]
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        and parameter.name not in taken
    ]
    wanted = frozenset(offered).intersection(by_keyword)
    keywords = dict.fromkeys([*names, *wanted])

    mismatch = _mismatch(signature, (*x, *args), keywords)
    if mismatch is None:
        return Binding(fun, args, wanted)
    # In f(x, rng, demand) or f(a, b, demand), args can reach their parameters only by name.
    rest = dict(zip((key for key in by_keyword if key not in wanted), args, strict=False))
    if len(rest) == len(args) and _mismatch(signature, x, keywords | rest) is None:
        return Binding(partial(fun, **rest), (), wanted)
    # The caller's own args may be what fills `rng` or `seed`.
    if _mismatch(signature, (*x, *args), dict.fromkeys(names)) is None:
        return Binding(fun, args, frozenset())

    given = "x" if space.names is None else f"the names in bounds, {brief(list(names))}"
    given += f", and {len(args)} args" if args else ""
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        unknown = [key for key in names if key not in signature.parameters]
        mismatch = f"it has no parameter {', '.join(map(repr, unknown))}" if unknown else mismatch
    raise TypeError(f"{name}{signature} cannot be called with {given}: {mismatch}")


def _mismatch(
    signature: inspect.Signature, args: tuple[Any, ...], keywords: Mapping[str, Any]
) -> str | None:
    try:
        signature.bind(*args, **keywords)
    except TypeError as error:
        return str(error)
    return None
