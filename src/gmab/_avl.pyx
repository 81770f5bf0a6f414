"""The lookup tree: solution code -> position."""

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from gmab._platform cimport prefetch
from gmab._random cimport mix64
from gmab._storage cimport Block, doubled

import numpy as np

cdef extern from *:
    const uint32_t NIL "0x7FFFFFFFu"  # also the mask of a link's position
    const uint32_t TALLER "0x80000000u"

cdef enum:
    LANES = 32  # lookups that walk down together
    MAX_DEPTH = 46  # an AVL tree of 2**31 nodes is at most 44 high


cdef struct Walk:
    const uint64_t* code
    uint64_t key
    uint32_t node  # where the walk stands: at its end, the match or NIL
    int depth
    uint32_t steps[MAX_DEPTH]  # 2 * node + side, from the root down


cdef struct Rotations:  # made by the inserts since the walks went down
    int count
    int depths[LANES]
    uint32_t nodes[LANES]


@cython.final
cdef class LookupTree:
    """Tests pass a `key_mask` to make keys collide, and a `max_size` to reach the limit."""

    def __cinit__(
        self,
        Py_ssize_t words,
        Py_ssize_t capacity=256,
        uint64_t key_mask=0xFFFFFFFFFFFFFFFFULL,
        Py_ssize_t max_size=0x7FFFFFFF,
    ):
        self.words = words
        self.key_mask = key_mask
        self.max_size = max_size
        self.root = NIL
        self.node_block = Block()
        self.code_block = Block()
        self._grow(capacity)

    cdef int _grow(self, Py_ssize_t needed) except -1 with gil:
        if needed > self.max_size:
            raise OverflowError(f"a run is limited to {self.max_size:,} distinct solutions")
        cdef Py_ssize_t capacity = min(doubled(self.capacity, needed), self.max_size)
        self.nodes._data = self.node_block.grow(capacity * sizeof(LookupNode))
        self.nodes = <LookupNode[:capacity]> <LookupNode*> self.nodes._data
        self.codes._data = self.code_block.grow(capacity * self.words * sizeof(uint64_t))
        self.codes = <uint64_t[:capacity * self.words]> <uint64_t*> self.codes._data
        self.capacity = capacity
        return 0

    cdef int locate(
        self, const uint64_t* codes, Py_ssize_t n, int32_t* positions, bint insert
    ) except -1 nogil:
        """Find `n` codes; a missing one is inserted, or reported as ABSENT. O(log size) each."""
        cdef Walk walks[LANES]
        cdef Rotations rotations
        cdef Py_ssize_t first = 0, lane, lanes
        if insert and self.size + n > self.capacity:
            self._grow(self.size + n)
        while first < n:
            lanes = min(n - first, <Py_ssize_t> LANES)
            for lane in range(lanes):
                walks[lane].code = codes + (first + lane) * self.words
                walks[lane].key = key_of(self, walks[lane].code)
            descend_together(self, walks, lanes)
            rotations.count = 0
            for lane in range(lanes):
                if walks[lane].node == NIL and insert:
                    insert_along(self, &walks[lane], &rotations)
                positions[first + lane] = (
                    ABSENT if walks[lane].node == NIL else <int32_t> walks[lane].node
                )
            first += lanes
        return 0

    def positions(self, const uint64_t[:, ::1] codes, bint insert=False):
        """`locate` for an array with one code a row."""
        if codes.shape[1] != self.words:
            raise ValueError(f"a code has {self.words} words")
        found = np.empty(codes.shape[0], np.int32)
        cdef int32_t[::1] view = found
        if codes.shape[0]:
            self.locate(&codes[0, 0], codes.shape[0], &view[0], insert)
        return found

    def _check(self):
        """Raise AssertionError unless every invariant holds. O(size)."""
        in_order = []
        check_subtree(self, self.root, in_order)
        if len(in_order) != self.size or in_order != sorted(set(in_order)):
            raise AssertionError("the lookup tree is out of order, or has lost a node")


cdef inline uint64_t key_of(LookupTree tree, const uint64_t* code) noexcept nogil:
    cdef uint64_t key = code[0]
    cdef Py_ssize_t word
    for word in range(1, tree.words):
        key = mix64(key) + code[word]
    return key & tree.key_mask


cdef inline int side_of(LookupTree tree, const Walk* walk, uint32_t node) noexcept nogil:
    """0 or 1 for the side of `node` on which the walk's code belongs, or -1 if it is the node's."""
    cdef uint64_t key = tree.nodes[node].key, stored
    cdef Py_ssize_t word
    if walk.key != key:
        return walk.key > key
    for word in range(tree.words):
        stored = tree.codes[node * tree.words + word]
        if walk.code[word] != stored:
            return walk.code[word] > stored
    return -1


