"""The compiled factorization and kernel, at sizes on both sides of their blocks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gmab._model.kernel import covariance, covariance_gradient
from gmab._model.linalg import Cholesky
from gmab._model.surrogate import NoFit

SHAPE, NO_LABELS = np.array([1.5, 0.8, 0.6, 0.2]), np.empty(0)


@pytest.mark.parametrize("n", [1, 3, 8, 9, 31, 64, 130])
def test_it_agrees_with_lapack(n):
    rng = np.random.default_rng(n)
    root, b = rng.normal(size=(n, n + 2)), rng.normal(size=(n, n % 13 + 1))
    a = root @ root.T + np.eye(n)
    factor, inverse = Cholesky(np.triu(a)), np.linalg.inv(a)
    assert factor.log_determinant() == pytest.approx(np.linalg.slogdet(a)[1])
    assert_allclose(factor.solve(b[:, 0]), inverse @ b[:, 0], atol=1e-10)
    assert_allclose(factor.reduce(b), b.T @ inverse @ b, atol=1e-10)
    assert_allclose(factor.inverse(), inverse, atol=1e-10)


@pytest.mark.parametrize("entry", [-1.0, 0.0, np.nan])
def test_a_matrix_that_is_not_positive_definite_is_refused(entry):
    with pytest.raises(NoFit):
        Cholesky(np.diag([1, 2, entry, 4]))


@pytest.mark.parametrize("n", [1, 4, 5, 18])
def test_the_kernel_of_a_set_with_itself_takes_a_shortcut_to_the_same_matrix(n):
    a = np.random.default_rng(n).normal(size=(n, 3))
    assert_allclose(covariance(a, a, NO_LABELS, SHAPE), covariance(a, a.copy(), NO_LABELS, SHAPE))


def test_the_kernel_stays_finite_however_far_apart_the_points_are():
    a = np.array([[1e300], [-1e300], [0]])
    assert_allclose(covariance(a, a, NO_LABELS, SHAPE), 0.32 + 1.98 * np.eye(3))


@pytest.mark.parametrize(
    "call",
    [
        lambda: Cholesky(np.ones((2, 3))),
        lambda: Cholesky(np.ones((0, 0))),
        lambda: Cholesky(np.eye(3)).solve(np.ones(4)),
        lambda: Cholesky(np.eye(3)).reduce(np.ones((4, 2))),
        lambda: covariance(np.eye(3), np.eye(2), NO_LABELS, SHAPE),
        lambda: covariance(np.eye(2), np.eye(2), np.ones(3), SHAPE),
        lambda: covariance_gradient(np.eye(3), NO_LABELS, SHAPE, np.eye(2), np.eye(3)),
        lambda: covariance_gradient(np.eye(3), NO_LABELS, SHAPE, np.eye(3), np.eye(2)),
    ],
)
def test_shapes_that_do_not_match_are_refused(call):
    with pytest.raises(ValueError):
        call()
