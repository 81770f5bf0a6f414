# Where the replications go that decide the genetic search's answer.
#
# The leader is the best solution that is likely to meet the requirements, if there are any. A
# challenger promises a better objective, but has yet to show that, or that it meets them. The
# leader is tested further while its own margin is thin, because the cheapest of many that seem to
# meet a limit is a lucky one.

from libc.stdint cimport int32_t

from gmab._strategy.adaptive.genetic.shortlist cimport Shortlist
from gmab._strategy.batch cimport Batch


cdef Py_ssize_t queue_contest(
    Batch batch, Shortlist shortlist, const int32_t* field, Py_ssize_t size, Py_ssize_t total,
    double reach,
) except -1 nogil
