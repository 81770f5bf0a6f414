"""The solutions with the best evidence."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, isfinite, sqrt
from libc.stdint cimport int32_t

from gmab._memory.luck cimport Luck
from gmab._memory.memory cimport Memory
from gmab._memory.record cimport Record, std_of
from gmab._strategy.adaptive.genetic.risk cimport Risk
from gmab._strategy.adaptive.genetic.screen cimport Screen
from gmab._strategy.batch cimport Batch

import numpy as np

from gmab._memory.record import standard_deviations
from gmab._strategy.adaptive import tuning

cdef double LEADERS_CAUTION = tuning.LEADERS_CAUTION
cdef double NOISE_MEMORY = 100  # replications; the noise may differ from region to region
cdef double PRIOR_WEIGHT = 2  # of the common noise level against a solution's own spread


@cython.final
cdef class Shortlist:
    def __cinit__(self, Screen screen not None, Risk risk=None):
        self.memory, self.screen, self.risk = screen.memory, screen, risk

    cdef void measure_noise(self, Batch batch, Luck luck) noexcept nogil:
        """Update the noise level from the batch's repeated observations.

        Only ratios are squared, so the objective's units cannot cause an overflow.
        """
        cdef Py_ssize_t slot, n = 0
        cdef double deviation, largest = 0, total = 0
        for slot in range(batch.size):
            deviation = surprise(self.memory, batch, luck, slot)
            if deviation > largest:
                largest = deviation
        if 0 < largest < 1e-4 * self.noise:  # the level came from a penalty, or a region long left
            self.noise = self.noise_weight = 0
        if self.noise > 0 and self.noise_weight > 5:  # one outlier must not set the level
            largest = min(largest, 10 * self.noise)

        cdef double unit = max(largest, self.noise), weight = min(self.noise_weight, NOISE_MEMORY)
        for slot in range(batch.size):
            deviation = surprise(self.memory, batch, luck, slot)
            n += deviation >= 0
            if deviation > 0:
                deviation = min(deviation, largest) / unit
                total += deviation * deviation
        self.noise_weight = weight + n
        if unit > 0 and n:
            total += weight * (self.noise / unit) * (self.noise / unit)
            self.noise = unit * sqrt(total / self.noise_weight)

    cdef int recall_noise(self, positions) except -1:
        """Set the noise level from the better half of these solutions that were repeated."""
        records = self.memory.statistics(positions)
        records = np.sort(records[np.isfinite(standard_deviations(records))], order="mean")
        records = records[:(len(records) + 1) // 2]
        if len(records):
            weights = np.minimum(records["count"] - 1, NOISE_MEMORY)
            parts = standard_deviations(records) * np.sqrt(weights / weights.sum())
            self.noise = min(np.hypot.reduce(np.sort(parts)), DBL_MAX)
            self.noise_weight = weights.sum()
        return 0

    cdef double standard_error(self, int32_t position) noexcept nogil:
        """Of a sample mean, from the solution's own spread shrunk towards the noise level."""
        cdef const Record* record = &self.memory.records[position]
        cdef double count = record.count
        if self.noise == 0 or count <= 1:
            return self.noise
        cdef double ratio = std_of(record) / self.noise, squares = (count - 1) * ratio * ratio
        if not isfinite(squares) or self.memory.discounts:  # its own spread has the luck in it
            squares = count - 1
        return self.noise * sqrt((squares + PRIOR_WEIGHT) / ((count - 1 + PRIOR_WEIGHT) * count))

    cdef void reorder(self) noexcept nogil:
        """Bring the order up to date, and drop what is not eligible."""
        cdef Py_ssize_t n = self.size, i
        self.size = 0
        for i in range(n):
            if self.screen.is_eligible(self.positions[i]):
                insert(self, self.positions[i], bound(self, self.positions[i]))

    cdef void offer(self, const int32_t* positions, Py_ssize_t n) noexcept nogil:
        """Enter those of these solutions that earn a place. The order must be up to date."""
        cdef Py_ssize_t i, place
        cdef const Record* record
        cdef double last, value
        for i in range(n):
            record = &self.memory.records[positions[i]]
            last = self.bounds[PLACES - 1] if is_full(self) else INFINITY
            if least_bound(self, record) > last or not self.screen.is_eligible(positions[i]):
                continue
            value = bound(self, positions[i])
            if value > last:
                continue
            for place in range(self.size):
                if self.positions[place] == positions[i]:
                    break
            else:
                insert(self, positions[i], value)

    cdef Shortlist copy(self):
        cdef Shortlist other = Shortlist(self.screen, self.risk)
        other.noise, other.noise_weight = self.noise, self.noise_weight
        other.size, other.positions, other.bounds = self.size, self.positions, self.bounds
        other.misses = self.misses
        return other

    def state(self):
        positions = [self.positions[place] for place in range(self.size)]
        return {
            "solutions": self.memory.solutions(positions).tolist(),
            "noise": self.noise,
            "noise_weight": self.noise_weight,
        }

    def restore(self, state):
        x = np.array(state["solutions"], np.int64).reshape(-1, self.memory.codec.dim)
        positions = self.memory.positions(x)
        positions = positions[positions >= 0]  # a run may end before an entrant is simulated
        if len(x) > PLACES or not (
            0 <= state["noise"] < INFINITY and 0 <= state["noise_weight"] < INFINITY
        ):
            raise ValueError("the saved shortlist is damaged")
        for place, position in enumerate(positions):
            self.positions[place] = position
        self.size = len(positions)
        self.noise, self.noise_weight = state["noise"], state["noise_weight"]


