"""Find the best integer settings of a noisy simulator with a genetic multi-armed bandit."""

import importlib
from typing import TYPE_CHECKING

from gmab._base.pickling import keep_former_modules as _keep_former_modules
from gmab._base.pickling import public as _public
from gmab._base.version import __version__ as __version__
from gmab._result import Estimate, History, Result, Solution, Visited
from gmab._space.variables import Choice, Float, Int

__all__ = [
    "Adaptive",
    "CheckpointError",
    "Choice",
    "Classic",
    "Comparison",
    "Estimate",
    "Float",
    "Frontier",
    "History",
    "Int",
    "Native",
    "Optimizer",
    "Result",
    "Sensitivity",
    "Solution",
    "Step",
    "Trial",
    "Visited",
    "compare",
    "frontier",
    "load",
    "load_replications",
    "maximize",
    "minimize",
    "scipy_method",
    "sensitivity",
]

# The compiled core is loaded on first use, so that `import gmab` stays light.
_HOMES = {
    "Adaptive": "_strategy",
    "CheckpointError": "_checkpoint",
    "Classic": "_strategy",
    "Comparison": "_result.decisions.comparison",
    "Frontier": "_result.decisions.frontier",
    "Native": "_evaluation.native",
    "Optimizer": "_optimizer",
    "Sensitivity": "_result.decisions.sensitivity",
    "Step": "_result.decisions.sensitivity",
    "Trial": "_optimizer",
    "compare": "_decisions.compare",
    "frontier": "_decisions.frontier",
    "load": "_load",
    "load_replications": "_previous.export",
    "maximize": "_minimize",
    "minimize": "_minimize",
    "scipy_method": "integrations._scipy",
    "sensitivity": "_decisions.sensitivity",
}
_SUBMODULES = ("integrations", "plot", "problems")

# Released pickles name these modules, and also `_result`, `_strategy` and `_optimizer`.
_keep_former_modules(
    {
        "gmab._native": ("gmab._evaluation.native", "Native"),
        "gmab._tally": ("gmab._result.tally", "Tally"),
        "gmab._variables": ("gmab._space.variables", "Choice", "Float", "Int"),
    }
)

if TYPE_CHECKING:
    from gmab import plot as plot
    from gmab import problems as problems
    from gmab._checkpoint import CheckpointError
    from gmab._decisions.compare import compare
    from gmab._decisions.frontier import frontier
    from gmab._decisions.sensitivity import sensitivity
    from gmab._evaluation.native import Native
    from gmab._load import load
    from gmab._minimize import maximize, minimize
    from gmab._optimizer import Optimizer, Trial
    from gmab._previous.export import load_replications
    from gmab._result.decisions.comparison import Comparison
    from gmab._result.decisions.frontier import Frontier
    from gmab._result.decisions.sensitivity import Sensitivity, Step
    from gmab._strategy import Adaptive, Classic
    from gmab.integrations._scipy import scipy_method
else:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return importlib.import_module(f"gmab.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'gmab' has no attribute {name!r}")
        found = getattr(importlib.import_module(f"gmab.{_HOMES[name]}"), name)
        # This serves the functions. A class says so itself, as its instances need not pass here.
        globals()[name] = _public("gmab")(found)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__", "problems"]