cdef void descend_together(LookupTree tree, Walk* walks, Py_ssize_t n) noexcept nogil:
    """Advance all walks one level at a time, so that their cache misses overlap."""
    cdef Walk* active[LANES]
    cdef Walk* walk
    cdef Py_ssize_t lane, going
    cdef int depth = 0, side
    cdef uint32_t node
    cdef const LookupNode* nodes = &tree.nodes[0]
    for lane in range(n):
        walks[lane].node = tree.root
        walks[lane].depth = 0
        active[lane] = &walks[lane]
    if tree.root == NIL:
        return
    while n:
        going = 0
        for lane in range(n):
            walk = active[lane]
            node = walk.node
            side = side_of(tree, walk, node)
            if side < 0:
                continue
            walk.steps[depth] = 2 * node + side
            walk.depth = depth + 1
            node = nodes[node].link[side] & NIL
            walk.node = node
            # Arithmetic, not branches: which walks end here cannot be predicted.
            prefetch(nodes + node * (node != NIL))
            active[going] = walk
            going += node != NIL
        n = going
        depth += 1


cdef inline uint32_t* link_of(LookupTree tree, uint32_t step) noexcept nogil:
    return &tree.nodes[step >> 1].link[step & 1]


cdef void insert_along(LookupTree tree, Walk* walk, Rotations* rotations) noexcept nogil:
    """Insert the code of a walk that ended at NIL."""
    cdef int depth = walk.depth, side, i
    cdef Py_ssize_t word
    # The walk's path still stands down to the first node on it that has been rotated since.
    for i in range(rotations.count):
        if rotations.depths[i] < depth:
            if walk.steps[rotations.depths[i]] >> 1 == rotations.nodes[i]:
                depth = rotations.depths[i]
    cdef uint32_t node = link_of(tree, walk.steps[depth - 1])[0] & NIL if depth else tree.root
    while node != NIL:
        side = side_of(tree, walk, node)
        if side < 0:
            walk.node = node
            return
        walk.steps[depth] = 2 * node + side
        node = tree.nodes[node].link[side] & NIL
        depth += 1

    node = walk.node = <uint32_t> tree.size
    tree.size += 1
    tree.nodes[node].key = walk.key
    tree.nodes[node].link[0] = tree.nodes[node].link[1] = NIL
    for word in range(tree.words):
        tree.codes[node * tree.words + word] = walk.code[word]
    attach(tree, walk, depth, node)
    rebalance(tree, walk, depth, rotations)


cdef inline void attach(LookupTree tree, const Walk* walk, int depth, uint32_t node) noexcept nogil:
    """Hang `node` where the walk stood at `depth`."""
    cdef uint32_t* link
    if depth == 0:
        tree.root = node
    else:
        link = link_of(tree, walk.steps[depth - 1])
        link[0] = (link[0] & TALLER) | node


cdef inline void rebalance(
    LookupTree tree, const Walk* walk, int depth, Rotations* rotations
) noexcept nogil:
    """Climb from a subtree that has grown by one level, until the growth is absorbed."""
    cdef uint32_t step
    while depth:
        depth -= 1
        step = walk.steps[depth]
        if link_of(tree, step ^ 1)[0] & TALLER:
            link_of(tree, step ^ 1)[0] &= NIL
            return
        if link_of(tree, step)[0] & TALLER:
            attach(tree, walk, depth, rotate(tree, step >> 1, step & 1))
            rotations.depths[rotations.count] = depth
            rotations.nodes[rotations.count] = step >> 1
            rotations.count += 1
            return
        link_of(tree, step)[0] |= TALLER


cdef inline uint32_t rotate(LookupTree tree, uint32_t top, int side) noexcept nogil:
    """Balance `top`, which is two levels taller on `side`. Returns the subtree's new root."""
    cdef int other = 1 - side
    cdef uint32_t* upper = tree.nodes[top].link
    cdef uint32_t child = upper[side] & NIL
    cdef uint32_t* lower = tree.nodes[child].link
    if lower[side] & TALLER:
        upper[side] = lower[other]
        lower[side] &= NIL
        lower[other] = top
        return child
    cdef uint32_t grandchild = lower[other] & NIL
    cdef uint32_t* middle = tree.nodes[grandchild].link
    upper[side] = middle[other] & NIL
    lower[other] = middle[side] & NIL
    upper[other] |= middle[side] & TALLER
    lower[side] |= middle[other] & TALLER
    middle[side] = child
    middle[other] = top
    return grandchild


cdef int check_subtree(LookupTree tree, uint32_t node, list in_order) except -1:
    """Returns the subtree's height."""
    if node == NIL:
        return 0
    cdef uint32_t* link = tree.nodes[node].link
    cdef uint64_t* code = &tree.codes[node * tree.words]
    cdef int smaller = check_subtree(tree, link[0] & NIL, in_order)
    in_order.append((key_of(tree, code), *[code[word] for word in range(tree.words)]))
    cdef int larger = check_subtree(tree, link[1] & NIL, in_order)
    if tree.nodes[node].key != key_of(tree, code):
        raise AssertionError(f"node {node} has the wrong key")
    if abs(larger - smaller) > 1:
        raise AssertionError(f"node {node} is out of balance")
    if (link[0] >= TALLER, link[1] >= TALLER) != (smaller > larger, larger > smaller):
        raise AssertionError(f"node {node} has the wrong balance bits")
    return 1 + max(smaller, larger)
