"""Ranks solutions by their objective and their priced excess over the requirements."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, hypot, sqrt
from libc.stdint cimport int32_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from gmab._base.arrays cimport enlarged
from gmab._base.order cimport select
from gmab._memory.memory cimport Memory
from gmab._memory.record cimport Record, rank_of
from gmab._rbtree cimport Rank, level_of, position_of, precedes
from gmab._strategy.adaptive.genetic.risk cimport Risk
from gmab._strategy.adaptive.genetic.screen cimport Screen
from gmab._strategy.batch cimport Batch

import numpy as np

from gmab._strategy.adaptive import tuning

cdef double PLACES_PER_ELITE = tuning.PLACES_PER_ELITE
cdef double FEWEST_PLACES = tuning.FEWEST_PLACES
cdef double PENALTY_WIDTH = tuning.PENALTY_WIDTH
cdef double ELITES_LUCK = tuning.ELITES_LUCK
# Prices, against the one at which a width is worth the spread of the objective:
cdef double LOWEST = 0.01
cdef double HIGHEST = 1000
cdef double STRIDE = 2  # the factor by which one may change in an iteration
cdef Py_ssize_t HALVINGS = 4
cdef Py_ssize_t SETTLING = 10  # such changes, that take a price from its start to anywhere
cdef Py_ssize_t MOST_SETTLING = 2000  # solutions, that are kept meanwhile


@cython.final
cdef class Pool:
    def __cinit__(self, Risk risk not None, Screen screen not None):
        self.memory, self.risk, self.screen = risk.memory, risk, screen
        self.prices, self.widths = np.zeros(risk.n_requirements), np.ones(risk.n_requirements)
        self.positions = np.empty(1, np.int32)
        self.table = np.empty((0, 1))
        self.ranked_at = -1

    cdef int learn(self, Batch batch, int32_t passed_over) except -1 nogil:
        """Take back the batch's solutions that have dropped out."""
        cdef Py_ssize_t before = self.size, slot
        make_room(self, batch.size)
        for slot in range(batch.size):
            self.positions[self.size] = batch.positions[slot]
            self.size += passed_over <= batch.positions[slot] < self.unseen
        if self.size > before:
            tidy(self)
        return 0

    cdef int consider(self, int32_t first, int32_t end) except -1 nogil:
        """Add a range of positions, which the next `best` thins out."""
        cdef int32_t position
        make_room(self, end - first)
        for position in range(first, end):
            self.positions[self.size] = position
            self.size += 1
        return 0

    cdef void start_at(self, int32_t position) noexcept nogil:
        """Forget all before it."""
        self.size, self.unseen = 0, position

    cdef Py_ssize_t best(self, Py_ssize_t n, int32_t* positions) except -1 nogil:
        """As `Memory.best`. Sets the prices, once for each state of the memory. O(n log n)."""
        consider_unseen(self)
        if self.size and self.ranked_at != self.memory.observations:
            set_prices(self, max(min(n, self.size // 2), 1))
            self.ranked_at = self.memory.observations
        sort(self)
        self.size = min(self.size, <Py_ssize_t> max(PLACES_PER_ELITE * n, FEWEST_PLACES))
        n = min(n, self.size)
        memcpy(positions, &self.positions[0], n * sizeof(int32_t))
        return n

    cdef int take_stock(self, Py_ssize_t n) except -1 nogil:
        """Let the prices for `n` elites settle on a whole memory, while it is thinned out."""
        consider_unseen(self)
        for _ in range(SETTLING if self.size else 0):
            set_prices(self, max(min(n, self.size // 2), 1))
            sort(self)
            self.size = max(self.size // 2, min(self.size, MOST_SETTLING))
        return 0

    cdef double merit(self, int32_t position) noexcept nogil:
        cdef double total = self.memory.records[position].mean
        cdef Py_ssize_t j
        for j in range(self.risk.n_requirements):
            total += self.prices[j] * charged(self, position, j)
        return finite(total)

    cdef double noise(self, double of_objective) noexcept nogil:
        """Of the merit in one replication."""
        cdef Py_ssize_t j
        for j in range(self.risk.n_requirements):
            of_objective = hypot(of_objective, self.prices[j] * self.risk.noise[j])
        return of_objective

    def candidates(self):
        """The pool's positions, and those that it has yet to consider."""
        newer = np.arange(self.unseen, len(self.memory), dtype=np.int32)
        return np.concatenate([self.positions.base[:self.size], newer])

    def state(self):
        return {
            "limits": limits_of(self.memory),
            "solutions": self.memory.solutions(self.positions.base[:self.size]).tolist(),
            "last_seen": self.memory.solutions([self.unseen - 1] if self.unseen else []).tolist(),
            "ranked_at": self.ranked_at,
            "prices": list(self.prices),
            "widths": list(self.widths),
            "risk": self.risk.state(),
        }

    def restore(self, state):
        """A state from other requirements, or None, leaves it to consider the whole memory."""
        if state is None or state["limits"] != limits_of(self.memory):
            return
        prices, widths = np.array([state["prices"], state["widths"]], np.float64)
        if len(prices) != self.risk.n_requirements or not (
            (0 <= prices) & (prices < INFINITY) & (0 < widths) & (widths < INFINITY)
        ).all():
            raise ValueError("the saved prices are damaged")
        self.risk.restore(state["risk"])
        self.prices, self.widths, self.ranked_at = prices, widths, state["ranked_at"]
        self.unseen = located(self.memory, state["last_seen"]).max(initial=-1) + 1
        positions = located(self.memory, state["solutions"])
        make_room(self, len(positions))
        self.size = len(positions)
        self.positions.base[:self.size] = positions


cdef list limits_of(Memory memory):
    return [
        [memory.outputs.names[column], sign, level]
        for column, sign, level in memory.outputs.limit_table()
    ]


cdef object located(Memory memory, object solutions):
    positions = memory.positions(np.array(solutions, np.int64).reshape(-1, memory.codec.dim))
    return positions[positions >= 0]


cdef int consider_unseen(Pool pool) except -1 nogil:
    cdef int32_t end = <int32_t> pool.memory.lookup.size
    while end > pool.unseen and not pool.memory.records[end - 1].count:
        end -= 1
    pool.consider(pool.unseen, end)
    pool.unseen = end
    tidy(pool)
    return 0


cdef int make_room(Pool pool, Py_ssize_t extra) except -1 nogil:
    cdef Py_ssize_t room
    if pool.size + extra > pool.table.shape[0]:
        with gil:
            pool.positions = enlarged(pool.positions, pool.size + extra)
            room = pool.positions.shape[0]
            pool.merits, pool.scratch = np.empty((2, room))
            pool.ranks = np.empty(2 * room, np.uint64)
            pool.table = np.empty((room, pool.risk.n_requirements))
    return 0


cdef inline double finite(double value) noexcept nogil:
    return max(value, -DBL_MAX) if value < DBL_MAX else DBL_MAX


cdef inline double charged(Pool pool, int32_t position, Py_ssize_t j) noexcept nogil:
    """A parabola in the excess, with a slope of 1 at the limit, and level from a width within it.

    Few replications of a skewed or 0/1 output mostly look alike, and well within the limit. Without
    a little chance, drawn anew with each replication, the objective would always decide.
    """
    cdef Record record = pool.risk.excess(position, j)
    cdef double draw = (rank_of(&pool.memory.records[0], position).tag >> 32) / 4294967296.0
    cdef double error = pool.risk.noise[j] / sqrt(record.count), width = pool.widths[j]
    cdef double excess = record.mean + (draw - 0.5) * error
    excess = max(excess, -width)
    return finite(excess * (1 + excess / width / 2))


cdef int by_position(const void* one, const void* other) noexcept nogil:
    return (<const int32_t*> one)[0] - (<const int32_t*> other)[0]


cdef int by_rank(const void* one, const void* other) noexcept nogil:
    return -1 if precedes((<const Rank*> one)[0], (<const Rank*> other)[0]) else 1


cdef void tidy(Pool pool) noexcept nogil:
    """Drop repeats, and what is not eligible."""
    cdef int32_t* positions = &pool.positions[0]
    cdef Py_ssize_t n = pool.size, i
    cdef int32_t previous = -1
    qsort(positions, n, sizeof(int32_t), by_position)
    pool.size = 0
    for i in range(n):
        if positions[i] != previous and pool.screen.is_eligible(positions[i]):
            previous = positions[pool.size] = positions[i]
            pool.size += 1


cdef void sort(Pool pool) noexcept nogil:
    if not pool.size:
        return
    cdef Rank* ranks = <Rank*> &pool.ranks[0]
    cdef Py_ssize_t i
    for i in range(pool.size):
        ranks[i] = rank_of(&pool.memory.records[0], pool.positions[i])
        ranks[i].level = level_of(pool.merit(pool.positions[i]))
    qsort(ranks, pool.size, sizeof(Rank), by_rank)
    for i in range(pool.size):
        pool.positions[i] = position_of(ranks[i])


cdef void set_prices(Pool pool, Py_ssize_t n_elites) noexcept nogil:
    """Bisect each in turn for the lowest at which the elites are on average within its limit."""
    cdef Py_ssize_t i, j
    cdef double worth = spread_of_objective(pool), natural, factor, stride
    for j in range(pool.risk.n_requirements):
        pool.widths[j] = finite(PENALTY_WIDTH * pool.risk.noise[j])
        pool.widths[j] = max(pool.widths[j], typical_excess(pool, j)) or 1
        natural = finite(HIGHEST * worth / pool.widths[j]) / HIGHEST
        pool.prices[j] = min(max(pool.prices[j] or natural, LOWEST * natural), HIGHEST * natural)
        for i in range(pool.size):
            pool.table[i, j] = charged(pool, pool.positions[i], j)
    for j in range(pool.risk.n_requirements):
        stride = STRIDE
        for _ in range(HALVINGS):
            stride = sqrt(stride)
            factor = stride if tilt(pool, j, n_elites) > 0 else 1 / stride
            pool.prices[j] = finite(pool.prices[j] * factor)


cdef double tilt(Pool pool, Py_ssize_t j, Py_ssize_t n_elites) noexcept nogil:
    """Positive if today's prices put the elites beyond limit `j`. None counts for over a width."""
    cdef Py_ssize_t i, k
    cdef double total, excess, width = pool.widths[j]
    cdef Record record
    for i in range(pool.size):
        total = pool.memory.records[pool.positions[i]].mean
        for k in range(pool.risk.n_requirements):
            total += pool.prices[k] * pool.table[i, k]
        pool.merits[i] = pool.scratch[i] = finite(total)
    cdef double last = select(&pool.scratch[0], pool.size, n_elites - 1)
    total = 0
    for i in range(pool.size):
        if pool.merits[i] <= last:
            record = pool.risk.excess(pool.positions[i], j)
            excess = record.mean + ELITES_LUCK * pool.risk.noise[j] / sqrt(record.count)
            total += min(max(excess / width, -1), 1)
    return total


cdef double spread_of_objective(Pool pool) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(pool.size):
        pool.scratch[i] = pool.memory.records[pool.positions[i]].mean
    cdef double middle = select(&pool.scratch[0], pool.size, pool.size // 2)
    for i in range(pool.size):
        pool.scratch[i] -= middle
    return typical_size(&pool.scratch[0], pool.size) or 1


cdef double typical_excess(Pool pool, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(pool.size):
        pool.scratch[i] = pool.risk.excess(pool.positions[i], j).mean
    return typical_size(&pool.scratch[0], pool.size)


cdef double typical_size(double* values, Py_ssize_t n) noexcept nogil:
    """The median size of those that are finite and not 0; or 0. Overwrites them."""
    cdef Py_ssize_t kept = 0, i
    for i in range(n):
        values[kept] = abs(values[i])
        kept += 0 < values[kept] < INFINITY
    return select(values, kept, kept // 2) if kept else 0
