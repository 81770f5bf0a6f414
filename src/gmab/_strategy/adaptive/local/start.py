"""Finds where the limits begin to bind, along the diagonal of the box."""

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._model.data import Data
from gmab._model.inputs import Domain
from gmab._strategy.adaptive import tuning

LOOKS = 2  # at the diagonal: all of it, and then the best part


def best_row(data: Data, limits: FloatArray) -> tuple[int, bool]:
    """The cheapest that crosses few limits, and True; or else the nearest to them, and False."""
    excess = data.means[:, 1:] / 2 - limits / 2
    is_beyond = (excess > 0).sum(axis=1) > tuning.BINDING * len(limits)
    misses = np.nan_to_num(excess.clip(0) / excess.max(axis=0).clip(0)).sum(axis=1)
    row = int(np.lexsort((data.means[:, 0], misses * is_beyond))[0])
    return row, not is_beyond[row]


def on_diagonal(domain: Domain, best: IntArray, look: int) -> FloatArray:
    """The steps from the `best` solution so far. Labels are drawn anew."""
    places = np.array(tuning.DIAGONAL)
    if look:
        places = np.minimum(domain.height(best) * np.linspace(0.65, 1.25, 6), 1)
    return np.where(domain.is_label, 1, domain.room(best)[0] + np.outer(places, domain.spans))
