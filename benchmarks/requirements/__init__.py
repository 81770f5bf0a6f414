"""Twelve simulations that ask for the least cost subject to requirements on other outputs.

Tune on `TUNING` only. One run is graded by ``model.grade(model.solve(strategy, seed, budget))``.
"""

from benchmarks.requirements import cliffs, planning, staffing, stock
from benchmarks.requirements.model import Model

TUNING = (
    Model(stock.reorder, "Reorder point", "a fill rate", [(0, 600), (10, 600)], ["fill >= 0.95"]),
    Model(
        staffing.workshop, "Workshop", "a mean wait, with a cliff", [(1, 25)] * 4, ["wait <= 1.5"]
    ),
    Model(
        planning.project,
        "Project",
        "a probability; a choice of contractor",
        [(0, 2)] + [(1, 20)] * 5,
        ["late <= 0.2"],
        categorical=1,
    ),
    Model(
        stock.spares,
        "Spare parts",
        "a skewed delay, a fill rate and a limit on space",
        [(0, 30)] * 8,
        ["delay <= 25", "fill >= 0.9", "volume <= 130"],
    ),
    Model(cliffs.due_dates, "Due dates", "a skewed delay", [(0, 40)] * 5, ["overdue <= 0.2"]),
    Model(
        cliffs.shared_press,
        "Shared press",
        "a skewed wait, and a noisy cost",
        [(0, 30)] * 4 + [(0, 20)] * 3,
        ["wait <= 0.3"],
    ),
)

HELD_OUT = (
    Model(
        staffing.help_line,
        "Help line",
        "two service levels",
        [(1, 25)] * 6,
        ["prompt >= 0.8", "lost <= 0.06"],
    ),
    Model(
        staffing.wards,
        "Wards",
        "a probability, and a limit that does not bind",
        [(1, 50)] * 3,
        ["refusal <= 0.15", "misplaced <= 0.3"],
    ),
    Model(
        stock.platelets,
        "Platelets",
        "a fill rate, waste and age; a small feasible region",
        [(0, 160)] * 5,
        ["fill >= 0.97", "waste <= 0.03", "age <= 2"],
    ),
    Model(
        stock.kanban,
        "Kanban line",
        "a mean wait, with a cliff",
        [(1, 25)] * 4 + [(0, 20)] * 4,
        ["wait <= 0.25"],
    ),
    Model(
        planning.microgrid,
        "Microgrid",
        "a skewed shortfall, and a share of fuel",
        [(0, 600), (0, 400), (0, 1000), (0, 250)],
        ["unserved <= 60", "diesel <= 0.15"],
    ),
    Model(
        planning.fleet,
        "Fleet",
        "availability and breakdowns; a choice of rule",
        [(0, 2), (5, 150), (10, 100), (1, 8)],
        ["running >= 0.94", "breakdowns <= 12"],
        categorical=1,
        aligned=False,
    ),
)

MODELS = {model.key: model for model in (*TUNING, *HELD_OUT)}
