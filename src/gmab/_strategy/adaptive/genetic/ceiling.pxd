# Under requirements, the cost of today's setting, for as long as that is likely to do.
#
# The baseline has the benefit of the doubt: it holds unless its own replications put a mean beyond
# a limit by more than chance would. They come early, as all else depends on them, until that is
# settled or they have had their share. While it holds, nothing known to cost more is the answer.
#
# A simulated solution's cost is known from its own mean. An offspring's is known as far as a price
# list, a linear regression on the first solutions, explains their costs.

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t

from gmab._memory.memory cimport Memory
from gmab._memory.record cimport Record
from gmab._space.region cimport Region
from gmab._strategy.adaptive.genetic.quadratic cimport Quadratic
from gmab._strategy.batch cimport Batch


@cython.final
cdef class Ceiling:
    cdef Memory memory
    cdef Region region
    cdef const int64_t[::1] baseline
    cdef int32_t position  # as of the latest `update`; -1 while it has none
    cdef int32_t holder  # the same while it holds, else -1
    cdef bint is_settled  # whether more replications are unlikely to change that
    cdef int64_t tested  # its replications that were queued, pending ones too
    cdef double level  # the most that it may cost
    cdef double noise  # the standard deviation of its cost
    cdef Quadratic regression  # None where there are too many variables
    cdef double[::1] prices, z
    cdef double price_error  # a residual standard deviation; inf without a price list
    cdef Py_ssize_t priced  # the solutions that the price list rests on
    cdef int64_t[::1] x

    cdef int update(self) except -1 nogil
    cdef int64_t queue_tests(self, Batch batch, int64_t spent, double run) except -1 nogil
    cdef void trim(self, int64_t* x) noexcept nogil

    cdef inline bint is_exceeded_by(self, int32_t position) noexcept nogil:
        """Whether a solution is known to cost more."""
        cdef const Record* record = &self.memory.records[position]
        return (
            self.holder >= 0
            and record.count > 0
            and record.mean - 2 * self.noise / sqrt(record.count) > self.level
        )
