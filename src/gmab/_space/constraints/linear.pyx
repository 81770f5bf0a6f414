"""Checks linear constraints, repairs a solution that violates them, and moves within them."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, ceil, floor
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from gmab._base.generator cimport Rng, below, between, bits, uniform
from gmab._base.portability cimport deadline_in, has_passed
from gmab._space.constraints.wide cimport Wide, add_product, difference
from gmab._space.region cimport Region

import numpy as np

WIDE = np.dtype([("low", np.uint64), ("high", np.uint64)])

cdef int64_t LONGEST = 1LL << 61  # step, so that the difference of two cannot overflow
cdef double POLL_SECONDS = 0.05

cdef enum:
    CANDIDATES = 8  # variables that compete for each step of a repair
    SWEEPS = 10  # steps of `wander` for each variable


cdef struct Step:
    int64_t variable, length


cdef struct Direction:
    Py_ssize_t size
    const int64_t* variables
    const int64_t* lengths


@cython.final
cdef class Lines:
    def __cinit__(self, lines):
        """Each of the `lines` maps indices to values."""
        self.size = len(lines)
        self.starts = np.cumsum([0, *map(len, lines)], dtype=np.int64)
        self.indices = np.array([index for line in lines for index in line], np.int64)
        self.values = np.array([value for line in lines for value in line.values()], np.int64)


@cython.final
cdef class Linear:
    def __cinit__(self, Region box not None, rows, moves):
        columns = [{} for _ in range(box.dim)]
        for i, row in enumerate(rows):
            for variable, coefficient in row.coefficients.items():
                columns[variable][i] = coefficient
        self.box = box
        self.rows = Lines([row.coefficients for row in rows])
        self.columns = Lines(columns)
        self.moves = Lines(moves)
        self.in_moves = np.isin(np.arange(box.dim), self.moves.indices).astype(np.uint8)
        self.at_top = np.array(
            [rows[i].at_top.get(j, 0) for j, column in enumerate(columns) for i in column], np.int64
        )
        self.lower = widened([row.lower for row in rows])
        self.upper = widened([row.upper for row in rows])
        self.weights = np.array(
            [1 / max([abs(c) for c in row.coefficients.values()], default=1) for row in rows],
            np.float64,
        )
        self.sums = np.zeros(len(rows), WIDE)
        self.violated = np.zeros(len(rows), np.int64)
        self.places = np.zeros(len(rows), np.int64)
        self.target = np.zeros(box.dim, np.int64)

    def about(self, const int64_t[::1] x not None):
        """As `Region.rows_about`."""
        self.holds(&x[0])
        matrix, room = np.zeros((self.rows.size, self.box.dim)), np.empty((2, self.rows.size))
        lines = np.repeat(np.arange(self.rows.size), np.diff(self.rows.starts))
        matrix[lines, self.rows.indices] = self.rows.values
        for i in range(self.rows.size):
            room[0, i] = difference(self.lower[i], self.sums[i])
            room[1, i] = difference(self.upper[i], self.sums[i])
        return matrix, *room

    def first_violated(self, const int64_t[::1] x not None):
        """The index of the first row that `x` violates, or None."""
        return None if self.holds(&x[0]) else self.violated[0]

    cdef int poll(self) except -1 nogil:
        """Let Ctrl-C through."""
        if has_passed(self.next_poll):
            self.next_poll = deadline_in(POLL_SECONDS)
            with gil:
                PyErr_CheckSignals()
        return 0

    cdef bint holds(self, const int64_t* x) noexcept nogil:
        load(self, x)
        return self.n_violated == 0

    cdef int repair(self, Rng* rng, int64_t* x, const int64_t* parent) except -1 nogil:
        """Mend violated rows at random, one variable at a time; returns whether all hold.

        The nearest feasible solution is often `parent`, which may be NULL. So one of the
        variables in which `x` differs from it is left alone, unless that leads nowhere.
        """
        if self.holds(x):
            return 1
        cdef Py_ssize_t kept = changed_variable(rng, x, parent, self.box.dim), last = -1, i
        cdef Py_ssize_t patience = 32 + 4 * (self.box.dim + self.rows.size)
        cdef int64_t work = 4096 + 256 * self.rows.starts[self.rows.size]
        cdef Step step
        for i in range(2 * patience):
            self.poll()
            step = best_step(self, rng, x, kept if i < patience else -1, last, &work)
            last = step.variable
            if step.length:
                shift(self, x, step.variable, step.length)
            elif i:
                kept = -1
            if self.n_violated == 0 or work < 0:
                break
        return self.n_violated == 0

    cdef bint project(self, Rng* rng, int64_t* x, const int64_t* parent) noexcept nogil:
        """Restore the equalities by going from `parent` towards `x` in whole `moves`.

        Variables that no move has stay as they are. Returns False, with `x` unchanged, if no move
        could be made.
        """
        cdef Py_ssize_t n = self.moves.size, variable, i, first, move, k
        cdef double along, norm
        cdef int64_t times
        cdef bint moved = False
        memcpy(&self.target[0], x, self.box.dim * sizeof(int64_t))
        for variable in range(self.box.dim):
            if self.in_moves[variable]:
                x[variable] = parent[variable]
        first = below(rng, n)
        for i in range(3 * n):
            move = (first + i) % n
            along = norm = 0
            for k in range(self.moves.starts[move], self.moves.starts[move + 1]):
                variable = self.moves.indices[k]
                along += self.moves.values[k] * (<double> self.target[variable] - x[variable])
                norm += <double> self.moves.values[k] * self.moves.values[k]
            # Rounding at random lets a change that is shorter than any move have an effect.
            along = floor(along / norm + (0.5 if moved else uniform(rng)))
            if along:
                times = <int64_t> min(abs(along), <double> LONGEST)
                times = min(times, reach(self, x, line(self.moves, move), along > 0))
                moved |= times != 0
                times = times if along > 0 else -times
                for k in range(self.moves.starts[move], self.moves.starts[move + 1]):
                    x[self.moves.indices[k]] += times * self.moves.values[k]
        if not moved:
            memcpy(x, &self.target[0], self.box.dim * sizeof(int64_t))
        return moved

    cdef int wander(self, Rng* rng, int64_t* x) except -1 nogil:
        """Walk at random from a feasible `x`, which a repair tends to leave in a corner."""
        cdef int64_t variables[2]
        cdef int64_t lengths[2]
        cdef Direction direction
        load(self, x)
        for _ in range(SWEEPS * self.box.dim):
            self.poll()
            variables[0] = below(rng, self.box.dim)
            if self.in_moves[variables[0]] and bits(rng) & 1:
                direction = line(self.moves, below(rng, self.moves.size))
            else:
                direction = trade(self, rng, variables, lengths)
            slide(self, rng, x, direction)
        return 0


cdef object widened(numbers):
    return np.array([(n % 2**64, (n >> 64) % 2**64) for n in numbers], WIDE)


cdef inline Direction line(Lines lines, Py_ssize_t i) noexcept nogil:
    cdef int64_t start = lines.starts[i]
    return Direction(lines.starts[i + 1] - start, &lines.indices[start], &lines.values[start])


cdef inline int64_t any_entry(Lines lines, Rng* rng, Py_ssize_t i) noexcept nogil:
    return between(rng, lines.starts[i], lines.starts[i + 1] - 1)


cdef inline double excess(Linear self, Py_ssize_t row, Wide total) noexcept nogil:
    """How far `total` is above the row's range, or, if negative, below it."""
    cdef double above = difference(total, self.upper[row])
    return above if above > 0 else min(difference(total, self.lower[row]), 0)


