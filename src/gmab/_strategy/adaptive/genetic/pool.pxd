# Under requirements, the solutions from which the elites come, ranked by merit.
#
# Merit is an augmented Lagrangian: the sample mean, plus each requirement's excess at a price.
# Slack earns what a miss costs, up to a point, so merit is smooth across a limit and noise averages
# out of it. The prices are set anew in each iteration, so that the elites straddle each limit that
# binds.
#
# That changes every rank at once, which the memory's tree could not follow. So the pool keeps a few
# times as many solutions as there are elites, and sorts those. One that has dropped out returns
# when it is next replicated.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from gmab._memory.memory cimport Memory
from gmab._strategy.adaptive.genetic.risk cimport Risk
from gmab._strategy.adaptive.genetic.screen cimport Screen
from gmab._strategy.batch cimport Batch


@cython.final
cdef class Pool:
    cdef Memory memory
    cdef Risk risk
    cdef Screen screen
    cdef Py_ssize_t size
    cdef int32_t[::1] positions  # best first after `best`
    cdef int32_t unseen  # the first position that has yet to be considered
    cdef int64_t ranked_at  # the memory's observations when the prices were last set
    cdef double[::1] prices  # of a unit of excess at the limit; 0 until they are first set
    cdef double[::1] widths  # the slack beyond which more of it earns nothing
    cdef double[:, ::1] table  # scratch: a row for each solution
    cdef double[::1] merits, scratch
    cdef uint64_t[::1] ranks  # two words for each

    cdef int learn(self, Batch batch, int32_t passed_over) except -1 nogil
    cdef int consider(self, int32_t first, int32_t end) except -1 nogil
    cdef void start_at(self, int32_t position) noexcept nogil
    cdef Py_ssize_t best(self, Py_ssize_t n, int32_t* positions) except -1 nogil
    cdef int take_stock(self, Py_ssize_t n) except -1 nogil
    cdef double merit(self, int32_t position) noexcept nogil
    cdef double noise(self, double of_objective) noexcept nogil
