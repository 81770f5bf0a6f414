"""The parents of the genetic search."""

cimport cython
from libc.stdint cimport int32_t

from gmab._base.arrays cimport enlarged
from gmab._strategy.adaptive.genetic.pool cimport Pool
from gmab._strategy.adaptive.genetic.screen cimport Screen

import numpy as np

from gmab._strategy.adaptive import tuning

cdef double SHELTER = tuning.SHELTER


@cython.final
cdef class Elites:
    def __cinit__(self, Screen screen not None, Py_ssize_t room, Pool pool):
        self.memory, self.screen, self.pool = screen.memory, screen, pool
        self.positions = np.empty(room, np.int32)
        self.x = np.empty((room, self.memory.codec.dim), np.int64)

    cdef int pick(self, Py_ssize_t wanted, double progress) except -1 nogil:
        """Take the best `wanted`, or all there are or there is room for."""
        wanted = min(wanted, self.x.shape[0])
        if self.pool is not None:
            pick_from_pool(self, wanted, progress)
        elif not (self.passed_over and progress < SHELTER and pick_others(self, wanted)):
            self.passed_over = 0
            if self.screen.hazards.size:
                pick_others(self, wanted)
            else:
                self.size = self.memory.best(wanted, &self.positions[0])
        self.memory.unpack_all(&self.positions[0], self.size, &self.x[0, 0])
        return 0

    cdef void pass_over_all(self) noexcept nogil:
        """That is, all that have a value by now."""
        self.passed_over = <int32_t> self.memory.lookup.size
        while self.passed_over and not self.memory.records[self.passed_over - 1].count:
            self.passed_over -= 1
        if self.pool is not None:
            self.pool.start_at(self.passed_over)

    def state(self):
        return self.memory.solutions([self.passed_over - 1] if self.passed_over else []).tolist()

    def restore(self, state):
        x = np.array(state, np.int64).reshape(-1, self.memory.codec.dim)
        self.passed_over = self.memory.positions(x).max(initial=-1) + 1


cdef int pick_from_pool(Elites elites, Py_ssize_t wanted, double progress) except -1 nogil:
    if elites.passed_over and progress < SHELTER:
        elites.size = elites.pool.best(wanted, &elites.positions[0])
        if elites.size == wanted:
            return 0
    elites.pool.consider(0, elites.passed_over)
    elites.passed_over = 0
    elites.size = elites.pool.best(wanted, &elites.positions[0])
    return 0


cdef bint pick_others(Elites elites, Py_ssize_t wanted) except -1 nogil:
    """Of those neither passed over nor barred. False if they are too few.

    The sample-average tree grows with what is asked of it, so ask for little more than last time.
    """
    cdef Py_ssize_t asked = wanted + elites.skipped + elites.skipped // 8 + 8
    while pick_among(elites, wanted, asked) == asked and elites.size < wanted:
        asked *= 2
    return elites.size == wanted


cdef Py_ssize_t pick_among(Elites elites, Py_ssize_t wanted, Py_ssize_t asked) except -1 nogil:
    """Take up to `wanted` others from the best `asked`; returns how many of these there are."""
    if asked > elites.positions.shape[0]:
        with gil:
            elites.positions = enlarged(elites.positions, asked)
    cdef int32_t* positions = &elites.positions[0]
    cdef Py_ssize_t found = elites.memory.best(asked, positions), size = 0, i = 0
    while i < found and size < wanted:
        positions[size] = positions[i]
        size += positions[i] >= elites.passed_over and not elites.screen.is_barred(positions[i])
        i += 1
    elites.size, elites.skipped = size, i - size
    return found
