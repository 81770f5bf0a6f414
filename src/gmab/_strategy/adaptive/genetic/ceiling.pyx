"""Keeps the search from spending on what costs more than a baseline that will do."""

cimport cython
from libc.math cimport INFINITY, copysign, floor, hypot, isfinite, log, sqrt
from libc.stdint cimport int32_t, int64_t

from gmab._memory.memory cimport Memory
from gmab._memory.record cimport Record, is_ranked, std_of
from gmab._space.region cimport Region
from gmab._strategy.adaptive.genetic.breeder cimport moved, offset
from gmab._strategy.adaptive.genetic.quadratic cimport Quadratic
from gmab._strategy.batch cimport Batch

import numpy as np

cdef enum:
    MOST_PRICED_VARIABLES = 500
    PRICED = 128  # solutions, besides two for each variable
    SPARE = 6  # solutions beyond those that any price list would fit

# In standard errors beyond the limit; the first two grow with the number of requirements.
cdef double HOLDS = 1
cdef double REFUTED = 3
cdef double PROVEN = -3.5
cdef double FIRST_TESTS = 5  # replications, before which it neither holds nor is settled
cdef double TEST_SHARE = 0.12  # of the run,
cdef double TEST_ROOTS = 3  # up to so many times its square root
cdef double ROUNDING = 1e-9


@cython.final
cdef class Ceiling:
    def __cinit__(self, Memory memory not None, Region region not None, baseline):
        self.memory, self.region, self.baseline = memory, region, baseline
        self.position, self.holder, self.price_error = -1, -1, INFINITY
        self.prices, self.z = np.zeros((2, region.dim))
        self.x = np.zeros(region.dim, np.int64)
        if region.dim <= MOST_PRICED_VARIABLES:
            self.regression = Quadratic(region.dim, False)

    cdef int update(self) except -1 nogil:
        """Judge the baseline by the memory."""
        cdef int32_t position
        self.memory.locate(&self.baseline[0], 1, &position, False)
        self.position, self.holder, self.is_settled = position, -1, False
        if position < 0:
            return 0
        cdef const Record* record = &self.memory.records[position]
        self.tested = max(self.tested, record.count + self.memory.failures(position))
        if not is_ranked(record) or record.count < FIRST_TESTS:
            self.is_settled = self.tested > 3 * FIRST_TESTS and not is_ranked(record)
            return 0
        cdef double worst = worst_excess(self.memory, position)
        cdef double multiplicity = log(self.memory.outputs.n_requirements) / 2
        self.is_settled = record.count >= 2 * FIRST_TESTS and not (
            PROVEN <= worst <= REFUTED + multiplicity
        )
        self.noise = std_of(record)
        self.level = record.mean + 2 * self.noise / sqrt(record.count) + ROUNDING * abs(record.mean)
        if worst <= HOLDS + multiplicity and isfinite(self.level):
            self.holder = position
            fit_prices(self)
        return 0

    cdef int64_t queue_tests(self, Batch batch, int64_t spent, double run) except -1 nogil:
        """Queue those that are due in a `run` of that length; returns what `tested` is then."""
        cdef double due = min(TEST_SHARE * run, TEST_ROOTS * sqrt(run), FIRST_TESTS + spent / 2.0)
        cdef int64_t times = <int64_t> due - self.tested
        cdef int32_t position
        if self.is_settled or times < 1:
            return self.tested
        self.memory.locate(&self.baseline[0], 1, &position, True)
        batch.add(position, NULL)  # in the first iteration it is there already
        if not batch.size or batch.positions[batch.size - 1] != position:
            return self.tested
        batch.repeat(times - 1)
        return self.tested + times

    cdef void trim(self, int64_t* x) noexcept nogil:
        """Scale back what an offspring adds to the baseline, to what it saves elsewhere."""
        if self.holder < 0 or self.price_error == INFINITY:
            return
        cdef double added = 0, allowed = 2 * self.price_error, credit = 0, cost, steps
        cdef Py_ssize_t j
        allowed += self.level - self.memory.records[self.holder].mean
        for j in range(self.region.dim):
            cost = self.prices[j] * offset(x[j], self.baseline[j])
            added += max(cost, 0)
            allowed -= min(cost, 0)
        for j in range(self.region.dim if added > max(allowed, 0) else 0):
            cost = self.prices[j] * offset(x[j], self.baseline[j])
            if cost > 0:  # what rounding leaves of one variable's share goes to the next
                credit += cost * max(allowed, 0) / added
                steps = floor(min(credit, cost) / abs(self.prices[j]) + ROUNDING)
                credit -= steps * abs(self.prices[j])
                x[j] = moved(
                    self.baseline[j], copysign(steps, self.prices[j]),
                    self.region.low[j], self.region.high[j],
                )

    def state(self):
        is_priced = self.price_error < INFINITY
        return {
            "baseline": list(self.baseline),
            "cost": [self.level, self.noise] if self.holder >= 0 else None,
            "is_settled": self.is_settled,
            "tested": self.tested,
            "priced": self.priced,
            "prices": [self.price_error] + list(self.prices) if is_priced else None,
        }

    def restore(self, state):
        """A state of another baseline, or None, leaves it to the memory."""
        if state is None or state["baseline"] != list(self.baseline):
            self.update()
            return
        numbers = [*(state["cost"] or ()), *(state["prices"] or ())]
        if not np.isfinite(numbers).all() or not 0 <= state["tested"] < 2**53:
            raise ValueError("the saved ceiling is damaged")
        self.is_settled, self.tested = state["is_settled"], state["tested"]
        self.priced = min(max(state["priced"], 0), 2**31)
        if state["cost"] is not None:
            self.level, self.noise = state["cost"]
            self.holder = self.memory.positions(np.array([self.baseline]))[0]
        if state["prices"] is not None:
            self.price_error, *prices = state["prices"]
            np.asarray(self.prices)[:] = prices


