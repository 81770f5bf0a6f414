# The newest simulated solutions, as rows that were in vain and rows that worked.
#
# A way to tell the two kinds apart gives each row a height. `divide` then finds the height above
# which the rows in vain are explained, and its evidence is how unlikely that is by chance.
#
# In a `Survey` a solution is one row, in vain if it is ruled out or has only ever failed, and it is
# explained if it stands higher than all that worked. In a `RateSurvey` a solution has a row for its
# failures and one for its other replications, and it is enough that more of them fail above.

cimport cython
from libc.stdint cimport int64_t

from gmab._memory.memory cimport Memory


cdef struct Divide:
    double evidence  # minus the logarithm of a chance
    double limit  # the height halfway between those that worked and those that it explains


cdef class Survey:
    cdef Memory memory
    cdef Py_ssize_t size, n_vain
    cdef int64_t[:, ::1] x  # those in vain come first
    cdef double[::1] heights
    cdef double[::1] weights  # the replications that each row stands for

    cdef void take(self) noexcept nogil
    cdef Divide divide(self) noexcept nogil
    cdef void drop_above(self, double limit) noexcept nogil
    cdef double total(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil


@cython.final
cdef class RateSurvey(Survey):
    pass
