"""The lookup tree: solution code -> position."""

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from gmab._platform cimport prefetch
from gmab._random cimport mix64
from gmab._storage cimport Block, doubled

import numpy as np

cdef enum:
    NIL = 0
    TALLER = 1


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
        self.node_block = Block()
        self.code_block = Block()
        self._grow(capacity)
        self.nodes[NIL].key = self.nodes[NIL].link[0] = self.nodes[NIL].link[1] = NIL

    cdef int _grow(self, Py_ssize_t needed) except -1 with gil:
        if needed > self.max_size:
            raise OverflowError(f"a run is limited to {self.max_size:,} distinct solutions")
        cdef Py_ssize_t capacity = min(doubled(self.capacity, needed), self.max_size)
        self.nodes._data = self.node_block.grow((capacity + 1) * sizeof(LookupNode))
        self.nodes = <LookupNode[:capacity + 1]> <LookupNode*> self.nodes._data
        self.codes._data = self.code_block.grow(capacity * self.words * sizeof(uint64_t))
        self.codes = <uint64_t[:capacity * self.words]> <uint64_t*> self.codes._data
        self.capacity = capacity
        return 0

    cdef int locate(
        self, const uint64_t* codes, Py_ssize_t n, int32_t* positions, bint insert
    ) except -1 nogil:
        """Find `n` codes; a missing one is inserted, or reported as ABSENT. O(log size) each."""
        cdef Py_ssize_t first = 0, lanes
        if insert and self.size + n > self.capacity:
            self._grow(self.size + n)
        while first < n:
            lanes = min(n - first, <Py_ssize_t> LANES)
            locate_together(self, codes + first * self.words, lanes, positions + first, insert)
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
        if check_subtree(self, self.root, in_order) != self.height:
            raise AssertionError("the lookup tree has the wrong height")
        if len(in_order) != self.size or in_order != sorted(set(in_order)):
            raise AssertionError("the lookup tree is out of order, or has lost a node")


cdef inline uint64_t key_of(LookupTree tree, const uint64_t* code) noexcept nogil:
    cdef uint64_t key = code[0]
    cdef Py_ssize_t word
    for word in range(1, tree.words):
        key = mix64(key) + code[word]
    return key & tree.key_mask


cdef inline LookupNode* node_at(LookupTree tree, size_t ref) noexcept nogil:
    return <LookupNode*> (<uint64_t*> &tree.nodes[0] + ref)


cdef inline Ref target(uint32_t link) noexcept nogil:
    return link & ~(<uint32_t> TALLER)


cdef inline int32_t position_at(Ref ref) noexcept nogil:
    """ABSENT for NIL."""
    return <int32_t> (ref >> 1) - 1


cdef inline void locate_together(
    LookupTree tree, const uint64_t* codes, Py_ssize_t n, int32_t* positions, bint insert
) noexcept nogil:
    cdef Py_ssize_t height = tree.height, words = tree.words, lane, depth
    cdef bint key_is_code = words == 1 and not ~tree.key_mask
    cdef const uint64_t* code
    cdef Ref found
    for lane in range(n):
        tree.keys[lane] = key_of(tree, codes + lane * words)
        tree.paths[0][lane] = tree.root
        tree.intact[lane] = MAX_HEIGHT
    descend_together(tree, n)
    for lane in range(0 if key_is_code else n):
        prefetch(&tree.codes[max(position_at(tree.paths[height][lane]), 0) * words])
    for lane in range(n):
        code, found = codes + lane * words, tree.paths[height][lane]
        if found == NIL:
            if insert:
                depth = min(length_of_path(tree, lane, height), tree.intact[lane])
                found = finish(tree, lane, code, depth, True)
        elif not key_is_code and side_by_code(tree, code, found) >= 0:
            found = finish(tree, lane, code, 0, insert)
        positions[lane] = position_at(found)


cdef inline void descend_together(LookupTree tree, Py_ssize_t n) noexcept nogil:
    """Advance all walks one level at a time, so that their cache misses overlap.

    A walk that has met its key, or NIL, marks time there. That is cheaper than asking which
    walks have ended, as no processor can predict it.
    """
    cdef const LookupNode* node
    cdef Py_ssize_t depth, lane
    cdef Ref here, below
    for depth in range(tree.height):
        for lane in range(n):
            here = tree.paths[depth][lane]
            node = node_at(tree, here)
            below = target(node.link[tree.keys[lane] > node.key])
            tree.paths[depth + 1][lane] = here if tree.keys[lane] == node.key else below
            prefetch(node_at(tree, below))


cdef inline Py_ssize_t length_of_path(
    LookupTree tree, Py_ssize_t lane, Py_ssize_t height
) noexcept nogil:
    """The depth at which a walk first met NIL, by bisection."""
    cdef Py_ssize_t depth = height, span = height + 1, half
    while span > 1:
        half = span >> 1
        depth = depth - half if tree.paths[depth - half][lane] == NIL else depth
        span -= half
    return depth


cdef inline int side_of(
    LookupTree tree, uint64_t key, const uint64_t* code, Ref ref
) noexcept nogil:
    """0 or 1 for the side of a node on which a code belongs, or -1 if it is the node's."""
    cdef uint64_t stored = node_at(tree, ref).key
    return key > stored if key != stored else side_by_code(tree, code, ref)