cdef inline double surprise(Memory memory, Batch batch, Luck luck, Py_ssize_t slot) noexcept nogil:
    """A value's distance from its solution's sample mean, unbiased; -1 if it tells nothing."""
    cdef const Record* record = &memory.records[batch.positions[slot]]
    if record.count < 2:
        return -1
    cdef double value = batch.values[slot] if luck is None else luck.fair[slot]
    cdef double distance = abs(value - record.mean) * sqrt(record.count / (record.count - 1.0))
    return distance if isfinite(distance) else -1


cdef inline double bound(Shortlist shortlist, int32_t position) noexcept nogil:
    cdef double margin = LEADERS_CAUTION * shortlist.standard_error(position)
    return min(shortlist.memory.records[position].mean + margin, DBL_MAX)


cdef inline double least_bound(Shortlist shortlist, const Record* record) noexcept nogil:
    """A little under the `bound` of a solution whose values were all equal, and much cheaper."""
    cdef double share = 0.99 * sqrt(PRIOR_WEIGHT) / (record.count + (PRIOR_WEIGHT - 1) / 2)
    return min(record.mean + LEADERS_CAUTION * (share * shortlist.noise), DBL_MAX)


cdef inline bint is_full(Shortlist shortlist) noexcept nogil:
    """Of solutions that only a better bound can displace."""
    return shortlist.size == PLACES and not shortlist.misses[PLACES - 1]


cdef inline void insert(Shortlist shortlist, int32_t position, double value) noexcept nogil:
    """Of equal bounds the one with more replications comes first, and then the older entry."""
    cdef const Record* records = &shortlist.memory.records[0]
    cdef Py_ssize_t place = shortlist.size
    cdef double miss = 0
    if shortlist.risk is not None and position != shortlist.screen.incumbent():
        miss = shortlist.risk.miss(position, 1)
    while place and (
        miss < shortlist.misses[place - 1] if miss != shortlist.misses[place - 1]
        else value < shortlist.bounds[place - 1]
        or value == shortlist.bounds[place - 1]
        and records[position].count > records[shortlist.positions[place - 1]].count
    ):
        place -= 1
        if place + 1 < PLACES:
            shortlist.positions[place + 1] = shortlist.positions[place]
            shortlist.bounds[place + 1] = shortlist.bounds[place]
            shortlist.misses[place + 1] = shortlist.misses[place]
    if place < PLACES:
        shortlist.positions[place] = position
        shortlist.bounds[place] = value
        shortlist.misses[place] = miss
        shortlist.size += shortlist.size < PLACES
