"""Offspring for a model to choose among."""

cimport cython
from libc.math cimport INFINITY, copysign, floor, pow, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcmp, memcpy

from gmab._base.generator cimport below, between, normal, uniform
from gmab._space.region cimport Region
from gmab._strategy.adaptive.genetic.breeder cimport Breeder, moved, offset
from gmab._strategy.adaptive.genetic.screen cimport Screen

import numpy as np

from gmab._strategy.adaptive import tuning

cdef enum:  # of offspring, in the order of `tuning.Operators`
    GENETIC, MERGER, STEP, FEW, ALL, KINDS

cdef double SHORTEST_STEP = tuning.SHORTEST_STEP
cdef double LONGEST_STEP = tuning.LONGEST_STEP


@cython.final
cdef class Nursery:
    def __cinit__(self, Breeder breeder not None, Screen screen not None):
        self.breeder, self.screen = breeder, screen
        self.spreads = np.zeros(breeder.region.dim)

    def start(self, const int64_t[:, ::1] elites):
        """Begin an iteration with these solutions, the best first."""
        check_rows(self, elites)
        self.elites = elites
        cdef double squares
        for j in range(elites.shape[1]):
            squares = 0
            for i in range(elites.shape[0]):
                squares += offset(elites[i, j], elites[0, j]) ** 2
            self.spreads[j] = sqrt(0.25 + squares / elites.shape[0])

    def brood(self, const int64_t[:, ::1] kept, Py_ssize_t parents, Py_ssize_t size, shares):
        """The distinct rows of `kept`, and offspring of its first `parents`: up to `size` in all.

        `shares` are the operators' frequencies, as in `tuning.Operators`.
        """
        check_rows(self, kept)
        cdef int64_t[:, ::1] x = np.empty((max(size, kept.shape[0]), kept.shape[1]), np.int64)
        cdef double[KINDS] odds = shares
        cdef Py_ssize_t n = 0, i
        cdef const int64_t* parent
        for i in range(kept.shape[0]):
            x[n, :] = kept[i, :]
            n += is_new(x, n)
        parents = min(max(parents, 1), n)
        for _ in range(2 * size):
            if n >= size:
                break
            parent = breed(self, &x[0, 0], parents, odds, &x[n, 0])
            n += admit(self, &x[n, 0], parent) and is_new(x, n)
        return x.base[:n]

    def unscreened(self, double expected):
        """About so many offspring of the elites, of which each may be any solution."""
        cdef Py_ssize_t size = <Py_ssize_t> (expected + uniform(&self.rng)), n = 0
        cdef int64_t[:, ::1] x = np.empty((size, self.spreads.shape[0]), np.int64)
        cdef const int64_t* parent
        for _ in range(size):
            parent = recombine(self, &x[n, 0])
            self.breeder.step(&self.rng, &x[n, 0])
            n += admit(self, &x[n, 0], parent)
        return x.base[:n]

    def jolts(self, const double[::1] scales, Py_ssize_t size):
        """Random steps of about these root mean squares; for labels, the chance of a change.

        They are of several lengths, or else curvature could not be told from the level.
        """
        cdef double[:, ::1] steps = np.empty((size, scales.shape[0]))
        cdef double intensity, scale
        for i in range(size):
            intensity = tuning.INTENSITIES[below(&self.rng, len(tuning.INTENSITIES))]
            for j in range(scales.shape[0]):
                scale = intensity * scales[j]
                if scale >= 1:
                    steps[i, j] = scale * (0.6 + 0.7 * uniform(&self.rng))
                else:  # a whole step now and then stands for a short one
                    steps[i, j] = uniform(&self.rng) < scale * scale
                steps[i, j] *= 2.0 * below(&self.rng, 2) - 1
        return steps.base

    def rounded(self, const double[:, :] steps):
        """Up or down at random, so that the mean stays."""
        cdef double[:, ::1] whole = np.empty((steps.shape[0], steps.shape[1]))
        for i in range(steps.shape[0]):
            for j in range(steps.shape[1]):
                whole[i, j] = floor(steps[i, j] + uniform(&self.rng))
        return whole.base

    def stepped(
        self, const int64_t[::1] anchor, const double[:, ::1] steps, const int64_t[::1] parent
    ):
        """Where whole steps lead, repaired towards `parent`; some may be dropped.

        Any step in a label draws it anew. They may cost more than the baseline, or else they would
        show only what falls short of it.
        """
        cdef Region region = self.breeder.region
        if not region.dim == anchor.shape[0] == steps.shape[1] == parent.shape[0]:
            raise ValueError("there must be a value for each variable")
        cdef int64_t[:, ::1] x = np.empty((steps.shape[0], region.dim), np.int64)
        cdef Py_ssize_t n = 0, i, j
        for i in range(steps.shape[0]):
            for j in range(region.dim):
                if region.unordered[j] and steps[i, j]:
                    x[n, j] = between(&self.rng, region.low[j], region.high[j])
                else:
                    x[n, j] = moved(anchor[j], steps[i, j], region.low[j], region.high[j])
            n += admit(self, &x[n, 0], &parent[0], False)
        return x.base[:n]

    def rows_about(self, x):
        return self.breeder.region.rows_about(x)

    def uniform(self):
        return uniform(&self.rng)

    def are_eligible(self, const int32_t[::1] positions):
        """`Screen.is_eligible` of each; -1 is not."""
        cdef uint8_t[::1] found = np.zeros(positions.shape[0], np.uint8)
        for i in range(positions.shape[0]):
            found[i] = positions[i] >= 0 and self.screen.is_eligible(positions[i])
        return found.base.view(bool)

    def baseline(self):
        """Its position while it is taken to meet the requirements; else -1."""
        return self.screen.incumbent()