cdef inline int side_by_code(LookupTree tree, const uint64_t* code, Ref ref) noexcept nogil:
    cdef const uint64_t* stored = &tree.codes[position_at(ref) * tree.words]
    cdef Py_ssize_t word
    for word in range(tree.words):
        if code[word] != stored[word]:
            return code[word] > stored[word]
    return -1


cdef inline Ref finish(
    LookupTree tree, Py_ssize_t lane, const uint64_t* code, Py_ssize_t depth, bint insert
) noexcept nogil:
    """Take a walk to its end, alone. The first `depth` nodes of its path must still stand."""
    cdef uint64_t key = tree.keys[lane]
    cdef uint32_t* link = &tree.root
    cdef int side
    cdef Ref ref
    if depth:
        ref = tree.paths[depth - 1][lane]
        link = &node_at(tree, ref).link[key > node_at(tree, ref).key]
    while link[0] != NIL:
        ref = tree.paths[depth][lane] = target(link[0])
        side = side_of(tree, key, code, ref)
        if side < 0:
            return ref
        link = &node_at(tree, ref).link[side]
        depth += 1
    if not insert:
        return NIL
    ref = link[0] = new_node(tree, key, code)
    rebalance(tree, lane, depth, ref)
    return ref


cdef inline Ref new_node(LookupTree tree, uint64_t key, const uint64_t* code) noexcept nogil:
    cdef Py_ssize_t position = tree.size, words = tree.words, word
    cdef LookupNode* node = &tree.nodes[position + 1]
    tree.size += 1
    node.key = key
    node.link[0] = node.link[1] = NIL
    for word in range(words):
        tree.codes[position * words + word] = code[word]
    return <Ref> (2 * (position + 1))


cdef inline void rebalance(
    LookupTree tree, Py_ssize_t lane, Py_ssize_t depth, Ref child
) noexcept nogil:
    """Climb from a subtree that has grown by one level, until the growth is absorbed."""
    cdef uint32_t* links
    cdef size_t side
    cdef Ref ref
    while depth:
        depth -= 1
        ref = tree.paths[depth][lane]
        links = node_at(tree, ref).link
        side = target(links[1]) == child
        if not (links[0] | links[1]) & TALLER:
            links[side] |= TALLER
            child = ref
        elif links[side] & TALLER:
            replace(tree, lane, depth, rotate(tree, ref, side))
            return
        else:
            links[1 - side] = target(links[1 - side])
            return
    tree.height += 1


cdef inline void replace(
    LookupTree tree, Py_ssize_t lane, Py_ssize_t depth, Ref new
) noexcept nogil:
    """Hang `new` in place of the node that a walk met at `depth`, and tell the other walks."""
    cdef Ref old = tree.paths[depth][lane]
    cdef uint32_t* link = &tree.root
    cdef Py_ssize_t other
    cdef int32_t intact
    if depth:
        link = node_at(tree, tree.paths[depth - 1][lane]).link
        link += target(link[1]) == old
    link[0] = (link[0] & TALLER) | new
    for other in range(LANES):  # all of them, so that compilers use vectors
        intact = <int32_t> depth if tree.paths[depth][other] == old else MAX_HEIGHT
        tree.intact[other] = min(tree.intact[other], intact)


cdef inline Ref rotate(LookupTree tree, Ref top, size_t side) noexcept nogil:
    """Balance `top`, which is two levels taller on `side`. Returns the subtree's new root."""
    cdef size_t other = 1 - side
    cdef uint32_t* upper = node_at(tree, top).link
    cdef Ref child = target(upper[side])
    cdef uint32_t* lower = node_at(tree, child).link
    if lower[side] & TALLER:
        upper[side] = lower[other]
        lower[side] = target(lower[side])
        lower[other] = top
        return child
    cdef Ref grandchild = target(lower[other])
    cdef uint32_t* middle = node_at(tree, grandchild).link
    upper[side] = target(middle[other])
    lower[other] = target(middle[side])
    upper[other] |= middle[side] & TALLER
    lower[side] |= middle[other] & TALLER
    middle[side] = child
    middle[other] = top
    return grandchild


cdef int check_subtree(LookupTree tree, Ref ref, list in_order) except -1:
    """Returns the subtree's height."""
    if ref == NIL:
        return 0
    cdef LookupNode* node = &tree.nodes[ref // 2]
    cdef uint64_t* code = &tree.codes[position_at(ref) * tree.words]
    cdef int smaller = check_subtree(tree, target(node.link[0]), in_order)
    in_order.append((key_of(tree, code), *[code[word] for word in range(tree.words)]))
    cdef int larger = check_subtree(tree, target(node.link[1]), in_order)
    if node.key != key_of(tree, code):
        raise AssertionError(f"position {position_at(ref)} has the wrong key")
    if abs(larger - smaller) > 1:
        raise AssertionError(f"position {position_at(ref)} is out of balance")
    if (node.link[0] & TALLER, node.link[1] & TALLER) != (smaller > larger, larger > smaller):
        raise AssertionError(f"position {position_at(ref)} has the wrong balance bits")
    return 1 + max(smaller, larger)
