"""The optimality gap over a grid of mutation rates and population sizes."""

import numpy as np
from matplotlib.colors import LogNorm

import gmab
from benchmarks.reproduce.runs import solve
from benchmarks.reproduce.study import Study
from gmab.problems import Problem

MUTATION_RATES = (0.05, 0.25, 0.5, 0.75, 1.0)
POPULATIONS = (10, 20, 50, 100)


def final_gap(problem: Problem, budget: int, rate: float, population: int, seed: int) -> float:
    strategy = gmab.Classic(population_size=population, mutation_rate=rate)
    return problem.gap(solve(problem, budget, seed, strategy).x)


def reproduce(study: Study) -> None:
    panels = {
        "TP1": (gmab.problems.inventory(), 2_000 // study.shrink, "{:.2f}"),
        "TP4, D = 5": (gmab.problems.two_wells(5), 10_000 // study.shrink, "{:.0f}"),
    }
    with study.plot("sweep", (8, 3.3), 1, 2) as grid:
        for axes, (name, (problem, budget, style)) in zip(grid, panels.items(), strict=True):
            gaps = np.array(
                [
                    [study.repeat(final_gap, problem, budget, p, m).mean() for p in MUTATION_RATES]
                    for m in POPULATIONS
                ]
            )
            image = axes.imshow(gaps, origin="lower", aspect="auto", cmap="Blues", norm=LogNorm())
            for (row, column), gap in np.ndenumerate(gaps):
                colour = "white" if gap > 0 and image.norm(gap) > 0.6 else "black"
                axes.text(column, row, style.format(gap), ha="center", va="center", color=colour)
            axes.set_xticks(range(len(MUTATION_RATES)), MUTATION_RATES)
            axes.set_yticks(range(len(POPULATIONS)), POPULATIONS)
            title = f"{name}: {budget:,} replications"
            axes.set(title=title, xlabel="Mutation rate", ylabel="Population size")
    study.write("sweep", f"Each cell is the mean optimality gap of {study.runs} runs.")
