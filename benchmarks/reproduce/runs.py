"""Runs the paper's algorithm over many seeds."""

import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import gmab
from gmab.problems import Problem

Table = NDArray[np.float64]
CHUNK = 10  # runs that go to a process, and into the cache, together


def solve(
    problem: Problem,
    budget: int,
    seed: int,
    strategy: gmab.Classic,
    simulate: Callable[..., float] | None = None,
    callback: Callable[[gmab.Result], object] | None = None,
) -> gmab.Result:
    """One run as in the paper, where the whole budget goes to the search."""
    return (gmab.maximize if problem.maximize else gmab.minimize)(
        simulate or problem.simulate,
        problem.bounds,
        budget=budget,
        seed=seed,
        strategy=strategy,
        confirm=0,
        callback=callback,
        progress=False,
    )


def answers_at(
    problem: Problem,
    counts: Sequence[int],
    seed: int,
    strategy: gmab.Classic,
    simulate: Callable[..., float] | None = None,
) -> list[gmab.Solution]:
    """One run's answer at the end of each iteration that reaches one of the replication counts."""
    answers: list[gmab.Solution] = []

    def note(result: gmab.Result) -> bool:
        while len(answers) < len(counts) and result.nfev >= counts[len(answers)]:
            answers.append(result.best[0])
        return len(answers) == len(counts)

    solve(problem, counts[-1] + 2 * strategy.population_size, seed, strategy, simulate, note)
    return answers


def standard_error(values: Table) -> Any:
    """Of the mean over runs, which lie along the first axis."""
    return values.std(axis=0, ddof=1) / np.sqrt(len(values))


class Runner:
    """Repeats an experiment with the seeds 0, 1, 2, ..., and never the same run twice."""

    def __init__(self, pool: Executor | None, cache: Path) -> None:
        self._map = map if pool is None else pool.map
        self._cache = cache
        cache.mkdir(parents=True, exist_ok=True)

    def repeat(
        self,
        runs: int,
        experiment: Callable[..., ArrayLike],
        *arguments: object,
        chunk: int = CHUNK,
    ) -> Table:
        """`experiment(*arguments, seed)` for each seed, stacked along a new first axis."""
        chunks = {}
        for first in range(0, runs, chunk):
            seeds = range(first, min(first + chunk, runs))
            digest = hashlib.sha256(repr((experiment.__name__, arguments, seeds)).encode())
            chunks[self._cache / f"{digest.hexdigest()[:24]}.npy"] = (experiment, arguments, seeds)
        missing = [path for path in chunks if not path.exists()]
        results = self._map(_run_chunk, [chunks[path] for path in missing])
        for path, values in zip(missing, results, strict=True):
            draft = path.with_suffix(".draft.npy")  # an interruption leaves no half of a file
            np.save(draft, values)
            draft.replace(path)
        return np.concatenate([np.load(path) for path in chunks])


def _run_chunk(chunk: tuple[Callable[..., ArrayLike], tuple[object, ...], range]) -> Table:
    experiment, arguments, seeds = chunk
    return np.array([experiment(*arguments, seed) for seed in seeds], np.float64)
