"""The blocks of the comparison's two pages."""

from collections.abc import Sequence

from benchmarks.case import Case
from benchmarks.compare import headline, recorded
from benchmarks.compare.estimates import Results, curve, difference, row_of
from benchmarks.compare.solvers import PEERS, SOLVERS, STOPPED, STRATEGIES, Solver
from benchmarks.compare.suites import BUDGETS, GROUPS, MODELS, SIMULATIONS, SINGLE, SMALL_BUDGETS
from benchmarks.report import table

COMPARED = (*STRATEGIES, *PEERS)
RIVALS = (SOLVERS["classic"], *PEERS)
OUTCOMES = ("better", "level", "worse")


def label(case: Case) -> str:
    return f"{case.title}, D = {case.dim}" if case.kind else case.title


def _ladder(cases: Sequence[Case], budgets: Sequence[int] = BUDGETS) -> list[Case]:
    return [case.at(budget) for case in cases for budget in budgets]


def _gaps(results: Results, cases: Sequence[Case], solvers: Sequence[Solver] = COMPARED) -> str:
    """A line for each case on which one of the solvers has runs."""
    found = [(case, row_of(results, case)) for case in cases]
    solvers = [solver for solver in solvers if any(solver.key in row for _, row in found)]
    lines = []
    for case, row in found:
        estimates = [row.get(solver.key) for solver in solvers]
        if any(estimates):
            lowest = min(estimate.mean for estimate in estimates if estimate)
            cells = [
                e and (f"**{e}** ({e.runs})" if e.mean == lowest else f"{e} ({e.runs})")
                for e in estimates
            ]
            lines.append([label(case), f"{case.budget:,}", *(cell or "" for cell in cells)])
    return _table(["Problem", "Budget", *(solver.title for solver in solvers)], lines)


def _table(header: Sequence[str], lines: Sequence[Sequence[object]]) -> str:
    return table(header, lines) if lines else ""


def _outcomes(results: Results, cases: Sequence[Case], ours: str, theirs: str) -> dict[Case, str]:
    rows = {case: row_of(results, case) for case in cases}
    return {
        case: difference(row[ours], row[theirs])
        for case, row in rows.items()
        if ours in row and theirs in row
    }


def _record(results: Results) -> str:
    cases, lines = _ladder(SIMULATIONS, SMALL_BUDGETS), []
    for rival in RIVALS:
        found = [
            [*_outcomes(results, cases, ours, rival.key).values()]
            for ours in ("adaptive", "common")
        ]
        if any(found):
            counts = [
                " / ".join(str(f.count(word)) for word in OUTCOMES) if f else "" for f in found
            ]
            lines.append([rival.title, *counts])
    return _table(["Against", "gmab", "gmab, common seeds"], lines)


def _losses(results: Results) -> str:
    cases = {(c.key, c.budget): c for c in (*_ladder(SIMULATIONS), *SINGLE)}.values()
    pairs = [(SOLVERS[ours], rival) for ours in ("adaptive", "common") for rival in RIVALS]
    pairs += [(stopped, SOLVERS["classic"]) for stopped in STOPPED]
    lines, compared = [], False
    for ours, rival in pairs:
        outcomes = _outcomes(results, list(cases), ours.key, rival.key)
        compared |= bool(outcomes)
        lost = [f"{c.title} ({c.budget:,})" for c, word in outcomes.items() if word == "worse"]
        if lost:
            lines.append([ours.title, rival.title, "; ".join(lost)])
    nowhere = "gmab is nowhere worse than another optimizer." if compared else ""
    return _table(["Optimizer", "Worse than", "Where (budget)"], lines) or nowhere


def _typical(results: Results) -> str:
    lines = []
    for solver in COMPARED:
        if gaps := curve(results, GROUPS["held-out"], solver.key, BUDGETS):
            lines.append([solver.title, *(f"{gaps[b]:.2%}" if b in gaps else "" for b in BUDGETS)])
    return _table(["Typical gap at budget", *(f"{budget:,}" for budget in BUDGETS)], lines)


def _needed(results: Results) -> str:
    if not (needs := headline.needs(results)):
        return ""
    title = f"Replications for a typical gap of {headline.level(results):.1%}"
    return table(["Optimizer", title], [[need.solver.title, need] for need in needs])


def _models() -> str:
    lines = [
        [
            case.title,
            case.kind,
            case.dim,
            f"{case.problem.optimum:,g}",
            f"{case.problem.noise / case.problem.optimum:.0%}",
            "yes" if case.problem.aligned else "no",
            "held out" if case in GROUPS["held-out"] else "tuning",
        ]
        for case in MODELS
    ]
    return table(["Model", "Kind", "Variables", "Optimum", "Noise", "Aligned", "Use"], lines)


def _versions(results: Results) -> str:
    used = [s for s in COMPARED if any(s.key in row for row in results.values())]
    versions = {solver.package: recorded.version(solver) for solver in used}
    return f"Versions: {', '.join(f'{name} {version}' for name, version in versions.items())}."


def summary_blocks(results: Results) -> dict[str, str]:
    """Markdown by the name of its block; empty where `results` has nothing for it."""
    return {
        "needed": _needed(results),
        "typical": _typical(results),
        "record": _record(results),
        "versions": _versions(results),
    }


def table_blocks(results: Results) -> dict[str, str]:
    stops = [c for c in _ladder(SIMULATIONS) if any(s.key in row_of(results, c) for s in STOPPED)]
    return {
        "losses": _losses(results),
        "models": _models(),
        **{name: _gaps(results, _ladder(GROUPS[name])) for name in ("held-out", "tuning", "paper")},
        "stopped": _gaps(results, stops, (*STOPPED, SOLVERS["classic"])),
        **{name: _gaps(results, GROUPS[name]) for name in ("targets", "formulas", "rugged")},
    }
