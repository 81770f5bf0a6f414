"""What confirmation has seen of each output: at the answer, at the baseline, and between them."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._base.checks import real_number, whole_number
from gmab._core import Engine
from gmab._memory.memory import Memory
from gmab._result.figures import UNNAMED
from gmab._result.moments import Moments
from gmab._run.settings import Settings

Table = Mapping[str, Moments]  # by the name of the output, in the user's sign
NOTHING: Table = MappingProxyType({})


class FreshSample(NamedTuple):
    answer: Table = NOTHING
    baseline: Table = NOTHING
    paired: Table = NOTHING  # the answer less the baseline, on each seed that both had

    def plus_batch(self, engine: Engine, settings: Settings, answer: int) -> "FreshSample":
        """With what is told of a confirming batch, whose other solution is the baseline."""
        positions, values, rows = engine.slots()
        names = engine.memory.outputs.names or (UNNAMED,)
        rows = output_table(values, rows, names, settings)
        theirs = rows[positions == baseline_position(engine.memory, settings)]
        return self.plus(names, rows[positions == answer], theirs, settings.common_seeds)

    def plus(
        self, names: tuple[str, ...], ours: FloatArray, theirs: FloatArray, are_paired: bool
    ) -> "FreshSample":
        """With these rows of the answer's outputs, and of the baseline's."""
        paired = self.paired
        if are_paired and len(ours) == len(theirs):
            with np.errstate(invalid="ignore", over="ignore"):
                paired = _plus(paired, names, ours - theirs)
        return FreshSample(
            _plus(self.answer, names, ours), _plus(self.baseline, names, theirs), paired
        )

    def state(self, settings: Settings) -> dict[str, Any]:
        """Ready for JSON."""
        tables = {
            part: {name: list(moments) for name, moments in table.items()}
            for part, table in self._asdict().items()
        }
        return {**tables, "with": _baseline_of(settings)}

    @classmethod
    def restored(cls, state: dict[str, Any], settings: Settings) -> "FreshSample":
        """What is known of another baseline than today's is dropped."""
        parts = cls._fields if state["with"] == _baseline_of(settings) else cls._fields[:1]
        return cls(*({name: _moments(row) for name, row in state[part].items()} for part in parts))


def output_table(
    values: FloatArray, outputs: FloatArray, names: tuple[str, ...], settings: Settings
) -> FloatArray:
    """What the engine records of some replications, in the user's sign; NaN for a failed one."""
    table = outputs.copy() if settings.needed else np.empty((len(values), 1))
    table[np.isnan(values)] = math.nan
    table[:, names.index(settings.objective or UNNAMED)] = settings.sign * values + 0.0
    return table


def baseline_position(memory: Memory, settings: Settings) -> int:
    """Its place in the memory; -1 if it has none."""
    if settings.baseline is None:
        return -1
    return int(memory.positions(settings.baseline[None])[0])


def _baseline_of(settings: Settings) -> list[int] | None:
    return None if settings.baseline is None else list(settings.baseline.tolist())


def _plus(table: Table, names: tuple[str, ...], rows: FloatArray) -> Table:
    if not len(rows):
        return table
    columns = zip(names, rows.T, strict=True)
    return {name: table.get(name, Moments()).plus(column) for name, column in columns}


def _moments(row: list[Any]) -> Moments:
    numbers: list[Any] = [
        whole_number(name, number, 0) if isinstance(default, int) else real_number(name, number)
        for (name, default), number in zip(Moments._field_defaults.items(), row, strict=True)
    ]
    return Moments(*numbers)
