"""GMABSearchCV, with GridSearchCV as the reference for scikit-learn's conventions."""

import pickle
from collections import Counter
from threading import current_thread

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy.stats import randint
from sklearn.base import BaseEstimator, RegressorMixin, clone, is_classifier, is_regressor
from sklearn.datasets import load_iris
from sklearn.decomposition import PCA
from sklearn.dummy import DummyClassifier
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    GroupShuffleSplit,
    KFold,
    RepeatedKFold,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_score,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

import gmab
from gmab.integrations.sklearn import GMABSearchCV

X, Y = load_iris(return_X_y=True)
ROWS = np.arange(40.0)[:, None]  # each sample holds its own number
GROUPS = np.arange(40) // 4


class Toy(RegressorMixin, BaseEstimator):
    """Quick to fit. The best `a` is 3; one above `limit` cannot be fitted."""

    def __init__(self, a=0, b=None, limit=100):
        self.a, self.b, self.limit = a, b, limit

    def fit(self, X, y, offset=0):
        if self.a > self.limit:
            raise ArithmeticError("a is too large")
        self.offset_ = offset
        return self

    def score(self, X, y):
        return self.offset_ - abs(self.a - 3)


def toy_search(space=None, estimator=None, **options):
    options = {"budget": 12, "cv": 2, "random_state": 0, **options}
    return GMABSearchCV(estimator or Toy(), space or {"a": (0, 5)}, **options)


def fitted(space=None, estimator=None, **options):
    return toy_search(space, estimator, **options).fit(ROWS, ROWS[:, 0])


def tree_search(**options):
    return toy_search({"max_depth": (1, 4)}, DecisionTreeClassifier(random_state=0), **options)


def folds_of(cv, **params):
    """The test folds of each of 12 replications."""
    folds = []

    def scoring(estimator, X, y):
        folds.append(tuple(X[:, 0].astype(int)))
        return estimator.score(X, y)

    search = toy_search(cv=cv, scoring=scoring).fit(ROWS, ROWS[:, 0], **params)
    n = search.n_splits_
    assert len(folds) == 12 * n
    return [tuple(folds[i : i + n]) for i in range(0, len(folds), n)]


def test_finds_the_best_and_refits_it():
    search = tree_search(budget=16, confirm=2).fit(X, Y)
    table, best = search.cv_results_, search.best_index_
    assert search.best_params_["max_depth"] > 1
    assert search.best_params_ == table["params"][best] == search.result_.params
    assert search.best_score_ == table["mean_test_score"][best]
    assert search.best_score_ == pytest.approx(search.result_.best[0].mean)
    assert search.result_.confirmed and table["n_replications"].sum() == 16
    assert search.best_estimator_.max_depth == search.best_params_["max_depth"]
    assert search.best_estimator_.tree_.n_node_samples[0] == len(X) and search.refit_time_ > 0
    assert not hasattr(search.estimator, "tree_")
    assert len(pd.DataFrame(table)) == len(table["params"]) <= 4


def test_the_selection_is_not_the_luckiest_score():
    calls = Counter()

    def scoring(estimator, X, y):
        # Each newcomer is luckier than the last, so the run ends with an undeserved leader.
        calls[estimator.a] += 1
        return len(calls) / 10 if calls[estimator.a] == 1 and len(calls) > 4 else 0.0

    options = {"strategy": gmab.Classic(4, mutation_rate=1, selection="visits"), "confirm": 0}
    search = fitted({"a": (0, 99)}, scoring=scoring, cv=ShuffleSplit(1), budget=40, **options)
    table = search.cv_results_
    assert search.best_params_ == search.result_.params
    assert search.best_score_ < table["mean_test_score"].max()
    assert np.flatnonzero(table["rank_test_score"] == 1).tolist() == [search.best_index_]


