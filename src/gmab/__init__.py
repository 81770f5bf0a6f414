"""Find the best integer settings of a noisy simulator with a genetic multi-armed bandit."""

from gmab._minimize import maximize, minimize
from gmab._native import Native
from gmab._optimizer import Optimizer, Trial
from gmab._result import History, Result, Solution, Visited
from gmab._strategy import Classic
from gmab._variables import Choice, Float, Int

__version__ = "0.1.0"

__all__ = [
    "Choice",
    "Classic",
    "Float",
    "History",
    "Int",
    "Native",
    "Optimizer",
    "Result",
    "Solution",
    "Trial",
    "Visited",
    "maximize",
    "minimize",
]
