"""The adaptive strategy: a genetic search that a statistical model guides, stage by stage."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from gmab._base.generator cimport Rng, below, bits, seed_rng, uniform
from gmab._base.seeds cimport OWN_SEEDS
from gmab._space.region cimport Region
from gmab._strategy.adaptive.genetic.breeder cimport moved
from gmab._strategy.adaptive.genetic.evolution cimport GeneticSearch
from gmab._strategy.adaptive.nursery cimport Nursery
from gmab._strategy.adaptive.stages cimport Schedule, Stage, stage_of
from gmab._strategy.search cimport Plan

import numpy as np

from gmab._model.inputs import Domain
from gmab._strategy.adaptive import tuning
from gmab._strategy.adaptive.branches import Branches
from gmab._strategy.adaptive.chances import smooth
from gmab._strategy.adaptive.guide import BatchLesson
from gmab._strategy.adaptive.review import Review

# What the ablation benchmark can switch off.
PARTS = (
    "mix", "difference", "step", "retry", "rationing", "shrinking", "surfaces", "contest",
    "opening",
)

cdef int64_t SHORTEST = 100  # replications, that a run without a budget is taken to have
cdef Py_ssize_t HANDOVER = tuning.HANDOVER


@cython.final
cdef class AdaptiveSearch(GeneticSearch):
    cdef object review  # None without a model
    cdef object guide  # its choice, or None
    cdef Py_ssize_t most_rows  # of its data
    cdef Nursery nursery
    cdef list posed, chances  # the requirements, and those of them that are on a chance
    cdef Schedule schedule
    cdef bint is_guided, in_opening  # of the latest batch
    cdef int64_t heard  # the replications that the guide has followed, without a gap, or -1

    def __init__(
        self, Region region, uint64_t key, bint common_seeds, Py_ssize_t population_size,
        bint model, without=(), requirements=(),
    ):
        """A `population_size` of 0 lets the search choose. `without` names PARTS to leave out."""
        super().__init__(region, key, common_seeds, population_size, without, requirements)
        self.heard, self.posed, self.chances = -1, list(requirements), []
        opens = not population_size and "opening" not in without
        self.schedule = Schedule(0, 0, common_seeds, opens)
        if model:
            self.nursery = Nursery(self.breeder, self.screen)
            self.start_review()

    def require(self, requirements):
        before, self.posed = self.posed, list(requirements)
        self.chances = [each for each in requirements if each.event]
        if bearings(before) == bearings(self.posed):
            return super().require(requirements)
        state = self.review and self.review.state()
        super().require(requirements)
        self.rank_anew()
        if self.review:
            self.start_review()
            # A relative limit has had no true level yet, so its fits were of no use.
            outputs = [each.name for each in before if not each.factor]
            self.review.take_over(state, outputs == [each.name for each in self.posed])

    cdef int start_review(self) except -1:
        cdef Region region = self.region
        is_label = np.array(region.unordered, bool)
        boxes = region.branches(tuning.MOST_BRANCHES)
        if len(boxes) > 1:
            domains = [Domain(low, high, is_label) for low, high in boxes]
            self.review = Branches(self.memory, self.nursery, domains)
        else:
            domain = Domain(np.array(region.low), np.array(region.high), is_label)
            self.review = Review(self.memory, self.nursery, domain)
        return self.follow_review()

    cdef int follow_review(self) except -1:
        guide = self.guide = self.review.guide
        runs = guide.guided_runs(self.luck is not None) if guide else (0, 0)
        self.schedule.short_run, self.schedule.longest = runs
        self.most_rows = guide.most_rows if guide else 0
        return 0

    cdef Stage stage(self, const Plan* plan) noexcept nogil:
        return stage_of(plan, self.schedule)

    cdef int propose(self, const Plan* plan) except -1 nogil:
        cdef Stage stage = self.stage(plan)
        self.screen.update(plan, stage.progress)
        cdef int64_t tested = self.test_baseline(plan)
        self.screen.retest_hazards(self.batch)
        if stage.is_guided:
            self.follow_guide(plan, stage)
        elif self.in_opening and not stage.is_opening:
            self.hand_over(stage)
        else:
            self.evolve(plan, stage)
        if self.screen.ceiling is not None:
            self.screen.ceiling.tested = tested
        self.is_guided = stage.is_guided and self.guide is not None
        self.in_opening = stage.is_opening
        return 0

    cdef int learn(self) except -1 nogil:
        GeneticSearch.learn(self)
        cdef Py_ssize_t n = self.batch.size, solutions = 1, slot
        for slot in range(1, n if self.is_guided else 0):
            solutions += self.batch.positions[slot] != self.batch.positions[slot - 1]
        if solutions > self.most_rows:  # the best of them are recalled instead
            self.is_guided = False
        if self.is_guided:
            with gil:
                outputs = self.batch.outputs.base[:n].copy()
                smooth(outputs, self.memory.outputs.names, self.chances, self.heard)
                self.guide.teach(BatchLesson(
                    OWN_SEEDS if self.luck is None else self.batch.group,
                    self.batch.x.base[:n].copy(),
                    self.batch.values.base[:n].copy(),
                    outputs,
                ))
            self.heard += n
        return 0

    cdef int take_stock(self, const Plan* plan) except -1:
        GeneticSearch.take_stock(self, plan)
        if self.stage(plan).is_guided and self.elites.size:
            self.catch_up(plan)
            self.is_guided = True
        return 0

    cdef int catch_up(self, const Plan* plan) except -1:
        """Tell the guide of what the memory has gained unheard."""
        self.elites.pick(tuning.RECALLED_ELITES, 1)
        if best := self.standing() + list(self.elites.positions[:self.elites.size]):
            self.guide.recall(best, self.luck is not None)
        self.heard = plan.settled
        return 0

    cdef int64_t test_baseline(self, const Plan* plan) except -1 nogil:
        """As `Ceiling.queue_tests`, unless the leader has taken the baseline's place."""
        if self.screen.ceiling is None:
            return 0
        if self.screen.incumbent() >= 0 and self.leading() not in (-1, self.screen.incumbent()):
            return self.screen.ceiling.tested
        cdef double run = max(plan.budget, plan.expected, plan.spent, SHORTEST * (plan.budget < 0))
        return self.screen.ceiling.queue_tests(self.batch, plan.spent, run)

    cdef int32_t leading(self) except -2 nogil:
        """The position of the best solution so far, or -1."""
        if self.is_guided:
            with gil:
                for position in self.ranked_by_model()[:1]:
                    return position
        return self.shortlist.positions[0] if self.shortlist.size else -1

    cdef int hand_over(self, Stage stage) except -1 nogil:
        """Start the genetic search anew. The model's answer needs a sample mean to rank there."""
        cdef int32_t leader = self.leading()
        self.queue(&leader, leader >= 0 and self.is_guided, HANDOVER)
        self.start(self.batch.size + self.first_sample(stage))
        self.elites.pass_over_all()
        return 0

    cdef int follow_guide(self, const Plan* plan, Stage stage) except -1 with gil:
        if self.heard != plan.settled:
            self.catch_up(plan)
        outlook = max(stage.horizon, plan.outlook)
        self.review.hold(stage.progress, stage.horizon, outlook)
        self.follow_review()
        if self.guide is None:
            return self.evolve(plan, stage)
        cdef bint has_no_value = self.memory.often_visited.most_visited < 0
        if has_no_value or (plan.spent == 0 and self.elites.size < tuning.FEWEST_FIRST):
            return self.open_guided(stage)

        overlaps = self.overlap.size > 0
        cdef int64_t size = self.guide.batch(stage.batch, stage.progress, stage.horizon, overlaps)
        cdef int64_t left = plan.budget - plan.spent
        size = max(size, self.fixed_size)
        if plan.budget > 0 and left < (size if self.fixed_size else 1.5 * size):
            size = left
        behind = max(plan.spent, self.memory.lookup.size)
        cdef int64_t scattered = int(self.guide.scattered(behind, outlook) * size)
        seed_rng(&self.nursery.rng, bits(&self.rng))
        picks = self.guide.propose(
            size - scattered, stage.progress, stage.horizon, self.overlap.awaited()
        )
        if picks is None:
            return self.evolve(plan, stage)
        cdef int32_t position
        for position, repeats in zip(self.memory.positions(picks.x, True), picks.repeats):
            self.queue(&position, 1, repeats)
        if self.fixed_size:
            return self.scatter(size)
        return self.scatter(self.batch.size + (scattered or self.batch.size < (size // 2 or 1)))

    cdef int open_guided(self, Stage stage) except -1:
        """The middle of the space, and a small sample that covers each variable's range."""
        first = self.guide.first_sample(stage.horizon, stage.batch, self.batch.size)
        cdef Py_ssize_t size = self.fixed_size or first
        cdef int64_t* x = &self.offspring[0, 0]
        cdef Py_ssize_t n = min(size - self.batch.size, self.offspring.shape[0]) - 1, j
        if self.region.constrained:
            self.scatter(max(size - 1, 1))
        elif n > 0:
            stratify(&self.rng, self.region, x, n)
            self.memory.locate(x, n, &self.positions[0], True)
            self.batch.add_all(&self.positions[0], x, n)
        if 0 < self.batch.size < size:
            for j in range(self.region.dim):
                x[j] = moved(
                    self.region.low[j], self.region.span(j) // 2,
                    self.region.low[j], self.region.high[j],
                )
            self.make_feasible(x, &self.batch.x[0, 0])
            self.memory.locate(x, 1, &self.positions[0], True)
            self.batch.add(self.positions[0], x)
        return self.scatter(size)

    cdef list ranked_by_model(self):
        # Without noise the sample means are exact, and no model can better them.
        cdef bint is_exact = self.shortlist.noise == 0 < self.shortlist.noise_weight
        if not self.is_guided or (is_exact and not self.n_requirements()):
            return []
        return self.guide.ranking()

    def shortlisted(self):
        """The positions of the best solutions so far, best first. Changes nothing.

        Empty only if nothing has a sample mean.
        """
        return self.ranked_by_model() or super().shortlisted()

    def is_likely(self, int32_t position):
        """Whether the model holds that its answer meets the requirements; None if it has no say."""
        if position == self.screen.incumbent():
            return True
        return self.guide.is_likely() if self.ranked_by_model()[:1] == [position] else None

    def state(self):
        return super().state() | {
            "is_guided": self.is_guided,
            "in_opening": self.in_opening,
            "heard": self.heard,
            "review": self.review and self.review.state(),
        }

    def restore(self, state):
        """A state without a model leaves that to catch up."""
        super().restore(state)
        self.is_guided, self.in_opening, self.heard = False, state.get("in_opening", False), -1
        if state.get("review") and self.review:
            self.review.restore(state["review"])
            self.follow_review()
            self.is_guided, self.heard = self.guide and state["is_guided"], state["heard"]

    def notes(self):
        notes = self.review.notes() if self.review else []
        if not self.region.branches(tuning.MOST_BRANCHES):
            notes.append(
                f"The conditions make more than {tuning.MOST_BRANCHES} branches, so these got no "
                "turns of their own. One whose optimum is narrow may have been overlooked."
            )
        return notes


cdef list bearings(list requirements):
    """All that matters to a model, but for the names, which may be stand-ins."""
    return [(each.sign, each.level, each.event) for each in requirements]


cdef void stratify(Rng* rng, Region region, int64_t* x, Py_ssize_t n) noexcept nogil:
    """Write a Latin hypercube sample of `n` solutions."""
    cdef Py_ssize_t dim = region.dim, i, j, other
    cdef double along
    for j in range(dim):
        for i in range(n):
            along, other = (i + uniform(rng)) / n * (region.span(j) + 1.0) - 0.5, below(rng, i + 1)
            x[i * dim + j] = x[other * dim + j]
            x[other * dim + j] = moved(region.low[j], along, region.low[j], region.high[j])
