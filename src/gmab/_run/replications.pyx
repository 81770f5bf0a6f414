"""A run's replications by their ids: handing them out, and taking their values.

Each is a slot of the engine's batch, or else a late one in its overlap; see `_core.pxd`.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from gmab._core cimport UNTOLD, Engine, is_usable
from gmab._strategy.overlap cimport Slot

import numpy as np


@cython.final
cdef class Replications:
    """It has no state of its own."""

    cdef Engine engine

    def __cinit__(self, Engine engine not None):
        self.engine = engine

    def issue(self, Py_ssize_t n):
        """Hand out up to `n` more; returns their ids."""
        cdef Engine engine = self.engine
        cdef Py_ssize_t first = engine.issued
        engine.issued += min(max(n, 0), engine.limit - first)
        return range(engine.first_id + first, engine.first_id + engine.issued)

    def withdraw(self, Py_ssize_t n):
        """Take back up to `n` of those handed out last, if they have no value yet."""
        cdef Engine engine = self.engine
        for _ in range(min(n, engine.issued - engine.cursor)):
            if engine.status[engine.issued - 1] == UNTOLD:
                engine.issued -= 1

    def pending(self):
        """The ids that were handed out and have no value yet."""
        cdef Engine engine = self.engine
        return list(engine.overlap.pending) + [
            engine.first_id + slot for slot in range(engine.cursor, engine.issued)
            if engine.status[slot] == UNTOLD
        ]

    cpdef bint is_pending(self, int64_t replication) noexcept:
        if replication < self.engine.first_id:
            return replication in self.engine.overlap.pending
        cdef int64_t slot = replication - self.engine.first_id
        return slot < self.engine.issued and self.engine.status[slot] == UNTOLD

    def solution(self, replication):
        """That of a pending replication."""
        cdef int64_t[::1] x = np.empty(self.engine.batch.dim, np.int64)
        self.write_solution(replication, &x[0])
        return x.base

    def solutions(self, const int64_t[:] ids):
        """Those of pending replications, as rows."""
        cdef int64_t[:, ::1] x = np.empty((ids.shape[0], self.engine.batch.dim), np.int64)
        for i in range(ids.shape[0]):
            self.write_solution(ids[i], &x[i, 0])
        return x.base

    cpdef int64_t seed(self, int64_t replication) except -1:
        """That of a replication that is of this batch, or late."""
        cdef int64_t slot = replication - self.engine.first_id
        if 0 <= slot < self.engine.batch.size:
            return self.engine.seeding.of_slots[slot]
        if replication not in self.engine.overlap.pending:
            raise ValueError(f"replication {replication} is not of this iteration")
        return self.late(replication).seed

    def seeds(self, const int64_t[:] ids):
        cdef int64_t[::1] seeds = np.empty(ids.shape[0], np.int64)
        for i in range(ids.shape[0]):
            seeds[i] = self.seed(ids[i])
        return seeds.base

    def could_have(self, int64_t replication, seed):
        """Whether that may be the seed of a replication that was handed out."""
        if replication >= self.engine.first_id or self.is_pending(replication):
            return seed == self.seed(replication)
        return self.engine.search.luck is not None or seed == self.engine.seeding.own(replication)

    def tell(self, replication, double value, row=None):
        """Record a pending replication. `row` has a number for each column of outputs."""
        if value == -INFINITY:
            raise ValueError("-inf is not a value that can be recorded")
        if row is not None and len(row) != self.engine.memory.outputs.width:
            raise ValueError("a row needs one number for each output")
        self.record(replication, value, row)

    def tell_usable(self, const int64_t[::1] ids, const double[::1] values, double sign):
        """`tell` each signed value that is usable; returns the indices of the others."""
        cdef Py_ssize_t i
        unusable = []
        for i in range(min(ids.shape[0], values.shape[0])):
            if is_usable(sign * values[i]):
                self.record(ids[i], sign * values[i], None)
            else:
                unusable.append(i)
        return unusable

    cdef int record(self, int64_t replication, double value, object row) except -1:
        cdef Engine engine = self.engine
        cdef Py_ssize_t slot = self.slot_of(replication), column
        if slot < 0:
            return engine.record_late(replication, value, [] if row is None else list(row))
        for column in range(0 if row is None else engine.memory.outputs.width):
            engine.batch.outputs[slot, column] = row[column]
        engine.batch.values[slot] = value
        return engine.record(slot, slot + 1)

    cdef int write_solution(self, int64_t replication, int64_t* x) except -1:
        cdef Py_ssize_t slot = self.slot_of(replication)
        if slot < 0:
            self.engine.memory.unpack(self.late(replication).position, x)
        else:
            memcpy(x, &self.engine.batch.x[slot, 0], self.engine.batch.dim * sizeof(int64_t))
        return 0

    cdef Py_ssize_t slot_of(self, int64_t replication) except -2:
        """That of a pending replication; -1 if it is late."""
        if not self.is_pending(replication):
            raise ValueError(f"replication {replication} is not pending")
        return max(replication - self.engine.first_id, -1)

    cdef Slot late(self, int64_t replication):
        return self.engine.overlap.pending[replication]
