"""When the model guides a run, and when the genetic search has it to itself."""

from libc.math cimport INFINITY, log
from libc.stdint cimport int64_t

from gmab._strategy.search cimport Plan

from gmab._strategy.adaptive import tuning

cdef double PER_ITERATION = tuning.PER_ITERATION
cdef double UNHURRIED = tuning.UNHURRIED
cdef double SHORTEST_TIME = tuning.SHORTEST_TIME
cdef double OPENING = tuning.OPENING
cdef double GENETIC_OPENING = tuning.GENETIC_OPENING
cdef double SHORTEST_OPENING = tuning.SHORTEST_OPENING
cdef double LONGEST_WITH_OPENING = tuning.LONGEST_WITH_OPENING
cdef double GENETIC_SHARE = tuning.GENETIC_SHARE
cdef double BEFORE_CONTEST = tuning.BEFORE_CONTEST
cdef double SMALLEST_BATCH = tuning.SMALLEST_BATCH
cdef double SMALLEST_SHARED_BATCH = tuning.SMALLEST_SHARED_BATCH
cdef double BATCH_SHARE = tuning.BATCH_SHARE
cdef double HASTE = tuning.HASTE


cdef Stage stage_of(const Plan* plan, Schedule schedule) noexcept nogil:
    cdef double planned = horizon_of(plan, max(plan.budget - plan.begin, 0))
    cdef double progress = progress_of(plan)
    cdef double horizon = horizon_of(plan, max(plan.budget - plan.begin, plan.expected, 0))
    cdef double opening = OPENING * schedule.short_run
    cdef bint shares = schedule.shares_seeds
    if planned >= schedule.longest or plan.max_time < SHORTEST_TIME:
        if schedule.opens and UNHURRIED < planned <= LONGEST_WITH_OPENING:
            opening = max(GENETIC_OPENING, min(0.1, SHORTEST_OPENING / planned))
            if progress < opening:
                return Stage(False, True, BEFORE_CONTEST * progress / opening, opening * planned, 0)
        return Stage(False, False, progress, horizon, 0)
    if planned == 0:  # only the time is limited
        if plan.spent >= UNHURRIED and schedule.short_run < INFINITY:
            return Stage(False, False, progress, horizon, 0)
        return Stage(True, True, progress, horizon, batch_of(plan, plan.spent, 0, shares))

    cdef double genetic = GENETIC_SHARE * max(planned - schedule.short_run, 0)
    cdef double guided = planned - genetic, behind = progress * planned
    if opening <= behind < opening + genetic:
        progress = BEFORE_CONTEST * (behind - opening) / genetic
        return Stage(False, False, progress, genetic / BEFORE_CONTEST, 0)
    behind -= genetic * (behind >= opening)
    return Stage(True, True, behind / guided, guided, batch_of(plan, behind, guided, shares))


cdef inline int64_t batch_of(
    const Plan* plan, double behind, double guided, bint shares
) noexcept nogil:
    """With so many guided replications behind, and in all."""
    cdef double batch = BATCH_SHARE * behind * (1 + HASTE * log(max(guided / UNHURRIED, 1)))
    if plan.max_iter > 0:
        batch = max(batch, PER_ITERATION / 2)
    return <int64_t> max(batch, SMALLEST_SHARED_BATCH if shares else SMALLEST_BATCH)


cdef inline double progress_of(const Plan* plan) noexcept nogil:
    """The share of the run that is behind, by the stopping rule that is nearest."""
    cdef double progress = 0
    if plan.budget > plan.begin:
        progress = (plan.spent - plan.begin) / <double> (plan.budget - plan.begin)
    if plan.max_iter > 0:
        progress = max(progress, plan.iteration / <double> plan.max_iter)
    if plan.expected > 0:
        progress = max(progress, plan.spent / <double> plan.expected)
    return min(progress, 1)


cdef inline double horizon_of(const Plan* plan, double replications) noexcept nogil:
    """So many replications, or those of max_iter if it comes first; 0 stands for no limit."""
    cdef double iterated = PER_ITERATION * <double> plan.max_iter
    return iterated if iterated > 0 and not 0 < replications < iterated else replications
