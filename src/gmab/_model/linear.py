"""An output that is exactly linear in the variables, as a price list is."""

import numpy as np

from gmab._base.aliases import FloatArray, IntArray
from gmab._model.data import Data
from gmab._model.inputs import Inputs
from gmab._model.linalg import Cholesky
from gmab._model.surrogate import NoFit

SPARE = 6  # solutions beyond those that any plane would fit
TOLERANCE = 1e-7  # in the units of the link
MOST_LABELS = 64  # that have a price of their own


class Linear:
    """A surrogate without noise or doubt. Each label that the data have has a term."""

    noise = 0.0

    def __init__(self, data: Data, inputs: Inputs, values: FloatArray) -> None:
        """Raises `NoFit` unless the finite `values` lie on one plane, and clearly so."""
        known = np.isfinite(values) & (data.twins == np.arange(len(data)))
        labels = inputs.offsets(data.x[known])[:, inputs.n_ordered :]
        pairs = sorted({(j, code) for row in labels.tolist() for j, code in enumerate(row) if code})
        self._inputs, self._labels = inputs, np.array(pairs[:MOST_LABELS]).reshape(-1, 2).T
        terms = self._terms(data.x[known])
        if len(terms) < terms.shape[1] + SPARE:
            raise NoFit("there are too few solutions")
        # The ridge settles what a constraint, such as a fixed total, leaves open.
        factor = Cholesky(np.einsum("ni,nj->ij", terms, terms) + 1e-10 * np.eye(terms.shape[1]))
        self._coefficients = factor.solve(np.einsum("ni,n->i", terms, values[known]))
        self.values, self.fitted = values, self._mean(data.x)
        if np.nanmax(np.abs(self.fitted - values)) > TOLERANCE:
            raise NoFit("the values lie on no plane")

    def predict(self, x: IntArray) -> tuple[FloatArray, FloatArray]:
        return self._mean(x), np.zeros((len(x), len(x)))

    def noise_covariance(self, x: IntArray, means: FloatArray) -> FloatArray:
        return np.zeros((len(x), len(x)))

    def state(self) -> None:
        return None

    def _mean(self, x: IntArray) -> FloatArray:
        mean: FloatArray = np.einsum("ni,i->n", self._terms(x), self._coefficients)
        return mean

    def _terms(self, x: IntArray) -> FloatArray:
        offsets, n = self._inputs.offsets(x), self._inputs.n_ordered
        variables, codes = self._labels
        has_label = offsets[:, n + variables.astype(np.intp)] == codes
        return np.hstack(
            [np.ones((len(x), 1)), offsets[:, :n] / self._inputs.spreads[:n], has_label]
        )
