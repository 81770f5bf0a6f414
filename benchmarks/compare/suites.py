"""What is compared: simulations at a ladder of budgets, and formulas at one budget each."""

from benchmarks import operations
from benchmarks.compare import formulas, rugged, targets

BUDGETS = (100, 300, 1000, 3000, 10_000)
SMALL_BUDGETS = BUDGETS[:3]

PAPER = (targets.TP1, targets.TP2, targets.TP3)
MODELS = (*operations.HELD_OUT, *operations.TUNING)
SIMULATIONS = (*MODELS, *PAPER)
LADDER = tuple(case.at(budget) for case in SIMULATIONS for budget in BUDGETS)
SINGLE = (*targets.TARGETS, *formulas.FORMULAS, *rugged.RUGGED)

CASES = {case.key: case for case in (*SIMULATIONS, *SINGLE)}
GROUPS = {
    "held-out": operations.HELD_OUT,
    "tuning": operations.TUNING,
    "paper": PAPER,
    "targets": targets.TARGETS,
    "formulas": formulas.FORMULAS,
    "rugged": rugged.RUGGED,
}
