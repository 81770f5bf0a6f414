# Marks off where replications are in vain, as a `Survey` of the newest solutions has it.
#
# A fence stands at a value of one variable, around one label, or along a quadratic, which can slant
# and curve. It takes more evidence than failures at random would give. Fences are put up anew every
# so often, halfway into the unknown, and so close in on the true edge.

cimport cython
from libc.stdint cimport int32_t, int64_t

from gmab._memory.memory cimport Memory
from gmab._space.region cimport Region
from gmab._strategy.adaptive.genetic.quadratic cimport Quadratic
from gmab._strategy.adaptive.genetic.survey cimport Survey
from gmab._strategy.search cimport Plan

cdef enum:
    MOST_FENCES = 32


cdef struct Fence:
    Py_ssize_t variable  # -1 for the quadratic
    int side  # of `value`, on which the height grows; 0 if it is a label
    int64_t value
    double limit  # of the height


@cython.final
cdef class Fences:
    cdef Memory memory
    cdef Region region
    cdef Survey survey  # None until `wake`
    cdef Quadratic quadratic  # also None where there are too many variables
    cdef int64_t[::1] centre  # of the quadratic's coordinates
    cdef double[::1] rates, z
    cdef Fence fences[MOST_FENCES]
    cdef Py_ssize_t size
    cdef double least_merit  # of any of them: the evidence beyond its price
    cdef int64_t next_survey  # in replications
    cdef bint by_rate  # whether the survey is a `RateSurvey`
    cdef int64_t[::1] x

    cdef int wake(self) except -1 nogil
    cdef void update(self, const Plan* plan, double needed) noexcept nogil
    cdef void steer(self, int64_t* x, const int64_t* parent) noexcept nogil
    cdef bint encloses(self, int32_t position) noexcept nogil
