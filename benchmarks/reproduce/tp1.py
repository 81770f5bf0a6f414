"""TP1: where the replications go, and the trajectory of the optimality gap."""

import numpy as np
from matplotlib.colors import LogNorm

import gmab
from benchmarks.report import table
from benchmarks.reproduce.runs import Table, answers_at, solve, standard_error
from benchmarks.reproduce.study import Study

COUNTS = (20, 50, *range(100, 2001, 100))
TABULATED = (100, 200, 500, 1000, 2000)
MAP_BUDGET = 500


def tp1_gaps(seed: int) -> list[float]:
    problem = gmab.problems.inventory()
    return [problem.gap(answer.x) for answer in answers_at(problem, COUNTS, seed, gmab.Classic())]


def tp1_visits(seed: int) -> Table:
    """The solution of each replication."""
    visited = solve(gmab.problems.inventory(), MAP_BUDGET, seed, gmab.Classic()).visited
    return np.repeat(visited.x, visited.count, axis=0)


def reproduce(study: Study) -> None:
    gaps = study.repeat(tp1_gaps)
    means, errors = gaps.mean(axis=0), standard_error(gaps)
    cells = [f"{means[i]:.2f} ± {errors[i]:.2f}" for i in map(COUNTS.index, TABULATED)]
    header = ["Replications", *(f"{count:,}" for count in TABULATED)]
    study.write("tp1", f"{table(header, [['Mean gap', *cells]])}\n\n{study.runs} runs.")
    with study.plot("tp1", (6, 3.2)) as axes:
        axes.plot(COUNTS, means)
        axes.set(
            xlabel="Replications", ylabel="Mean optimality gap", xlim=(0, None), ylim=(0, None)
        )
    _draw_maps(study)


def _draw_maps(study: Study) -> None:
    problem = gmab.problems.inventory()
    values = np.arange(1, 101)
    costs = [
        [problem.expected([point, span]) for point in values.tolist()] for span in values.tolist()
    ]
    points, spans = study.repeat(tp1_visits).reshape(-1, 2).T
    edges = np.arange(0.5, 101)
    visits = np.histogram2d(spans, points, [edges, edges])[0] / study.runs
    with study.plot("tp1-visits", (8.4, 3.6), 1, 2, sharey=True) as (left, right):
        contours = left.contourf(values, values, costs, 24, cmap="viridis_r")
        left.figure.colorbar(contours)
        left.set(title="Expected cost", ylabel="S - s")
        right.figure.colorbar(right.pcolormesh(edges, edges, visits, norm=LogNorm()))
        right.set(title=f"Mean visits in {MAP_BUDGET} replications")
        for axes in (left, right):
            axes.plot(*problem.optimal_x, "r+")
            axes.set(xlabel="s")
