"""Rounds the solution of a linear program, by simulated annealing on its tables."""

from libc.math cimport INFINITY, log, pow
from libc.stdint cimport int64_t, uint64_t

from gmab._base.generator cimport Rng, below, seed_rng, uniform

import numpy as np

cdef double HOT = 0.25, COLD = 0.03  # in usual steps of the objective
cdef double FIRST_PENALTY = 1, LAST_PENALTY = 4.5  # for each usual step beyond a limit
cdef double TOLL = 0.4  # added to any excess, or a slight one would be cheaper than its remedy
cdef double EXCHANGES = 0.7  # the share of the moves in which a second variable makes up for one


def anneal(const double[:, :, ::1] tables, levels, start, uint64_t key, int64_t moves):
    """An index for each variable, with the least row 0 of those that keep the others at most 0.

    Row j is `levels[j]` plus the sum over variables i of `tables[i, index, j]`, in usual steps.
    """
    cdef Py_ssize_t d = tables.shape[0], m = tables.shape[1], k = tables.shape[2], i, other, j
    cdef int64_t[::1] at = np.array(start, np.int64).reshape(d).clip(0, m - 1), best = at.copy()
    cdef double[::1] totals = levels + np.asarray(tables)[np.arange(d), at].sum(axis=0)
    cdef double[::1] moved = np.empty(k)
    cdef double miss = excess(&totals[0], k), least = INFINITY, new_miss, penalty, heat
    cdef int64_t move, to, other_to
    cdef Rng rng
    seed_rng(&rng, key)
    with nogil:
        for move in range(moves):
            if totals[0] + 1000 * miss < least:
                least = totals[0] + 1000 * miss
                for i in range(d):
                    best[i] = at[i]
            i, other = below(&rng, d), below(&rng, d)
            to = at[i] + 2 * <int64_t> below(&rng, 2) - 1
            other_to = at[other] + (at[i] - to) * (other != i and uniform(&rng) < EXCHANGES)
            if not (0 <= to < m and 0 <= other_to < m):
                continue
            for j in range(k):
                moved[j] = totals[j] + (tables[i, to, j] - tables[i, at[i], j])
                moved[j] += tables[other, other_to, j] - tables[other, at[other], j]
            new_miss, heat = excess(&moved[0], k), HOT * pow(COLD / HOT, move / <double> moves)
            penalty = FIRST_PENALTY + (LAST_PENALTY - FIRST_PENALTY) * move / moves
            if moved[0] - totals[0] + penalty * (new_miss - miss) < -heat * log(1 - uniform(&rng)):
                at[other] = other_to
                at[i], miss = to, new_miss
                for j in range(k):
                    totals[j] = moved[j]
    return np.asarray(best)


cdef inline double excess(const double* rows, Py_ssize_t k) noexcept nogil:
    cdef double total = 0
    for j in range(1, k):
        total += (rows[j] + TOLL) * (rows[j] > 1e-9)
    return total
