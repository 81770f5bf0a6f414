"""The named outputs of a simulator that has several."""

cimport cython
from libc.stdint cimport int32_t

from gmab._memory.record cimport add_output

import numpy as np

from gmab._memory.record import RECORD

LIMIT = np.dtype([("column", np.intp), ("sign", np.float64), ("level", np.float64)])


@cython.final
cdef class Outputs:
    def __cinit__(self, requirements):
        self.names = ()
        self.records = np.zeros((1, 0), RECORD)
        self.widen(tuple([requirement.name for requirement in requirements]), 1)
        self.require(requirements)

    def require(self, requirements):
        """Put these in place of the others. Their outputs have columns."""
        self.limits = np.array(
            [(self.names.index(each.name), each.sign, each.level) for each in requirements], LIMIT
        )
        self.n_requirements = len(requirements)

    def limit_table(self):
        """The column, the sign and the level of each requirement."""
        return self.limits.base.tolist()

    cdef int widen(self, tuple names, Py_ssize_t capacity) except -1:
        """Give a column to each of `names` that has none, and rows to `capacity` solutions."""
        names = tuple(dict.fromkeys(self.names + names))
        self.records = widened(self.records.base, capacity, len(names), 0)
        self.names, self.width = names, len(names)
        return 0

    cdef void observe(self, int32_t position, const double* row) noexcept nogil:
        cdef Py_ssize_t column
        for column in range(self.width):
            add_output(&self.records[position, column], row[column])

    def fill(self, name, const int32_t[::1] positions, const double[::1] values):
        """Add values to one column alone."""
        cdef Py_ssize_t column = self.names.index(name), i
        for i in range(min(positions.shape[0], values.shape[0])):
            if not 0 <= positions[i] < self.records.shape[0]:
                raise IndexError(f"no solution has position {positions[i]}")
            add_output(&self.records[positions[i], column], values[i])


cdef object widened(object table, Py_ssize_t length, Py_ssize_t width, object blank):
    """An array of at least this shape with `table` in its corner, and `blank` elsewhere."""
    rows, columns = table.shape
    if rows >= length and columns >= width:
        return table
    shape = max(rows, length), max(columns, width)
    new = np.full(shape, blank, table.dtype) if blank else np.zeros(shape, table.dtype)
    new[:rows, :columns] = table
    return new
