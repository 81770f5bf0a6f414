"""Find the best integer settings of a noisy simulator with a genetic multi-armed bandit."""

import importlib
from typing import TYPE_CHECKING

from gmab._checkpoint import CheckpointError, load
from gmab._minimize import maximize, minimize
from gmab._native import Native
from gmab._optimizer import Optimizer, Trial
from gmab._result import History, Result, Solution, Visited
from gmab._strategy import Adaptive, Classic
from gmab._variables import Choice, Float, Int

__version__ = "0.1.0"

__all__ = [
    "Adaptive",
    "CheckpointError",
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
    "load",
    "maximize",
    "minimize",
    "scipy_method",
]

_LAZY_MODULES = ("integrations", "plot", "problems")

if TYPE_CHECKING:
    from gmab import plot as plot
    from gmab import problems as problems
    from gmab.integrations._scipy import scipy_method
else:

    def __getattr__(name: str) -> object:
        """Import on first use, so that `import gmab` stays light."""
        if name == "scipy_method":
            return importlib.import_module("gmab.integrations._scipy").scipy_method
        if name in _LAZY_MODULES:
            return importlib.import_module(f"gmab.{name}")
        raise AttributeError(f"module 'gmab' has no attribute {name!r}")
