"""The replications of one iteration."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from gmab._memory cimport QUEUED, Memory
from gmab._record cimport RULED_OUT, Record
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
        cdef uint8_t* flags = &self.memory.flags[0]
        cdef const int32_t* positions = &self.positions[0]
        cdef Py_ssize_t slot
        for slot in range(self.size):
            flags[positions[slot]] &= ~QUEUED
        self.size = 0

    cdef int add_all(
        self, const int32_t* positions, const int64_t* x, Py_ssize_t n
    ) except -1 nogil:
        """Queue `n` solutions, but none that is queued already or ruled out.

        `x` has them as rows, if the caller has them unpacked outside this batch, or else is NULL.
        """
        self.make_room(n)
        cdef uint8_t* flags = &self.memory.flags[0]
        cdef const Record* records = &self.memory.records[0]
        cdef int32_t* queue = &self.positions[0]
        cdef int64_t* rows = &self.x[0, 0]
        cdef Py_ssize_t size = self.size, dim = self.dim, i
        cdef int32_t position
        cdef bint is_wanted
        for i in range(n):  # each is written, and then kept or not, which takes no branch
            position = queue[size] = positions[i]
            if x != NULL:
                memcpy(rows + size * dim, x + i * dim, dim * sizeof(int64_t))
            is_wanted = (not flags[position] & QUEUED) & (records[position].place != RULED_OUT)
            flags[position] |= QUEUED * is_wanted
            size += is_wanted
        if x == NULL and size > self.size:
            self.memory.unpack_all(queue + self.size, size - self.size, rows + self.size * dim)
        self.size = size
        return 0

    cdef int repeat(self, Py_ssize_t times) except -1 nogil:
        """Queue the solution that was added last `times` more times."""
        cdef Py_ssize_t slot
        self.make_room(times)
        for slot in range(self.size, self.size + times):
            self.positions[slot] = self.positions[slot - 1]
            memcpy(&self.x[slot, 0], &self.x[slot - 1, 0], self.dim * sizeof(int64_t))
            self.size += 1
        return 0
