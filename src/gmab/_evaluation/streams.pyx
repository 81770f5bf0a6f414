"""Hands each replication its NumPy Generator."""

cimport cython
from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_GetPointer
from cpython.ref cimport Py_INCREF, Py_REFCNT, Py_XDECREF
from libc.stdint cimport uint32_t, uint64_t

from gmab._base.portability cimport multiply_high

from functools import cache

import numpy as np

TRIED_SEEDS = (123456789, 0, 2**32 - 1)


@cython.final
cdef class Streams:
    cdef object stream(self, uint64_t seed):
        if seed >> 32 or (self.generator is None and not can_reseed()):
            return np.random.default_rng(seed)
        if self.generator is None:
            renew(self)
            self.high = high_word(self)
        elif references(self) != self.own_references:
            # The simulator has kept the last generator, and must not see it change.
            renew(self)
        reseed(self, <uint32_t> seed)
        return self.generator


cdef inline Py_ssize_t references(Streams streams) noexcept:
    return (
        Py_REFCNT(streams.generator)
        + Py_REFCNT(streams.bit_generator)
        + Py_REFCNT(streams.sequence)
        + Py_REFCNT(streams.pool)
    )


cdef inline SequenceFields* fields_of(object sequence) noexcept:
    return <SequenceFields*> (<char*> <PyObject*> sequence + sizeof(PyObject))


cdef int renew(Streams streams) except -1:
    streams.generator = None
    streams.sequence = np.random.SeedSequence(0)
    streams.pool = streams.sequence.pool
    streams.pool_words = <uint32_t*> <size_t> streams.pool.__array_interface__["data"][0]
    streams.bit_generator = np.random.PCG64(streams.sequence)
    # The capsule holds a bitgen_t, whose first field points to the state.
    streams.state = (
        <PcgState**> PyCapsule_GetPointer(streams.bit_generator.capsule, "BitGenerator")
    )[0]
    streams.generator = np.random.Generator(streams.bit_generator)
    streams.own_references = references(streams)
    return 0


@cache
def can_reseed():
    """Whether reseeding in place gives what this NumPy's `default_rng` gives."""
    cdef Streams streams = Streams()
    try:
        renew(streams)
        if not lies_as_expected(streams):
            return False
        streams.high = high_word(streams)
        return all([agrees(streams, seed) for seed in TRIED_SEEDS])
    except (AttributeError, LookupError, TypeError, ValueError):  # NumPy has changed what is read
        return False


cdef bint lies_as_expected(Streams streams) except -1:
    """Whether all that `reseed` writes to is within NumPy's objects. This only reads."""
    cdef size_t start = id(streams.bit_generator)
    cdef size_t end = start + type(streams.bit_generator).__basicsize__
    if not start <= <size_t> streams.state <= end - sizeof(PcgState):
        return False
    if not start <= <size_t> streams.state.words <= end - 4 * sizeof(uint64_t):
        return False
    return has_known_layout(streams.sequence)


cdef int high_word(Streams streams) except -1:
    return streams.state.words[1] == streams.bit_generator.state["state"]["state"] >> 64


cdef bint agrees(Streams streams, uint32_t seed) except -1:
    streams.generator.random(dtype=np.float32)  # leaves a spare half word to be cleared
    streams.generator.spawn(1)
    reseed(streams, seed)
    public = np.random.default_rng(seed)
    expected = public.bit_generator
    return (
        streams.bit_generator.state == expected.state
        and streams.sequence.state == expected.seed_seq.state
        and streams.pool.tolist() == expected.seed_seq.pool.tolist()
        and draws_of(streams.generator) == draws_of(public)
    )


cdef tuple draws_of(object generator):
    return generator.random(dtype=np.float32), generator.normal(), generator.spawn(1)[0].random()


cdef bint has_known_layout(object sequence) except -1:
    cdef SequenceFields* fields = fields_of(sequence)
    entropy, pool = sequence.entropy, sequence.pool
    return (
        type(sequence).__basicsize__ == sizeof(PyObject) + sizeof(SequenceFields)
        and fields.entropy == <PyObject*> entropy
        and fields.pool == <PyObject*> pool
        and (pool.dtype, pool.shape) == (np.uint32, (4,))
    )


cdef inline uint32_t scrambled(uint32_t value, uint32_t* factor, uint32_t step) noexcept:
    value ^= factor[0]
    factor[0] *= step
    value *= factor[0]
    return value ^ (value >> 16)


cdef void expand(uint32_t seed, uint32_t* pool_words, uint64_t* words) noexcept:
    """The `pool` of `SeedSequence(seed)`, and the four words of its `generate_state(4, uint64)`."""
    cdef uint32_t pool[4]
    cdef uint32_t factor = 0x43B0D7E5U, mixed
    cdef int i, j
    for i in range(4):
        pool[i] = scrambled(0 if i else seed, &factor, 0x931E8875U)
    for i in range(4):
        for j in range(4):
            if i != j:
                mixed = <uint32_t> 0xCA01F9DDU * pool[j]
                mixed -= <uint32_t> 0x4973F715U * scrambled(pool[i], &factor, 0x931E8875U)
                pool[j] = mixed ^ (mixed >> 16)
    factor = 0x8B51F9DDU
    for i in range(4):
        pool_words[i] = pool[i]
        words[i] = scrambled(pool[2 * i % 4], &factor, 0x58F38DEDU)
        words[i] |= <uint64_t> scrambled(pool[(2 * i + 1) % 4], &factor, 0x58F38DEDU) << 32


cdef int reseed(Streams streams, uint32_t seed) except -1:
    cdef uint64_t words[4]
    cdef SequenceFields* fields = fields_of(streams.sequence)
    cdef PyObject* old_entropy = fields.entropy
    cdef object entropy = seed
    Py_INCREF(entropy)
    fields.entropy = <PyObject*> entropy
    fields.n_children_spawned = 0
    Py_XDECREF(old_entropy)
    expand(seed, streams.pool_words, words)
    start_at(streams.state, words, streams.high)
    return 0


cdef inline void start_at(PcgState* state, const uint64_t* words, int h) noexcept:
    """PCG64 starts at (start + increment) * multiplier + increment, modulo 2**128."""
    cdef uint64_t multiplier_high = 0x2360ED051FC65DA4ULL, multiplier_low = 0x4385DF649FCCF645ULL
    cdef uint64_t increment_low = words[3] << 1 | 1, increment_high = words[2] << 1 | words[3] >> 63
    cdef uint64_t low = words[1] + increment_low
    cdef uint64_t high = words[0] + increment_high + (low < increment_low)
    high = multiply_high(low, multiplier_low) + low * multiplier_high + high * multiplier_low
    low = low * multiplier_low + increment_low
    state.words[1 - h] = low
    state.words[h] = high + increment_high + (low < increment_low)
    state.words[3 - h] = increment_low
    state.words[2 + h] = increment_high
    state.has_spare = state.spare = 0
