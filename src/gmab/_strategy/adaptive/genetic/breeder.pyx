"""The adaptive strategy's genetic operators."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from gmab._base.generator cimport Rng, below, between, bits, uniform
from gmab._space.region cimport Region

import numpy as np

from gmab._strategy.adaptive import tuning

cdef double DIFFERENCES = tuning.DIFFERENCES
cdef double STEPS = tuning.STEPS
cdef double DAMPING = tuning.DAMPING
cdef double STEP_AFTER_MIX = tuning.STEP_AFTER_MIX
cdef double FURTHER_STEP = tuning.FURTHER_STEP
cdef double REDRAW = tuning.REDRAW


@cython.final
cdef class Breeder:
    def __cinit__(self, Region region not None, without):
        spans = [region.span(variable) for variable in range(region.dim)]
        self.region = region
        self.scales = np.array([span.bit_length() for span in spans], np.uint8)
        movable = np.flatnonzero(self.scales).astype(np.int32)
        self.movable = movable
        self.labels = movable[np.asarray(region.unordered)[movable] != 0]
        self.mixing = 0 if "mix" in without else 1
        self.differencing = 0 if "difference" in without else DIFFERENCES
        self.stepping = 0 if "step" in without else STEPS

    cdef void breed(
        self, Rng* rng, const int64_t* elites, Py_ssize_t n_elites, double in_doubt,
        int64_t* offspring, int32_t* origins, Py_ssize_t n,
    ) noexcept nogil:
        """Write `n` offspring of the elites, which are rows, best first.

        `in_doubt` is the share of them whose rank is uncertain.
        `origins[i]` is the elite towards which offspring i is to be repaired.
        """
        cdef Py_ssize_t dim = self.region.dim, i
        cdef int64_t* child
        cdef double operator, boldness = 1 - DAMPING * in_doubt
        for i in range(n):
            child = offspring + i * dim
            origins[i] = <int32_t> min(below(rng, n_elites), below(rng, n_elites))
            operator = uniform(rng) * (self.mixing + boldness * (self.differencing + self.stepping))
            if operator < self.mixing:
                mix(rng, elites, n_elites, dim, child)
                if uniform(rng) < boldness * STEP_AFTER_MIX:
                    self.step(rng, child)
            elif operator < self.mixing + boldness * self.differencing:
                add_differences(self, rng, elites, n_elites, elites + origins[i] * dim, child)
            else:
                memcpy(child, elites + origins[i] * dim, dim * sizeof(int64_t))
                self.step(rng, child)

    cdef void step(self, Rng* rng, int64_t* x) noexcept nogil:
        """Change one variable, or a few. Any solution can be the outcome."""
        cdef Py_ssize_t variable
        while self.movable.shape[0]:
            variable = self.movable[below(rng, self.movable.shape[0])]
            x[variable] = stepped(self, rng, variable, x[variable])
            if uniform(rng) >= FURTHER_STEP:
                return

    cdef void consensus(self, const int64_t* elites, Py_ssize_t n, int64_t* x) noexcept nogil:
        """The mean of `n` elites; for an unordered variable, the majority's value if it has one."""
        cdef Py_ssize_t dim = self.region.dim, i, j, lead
        cdef double total
        for j in range(dim):
            total, lead = 0, 0
            if self.region.unordered[j]:
                for i in range(n - 1, -1, -1):  # Boyer and Moore's vote; the best have the last say
                    if lead == 0:
                        x[j] = elites[i * dim + j]
                    lead += 1 if elites[i * dim + j] == x[j] else -1
            else:
                for i in range(n):
                    total += offset(elites[i * dim + j], elites[j])
                x[j] = moved(elites[j], total / n, self.region.low[j], self.region.high[j])


cdef inline void mix(
    Rng* rng, const int64_t* elites, uint64_t n_elites, Py_ssize_t dim, int64_t* child
) noexcept nogil:
    """Take each variable from the better of two random elites."""
    cdef Rng local = rng[0]  # stays in registers, where a store to `child` cannot alias it
    cdef Py_ssize_t variable
    cdef uint64_t word, first, second
    for variable in range(dim):
        word = bits(&local)
        first, second = word >> 32, word << 32 >> 32
        child[variable] = elites[(min(first, second) * n_elites >> 32) * dim + variable]
    rng[0] = local


cdef inline void add_differences(
    Breeder breeder, Rng* rng, const int64_t* elites, Py_ssize_t n_elites,
    const int64_t* parent, int64_t* child,
) noexcept nogil:
    """Move towards one of the best elites, and along the difference of two others.

    This is differential evolution's current-to-best move, which follows valleys at any angle.
    """
    cdef Py_ssize_t dim = breeder.region.dim, i, j
    cdef const int64_t* low = &breeder.region.low[0]
    cdef const int64_t* high = &breeder.region.high[0]
    cdef const int64_t* good = elites + below(rng, max(n_elites // 4, 1)) * dim
    cdef const int64_t* head = elites + below(rng, n_elites) * dim
    cdef const int64_t* tail = elites + below(rng, n_elites) * dim
    cdef double factor = 0.35 + 0.6 * uniform(rng)
    for j in range(dim):
        child[j] = moved(
            parent[j], factor * (offset(good[j], parent[j]) + offset(head[j], tail[j])),
            low[j], high[j],
        )
    for i in range(breeder.labels.shape[0]):
        j = breeder.labels[i]
        if uniform(rng) >= factor:
            child[j] = parent[j]
        else:
            child[j] = head[j] if head[j] != tail[j] and bits(rng) >> 63 else good[j]


cdef inline int64_t stepped(
    Breeder breeder, Rng* rng, Py_ssize_t variable, int64_t value
) noexcept nogil:
    """Another value: any, or one at a distance whose order of magnitude is uniform."""
    cdef int64_t low = breeder.region.low[variable], high = breeder.region.high[variable], other
    if breeder.region.unordered[variable] or uniform(rng) < REDRAW:
        other = between(rng, low, high - 1)
        return other + (other >= value)
    cdef uint64_t size = <uint64_t> 1 << below(rng, breeder.scales[variable])
    size += below(rng, size)
    if value == low or (value != high and bits(rng) >> 63):
        return <int64_t> (<uint64_t> value + min(size, <uint64_t> high - <uint64_t> value))
    return <int64_t> (<uint64_t> value - min(size, <uint64_t> value - <uint64_t> low))
