"""Imports and cimports point down the layers of docs/architecture.md only."""

import graphlib
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "src" / "gmab"
ON_TOP = {"__main__", "cli", "integrations", "problems"}
INTERFACE = {"__init__", "plot"}
LAYERS = [
    ON_TOP,
    INTERFACE,
    {"_load"},
    {"_minimize", "_optimizer", "_decisions"},
    {"_driver", "_progress"},
    {"_evaluation"},
    {"_previous"},
    {"_checkpoint"},
    {"_run"},
    {"_result"},
    {"_core"},
    {"_strategy"},
    {"_memory"},
    {"_avl", "_rbtree"},
    {"_space"},
    {"_model"},
    {"_base"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
SOURCES = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyi", ".pyx", ".pxd")]
STATEMENT = re.compile(
    r"^ *(?:from (gmab[\w.]*|\.[\w.]*) c?import (\([^)]*\)|.*)|c?import (gmab[\w.]*))", re.MULTILINE
)


def module_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


MODULES = set(map(module_of, SOURCES))


def resolved(name):
    """The module that a dotted name is, or else lies in."""
    name = name.removeprefix("gmab").removeprefix(".")
    for module in (name, f"{name}.__init__".removeprefix(".")):
        if module in MODULES:
            return module
    return resolved(name.rpartition(".")[0])


def imported_by(text):
    for parent, names, plain in STATEMENT.findall(text):
        assert not parent.startswith("."), "imports are absolute"
        for name in names.strip("()").split(","):
            yield resolved(plain or f"{parent}.{name.split()[0] if name.strip() else ''}")


def is_allowed(importer, imported):
    source, target = importer.partition(".")[0], imported.partition(".")[0]
    if source in ON_TOP:
        return target in {*ON_TOP, *INTERFACE, "_base"}
    return source == "__init__" or DEPTH[source] <= DEPTH[target]


IMPORTS = {module: set() for module in MODULES}
for source in SOURCES:
    IMPORTS[module_of(source)] |= set(imported_by(source.read_text("utf-8"))) - {module_of(source)}


def test_every_part_has_a_layer():
    assert {module.partition(".")[0] for module in MODULES} == set(DEPTH)


def test_imports_point_down():
    assert not [(a, b) for a, targets in IMPORTS.items() for b in targets if not is_allowed(a, b)]


def test_the_models_know_only_the_base():
    imported = {
        name for module in MODULES if module.startswith("_model.") for name in IMPORTS[module]
    }
    assert {name.partition(".")[0] for name in imported} == {"_model", "_base"}


def test_no_modules_import_each_other():
    # The public interface loads the parts on top when they are first used.
    order = graphlib.TopologicalSorter({**IMPORTS, "__init__": set()}).static_order()
    assert set(order) == MODULES


@pytest.mark.parametrize(
    ("importer", "statement"),
    [
        ("_rbtree", "from gmab._memory.record cimport Record"),
        ("_space.space", "    from gmab._run import Run"),
        ("_result.result", "from gmab import (\n    _core,\n)"),
        ("_memory.memory", "import gmab"),
        ("cli._run", "import gmab._driver"),
    ],
)
def test_an_import_that_points_up_or_past_the_interface_is_noticed(importer, statement):
    assert not all(is_allowed(importer, module) for module in imported_by(statement))
