"""The excess over each requirement, as a function of the objective."""

cimport cython
from libc.math cimport isfinite
from libc.stdint cimport int32_t

from gmab._base.order cimport select
from gmab._memory.memory cimport Memory
from gmab._memory.record cimport Record, is_ranked

import numpy as np

cdef double MOST_WEIGHT = 10  # where the solutions differ by noise alone
cdef double FARTHEST = 1000  # standard deviations of the noise; keeps the squares finite


@cython.final
cdef class Trend:
    def __cinit__(self, Memory memory not None):
        self.memory = memory
        self.knots = np.zeros(KNOTS)
        self.means, self.weights = np.zeros((2, memory.outputs.n_requirements, KNOTS))

    cdef void fit(self, const double* noise) noexcept nogil:
        """`noise` has the standard deviation of a replication for each requirement."""
        cdef int32_t window[WINDOW]
        cdef double values[WINDOW]
        cdef Py_ssize_t position = self.memory.lookup.size, n = 0, j, knot
        while position and n < WINDOW:
            position -= 1
            window[n], values[n] = <int32_t> position, self.memory.records[position].mean
            n += is_ranked(&self.memory.records[position])
        for knot in range(KNOTS if n else 0):
            self.knots[knot] = select(values, n, (2 * knot + 1) * n // (2 * KNOTS))
        for j in range(self.means.shape[0]):
            fit_one(self, j, window, n if noise[j] else 0, noise[j])

    cdef double expected(self, double value, const Record* excess, Py_ssize_t j) noexcept nogil:
        """The excess of a solution with this objective and this record of its own."""
        cdef double share
        cdef Py_ssize_t knot = locate(self, value, &share)
        cdef double lower = (1 - share) * self.weights[j, knot]
        cdef double upper = share * self.weights[j, knot + 1]
        cdef double total = excess.count + lower + upper
        return (
            excess.count / total * excess.mean
            + lower / total * self.means[j, knot]
            + upper / total * self.means[j, knot + 1]
        )

    def state(self):
        return np.vstack([self.knots, self.means, self.weights]).tolist()

    def restore(self, state):
        rows, n = np.array(state, np.float64), self.means.shape[0]
        if rows.shape != (1 + 2 * n, KNOTS) or not np.isfinite(rows).all() or rows[-n:].min() < 0:
            raise ValueError("the saved trend is damaged")
        self.knots, self.means, self.weights = rows[0], rows[1:1 + n], rows[1 + n:]


cdef inline Py_ssize_t locate(Trend trend, double value, double* share) noexcept nogil:
    """The knot below `value`; writes how far towards the next one it lies, from 0 to 1."""
    cdef Py_ssize_t knot = 0
    while knot < KNOTS - 2 and value > trend.knots[knot + 1]:
        knot += 1
    cdef double low = trend.knots[knot] / 2, high = trend.knots[knot + 1] / 2
    value /= 2
    share[0] = 0 if value <= low else 1 if value >= high else (value - low) / (high - low)
    return knot


cdef void fit_one(
    Trend trend, Py_ssize_t j, const int32_t* window, Py_ssize_t n, double noise
) noexcept nogil:
    cdef double counts[KNOTS]
    cdef double sums[KNOTS]
    cdef double squares[KNOTS]
    cdef Py_ssize_t i, knot, below
    cdef double share, z, variance
    cdef Record excess
    for knot in range(KNOTS):
        counts[knot] = sums[knot] = squares[knot] = 0
        trend.means[j, knot] = trend.weights[j, knot] = 0
    for i in range(n):
        excess = trend.memory.outputs.excess_of(window[i], j)
        if excess.count and isfinite(excess.mean):
            z = min(max(excess.mean / noise, -FARTHEST), FARTHEST)
            below = locate(trend, trend.memory.records[window[i]].mean, &share)
            for knot in range(below, below + 2):
                share = 1 - share
                counts[knot] += share
                sums[knot] += share * z
                squares[knot] += share * z * z
    for knot in range(KNOTS):
        if counts[knot] > 1:
            z = sums[knot] / counts[knot]
            variance = max(squares[knot] / counts[knot] - z * z, 1)
            trend.means[j, knot] = z * noise
            trend.weights[j, knot] = min(MOST_WEIGHT, counts[knot] - 1) / (variance * variance)