cdef inline void review(Linear self, Py_ssize_t row) noexcept nogil:
    """Bring the list of violated rows up to date with one row's sum."""
    cdef int64_t place = self.places[row]
    if excess(self, row, self.sums[row]):
        if place < 0:
            self.places[row] = self.n_violated
            self.violated[self.n_violated] = row
            self.n_violated += 1
    elif place >= 0:
        self.n_violated -= 1
        self.violated[place] = self.violated[self.n_violated]
        self.places[self.violated[place]] = place
        self.places[row] = -1


cdef void load(Linear self, const int64_t* x) noexcept nogil:
    cdef Py_ssize_t row, variable, k
    for row in range(self.rows.size):
        self.sums[row] = Wide(0, 0)
        self.places[row] = -1
    for variable in range(self.box.dim):
        for k in range(self.columns.starts[variable], self.columns.starts[variable + 1]):
            add_product(&self.sums[self.columns.indices[k]], self.columns.values[k], x[variable])
            if x[variable] == self.box.high[variable]:
                add_product(&self.sums[self.columns.indices[k]], self.at_top[k], 1)
    self.n_violated = 0
    for row in range(self.rows.size):
        review(self, row)


cdef inline Wide sum_after(
    Linear self, const int64_t* x, Py_ssize_t variable, int64_t length, Py_ssize_t k
) noexcept nogil:
    """The sum of the row of entry `k` of `columns`, if the variable were to move."""
    cdef Wide total = self.sums[self.columns.indices[k]]
    cdef int64_t top = self.box.high[variable]
    add_product(&total, self.columns.values[k], length)
    if self.at_top[k]:
        add_product(&total, self.at_top[k], (x[variable] + length == top) - (x[variable] == top))
    return total


cdef void shift(Linear self, int64_t* x, Py_ssize_t variable, int64_t length) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(self.columns.starts[variable], self.columns.starts[variable + 1]):
        self.sums[self.columns.indices[k]] = sum_after(self, x, variable, length, k)
        review(self, self.columns.indices[k])
    x[variable] += length


