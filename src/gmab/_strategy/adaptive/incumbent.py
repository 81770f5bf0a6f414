"""Which solutions the models hold to be best: the elites, and the answer among them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._model.data import Data
from gmab._model.surrogate import Surrogate
from gmab._strategy.adaptive import tuning

PLACES = 7  # decimal ones, on the models' scale; so that rounding does not decide


class Standing(NamedTuple):
    rows: IntArray  # of the elites; the first is the answer
    is_likely: bool  # whether that is likely to meet the requirements


def standing(
    data: Data, models: Sequence[Surrogate], rows: IntArray, baseline: int, caution: float
) -> Standing:
    """Among these rows, of which `baseline`, unless it is -1, is taken to meet the requirements.

    The answer has the best pessimistic bound of those that lie `caution` within every limit, or
    else is the likeliest to meet them. Both are judged in posterior standard deviations.
    """
    fitted = np.array([model.fitted for model in models])
    noise = np.sqrt([model.noise for model in models])[:, None]
    orders = best_first(fitted[:, rows], noise, tuning.ELITES_MARGINS)
    first = [np.flatnonzero(rows == baseline)] if baseline >= 0 else []
    rows = rows[in_turns([*first, *orders], tuning.MODEL_ELITES * min(len(models), 2))]

    means, deviations = fitted[:, rows], np.zeros((len(models), len(rows)))
    for j, model in enumerate(models):
        if model.noise:
            covariance = model.predict(data.x[rows])[1]
            variances = covariance.diagonal()
            if j == 0:  # the error that all share changes no rank
                variances = variances - 2 * covariance.mean(axis=0) + covariance.mean()
            deviations[j] = np.sqrt(np.maximum(variances, 0))
    means[0] += tuning.PESSIMISM * deviations[0]
    means[1:, rows == baseline] = -np.inf
    best = best_first(means, deviations, [caution])[0][0]
    is_likely = _beyond(means, deviations)[best] < -tuning.LIKELY
    return Standing(np.append(rows[best], np.delete(rows, best)), bool(is_likely))


def best_first(means: FloatArray, units: FloatArray, margins: Sequence[float]) -> list[IntArray]:
    """An order of the solutions for each margin, from the (k, m) means of their outputs.

    Those that lie so many `units` within every limit go by their objective, and the rest after
    them, by how near they come to that.
    """
    objective, beyond = means[0].round(PLACES), _beyond(means, units)
    margins = margins if len(means) > 1 else margins[:1]
    return [np.lexsort((objective, np.maximum(beyond, -margin))) for margin in margins]


def in_turns(orders: Sequence[IntArray], n: int) -> list[int]:
    """The first `n` distinct entries, when the orders take turns."""
    heads = [order[:n].tolist() for order in orders]
    entries = (head[turn] for turn in range(n) for head in heads if turn < len(head))
    return list(dict.fromkeys(entries))[:n]


def _beyond(means: FloatArray, units: FloatArray) -> FloatArray:
    """The worst excess over a limit. An output without noise may lie right on its own."""
    excess = (means[1:].round(PLACES) - 1e-9) / np.maximum(units[1:], 1e-12)
    worst: FloatArray = excess.max(axis=0, initial=-np.inf).astype(np.float32)
    return worst
