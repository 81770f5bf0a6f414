"""The evidence that a solution meets the requirements."""

cimport cython
from libc.float cimport DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, erfc, hypot, isfinite, sqrt
from libc.stdint cimport int32_t

from gmab._memory.memory cimport Memory
from gmab._memory.record cimport Record, is_ranked, std_of

import numpy as np

from gmab._strategy.adaptive import tuning

cdef double SAMPLE_CAUTION = tuning.SAMPLE_CAUTION
cdef double SKEW = tuning.SKEW
cdef double POOLED_NOISE_WEIGHT = tuning.POOLED_NOISE_WEIGHT
cdef double PROMISING_LUCK = tuning.PROMISING_LUCK
cdef double OLD_WEIGHT = 5  # of the noise level so far, in replications
cdef double MOST_WEIGHT = 50  # of one solution in it
cdef double FAR_WEIGHT = 0.01  # for one that clearly misses: beyond a cliff, noise is far larger
cdef double EXACT = 20  # replications right on a limit, such as "errors <= 0", that meet it


@cython.final
cdef class Risk:
    def __cinit__(self, Memory memory not None):
        self.memory = memory
        self.n_requirements = memory.outputs.n_requirements
        self.noise = np.zeros(self.n_requirements)

    cdef void measure_noise(
        self, const int32_t* positions, Py_ssize_t n, int32_t left_out
    ) noexcept nogil:
        """Pool the spreads of these solutions. No value is squared, so any units will do."""
        cdef Py_ssize_t j, slot
        cdef double root, total, weight, own
        cdef int32_t position
        cdef Record record
        for j in range(self.n_requirements):
            total = OLD_WEIGHT if self.noise[j] else 0
            root = self.noise[j] * sqrt(total)
            for slot in range(n):
                position = positions[slot]
                if position == left_out or (slot and position == positions[slot - 1]):
                    continue
                record = self.excess(position, j)
                own = std_of(&record)
                if isfinite(own) and is_ranked(&self.memory.records[position]):
                    weight = min(record.count - 1, MOST_WEIGHT)
                    weight *= FAR_WEIGHT if record.mean > own else 1
                    root = hypot(root, own * sqrt(weight))
                    total += weight
            if total and isfinite(root / sqrt(total)):
                self.noise[j] = root / sqrt(total)

    cdef bint is_noisy(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n_requirements):
            if self.noise[j]:
                return True
        return False

    cdef double miss(self, int32_t position, double strictness) noexcept nogil:
        """0 if the solution is likely to meet them all, and else how far it is from that.

        `strictness` is a factor on the margin.
        """
        cdef Py_ssize_t j
        cdef double total = 0, beyond, unit
        cdef Record record
        for j in range(self.n_requirements):
            record = self.excess(position, j)
            beyond = record.mean + strictness * margin(self, &record, j, record.count)
            if beyond > 0 and not is_exact(&record, record.count):
                unit = max(abs(self.memory.outputs.limits[j].level), self.noise[j]) or 1
                total += max(beyond / unit, DBL_MIN)
        return min(total, DBL_MAX)

    cdef double chance(self, int32_t position, double more) noexcept nogil:
        """That `more` replications will show the solution likely to meet them all."""
        cdef Py_ssize_t j
        cdef double product = 1, count, room, error
        cdef Record record
        for j in range(self.n_requirements):
            record = self.excess(position, j)
            count = record.count
            if is_exact(&record, count + more):
                continue
            room = -record.mean - margin(self, &record, j, count + more)
            error = spread(self, &record, j) / sqrt(count)
            if 0 < error < INFINITY and isfinite(room):
                product *= normal_share((room / error - PROMISING_LUCK) * sqrt(1 + count / more))
            elif room < 0:
                return 0
        return product

    def state(self):
        return {"noise": list(self.noise)}

    def restore(self, state):
        noise = np.array(state["noise"], np.float64)
        if noise.shape != (self.n_requirements,) or not ((0 <= noise) & (noise < INFINITY)).all():
            raise ValueError("the saved noise of the outputs is damaged")
        self.noise = noise


cdef double normal_share(double z) noexcept nogil:
    """Of a standard normal distribution, below `z`."""
    return erfc(-z / sqrt(2)) / 2


cdef inline double spread(Risk risk, const Record* record, Py_ssize_t j) noexcept nogil:
    """A solution's own, if that is above the noise level; else it takes many to believe it."""
    cdef double own = std_of(record), noise = risk.noise[j], weight = record.count - 1
    if not own < noise:
        return own if own >= noise else noise
    cdef double ratio = own / noise
    cdef double squares = weight * ratio * ratio + POOLED_NOISE_WEIGHT
    return noise * sqrt(squares / (weight + POOLED_NOISE_WEIGHT))


cdef inline bint is_exact(const Record* record, double count) noexcept nogil:
    return record.mean == 0 and record.spread == 0 and count >= EXACT


cdef inline double margin(
    Risk risk, const Record* record, Py_ssize_t j, double count
) noexcept nogil:
    """By which a mean of `count` replications has to lie within the limit."""
    cdef double deviation = spread(risk, record, j)
    if -INFINITY < record.mean < 0:
        deviation = sqrt(deviation) * sqrt(deviation - SKEW * record.mean)
    return SAMPLE_CAUTION * deviation / sqrt(count)
