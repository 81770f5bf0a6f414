# A quadratic in `dim` variables, fitted by weighted least squares to points that arrive one by one.
#
# The terms are in this order: the constant, the linear ones, the squares, and the products of two
# variables if there is room for them. A fit without the products uses a corner of the same sums.

cimport cython


@cython.final
cdef class Quadratic:
    cdef Py_ssize_t dim
    cdef Py_ssize_t plain_terms, all_terms  # without and with the products
    cdef Py_ssize_t terms  # that are being summed
    cdef bint interacting  # whether the latest fit has the products
    # The lower triangle of the normal equations. The values are one more term, after the others.
    cdef double[:, ::1] sums
    cdef double[:, ::1] waiting  # points are summed four at a time, for speed
    cdef Py_ssize_t n_waiting
    cdef double[:, ::1] factor  # of the latest fit, by Cholesky
    cdef double[::1] coefficients

    cdef void reset(self, bint products) noexcept nogil
    cdef void add(self, const double* z, double value, double weight) noexcept nogil
    cdef void fit(self, bint products) noexcept nogil
    cdef void fit_plane(self) noexcept nogil
    cdef double spread(self, Py_ssize_t variable) noexcept nogil
    cdef void descend(self, const double* low, const double* high, double* z) noexcept nogil
