"""Steers the search away from failures, and from what costs too much."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from gmab._memory.memory cimport Memory
from gmab._space.region cimport Region
from gmab._strategy.adaptive.genetic.fences cimport Fences
from gmab._strategy.batch cimport Batch
from gmab._strategy.search cimport Plan

cdef int64_t OPEN_EVERY = 16  # iterations
cdef double BEYOND_DOUBT = 5  # the merit of a hazard's fence; until then, each iteration
cdef Py_ssize_t RETESTS = 4  # replicates so many solutions behind it,
cdef Py_ssize_t NEWEST = 512  # from among these,
cdef int64_t ENOUGH = 20  # that have had fewer replications than this
cdef double LATE = 0.8  # the progress from which a false one could no longer be found out,
cdef double LATE_MERIT = 3  # and the merit that one then needs


@cython.final
cdef class Screen:
    def __cinit__(self, Memory memory not None, Region region not None):
        self.memory = memory
        self.walls, self.hazards = Fences(memory, region, False), Fences(memory, region, True)

    cdef int learn(self, Batch batch) except -1 nogil:
        cdef const double* values = &batch.values[0]
        cdef Py_ssize_t slot
        for slot in range(batch.size if self.walls.survey is None else 0):
            if not values[slot] < INFINITY:
                self.walls.wake()
        if self.memory.has_failures:
            self.hazards.wake()
        return 0 if self.ceiling is None else self.ceiling.update()

    cdef int take_stock(self, const Plan* plan) except -1 nogil:
        if self.memory.has_failures:
            self.walls.wake()
            self.hazards.wake()
        self.update(plan, 1)
        return 0 if self.ceiling is None else self.ceiling.update()

    cdef void update(self, const Plan* plan, double progress) noexcept nogil:
        """Call before each iteration."""
        self.is_shut = (self.walls.survey is not None or self.ceiling is not None) and (
            (plan.iteration + 1) % OPEN_EVERY != 0
        )
        self.walls.update(plan, 0)
        self.hazards.update(plan, LATE_MERIT if progress > LATE else 0)

    cdef int retest_hazards(self, Batch batch) except -1 nogil:
        """While chance may have put one up, replicate the newest solutions that it bars.

        Otherwise no further evidence would come from there, and the fence would stand for good.
        """
        if not self.hazards.size or self.hazards.least_merit >= BEYOND_DOUBT:
            return 0
        cdef int32_t position = <int32_t> self.memory.lookup.size
        cdef Py_ssize_t queued = 0, looked_at = 0
        cdef int64_t tried
        while position and queued < RETESTS and looked_at < NEWEST:
            position -= 1
            tried = self.memory.records[position].count + self.memory.failures(position)
            looked_at += tried > 0
            if 0 < tried < ENOUGH and self.hazards.encloses(position):
                queued += batch.add(position, NULL)
        return 0

    cdef void steer(self, int64_t* x, const int64_t* parent, bint trims) noexcept nogil:
        if self.is_shut:
            if trims and self.ceiling is not None:
                self.ceiling.trim(x)
            self.walls.steer(x, parent)
            self.hazards.steer(x, parent)

    def state(self):
        return {
            "fences": self.walls.state(),
            "hazards": self.hazards.state(),
            "ceiling": None if self.ceiling is None else self.ceiling.state(),
        }

    def restore(self, state):
        self.walls.restore(state.get("fences"))
        self.hazards.restore(state.get("hazards"))
        if self.ceiling is not None:
            self.ceiling.restore(state.get("ceiling"))
