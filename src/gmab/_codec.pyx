"""Lays out the bits of a solution's code."""

cimport cython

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
