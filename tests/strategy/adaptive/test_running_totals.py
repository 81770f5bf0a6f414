"""Plans, in which what is made in one month carries over to the next."""

import pickle

import numpy as np
import pytest

import gmab
from gmab._model.axes import Axes, chains
from gmab._model.inputs import Domain
from gmab._strategy.adaptive.local import rounds

DEMANDS = np.array([[30, 55, 20, 60, 45, 25, 65, 35], [50, 25, 40, 70, 30, 55, 20, 45]])
BOUNDS = [(0, 120)] * DEMANDS.size


def stock_costs(made, rng, carries=True):
    left = made - rng.normal(DEMANDS, 2, (4, *DEMANDS.shape))
    left = left.cumsum(axis=2) if carries else left
    return np.maximum(left, -3 * left).sum() / 4


def by_product(x, rng):
    return stock_costs(x.reshape(2, 8), rng)


def by_month(x, rng):
    return stock_costs(x.reshape(8, 2).T, rng)


def perishable(x, rng):
    return stock_costs(x.reshape(2, 8), rng, carries=False)


def domain_of(bounds, labels=()):
    low, high = np.array(bounds).T.copy()
    return Domain(low, high, np.isin(range(len(bounds)), labels))


def played(fun, seed, until=260, pickles=False):
    optimizer = gmab.Optimizer(BOUNDS, budget=500, seed=seed, confirm=0)
    for told in range(until):
        for trial in optimizer.ask(1):
            optimizer.tell(trial, fun(trial.x, np.random.default_rng(trial.seed)))
        if pickles and told % 20 == 0:
            optimizer = pickle.loads(pickle.dumps(optimizer))
    region = optimizer._run.search.state()["review"]["model"].get("region")
    return region and Axes(*region["axes"]), optimizer.result().x


@pytest.mark.parametrize("axes", [Axes(), Axes(1, 2, 4, 1), Axes(2, 1, 4, 2)])
def test_steps_undo_totals_and_slopes_give_the_same_plane(axes):
    steps, slopes = np.random.default_rng(0).integers(-9, 9, (2, 5, 10))
    totals = axes.totals(steps)
    assert (axes.steps(totals) == steps).all()
    assert (totals @ axes.slopes(slopes).T == steps @ slopes.T).all()
    assert np.flatnonzero((totals != steps).any(axis=0)).tolist() == axes.carried(10).tolist()


def test_chains_lie_in_the_longest_run_of_like_ordered_variables():
    bounds = [(0, 5)] * 4 + [(0, 9)] * 8 + [(0, 3)] * 12 + [(7, 7)] * 12
    found = [*chains(domain_of(bounds, labels=range(12, 24)))]
    assert found == [Axes(4, 1, 4, 2), Axes(4, 2, 4, 1), Axes(4, 1, 8, 1)]
    assert not [*chains(domain_of([(0, top) for top in range(1, 20)]))]


@pytest.mark.parametrize(("fun", "stride"), [(by_product, 1), (by_month, 2), (perishable, 0)])
@pytest.mark.large_sample
def test_the_evidence_finds_along_what_the_variables_add_up(fun, stride):
    found = [played(fun, seed)[0] for seed in range(3)]
    assert sum(axes is not None and axes.stride == stride for axes in found) >= 2


@pytest.mark.large_sample
def test_totals_give_a_better_plan(monkeypatch):
    def cost():
        answers = [gmab.minimize(by_product, BOUNDS, budget=500, seed=s).x for s in range(3)]
        rng = np.random.default_rng(0)
        return np.mean([by_product(x, rng) for x in answers * 100])

    with_totals = cost()
    monkeypatch.setattr(rounds, "likeliest_axes", lambda *_: Axes())
    assert with_totals < 0.95 * cost()


def test_a_pickle_keeps_the_axes():
    (axes, x), (_, pickled) = (played(by_product, 0, pickles=each) for each in (False, True))
    assert axes.length and x.tolist() == pickled.tolist()
