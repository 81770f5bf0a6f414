"""One iteration: propose a batch of replications, and record their values.

The paper's Algorithm 1, by its line numbers:

    2      S_0: m random solutions                  Engine.propose -> Search.scatter
    6      while no stopping rule holds             Engine.may_iterate
    7          E_k: the best m sample means         Engine.propose -> ClassicSearch.propose
    8          M_k: cross and mutate E_k                "
    9, 10      S_k: the union of E_k and M_k            "
    11-13      simulate S_k, update the memory      Engine.record
    14, 17 select the answer                        selection.py, only when it is asked for
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from gmab._base.arrays cimport enlarged
from gmab._base.generator cimport Rng, mix64
from gmab._base.seeds cimport OWN_SEEDS, Seeds
from gmab._strategy.batch cimport Batch
from gmab._strategy.overlap cimport Slot
from gmab._strategy.search cimport Plan, Search

import numpy as np


def key_of(seed):
    """Fold a non-negative integer of any size into 64 bits."""
    cdef uint64_t key = 0x9E3779B97F4A7C15ULL
    while True:
        key = mix64(key + <uint64_t> (seed & 0xFFFFFFFFFFFFFFFF))
        seed >>= 64
        if seed <= 0:
            return key


cdef class Listener:
    cdef int make_room(self, Py_ssize_t n, Py_ssize_t width) except -1 nogil:
        """Called before `n` values with `width` outputs are noted, which then cannot fail."""
        return 0

    cdef void note(
        self, Batch batch, int64_t first_id, const int64_t* seeds, Py_ssize_t first, Py_ssize_t end
    ) noexcept nogil:
        """These slots of a batch have just got their values."""
        return


@cython.final
cdef class Engine:
    def __cinit__(self, Search search not None, uint64_t key, const int64_t[:, ::1] starts):
        self.search = search
        self.memory = search.memory
        self.batch = search.batch
        self.overlap = search.overlap
        self.arrival = Batch(self.memory)
        self.seeding = Seeds(key)
        self.starts = starts
        self.status = np.zeros(1, np.uint8)
        self.plan = Plan(0, 0, 0, 0, -1, 0, -1, -1, INFINITY)

    cpdef bint may_iterate(self) noexcept nogil:
        """Whether the next iteration can start without a word from Python."""
        cdef int64_t spent = self.first_id + self.told
        return (
            spent < self.pause_at
            and self.told == self.batch.size
            and self.memory.often_visited.most_visited >= 0
            and not self.confirming
            and not 0 <= self.plan.budget <= spent
            and not 0 <= self.plan.max_iter <= self.nit
        )

    cdef int propose(self) except -1 nogil:
        """Start the next iteration. The current batch must be handed out up to its limit."""
        cdef Rng rng = self.search.rng
        cdef bint filled = False
        close_batch(self)
        if self.overlap.size:
            teach_lessons(self)
        update_plan(self)
        try:
            fill_batch(self)
            filled = True
        finally:
            if not filled:
                self.batch.clear()
                self.search.rng = rng
        self.nit += self.batch.size > 0
        self.teach = True
        self.limit = allowance(self)
        return 0

    cdef int make_room(self) except -1 nogil:
        """Allocate all that the rest of the batch needs, so that no value is lost to a failure."""
        if self.listener is not None:
            self.listener.make_room(self.limit - self.told, self.memory.outputs.width)
        return self.memory.make_room(self.limit - self.entered)

    cdef int open_batch(self, bint shared) except -1 nogil:
        """Give each slot of a new batch its status and its seed."""
        self.batch.group = self.first_id
        make_slots(self, self.batch.size)
        return self.seeding.assign(self.first_id, &self.batch.positions[0], self.batch.size, shared)

    cdef int record(self, Py_ssize_t first, Py_ssize_t end) except -1 nogil:
        """Take the values that the caller has written to `batch.values` for these untold slots.

        Each is finite, +inf for ruled out, or NaN for a failure. Their outputs, if they have any,
        are in `batch.outputs`.
        """
        if first == end:
            return 0
        self.make_room()
        cdef const int32_t* positions = &self.batch.positions[0]
        cdef const double* values = &self.batch.values[0]
        cdef uint8_t* status = &self.status[0]
        cdef Py_ssize_t failed = 0, slot
        for slot in range(first, end):
            failed += values[slot] != values[slot]
        if failed:
            self.memory.expect_failures()
        if self.listener is not None:
            self.listener.note(self.batch, self.first_id, &self.seeding.of_slots[0], first, end)
        self.n_failed += failed
        self.told += end - first

        while 0 < first < end and is_repeat(positions, first) and status[first - 1] != ENTERED:
            status[first] = HELD
            first += 1
        while first < end < self.limit and is_repeat(positions, end) and status[end] == HELD:
            end += 1
        cdef Py_ssize_t width = self.memory.outputs.width
        cdef const double* rows = &self.batch.outputs[0, 0] + first * width if width else NULL
        self.memory.observe(positions + first, values + first, rows, end - first)
        memset(status + first, ENTERED, end - first)
        self.entered += end - first
        if self.told == self.batch.size:
            discount_luck(self)
            if self.teach and (self.seeding.shared or self.search.luck is None):
                self.search.learn()
            self.teach = False
        return 0

    cdef int record_late(self, int64_t replication, double value, list row) except -1:
        """`record` for a pending replication of an earlier batch."""
        cdef Slot slot = self.overlap.pending[replication]
        self.arrival.size = 0  # not `clear`: the solution may be queued in the current batch
        self.arrival.put(slot.position, value, row)
        self.memory.make_room(1)
        if value != value:
            self.memory.expect_failures()
        if self.listener is not None:
            self.listener.make_room(1, self.memory.outputs.width)
            self.listener.note(self.arrival, replication, &slot.seed, 0, 1)
        self.overlap.fill(replication, value, row)
        self.n_failed += value != value
        enter(self, self.arrival, 0)
        return 0

    # Steering, from Python. `Replications` hands out the slots, and takes their values.

    @property
    def nfev(self):
        return self.first_id + self.told - len(self.overlap.pending)

    @property
    def handed_out(self):
        return self.first_id + self.issued

    @property
    def late(self):
        """The ids of the pending replications of earlier batches, ascending; a live view."""
        return self.overlap.pending.keys()

    def set_plan(
        self, int64_t begin, int64_t outlook, int64_t budget, int64_t max_iter, int64_t expected,
        double max_time,
    ):
        """Set the fields of the `Plan` that the caller decides."""
        self.plan.begin = begin
        self.plan.outlook = outlook
        self.plan.budget = budget
        self.plan.max_iter = max_iter
        self.plan.expected = expected
        self.plan.max_time = max_time

    def add_outputs(self, names):
        """Give a column to each of these outputs that has none; see `memory.outputs.names`."""
        self.batch.fit_outputs(len({*self.memory.outputs.names, *names}))
        self.arrival.fit_outputs(self.batch.outputs.shape[1])
        self.memory.add_outputs(tuple(names))

    def iterate(self):
        """`propose`, without the GIL."""
        check_handed_out(self)
        with nogil:
            self.propose()

    def catch_up(self):
        """Close the batch, and let the search learn from all that has arrived."""
        check_handed_out(self)
        with nogil:
            close_batch(self)
            teach_lessons(self)

    def take_stock(self):
        """Let a new search form a view of the memory that it starts from."""
        update_plan(self)
        self.search.take_stock(&self.plan)

    def confirm(self, const int64_t[:, ::1] chosen, Py_ssize_t n):
        """Start a batch of `n` replications of each solution in `chosen`.

        They share their seeds if the search's solutions do.
        """
        check_handed_out(self)
        cdef const int32_t[::1] positions = self.memory.positions(chosen, True)
        self.batch.make_room(n * positions.shape[0])
        self.seeding.make_room(n * positions.shape[0])
        make_slots(self, n * positions.shape[0])
        close_batch(self)
        for position in positions:
            if self.batch.add(position, NULL):
                self.batch.repeat(n - 1)
        self.open_batch(self.search.luck is not None and self.batch.size > n)
        self.confirming = True
        self.limit = self.batch.size

    def cut(self):
        """Hand out no more of this batch."""
        self.limit = self.issued

    def reopen(self):
        """Fit the limit of an iteration to a plan that has changed."""
        if not self.confirming:
            self.limit = max(self.issued, allowance(self))

    def values(self):
        """The values told in this batch, in slot order."""
        told = np.asarray(self.status)[:self.limit] != UNTOLD
        return np.asarray(self.batch.values)[:self.limit][told]

    def slots(self):
        """The position, value and outputs of each slot of this batch; NaN where untold."""
        values = np.full(self.batch.size, np.nan)
        told = np.flatnonzero(self.status.base[:self.limit])
        values[told] = self.batch.values.base[told]
        positions = self.batch.positions.base[:self.batch.size].copy()
        return positions, values, self.batch.outputs.base[:self.batch.size].copy()


cdef inline bint is_repeat(const int32_t* positions, Py_ssize_t slot) noexcept nogil:
    return positions[slot] == positions[slot - 1]


cdef inline void enter(Engine engine, Batch batch, Py_ssize_t slot) noexcept nogil:
    cdef const double* row = &batch.outputs[slot, 0] if engine.memory.outputs.width else NULL
    engine.memory.observe(&batch.positions[slot], &batch.values[slot], row, 1)


cdef int leave_behind(Engine engine) except -1 with gil:
    """Put a batch that still has pending slots into the overlap."""
    cdef Batch batch = engine.batch
    cdef int64_t first = engine.first_id, group = first if engine.seeding.shared else OWN_SEEDS
    cdef const int64_t* seeds = &engine.seeding.of_slots[0]
    cdef Py_ssize_t slot
    engine.make_room()
    for slot in range(engine.limit):
        engine.overlap.add(first + slot, group, seeds[slot], batch.positions[slot])
    for slot in range(engine.limit):
        if engine.status[slot] == HELD:
            enter(engine, batch, slot)
        if engine.status[slot] != UNTOLD:
            engine.overlap.fill(first + slot, batch.values[slot], batch.outputs.base[slot].tolist())
    return 0


cdef int teach_lessons(Engine engine) except -1 with gil:
    """In between two batches."""
    cdef Batch batch = engine.batch
    while engine.overlap.next_lesson(batch):
        try:
            with nogil:
                if engine.search.luck is None:
                    engine.search.learn()
                elif batch.group != OWN_SEEDS:
                    engine.search.luck.discount(&batch.positions[0], &batch.values[0], batch.size)
                    engine.search.learn()
        finally:
            batch.clear()
    return 0


cdef inline int discount_luck(Engine engine) except -1 nogil:
    """Once for each batch: when it is complete, or else when it is closed."""
    if engine.seeding.shared and engine.search.luck is not None and engine.told:
        engine.search.luck.discount(
            &engine.batch.positions[0], &engine.batch.values[0], engine.told
        )
    return 0


cdef inline int close_batch(Engine engine) except -1 nogil:
    if engine.told < engine.limit:
        leave_behind(engine)
    elif engine.told < engine.batch.size:
        discount_luck(engine)
    memset(&engine.status[0], UNTOLD, engine.limit)
    engine.batch.clear()
    engine.first_id += engine.limit
    engine.limit = engine.issued = engine.told = engine.entered = engine.cursor = 0
    engine.confirming = engine.teach = engine.seeding.shared = False
    return 0


cdef inline void update_plan(Engine engine) noexcept nogil:
    engine.plan.spent = engine.first_id
    engine.plan.settled = engine.first_id - engine.overlap.size
    engine.plan.iteration = engine.nit


cdef inline int fill_batch(Engine engine) except -1 nogil:
    cdef Py_ssize_t i
    cdef int32_t position
    if engine.first_id == 0:
        for i in range(engine.starts.shape[0]):
            engine.memory.locate(&engine.starts[i, 0], 1, &position, True)
            engine.batch.add(position, NULL)
    engine.search.propose(&engine.plan)
    if engine.overlap.size and not engine.batch.size:  # a worker is free, so anything is better
        engine.search.scatter(1)
    return engine.open_batch(engine.search.luck is not None)


cdef inline Py_ssize_t allowance(Engine engine) noexcept nogil:
    """How many slots of the batch the budget pays for."""
    if engine.plan.budget < 0:
        return engine.batch.size
    return min(engine.batch.size, engine.plan.budget - engine.first_id)


cdef inline int make_slots(Engine engine, Py_ssize_t size) except -1 nogil:
    if size > engine.status.shape[0]:
        with gil:
            engine.status = enlarged(engine.status, size)
    return 0


cdef int check_handed_out(Engine engine) except -1:
    if engine.issued < engine.limit:
        raise RuntimeError("the current iteration is not complete")
    return 0
