"""Shuts the variables that are inactive in a solution, and gives a value to those that are not."""

cimport cython
from libc.stdint cimport int64_t

from gmab._base.generator cimport Rng, below, between
from gmab._space.region cimport Region

import numpy as np


@cython.final
cdef class Activity:
    def __cinit__(self, Region box not None, gates):
        rows, tests, wanted = [], [], []
        for places, parents in gates:
            rows.append((places.start, places.stop, len(tests), len(tests) + len(parents)))
            for parent, coordinates in parents.items():
                tests.append((parent, len(wanted), len(wanted) + len(coordinates)))
                wanted += coordinates
        self.box, self.size = box, len(rows)
        self.gates = np.array(rows, np.int64).reshape(-1, 4)
        self.tests = np.array(tests, np.int64).reshape(-1, 3)
        self.wanted = np.array(wanted, np.int64)

    cdef void settle(self, Rng* rng, int64_t* x, const int64_t* parent) noexcept nogil:
        """`parent` is the solution that `x` was bred from, or NULL."""
        cdef Py_ssize_t gate, j
        cdef bint is_active
        cdef int64_t inactive
        for gate in range(self.size):
            is_active = is_open(self, gate, x)
            for j in range(self.gates[gate, 0], self.gates[gate, 1]):
                inactive = self.box.low[j]
                if not is_active:
                    x[j] = inactive
                elif x[j] != inactive:
                    continue
                elif parent == NULL or parent[j] == inactive or self.box.unordered[j]:
                    x[j] = between(rng, inactive + 1, self.box.high[j])
                else:  # it has stepped past its bound, or comes from a solution without it
                    x[j] = inactive + 1 if below(rng, 2) else parent[j]


cdef bint is_open(Activity self, Py_ssize_t gate, const int64_t* x) noexcept nogil:
    cdef Py_ssize_t test, first, last, middle
    cdef int64_t value
    for test in range(self.gates[gate, 2], self.gates[gate, 3]):
        value, first, last = x[self.tests[test, 0]], self.tests[test, 1], self.tests[test, 2] - 1
        while first < last:
            middle = (first + last) // 2
            if self.wanted[middle] < value:
                first = middle + 1
            else:
                last = middle
        if self.wanted[first] != value:
            return False
    return True
