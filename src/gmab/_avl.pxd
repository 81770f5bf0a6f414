# The lookup tree: an AVL tree from a solution's code to its position.
#
# Positions count up from 0 in order of insertion, and node i belongs to position i, so a node
# needs no payload. Nothing is ever deleted.
#
# Order: by `key`, then by the whole code. A one-word code is its own key. A longer one is hashed,
# so that one word nearly always decides, while two solutions still never count as one.
#
# Invariants (see `_check`): the order holds; sibling subtrees differ in height by at most one;
# a link has its TALLER bit set exactly when its subtree is the taller one.

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from gmab._storage cimport Block


cdef struct LookupNode:  # 16 bytes: four to a cache line
    uint64_t key
    uint32_t link[2]  # smaller, larger: a position or NIL, with TALLER in the top bit

cdef enum:
    ABSENT = -1  # the position of a code that is not in the tree


@cython.final
cdef class LookupTree:
    cdef readonly Py_ssize_t size
    cdef readonly Py_ssize_t words  # per code
    cdef Py_ssize_t capacity
    cdef Py_ssize_t max_size
    cdef uint64_t key_mask
    cdef uint32_t root
    cdef LookupNode[::1] nodes
    cdef uint64_t[::1] codes  # position p's code starts at p * words
    cdef Block node_block, code_block

    cdef int locate(
        self, const uint64_t* codes, Py_ssize_t n, int32_t* positions, bint insert
    ) except -1 nogil
    cdef int _grow(self, Py_ssize_t needed) except -1 with gil
