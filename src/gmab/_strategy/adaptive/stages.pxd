# Divides a run into stages, by its options and its replications so far.
#
# The model guides a short run throughout. A longer one has all that a short run has, so that more
# budget never gives less. Halfway, a genetic search starts anew and spends most of what is extra,
# with a population that befits it. The model then goes on from the findings of both.
#
# A run so long that the model would add only time has none. Its opening is a short genetic search,
# since a large population has no good answer for a long time.

from libc.stdint cimport int64_t

from gmab._strategy.search cimport Plan


cdef struct Schedule:
    double short_run  # the longest that the model guides throughout
    double longest  # from which there is no model; 0 if there never is
    bint shares_seeds
    bint opens  # without a model too


cdef struct Stage:
    bint is_guided
    bint is_opening  # whether a genetic search that follows is to start anew
    double progress  # from 0 to 1, as the model or the genetic search is to pace itself
    double horizon  # the replications that it is to plan for; 0 while that is unknown
    int64_t batch  # the replications of a guided iteration


cdef Stage stage_of(const Plan* plan, Schedule schedule) noexcept nogil
