"""Finds the arrays in a program's output, and the labels that a requirement is about."""

import contextlib
import json
import re
from collections.abc import Collection, Iterable
from typing import Any

from gmab._base.elements import arrays_in, element_names, split_subscript
from gmab._base.limits import MAX_AXES, MAX_OUTPUTS
from gmab._base.requirement import source_of
from gmab._base.tables.header import folded

MOST_LISTS = 100  # that are tried as the value of one name


def meant_by(name: str, labels: Collection[str]) -> list[str]:
    """The labels that a requirement's left side is about: itself, an output, or a whole array."""
    source = name if name in labels else source_of(name)
    elements = [*arrays_in(labels).get(split_subscript(source)[0], {}).values()]
    return [source] if source in labels and source not in elements else elements


class Arrays:
    """The names under which a list is read as an array. Any other list is passed over."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self._by_spelling = {folded(name): name for name in self.names}

    def name_of(self, label: str) -> str | None:
        return label if label in self.names else self._by_spelling.get(folded(label))

    def elements(self, label: str, value: Any) -> list[tuple[str, Any]]:
        """None unless it is a regular array of several. R wraps every number in a list."""
        entries, shape, name = [value], [], self.name_of(label)
        while name and entries and all(isinstance(entry, list) for entry in entries):
            shape.append(len(entries[0]))
            if any(len(entry) != shape[-1] for entry in entries) or len(shape) > MAX_AXES:
                return []
            entries = [item for entry in entries for item in entry]
        is_flat = not any(isinstance(entry, list | tuple) for entry in entries)
        if not (name and is_flat and 1 < len(entries) <= MAX_OUTPUTS):
            return []
        return list(zip(element_names(name, tuple(shape)), entries, strict=True))

    def in_text(self, text: str, decoder: json.JSONDecoder) -> list[tuple[str, Any]]:
        """The elements after each `late = [` that opens a line or follows another pair."""
        found = []
        for name in self.names if "[" in text else ():
            start = (
                rf"(?im)(?:^|[,;|\t]|[0-9\]] ) {{0,9}}{re.escape(name)} {{0,80}}[=:] {{0,80}}(?=\[)"
            )
            for match, _ in zip(re.finditer(start, text), range(MOST_LISTS), strict=False):
                with contextlib.suppress(ValueError, RecursionError):
                    found += self.elements(name, decoder.raw_decode(text, match.end())[0])
        return found
