# A solution's code: each variable's offset from its lower bound, packed into 64-bit words.
# No variable straddles two words. A fixed variable takes no bits.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t


cdef struct Field:
    uint64_t low
    uint64_t mask  # of the offset, before it is shifted
    uint64_t shift


@cython.final
cdef class Codec:
    cdef Py_ssize_t dim, words
    cdef Field[::1] fields
    cdef int64_t[::1] ends  # word w holds the variables from ends[w - 1] up to ends[w]

    cdef void pack(self, const int64_t* x, Py_ssize_t n, uint64_t* codes) noexcept nogil
    cdef void unpack(
        self, const uint64_t* codes, const int32_t* positions, Py_ssize_t n, int64_t* x
    ) noexcept nogil