cdef double worst_excess(Memory memory, int32_t position) noexcept nogil:
    """The largest mean excess over a requirement, in its own standard errors."""
    cdef double worst = -INFINITY, error
    cdef Record excess
    cdef Py_ssize_t j
    for j in range(memory.outputs.n_requirements):
        excess = memory.outputs.excess_of(position, j)
        error = std_of(&excess) / sqrt(excess.count)
        if error > 0:
            worst = max(worst, excess.mean / error)
        elif not (error == 0 and excess.mean <= 0):
            return INFINITY
        else:  # equal values may have missed a rare event
            worst = max(worst, -log(excess.count))
    return worst


cdef void fit_prices(Ceiling self) noexcept nogil:
    """Once the first solutions have grown in number by a quarter."""
    cdef Py_ssize_t dim = self.region.dim, most = PRICED + 2 * dim, n = 0, j
    cdef int32_t end = 0, position
    if self.regression is None or self.priced >= most:
        return
    while end < self.memory.lookup.size and n < most:
        n += is_ranked(&self.memory.records[end])
        end += 1
    if n < max(dim + 1 + SPARE, min(self.priced + self.priced // 4, most)):
        return
    self.regression.reset(False)
    for position in range(end):
        if is_ranked(&self.memory.records[position]):
            self.regression.add(&self.z[0], centre(self, position), 1)
    self.regression.fit_plane()
    cdef const double* coefficients = &self.regression.coefficients[0]
    cdef double error = 0, residual
    for position in range(end):
        if is_ranked(&self.memory.records[position]):
            residual = centre(self, position) - coefficients[0]
            for j in range(dim):
                residual -= coefficients[1 + j] * self.z[j]
            error = hypot(error, residual)
    for j in range(dim):
        self.prices[j] = coefficients[1 + j]
    self.priced = n
    self.price_error = error / sqrt(n - dim - 1) if isfinite(error) else INFINITY


cdef double centre(Ceiling self, int32_t position) noexcept nogil:
    """Write a solution's distances from the baseline to `z`; returns how much more it costs."""
    cdef Py_ssize_t j
    self.memory.unpack(position, &self.x[0])
    for j in range(self.region.dim):
        self.z[j] = 0 if self.region.unordered[j] else offset(self.x[j], self.baseline[j])
    return self.memory.records[position].mean - self.memory.records[self.holder].mean
