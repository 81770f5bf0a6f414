"""The user's command line, with placeholders for a solution's values and a seed."""

import difflib
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from itertools import islice, product

import gmab
from gmab.cli._errors import UsageError
from gmab.cli._params import NAME, Variable

SEEDS = ("seed", "seed31")

# ${name} is the shell's, and {{name}} stands for a literal {name}.
_PLACEHOLDER = re.compile(rf"\{{(?P<literal>\{{{NAME}\}})\}}|(?<!\$)\{{(?P<name>{NAME})\}}")
_AWK_ACTIONS = ("print", "next", "nextfile", "exit", "getline")


class Command:
    """Checks all that can be checked before the first run."""

    def __init__(self, arguments: list[str], space: Mapping[str, Variable]) -> None:
        if not arguments:
            raise UsageError("name the program after --, as in: -- ./sim --size {s} --seed {seed}")
        self._arguments = arguments
        used = [name for argument in arguments for name in _names(argument)]
        known = [*space, *SEEDS]
        for name in used:
            if name not in known and name not in _AWK_ACTIONS:
                raise UsageError(_unknown(name, known))
        for name in space:
            if name in SEEDS:
                raise UsageError(f"--param {name}: {{{name}}} is the seed, so pick another name")
            if name not in used:
                raise UsageError(f"--param {name} is not used: put {{{name}}} in the command")
        for program in _programs(arguments[0], space):
            _check_program(program)

    def fill(self, params: Mapping[str, object], seed: int) -> list[str]:
        values = {**params, "seed": seed, "seed31": seed % 2**31}
        return [_fill(argument, values) for argument in self._arguments]


def _names(argument: str) -> list[str]:
    return [match["name"] for match in _PLACEHOLDER.finditer(argument) if match["name"]]


def _fill(argument: str, values: Mapping[str, object]) -> str:
    """In one pass, so that braces within a value stay as they are."""
    return _PLACEHOLDER.sub(
        lambda match: match["literal"] or str(values.get(match["name"], match[0])), argument
    )


def _unknown(name: str, known: list[str]) -> str:
    by_lower = {other.lower(): other for other in known}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1)
    advice = f"did you mean {{{by_lower[close[0]]}}}?" if close else f"add --param {name}=..."
    return f"{{{name}}} is no parameter; {advice} To pass it on as it is, write {{{{{name}}}}}"


def _programs(argument: str, space: Mapping[str, Variable]) -> Iterator[str]:
    """The programs that `argument` can name, as far as they can be listed."""
    options = {}
    for name in _names(argument):
        variable = space.get(name)
        if not isinstance(variable, gmab.Choice):
            return
        options[name] = variable.options
    for values in islice(product(*options.values()), 1000):
        yield _fill(argument, dict(zip(options, values, strict=True)))


def _check_program(program: str) -> None:
    if shutil.which(program):
        return
    if os.path.isdir(program):
        raise UsageError(f"{program!r} is a directory, not a program")
    if not os.path.exists(program):
        hint = "; no shell splits it, so leave out the quotes" if " " in program else ""
        raise UsageError(f"the program {program!r} was not found{hint}")
    if os.access(program, os.X_OK) and not os.path.dirname(program):
        raise UsageError(f"the program {program!r} is not on the PATH; write ./{program}")
    raise UsageError(f"{program!r} is not executable; make it so, or name its interpreter first")
