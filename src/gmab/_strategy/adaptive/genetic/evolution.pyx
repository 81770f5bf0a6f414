"""A genetic search, helped by response surfaces, that ends in a contest."""

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from gmab._base.generator cimport below, uniform
from gmab._memory.record cimport Record
from gmab._space.region cimport Region
from gmab._strategy.adaptive.genetic.breeder cimport Breeder
from gmab._strategy.adaptive.genetic.ceiling cimport Ceiling
from gmab._strategy.adaptive.genetic.contest cimport queue_contest
from gmab._strategy.adaptive.genetic.elites cimport Elites
from gmab._strategy.adaptive.genetic.pool cimport Pool
from gmab._strategy.adaptive.genetic.risk cimport Risk
from gmab._strategy.adaptive.genetic.screen cimport Screen
from gmab._strategy.adaptive.genetic.shortlist cimport Shortlist
from gmab._strategy.adaptive.stages cimport Stage
from gmab._strategy.adaptive.genetic.surface cimport SURFACES, Surfaces
from gmab._strategy.search cimport Plan, Search

import numpy as np

from gmab._strategy.adaptive import tuning

cdef enum:
    FEWEST_ELITES = 7
    FEWEST_FIRST_ELITES = 10
    MOST_ELITES = 400
    ANCHORS = 3  # known solutions that meet every shared seed
    SURVEYED = 512  # of the newest solutions, that show the noise in a memory from elsewhere
    SURVEYED_ELITES = 96

cdef double POPULATION_SCALE = tuning.POPULATION_SCALE
cdef double SHRINKAGE = tuning.SHRINKAGE
cdef double DOUBT = tuning.DOUBT
cdef double RESTRAINT = tuning.RESTRAINT
cdef double FIT_SPACING = tuning.FIT_SPACING
cdef double FEW_ELITES = tuning.FEW_ELITES
cdef double MINIMA_REPEATS = tuning.MINIMA_REPEATS
cdef double ANCHORS_REPEATS = tuning.ANCHORS_REPEATS
cdef double ENTRY = tuning.ENTRY
cdef double ENDING = tuning.ENDING
cdef double FIRST_CONTEST = tuning.FIRST_CONTEST
cdef double LAST_CONTEST = tuning.LAST_CONTEST
cdef double CONTEST_REACH = tuning.CONTEST_REACH


