"""Proposals from response surfaces."""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from gmab._base.order cimport select
from gmab._base.portability cimport wide_void
from gmab._memory.record cimport Record, is_ranked
from gmab._space.region cimport Region
from gmab._strategy.adaptive.genetic.breeder cimport moved, offset
from gmab._strategy.adaptive.genetic.elites cimport Elites
from gmab._strategy.adaptive.genetic.quadratic cimport Quadratic

import numpy as np

from gmab._strategy.adaptive import tuning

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
    UNPACKED = 16  # solutions at a time

cdef double PLAIN_POINTS_PER_TERM = tuning.PLAIN_POINTS_PER_TERM
cdef double INTERACTING_POINTS_PER_TERM = tuning.INTERACTING_POINTS_PER_TERM
cdef double SURFACE_REACH = tuning.SURFACE_REACH
cdef double PENALTY = 60  # a value this many spreads above the median is left out


@cython.final
cdef class Surfaces:
    def __cinit__(self, Elites elites not None, Region region not None):
        self.memory = elites.memory
        self.elites = elites
        self.region = region
        self.variables = np.flatnonzero(np.less(region.low, region.high)).astype(np.int32)
        cdef Py_ssize_t dim = self.variables.shape[0]
        if 0 < dim <= MOST_VARIABLES and not np.asarray(region.unordered)[self.variables].all():
            self.quadratic = Quadratic(dim, dim <= MOST_INTERACTING)
        self.window = np.empty(0, np.int32)
        self.scales, self.z, self.low, self.high = np.empty((4, dim))
        self.x = np.empty((UNPACKED, region.dim), np.int64)
        self.is_plain = all([
            0 < region.span(variable) < 2**51 and not region.unordered[variable]
            for variable in range(region.dim)
        ])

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
        cdef int32_t position
        cdef Py_ssize_t i, level, added, size = 0, count = 0
        for i in range(n):
            self.scratch[i] = self.elites.merit(self.window[i])
        cdef double median = select(&self.scratch[0], n, n // 2)
        cdef double unit = max(median - select(&self.scratch[0], n // 2, n // 20), noise)
        if not 0 < unit < INFINITY:
            return 0
        for i in range(n):
            self.window[size] = self.window[i]
            size += (self.elites.merit(self.window[i]) - median) / unit < PENALTY
        n = size
        measure(self, centre, n)

        cdef double radii[SURFACES]
        for level in range(SURFACES):  # each `select` leaves the nearer ones in front for the next
            size = n >> max(level - 1, 0)
            radii[level] = select(&self.scratch[0], size, max((n >> level) - 1, 0))

        cdef double inner = -1, outer
        cdef double needed = INTERACTING_POINTS_PER_TERM * terms
        cdef bint products = n >= needed
        self.quadratic.reset(products)
        for level in range(SURFACES - 1, -1, -1):
            size = n >> level
            if size < PLAIN_POINTS_PER_TERM * self.quadratic.plain_terms:
                continue
            outer = radii[level]
            added = 0
            for i in range(n):
                self.ring[added] = <int32_t> i
                added += (inner < self.distances[i]) & (self.distances[i] <= outer)
            for i in range(added):
                position = self.window[self.ring[i]]
                self.quadratic.add(
                    &self.offsets[self.ring[i], 0],
                    (self.elites.merit(position) - median) / unit,
                    min(records[position].count, <int64_t> MOST_WEIGHT),
                )
            inner = outer
            self.quadratic.fit(size >= needed)
            write_minimum(self, centre, found + count * self.region.dim)
            count += 1
        return count


cdef Py_ssize_t fill_window(Surfaces surfaces, Py_ssize_t wanted) except -1 nogil:
    """Collect the newest solutions that have a sample mean; returns how many."""
    cdef Py_ssize_t position = surfaces.memory.lookup.size, n = 0
    if wanted > surfaces.window.shape[0]:
        with gil:
            surfaces.offsets = np.empty((wanted, surfaces.quadratic.dim))
            surfaces.distances, surfaces.scratch = np.empty((2, wanted))
            surfaces.ring, surfaces.window = np.empty((2, wanted), np.int32)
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
    cdef int64_t* x = &surfaces.x[0, 0]
    cdef const int32_t* variables = &surfaces.variables[0]
    cdef const uint8_t* unordered = &surfaces.region.unordered[0]
    cdef double* row
    cdef Py_ssize_t first = 0, part
    while first < n:
        part = min(n - first, surfaces.x.shape[0])
        surfaces.memory.unpack_all(&surfaces.window[first], part, x)
        for i in range(part):
            row = &surfaces.offsets[first + i, 0]
            if surfaces.is_plain:
                write_offsets(x + i * dim, centre, dim, row)
                continue
            for j in range(dim):
                variable = variables[j]
                if unordered[variable]:
                    row[j] = surfaces.x[i, variable] != centre[variable]
                else:
                    row[j] = offset(surfaces.x[i, variable], centre[variable])
        first += part
    rescale(&surfaces.offsets[0, 0], n, dim, scales)
    for i in range(0, n, 4):  # four sums at a time, as each has to wait for its last term
        first = min(i, max(n - 4, 0))
        write_lengths(&surfaces.offsets[first, 0], dim, &surfaces.distances[first])
    memcpy(&surfaces.scratch[0], &surfaces.distances[0], n * sizeof(double))


cdef inline void write_lengths(const double* rows, Py_ssize_t dim, double* lengths) noexcept nogil:
    """The sums of squares of four rows. A window has room for that many."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t j
    for j in range(dim):
        a += rows[j] * rows[j]
        b += (rows + dim)[j] * (rows + dim)[j]
        c += (rows + 2 * dim)[j] * (rows + 2 * dim)[j]
        d += (rows + 3 * dim)[j] * (rows + 3 * dim)[j]
    lengths[0], lengths[1], lengths[2], lengths[3] = a, b, c, d


cdef wide_void write_offsets(
    const int64_t* x, const int64_t* centre, Py_ssize_t dim, double* row
) noexcept nogil:
    """`offset` for differences below 2**51, in a way that vectors can do.

    Added to the bits of 1.5 * 2**52, such a number lands in the last places of that float.
    """
    cdef uint64_t words[4]
    cdef double floats[4]
    cdef Py_ssize_t j = 0, k
    while j + 4 <= dim:
        for k in range(4):
            words[k] = <uint64_t> ((x + j)[k] - (centre + j)[k]) + 0x4338000000000000ULL
        memcpy(floats, words, sizeof(words))
        for k in range(4):
            (row + j)[k] = floats[k] - 6755399441055744.0
        j += 4
    for j in range(j, dim):
        row[j] = offset(x[j], centre[j])


cdef wide_void rescale(double* rows, Py_ssize_t n, Py_ssize_t dim, double* scales) noexcept nogil:
    """Give each column a mean square of 1, unless it is nearly all zero; write the factors."""
    cdef Py_ssize_t first = 0
    while first + 4 <= dim:
        rescale_columns(rows + first, n, dim, scales + first, 4)
        first += 4
    for first in range(first, dim):
        rescale_columns(rows + first, n, dim, scales + first, 1)


cdef inline void rescale_columns(
    double* rows, Py_ssize_t n, Py_ssize_t dim, double* scales, Py_ssize_t columns
) noexcept nogil:
    cdef double factors[4]
    cdef Py_ssize_t i, j
    for j in range(columns):
        factors[j] = 0
    for i in range(n):
        for j in range(columns):
            factors[j] += (rows + i * dim)[j] * (rows + i * dim)[j]
    for j in range(columns):
        scales[j] = factors[j] = sqrt(n / max(factors[j], 1.0))
    for i in range(n):
        for j in range(columns):
            (rows + i * dim)[j] *= factors[j]


cdef void write_minimum(Surfaces surfaces, const int64_t* centre, int64_t* x) noexcept nogil:
    """The minimum of the latest fit, as far as it is trusted. Unordered variables stay put."""
    cdef Py_ssize_t j, variable
    cdef const int64_t* low = &surfaces.region.low[0]
    cdef const int64_t* high = &surfaces.region.high[0]
    cdef double reach, scale
    for j in range(surfaces.quadratic.dim):
        variable, scale = surfaces.variables[j], surfaces.scales[j]
        reach = max(SURFACE_REACH * surfaces.quadratic.spread(j), scale)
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
