"""The regression and its parts, against dense computations and on data from a known law."""

import numpy as np
import pytest

from gmab._base.seeds import OWN_SEEDS
from gmab._model import reweighting, slab
from gmab._model.basis import Basis, Locality
from gmab._model.data import Data
from gmab._model.inputs import Domain
from gmab._model.linalg import product
from gmab._model.links import Identity
from gmab._model.strata import Strata
from gmab._model.surrogate import Output

D = 30
DOMAIN = Domain(np.zeros(D, np.int64), np.full(D, 20), np.zeros(D, bool))
BASIS = Basis(DOMAIN, Locality(np.full(D, 10), np.zeros(D), np.full(D, 2.0)))


def design(rng, n):
    return 10 + rng.integers(-3, 4, (n, D)) * (rng.random((n, D)) < rng.random((n, 1)))


def predicted(model, data, x):
    return model.marginals(model.basis.terms(x), data.rows_of(x))


def in_groups(x, values, size):
    """Of so many rows on one seed each."""
    groups = np.arange(len(x)) // size if size else np.full(len(x), OWN_SEEDS)
    ones = np.ones(len(x), np.int64)
    return Data(x, groups, ones, 0 * ones, values, 0 * values)


@pytest.mark.parametrize("shape", [(0, 3, 2), (1, 1, 1), (64, 8, 4), (65, 9, 17), (200, 5, 33)])
def test_a_product_is_numpys_whatever_the_layout(shape):
    rng, (depth, n, m) = np.random.default_rng(0), shape
    a, b = rng.normal(size=(depth, n)), rng.normal(size=(m, depth)).T
    assert product(a, b) == pytest.approx(a.T @ b, abs=1e-11)
    with pytest.raises(ValueError, match="shapes"):
        product(a, np.ones((depth + 1, 2)))