def test_a_row_pools_the_folds_of_its_replications():
    scores = {0: [], 1: []}

    def scoring(estimator, X, y):
        scores[estimator.a].append(X.mean())
        return X.mean()

    table = fitted({"a": (0, 1)}, scoring=scoring, cv=ShuffleSplit(3)).cv_results_
    for row, a in enumerate(table["param_a"]):
        assert table["n_replications"][row] == len(scores[a]) / 3 > 1
        assert table["mean_test_score"][row] == pytest.approx(np.mean(scores[a]))
        assert table["std_test_score"][row] == pytest.approx(np.std(scores[a]))
        assert table["split1_test_score"][row] == pytest.approx(np.mean(scores[a][1::3]))


@pytest.mark.parametrize("routing", [False, True])
def test_agrees_with_a_grid_search_on_fixed_folds(routing):
    rng = np.random.default_rng(0)
    params = {"groups": np.arange(len(X)) % 7, "sample_weight": rng.random(len(X))}
    options = {"cv": GroupKFold(2), "return_train_score": True}
    space = {"alpha": [0.1, 100.0]}
    with sklearn.config_context(enable_metadata_routing=routing):
        ridge = Ridge()
        if routing:
            ridge.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        mine = toy_search(space, ridge, budget=6, **options).fit(X, Y, **params)
        grid = GridSearchCV(ridge, space, **options).fit(X, Y, **params)
    assert list(mine.cv_results_) == [*grid.cv_results_, "n_replications"]
    order = np.argsort(mine.cv_results_["param_alpha"])
    for name, column in grid.cv_results_.items():
        if name != "params" and not name.endswith("_time"):
            np.testing.assert_allclose(mine.cv_results_[name][order], column)
    np.testing.assert_allclose(mine.predict(X), grid.predict(X))
    assert {name for name in vars(grid) if name.endswith("_")} <= set(vars(mine))


@pytest.mark.parametrize(
    "cv",
    [
        None,
        2,
        KFold(2, shuffle=True, random_state=0),
        ShuffleSplit(2, random_state=0),
        RepeatedKFold(n_splits=2, n_repeats=2, random_state=0),
    ],
)
def test_each_replication_has_a_fresh_shuffle(cv):
    assert len(set(folds_of(cv))) == 12
    assert getattr(cv, "random_state", 0) == 0


@pytest.mark.parametrize("cv", [KFold(2), TimeSeriesSplit(2), KFold(2).split(ROWS)])
def test_a_splitter_that_does_not_shuffle_is_left_alone(cv):
    assert len(set(folds_of(cv))) == 1


def test_groups_stay_together():
    replications = folds_of(GroupShuffleSplit(2, test_size=0.5), groups=GROUPS)
    assert len(set(replications)) > 1
    for fold in sum(replications, ()):
        assert set(Counter(GROUPS[list(fold)]).values()) == {4}


def test_a_classifiers_folds_are_stratified():
    search = toy_search({"strategy": ["prior"]}, DummyClassifier(), budget=5).fit(X, Y)
    assert search.cv_results_["split0_test_score"] == pytest.approx([1 / 3])


def test_fit_params_reach_the_folds_and_the_refit():
    search = toy_search().fit(ROWS, ROWS[:, 0], offset=50)
    assert search.best_score_ > 40 and search.best_estimator_.offset_ == 50


@pytest.mark.parametrize(
    ("entry", "values"),
    [
        ((1, 3), {1, 2, 3}),
        ([1, 3], {1, 3}),
        (range(9, 0, -4), {1, 5, 9}),
        (np.array([0.5, 2]), {0.5, 2}),
        (("x", "y"), {"x", "y"}),
        ((True, False), {True, False}),
        ([(1, 2), (3, 4), None], {(1, 2), (3, 4), None}),
        (gmab.Int(0, 10, step=5), {0, 5, 10}),
        (gmab.Float(0.01, 1, n_steps=2, log=True), {0.01, 0.1, 1}),
        (gmab.Choice(["x", None]), {"x", None}),
    ],
)
def test_forms_of_a_variable(entry, values):
    assert set(fitted({"b": entry}, budget=6).cv_results_["param_b"]) == values


