# The adaptive strategy's genetic operators. None has a step size to tune: recombination and
# differences shrink as the elites agree, and a step tries every scale.

cimport cython
from libc.math cimport copysign
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from gmab._base.generator cimport Rng
from gmab._space.region cimport Region


@cython.final
cdef class Breeder:
    cdef Region region
    cdef int32_t[::1] movable  # the variables that are not fixed
    cdef int32_t[::1] labels  # those of them that are unordered
    cdef uint8_t[::1] scales  # the binary digits in each variable's span
    cdef double mixing, differencing, stepping  # the operators' relative frequencies

    cdef void breed(
        self, Rng* rng, const int64_t* elites, Py_ssize_t n_elites, double in_doubt,
        int64_t* offspring, int32_t* origins, Py_ssize_t n,
    ) noexcept nogil
    cdef void step(self, Rng* rng, int64_t* x) noexcept nogil
    cdef void consensus(self, const int64_t* elites, Py_ssize_t n, int64_t* x) noexcept nogil


cdef inline double offset(int64_t value, int64_t origin) noexcept nogil:
    """value - origin, exact for near values however large. 2**63 wraps, which does no harm."""
    return <int64_t> (<uint64_t> value - <uint64_t> origin)


cdef inline int64_t moved(int64_t value, double by, int64_t low, int64_t high) noexcept nogil:
    """value + by, rounded and kept within the bounds. NaN counts as a long way down."""
    by = by if by > -4e18 else -4e18
    by = by if by < 4e18 else 4e18
    value += <int64_t> (by + copysign(0.5, by))
    value = value if value > low else low
    return value if value < high else high
