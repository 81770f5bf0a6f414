"""Packs solutions into codes, and back."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from gmab._platform cimport wide_void
from gmab._region cimport Region

import numpy as np

FIELD = np.dtype([("low", np.uint64), ("mask", np.uint64), ("shift", np.uint64)])


@cython.final
cdef class Codec:
    def __cinit__(self, Region region not None):
        cdef Py_ssize_t variable
        self.dim = region.dim
        self.fields = np.empty(self.dim, FIELD)
        ends = []
        used = 0
        for variable in range(self.dim):
            width = int(region.span(variable)).bit_length()
            if used + width > 64:
                ends.append(variable)
                used = 0
            self.fields[variable] = Field(
                <uint64_t> region.low[variable], (1 << int(width)) - 1, used if width else 0
            )
            used += width
        self.ends = np.array([*ends, self.dim], np.int64)
        self.words = self.ends.shape[0]

    cdef void pack(self, const int64_t* x, Py_ssize_t n, uint64_t* codes) noexcept nogil:
        """Write the codes of `n` solutions, given as rows."""
        pack_rows(self, x, n, codes)

    cdef void unpack(
        self, const uint64_t* codes, const int32_t* positions, Py_ssize_t n, int64_t* x
    ) noexcept nogil:
        """Write as rows the solutions of the `n` codes at these positions."""
        unpack_rows(self, codes, positions, n, x)


cdef wide_void pack_rows(
    Codec codec, const int64_t* x, Py_ssize_t n, uint64_t* codes
) noexcept nogil:
    cdef const Field* fields = &codec.fields[0]
    cdef Py_ssize_t dim = codec.dim, words = codec.words, first = 0, end, word, row, i
    cdef uint64_t packed
    for word in range(words):
        end = codec.ends[word]
        for row in range(n):
            packed = 0
            for i in range(first, end):
                packed |= (<uint64_t> x[row * dim + i] - fields[i].low) << fields[i].shift
            codes[row * words + word] = packed
        first = end


cdef wide_void unpack_rows(
    Codec codec, const uint64_t* codes, const int32_t* positions, Py_ssize_t n, int64_t* x
) noexcept nogil:
    cdef const Field* fields = &codec.fields[0]
    cdef Py_ssize_t dim = codec.dim, words = codec.words, first = 0, end, word, row, i
    cdef uint64_t packed
    for word in range(words):
        end = codec.ends[word]
        for row in range(n):
            packed = codes[positions[row] * words + word]
            for i in range(first, end):
                x[row * dim + i] = <int64_t> (
                    fields[i].low + ((packed >> fields[i].shift) & fields[i].mask)
                )
        first = end
