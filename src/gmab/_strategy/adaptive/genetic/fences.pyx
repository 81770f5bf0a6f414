"""Learns where replications are in vain, and steers offspring away from there."""

cimport cython
from libc.math cimport INFINITY, exp, log, sqrt
from libc.stdint cimport int32_t, int64_t

from gmab._memory.memory cimport Memory
from gmab._space.region cimport Region
from gmab._strategy.adaptive.genetic.breeder cimport offset
from gmab._strategy.adaptive.genetic.quadratic cimport Quadratic
from gmab._strategy.adaptive.genetic.survey cimport Divide, RateSurvey, Survey
from gmab._strategy.search cimport Plan

import numpy as np

cdef enum:
    MOST_CURVED = 32  # variables
    LABELS_TRIED = 8
    NEWTON_STEPS = 8
    HALVINGS = 12

cdef double ODDS = 20  # against a fence that chance has put up
cdef double PRICE_OF_TERM = 0.6  # in evidence
cdef double SPACING = 0.04  # of the replications so far, between surveys
cdef double LONGEST_SPACING = 4000


@cython.final
cdef class Fences:
    def __cinit__(self, Memory memory not None, Region region not None, bint by_rate):
        self.memory, self.region, self.by_rate = memory, region, by_rate

    cdef int wake(self) except -1 nogil:
        """Call once a replication has been in vain. Until then the fences cost nothing."""
        if self.survey is None:
            with gil:
                if self.region.dim <= MOST_CURVED:
                    self.centre = np.zeros(self.region.dim, np.int64)
                    self.rates, self.z = np.zeros((2, self.region.dim))
                    self.quadratic = Quadratic(self.region.dim, False)
                self.x = np.zeros(self.region.dim, np.int64)
                self.survey = RateSurvey(self.memory) if self.by_rate else Survey(self.memory)
        return 0

    cdef void update(self, const Plan* plan, double needed) noexcept nogil:
        """Call before each iteration. A fence needs more than this merit."""
        if self.survey is not None and plan.spent >= self.next_survey:
            self.next_survey = plan.spent + <int64_t> min(SPACING * plan.spent, LONGEST_SPACING) + 1
            put_up(self, needed)

    cdef void steer(self, int64_t* x, const int64_t* parent) noexcept nogil:
        """Move an offspring towards its parent, until it is within the fences."""
        cdef Py_ssize_t i, j, first, end
        cdef Fence* fence
        for i in range(self.size):
            fence = &self.fences[i]
            first = max(fence.variable, 0)
            end = self.region.dim if fence.variable < 0 else first + 1
            for _ in range(HALVINGS):
                if not height_of(self, fence, x) > fence.limit:
                    break
                for j in range(first, end):
                    if not self.region.unordered[j]:
                        x[j] = parent[j] + (x[j] // 2 - parent[j] // 2) * (
                            abs(offset(x[j], parent[j])) > 1
                        )
                    elif j == fence.variable:
                        x[j] = parent[j]

    cdef bint encloses(self, int32_t position) noexcept nogil:
        """Whether a solution lies behind a fence."""
        cdef Py_ssize_t i
        self.memory.unpack(position, &self.x[0])
        for i in range(self.size):
            if height_of(self, &self.fences[i], &self.x[0]) > self.fences[i].limit:
                return True
        return False

    def state(self):
        if self.survey is None:
            return None
        state = {"fences": [self.fences[i] for i in range(self.size)], "next": self.next_survey}
        state["least_merit"] = self.least_merit
        if self.quadratic is not None:
            curve = [self.centre, self.rates, self.quadratic.coefficients]
            state["curve"] = [np.nan_to_num(part).tolist() for part in curve]
        return state

    def restore(self, state):
        if state is None:
            return
        self.wake()
        if len(state["fences"]) > MOST_FENCES or not all(
            -(self.quadratic is not None) <= fence["variable"] < self.region.dim
            for fence in state["fences"]
        ):
            raise ValueError("the saved fences are damaged")
        for i, fence in enumerate(state["fences"]):
            self.fences[i] = fence
        self.size, self.next_survey = len(state["fences"]), state["next"]
        self.least_merit = state.get("least_merit", 0)
        if self.quadratic is not None:
            curve = [self.centre, self.rates, self.quadratic.coefficients]
            for part, saved in zip(curve, state["curve"], strict=True):
                np.asarray(part)[:] = saved


