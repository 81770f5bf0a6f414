"""Calls a function with a solution's values as keywords."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memcpy

cnp.import_array()


@cython.final
cdef class ByName:
    """Takes a solution, or an array of them. Plain integers are passed on without any Python."""

    cdef object fun, space
    cdef list blanks  # for each name, None or an array of its shape; no list unless `is_plain`
    cdef tuple names
    cdef Py_ssize_t dim

    def __init__(self, fun, space):
        self.fun, self.space, self.names, self.dim = fun, space, space.names, space.dim
        if space.is_plain:
            params = space.params(space.low)
            self.blanks = [params[n] if space.declared[n].shape else None for n in space.names]

    def __reduce__(self):
        return ByName, (self.fun, self.space)

    def __call__(self, cnp.ndarray x not None, /, *args, **offered):
        if self.blanks is not None and is_solution(x, self.dim):
            params = self.params(<const int64_t*> cnp.PyArray_DATA(x))
        else:
            params = self.space.params(x) if cnp.PyArray_NDIM(x) == 1 else self.space.columns(x)
        if offered:
            params.update(offered)
        return self.fun(*args, **params)

    cdef dict params(self, const int64_t* x):
        cdef dict params = {}
        cdef cnp.ndarray blank, array
        cdef Py_ssize_t i
        for i in range(len(self.names)):
            blank = <cnp.ndarray> self.blanks[i]
            if blank is None:
                params[self.names[i]] = x[0]
                x += 1
                continue
            array = cnp.PyArray_SimpleNew(
                cnp.PyArray_NDIM(blank), cnp.PyArray_DIMS(blank), cnp.NPY_INT64
            )
            memcpy(cnp.PyArray_DATA(array), x, cnp.PyArray_NBYTES(array))
            params[self.names[i]] = array
            x += cnp.PyArray_SIZE(array)
        return params


cdef inline bint is_solution(cnp.ndarray x, Py_ssize_t dim) noexcept:
    return (
        cnp.PyArray_NDIM(x) == 1
        and cnp.PyArray_DIM(x, 0) == dim
        and cnp.PyArray_TYPE(x) == cnp.NPY_INT64
        and cnp.PyArray_ISCARRAY_RO(x)
    )
