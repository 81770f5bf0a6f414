"""Every solver's mean gap on every problem, as a multiple of Classic's."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.compare.tables import Results, label, solvers_in

LOWEST, HIGHEST = 1e-3, 1e2
STYLES = {  # Okabe and Ito's colours, which the colour-blind can tell apart
    "adaptive": ("o", "#D55E00"),
    "evobandits": ("s", "#56B4E9"),
    "cma": ("D", "#0072B2"),
    "tpe": ("^", "#009E73"),
    "rspline": ("v", "#CC79A7"),
    "random": ("x", "#777777"),
}


def draw(results: Results, path: Path) -> None:
    results = {case: row for case, row in results.items() if "classic" in row}
    figure = Figure(figsize=(8.5, 1.5 + 0.21 * len(results)), dpi=100, layout="constrained")
    axes = figure.subplots()
    axes.axvline(1, color="black", linewidth=1, label="Classic")
    for solver in solvers_in(results):
        if solver.key == "classic":
            continue
        lines, ratios = [], []
        for line, row in enumerate(results.values()):
            if solver.key in row:
                lines.append(line)
                ratios.append(max(row[solver.key].mean, 1e-12) / max(row["classic"].mean, 1e-12))
        marker, colour = STYLES[solver.key]
        ours = solver.key == "adaptive"
        axes.plot(
            np.clip(ratios, LOWEST, HIGHEST),
            lines,
            marker,
            color=colour,
            markersize=7 if ours else 5,
            markerfacecolor=colour if ours else "none",
            label=solver.title,
        )
    targets = sum(not case.kind for case in results)
    if 0 < targets < len(results):
        axes.axhspan(targets - 0.5, len(results), color="#F2F2F2", zorder=0)
        axes.text(
            1.01, targets, "held out", transform=axes.get_yaxis_transform(), rotation=270, va="top"
        )
    axes.set_xscale("log")
    axes.set_xlim(LOWEST / 1.4, HIGHEST * 1.4)
    axes.set_xticks(
        np.geomspace(LOWEST, HIGHEST, 6), ["≤ 0.001", "0.01", "0.1", "1", "10", "≥ 100"]
    )
    axes.set_xlabel("Mean optimality gap as a multiple of Classic's (left is better)")
    axes.set_ylim(len(results) - 0.3, -0.7)
    names = [f"{label(case)} ({case.budget:,})" for case in results]
    axes.set_yticks(range(len(results)), names, fontsize=8)
    axes.set_ylabel("Problem (budget)")
    axes.grid(color="#DDDDDD", linewidth=0.5)
    axes.minorticks_off()
    figure.legend(loc="outside upper center", ncols=7, frameon=False, fontsize=9)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    with Image.open(path) as image:  # a palette makes the file a third of the size
        small = image.convert("RGB").quantize(256)
    small.save(path, optimize=True)
