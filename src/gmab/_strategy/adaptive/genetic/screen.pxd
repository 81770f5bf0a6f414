# All that keeps the search from solutions on which replications would be wasted.
#
# - `walls` fence off where the simulator always fails, or rules solutions out.
# - `hazards` fence off where it fails clearly more often than elsewhere.
# - The `ceiling` is the cost of a baseline that is likely to do.
#
# Offspring are steered clear of all three, except in one iteration of every few. So no solution is
# out of reach. One that is `barred`, by a hazard or the ceiling, has a mean and may well look best,
# but is neither an elite nor the answer.

cimport cython
from libc.stdint cimport int32_t, int64_t

from gmab._memory.memory cimport Memory
from gmab._memory.record cimport is_ranked
from gmab._strategy.adaptive.genetic.ceiling cimport Ceiling
from gmab._strategy.adaptive.genetic.fences cimport Fences
from gmab._strategy.batch cimport Batch
from gmab._strategy.search cimport Plan


@cython.final
cdef class Screen:
    cdef Memory memory
    cdef Fences walls, hazards
    cdef Ceiling ceiling  # None without requirements and a baseline
    cdef bint is_shut

    cdef int learn(self, Batch batch) except -1 nogil
    cdef int take_stock(self, const Plan* plan) except -1 nogil
    cdef void update(self, const Plan* plan, double progress) noexcept nogil
    cdef int retest_hazards(self, Batch batch) except -1 nogil
    cdef void steer(self, int64_t* x, const int64_t* parent, bint trims) noexcept nogil

    cdef inline bint is_barred(self, int32_t position) noexcept nogil:
        return (self.ceiling is not None and self.ceiling.is_exceeded_by(position)) or (
            self.hazards.size and self.hazards.encloses(position)
        )

    cdef inline bint is_eligible(self, int32_t position) noexcept nogil:
        """Whether a solution has a finite mean, and is not barred."""
        return is_ranked(&self.memory.records[position]) and not self.is_barred(position)

    cdef inline int32_t incumbent(self) noexcept nogil:
        """The baseline's position while it is taken to meet the requirements; else -1."""
        return -1 if self.ceiling is None else self.ceiling.holder

    cdef inline bint shuns(self, int32_t position) noexcept nogil:
        """Whether a solution is barred, or has failed more than once and never worked."""
        return self.is_shut and (
            self.is_barred(position)
            or (self.memory.failures(position) > 1 and not self.memory.records[position].count)
        )
