# Dense linear algebra for matrices of a few hundred rows.
#
# A threaded BLAS rounds differently with the number of its threads, and a seed must repeat a run on
# any number of cores. Here the order of every sum is fixed.
#
# A matrix is stored by rows, `stride` apart. Its size is a multiple of BLOCK. Of a symmetric one,
# a row counts from the diagonal on; the rest of the diagonal's block may hold anything.

cdef enum:
    BLOCK = 8

cdef struct Matrix:
    double* data
    Py_ssize_t stride


cdef bint factorize(Matrix a, Py_ssize_t n) noexcept nogil
cdef void substitute(Matrix factor, Py_ssize_t n, double* b) noexcept nogil


cdef inline Py_ssize_t padded(Py_ssize_t n) noexcept nogil:
    return (n + BLOCK - 1) & -BLOCK


cdef inline double* at(Matrix a, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return a.data + row * a.stride + column