cdef inline int64_t room(
    Linear self, const int64_t* x, Py_ssize_t variable, bint upwards
) noexcept nogil:
    cdef uint64_t offset = <uint64_t> x[variable] - <uint64_t> self.box.low[variable]
    cdef uint64_t distance = self.box.span(variable) - offset if upwards else offset
    return <int64_t> min(distance, <uint64_t> LONGEST)


cdef Py_ssize_t changed_variable(
    Rng* rng, const int64_t* x, const int64_t* parent, Py_ssize_t dim
) noexcept nogil:
    """One of the variables in which `x` differs from `parent`, or -1."""
    cdef Py_ssize_t variable, seen = 0, chosen = -1
    if parent != NULL:
        for variable in range(dim):
            if x[variable] != parent[variable]:
                seen += 1
                if below(rng, seen) == 0:
                    chosen = variable
    return chosen


cdef Step best_step(
    Linear self, Rng* rng, const int64_t* x, Py_ssize_t kept, Py_ssize_t last, int64_t* work
) noexcept nogil:
    """Of a few random ways to mend a random violated row, the one that leaves the least to mend.

    The variables `kept` and `last` do not move. The length is 0 if nothing else can.
    """
    cdef Py_ssize_t row = self.violated[below(rng, self.n_violated)], probe, k, variable, seen = 0
    cdef double over = excess(self, row, self.sums[row]), needed, harm, least = INFINITY
    cdef bint is_equality = difference(self.upper[row], self.lower[row]) == 0, upwards
    cdef int64_t length
    cdef Step best = Step(-1, 0)
    for probe in range(4 * (self.rows.starts[row + 1] - self.rows.starts[row])):
        if seen == CANDIDATES or (seen and probe >= 4 * CANDIDATES):
            break
        work[0] -= 1
        k = any_entry(self.rows, rng, row)
        variable = self.rows.indices[k]
        upwards = (over > 0) != (self.rows.values[k] > 0)
        length = room(self, x, variable, upwards)
        if length == 0 or variable == kept or variable == last:
            continue
        needed = abs(over / self.rows.values[k])
        needed = max(floor(needed + uniform(rng)), 1) if is_equality else ceil(needed)
        length = min(length, <int64_t> min(needed, <double> LONGEST))
        length = length if upwards else -length
        seen += 1
        harm = 0
        for k in range(self.columns.starts[variable], self.columns.starts[variable + 1]):
            work[0] -= 1
            harm += self.weights[self.columns.indices[k]] * (
                abs(excess(self, self.columns.indices[k], sum_after(self, x, variable, length, k)))
                - abs(excess(self, self.columns.indices[k], self.sums[self.columns.indices[k]]))
            )
        if harm < least:
            least = harm
            best = Step(variable, length)
        if self.n_violated == 1 and harm <= -self.weights[row] * abs(over):
            break  # nothing is left to mend
    return best


cdef Direction trade(Linear self, Rng* rng, int64_t* variables, int64_t* lengths) noexcept nogil:
    """Complete a direction that starts with `variables[0]`.

    A second variable makes up for the first in one of its rows, or the first moves alone.
    """
    cdef Py_ssize_t first = variables[0], mine, other, row
    cdef int64_t divisor, rest
    lengths[0] = 1
    if self.columns.starts[first] == self.columns.starts[first + 1]:
        return Direction(1, variables, lengths)
    mine = any_entry(self.columns, rng, first)
    row = self.columns.indices[mine]
    other = any_entry(self.rows, rng, row)
    variables[1] = self.rows.indices[other]
    if variables[1] == first or (difference(self.upper[row], self.lower[row]) and bits(rng) & 1):
        return Direction(1, variables, lengths)
    divisor, rest = self.rows.values[other], self.columns.values[mine]
    while rest:
        divisor, rest = rest, divisor % rest
    lengths[0] = self.rows.values[other] // divisor
    lengths[1] = -self.columns.values[mine] // divisor
    return Direction(2, variables, lengths)


cdef int64_t reach(
    Linear self, const int64_t* x, Direction direction, bint forwards
) noexcept nogil:
    """How many times the bounds let `x` step along a direction."""
    cdef int64_t times = LONGEST, length
    cdef Py_ssize_t i
    for i in range(direction.size):
        length = direction.lengths[i] if forwards else -direction.lengths[i]
        times = min(
            times, room(self, x, direction.variables[i], length > 0) // max(length, -length)
        )
    return times


cdef void slide(Linear self, Rng* rng, int64_t* x, Direction direction) noexcept nogil:
    """Go to a random feasible point on a line through `x`, by slice sampling."""
    cdef int64_t low = -reach(self, x, direction, False), high = reach(self, x, direction, True)
    cdef int64_t at = 0, times
    cdef Py_ssize_t i
    while True:
        times = between(rng, low, high)
        for i in range(direction.size):
            shift(self, x, direction.variables[i], (times - at) * direction.lengths[i])
        if self.n_violated == 0:
            return
        at = times
        if times > 0:
            high = times - 1
        else:
            low = times + 1
