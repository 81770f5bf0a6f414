"""The replications of one iteration."""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from gmab._memory cimport QUEUED, Memory
from gmab._storage cimport enlarged

import numpy as np


@cython.final
cdef class Batch:
    def __cinit__(self, Memory memory not None):
        self.memory = memory
        self.dim = memory.codec.dim
        self.capacity = 1
        self.positions = np.empty(1, np.int32)
        self.x = np.empty((1, self.dim), np.int64)
        self.values = np.empty(1)

    cdef int _grow(self, Py_ssize_t needed) except -1 with gil:
        self.x = enlarged(self.x, needed)
        self.values = enlarged(self.values, needed)
        self.positions = enlarged(self.positions, needed)
        self.capacity = self.positions.shape[0]
        return 0

    cdef void clear(self) noexcept nogil:
        cdef Py_ssize_t slot
        for slot in range(self.size):
            self.memory.flags[self.positions[slot]] &= ~QUEUED
        self.size = 0

    cdef int repeat(self, Py_ssize_t times) except -1 nogil:
        """Queue the solution that was added last `times` more times."""
        cdef Py_ssize_t slot
        self.make_room(times)
        for slot in range(self.size, self.size + times):
            self.positions[slot] = self.positions[slot - 1]
            memcpy(&self.x[slot, 0], &self.x[slot - 1, 0], self.dim * sizeof(int64_t))
            self.size += 1
        return 0
