"""The compiled run loop for a simulator that takes a whole batch at once."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from gmab._base.portability cimport deadline_in, has_passed
from gmab._core cimport UNTOLD, Engine, is_usable
from gmab._evaluation.streams cimport Streams

import numpy as np

from gmab._evaluation.values import as_numbers, unusable
from gmab._run.replications import Replications

cnp.import_array()


@cython.final
cdef class BatchLoop:
    """Calls `fun(x, *args)`, with those of `rng`, `seed` and `seeds` that are `wanted`."""

    cdef object fun
    cdef tuple args
    cdef bint wants_rng, wants_seed, wants_seeds
    cdef Streams streams
    cdef public bint running  # the simulator is at work on the pending replications, or raised

    def __init__(self, fun, tuple args not None, wanted):
        self.fun = fun
        self.args = args
        self.wants_rng = "rng" in wanted
        self.wants_seed = "seed" in wanted
        self.wants_seeds = "seeds" in wanted
        self.streams = Streams()

    def run(self, Engine engine not None, double sign, double seconds):
        """As `Loop.run`. Stops at a batch with unusable rows, and returns their ids and errors."""
        cdef int64_t deadline = deadline_in(seconds)
        self.running = False
        cdef Py_ssize_t n
        while engine.next_untold() >= 0:
            n = engine.limit - engine.told
            values, errors = self.call(engine), None
            if not is_float_vector(values, n):
                values, errors = as_numbers(values, n)
            self.running = False
            failures = record_usable(engine, sign, values, errors)
            if failures or has_passed(deadline) or not engine.may_iterate():
                return failures
            engine.propose()
        return []

    cpdef object call(self, Engine engine):
        """What `fun` returns for the untold rest of the batch, which is pending from here on."""
        if engine.next_untold() < 0:
            raise ValueError("the batch is complete")
        engine.make_room()
        engine.issued = engine.limit
        seeds = None
        if self.wants_seeds:
            replications = Replications(engine)
            seeds = replications.seeds(np.array(replications.pending(), np.int64))
        first_seed = engine.seeding.of_slots[engine.cursor]
        return self.call_with(untold_solutions(engine), first_seed, seeds)

    def call_on(self, x, seeds):
        """What `fun` returns for these rows."""
        return self.call_with(x, seeds[0], seeds)

    cdef object call_with(self, object x, uint64_t seed, object seeds):
        cdef dict keywords = {}
        self.running = True
        if self.wants_rng:
            keywords["rng"] = self.streams.stream(seed)
        if self.wants_seed:
            keywords["seed"] = seed
        if self.wants_seeds:
            keywords["seeds"] = seeds
        return self.fun(x, *self.args, **keywords) if self.args else self.fun(x, **keywords)


cdef cnp.ndarray untold_solutions(Engine engine):
    cdef cnp.npy_intp shape[2]
    shape[0], shape[1] = engine.limit - engine.told, engine.batch.dim
    cdef cnp.ndarray x = cnp.PyArray_SimpleNew(2, shape, cnp.NPY_INT64)
    cdef char* row = cnp.PyArray_BYTES(x)
    cdef size_t width = engine.batch.dim * sizeof(int64_t)
    cdef Py_ssize_t slot
    if engine.told == 0:
        memcpy(row, &engine.batch.x[0, 0], engine.limit * width)
        return x
    for slot in range(engine.cursor, engine.limit):
        if engine.status[slot] == UNTOLD:
            memcpy(row, &engine.batch.x[slot, 0], width)
            row += width
    return x


cdef inline bint is_float_vector(object values, Py_ssize_t n) noexcept:
    return (
        cnp.PyArray_CheckExact(values)
        and cnp.PyArray_TYPE(<cnp.ndarray> values) == cnp.NPY_FLOAT64
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray> values)
        and cnp.PyArray_NDIM(<cnp.ndarray> values) == 1
        and cnp.PyArray_DIM(<cnp.ndarray> values, 0) == n
    )


cdef list record_usable(Engine engine, double sign, cnp.ndarray array, dict errors):
    cdef const double* values = <const double*> cnp.PyArray_DATA(array)
    cdef Py_ssize_t first = engine.cursor, slot, row = 0
    cdef list failures = []
    for slot in range(first, engine.limit):
        if engine.status[slot] == UNTOLD:
            engine.batch.values[slot] = sign * values[row]
            row += 1
            if is_usable(engine.batch.values[slot]):
                continue
            error = errors.get(row - 1) if errors else None
            failures.append((engine.first_id + slot, error or unusable(values[row - 1])))
        engine.record(first, slot)
        first = slot + 1
    engine.record(first, engine.limit)
    return failures