def test_the_strata_add_up_to_generalized_least_squares():
    rng, noise, seeds = np.random.default_rng(1), 0.7, 2.0
    terms, groups = rng.normal(size=(26, 4)), np.append([OWN_SEEDS] * 6, np.arange(20) // 5)
    data = in_groups(design(rng, 26), terms, 1)
    data.groups[:] = groups
    shares = (groups[:, None] == groups) & (groups != OWN_SEEDS) | np.eye(26, dtype=bool)
    dense = terms.T @ np.linalg.solve(noise * np.eye(26) + seeds * shares, terms)
    strata = Strata(data, terms, np.ones(26))
    variances = np.array([noise + seeds, noise, seeds + noise / strata.members])
    assert strata.sizes.tolist() == [6, 16, 4]
    assert (strata.grams / variances[:, None, None]).sum(axis=0) == pytest.approx(dense)


def test_the_prior_finds_the_slopes_that_are_zero_and_those_that_are_alike():
    rng = np.random.default_rng(2)
    slopes = -1.0 * (rng.random((20, 100)) < 0.2)
    estimates = rng.normal(slopes, 0.3)
    means, variances, inclusion = slab.tilted(estimates, np.full(slopes.shape, 0.09))
    errors = ((means - slopes) ** 2).mean()
    assert errors < 0.09 / 2
    assert 0.6 < variances.mean() / errors < 1.7
    assert inclusion[slopes == 0].mean() < inclusion[slopes != 0].mean() / 3


def test_a_price_list_is_known_exactly_with_a_price_for_each_label():
    rng = np.random.default_rng(3)
    domain = DOMAIN._replace(is_label=np.arange(D) == 0, high=np.append(3, DOMAIN.high[1:]))
    x, prices, fees = design(rng, 80), rng.uniform(1, 9, D - 1), np.array([7, 0, 30, 4])
    x[:, 0] = rng.integers(0, 4, 80)
    costs = x[:, 1:] @ prices + fees[x[:, 0]]
    data = Data.of(x[:60], np.column_stack([costs, costs + rng.normal(size=80)])[:60])
    exact, noisy = reweighting.fit(
        data, Basis(domain, BASIS.locality), [Output(0, None), Output(1, None)]
    ).models
    means, deviations = predicted(exact, data, x[60:])
    unit = np.exp(Identity(data, 0, None).log_unit)
    assert np.diff(means) * unit == pytest.approx(np.diff(costs[60:]))
    assert deviations.max() < 1e-6 and exact.noise == 0 < noisy.noise


@pytest.mark.parametrize("sharers", [0, 8], ids=["own seeds", "common seeds"])
def test_the_posterior_of_a_skewed_output_is_calibrated_at_its_limit(sharers):
    """The solutions that are judged have an expected value of exactly the limit, where η is 0."""
    rng, scores = np.random.default_rng(4), []
    on_limit = np.full((2, D), 10)
    on_limit[1, [0, 1, -1]] += [2, -2, 3]
    for _ in range(20):
        x = design(rng, 400)
        luck = np.repeat(rng.gamma(12, 1 / 12, 400), sharers or 1)[:400] * rng.gamma(
            12, 1 / 12, 400
        )
        values = 3 * np.exp(-0.1 * (x[:, :6] - 10).sum(axis=1)) * luck
        data = in_groups(x, values[:, None], sharers)
        [model] = reweighting.fit(data, BASIS, [Output(0, 3.0)]).models
        means, deviations = predicted(model, data, on_limit)
        scores.append(means / deviations)
        slopes = model.coefficients[BASIS.slopes]
        assert slopes[:6].mean() < -5 * np.abs(slopes[6:]).mean()
    assert np.abs(np.mean(scores, axis=0)).max() < 0.75
    assert 0.6 < np.std(scores) < 1.4


def test_the_bends_add_up_to_a_square_and_fit_a_kink_that_a_square_cannot():
    rng = np.random.default_rng(6)
    u = rng.normal(0, 0.3, (50, D))
    assert BASIS.curves(u).sum(axis=0) == pytest.approx(u**2)
    x = 10 + rng.integers(-5, 6, (700, D))
    costs = np.maximum(4 * (10 - x), x - 10).sum(axis=1)
    data, errors = Data.of(x[:500], rng.normal(costs)[:500, None]), []
    for basis in (BASIS, Basis(DOMAIN, BASIS.locality, outputs=1500)):
        [model] = reweighting.fit(data, basis, [Output(0, None)]).models
        unit = np.exp(Identity(data, 0, None).log_unit)
        errors.append(np.std(predicted(model, data, x[500:])[0] * unit - costs[500:]))
    assert errors[0] < errors[1] / 2


def test_interactions_show_as_misfit_and_roughness_as_lack_of_fit():
    rng = np.random.default_rng(7)
    x = design(rng, 400)
    x[-20:] = 10
    plain = rng.normal(((x - 9) ** 2).sum(axis=1), 2)
    fits = [
        reweighting.fit(Data.of(x, (plain + more)[:, None]), BASIS, [Output(0, None)])
        for more in (0, 0.2 * (x - 10).sum(axis=1) ** 2, 30 * np.sin(x @ np.arange(D)))
    ]
    assert fits[0].misfit < 0.3 < 1 < fits[1].misfit
    assert fits[0].models[0].lack_of_fit < 3 < 20 < fits[2].models[0].lack_of_fit


def test_a_few_repeats_that_agree_do_not_show_a_rare_event_to_have_no_noise():
    rng = np.random.default_rng(8)
    x, events = design(rng, 200), 1.0 * (rng.random((200, 1)) < 0.2)
    x[-3:], events[-3:] = 10, 0
    is_apart = (x != 10).any(axis=1)
    is_apart[-3:] = True
    data = Data.of(x[is_apart], events[is_apart] * rng.gamma(2, 1, (is_apart.sum(), 1)))
    [model] = reweighting.fit(data, BASIS, [Output(0, 0.3)]).models
    assert predicted(model, data, x[-1:])[1] > 0.03 * model.residual**0.5 > 0


def test_the_repeats_of_a_solution_without_noise_settle_its_value():
    x = design(np.random.default_rng(5), 200)
    x[-6:-3], x[-12:-9] = x[-3:], x[-9:-6]
    values = np.sin(x @ np.arange(D))[:, None]  # which no regression explains
    data = Data.of(x, values)
    [model] = reweighting.fit(data, BASIS, [Output(0, None)]).models
    means, deviations = predicted(model, data, x[[-1, 0]])
    assert means[0] == pytest.approx(Identity(data, 0, None).values[data.rows_of(x[-1:])[0]])
    assert deviations[0] < 1e-6 < 0.01 < deviations[1]
