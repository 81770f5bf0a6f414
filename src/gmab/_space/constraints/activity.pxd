# Which variables of a solution are active; `_space/gates.py` has the meaning.
#
# A conditional variable's lowest coordinate stands for inactive. Operators know nothing of that,
# so each offspring is `settled` before it is checked or simulated.

cimport cython
from libc.stdint cimport int64_t

from gmab._base.generator cimport Rng
from gmab._space.region cimport Region


@cython.final
cdef class Activity:
    cdef Region box
    cdef Py_ssize_t size  # the gates, each after those of its parents
    cdef const int64_t[:, ::1] gates  # first and end of its variables, and of its `tests`
    cdef const int64_t[:, ::1] tests  # a parent, and the first and end of its `wanted`
    cdef const int64_t[::1] wanted  # coordinates, ascending within a test

    cdef void settle(self, Rng* rng, int64_t* x, const int64_t* parent) noexcept nogil