cdef void put_up(Fences self, double needed) noexcept nogil:
    """One by one, each time the fence with most evidence among what is still unexplained."""
    cdef bint may_curve = self.quadratic is not None
    cdef Fence* fence
    cdef double merit
    self.survey.take()
    self.size = 0
    while 0 < self.survey.n_vain < self.survey.size and self.size < MOST_FENCES:
        fence = &self.fences[self.size]
        merit = try_each_variable(self, fence)
        if may_curve and (self.size == 0 or merit <= needed) and fit_curve(self):
            merit = consider(self, Fence(-1, 0, 0, 0), fence, merit)
        if merit <= needed:
            return
        self.least_merit = min(self.least_merit, merit) if self.size else merit
        may_curve = may_curve and fence.variable >= 0
        measure(self, fence)
        self.survey.drop_above(fence.limit)
        self.size += 1


cdef double try_each_variable(Fences self, Fence* best) noexcept nogil:
    """Returns the merit of the best fence, or 0 if none is worth having."""
    cdef double merit = 0
    cdef Py_ssize_t j, i
    for j in range(self.region.dim):
        if self.region.unordered[j]:
            for i in range(min(self.survey.n_vain, <Py_ssize_t> LABELS_TRIED)):
                merit = consider(self, Fence(j, 0, self.survey.x[i, j], 0), best, merit)
        else:
            merit = consider(self, Fence(j, 1, self.survey.x[0, j], 0), best, merit)
            merit = consider(self, Fence(j, -1, self.survey.x[0, j], 0), best, merit)
    return merit


cdef double consider(Fences self, Fence fence, Fence* best, double merit) noexcept nogil:
    """Make it the best if it has more evidence, beyond its price, than `merit`; returns the new."""
    measure(self, &fence)
    cdef Divide divide = self.survey.divide()
    cdef double ways = 2.0 * self.region.dim
    divide.evidence -= log(ODDS * ways) + (PRICE_OF_TERM * ways if fence.variable < 0 else 0)
    if not (divide.evidence > merit + 1e-9 and abs(divide.limit) < INFINITY):
        return merit
    fence.limit = divide.limit
    best[0] = fence
    return divide.evidence


cdef void measure(Fences self, const Fence* fence) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(self.survey.size):
        self.survey.heights[i] = height_of(self, fence, &self.survey.x[i, 0])


cdef inline double height_of(Fences self, const Fence* fence, const int64_t* x) noexcept nogil:
    if fence.variable < 0:
        return log_odds(self, x)
    if fence.side == 0:
        return x[fence.variable] == fence.value
    return fence.side * offset(x[fence.variable], fence.value)


cdef double log_odds(Fences self, const int64_t* x) noexcept nogil:
    """Of being in vain, by the quadratic. Leaves the solution's coordinates in `z`."""
    cdef const double* coefficients = &self.quadratic.coefficients[0]
    cdef Py_ssize_t dim = self.region.dim, j
    cdef double total = coefficients[0], z
    for j in range(dim):
        z = self.z[j] = self.rates[j] * offset(x[j], self.centre[j])
        total += z * (coefficients[1 + j] + z * coefficients[1 + dim + j])
    return total


cdef bint fit_curve(Fences self) noexcept nogil:
    """Logistic regression, by Newton's method. False if its first step explains next to nothing."""
    cdef Py_ssize_t n = self.survey.size, n_vain = self.survey.n_vain, terms = 2 * self.region.dim
    cdef Py_ssize_t step, i
    cdef const double* counts = &self.survey.weights[0]
    cdef double share = self.survey.total(0, n_vain) / self.survey.total(0, n)
    cdef double odds, chance, weight, explained
    standardize(self)
    self.quadratic.coefficients[:] = 0
    self.quadratic.coefficients[0] = log(share / (1 - share))
    for step in range(NEWTON_STEPS):
        explained = 0
        self.quadratic.reset(False)
        for i in range(n):
            odds = log_odds(self, &self.survey.x[i, 0])
            explained += counts[i] * odds * ((i < n_vain) - share)
            chance = 1 / (1 + exp(-min(max(odds, -30), 30)))
            weight = max(chance * (1 - chance), 1e-3)
            odds += ((i < n_vain) - chance) / weight
            self.quadratic.add(&self.z[0], odds, counts[i] * weight)
        if step == 1 and not explained > terms + 2 * sqrt(2.0 * terms):  # chi-squared, if by chance
            return False
        self.quadratic.fit(False)
    return True


cdef void standardize(Fences self) noexcept nogil:
    """Measure from the newest solution that worked, in the survey's typical distances from it."""
    cdef Py_ssize_t i, j
    cdef double total
    for j in range(self.region.dim):
        self.centre[j], total = self.survey.x[self.survey.n_vain, j], 1
        for i in range(self.survey.size):
            total += abs(offset(self.survey.x[i, j], self.centre[j]))
        self.rates[j] = 0 if self.region.unordered[j] else self.survey.size / total
