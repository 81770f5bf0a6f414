# The `rng` of a replication: a Generator in the very state of `numpy.random.default_rng(seed)`.
#
# Making a Generator takes ten microseconds or more, so one is kept and reseeded in place, with its
# SeedSequence. That relies on NumPy's seeding algorithm and on the layouts below. They are checked
# against NumPy on first use; if one differs, every replication gets a new Generator instead.
# Cimporting NumPy's own declarations would turn such a difference into an ImportError.

cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport uint32_t, uint64_t


cdef struct PcgState:
    uint64_t* words  # the state and the increment, 128 bits each
    int has_spare
    uint32_t spare


cdef struct SequenceFields:  # of a SeedSequence, after the header of every object
    void* methods
    PyObject* entropy
    PyObject* spawn_key
    Py_ssize_t pool_size
    PyObject* pool
    uint32_t n_children_spawned


@cython.final
cdef class Streams:
    cdef object generator, bit_generator, sequence, pool
    cdef PcgState* state
    cdef uint32_t* pool_words
    cdef int high  # which of a number's two words that is; 0 where NumPy emulates 128 bits
    cdef Py_ssize_t own_references

    cdef object stream(self, uint64_t seed)
