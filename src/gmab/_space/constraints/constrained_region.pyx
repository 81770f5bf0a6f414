"""The feasible set of a problem with constraints, or with variables that can be inactive."""

cimport cython
cimport numpy as cnp
from libc.math cimport floor
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp, memcpy

from gmab._base.generator cimport Rng, below, between, bits, seed_rng, uniform
from gmab._space.constraints.activity cimport Activity
from gmab._space.constraints.linear cimport Linear
from gmab._space.region cimport Region

import numpy as np

from gmab._space.gates import branches_of

cnp.import_array()

# These bound the calls of the user's constraints for one solution.
cdef enum:
    DRAWS = 12  # from the whole box, before `sample` turns to a walk
    WALK = 36  # steps from an anchor
    RETRIES = 32  # of an infeasible offspring


@cython.final
cdef class ConstrainedRegion(Region):
    cdef Linear linear
    cdef list gates
    cdef Activity activity
    cdef object violation  # true of a solution that fails a constraint beyond `linear`; or None
    cdef const int64_t[:, ::1] anchors  # feasible solutions
    cdef int64_t[::1] other  # scratch space
    cdef size_t width  # of a solution, in bytes

    def __init__(self, space, Linear linear not None, violation, anchors):
        super().__init__(space.low, space.high, space.unordered)
        self.gates = list(space.gates.values())
        self.activity = Activity(Region(space.low, space.high, space.unordered), self.gates)
        self.constrained = True
        self.linear = linear
        self.violation = violation
        self.anchors = anchors
        self.other = np.empty(self.dim, np.int64)
        self.width = self.dim * sizeof(int64_t)

    def rows_about(self, x):
        return self.linear.about(x)

    def branches(self, most):
        return branches_of(self.gates, np.array(self.low), np.array(self.high), most)

    cdef int sample(self, Rng* rng, int64_t* x) except -1 nogil:
        cdef int64_t* step = &self.other[0]
        for _ in range(DRAWS):
            if self.draw(rng, x) and self.passes(x):
                return 1
        if not self.pick_anchor(rng, x):
            return 0
        # Where feasible solutions are isolated, the walk stays put and yields the anchor itself.
        for _ in range(WALK):
            memcpy(step, x, self.width)
            self.nudge(rng, step)
            if self.is_new_and_feasible(rng, step, x):
                memcpy(x, step, self.width)
        return 1

    cdef int admit(self, Rng* rng, int64_t* x, const int64_t* parent) except -1 nogil:
        cdef int64_t* offspring = &self.other[0]
        cdef int retry
        if memcmp(x, parent, self.width) == 0:
            return 1
        memcpy(offspring, x, self.width)
        if self.is_new_and_feasible(rng, x, parent):
            return 1
        # The first retries keep what they can of the offspring, and the later ones of the parent.
        for retry in range(RETRIES):
            if retry < 8:
                memcpy(x, offspring, self.width)
                self.shrink(rng, x, parent, 1.0 / (1 << (retry + 1) // 2))
                if retry % 2 == 0:
                    self.balance(rng, x, parent)
            else:
                memcpy(x, parent, self.width)
                if retry < 20:
                    self.nudge(rng, x)
                else:
                    self.jiggle(rng, x)
            if self.is_new_and_feasible(rng, x, parent):
                return 1
        return self.draw(rng, x) and self.passes(x)

    def candidate(self, uint64_t key, const int64_t[::1] near=None):
        """A random solution, or a neighbour of `near`, that meets the linear rows; or None."""
        cdef Rng rng
        seed_rng(&rng, key)
        cdef int64_t* x = &self.other[0]
        if near is None:
            return self.array_of(x) if self.draw(&rng, x) else None
        memcpy(x, &near[0], self.width)
        self.nudge(&rng, x)
        return self.array_of(x) if self.mend(&rng, x, &near[0]) else None

    def repaired(self, uint64_t key, const int64_t[::1] x not None):
        """A solution close to `x` that meets the linear rows, or else is nearer to that."""
        cdef Rng rng
        seed_rng(&rng, key)
        memcpy(&self.other[0], &x[0], self.width)
        self.linear.repair(&rng, &self.other[0], NULL)
        self.activity.settle(&rng, &self.other[0], NULL)
        return self.array_of(&self.other[0])

    cdef object array_of(self, const int64_t* x):
        cdef cnp.npy_intp length = self.dim
        cdef cnp.ndarray array = cnp.PyArray_SimpleNew(1, &length, cnp.NPY_INT64)
        memcpy(cnp.PyArray_DATA(array), x, self.width)
        return array

    cdef int passes(self, const int64_t* x) except -1 nogil:
        """Whether `x` meets the constraints that only Python can check."""
        if self.violation is None:
            return 1
        with gil:
            return not self.violation(self.array_of(x))

    cdef int is_new_and_feasible(self, Rng* rng, int64_t* x, const int64_t* parent) except -1 nogil:
        return self.mend(rng, x, parent) and memcmp(x, parent, self.width) != 0 and self.passes(x)

    cdef int mend(self, Rng* rng, int64_t* x, const int64_t* parent) except -1 nogil:
        """Make `x` meet the linear rows, as `parent` does; returns whether that worked."""
        self.linear.poll()
        # Whole moves suit dense equalities, and the repair suits corners where no move fits.
        if self.linear.moves.size and not self.linear.holds(x) and below(rng, 4):
            self.linear.project(rng, x, parent)
        if self.linear.rows.size and not self.linear.repair(rng, x, parent):
            return 0
        self.activity.settle(rng, x, parent)
        return 1

    cdef int draw(self, Rng* rng, int64_t* x) except -1 nogil:
        """Draw a solution that meets the linear rows; returns whether that worked."""
        self.linear.poll()
        Region.sample(self, rng, x)
        if not self.linear.holds(x):
            if not self.linear.repair(rng, x, NULL) and not self.pick_anchor(rng, x):
                return 0
            self.linear.wander(rng, x)
        self.activity.settle(rng, x, NULL)
        return 1

    cdef bint pick_anchor(self, Rng* rng, int64_t* x) noexcept nogil:
        if self.anchors.shape[0]:
            memcpy(x, &self.anchors[below(rng, self.anchors.shape[0]), 0], self.width)
        return self.anchors.shape[0] > 0

    cdef void shrink(
        self, Rng* rng, int64_t* x, const int64_t* parent, double share
    ) noexcept nogil:
        """Keep a share of the way from `parent` to `x`."""
        cdef Py_ssize_t variable
        cdef double way
        if share == 1:
            return
        for variable in range(self.dim):
            if x[variable] == parent[variable]:
                continue
            if not self.unordered[variable]:
                way = floor(share * (<double> x[variable] - parent[variable]) + uniform(rng))
                x[variable] = parent[variable]
                self.push(x, variable, <int64_t> way)
            elif uniform(rng) >= share:
                x[variable] = parent[variable]

    cdef void balance(self, Rng* rng, int64_t* x, const int64_t* parent) noexcept nogil:
        """Give `x` the sum of `parent`, the commonest thing for a predicate to ask."""
        cdef uint64_t missing = 0  # may wrap around, which merely wastes a retry
        cdef Py_ssize_t variable
        for variable in range(self.dim):
            if not self.unordered[variable]:
                missing += <uint64_t> parent[variable] - <uint64_t> x[variable]
        for _ in range(4 * self.dim):
            if missing == 0:
                return
            variable = below(rng, self.dim)
            if not self.unordered[variable]:
                missing -= <uint64_t> self.push(x, variable, <int64_t> missing)

    cdef void nudge(self, Rng* rng, int64_t* x) noexcept nogil:
        """Change up to three variables, in one of the ways that constraints tend to allow."""
        cdef Py_ssize_t first = below(rng, self.dim), second = first
        cdef int64_t length = self.any_length(rng, first)
        cdef uint64_t kind = below(rng, 8)
        if self.dim > 1:
            second = (first + 1 + below(rng, self.dim - 1)) % self.dim
        if self.unordered[first] and kind != 0:
            x[first] = between(rng, self.low[first], self.high[first])
        elif kind == 0:  # a swap keeps values distinct
            if self.allows(first, x[second]) and self.allows(second, x[first]):
                x[first], x[second] = x[second], x[first]
        elif kind == 1 or first == second:
            self.push(x, first, length)
        elif kind == 2:  # keeps a difference
            self.push(x, second, self.push(x, first, length))
        elif kind <= 5:  # keeps a sum
            length = self.push(x, first, length)
            self.push(x, first, -length - self.push(x, second, -length))
        else:
            self.jiggle(rng, x)

    cdef void jiggle(self, Rng* rng, int64_t* x) noexcept nogil:
        """Change three variables a little, which now and then keeps a weighted sum."""
        cdef Py_ssize_t variable = below(rng, self.dim)
        cdef int64_t length = between(rng, 2, 5)
        for _ in range(3):
            self.push(x, variable, between(rng, -length, length))
            variable = (variable + 1 + below(rng, max((self.dim - 1) // 2, 1))) % self.dim

    cdef int64_t any_length(self, Rng* rng, Py_ssize_t variable) noexcept nogil:
        """A step of any order of magnitude that the variable has, and often a short one."""
        cdef uint64_t orders = 1
        cdef int64_t length
        while orders < 62 and self.span(variable) >> orders:
            orders += 1
        if below(rng, 3) == 0:
            orders = min(orders, <uint64_t> 2)
        length = <int64_t> 1 << below(rng, orders)
        length += below(rng, length)
        return length if bits(rng) & 1 else -length

    cdef bint allows(self, Py_ssize_t variable, int64_t value) noexcept nogil:
        return self.low[variable] <= value <= self.high[variable]

    cdef int64_t push(self, int64_t* x, Py_ssize_t variable, int64_t length) noexcept nogil:
        """Move a variable as far as its bounds allow; returns how far that was."""
        cdef uint64_t offset = <uint64_t> x[variable] - <uint64_t> self.low[variable]
        if length > 0:
            length = <int64_t> min(<uint64_t> length, self.span(variable) - offset)
        else:
            length = <int64_t> (0 - min(0 - <uint64_t> length, offset))
        x[variable] += length
        return length
