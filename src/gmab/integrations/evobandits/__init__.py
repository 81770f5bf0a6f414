"""The interface of EvoBandits 0.0.6, run by gmab's `Classic` strategy.

>>> import gmab.integrations.evobandits as evobandits
>>> study = evobandits.Study(seed=0)
>>> study.optimize(lambda a: abs(a - 7), {"a": evobandits.IntParam(0, 100)}, n_trials=1000)
>>> study.best_params
{'a': 7}
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from gmab.integrations.evobandits import logging
from gmab.integrations.evobandits.evobandits import GMAB, Arm
from gmab.integrations.evobandits.params import CategoricalParam, FloatParam, IntParam
from gmab.integrations.evobandits.study import ALGORITHM_DEFAULT, Study

if TYPE_CHECKING:
    from gmab.integrations.evobandits.search import EvoBanditsSearchCV

__all__ = [
    "ALGORITHM_DEFAULT",
    "GMAB",
    "Arm",
    "CategoricalParam",
    "EvoBanditsSearchCV",
    "FloatParam",
    "IntParam",
    "Study",
    "logging",
]
if importlib.util.find_spec("sklearn") is None:  # so that `import *` works without it
    __all__.remove("EvoBanditsSearchCV")


def __getattr__(name: str) -> Any:
    """Import scikit-learn only for those who use it."""
    if name not in ("search", "EvoBanditsSearchCV"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    search = importlib.import_module(f"{__name__}.search")
    return search if name == "search" else search.EvoBanditsSearchCV
