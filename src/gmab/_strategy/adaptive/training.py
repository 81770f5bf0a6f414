"""The data that the models are fitted to: where its rows come from, and which of them stay."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._base.seeds import OWN_SEEDS
from gmab._memory.memory import Memory
from gmab._memory.record import standard_deviations
from gmab._model.data import Data
from gmab._model.inputs import Domain
from gmab._model.kernel import covariance
from gmab._model.surrogate import Output
from gmab._strategy.adaptive import tuning

RECENT = 48  # rows, that show where the search is; a third of them always stay
NEAR = 0.1  # standard deviations in each variable, within which distance hardly counts


class Training:
    """Column 0 is the objective. Column j + 1 is requirement j's output; larger is worse."""

    def __init__(self, memory: Memory) -> None:
        self._memory, table = memory, memory.outputs.limit_table()
        self._signs = np.array([1, *(sign for _, sign, _ in table)])
        limits = [None, *(sign * level for _, sign, level in table)]
        self.outputs = [Output(*pair) for pair in enumerate(limits)]

    def of_batch(self, group: int, x: IntArray, values: FloatArray, outputs: FloatArray) -> Data:
        table = np.column_stack([values, outputs[:, self._columns()]]) * self._signs
        return Data.of(x, np.where(np.isfinite(values)[:, None], table, values[:, None]), group)

    def of_memory(self, positions: Sequence[int]) -> Data:
        """The memory does not know their seeds, so they count as their own."""
        memory = self._memory
        outputs = memory.output_statistics(positions)[:, self._columns()]
        records = np.column_stack([memory.statistics(positions), outputs])
        counts = records["count"][:, 0]
        means = np.where(records["count"] > 0, records["mean"] * self._signs, np.nan)
        means[~np.isfinite(means + means[:, :1] * 0) & (counts > 0)[:, None]] = np.inf
        deviations = np.nan_to_num(standard_deviations(records.ravel())).reshape(records.shape)
        deviations *= np.sqrt(1 - 1 / np.maximum(counts, 1))[:, None]
        groups, failures = np.full(len(counts), OWN_SEEDS), memory.failure_counts(positions)
        return Data(memory.solutions(positions), groups, counts, failures, means, deviations)

    def of_state(self, state: dict[str, Any], most_rows: int) -> Data:
        """From `state_of`. Raises ValueError if it is damaged."""
        n, k = len(state["x"]), len(self.outputs)
        x = np.array(state["x"], np.int64).reshape(n, self._memory.solutions([]).shape[1])
        groups, counts, failures = np.array(
            [state["groups"], state["counts"], state["failures"]], np.int64
        ).reshape(3, n)
        means, deviations = np.array([state["means"], state["deviations"]], float).reshape(2, n, k)
        means[~np.isfinite(means) & (counts > 0)[:, None]] = np.inf
        numbers = np.column_stack([counts, failures, groups + 1])
        if (
            n > most_rows
            or not ((numbers >= 0) & (numbers < 2**53)).all()
            or not ((deviations >= 0) & (deviations < np.inf)).all()
            or (self._memory.positions(x) < 0).any()
        ):
            raise ValueError("the saved data of the model are damaged")
        return Data(x, groups, counts, failures, means, deviations)

    def _columns(self) -> list[int]:
        return [column for column, _, _ in self._memory.outputs.limit_table()]


def state_of(data: Data) -> dict[str, Any]:
    state = {name: column.tolist() for name, column in data.columns().items()}
    state["means"] = [
        [mean if abs(mean) < np.inf else None for mean in row] for row in state["means"]
    ]
    return state


def renewed(data: Data, recalled: Data) -> Data:
    """With these rows from the memory. Rows that know their seeds stay, unless far smaller."""
    rows = recalled.rows_of(data.x)
    shared = (data.counts + data.failures) * (data.groups != OWN_SEEDS)
    known = np.bincount(rows + 1, shared, len(recalled) + 1)[1:]
    recalled = recalled[recalled.counts + recalled.failures > 2 * known]
    return data[~np.isin(data.keys, recalled.keys)] + recalled


def thinned(data: Data, domain: Domain) -> Data:
    """Without the rows that are least missed: those with few replications, crowded, and far away.

    Their values must not decide: the model would forget where it is bad, and keep the lucky ones.
    """
    if len(data) <= tuning.MOST_ROWS:
        return data
    x = data.x.compress(domain.low < domain.high, axis=1)
    offsets = (x - np.sort(x[-RECENT:], axis=0)[RECENT // 2]).astype(np.float64)
    offsets /= np.sqrt(0.5 + (offsets**2).mean(axis=0)) * offsets.shape[1]
    closeness = covariance(offsets, offsets, np.empty(0), np.array([0, 1.0, 1, 1]))  # exp(-L1)
    rank = np.argsort(np.argsort(data.counts, kind="stable"))  # of two, the lesser is crowded
    nearest = -np.log(np.maximum((closeness * (rank > rank[:, None])).max(axis=1), 1e-300))
    worth = (nearest + NEAR) * (data.counts + 0.5) / (np.abs(offsets).sum(axis=1) + NEAR)
    worth[-RECENT // 3 :] = np.inf
    return data[np.sort(np.argsort(worth.astype(np.float32), kind="stable")[-tuning.MOST_ROWS :])]
