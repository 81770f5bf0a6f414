# How sure a solution's own replications make it that the requirements are met.
#
# A solution is likely to meet one if its mean excess lies a margin of standard errors below 0. The
# error is the one that it would have if it stood right at the limit, since that is the case to be
# ruled out: with a skewed or a 0/1 output, a lucky mean comes with a spread that is too small.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from gmab._memory.memory cimport Memory
from gmab._memory.record cimport Record


@cython.final
cdef class Risk:
    cdef Memory memory
    cdef Py_ssize_t n_requirements
    cdef double[::1] noise  # the standard deviation of a replication near each limit; 0 at first

    cdef void measure_noise(
        self, const int32_t* positions, Py_ssize_t n, int32_t left_out
    ) noexcept nogil
    cdef bint is_noisy(self) noexcept nogil
    cdef double miss(self, int32_t position, double strictness) noexcept nogil
    cdef double chance(self, int32_t position, double more) noexcept nogil

    cdef inline Record excess(self, int32_t position, Py_ssize_t j) noexcept nogil:
        """Earlier results may lack the output, and then count as far beyond its limit."""
        cdef Record record = self.memory.outputs.excess_of(position, j)
        if not record.count or record.mean != record.mean:
            record.count, record.mean = 1, INFINITY
        return record


cdef double normal_share(double z) noexcept nogil
