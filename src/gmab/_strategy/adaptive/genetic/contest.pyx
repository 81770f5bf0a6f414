"""Replicates the leader and its challengers, while the answer is in doubt."""

from libc.math cimport INFINITY, exp, hypot
from libc.stdint cimport int32_t

from gmab._strategy.adaptive.genetic.risk cimport normal_share
from gmab._strategy.adaptive.genetic.shortlist cimport Shortlist
from gmab._strategy.batch cimport Batch

from gmab._strategy.adaptive import tuning

cdef enum:
    CHALLENGERS = 16

cdef double LEADERS_SHARE = tuning.LEADERS_SHARE
cdef double SETTLED = tuning.SETTLED
cdef double LEAST_CHANCE = tuning.LEAST_CHANCE
cdef double CHALLENGERS_GROWTH = tuning.CHALLENGERS_GROWTH
cdef double CHALLENGERS_LUCK = tuning.CHALLENGERS_LUCK


cdef Py_ssize_t queue_contest(
    Batch batch, Shortlist shortlist, const int32_t* field, Py_ssize_t size, Py_ssize_t total,
    double reach,
) except -1 nogil:
    """Queue up to `total` replications among the `size` of the `field`; returns how many.

    `reach` is how many a challenger could get in the end.
    """
    cdef int32_t challengers[CHALLENGERS + 1]
    cdef double promises[CHALLENGERS + 1]
    cdef int32_t leader = shortlist.positions[0]
    cdef Py_ssize_t before = batch.size, n = 0, i, place
    cdef double value
    for i in range(size):
        value = promise(shortlist, field[i], reach)
        if value > 0 and field[i] != leader:
            place = n
            while place and value > promises[place - 1]:
                challengers[place], promises[place] = challengers[place - 1], promises[place - 1]
                place -= 1
            challengers[place], promises[place] = field[i], value
            n += n < CHALLENGERS

    if shortlist.memory.discounts and shortlist.risk is None:  # a lead shows on the same seeds
        for i in range(n + (n > 0)):
            queue(batch, challengers[i - 1] if i else leader, max(total // (n + 1), 1))
        return batch.size - before

    cdef bint is_thin = (
        shortlist.risk is not None
        and shortlist.risk.is_noisy()
        and shortlist.risk.miss(leader, SETTLED) > 0
    )
    if shortlist.memory.records[leader].count < 2:
        queue(batch, leader, 1)
    elif is_thin or (shortlist.noise and n):
        queue(batch, leader, 1 + <Py_ssize_t> (LEADERS_SHARE * total))
    for i in range(n):
        value = 1 + CHALLENGERS_GROWTH * shortlist.memory.records[challengers[i]].count
        queue(batch, challengers[i], <Py_ssize_t> min(value + 1, before + total - batch.size))
    return batch.size - before


cdef double promise(Shortlist shortlist, int32_t position, double reach) noexcept nogil:
    """The expected gain on the leader; if that may well miss, the chance to meet them all."""
    cdef int32_t leader = shortlist.positions[0]
    cdef double gain = 1, chance = 1, error, z
    if not shortlist.misses[0]:
        error = hypot(shortlist.standard_error(position), shortlist.standard_error(leader))
        gain = shortlist.memory.records[leader].mean - shortlist.memory.records[position].mean
        if 0 < error < INFINITY:
            z = gain / error - CHALLENGERS_LUCK
            chance = normal_share(z)
            gain = error * (z * chance + 0.3989 * exp(-z * z / 2))
        if not gain > 0 or chance < LEAST_CHANCE:
            return 0
    cdef double meets = 1 if shortlist.risk is None else shortlist.risk.chance(position, reach)
    return gain * meets if chance * meets >= LEAST_CHANCE else 0


cdef inline int queue(Batch batch, int32_t position, Py_ssize_t times) except -1 nogil:
    if times > 0 and batch.add(position, NULL):
        batch.repeat(times - 1)
    return 0
