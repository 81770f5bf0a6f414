# The replications of earlier batches that the search has yet to learn from.
#
# An asynchronous run starts a batch while slots of the one before are pending. All slots of that
# one are then kept here, and leave in lessons, which the search takes for complete batches.
# Replications on their own seeds make up one lesson of whatever has arrived. Those that share their
# seeds are a group, which is a lesson once it is whole, since only then does a seed's luck show.
#
# Every value is in the memory from the moment it arrives. In any other run this stays empty.

cimport cython
from libc.stdint cimport int32_t, int64_t

from gmab._strategy.batch cimport Batch


@cython.final
cdef class Slot:
    cdef readonly int64_t id, group, seed
    cdef readonly int32_t position
    cdef readonly double value
    cdef readonly object outputs  # a list in the memory's columns; None while it is pending


@cython.final
cdef class Overlap:
    cdef readonly Py_ssize_t size  # slots
    cdef readonly dict slots, pending  # by id, ascending
    cdef dict arrived  # for each group, its slots that have a value
    cdef dict missing  # for each group, how many have none
    cdef list whole  # groups that miss none
    cdef dict counts  # for each position, its slots; the latest to get one comes last

    cpdef add(self, int64_t replication, int64_t group, int64_t seed, int32_t position)
    cpdef fill(self, int64_t replication, double value, list outputs)
    cdef bint next_lesson(self, Batch batch) except -1