cdef class GeneticSearch(Search):
    def __init__(
        self, Region region, uint64_t key, bint common_seeds, Py_ssize_t population_size, without,
        requirements=(),
    ):
        super().__init__(region, key, common_seeds, requirements)
        self.fixed_size = population_size
        self.rations_revisits = "rationing" not in without
        self.retries = "retry" not in without
        self.fits = "surfaces" not in without
        self.contests = "contest" not in without
        self.shrinks = "shrinking" not in without
        self.breeder = Breeder(region, without)
        self.screen = Screen(self.memory, region)
        room = max(population_size or MOST_ELITES, SURFACES + 1)
        self.positions, self.origins = np.empty((2, room), np.int32)
        self.offspring = np.empty((room, region.dim), np.int64)
        self.leader = np.empty(region.dim, np.int64)
        self.rank_anew()

    def rank_anew(self):
        """Start all afresh that depends on the requirements."""
        risk = Risk(self.memory) if self.n_requirements() else None
        self.pool = Pool(risk, self.screen) if self.n_requirements() else None
        self.shortlist = Shortlist(self.screen, risk)
        self.elites = Elites(self.screen, self.positions.shape[0], self.pool)
        self.surfaces = Surfaces(self.elites, self.region)

    cdef int evolve(self, const Plan* plan, Stage stage) except -1 nogil:
        """Fill the batch."""
        cdef double progress = stage.progress
        cdef Py_ssize_t size = size_of_population(self, stage, progress)
        self.elites.pick(size, progress)
        if self.elites.size == 0 or 2 * plan.spent < self.first_sample(stage):
            return self.start(self.first_sample(stage))

        self.shortlist.reorder()
        self.shortlist.offer(&self.elites.positions[0], self.elites.size)
        # The opening's answer would draw the surfaces, and so the elites, to its own basin.
        cdef const int32_t* best = self.shortlist.positions
        if self.elites.passed_over:
            best = &self.elites.positions[0]
        self.memory.unpack(best[0], &self.leader[0])
        cdef bint is_ending = self.contests and progress >= ENDING and noise_of_merit(self) > 0
        if is_ending and not self.is_ending:
            enter_estimates(self, plan, stage)
        if hold_contest(self, plan, stage, size, is_ending):
            self.is_ending = is_ending
            return 0

        cdef bint fit = plan.spent >= self.next_fit
        cdef Py_ssize_t times = 1 + <Py_ssize_t> (fit * MINIMA_REPEATS * max(size - FEW_ELITES, 0))
        queue_anchors(self, max(times, <Py_ssize_t> (ANCHORS_REPEATS * size)))
        cdef double in_doubt = revisit_elites(self) / <double> self.elites.size
        if fit:
            queue_proposals(self, propose_minima(self, plan.spent // 40), times)
        if self.pool is not None:
            self.breeder.consensus(&self.elites.x[0, 0], self.elites.size, &self.offspring[0, 0])
            queue_proposals(self, 1, 1)
        if not self.fixed_size:
            size = min(size, 2 * self.elites.size + FEWEST_ELITES)  # the space may be tiny
            size -= <Py_ssize_t> (size * RESTRAINT * in_doubt)
        queue_offspring(self, size, in_doubt)
        if fit:
            self.next_fit = <int64_t> (plan.spent * FIT_SPACING)
        self.is_ending = is_ending
        return 0

    cdef int learn(self) except -1 nogil:
        cdef bint had_ceiling = self.screen.incumbent() >= 0
        self.screen.learn(self.batch)
        if had_ceiling and self.screen.incumbent() < 0:  # what it barred is needed again
            self.pool.consider(self.elites.passed_over, self.pool.unseen)
        self.shortlist.measure_noise(self.batch, self.luck)
        if self.pool is not None:
            # The baseline's many tests would set the level, wherever the search itself is.
            self.pool.risk.measure_noise(
                &self.batch.positions[0], self.batch.size,
                -1 if self.screen.ceiling is None else self.screen.ceiling.position,
            )
            self.pool.learn(self.batch, self.elites.passed_over)
        self.shortlist.reorder()
        self.shortlist.offer(&self.batch.positions[0], self.batch.size)
        return 0

    cdef int take_stock(self, const Plan* plan) except -1:
        self.screen.take_stock(plan)
        cdef const int32_t[::1] known = np.union1d(
            self.memory.ranked_often_visited(), self.memory.newest(SURVEYED)
        )
        if not known.shape[0]:
            return 0
        self.shortlist.recall_noise(known)
        if self.pool is not None:
            self.pool.risk.measure_noise(&known[0], known.shape[0], -1)
            self.pool.take_stock(FEWEST_FIRST_ELITES)
        self.elites.pick(SURVEYED_ELITES, 1)
        self.shortlist.offer(&self.elites.positions[0], self.elites.size)
        self.shortlist.offer(&known[0], known.shape[0])
        return 0

    cdef int make_feasible(self, int64_t* x, const int64_t* parent) except -1 nogil:
        self.screen.steer(x, parent, True)
        return Search.make_feasible(self, x, parent)

    cdef int start(self, Py_ssize_t n) except -1 nogil:
        """Fill the batch up to `n` with random solutions."""
        queue_anchors(self, 1)
        return self.scatter(n)

    cdef Py_ssize_t first_sample(self, Stage stage) noexcept nogil:
        """How many random solutions start the search."""
        return self.fixed_size or 2 * size_of_population(self, stage, 0)

    cdef int queue(self, const int32_t* positions, Py_ssize_t n, Py_ssize_t times) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(n):
            if self.batch.add(positions[i], NULL):
                self.batch.repeat(times - 1)
        return 0

    def defend(self, baseline):
        if self.pool is not None:
            self.screen.ceiling = Ceiling(self.memory, self.region, baseline)

    def avoids(self, int32_t position):
        return self.screen.hazards.size > 0 and self.screen.hazards.encloses(position)

    def standing(self):
        """The shortlist in its latest order, without what has since been ruled out or barred."""
        return [
            position for position in self.shortlist.positions[:self.shortlist.size]
            if self.screen.is_eligible(position)
        ]

    def shortlisted(self):
        """The positions of the best solutions so far, best first. Changes nothing.

        Empty only if nothing has a sample mean.
        """
        # The luck of a batch's seeds is in the means until the batch is complete.
        if self.luck is not None and self.luck.error < self.luck.scatter and self.standing():
            return self.standing()
        cdef Shortlist current = self.shortlist.copy()
        cdef const int32_t[::1] best = (
            self.memory.leaders(1) if self.pool is None else self.pool.candidates()
        )
        current.reorder()
        current.offer(&self.batch.positions[0], self.batch.size)
        if best.shape[0]:
            current.offer(&best[0], best.shape[0])
        listed = [current.positions[place] for place in range(current.size)]
        return listed or self.memory.leaders(1).tolist()  # all that has a mean is barred

    def state(self):
        return {
            "shortlist": self.shortlist.state(),
            "is_ending": self.is_ending,
            "next_fit": self.next_fit,
            **self.screen.state(),
            "passed_over": self.elites.state(),
            "pool": None if self.pool is None else self.pool.state(),
        }

    def restore(self, state):
        self.shortlist.restore(state["shortlist"])
        self.is_ending = state.get("is_ending", False)
        self.next_fit = state["next_fit"]
        self.screen.restore(state)
        self.elites.restore(state.get("passed_over", []))
        if self.pool is not None:
            self.pool.restore(state.get("pool"))


cdef double noise_of_merit(GeneticSearch self) noexcept nogil:
    return self.shortlist.noise if self.pool is None else self.pool.noise(self.shortlist.noise)


cdef bint hold_contest(
    GeneticSearch self, const Plan* plan, Stage stage, Py_ssize_t size, bint is_ending
) except -1 nogil:
    """Returns whether it has the iteration to itself, as it does in the end while in doubt.

    Until then it keeps luck from leading a run that is stopped. Requirements call for ever more.
    """
    if not (self.contests and (self.pool is not None or self.shortlist.noise)):
        return False
    cdef double reach = CONTEST_REACH * plan.spent + 10
    cdef double ripeness = 0 if self.pool is None else min(stage.progress / ENDING, 1) ** 2
    cdef Py_ssize_t total = <Py_ssize_t> (
        (self.pool is not None) + size * (FIRST_CONTEST + (LAST_CONTEST - FIRST_CONTEST) * ripeness)
    )
    if is_ending:
        total = 2 * size if plan.budget <= 0 else max(min(2 * size, plan.budget - plan.spent), 1)
        reach = min(reach, (1 - stage.progress) * stage.horizon + 1)
    elif self.pool is None and (total < 2 or self.luck is not None):  # anchors do that job
        return False
    cdef const int32_t* field = self.shortlist.positions
    cdef Py_ssize_t n = self.shortlist.size
    if self.pool is not None:
        field, n = &self.pool.positions[0], self.pool.size
        self.shortlist.offer(field, n)
    n = queue_contest(self.batch, self.shortlist, field, n, total, reach)
    return is_ending and 2 * n > total


cdef int enter_estimates(GeneticSearch self, const Plan* plan, Stage stage) except -1 nogil:
    """Give the surfaces' minima and the elites' consensus their chance in the contest."""
    cdef double left = (1 - stage.progress) * stage.horizon
    cdef Py_ssize_t n = propose_minima(self, <Py_ssize_t> min(left, 1e9))
    self.breeder.consensus(&self.elites.x[0, 0], self.elites.size, &self.offspring[n, 0])
    cdef Py_ssize_t times = <Py_ssize_t> max(ENTRY * min(left, plan.spent) / (n + 1), 1)
    queue_anchors(self, times)
    return queue_proposals(self, n + 1, times)


cdef int queue_anchors(GeneticSearch self, Py_ssize_t times) except -1 nogil:
    """A shared seed's luck shows only on solutions that are known already."""
    cdef Py_ssize_t n = 0 if self.luck is None else min(self.shortlist.size, <Py_ssize_t> ANCHORS)
    return self.queue(self.shortlist.positions, n, times)


cdef Py_ssize_t size_of_population(GeneticSearch self, Stage stage, double progress) noexcept nogil:
    """Many elites keep rival optima alive; few converge fast."""
    if self.fixed_size:
        return self.fixed_size
    cdef double size = sqrt(stage.horizon * sqrt(self.breeder.movable.shape[0]))
    size = min(max(POPULATION_SCALE * size, FEWEST_FIRST_ELITES), MOST_ELITES)
    size *= 1 - SHRINKAGE * (progress if self.shrinks else 0.5)
    return max(<Py_ssize_t> size, <Py_ssize_t> FEWEST_ELITES)


cdef Py_ssize_t revisit_elites(GeneticSearch self) except -1 nogil:
    """Queue the elites whose rank the noise leaves in doubt; returns how many."""
    cdef const Record* records = &self.memory.records[0]
    cdef const int32_t* elites = &self.elites.positions[0]
    cdef Py_ssize_t n = self.elites.size, before = self.batch.size, i
    cdef double spread = self.elites.merit(elites[n - 1]) - self.elites.merit(elites[n // 4])
    cdef double doubt = DOUBT * noise_of_merit(self)
    # One is always revisited, which keeps the noise level current, or else finds some noise.
    self.batch.add(elites[0 if doubt else below(&self.rng, n)], NULL)
    for i in range(n):
        if (
            doubt * uniform(&self.rng) > spread * sqrt(records[elites[i]].count)
            or not self.rations_revisits
        ):
            self.batch.add(elites[i], &self.elites.x[i, 0])
    return self.batch.size - before


cdef int queue_offspring(GeneticSearch self, Py_ssize_t n, double in_doubt) except -1 nogil:
    cdef Py_ssize_t dim = self.region.dim, retried = 0, i
    cdef double worst = self.elites.merit(self.elites.positions[self.elites.size - 1])
    cdef double doubt = 2 * noise_of_merit(self), behind
    cdef bint is_wanted
    cdef const Record* record
    self.breeder.breed(
        &self.rng, &self.elites.x[0, 0], self.elites.size, in_doubt,
        &self.offspring[0, 0], &self.origins[0], n,
    )
    locate_offspring(self, n)
    # An offspring that is queued already, an elite, or clearly no elite takes another step.
    for i in range(n):
        record = &self.memory.records[self.positions[i]]
        if record.count and self.retries:
            behind = self.elites.merit(self.positions[i]) - worst
            is_wanted = 0 < behind * sqrt(record.count) < doubt
        else:
            is_wanted = not self.screen.shuns(self.positions[i])
        if is_wanted and self.batch.add(self.positions[i], &self.offspring[i, 0]):
            continue
        if retried < i:
            memcpy(&self.offspring[retried, 0], &self.offspring[i, 0], dim * sizeof(int64_t))
        self.origins[retried] = self.origins[i]
        self.breeder.step(&self.rng, &self.offspring[retried, 0])
        retried += self.retries
    # The second try stands whatever its mean, so that every solution can be revisited.
    locate_offspring(self, retried)
    for i in range(retried if self.screen.is_shut else 0):
        if self.screen.shuns(self.positions[i]):
            self.positions[i] = self.elites.positions[self.origins[i]]
            memcpy(&self.offspring[i, 0], &self.elites.x[self.origins[i], 0], dim * sizeof(int64_t))
    return self.batch.add_all(&self.positions[0], &self.offspring[0, 0], retried)


cdef int locate_offspring(GeneticSearch self, Py_ssize_t n) except -1 nogil:
    """Find their positions. One that cannot be repaired is replaced by its parent."""
    cdef Py_ssize_t i
    for i in range(n if self.region.constrained or self.screen.is_shut else 0):
        self.make_feasible(&self.offspring[i, 0], &self.elites.x[self.origins[i], 0])
    return self.memory.locate(&self.offspring[0, 0], n, &self.positions[0], True)


cdef Py_ssize_t propose_minima(GeneticSearch self, Py_ssize_t window) except -1 nogil:
    """Write the surfaces' minima to the first rows of `offspring`; returns how many."""
    if not self.fits:
        return 0
    return self.surfaces.minima(
        &self.leader[0], noise_of_merit(self), window, &self.offspring[0, 0]
    )


cdef int queue_proposals(GeneticSearch self, Py_ssize_t n, Py_ssize_t times) except -1 nogil:
    """Queue the first `n` rows of `offspring`, repaired towards the leader."""
    cdef Py_ssize_t i
    for i in range(n):
        self.make_feasible(&self.offspring[i, 0], &self.leader[0])
    self.memory.locate(&self.offspring[0, 0], n, &self.positions[0], True)
    return self.queue(&self.positions[0], n, times)
