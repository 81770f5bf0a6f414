"""The posterior, the likelihood and its gradient, against the textbook."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from textbook import (
    DOMAIN,
    Textbook,
    design,
    finite_differences,
    process,
    solutions,
    some_response,
    some_theta,
)

from gmab._model.data import Data
from gmab._model.gaussian_process import Response
from gmab._model.hyperparameters import LENGTHS_STRAY, POWERS_STRAY, SCALARS, Prior
from gmab._model.inputs import Inputs
from gmab._model.surrogate import Prediction


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture(params=[False, True], ids=["own seeds", "common seeds"])
def case(request, rng):
    data = design(rng, request.param)
    return data, some_theta(rng, data), some_response(rng, data)


def test_the_posterior(case, rng):
    data, book, ours = case[0], Textbook(*case), process(*case)
    x = np.vstack([solutions(rng, 6), data.x[[0, 4, 9]]])
    for found, expected in zip(ours.predict(x), book.predict(x), strict=True):
        assert_allclose(found, expected, atol=1e-8)
    assert_allclose(ours.fitted, book.predict(data.x)[0], atol=1e-8)
    on_one_seed = [[book.on_one_seed(a, b, (a == b).all()) for b in x] for a in x]
    assert_allclose(ours.covariances.s(x), on_one_seed)


def test_the_likelihood(case):
    data, _, response = case
    book = Textbook(*case)
    of_means = stats.multivariate_normal(np.full(len(data), response.mean), book.A).logpdf(
        response.z
    )
    deviation = book.on_one_seed(data.x[0], data.x[0], True) ** 0.5
    residual = (response.squares / response.freedom) ** 0.5
    of_spread = response.freedom * stats.norm(0, deviation).logpdf(residual)
    assert process(*case).log_likelihood() == pytest.approx(of_means + of_spread)


def test_the_gradient(case):
    data, theta, response = case
    slopes = finite_differences(lambda at: process(data, at, response).log_likelihood(), theta)
    assert_allclose(process(*case).gradient(), slopes, atol=1e-5)
    assert np.count_nonzero(slopes) >= (17 if data.shares_seeds else 14)


def test_the_gradient_of_the_prior(rng):
    data = design(rng, False)
    prior, theta = Prior(Inputs(DOMAIN, data.x), False), some_theta(rng, data)
    families = np.split(np.arange(SCALARS.stop, len(theta)), 2)
    for places, (shared, own) in zip(families, (LENGTHS_STRAY, POWERS_STRAY), strict=True):
        normal = stats.multivariate_normal(prior.mean[places], own**2 * np.eye(4) + shared**2)
        slopes = finite_differences(normal.logpdf, theta[places])
        assert_allclose(prior.gradient(theta)[places], slopes, atol=1e-6)


def test_climbing_ends_where_the_posterior_is_flat(case):
    data, theta, response = case
    prior, strides = Prior(Inputs(DOMAIN, data.x), False), 0 * theta

    def steepness():
        return np.abs(process(data, theta, response).gradient() + prior.gradient(theta)).mean()

    before = steepness()
    for _ in range(60):
        theta, strides = prior.climb(theta, strides, process(data, theta, response).gradient())
    assert steepness() < before / 4


@pytest.mark.parametrize("repeats", [1, 3])
def test_expecting_replications_one_by_one_is_a_fresh_fit_with_them(case, rng, repeats):
    data, theta, response = case
    inputs, x, picks = Inputs(DOMAIN, data.x), solutions(rng, 7), [5, 0, 2]
    before = process(*case)
    prediction = Prediction([before, before], x)
    prediction.add_noise(np.array([before.covariances.s(x) / repeats] * 2))
    for pick in picks:
        prediction.condition(pick)

    new = Data.of(x[picks], np.zeros((3, 1)), 99 if data.shares_seeds else -1)
    z, b, mean, stand_ins, *_ = response
    z, b, stand_ins = (np.append(column, np.zeros(3)) for column in (z, b, stand_ins))
    more = data + dataclasses.replace(new, counts=np.full(3, repeats))
    covariance = process(more, theta, Response(z, b, mean, stand_ins), inputs).predict(x)[1]
    leads = covariance.diagonal() + covariance[0, 0] - 2 * covariance[0]
    assert_allclose(prediction.variances, [leads, covariance.diagonal()], atol=1e-8)


def test_a_reduction_is_what_conditioning_then_removes(case, rng):
    x, weights, model = solutions(rng, 6), rng.random((2, 6)), process(*case)
    for pick in range(6):
        prediction = Prediction([model, model], x)
        prediction.add_noise(np.array([model.covariances.s(x)] * 2))
        promised, before = prediction.reductions(weights)[pick], prediction.variances.copy()
        prediction.condition(pick)
        assert (weights * (before - prediction.variances)).sum() == pytest.approx(promised)


@pytest.mark.parametrize("shares_seeds", [False, True])
def test_it_is_calibrated_on_draws_from_its_prior(shares_seeds):
    rng = np.random.default_rng(0)
    data = design(rng, shares_seeds)
    theta, response = some_theta(rng, data), some_response(rng, data)
    book, x, n = Textbook(data, theta, response), solutions(rng, 5), len(data)
    both = np.vstack([data.x, x])
    truths = rng.multivariate_normal(np.full(n + 5, response.mean), book.K(both, both), 600)
    errors = []
    for truth, noise in zip(truths, rng.multivariate_normal(np.zeros(n), book.N, 600), strict=True):
        mean, covariance = process(data, theta, response._replace(z=truth[:n] + noise)).predict(x)
        errors += np.linalg.solve(np.linalg.cholesky(covariance), truth[n:] - mean).tolist()
    assert stats.kstest(errors, "norm").pvalue > 1e-3
    assert np.var(errors) == pytest.approx(1, abs=0.1)