@pytest.mark.parametrize("seed", [lambda n: n, np.random.RandomState])
def test_random_state_repeats_the_search(seed):
    def scores(n):
        search = fitted(random_state=seed(n), scoring=lambda _, X, y: X.mean() ** 2, budget=6)
        return search.cv_results_["mean_test_score"].tolist()

    assert scores(0) == scores(0) != scores(1)


def test_n_jobs_changes_only_where_the_fits_run():
    def scoring(estimator, X, y):
        return {"mean": X[0, 0] + estimator.a, "here": int(current_thread() is caller)}

    caller = current_thread()
    with joblib.parallel_config("threading"):  # processes take seconds to start
        one, two = (fitted(n_jobs=n, scoring=scoring, refit="mean").cv_results_ for n in (1, 2))
    assert one["params"] == two["params"]
    assert one["mean_test_mean"].tolist() == two["mean_test_mean"].tolist()
    assert one["mean_test_here"].all() and not two["mean_test_here"].any()


def test_max_time_ends_the_search_within_an_iteration():
    search = fitted({"a": (0, 99)}, budget=None, max_time=1e-6)
    assert search.result_.nfev == 1 and "max_time" in search.result_.message


def test_several_metrics():
    scoring = {"up": lambda toy, X, y: toy.a, "down": lambda toy, X, y: -toy.a}
    for refit, a in [("up", 1), ("down", 0)]:
        search = fitted({"a": (0, 1)}, scoring=scoring, refit=refit)
        assert search.best_params_ == {"a": a} and search.multimetric_
        assert search.score(ROWS, None) == search.best_score_ == a
        assert search.scorer_.keys() == scoring.keys()


def test_refit_false_and_callable():
    search = fitted().set_params(refit=False).fit(ROWS, ROWS[:, 0])
    assert search.best_params_ == {"a": 3}
    assert not hasattr(search, "best_estimator_") and not hasattr(search, "predict")
    search = fitted(refit=lambda table: table["param_a"].argmax())
    assert search.best_estimator_.a == 5 and not hasattr(search, "best_score_")


@pytest.mark.parametrize("error_score", [np.nan, 1000])
def test_a_candidate_that_cannot_be_fitted_is_ruled_out(error_score):
    with pytest.warns(FitFailedWarning, match="a is too large") as caught:
        search = fitted(estimator=Toy(limit=2), error_score=error_score)
    assert len(caught) == 1 and search.best_params_ == {"a": 2}
    failed = search.cv_results_["param_a"] > 2
    np.testing.assert_array_equal(search.cv_results_["mean_test_score"][failed], [error_score] * 3)


@pytest.mark.filterwarnings("ignore:One or more of the test scores")
def test_a_score_of_nan_is_ruled_out_and_ranks_last():
    search = fitted({"a": (2, 4)}, scoring=lambda toy, X, y: np.nan if toy.a == 4 else toy.a)
    table = search.cv_results_
    assert dict(zip(table["param_a"], table["rank_test_score"], strict=True)) == {3: 1, 2: 2, 4: 3}


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"estimator": Toy(limit=2), "error_score": "raise"}, ArithmeticError, "too large"),
        ({"estimator": Toy(limit=-1)}, ValueError, "(?s)every candidate failed.*too large"),
        ({"space": {"c": (0, 5)}}, ValueError, "Invalid parameter 'c'"),
        ({"space": {"a": (0.1, 5)}}, ValueError, "gmab.Float"),
        ({"space": {"a": []}}, ValueError, "'a' has no options"),
        ({"space": {"a": randint(0, 5)}}, TypeError, "'a' is a distribution"),
        ({"space": [{"a": (0, 5)}]}, TypeError, "one dict"),
        ({"budget": 0}, ValueError, "budget"),
        ({"cv": 100}, ValueError, "n_splits=100"),
        ({"scoring": "beauty"}, ValueError, "scoring"),
        ({"scoring": {"s": Toy.score}}, ValueError, "refit must name"),
        ({"scoring": {"s": Toy.score}, "refit": "t"}, ValueError, "refit must name"),
        ({"refit": lambda table: 99}, IndexError, "refit returned 99"),
    ],
)
def test_errors(options, kind, message):
    with pytest.raises(kind, match=message):
        fitted(**options)


