"""Cholesky's factorization A = U'U, what can be done with it, and the product of matrices."""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from gmab._base.lanes cimport LANES, Lanes, everywhere
from gmab._base.portability cimport wide_void

import numpy as np

from gmab._model.surrogate import NoFit

cdef enum:
    ROWS = 4  # that are updated at once
    PANEL = 64  # rows of a product's factors, which stay in the cache


cdef class Cholesky:
    """Of a symmetric A, from its upper triangle. Raises `NoFit` unless it is positive definite."""

    cdef Py_ssize_t n
    cdef Padded factor

    def __cinit__(self, const double[:, ::1] a):
        self.n = a.shape[0]
        self.factor = copied(a, self.n, self.n)
        for row in range(self.n, padded(self.n)):
            at(self.factor.matrix, row, row)[0] = 1
        with nogil:
            is_definite = factorize(self.factor.matrix, padded(self.n))
        if not is_definite:
            raise NoFit("the matrix is not positive definite")

    def log_determinant(self):
        return 2 * np.log(self.factor.array.diagonal()).sum()

    def solve(self, b):
        """A⁻¹b, for a vector."""
        x = np.array(b, np.float64).reshape(self.n)
        cdef double[::1] view = x
        substitute(self.factor.matrix, self.n, &view[0])
        return x

    def reduce(self, const double[:, ::1] b):
        """B'A⁻¹B, for a matrix."""
        cdef Py_ssize_t m = b.shape[1], depth = padded(self.n), width = padded(m), first
        cdef Padded half = copied(b, self.n, m), result = Padded(m, m)
        with nogil:
            forward(self.factor.matrix, depth, half.matrix, width)
            for first in range(0, width, 4):
                subtract_products(
                    corner(result.matrix, first, first & -BLOCK), corner(half.matrix, 0, first),
                    corner(half.matrix, 0, first & -BLOCK), depth, width - (first & -BLOCK),
                )
        return negated(result.matrix, m)

    def inverse(self):
        cdef Padded result = Padded(self.n, self.n), scratch = Padded(self.n, self.n)
        with nogil:
            subtract_inverse(result.matrix, self.factor.matrix, padded(self.n), scratch.matrix)
        return negated(result.matrix, self.n)


def product(const double[:, :] a, const double[:, :] b):
    """A'B."""
    if a.shape[0] != b.shape[0]:
        raise ValueError("the shapes do not match")
    cdef Py_ssize_t n = a.shape[1], m = b.shape[1], start, depth, first
    cdef Padded left = Padded(PANEL, n), right = Padded(PANEL, m), result = Padded(n, m)
    with nogil:
        for start in range(0, a.shape[0], 64):
            depth = min(a.shape[0] - start, PANEL)
            copy_rows(left.matrix, a, start, depth)
            copy_rows(right.matrix, b, start, depth)
            for first in range(0, n, 4):
                subtract_products(
                    corner(result.matrix, first, 0), corner(left.matrix, 0, first), right.matrix,
                    depth, padded(m),
                )
    return -result.array[:n, :m]


