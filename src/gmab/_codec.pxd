# A solution's code: each variable's offset from its lower bound, packed into 64-bit words.
# No variable straddles two words. A fixed variable takes no bits.

cimport cython
from libc.stdint cimport int64_t, uint64_t


cdef struct Field:
    uint64_t low
    uint64_t mask  # of the offset, before it is shifted
    uint64_t shift


@cython.final
cdef class Codec:
    cdef Py_ssize_t dim, words
    cdef Field[::1] fields
    cdef int64_t[::1] ends  # word w holds the variables from ends[w - 1] up to ends[w]

    cdef inline void pack(self, const int64_t* x, uint64_t* code) noexcept nogil:
        cdef const Field* fields = &self.fields[0]
        cdef Py_ssize_t word, variable, first = 0
        cdef uint64_t packed
        for word in range(self.words):
            packed = 0
            for variable in range(first, self.ends[word]):
                packed |= (<uint64_t> x[variable] - fields[variable].low) << fields[variable].shift
            code[word] = packed
            first = self.ends[word]

    cdef inline void unpack(self, const uint64_t* code, int64_t* x) noexcept nogil:
        cdef const Field* fields = &self.fields[0]
        cdef Py_ssize_t word, variable, first = 0
        cdef uint64_t packed
        for word in range(self.words):
            packed = code[word]
            for variable in range(first, self.ends[word]):
                x[variable] = <int64_t> (
                    fields[variable].low
                    + ((packed >> fields[variable].shift) & fields[variable].mask)
                )
            first = self.ends[word]
