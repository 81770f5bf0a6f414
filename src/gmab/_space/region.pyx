"""The feasible set of an unconstrained problem."""

from libc.stdint cimport int64_t

from gmab._base.generator cimport Rng, between

import numpy as np


cdef class Region:
    def __init__(self, low, high, unordered):
        self.low = np.array(low, np.int64)
        self.high = np.array(high, np.int64)
        self.unordered = np.array(unordered, np.uint8)
        self.dim = len(low)

    def rows_about(self, x):
        """The linear constraints on a step s from `x`, in floats: lower <= matrix · s <= upper."""
        return np.zeros((0, self.dim)), np.zeros(0), np.zeros(0)

    def branches(self, most):
        """The (low, high) of each box in which the same variables are active; none if too many."""
        return [(np.array(self.low), np.array(self.high))]

    cdef int sample(self, Rng* rng, int64_t* x) except -1 nogil:
        """Draw a solution at random."""
        cdef Py_ssize_t variable
        for variable in range(self.dim):
            x[variable] = between(rng, self.low[variable], self.high[variable])
        return 1

    cdef int admit(self, Rng* rng, int64_t* x, const int64_t* parent) except -1 nogil:
        """Repair `x`, an offspring within the bounds of a feasible `parent`, if it needs it."""
        return 1
