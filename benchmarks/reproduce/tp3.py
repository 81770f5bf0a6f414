"""TP3: the trajectory of the optimality gap, with its spread over the runs."""

import numpy as np

import gmab
from benchmarks.report import table
from benchmarks.reproduce.runs import answers_at, standard_error
from benchmarks.reproduce.study import Study

COUNTS = (20, 50, *range(100, 1000, 100), *range(1000, 5001, 250))
TABULATED = (200, 500, 1000, 2000, 3000, 5000)
BANDS = {(0, 100): "0.9", (5, 95): "0.75", (25, 75): "0.55"}  # percentiles, and their grey
PEAK_RADIUS = 1000  # the local optima lie 2,000 apart


def tp3_answers(seed: int) -> list[tuple[float, bool]]:
    """At each count: the gap, and whether the answer lies on the global peak."""
    problem = gmab.problems.multimodal()
    return [
        (problem.gap(answer.x), np.abs(answer.x - problem.optimal_x).max() < PEAK_RADIUS)
        for answer in answers_at(problem, COUNTS, seed, gmab.Classic())
    ]


def reproduce(study: Study) -> None:
    gaps, on_peak = np.moveaxis(study.repeat(tp3_answers), 2, 0)
    means, errors = gaps.mean(axis=0), standard_error(gaps)
    shown = [COUNTS.index(count) for count in TABULATED]
    rows = [
        ["Mean gap", *(f"{means[i]:.3f} ± {errors[i]:.3f}" for i in shown)],
        ["Runs on the global peak", *(f"{on_peak[:, i].sum():.0f}" for i in shown)],
    ]
    header = ["Replications", *(f"{count:,}" for count in TABULATED)]
    study.write("tp3", f"{table(header, rows)}\n\n{study.runs} runs.")
    with study.plot("tp3", (6, 3.4)) as axes:
        for (low, high), grey in BANDS.items():
            edges = np.percentile(gaps, [low, high], axis=0)
            axes.fill_between(COUNTS, *edges, color=grey, label=f"percentiles {low} to {high}")
        axes.plot(COUNTS, means, "k", label="mean")
        axes.set(xlabel="Replications", ylabel="Optimality gap", xlim=(0, COUNTS[-1]), ylim=(0, 10))
        axes.legend()
