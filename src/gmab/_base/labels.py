"""Which of a program's labels the name of an output stands for."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from gmab._base.tables.header import candidates

_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]\Z")


def labels_for(names: Sequence[str], labels: Sequence[str]) -> dict[str, list[str]]:
    """For each name: itself in any spelling, or else with a unit or words before it."""
    picked = spellings_of(names, labels)
    taken = {label for found in picked.values() for label in found}
    for name in names:
        if name not in picked:
            free = [label for label in labels if label not in taken]
            bare = [_UNIT.sub("", label).strip() for label in free]
            ends = tuple(mark + name.casefold() for mark in ". (")
            longer = [i for i, label in enumerate(bare) if label.casefold().endswith(ends)]
            if found := candidates([name], bare).get(name, longer):
                picked[name] = [free[i] for i in found]
    return picked


def spellings_of(names: Sequence[str], labels: Sequence[str]) -> dict[str, list[str]]:
    """For each name: the closest of the labels that differ only in case and punctuation."""
    return {name: [labels[i] for i in found] for name, found in candidates(names, labels).items()}


def one_to_one(found: dict[str, list[str]]) -> dict[str, str]:
    """The names that have just one label, and share it with no other."""
    claims = Counter(label for labels in found.values() for label in labels)
    return {
        name: label for name, (label, *more) in found.items() if not more and claims[label] == 1
    }


def uniquely(columns: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """An earlier column keeps its title, and a later one gets underscores."""
    found: dict[str, Any] = {}
    for title, column in columns:
        while title in found:
            title += "_"
        found[title] = column
    return found
