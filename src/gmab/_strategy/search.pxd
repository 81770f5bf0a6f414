# What a strategy implements: which replications make up the next iteration.
#
# The engine calls `propose` on a batch that is empty, or holds the user's x0. Once every slot has
# its value in `batch.values` and in the memory, it calls `learn`. A batch that a stopping rule
# cut short gets no `learn`, and yet the run may be extended, so `propose` can follow `propose`.
# `propose` may raise, through a constraint; the engine then resets the batch and `rng`.
#
# In an asynchronous run, `propose` may come while replications are pending. They are in `overlap`,
# and `learn` is then called on its lessons, which need not be batches that were proposed.
#
# A search must be able to start from a memory that holds observations it never proposed. It is then
# told to `take_stock`, as it may be asked for an answer before it proposes anything.
#
# Requirements are limits on the expected values of outputs, numbered from 0; `outputs.pxd` has the
# rest. Whether there are any is known from `__init__` on. But only a replication shows how many
# elements an array has, and only the baseline's where a relative limit lies. So `require` may put
# others in their place: before any solution has a finite mean, or else followed by `take_stock`.

from libc.stdint cimport int64_t

from gmab._base.generator cimport Rng
from gmab._memory.luck cimport Luck
from gmab._memory.memory cimport Memory
from gmab._space.region cimport Region
from gmab._strategy.batch cimport Batch
from gmab._strategy.overlap cimport Overlap


cdef struct Plan:
    int64_t spent  # replications so far
    int64_t settled  # those of them that are not in the overlap
    int64_t iteration  # iterations so far
    int64_t begin  # the replications before this leg of the search, over which it paces itself
    int64_t budget  # the replications at its end, or -1
    int64_t outlook  # those of all legs, as far as they may come; 0 if there is just this one
    int64_t max_iter  # or -1
    int64_t expected  # with neither: the replications that max_time will allow; -1 at first
    double max_time  # seconds, or inf


cdef class Search:
    cdef readonly Memory memory
    cdef readonly Luck luck  # None unless the solutions of a batch share its seeds
    cdef Region region
    cdef Batch batch
    cdef Overlap overlap
    cdef Rng rng  # the only source of chance; the engine saves it
    cdef int64_t[::1] drawn

    cdef int propose(self, const Plan* plan) except -1 nogil
    cdef int learn(self) except -1 nogil
    cdef int take_stock(self, const Plan* plan) except -1
    cdef int scatter(self, Py_ssize_t size) except -1 nogil
    cdef int make_feasible(self, int64_t* x, const int64_t* parent) except -1 nogil

    cdef inline Py_ssize_t n_requirements(self) noexcept nogil:
        return self.memory.outputs.n_requirements
