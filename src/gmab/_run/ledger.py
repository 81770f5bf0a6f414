"""Every replication of an experiment, by solution and in order. The memory has only their means."""

import math
from collections import defaultdict

import numpy as np

from gmab._base.aliases import FloatArray, IntArray, Positions
from gmab._core import Engine
from gmab._result.figures import UNNAMED
from gmab._run.comparison import output_table
from gmab._run.reports import ReportReader


class Ledger:
    """A row is one replication's outputs in the user's sign: NaN if it has failed or is pending.

    Solutions that have been in the same batches have the same common seed in their n-th rows.
    """

    def __init__(self, engine: Engine, reader: ReportReader, since: int | None) -> None:
        self.since = since  # the first replication that counts; None until that is known
        self._engine, self._reader = engine, reader
        self._closed: dict[int, list[FloatArray]] = defaultdict(list)

    @property
    def names(self) -> tuple[str, ...]:
        """Of the columns."""
        return self._engine.memory.outputs.names or (UNNAMED,)

    def add(self, positions: Positions, values: FloatArray, outputs: FloatArray) -> None:
        """Replications from before the current batch, as the engine records them."""
        for position, rows in self._split(positions, values, outputs).items():
            self._closed[position].append(rows)

    def close_batch(self) -> None:
        """Call before the next one starts."""
        for position, rows in self._current().items():
            self._closed[position].append(rows)

    def samples(self, solutions: IntArray) -> list[FloatArray]:
        current, width = self._current(), len(self.names)
        samples = []
        for position in self._engine.memory.positions(solutions).tolist():
            parts = self._closed.get(position, [])
            parts[:] = [_stacked(parts, width)]
            samples.append(_stacked([*parts, current.get(position, parts[0][:0])], width))
        return samples

    def _current(self) -> dict[int, FloatArray]:
        engine = self._engine
        if not engine.confirming or self.since is None or engine.first_id < self.since:
            return {}
        (positions, values, outputs), end = engine.slots(), engine.limit
        return self._split(positions[:end], values[:end], outputs[:end])

    def _split(
        self, positions: Positions, values: FloatArray, outputs: FloatArray
    ) -> dict[int, FloatArray]:
        table = output_table(values, outputs, self.names, self._reader.settings)
        order = np.argsort(positions, kind="stable")
        distinct, firsts = np.unique(positions[order], return_index=True)
        return dict(zip(distinct.tolist(), np.split(table[order], firsts[1:]), strict=False))


def _stacked(parts: list[FloatArray], width: int) -> FloatArray:
    """An output may have got its column later than some rows."""
    table, first = np.full((sum(map(len, parts)), width), math.nan), 0
    for part in parts:
        table[first : first + len(part), : part.shape[1]] = part
        first += len(part)
    return table
