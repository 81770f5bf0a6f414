"""Which model an output gets, and what that then estimates."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from textbook import finite_differences

from gmab._model import selection
from gmab._model.data import Data
from gmab._model.inputs import Domain, Inputs
from gmab._model.linear import Linear
from gmab._model.linked_process import SOFTNESS, LinkedProcess
from gmab._model.links import Identity, Log, Logit
from gmab._model.surrogate import NoFit, Output

DOMAIN = Domain(np.array([0, 0, 0]), np.array([20, 20, 2]), np.array([False, False, True]))
GRID = np.indices((21, 21, 3)).reshape(3, -1).T.copy()


def observed(simulate, seed=0, n=120, repeats=4):
    rng = np.random.default_rng(seed)
    x = rng.permutation(GRID)[:n].repeat(repeats, axis=0)
    return Data.of(x, simulate(x, rng)[:, None] * 1.0)


def fitted(data, limit):
    """As in a run, with a review of the link."""
    inputs, output = Inputs(DOMAIN, data.x), Output(0, limit)
    first = selection.fit(data, inputs, output, None, 0, False)
    return selection.fit(data, inputs, output, first, 3, True)


def wait(x):
    return 8 * np.exp(-(x[:, 0] + x[:, 1]) / 8)


def chance(x):
    return 1 / (1 + np.exp((x[:, 0] + x[:, 1] - 16) / 4))


# The simulator and its expected value, a limit, and the link that it calls for.
OUTPUTS = {
    "skewed": (lambda x, rng: wait(x) * rng.gamma(0.5, 2, len(x)), wait, 0.6, Log),
    "an event": (lambda x, rng: rng.random(len(x)) < chance(x), chance, 0.2, Logit),
    "a share": (lambda x, rng: rng.binomial(30, chance(x)) / 30, chance, 0.2, Logit),
    "a share from below": (
        lambda x, rng: rng.binomial(30, chance(x)) / 30 - 1, lambda x: chance(x) - 1, -0.8, Logit,
    ),
    "even noise": (
        lambda x, rng: 3 * x[:, 0] + x[:, 1] + rng.normal(0, 3, len(x)),
        lambda x: 3 * x[:, 0] + x[:, 1], 15, Identity,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", OUTPUTS)
def test_the_link_fits_the_output_and_the_limit_is_found_without_bias(name):
    simulate, mean, limit, link = OUTPUTS[name]
    on_limit = GRID[np.argsort(np.abs(mean(GRID) - limit), kind="stable")[:30]]
    links, errors = [], []
    for seed in range(12):
        model = fitted(observed(simulate, seed), limit)
        means, covariance = model.predict(on_limit)
        truths = (mean(on_limit) - limit) / np.exp(model.link.log_unit)
        links.append(type(model.link))
        errors.append((means - truths) / np.sqrt(covariance.diagonal()))
    assert links.count(link) >= 10
    assert abs(np.mean(errors)) < 0.6
    assert np.mean(np.abs(errors) < 2) > 0.85


def test_a_price_list_is_noticed_and_known_everywhere():
    def price(x, rng=None):
        return 1e6 + 0.1 * x[:, 0] - 7 * x[:, 1] + np.array([5, -3, 11])[x[:, 2]]

    model = fitted(observed(price, n=15, repeats=1), None)
    means, covariance = model.predict(GRID[::7].copy())
    assert isinstance(model, Linear)
    assert np.corrcoef(means, price(GRID[::7]))[0, 1] == pytest.approx(1, abs=1e-10)
    assert not covariance.any()


@pytest.mark.parametrize(
    ("simulate", "n"),
    [
        (lambda x, rng: x[:, 0] + 1e-3 * x[:, 1] ** 2, 40),
        (lambda x, rng: x[:, 0] + rng.normal(0, 1e-3, len(x)), 40),
        (lambda x, rng: x[:, 0], 6),
    ],
    ids=["slightly curved", "slightly noisy", "too few to tell"],
)
def test_what_is_only_nearly_a_price_list_is_not_taken_for_one(simulate, n):
    assert isinstance(fitted(observed(simulate, n=n, repeats=1), None), LinkedProcess)


def test_an_output_without_noise_is_known_exactly_where_it_was_simulated():
    data = observed(lambda x, rng: wait(x), n=40, repeats=2)
    model = fitted(data, 0.6)
    means, covariance = model.predict(data.x)
    assert model.noise == 0
    assert not model.noise_covariance(data.x, means).any()
    assert_allclose(means, model.fitted, atol=1e-5)
    assert covariance.diagonal().max() < 1e-6
    assert ((model.fitted <= 0) == (wait(data.x) <= 0.6)).all()


def test_the_softness_follows_the_likelihood_of_the_values_themselves():
    data = observed(lambda x, rng: wait(x) ** 2 + rng.normal(0, 0.1, len(x)), repeats=1)
    model, inputs = fitted(data, None), Inputs(DOMAIN, data.x)

    def log_likelihood(softness):
        state = model.state()
        state["theta"][SOFTNESS] = softness[0]
        return LinkedProcess(data, inputs, model.link, True, state).log_likelihood()

    (slope,) = finite_differences(log_likelihood, np.array([model.state()["theta"][SOFTNESS]]))
    assert model.gradient()[SOFTNESS] == pytest.approx(slope, rel=1e-4)
    assert slope


def test_a_fit_that_follows_the_data_agrees_with_a_fresh_one():
    simulate, _, limit, _ = OUTPUTS["skewed"]
    data, model = observed(simulate), None
    for n in range(20, 121, 5):
        inputs = Inputs(DOMAIN, data.x[:n])
        model = selection.fit(data[:n], inputs, Output(0, limit), model, 2, False)
    x = GRID[::11].copy()
    (ours, _), (fresh, covariance) = model.predict(x), fitted(data, limit).predict(x)
    assert (np.abs(ours - fresh) / np.sqrt(covariance.diagonal())).mean() < 0.3


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_state_restores_the_model_bit_for_bit(name):
    simulate, _, limit, _ = OUTPUTS[name]
    data = observed(simulate, n=40)
    model, x = fitted(data, limit), GRID[::50].copy()
    state = json.loads(json.dumps(model.state()))
    again = selection.restore(data, Inputs(DOMAIN, data.x), Output(0, limit), state)
    assert all(map(np.array_equal, again.predict(x), model.predict(x)))


def test_an_objective_that_never_differs_has_no_fit():
    with pytest.raises(NoFit):
        fitted(observed(lambda x, rng: np.ones(len(x))), None)
