"""The base class of the compiled strategies."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from gmab._base.generator cimport bits, seed_rng
from gmab._memory.luck cimport Luck
from gmab._memory.memory cimport Memory
from gmab._space.region cimport Region
from gmab._strategy.batch cimport Batch
from gmab._strategy.overlap cimport Overlap

import numpy as np


cdef class Search:
    def __init__(
        self, Region region not None, uint64_t key, bint common_seeds=False, requirements=()
    ):
        seed_rng(&self.rng, key)
        self.region = region
        self.memory = Memory(region, bits(&self.rng), requirements)
        self.luck = Luck(self.memory) if common_seeds else None
        self.batch = Batch(self.memory)
        self.overlap = Overlap()
        self.drawn = np.empty(region.dim, np.int64)

    cdef int propose(self, const Plan* plan) except -1 nogil:
        """Fill the batch. Leaving it empty says that nothing is left to simulate."""
        with gil:
            raise NotImplementedError

    cdef int learn(self) except -1 nogil:
        """Take note of the batch's values."""
        return 0

    cdef int take_stock(self, const Plan* plan) except -1:
        """Learn what the memory has to teach. The batch is none of this search's."""
        return 0

    cdef int scatter(self, Py_ssize_t size) except -1 nogil:
        """Fill the batch up to `size` with distinct random solutions, or with all there are."""
        cdef Py_ssize_t misses = 0
        cdef int32_t position
        # A solution that is still to be had escapes this many draws with a chance of exp(-20).
        while self.batch.size < size and misses < 100 + 20 * self.memory.lookup.size:
            # Under constraints a draw is dear and far from uniform; offspring will find the rest.
            if self.region.constrained and self.batch.size and misses >= 20:
                break
            misses += 1
            if self.region.sample(&self.rng, &self.drawn[0]):
                self.memory.locate(&self.drawn[0], 1, &position, True)
                if self.batch.add(position, &self.drawn[0]):
                    misses = 0
        return 0

    cdef int make_feasible(self, int64_t* x, const int64_t* parent) except -1 nogil:
        """Repair an offspring, or else put its parent in its place."""
        if not self.region.admit(&self.rng, x, parent):
            memcpy(x, parent, self.region.dim * sizeof(int64_t))
        return 0

    def require(self, requirements):
        """Put these in place of the others. Their outputs have columns."""
        self.memory.outputs.require(requirements)

    def defend(self, baseline):
        """Say which solution is today's, before anything else. It is among the first simulated."""

    def avoids(self, int32_t position):
        """Whether a solution lies in a region that the search has left for its failures."""
        return False

    def notes(self):
        """What the user should know of how it searched."""
        return []

    def state(self):
        """What the search remembers besides the memory, the batch and `rng`, ready for JSON."""
        return {}

    def restore(self, state):
        """Take up a `state`, once the memory is loaded. Raises ValueError if it does not fit."""
