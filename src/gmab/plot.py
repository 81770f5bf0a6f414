"""Pictures of a result. Each function draws on `ax`, or on a new figure, and returns the axes."""

from gmab._result.decisions.plots import scenarios, tornado, tradeoff
from gmab._result.plots.answer import convergence, finalists
from gmab._result.plots.arrays import array, limits
from gmab._result.plots.profiles import profiles
from gmab._result.plots.visits import visits

__all__ = [
    "array",
    "convergence",
    "finalists",
    "limits",
    "profiles",
    "scenarios",
    "tornado",
    "tradeoff",
    "visits",
]