cdef void copy_rows(
    Matrix target, const double[:, :] source, Py_ssize_t start, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t row, column
    for row in range(n):
        for column in range(source.shape[1]):
            at(target, row, column)[0] = source[start + row, column]


cdef class Padded:
    """A matrix of zeros, padded."""

    cdef object array
    cdef Matrix matrix

    def __cinit__(self, Py_ssize_t rows, Py_ssize_t columns):
        # Rows whose length is a power of two times few would compete for the same cache lines.
        self.array = np.zeros((padded(max(rows, 1)), padded(columns) | BLOCK))
        cdef double[:, ::1] view = self.array
        self.matrix = Matrix(&view[0, 0], view.shape[1])


cdef Padded copied(const double[:, ::1] a, Py_ssize_t rows, Py_ssize_t columns):
    if a.shape[0] != rows or a.shape[1] != columns or not rows * columns:
        raise ValueError("the shapes do not match, or are empty")
    cdef Padded copy = Padded(rows, columns)
    for row in range(rows):
        memcpy(at(copy.matrix, row, 0), &a[row, 0], columns * sizeof(double))
    return copy


cdef object negated(Matrix a, Py_ssize_t n):
    """Minus a symmetric matrix, with both its triangles."""
    result = np.empty((n, n))
    cdef double[:, ::1] view = result
    cdef Py_ssize_t row, column
    for row in range(n):
        for column in range(row, n):
            view[row, column] = view[column, row] = -at(a, row, column)[0]
    return result


cdef bint factorize(Matrix a, Py_ssize_t n) noexcept nogil:
    """Replace a symmetric matrix by U, with U'U = a. False unless it is positive definite."""
    cdef Py_ssize_t first, left, row
    for first in range(0, n, 4):
        left = first & -BLOCK
        subtract_products(
            corner(a, first, left), corner(a, 0, first), corner(a, 0, left), first, n - left
        )
        for row in range(first, first + ROWS):
            eliminate(a, first, row, corner(a, 0, left), n - left)
            if not at(a, row, row)[0] > 0:
                return False
            scale(at(a, row, left), 1 / sqrt(at(a, row, row)[0]), n - left)
    return True


cdef void substitute(Matrix factor, Py_ssize_t n, double* b) noexcept nogil:
    """Replace b by the solution x of U'Ux = b."""
    cdef Py_ssize_t i, j
    cdef const double* row
    cdef double value
    for i in range(n):
        row = at(factor, i, 0)
        b[i] = value = b[i] / row[i]
        for j in range(i + 1, n):
            b[j] -= row[j] * value
    for i in range(n - 1, -1, -1):
        row, value = at(factor, i, 0), b[i]
        for j in range(i + 1, n):
            value -= row[j] * b[j]
        b[i] = value / row[i]


cdef void forward(Matrix factor, Py_ssize_t n, Matrix b, Py_ssize_t width) noexcept nogil:
    """Replace b, of `n` rows, by the solution x of U'x = b."""
    cdef Py_ssize_t first, row
    for first in range(0, n, 4):
        subtract_products(corner(b, first, 0), corner(factor, 0, first), b, first, width)
        for row in range(first, first + ROWS):
            eliminate(factor, first, row, b, width)
            scale(at(b, row, 0), 1 / at(factor, row, row)[0], width)


cdef void subtract_inverse(Matrix c, Matrix factor, Py_ssize_t n, Matrix scratch) noexcept nogil:
    """Subtract the inverse of U'U from a symmetric c."""
    cdef Py_ssize_t left, row
    # The inverse of U' is zero above its diagonal. Each of its panels is kept in one piece.
    cdef Matrix panel, other
    for left in range(0, n, 8):
        panel = Matrix(scratch.data + left * n, BLOCK)
        memset(at(panel, left, 0), 0, (n - left) * BLOCK * sizeof(double))
        for row in range(BLOCK):
            at(panel, left + row, row)[0] = 1
        forward(corner(factor, left, left), n - left, corner(panel, left, 0), BLOCK)
        for row in range(0, left + BLOCK, 4):
            other = Matrix(scratch.data + (row & -BLOCK) * n, BLOCK)
            subtract_products(
                corner(c, row, left), corner(other, left, row % BLOCK), corner(panel, left, 0),
                n - left, BLOCK,
            )


cdef inline Matrix corner(Matrix a, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return Matrix(at(a, row, column), a.stride)


cdef wide_void subtract_products(
    Matrix c, Matrix a, Matrix b, Py_ssize_t depth, Py_ssize_t width
) noexcept nogil:
    """c -= a'b, for ROWS rows of c. Nearly all the time is spent here, in registers."""
    cdef Lanes c00, c01, c10, c11, c20, c21, c30, c31, b0, b1, factor
    cdef const double* column
    cdef const double* row
    cdef Py_ssize_t left = 0
    while left < width:
        c00, c01 = (<Lanes*> at(c, 0, left))[0], (<Lanes*> at(c, 0, left))[1]
        c10, c11 = (<Lanes*> at(c, 1, left))[0], (<Lanes*> at(c, 1, left))[1]
        c20, c21 = (<Lanes*> at(c, 2, left))[0], (<Lanes*> at(c, 2, left))[1]
        c30, c31 = (<Lanes*> at(c, 3, left))[0], (<Lanes*> at(c, 3, left))[1]
        column, row = a.data, b.data + left
        for _ in range(depth):
            b0, b1 = (<const Lanes*> row)[0], (<const Lanes*> row)[1]
            factor = everywhere(column[0])
            c00, c01 = c00 - factor * b0, c01 - factor * b1
            factor = everywhere(column[1])
            c10, c11 = c10 - factor * b0, c11 - factor * b1
            factor = everywhere(column[2])
            c20, c21 = c20 - factor * b0, c21 - factor * b1
            factor = everywhere(column[3])
            c30, c31 = c30 - factor * b0, c31 - factor * b1
            column += a.stride
            row += b.stride
        (<Lanes*> at(c, 0, left))[0], (<Lanes*> at(c, 0, left))[1] = c00, c01
        (<Lanes*> at(c, 1, left))[0], (<Lanes*> at(c, 1, left))[1] = c10, c11
        (<Lanes*> at(c, 2, left))[0], (<Lanes*> at(c, 2, left))[1] = c20, c21
        (<Lanes*> at(c, 3, left))[0], (<Lanes*> at(c, 3, left))[1] = c30, c31
        left += 2 * LANES


cdef wide_void eliminate(
    Matrix factor, Py_ssize_t first, Py_ssize_t row, Matrix b, Py_ssize_t width
) noexcept nogil:
    """Subtract from a row of b what the rows of its block before it contribute."""
    cdef Py_ssize_t above, i
    cdef Lanes* target = <Lanes*> at(b, row, 0)
    cdef const Lanes* source
    cdef Lanes weight
    for above in range(first, row):
        source, weight = <const Lanes*> at(b, above, 0), everywhere(at(factor, above, row)[0])
        for i in range(width // LANES):
            target[i] = target[i] - weight * source[i]


cdef wide_void scale(double* row, double factor, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(width // LANES):
        (<Lanes*> row)[i] = (<Lanes*> row)[i] * everywhere(factor)
