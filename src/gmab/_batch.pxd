# The replications of one iteration: the paper's S_k.
#
# Each slot is one replication. A solution is queued at most once; if it is to be replicated
# several times, its slots are adjacent. A solution that is ruled out is never queued.

cimport cython
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from gmab._memory cimport QUEUED, RULED_OUT, Memory


@cython.final
cdef class Batch:
    cdef Memory memory
    cdef Py_ssize_t dim, size, capacity
    cdef int32_t[::1] positions
    cdef int64_t[:, ::1] x  # a pointer to a row is good until the next `add`
    cdef double[::1] values  # once told: NaN for a failure, +inf for ruled out

    cdef int _grow(self, Py_ssize_t needed) except -1 with gil
    cdef void clear(self) noexcept nogil
    cdef int repeat(self, Py_ssize_t times) except -1 nogil

    cdef inline int make_room(self, Py_ssize_t extra) except -1 nogil:
        return self._grow(self.size + extra) if self.size + extra > self.capacity else 0

    cdef inline int add(self, int32_t position, const int64_t* x) except -1 nogil:
        """Queue a solution; returns 0 if it is queued already or ruled out.

        `x` is the solution if the caller has it unpacked outside this batch, or else NULL.
        """
        if (
            self.memory.flags[position] & QUEUED
            or self.memory.records[position].place == RULED_OUT
        ):
            return 0
        self.make_room(1)
        self.memory.flags[position] |= QUEUED
        self.positions[self.size] = position
        if x == NULL:
            self.memory.unpack(position, &self.x[self.size, 0])
        else:
            memcpy(&self.x[self.size, 0], x, self.dim * sizeof(int64_t))
        self.size += 1
        return 1
