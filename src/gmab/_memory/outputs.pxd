# The named outputs of a simulator that has several, and the requirements on them.
#
# An output is a column, in the user's units and sign. The objective is one too, beside the value
# that the memory ranks. Columns are added at any time, on the right, so none ever moves. With one
# unnamed output there is no column, and nothing is allocated.
#
# A row is the outputs of one replication, with NaN for one that is missing. The row of a failed
# replication is passed over. In any other, required outputs are finite unless the value is +inf.
#
# The excess over a requirement is in the output's units, and signed so that <= 0 meets it.
# No luck of shared seeds is taken out of anything here.

cimport cython
from libc.stdint cimport int32_t

from gmab._memory.record cimport Record


cdef struct Limit:
    Py_ssize_t column
    double sign  # 1 for "<=", -1 for ">="
    double level


@cython.final
cdef class Outputs:
    cdef readonly tuple names
    cdef readonly Py_ssize_t width  # the number of columns
    cdef readonly Py_ssize_t n_requirements
    cdef Limit[::1] limits
    cdef Record[:, ::1] records  # by position and column; only count, mean and spread are used

    cdef int widen(self, tuple names, Py_ssize_t capacity) except -1
    cdef void observe(self, int32_t position, const double* row) noexcept nogil

    cdef inline double excess_in(self, const double* row, Py_ssize_t j) noexcept nogil:
        """That of one replication over requirement `j`."""
        return self.limits[j].sign * (row[self.limits[j].column] - self.limits[j].level)

    cdef inline Record excess_of(self, int32_t position, Py_ssize_t j) noexcept nogil:
        """The statistics of a solution's excess over requirement `j`; `std_of` reads them."""
        cdef Record record = self.records[position, self.limits[j].column]
        record.mean = self.limits[j].sign * (record.mean - self.limits[j].level)
        return record


cdef object widened(object table, Py_ssize_t length, Py_ssize_t width, object blank)