cdef int check_rows(Nursery self, const int64_t[:, ::1] x) except -1:
    if not x.shape[0] or x.shape[1] != self.spreads.shape[0]:
        raise ValueError("there must be at least one solution, with a value for each variable")
    return 0


cdef const int64_t* breed(
    Nursery self, const int64_t* parents, Py_ssize_t n, const double* odds, int64_t* child
) noexcept:
    """Write an offspring; returns the parent towards which it is to be repaired."""
    cdef Py_ssize_t dim = self.spreads.shape[0], kind = 0, j
    cdef const int64_t* parent = parents + min(below(&self.rng, n), below(&self.rng, n)) * dim
    cdef const int64_t* other = parents + below(&self.rng, n) * dim
    cdef double draw = uniform(&self.rng)
    while kind < KINDS - 1 and draw >= odds[kind]:
        draw -= odds[kind]
        kind += 1
    memcpy(child, parent, dim * sizeof(int64_t))
    if kind == GENETIC:
        return recombine(self, child)
    if kind == MERGER and other != parent:  # each has changed the leader in its own way
        for j in range(dim):
            if other[j] != self.elites[0, j] and (
                child[j] == self.elites[0, j] or below(&self.rng, 2)
            ):
                child[j] = other[j]
    elif kind == MERGER or kind == STEP:
        self.breeder.step(&self.rng, child)
    else:
        perturb(self, child, kind == ALL)
    return parent


cdef inline const int64_t* recombine(Nursery self, int64_t* child) noexcept:
    cdef int32_t origin
    self.breeder.breed(&self.rng, &self.elites[0, 0], self.elites.shape[0], 0, child, &origin, 1)
    return &self.elites[origin, 0]


cdef void perturb(Nursery self, int64_t* x, bint whole) noexcept:
    """Take a normal step in every variable, or else in a few."""
    cdef Py_ssize_t n = self.breeder.movable.shape[0], i, variable
    cdef double size = SHORTEST_STEP * pow(LONGEST_STEP / SHORTEST_STEP, uniform(&self.rng)), by
    cdef int64_t low, high
    for i in range(n):
        variable = self.breeder.movable[i if whole else below(&self.rng, n)]
        low, high = self.breeder.region.low[variable], self.breeder.region.high[variable]
        by = size * self.spreads[variable] * normal(&self.rng)
        if not self.breeder.region.unordered[variable]:
            x[variable] = moved(x[variable], by if whole else by + copysign(0.5, by), low, high)
        elif not whole or below(&self.rng, 2 * n) == 0:
            x[variable] = between(&self.rng, low, high)
        if not whole and below(&self.rng, 2):
            return


cdef bint admit(Nursery self, int64_t* x, const int64_t* parent, bint trims=True) except -1:
    """Repair an offspring; returns whether it is then worth a replication at all."""
    cdef int32_t position
    self.screen.steer(x, parent, trims)
    if not self.breeder.region.admit(&self.rng, x, parent):
        return False
    self.screen.memory.locate(x, 1, &position, False)
    return position < 0 or (
        self.screen.memory.records[position].mean < INFINITY and not self.screen.shuns(position)
    )


cdef inline bint is_new(int64_t[:, ::1] x, Py_ssize_t row) noexcept:
    """Whether a row differs from all before it."""
    for i in range(row):
        if not memcmp(&x[i, 0], &x[row, 0], x.shape[1] * sizeof(int64_t)):
            return False
    return True
