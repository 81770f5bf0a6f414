"""The targets of the comparison. Each is checked wherever the runs that it needs were made."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

from benchmarks.case import Case
from benchmarks.compare.estimates import Results, difference, row_of, share, typical_gap
from benchmarks.compare.solvers import PEERS, STOPPED
from benchmarks.compare.suites import (
    BUDGETS,
    CASES,
    GROUPS,
    MODELS,
    SIMULATIONS,
    SINGLE,
    SMALL_BUDGETS,
)

BASELINE = "baseline"  # in a row of results, beside the solvers

# At each of the small budgets: the most for the held-out models' typical gap over the baseline's,
RATIOS = {"adaptive": (0.6, 0.5, 0.5), "common": (0.45, 0.15, 0.1)}
# and for the mean gap on the paper's problems.
GAPS = {
    ("tp1", "adaptive"): (0.9, 0.3, 0.15),
    ("tp1", "common"): (0.5, 0.15, 0.08),
    ("tp2", "adaptive"): (9, 4, 2),
    ("tp2", "common"): (7, 0.8, 0.2),
    ("tp3", "adaptive"): (1.5, 0.5, 0.25),
}
UNALIGNED_RATIO = 1.15


@dataclass(frozen=True)
class Verdict:
    met: bool
    text: str
    headline: bool = False  # worth printing when it is met, too


def judge(results: Results) -> list[Verdict]:
    checks = (_ratios, _gaps, _peers, _unaligned, _monotone, _stopped, _single, _regressions)
    return list(dict.fromkeys(verdict for check in checks for verdict in check(results)))


def _at_most(what: str, value: float, limit: float, headline: bool = True) -> Verdict:
    return Verdict(value <= limit, f"{what}: {value:.3g}, target {limit:.3g}", headline)


def _no_worse(results: Results, case: Case, ours: str, theirs: str) -> Iterator[Verdict]:
    row = row_of(results, case)
    if ours in row and theirs in row:
        yield Verdict(
            difference(row[ours], row[theirs]) != "worse",
            f"{case.key} at {case.budget:,}: {ours} {row[ours]}, "
            f"{theirs} {row[theirs]} ({row[theirs].runs} runs)",
        )


def _ratios(results: Results) -> Iterator[Verdict]:
    for solver, limits in RATIOS.items():
        for budget, limit in zip(SMALL_BUDGETS, limits, strict=True):
            ours, before = (
                typical_gap(results, GROUPS["held-out"], key, budget) for key in (solver, BASELINE)
            )
            if ours and before:
                what = f"held-out models at {budget:,}: {solver} over the baseline"
                yield _at_most(what, ours / before, limit)


def _gaps(results: Results) -> Iterator[Verdict]:
    for (key, solver), limits in GAPS.items():
        for budget, limit in zip(SMALL_BUDGETS, limits, strict=True):
            if found := row_of(results, CASES[key], budget).get(solver):
                yield _at_most(f"{key} at {budget:,}: {solver}", found.mean, limit)


def _peers(results: Results) -> Iterator[Verdict]:
    for case, budget, peer in product(SIMULATIONS, SMALL_BUDGETS, PEERS):
        yield from _no_worse(results, case.at(budget), "common", peer.key)
        # Where R-SPLINE has common random numbers, its like is gmab with common seeds.
        if not (peer.key == "rspline" and case.common_numbers):
            yield from _no_worse(results, case.at(budget), "adaptive", peer.key)


def _unaligned(results: Results) -> Iterator[Verdict]:
    """Over all such models and small budgets, as one cell's mean is not known to within 15%."""
    unaligned = [case for case in MODELS if not case.problem.aligned]
    rows = [(case, row_of(results, case, b)) for case, b in product(unaligned, SMALL_BUDGETS)]
    if all("common" in row and "adaptive" in row for _, row in rows):
        ratio = statistics.geometric_mean(
            share(case, row["common"]) / share(case, row["adaptive"]) for case, row in rows
        )
        yield _at_most("unaligned models: common over adaptive", ratio, UNALIGNED_RATIO)


def _monotone(results: Results) -> Iterator[Verdict]:
    for case, solver, budgets in product(SIMULATIONS, RATIOS, combinations(BUDGETS, 2)):
        small, large = (row_of(results, case, budget).get(solver) for budget in budgets)
        if small and large:
            yield Verdict(
                difference(large, small) != "worse",
                f"{case.key}: {solver} {large} at {budgets[1]:,}, and {small} at {budgets[0]:,}",
            )


def _stopped(results: Results) -> Iterator[Verdict]:
    for case, budget, solver in product(SIMULATIONS, BUDGETS, STOPPED):
        yield from _no_worse(results, case.at(budget), solver.key, "classic")


def _single(results: Results) -> Iterator[Verdict]:
    for case in SINGLE:
        yield from _no_worse(results, case, "adaptive", "classic")
        row = row_of(results, case)
        if case in GROUPS["rugged"] and {"adaptive", "classic"} <= row.keys():
            yield _at_most(f"{case.key}: adaptive", row["adaptive"].mean, row["classic"].mean)
        limit = case.cma_factor * row["cma"].mean if case.cma_factor and "cma" in row else None
        if "adaptive" in row and (limit := case.target or limit):
            what = f"{case.key} at {case.budget:,}: adaptive"
            yield _at_most(what, row["adaptive"].mean, limit, headline=False)


def _regressions(results: Results) -> Iterator[Verdict]:
    for (key, budget), solver in product(results, ("adaptive", "no-model")):
        yield from _no_worse(results, CASES[key].at(budget), solver, BASELINE)
