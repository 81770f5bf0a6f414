# The sample-average tree: a red-black tree of ranks.
#
# A node keeps its index until a `rebuild`, so its owner can move or remove it without a search.
# Nodes are also chained in rank order, which makes the best m a walk of m steps.
#
# Node 0, END, is the sentinel: it is every missing child, the root's parent, and both ends of
# the chain. Removed nodes form a list through `parent`, and those past `used` are free too.
#
# Invariants (see `_check`): the tree and the chain list the same ranks, ascending; END and the
# root are black; no red node has a red child; all paths down meet equally many black nodes.

cimport cython
from libc.stdint cimport int32_t

from gmab._rank cimport Rank
from gmab._storage cimport Block


cdef struct RankNode:
    Rank rank
    int32_t child[2]  # better, worse
    int32_t neighbour[2]  # the next better and next worse node
    int32_t parent
    int32_t red

cdef enum:
    END = 0
    BETTER = 0
    WORSE = 1


@cython.final
cdef class SampleAverageTree:
    cdef readonly Py_ssize_t size
    cdef Py_ssize_t capacity  # END included
    cdef int32_t root
    cdef int32_t free, used
    cdef RankNode[::1] nodes
    cdef Block block

    cdef int grow(self, Py_ssize_t extra) except -1 with gil
    cdef int32_t insert(self, Rank rank) noexcept nogil
    cdef void remove(self, int32_t node) noexcept nogil
    cdef void move(self, int32_t node, Rank rank) noexcept nogil
    cdef void rebuild(self, const Rank* ranks, Py_ssize_t n) noexcept nogil
    cdef Py_ssize_t best(self, Py_ssize_t n, int32_t* positions) noexcept nogil

    cdef inline int make_room(self, Py_ssize_t extra) except -1 nogil:
        """Call before `extra` inserts, which then cannot fail."""
        return self.grow(extra) if self.size + extra >= self.capacity else 0

    cdef inline int32_t worst(self) noexcept nogil:
        return self.nodes[END].neighbour[BETTER]
