"""Who is compared on the studies, and with how many runs at each budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import gmab
from benchmarks.case import Ints
from benchmarks.compare.solvers import Solver, Strategy
from benchmarks.large import STUDIES
from benchmarks.large.study import Study
from benchmarks.report import CACHE
from benchmarks.requirements import __main__ as small
from benchmarks.requirements import peers
from benchmarks.requirements.solvers import Case, Sampler, solve

RELEASE, RELEASE_FOLDER = "0934b07", CACHE / "release"
IS_RELEASE = Path(gmab.__file__).is_relative_to(RELEASE_FOLDER)
LARGE = 100  # variables


@dataclass(frozen=True)
class Current(Strategy):
    available = not IS_RELEASE


@dataclass(frozen=True)
class Release(Strategy):
    """It runs only while it is the gmab that is imported."""

    package, available, version, build = "release", IS_RELEASE, RELEASE, RELEASE


def from_baseline(case: Case, seed: int) -> Ints:
    return solve(case, seed, baseline=case.model.by_hand(), common_seeds=True)


common = partial(solve, common_seeds=True)
CURRENT = (
    Current("adaptive", "gmab", 2e-3, {}, solve),
    Current("common", "gmab, common seeds", 2e-3, {}, common),
    Current("baseline", "gmab, from the hand method", 2e-3, {}, from_baseline),
)
RELEASED = (
    Release("release", "Release", 2e-3, {}, solve),
    Release("release-common", "Release, common seeds", 2e-3, {}, common),
)
PEERS = (
    Sampler("cma", "CMA-ES", 1e-3, {}, peers.cma_es, "cma"),
    Sampler(
        "tpe", "Optuna TPE", 5e-2, {}, partial(peers.optuna_sampler, "TPESampler"), "optuna",
        anytime=True,
    ),
)  # fmt: skip
SOLVERS = {solver.key: solver for solver in (*CURRENT, *RELEASED, *PEERS)}


class Cell(small.Cell):
    @property
    def seeds(self) -> range:
        return range(self.runs)

    @staticmethod
    def solve(solver: str, case: str, seed: int, budgets: Sequence[int]) -> list[Ints]:
        return SOLVERS[solver].answers(Case(STUDIES[case], max(budgets)), seed, budgets)


def is_large(study: Study) -> bool:
    return len(study.bounds) >= LARGE


def runs(solver: Solver, study: Study) -> Mapping[int, int]:
    """By budget. The day's rota has a target at 10,000, and one from its hand method."""
    if solver.key == "baseline":
        return {2000: 20} if study.key == "day" else {}
    if solver.key == "tpe":
        return {} if is_large(study) else {500: 3, 2000: 1}
    many = 1 if solver in CURRENT else 0.5
    counts = {2000: 8, 10_000: 8} if is_large(study) else {500: 20, 2000: 20}
    counts |= {10_000: 8} if study.key == "day" else {}
    return {budget: int(many * count) for budget, count in counts.items()}
