# What a solution's objective alone says of its excess over each requirement.
#
# Where a few replications say little, as of a rare event, the cheapest solutions that have been
# lucky would take over the search. But others as cheap have been tried, lucky or not. So a mean
# excess is drawn towards theirs: much where they differ by little more than noise, else hardly.

cimport cython

from gmab._memory.memory cimport Memory
from gmab._memory.record cimport Record

cdef enum:
    KNOTS = 5
    WINDOW = 400  # the newest solutions


@cython.final
cdef class Trend:
    cdef Memory memory
    cdef double[::1] knots  # quantiles of the objective; all else is linear between them
    cdef double[:, ::1] means  # of the excess, by requirement and knot
    cdef double[:, ::1] weights  # likewise: the replications that such a mean counts for

    cdef void fit(self, const double* noise) noexcept nogil
    cdef double expected(self, double value, const Record* excess, Py_ssize_t j) noexcept nogil
