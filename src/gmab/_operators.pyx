"""The paper's genetic operators."""

cimport cython
from libc.math cimport copysign
from libc.stdint cimport int32_t, int64_t, uint64_t

from gmab._platform cimport lowest_bit
from gmab._random cimport Rng, as_fraction, below, between, coin_flips, normal, seed_rng, uniform
from gmab._region cimport Region

import numpy as np

# With the paper's sigma alone, a 0/1 variable would flip less than once in a million mutations.
cdef double MIN_SIGMA = 0.5


@cython.final
cdef class Operators:
    def __cinit__(
        self,
        Region region not None,
        double crossover_rate,
        double mutation_rate,
        double mutation_span,
    ):
        cdef Py_ssize_t variable
        self.region = region
        self.crossover_rate = crossover_rate
        self.mutation_rate = as_fraction(mutation_rate)
        self.sigma = np.empty(region.dim)
        self.movable = np.zeros((region.dim + 63) // 64, np.uint64)
        for variable in range(region.dim):
            self.sigma[variable] = max(mutation_span * region.span(variable), MIN_SIGMA)
            if region.span(variable):
                self.movable[variable // 64] |= <uint64_t> 1 << (variable % 64)

    cdef void cross(
        self, Rng* rng, const int64_t* parents, Py_ssize_t n, int64_t* offspring, int32_t* origins
    ) noexcept nogil:
        """Pair `n` parents at random and write `n` offspring.

        Offspring i starts as parent `origins[i]` does. An odd one out borrows a mate.
        """
        cdef Py_ssize_t dim = self.region.dim, i, j, cut
        for i in range(n):
            j = below(rng, i + 1)
            origins[i] = origins[j]
            origins[j] = <int32_t> i
        for i in range(0, n, 2):
            cut = dim
            if dim > 1 and uniform(rng) < self.crossover_rate:
                cut = 1 + below(rng, dim - 1)
            if i + 1 < n:
                j = i + 1
                splice(
                    parents + origins[j] * dim, parents + origins[i] * dim, cut, dim,
                    offspring + j * dim,
                )
            else:
                j = below(rng, max(i, 1))
            splice(
                parents + origins[i] * dim, parents + origins[j] * dim, cut, dim,
                offspring + i * dim,
            )

    cdef void mutate(self, Rng* rng, int64_t* offspring, Py_ssize_t n) noexcept nogil:
        """Mutate each variable of `n` offspring with the mutation rate: the paper's equation 3."""
        cdef Rng local = rng[0]  # stays in registers, where a store to `x` cannot alias it
        cdef Py_ssize_t i, word, variable
        cdef uint64_t chosen
        cdef int64_t* x
        for i in range(n):
            x = offspring + i * self.region.dim
            for word in range(self.movable.shape[0]):
                chosen = coin_flips(&local, self.movable[word], self.mutation_rate)
                while chosen:
                    variable = 64 * word + lowest_bit(chosen)
                    chosen &= chosen - 1
                    x[variable] = mutated(self, &local, variable, x[variable])
        rng[0] = local

    def _breed(self, const int64_t[:, ::1] parents, uint64_t seed, Py_ssize_t repeats=1):
        """The last of `repeats` sets of offspring, for tests and benchmarks."""
        cdef Rng rng
        offspring = np.array(parents)
        cdef int64_t[:, ::1] rows = offspring
        cdef int32_t[::1] origins = np.zeros(len(offspring), np.int32)
        seed_rng(&rng, seed)
        for _ in range(repeats):
            self.cross(&rng, &parents[0, 0], rows.shape[0], &rows[0, 0], &origins[0])
            self.mutate(&rng, &rows[0, 0], rows.shape[0])
        return offspring


cdef inline void splice(
    const int64_t* head, const int64_t* tail, Py_ssize_t cut, Py_ssize_t dim, int64_t* child
) noexcept nogil:
    cdef Py_ssize_t variable
    for variable in range(dim):
        child[variable] = (head if variable < cut else tail)[variable]


cdef inline int64_t mutated(
    Operators operators, Rng* rng, Py_ssize_t variable, int64_t value
) noexcept nogil:
    cdef int64_t low = operators.region.low[variable], other
    cdef uint64_t span = operators.region.span(variable), offset
    cdef double step
    if operators.region.unordered[variable]:
        other = between(rng, low, operators.region.high[variable] - 1)
        return other + (other >= value)
    # Out of bounds means a new draw. The step is added as an integer, so that values past 2**53
    # stay exact; it is unsigned, so that one comparison checks both bounds.
    while True:
        step = normal(rng) * operators.sigma[variable]
        if abs(step) < 9223372036854775808.0:
            offset = <uint64_t> value - <uint64_t> low
            offset += <uint64_t> <int64_t> (step + copysign(0.5, step))
            if offset <= span:
                return <int64_t> (<uint64_t> low + offset)
