# The memory: every visited solution with its statistics. It owns both trees.
#
# A solution gets a position when it is first proposed, and a rank when it is first observed.
# Values are always minimized here.
#
# Only the best ranks are ever read, so only those that precede the `watermark` are kept in the
# sample-average tree, which stays small enough for the cache. The others wait in the reserve.
# `best` moves the watermark as needed and returns exactly what a full sort would.
#
# Everything a search can read is a function of the observations alone, whatever their order
# across solutions. That is why values can be told in any order and a checkpoint can be reloaded.
# Positions are the exception: they differ after a reload, so no decision may depend on them.
# Only their order may count: among simulated solutions it is that of their first replications.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from gmab._avl cimport LookupTree
from gmab._codec cimport Codec
from gmab._random cimport mix32
from gmab._rank cimport Rank
from gmab._rbtree cimport SampleAverageTree
from gmab._reserve cimport Reserve
from gmab._storage cimport Block


cdef struct Record:
    double mean  # +inf once ruled out
    double squares  # of the deviations from the mean (Welford); may overflow to +inf
    int64_t count
    int32_t place  # a node of the sample-average tree, or one of the three below
    uint32_t salt  # with the count, it gives the tie-break

cdef enum:
    UNOBSERVED = 0
    IN_RESERVE = -1
    RULED_OUT = -2

cdef enum:  # bits of `flags`
    QUEUED = 1  # is in the current batch
    JOURNALED = 2  # has changed since the latest snapshot


# The records as they were at a snapshot, for the solutions that changed before the next one.
# Links run from older to newer, so a journal lives only while a result may still need it.
@cython.final
@cython.trashcan(True)
cdef class Journal:
    cdef Py_ssize_t known  # solutions at the time of the snapshot
    cdef Py_ssize_t size
    cdef int32_t[::1] positions
    cdef Record[::1] records
    cdef Journal newer


@cython.final
cdef class Memory:
    cdef readonly int64_t observations
    cdef readonly int32_t most_visited  # of several, the best; -1 while nothing is ranked
    cdef Codec codec
    cdef LookupTree lookup
    cdef Record[::1] records
    cdef uint8_t[::1] flags
    cdef Block block
    cdef Py_ssize_t capacity
    cdef uint64_t[::1] scratch  # codes on their way to the lookup tree
    cdef uint64_t key  # of the run; makes the tie-breaks differ from seed to seed

    cdef SampleAverageTree tree
    cdef Reserve reserve
    cdef Rank watermark
    cdef Py_ssize_t stale  # ranks in the reserve that are out of date
    cdef Py_ssize_t demand  # the most that the search has lately asked of `best`

    # The regulars are the solutions with at least `regular_count` observations, in no order.
    cdef int32_t[::1] regular_positions
    cdef Py_ssize_t n_regulars
    cdef int64_t regular_count, next_review

    cdef Journal journal
    cdef Py_ssize_t room  # observations that are sure not to allocate

    cdef int locate(
        self, const int64_t* x, Py_ssize_t n, int32_t* positions, bint insert
    ) except -1 nogil
    cdef int _make_room(self, Py_ssize_t n) except -1 nogil
    cdef void observe(self, int32_t position, double value) noexcept nogil
    cdef Py_ssize_t best(self, Py_ssize_t n, int32_t* positions) except -1 nogil

    cdef inline int make_room(self, Py_ssize_t n) except -1 nogil:
        """Call before `n` calls of `observe`, which then cannot fail."""
        return self._make_room(n) if self.room < n else 0

    cdef inline void unpack(self, int32_t position, int64_t* x) noexcept nogil:
        self.codec.unpack(&self.lookup.codes[position * self.codec.words], x)

    cdef inline Rank rank(self, int32_t position) noexcept nogil:
        """Each observation draws a new tie-break, and none that the solution had before."""
        cdef const Record* record = &self.records[position]
        cdef uint64_t tie_break = mix32(record.salt + <uint32_t> record.count)
        return Rank(record.mean, tie_break << 32 | <uint32_t> position)