def test_delegates_to_the_best_estimator():
    search = tree_search(budget=4)
    with pytest.raises(NotFittedError):
        search.predict(X)
    frame = pd.DataFrame(X, columns=list("abcd"))
    best = search.fit(frame, Y).best_estimator_
    np.testing.assert_array_equal(search.predict_proba(frame), best.predict_proba(frame))
    assert search.score(frame, Y) == best.score(frame, Y)
    assert (search.classes_.tolist(), search.n_features_in_) == ([0, 1, 2], 4)
    assert search.feature_names_in_.tolist() == list("abcd")
    assert not hasattr(search, "transform") and not hasattr(search, "decision_function")
    assert "GMABSearchCV" in sklearn.utils.estimator_html_repr(search)


def test_unsupervised():
    search = toy_search({"n_components": (1, 3)}, PCA(), budget=4).fit(X)
    assert search.transform(X).shape == (150, search.best_params_["n_components"])


def test_nested_cross_validation():
    assert is_classifier(tree_search()) and is_regressor(toy_search())
    # The classes are in order, so folds that were not stratified would score 0.
    assert cross_val_score(tree_search(budget=6), X, Y, cv=3).min() > 0.8
    kernel = toy_search({"C": [1, 10]}, SVC(kernel="precomputed"), budget=3)
    assert cross_val_score(kernel, X @ X.T, Y, cv=2).min() > 0.8


def test_clone_and_pickle():
    space = {"max_depth": gmab.Int(1, 4), "criterion": gmab.Choice(["gini", "entropy"])}
    search = toy_search(space, DecisionTreeClassifier(random_state=0), strategy=gmab.Classic(4))
    restored = pickle.loads(pickle.dumps(search.fit(X, Y)))
    assert restored.result_.to_dict() == search.result_.to_dict()
    np.testing.assert_array_equal(restored.predict(X), search.predict(X))
    fresh = clone(search)
    assert not hasattr(fresh, "best_params_") and fresh.param_distributions == space
    assert fresh.fit(X, Y).result_.to_dict() == search.result_.to_dict()


def test_in_and_around_a_pipeline():
    assert make_pipeline(StandardScaler(), tree_search(budget=6)).fit(X, Y).score(X, Y) > 0.9
    models = [DummyClassifier(), GaussianNB()]
    pipeline = Pipeline([("pca", PCA()), ("model", models[0])])
    space = {"pca__n_components": (2, 3), "model": models}
    search = toy_search(space, pipeline, budget=8).fit(X, Y)
    assert search.best_params_["model"] is models[1] and not hasattr(models[1], "classes_")
    assert search.score(X, Y) > 0.8


def test_verbose(capsys):
    fitted()
    assert capsys.readouterr().out == ""
    fitted(verbose=1)
    assert capsys.readouterr().out.count("score=") == 12


def test_constraints():
    search = fitted({"a": (0, 5), "b": (0, 5)}, constraints=lambda a, b: a < b)
    assert (search.cv_results_["param_a"] < search.cv_results_["param_b"]).all()


def test_an_inactive_parameter_keeps_the_estimators_own_value():
    from sklearn.datasets import load_diabetes
    from sklearn.linear_model import Ridge

    space = {
        "fit_intercept": [True, False],
        "alpha": gmab.Float(0.1, 1, when={"fit_intercept": False}),
    }
    search = GMABSearchCV(
        Ridge(), space, budget=12, cv=2, random_state=1, error_score="raise", strategy="classic"
    )
    results = search.fit(*load_diabetes(return_X_y=True)).cv_results_
    assert search.best_params_ == {"fit_intercept": True}
    assert results["param_alpha"].mask.tolist() == [
        each["fit_intercept"] for each in results["params"]
    ]
