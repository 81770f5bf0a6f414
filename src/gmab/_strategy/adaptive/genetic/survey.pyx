"""Where replications have lately been in vain."""

cimport cython
from libc.math cimport INFINITY, ceil, log
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport qsort
from libc.string cimport memmove

from gmab._memory.memory cimport Memory
from gmab._memory.record cimport RULED_OUT, Record, is_ranked

import numpy as np


cdef enum:
    SURVEYED = 512  # solutions
    ROWS = 2048  # of a `RateSurvey`, which has up to two for each

cdef double MOST_WEIGHT = 20  # of one solution, which alone must not speak for a whole side
cdef double LEAST_EXCESS = 0.1  # of the rate of failures on one side over that on the other
cdef double PRICE_OF_CUT = 1.5  # in evidence, for the choice of the height


cdef struct Row:
    double height, failed, worked


cdef class Survey:
    def __cinit__(self, Memory memory not None):
        self.memory = memory
        self.x = np.empty((ROWS, memory.codec.dim), np.int64)
        self.heights, self.weights = np.ones((2, ROWS))

    cdef void take(self) noexcept nogil:
        cdef int32_t[SURVEYED] vain, worked
        cdef Py_ssize_t n_worked = 0
        cdef int32_t position = <int32_t> self.memory.lookup.size
        self.n_vain = 0
        while position and self.n_vain + n_worked < SURVEYED:
            position -= 1
            if is_ranked(&self.memory.records[position]):
                worked[n_worked] = position
                n_worked += 1
            elif self.memory.is_simulated(position):
                vain[self.n_vain] = position
                self.n_vain += 1
        self.size = self.n_vain + n_worked
        if not (self.n_vain and n_worked):
            self.size = self.n_vain = 0
            return
        self.memory.unpack_all(vain, self.n_vain, &self.x[0, 0])
        self.memory.unpack_all(worked, n_worked, &self.x[self.n_vain, 0])

    cdef Divide divide(self) noexcept nogil:
        """By the heights, which the caller has written."""
        cdef double highest = -INFINITY, lowest = INFINITY, evidence = 0
        cdef Py_ssize_t explained = 0, i
        for i in range(self.n_vain, self.size):
            highest = max(highest, self.heights[i])
        for i in range(self.n_vain):
            if self.heights[i] > highest:
                evidence += log((self.size - explained) / <double> (self.n_vain - explained))
                explained += 1
                lowest = min(lowest, self.heights[i])
        return Divide(evidence, highest / 2 + lowest / 2)

    cdef void drop_above(self, double limit) noexcept nogil:
        """Leave out the rows that a fence at this height has dealt with."""
        cdef Py_ssize_t kept = 0, n_vain = 0, i
        for i in range(self.size):
            if not self.heights[i] > limit:
                memmove(&self.x[kept, 0], &self.x[i, 0], self.x.shape[1] * sizeof(int64_t))
                self.weights[kept] = self.weights[i]
                kept += 1
                n_vain += i < self.n_vain
        self.size, self.n_vain = kept, n_vain

    cdef double total(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(first, end):
            total += self.weights[i]
        return total


@cython.final
cdef class RateSurvey(Survey):
    cdef void take(self) noexcept nogil:
        """Nothing, unless some solution has both failed and worked."""
        cdef int32_t[ROWS] window
        cdef int32_t position = <int32_t> self.memory.lookup.size
        cdef Py_ssize_t n = 0, i
        cdef bint is_mixed = False
        cdef const Record* record
        while position and 2 * n < ROWS:
            position -= 1
            window[n] = position
            record = &self.memory.records[position]
            if self.memory.is_simulated(position) and record.place != RULED_OUT:
                is_mixed |= self.memory.failures(position) > 0 and record.count > 0
                n += 1
        self.size = 0
        for i in range(n if is_mixed else 0):
            append(self, window[i], self.memory.failures(window[i]))
        self.n_vain = self.size
        for i in range(n if is_mixed else 0):
            append(self, window[i], self.memory.records[window[i]].count)

    cdef Divide divide(self) noexcept nogil:
        """By the likelihood ratio of two rates of failure against one."""
        cdef Row[ROWS] rows
        cdef Py_ssize_t i
        for i in range(self.size):
            if self.heights[i] != self.heights[i]:
                return Divide(0, 0)
            rows[i] = Row(self.heights[i], 0, self.weights[i])
            if i < self.n_vain:
                rows[i].failed, rows[i].worked = self.weights[i], 0
        qsort(rows, self.size, sizeof(Row), highest_first)
        cdef Row above = Row(0, 0, 0)
        cdef Row below = Row(0, self.total(0, self.n_vain), self.total(self.n_vain, self.size))
        cdef double pooled = log_likelihood(below), evidence
        cdef Divide best = Divide(0, 0)
        for i in range(self.size - 1):
            above.failed += rows[i].failed
            above.worked += rows[i].worked
            below.failed -= rows[i].failed
            below.worked -= rows[i].worked
            if rows[i].height > rows[i + 1].height and rate(above) >= rate(below) + LEAST_EXCESS:
                evidence = log_likelihood(above) + log_likelihood(below) - pooled - PRICE_OF_CUT
                if evidence > best.evidence:
                    best = Divide(evidence, rows[i].height / 2 + rows[i + 1].height / 2)
        return best


cdef void append(Survey survey, int32_t position, int64_t replications) noexcept nogil:
    """A weight is a multiple of 1/256, so that sums do not depend on their order."""
    cdef double tried = survey.memory.records[position].count + survey.memory.failures(position)
    if replications:
        survey.memory.unpack(position, &survey.x[survey.size, 0])
        survey.weights[survey.size] = ceil(256 * replications * min(MOST_WEIGHT / tried, 1)) / 256
        survey.size += 1


cdef int highest_first(const void* one, const void* other) noexcept nogil:
    cdef double first = (<const Row*> one).height, second = (<const Row*> other).height
    return (first < second) - (first > second)


cdef inline double rate(Row row) noexcept nogil:
    return row.failed / (row.failed + row.worked)


cdef inline double log_likelihood(Row row) noexcept nogil:
    if not (row.failed and row.worked):
        return 0
    return row.failed * log(rate(row)) + row.worked * log(1 - rate(row))
