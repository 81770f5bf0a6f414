# The order of solutions: by sample mean, then by chance. No two solutions have the same rank.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy


cdef struct Rank:
    uint64_t level  # the sample mean, as an integer with the same order
    uint64_t tag  # a random tie-break in the high half, the solution's position in the low half


cdef inline uint64_t level_of(double mean) noexcept nogil:
    """Flips a float's bits so that they sort as it does. It must not be NaN."""
    cdef int64_t word
    mean += 0.0  # turns -0.0 into 0.0
    memcpy(&word, &mean, sizeof(word))
    return <uint64_t> word ^ (<uint64_t> (word >> 63) | 0x8000000000000000ULL)


cdef inline bint precedes(Rank a, Rank b) noexcept nogil:
    """One comparison with a carry, and no branch. Only a NaN's level could overflow."""
    return a.level < b.level + (a.tag < b.tag)


cdef inline int32_t position_of(Rank rank) noexcept nogil:
    return <int32_t> <uint32_t> rank.tag
