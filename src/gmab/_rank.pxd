# The order of solutions: by sample mean, then by chance. No two solutions have the same rank.

from libc.stdint cimport int32_t, uint32_t, uint64_t


cdef struct Rank:
    double mean  # never NaN
    uint64_t tag  # a random tie-break in the high half, the solution's position in the low half


cdef inline bint precedes(Rank a, Rank b) noexcept nogil:
    return (a.mean < b.mean) | ((a.mean == b.mean) & (a.tag < b.tag))


cdef inline int32_t position_of(Rank rank) noexcept nogil:
    return <int32_t> <uint32_t> rank.tag
