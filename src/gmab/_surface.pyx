"""Proposals from response surfaces."""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from gmab._breeder cimport moved, offset
from gmab._memory cimport Memory
from gmab._quadratic cimport Quadratic
from gmab._record cimport Record, is_ranked
from gmab._region cimport Region

import numpy as np

cdef enum:
    # A fit takes time in the square of its terms for each solution, hence these limits.
    MOST_VARIABLES = 200
    MOST_INTERACTING = 12
    MOST_WORK = 300_000_000  # solutions times terms squared; a tenth of a second
    MOST_WINDOW = 50_000
    WINDOW_PER_TERM = 20
    WINDOW_EXTRA = 500
    # Elites are replicated often, and would otherwise decide the fit alone.
    MOST_WEIGHT = 16

cdef double PLAIN_POINTS_PER_TERM = 1.6
cdef double INTERACTING_POINTS_PER_TERM = 4
cdef double REACH = 2  # how far a fit is trusted, in standard deviations of its points
cdef double PENALTY = 60  # a value this many spreads above the median is left out


@cython.final
cdef class Surfaces:
    def __cinit__(self, Memory memory not None, Region region not None):
        self.memory = memory
        self.region = region
        self.variables = np.flatnonzero(np.less(region.low, region.high)).astype(np.int32)
        cdef Py_ssize_t dim = self.variables.shape[0]
        if 0 < dim <= MOST_VARIABLES and not np.asarray(region.unordered)[self.variables].all():
            self.quadratic = Quadratic(dim, dim <= MOST_INTERACTING)
        self.window = np.empty(0, np.int32)
        self.scales, self.z, self.low, self.high = np.empty((4, dim))
        self.x = np.empty(region.dim, np.int64)

    cdef Py_ssize_t minima(
        self, const int64_t* centre, double noise, Py_ssize_t at_least, int64_t* found
    ) except -1 nogil:
        """Write up to SURFACES solutions as rows, within the bounds; returns how many.

        `at_least` asks for a window of that many solutions, should the usual one be smaller.
        """
        if self.quadratic is None:
            return 0
        cdef Py_ssize_t terms = self.quadratic.all_terms
        cdef Py_ssize_t n = max(WINDOW_PER_TERM * terms + WINDOW_EXTRA, at_least)
        n = fill_window(self, min(n, MOST_WORK // (terms * terms), <Py_ssize_t> MOST_WINDOW))
        if n < PLAIN_POINTS_PER_TERM * self.quadratic.plain_terms:
            return 0

        cdef const Record* records = &self.memory.records[0]
        cdef Py_ssize_t i, level, size = 0, count = 0
        for i in range(n):
            self.scratch[i] = records[self.window[i]].mean
        cdef double median = select(&self.scratch[0], n, n // 2)
        cdef double unit = max(median - select(&self.scratch[0], n // 2, n // 20), noise)
        if not 0 < unit < INFINITY:
            return 0
        for i in range(n):
            self.window[size] = self.window[i]
            size += (records[self.window[i]].mean - median) / unit < PENALTY
        n = size
        measure(self, centre, n)

        cdef double inner = -1, outer
        cdef double needed = INTERACTING_POINTS_PER_TERM * terms
        cdef bint products = n >= needed
        self.quadratic.reset(products)
        for level in range(SURFACES - 1, -1, -1):
            size = n >> level
            if size < PLAIN_POINTS_PER_TERM * self.quadratic.plain_terms:
                continue
            outer = select(&self.scratch[0], n, size - 1)
            for i in range(n):
                if inner < self.distances[i] <= outer:
                    self.quadratic.add(
                        &self.offsets[i, 0],
                        (records[self.window[i]].mean - median) / unit,
                        min(records[self.window[i]].count, <int64_t> MOST_WEIGHT),
                    )
            inner = outer
            self.quadratic.fit(size >= needed)
            write_minimum(self, centre, found + count * self.region.dim)
            count += 1
        return count


cdef Py_ssize_t fill_window(Surfaces surfaces, Py_ssize_t wanted) except -1 nogil:
    """Collect the newest solutions that have a sample mean; returns how many."""
    cdef Py_ssize_t position = surfaces.memory.lookup.size, n = 0
    wanted = min(wanted, position)
    if wanted > surfaces.window.shape[0]:
        with gil:
            surfaces.offsets = np.empty((wanted, surfaces.quadratic.dim))
            surfaces.distances, surfaces.scratch = np.empty((2, wanted))
            surfaces.window = np.empty(wanted, np.int32)
    while position and n < wanted:
        position -= 1
        if is_ranked(&surfaces.memory.records[position]):
            surfaces.window[n] = <int32_t> position
            n += 1
    return n


cdef void measure(Surfaces surfaces, const int64_t* centre, Py_ssize_t n) noexcept nogil:
    """Set the window's offsets, each variable in units of its own spread, and their lengths.

    An unordered variable is 1 where it differs from the centre.
    """
    cdef Py_ssize_t dim = surfaces.quadratic.dim, i, j, variable
    cdef double* scales = &surfaces.scales[0]
    cdef int64_t* x = &surfaces.x[0]
    cdef const int32_t* variables = &surfaces.variables[0]
    cdef const uint8_t* unordered = &surfaces.region.unordered[0]
    cdef double* row
    cdef double total, apart
    for j in range(dim):
        scales[j] = 0
    for i in range(n):
        surfaces.memory.unpack(surfaces.window[i], x)
        row = &surfaces.offsets[i, 0]
        for j in range(dim):
            variable = variables[j]
            if unordered[variable]:
                apart = x[variable] != centre[variable]
            else:
                apart = offset(x[variable], centre[variable])
            row[j] = apart
            scales[j] += apart * apart
    for j in range(dim):
        scales[j] = sqrt(n / max(scales[j], 1.0))
    for i in range(n):
        row = &surfaces.offsets[i, 0]
        total = 0
        for j in range(dim):
            row[j] *= scales[j]
            total += row[j] * row[j]
        surfaces.distances[i] = surfaces.scratch[i] = total


cdef void write_minimum(Surfaces surfaces, const int64_t* centre, int64_t* x) noexcept nogil:
    """The minimum of the latest fit, as far as it is trusted. Unordered variables stay put."""
    cdef Py_ssize_t j, variable
    cdef const int64_t* low = &surfaces.region.low[0]
    cdef const int64_t* high = &surfaces.region.high[0]
    cdef double reach, scale
    for j in range(surfaces.quadratic.dim):
        variable, scale = surfaces.variables[j], surfaces.scales[j]
        reach = max(REACH * surfaces.quadratic.spread(j), scale)
        if surfaces.region.unordered[variable]:
            reach = 0
        surfaces.low[j] = -min(reach, scale * abs(offset(low[variable], centre[variable])))
        surfaces.high[j] = min(reach, scale * abs(offset(high[variable], centre[variable])))
    surfaces.quadratic.descend(&surfaces.low[0], &surfaces.high[0], &surfaces.z[0])
    memcpy(x, centre, surfaces.region.dim * sizeof(int64_t))
    for j in range(surfaces.quadratic.dim):
        variable = surfaces.variables[j]
        x[variable] = moved(
            centre[variable], surfaces.z[j] / surfaces.scales[j], low[variable], high[variable]
        )


cdef double select(double* values, Py_ssize_t n, Py_ssize_t k) noexcept nogil:
    """The value of rank `k`, from 0; the smaller ones end up before it (Hoare's method)."""
    cdef Py_ssize_t first = 0, last = n - 1, i, j
    cdef double pivot
    while first < last:
        pivot, i, j = values[k], first, last
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < k:
            first = i
        if k < i:
            last = j
    return values[k]
