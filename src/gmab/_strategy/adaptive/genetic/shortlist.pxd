# The few solutions with the best evidence, and the noise level by which evidence is judged.
#
# The best sample means are mostly lucky draws. The shortlist orders by a pessimistic bound instead:
# the sample mean plus a few standard errors. Its first entry is the leader.
#
# Under requirements, that is the order of those that are likely to meet them all. The others
# follow, the nearest miss first. The screen's incumbent counts as likely.

cimport cython
from libc.stdint cimport int32_t

from gmab._memory.luck cimport Luck
from gmab._memory.memory cimport Memory
from gmab._strategy.adaptive.genetic.risk cimport Risk
from gmab._strategy.adaptive.genetic.screen cimport Screen
from gmab._strategy.batch cimport Batch

cdef enum:
    PLACES = 24


@cython.final
cdef class Shortlist:
    cdef Memory memory
    cdef Screen screen
    cdef Risk risk  # None without requirements
    cdef double noise  # the standard deviation of a replication lately; 0 until two have differed
    cdef double noise_weight  # the number of replications that it stands for
    cdef Py_ssize_t size
    cdef int32_t positions[PLACES]
    cdef double bounds[PLACES]  # as of the latest `reorder` or `offer`
    cdef double misses[PLACES]  # likewise; see `Risk.miss`

    cdef void measure_noise(self, Batch batch, Luck luck) noexcept nogil
    cdef int recall_noise(self, positions) except -1
    cdef double standard_error(self, int32_t position) noexcept nogil
    cdef void reorder(self) noexcept nogil
    cdef void offer(self, const int32_t* positions, Py_ssize_t n) noexcept nogil
    cdef Shortlist copy(self)
