# The lookup tree: an AVL tree from a solution's code to its position.
#
# Positions count up from 0 in order of insertion, and node i + 1 belongs to position i, so a node
# needs no payload. Nothing is ever deleted. Node 0, NIL, is every missing child, its own too.
# A node is known by its `Ref`, twice its index: that leaves a link's lowest bit free, and it is
# the node's offset in words, which spares the walk a shift.
#
# Order: by `key`, then by the whole code. A one-word code is its own key. A longer one is hashed,
# so that one word nearly always decides, while two solutions still never count as one.
#
# Invariants (see `_check`): the order holds; sibling subtrees differ in height by at most one;
# a link has its TALLER bit set exactly when its subtree is the taller one.

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from gmab._storage cimport Block

ctypedef uint32_t Ref


cdef struct LookupNode:  # 16 bytes: four to a cache line
    uint64_t key
    uint32_t link[2]  # smaller, larger: a Ref plus TALLER

cdef enum:
    ABSENT = -1  # the position of a code that is not in the tree
    LANES = 32  # lookups that walk down together
    MAX_HEIGHT = 45  # an AVL tree of 2**31 nodes is at most 44 high


@cython.final
cdef class LookupTree:
    cdef readonly Py_ssize_t size
    cdef readonly Py_ssize_t words  # per code
    cdef Py_ssize_t capacity  # in codes
    cdef Py_ssize_t max_size
    cdef uint64_t key_mask
    cdef Ref root
    cdef Py_ssize_t height
    cdef LookupNode[::1] nodes
    cdef uint64_t[::1] codes  # position p's code starts at p * words
    cdef Block node_block, code_block

    # The walks in progress, one to a lane.
    cdef uint64_t keys[LANES]
    cdef Ref paths[MAX_HEIGHT + 1][LANES]  # the node that each walk meets at each depth
    cdef int32_t intact[LANES]  # the depth of the first node on its path that was rotated since

    cdef int locate(
        self, const uint64_t* codes, Py_ssize_t n, int32_t* positions, bint insert
    ) except -1 nogil
    cdef int _grow(self, Py_ssize_t needed) except -1 with gil

    cdef inline uint64_t key_at(self, Py_ssize_t position) noexcept nogil:
        return self.nodes[position + 1].key
