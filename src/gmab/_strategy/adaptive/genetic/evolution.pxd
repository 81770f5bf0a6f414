# The genetic search's part in an iteration: revisit the elites that are in doubt, breed offspring,
# now and then propose the minima of response surfaces, and settle the answer in a contest.
#
# A constraint may raise, and `propose` is then repeated. So whatever changes the state comes last,
# or has no further effect the second time.

from libc.stdint cimport int32_t, int64_t

from gmab._strategy.adaptive.genetic.breeder cimport Breeder
from gmab._strategy.adaptive.genetic.elites cimport Elites
from gmab._strategy.adaptive.genetic.pool cimport Pool
from gmab._strategy.adaptive.genetic.screen cimport Screen
from gmab._strategy.adaptive.genetic.shortlist cimport Shortlist
from gmab._strategy.adaptive.stages cimport Stage
from gmab._strategy.adaptive.genetic.surface cimport Surfaces
from gmab._strategy.search cimport Plan, Search


cdef class GeneticSearch(Search):
    cdef Py_ssize_t fixed_size  # of the population, or 0
    cdef bint rations_revisits, retries, shrinks, fits, contests
    cdef Breeder breeder
    cdef Screen screen
    cdef Elites elites
    cdef Pool pool  # None without requirements
    cdef Surfaces surfaces
    cdef Shortlist shortlist
    cdef bint is_ending  # whether the contest has begun to take whole iterations
    cdef int64_t next_fit  # in replications
    cdef int32_t[::1] positions, origins
    cdef int64_t[:, ::1] offspring
    cdef int64_t[::1] leader

    cdef int evolve(self, const Plan* plan, Stage stage) except -1 nogil
    cdef int start(self, Py_ssize_t n) except -1 nogil
    cdef Py_ssize_t first_sample(self, Stage stage) noexcept nogil
    cdef int queue(self, const int32_t* positions, Py_ssize_t n, Py_ssize_t times) except -1 nogil
