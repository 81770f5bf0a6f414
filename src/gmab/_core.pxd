# The engine: one iteration, as `propose` and then `record` for the slots of the batch.
#
# Replications are numbered from 0 in the order in which they are proposed; slot s of the batch is
# replication `first_id + s`. Only the first `limit` slots are to be run, because a stopping rule
# can cut a batch short. The first `issued` have been handed out, and `told` have their value.
#
# A value enters the memory when it is told, except that the values of one solution enter in slot
# order. The state after a batch is thus the same, bit for bit, in whatever order it was told.
#
# An asynchronous run closes a batch once it is handed out. Its slots go to the `overlap`, where
# those without a value stay pending: they are `late`. The run loops see only the current batch.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

from gmab._base.seeds cimport Seeds
from gmab._memory.memory cimport Memory
from gmab._strategy.batch cimport Batch
from gmab._strategy.overlap cimport Overlap
from gmab._strategy.search cimport Plan, Search

cdef enum:  # a slot's status
    UNTOLD = 0
    HELD = 1  # waits for an earlier slot of its solution
    ENTERED = 2


# Is told of every value as it is recorded. Its outputs are beside it, in `batch.outputs`.
cdef class Listener:
    cdef int make_room(self, Py_ssize_t n, Py_ssize_t width) except -1 nogil
    cdef void note(
        self, Batch batch, int64_t first_id, const int64_t* seeds, Py_ssize_t first, Py_ssize_t end
    ) noexcept nogil


@cython.final
cdef class Engine:
    cdef readonly Search search
    cdef readonly Memory memory
    cdef readonly int64_t first_id, nit, n_failed
    cdef readonly Py_ssize_t limit, issued, told
    cdef readonly bint confirming  # the batch replicates chosen solutions; it is no iteration
    cdef public int64_t pause_at  # the run loop starts no iteration past this many replications
    cdef Batch batch
    cdef readonly Overlap overlap
    cdef Batch arrival  # a late replication on its way into the memory
    cdef uint8_t[::1] status
    cdef readonly Seeds seeding
    cdef Py_ssize_t entered  # slots whose value is in the memory
    cdef Py_ssize_t cursor  # every slot before it is told
    cdef bint teach  # whether the search is to learn from this batch
    cdef Plan plan
    cdef const int64_t[:, ::1] starts  # the user's x0
    cdef public Listener listener  # or None

    cdef int propose(self) except -1 nogil
    cdef int make_room(self) except -1 nogil
    cdef int open_batch(self, bint shared) except -1 nogil
    cdef int record(self, Py_ssize_t first, Py_ssize_t end) except -1 nogil
    cdef int record_late(self, int64_t replication, double value, list row) except -1
    cpdef bint may_iterate(self) noexcept nogil

    cdef inline Py_ssize_t next_untold(self) noexcept nogil:
        """Hand out the first slot without a value, or return -1."""
        if self.told == self.limit:
            return -1
        while self.cursor < self.limit:
            if self.status[self.cursor] == UNTOLD:
                self.issued = max(self.issued, self.cursor + 1)
                return self.cursor
            self.cursor += 1
        return -1

    cdef inline Py_ssize_t untold_from(self, Py_ssize_t first, Py_ssize_t at_most) noexcept nogil:
        """How many slots in a row have no value, from one that `next_untold` returned."""
        cdef Py_ssize_t end = min(self.limit, first + at_most), slot
        for slot in range(first, end if self.told > first else first):
            if self.status[slot] != UNTOLD:
                return slot - first
        return end - first


cdef inline bint is_usable(double value) noexcept nogil:
    """Whether a simulator's value, signed so as to be minimized, is neither NaN nor -inf."""
    return value > -INFINITY
