# The seeds of a run's replications.
#
# Each replication has a seed of its own: a keyed permutation of its number, so that no two share
# one. In a `shared` batch, the n-th slot of every solution takes the seed of the batch's n-th slot
# instead. Either way no seed outlives its batch, so no solution meets one twice, and confirmation
# meets none of the search's. The seeds of imported replications are passed over.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

cpdef enum:
    OWN_SEEDS = -1  # in place of a group of shared seeds, which is named by its first replication


@cython.final
cdef class Seeds:
    cdef uint64_t key
    cdef int64_t[::1] skips  # for each seed that is passed over, the replications before it
    cdef int64_t[::1] of_slots  # of the current batch
    cdef bint shared  # likewise

    cdef int make_room(self, Py_ssize_t size) except -1 nogil
    cdef int assign(
        self, int64_t first, const int32_t* positions, Py_ssize_t size, bint shared
    ) except -1 nogil
    cdef int64_t own(self, int64_t replication) noexcept nogil
