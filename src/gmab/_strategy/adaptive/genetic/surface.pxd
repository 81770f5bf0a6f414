# Response surfaces: quadratics fitted to the newest solutions in memory, around a given centre.
#
# A regression averages the noise of hundreds of solutions that were each simulated once. How far a
# quadratic holds is not known, so there is one fit to all of the window and one each to the half,
# quarter and eighth nearest the centre. Their minima are mere proposals, to be simulated.
#
# Nothing is kept from one call to the next.

cimport cython
from libc.stdint cimport int32_t, int64_t

from gmab._memory.memory cimport Memory
from gmab._space.region cimport Region
from gmab._strategy.adaptive.genetic.elites cimport Elites
from gmab._strategy.adaptive.genetic.quadratic cimport Quadratic

cdef enum:
    SURFACES = 4


@cython.final
cdef class Surfaces:
    cdef Memory memory
    cdef Elites elites  # whose measure of merit is fitted
    cdef Region region
    cdef int32_t[::1] variables  # those that are not fixed
    cdef Quadratic quadratic  # None if there are too many variables, or none
    cdef int32_t[::1] window  # positions, newest first
    cdef int32_t[::1] ring  # the places in the window that one fit adds to the one before
    cdef double[::1] distances, scratch  # one for each of the window
    cdef double[:, ::1] offsets  # of the window's solutions from the centre
    cdef double[::1] scales, z, low, high  # one for each of `variables`
    cdef int64_t[:, ::1] x
    cdef bint is_plain  # no variable is fixed, unordered or extremely wide

    cdef Py_ssize_t minima(
        self, const int64_t* centre, double noise, Py_ssize_t at_least, int64_t* found
    ) except -1 nogil
