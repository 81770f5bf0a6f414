"""Least squares for a quadratic, and its minimum in a box."""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memset

from gmab._base.portability cimport widest_void
from gmab._model.linalg cimport Matrix, at, factorize, padded, substitute

import numpy as np

cdef enum:
    GROUP = 4
    LINE = 8  # doubles in a cache line
    SWEEPS = 100

cdef double RIDGE = 1e-4  # keeps the fit defined where terms coincide, as z and z**2 of a bit do


@cython.final
cdef class Quadratic:
    def __cinit__(self, Py_ssize_t dim, bint products):
        self.dim = dim
        self.plain_terms = 2 * dim + 1
        self.all_terms = self.plain_terms + (dim * (dim - 1) // 2 if products else 0)
        cdef Py_ssize_t room = (self.all_terms // LINE + 1) * LINE  # one more, for the values
        self.sums = aligned_zeros(room, room)
        self.factor = aligned_zeros(room, room)
        self.waiting = aligned_zeros(GROUP, room)
        self.coefficients = np.zeros(room)

    cdef void reset(self, bint products) noexcept nogil:
        self.terms = self.all_terms if products else self.plain_terms
        self.n_waiting = 0
        memset(&self.sums[0, 0], 0, self.sums.shape[0] * self.sums.shape[1] * sizeof(double))

    cdef void add(self, const double* z, double value, double weight) noexcept nogil:
        cdef double* row = &self.waiting[self.n_waiting, 0]
        cdef double root = sqrt(weight)
        cdef Py_ssize_t dim = self.dim, term = self.plain_terms, i, j
        row[0] = root
        for i in range(0, dim - 1, 2):
            write_powers(z + i, root, row + 1 + i, row + 1 + dim + i, 2)
        if dim & 1:
            write_powers(z + dim - 1, root, row + dim, row + 2 * dim, 1)
        if self.terms > term:
            for i in range(dim):
                for j in range(i):
                    row[term] = row[1 + i] * z[j]
                    term += 1
        row[term] = root * value
        self.n_waiting += 1
        if self.n_waiting == GROUP:
            sum_waiting(self)

    cdef void fit(self, bint products) noexcept nogil:
        """Solve the normal equations by Cholesky's method. More points may be added afterwards."""
        solve(self, self.terms if products else self.plain_terms)

    cdef void fit_plane(self) noexcept nogil:
        """Likewise for the constant and the linear terms alone."""
        solve(self, self.dim + 1)

    cdef double spread(self, Py_ssize_t variable) noexcept nogil:
        """The root mean square of a variable over the points of the latest fit."""
        return sqrt(self.sums[1 + variable, 1 + variable] / self.sums[0, 0])

    cdef void descend(self, const double* low, const double* high, double* z) noexcept nogil:
        """Minimize the fit by coordinate descent, in a box around 0. It need not be convex."""
        cdef const double* linear = &self.coefficients[1]
        cdef Py_ssize_t i
        for i in range(self.dim):
            z[i] = 0
            if not self.interacting:
                z[i] = lowest(linear[i], linear[self.dim + i], low[i], high[i])
        if self.interacting:
            for _ in range(SWEEPS * self.dim):
                if not improve(self, low, high, z):
                    return


cdef void solve(Quadratic fit, Py_ssize_t n) noexcept nogil:
    """For the first `n` terms."""
    cdef Matrix factor = Matrix(&fit.factor[0, 0], fit.factor.shape[1])
    cdef Py_ssize_t size = padded(n), i, j
    sum_waiting(fit)
    fit.interacting = n > fit.plain_terms
    for i in range(size):
        memset(at(factor, i, 0), 0, size * sizeof(double))
        for j in range(i, n):
            at(factor, i, j)[0] = fit.sums[j, i]
        at(factor, i, i)[0] = at(factor, i, i)[0] * (1 + RIDGE * (i > 0)) or 1
        fit.coefficients[i] = fit.sums[fit.terms, i] if i < n else 0
    if factorize(factor, size):
        substitute(factor, n, &fit.coefficients[0])
    else:
        fit.coefficients[:] = 0


cdef bint improve(Quadratic fit, const double* low, const double* high, double* z) noexcept nogil:
    """Move the variable that gains the most; returns whether any gains."""
    cdef const double* coefficients = &fit.coefficients[0]
    cdef double* slopes = &fit.factor[0, 0]  # the factor has served its purpose
    cdef Py_ssize_t term = fit.plain_terms, chosen = -1, i, j
    cdef double curvature, target, gain, best_gain = 1e-12, best_target = 0
    for i in range(fit.dim):
        slopes[i] = coefficients[1 + i]
        for j in range(i):
            slopes[i] += coefficients[term] * z[j]
            slopes[j] += coefficients[term] * z[i]
            term += 1
    for i in range(fit.dim):
        curvature = coefficients[1 + fit.dim + i]
        target = lowest(slopes[i], curvature, low[i], high[i])
        gain = (z[i] - target) * (slopes[i] + curvature * (z[i] + target))
        if gain > best_gain:
            chosen, best_gain, best_target = i, gain, target
    if chosen >= 0:
        z[chosen] = best_target
    return chosen >= 0


cdef inline double lowest(double slope, double curvature, double low, double high) noexcept nogil:
    """Where slope * z + curvature * z**2 is least, going downhill from 0."""
    if curvature > 0:
        return min(max(-slope / (2 * curvature), low), high)
    return low if slope > 0 else high if slope < 0 else 0


cdef inline void write_powers(
    const double* z, double factor, double* linear, double* squared, Py_ssize_t n
) noexcept nogil:
    """For one variable, or for two, which fit a vector."""
    cdef double first = z[0], last = z[n - 1]
    linear[0], linear[n - 1] = factor * first, factor * last
    squared[0], squared[n - 1] = factor * first * first, factor * last * last


cdef object aligned_zeros(Py_ssize_t rows, Py_ssize_t columns):
    """A matrix that starts on a cache line."""
    cdef double[::1] block = np.zeros(rows * columns + LINE)
    cdef Py_ssize_t skip = (0 - <size_t> &block[0] // sizeof(double)) % LINE
    return block.base[skip:skip + rows * columns].reshape(rows, columns)


cdef widest_void sum_waiting(Quadratic fit) noexcept nogil:
    """Add the waiting points' outer products, two rows by a cache line at a time."""
    cdef Py_ssize_t width = fit.waiting.shape[1], i, j, k
    cdef double* a = &fit.waiting[0, 0]
    cdef const double* b = a + width
    cdef const double* c = b + width
    cdef const double* d = c + width
    cdef double* upper
    cdef double* lower
    cdef double ai, bi, ci, di, an, bn, cn, dn
    cdef double first[LINE]
    cdef double second[LINE]
    memset(a + fit.n_waiting * width, 0, (GROUP - fit.n_waiting) * width * sizeof(double))
    fit.n_waiting = 0
    for i in range(0, fit.terms + 1, 2):
        upper, lower = &fit.sums[i, 0], &fit.sums[i + 1, 0]
        ai, bi, ci, di = a[i], b[i], c[i], d[i]
        an, bn, cn, dn = a[i + 1], b[i + 1], c[i + 1], d[i + 1]
        for j in range(0, i + 1, 8):  # LINE, but Cython wants a literal
            for k in range(LINE):
                first[k] = ai * (a + j)[k] + bi * (b + j)[k] + ci * (c + j)[k] + di * (d + j)[k]
                second[k] = an * (a + j)[k] + bn * (b + j)[k] + cn * (c + j)[k] + dn * (d + j)[k]
            for k in range(LINE):
                (upper + j)[k] += first[k]
            for k in range(LINE):
                (lower + j)[k] += second[k]
