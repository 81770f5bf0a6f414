"""Packs solutions into codes, and back."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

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
        """Write the codes of `n` solutions, given as rows. Two rows share each read of a field."""
        cdef const Field* fields = &self.fields[0]
        cdef Py_ssize_t dim = self.dim, words = self.words, row, other, word, i
        cdef const int64_t* x_one
        cdef const int64_t* x_other
        cdef uint64_t one, another
        for row in range(0, n, 2):
            other = min(row + 1, n - 1)
            x_one, x_other = x + row * dim, x + other * dim
            i = 0
            for word in range(words):
                one = another = 0
                while i < self.ends[word]:
                    one |= (<uint64_t> x_one[i] - fields[i].low) << fields[i].shift
                    another |= (<uint64_t> x_other[i] - fields[i].low) << fields[i].shift
                    i += 1
                codes[row * words + word], codes[other * words + word] = one, another

    cdef void unpack(
        self, const uint64_t* codes, const int32_t* positions, Py_ssize_t n, int64_t* x
    ) noexcept nogil:
        """Write as rows the solutions of the `n` codes at these positions."""
        cdef const Field* fields = &self.fields[0]
        cdef Py_ssize_t dim = self.dim, words = self.words, row, other, word, end, i
        cdef int64_t* x_one
        cdef int64_t* x_other
        cdef uint64_t one, another
        cdef Field field
        for row in range(0, n, 2):
            other = min(row + 1, n - 1)
            x_one, x_other = x + row * dim, x + other * dim
            i = 0
            for word in range(words):
                one = codes[positions[row] * words + word]
                another = codes[positions[other] * words + word]
                end = self.ends[word]
                while i < end:
                    field = fields[i]
                    x_one[i] = <int64_t> (field.low + ((one >> field.shift) & field.mask))
                    x_other[i] = <int64_t> (field.low + ((another >> field.shift) & field.mask))
                    i += 1
