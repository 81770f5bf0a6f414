# Breeds the candidates that a model chooses among, and tells it which solutions may be the answer.
#
# Beside the genetic search's operators it has three that suit a population which a model has
# ranked: a merger of two parents' changes, and normal steps in a few variables or in all. These
# are as long as the elites lie apart.

cimport cython
from libc.stdint cimport int64_t

from gmab._base.generator cimport Rng
from gmab._strategy.adaptive.genetic.breeder cimport Breeder
from gmab._strategy.adaptive.genetic.screen cimport Screen


@cython.final
cdef class Nursery:
    cdef Breeder breeder
    cdef Screen screen
    cdef Rng rng  # is seeded from the search's in each iteration
    cdef const int64_t[:, ::1] elites  # the leader first
    cdef double[::1] spreads  # of each variable among them, about the leader
