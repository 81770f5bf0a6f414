# The genetic search's parents: the best sample means of the memory, or under requirements the best
# merits of the pool.
#
# The opening of a long run converges on one basin, and its solutions would crowd out a broad
# population before that has had its chance. So they are passed over for a fair part of the genetic
# stage.

cimport cython
from libc.stdint cimport int32_t, int64_t

from gmab._memory.memory cimport Memory
from gmab._strategy.adaptive.genetic.pool cimport Pool
from gmab._strategy.adaptive.genetic.screen cimport Screen


@cython.final
cdef class Elites:
    cdef Memory memory
    cdef Screen screen
    cdef Pool pool  # None without requirements
    cdef Py_ssize_t size
    cdef int32_t[::1] positions
    cdef int64_t[:, ::1] x
    cdef int32_t passed_over  # every position below this one
    cdef Py_ssize_t skipped  # how many of those last ranked above an elite; only saves time

    cdef int pick(self, Py_ssize_t wanted, double progress) except -1 nogil
    cdef void pass_over_all(self) noexcept nogil

    cdef inline double merit(self, int32_t position) noexcept nogil:
        """What they are ranked by."""
        if self.pool is None:
            return self.memory.records[position].mean
        return self.pool.merit(position)
