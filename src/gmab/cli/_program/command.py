"""The user's command line, with placeholders for a solution's values and a seed."""

import os
import re
import shutil
from collections.abc import Iterator, Mapping
from itertools import islice, product

import gmab
from gmab._base.checks import nearest
from gmab._base.elements import split_subscript
from gmab.cli._errors import UsageError
from gmab.cli._program.placeholders import SEEDS, SUBSCRIPT, is_placeholder
from gmab.cli._study.params import NAME, Space, elements_of

# ${name} is the shell's, and {{name}} stands for a literal {name}.
_PLACEHOLDER = re.compile(
    rf"\{{(?P<literal>\{{{NAME}\}})\}}|(?<!\$)\{{(?P<name>{NAME}(?:{SUBSCRIPT})?)\}}"
)
_AWK_ACTIONS = ("print", "next", "nextfile", "exit", "getline")


class Command:
    def __init__(self, arguments: list[str], space: Space) -> None:
        if not arguments:
            raise UsageError(
                "name the program after --, as in: -- ./sim --size {s} --seed {seed}, "
                "or as `command` in a study file"
            )
        self.arguments = arguments
        self.space = space
        self.names = [name for argument in arguments for name in names_in(argument, space)]
        check_names(self.names, space)

    def fill(self, values: Mapping[str, object]) -> list[str]:
        return [fill(argument, values) for argument in self.arguments]

    def variants(self) -> list[list[str]]:
        """What each argument can become, as far as that can be listed."""
        return [list(_variants(argument, self.space)) for argument in self.arguments]


def names_in(argument: str, space: Space) -> list[str]:
    names = [match["name"] for match in _PLACEHOLDER.finditer(argument) if match["name"]]
    return [name for name in names if is_placeholder(name, space)]


def fill(argument: str, values: Mapping[str, object]) -> str:
    """In one pass, so that braces within a value stay as they are."""
    return _PLACEHOLDER.sub(
        lambda match: match["literal"] or str(values.get(match["name"], match[0])), argument
    )


def check_names(names: list[str], space: Space) -> None:
    known = {*space, *elements_of(space), *SEEDS}
    for name in names:
        if name not in known and name not in _AWK_ACTIONS:
            close = nearest(name, [*space, *SEEDS])
            advice = f"did you mean {{{close}}}?" if close else f"add --param {name}=..."
            raise UsageError(
                f"{{{name}}} is no parameter; {advice} To pass it on as it is, write {{{{{name}}}}}"
            )


def _variants(argument: str, space: Space) -> Iterator[str]:
    options = {}
    for name in names_in(argument, space):
        variable = space.get(split_subscript(name)[0])
        if not isinstance(variable, gmab.Choice) or (variable.shape and name in space):
            return
        options[name] = variable.options
    for values in islice(product(*options.values()), 1000):
        yield fill(argument, dict(zip(options, values, strict=True)))


def check_program(program: str, home: str) -> None:
    """`home` is the folder that its path is relative to."""
    path = os.path.join(home, program)
    if shutil.which(path if os.path.dirname(program) else program):
        return
    if os.path.isdir(path):
        raise UsageError(f"{program!r} is a directory, not a program")
    if not os.path.exists(path):
        hint = "; no shell splits it, so leave out the quotes" if " " in program else ""
        raise UsageError(f"the program {program!r} was not found{hint}")
    if os.access(path, os.X_OK) and not os.path.dirname(program):
        raise UsageError(f"the program {program!r} is not on the PATH; write ./{program}")
    raise UsageError(f"{program!r} is not executable; make it so, or name its interpreter first")
