"""Which column of a table of replications holds what."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gmab._base.checks import listed
from gmab._base.elements import split_subscript
from gmab._base.tables.header import bare, candidates, folded, split_unit
from gmab._base.tables.table import Table
from gmab._previous.layouts import Layout, layout_of
from gmab._run.settings import Settings
from gmab._space import Space

# Anything else in brackets may be a scale, as "%" and "k€" are, or another figure, as "max" is.
_PLAIN_UNITS = {"$", "€", "£", "¥", "eur", "usd", "gbp", "chf", "-", "m", "km", "kg", "kwh", "d"}
_PLAIN_UNITS |= {"ms", "s", "sec", "seconds", "min", "minutes", "h", "hr", "hours", "days", "weeks"}


class Columns(NamedTuple):
    variables: list[int]
    needed: dict[str, int]
    seed: int | None
    others: dict[int, str]  # with their names
    layout: Layout
    remarks: list[str]  # on columns that were taken under another name


def variable_names(space: Space) -> list[str]:
    return list(space.labels) if space.labels else numbered(space.dim)


def numbered(dim: int) -> list[str]:
    return [f"x{index}" for index in range(dim)]


def titles(variables: Sequence[str], outputs: Sequence[str]) -> tuple[str, dict[str, str]]:
    """Those of the seed and the outputs. One that is taken gets an underscore."""
    taken = set(variables)

    def free(name: str) -> str:
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    return free("seed"), {name: free(name) for name in outputs}


def sought(settings: Settings) -> list[str]:
    """The titles by which a header shows."""
    variables = variable_names(settings.space)
    return [*variables, *titles(variables, settings.needed or ["value"])[1].values()]


def outputs_in(table: Table, settings: Settings) -> list[str]:
    """The titles, which show what a requirement is about. An array's are spelt as it has them."""
    parts = [split_subscript(bare(title)) for title in table.header]
    arrays = list({name: None for name, subscript in parts if subscript})
    found = candidates([split_subscript(name)[0] for name in settings.needed], arrays)
    spelt = {arrays[index]: name for name, indices in found.items() for index in indices}
    return [f"{spelt.get(name, name)}[{at.replace(' ', '')}]" if at else name for name, at in parts]


def find_columns(table: Table, settings: Settings) -> Columns:
    space = settings.space
    variables = variable_names(space)
    layout = layout_of(table, variables, variables == numbered(space.dim))
    if space.names is None and not candidates(variables, layout.names):
        variables = numbered(space.dim)  # a checkpoint does not keep the labels of a sequence
    seed, outputs = titles(variables, settings.needed or ["value"])
    found, remarks = _find(table, layout.names, [*variables, seed, *outputs.values()])
    _require(table, "variable", [name for name in variables if name not in found], "")
    if variables == numbered(space.dim) and f"x{space.dim}" in map(folded, layout.names):
        raise ValueError(
            f"{table.source} has a column x{space.dim}, but bounds has no such variable"
        )

    # An output may just repeat a variable, as where the staff is to be minimized.
    needed = {name: found.get(title, found.get(name)) for name, title in outputs.items()}
    objective = settings.objective or "value"
    is_free = layout.objective is not None and layout.objective not in found.values()
    if is_free and (needed[objective] is None or (objective in variables and not settings.needed)):
        needed[objective] = layout.objective
        if objective != "value":
            remarks.append(_taken_from(objective, table.header[layout.objective or 0]))
    hint = "" if settings.needed else "; name it so, or give its name as objective"
    _require(table, "output", [outputs[name] for name, i in needed.items() if i is None], hint)
    used = {*found.values(), *needed.values()}
    return Columns(
        variables=[found[name] for name in variables],
        needed={name: index for name, index in needed.items() if index is not None},
        seed=found.get(seed),
        others={index: name for index, name in enumerate(layout.names) if index not in used},
        layout=layout,
        remarks=[*layout.remarks, *remarks],
    )


def _find(table: Table, header: list[str], names: list[str]) -> tuple[dict[str, int], list[str]]:
    """A name that no title has may stand before a unit."""
    found = replace(table, header=header).find(names)
    taken = set(found.values())
    stems = ["" if i in taken else split_unit(title)[0] for i, title in enumerate(header)]
    with_unit = replace(table, header=stems).find([name for name in names if name not in found])
    remarks = [
        _taken_from(name, table.header[index])
        for name, index in with_unit.items()
        if split_unit(header[index])[1].casefold() not in _PLAIN_UNITS
    ]
    return found | with_unit, remarks


def _taken_from(name: str, title: str) -> str:
    return f"{name!r} is taken from the column {title!r} as it stands; if that is right, rename it"


def _require(table: Table, kind: str, missing: list[str], hint: str) -> None:
    if missing:
        raise ValueError(
            f"{table.source} has no column for the {kind} {listed(missing)}{hint} "
            f"(its columns are {listed(table.header)})"
        )
