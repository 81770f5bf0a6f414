import pickle

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState
from support import GENETIC

import gmab
from gmab.integrations.optuna import GmabSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


NEWER = pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="Optuna is too old")


def noise(trial):
    return np.random.default_rng(trial.study.sampler.seed_of(trial)).normal(0, 0.3)


def bowl(trial):
    a, b = trial.suggest_int("a", 0, 30), trial.suggest_int("b", -50, 50, step=5)
    return (a - 7) ** 2 + (b - 10) ** 2 / 25 + noise(trial)


def run(objective=bowl, budget=120, *, how=None, storage=None, direction=None, **options):
    sampler = GmabSampler(budget, **{"seed": 1} | options)
    study = optuna.create_study(
        storage=storage, study_name="s", sampler=sampler, direction=direction, load_if_exists=True
    )
    study.optimize(objective, **how or {})
    return study, sampler.result()


def history(study):
    return [(trial.params, trial.value) for trial in study.trials]


def test_it_spends_the_budget_and_confirms_its_answer():
    study, result = run()
    assert len(study.trials) == 120 and result.params == {"a": 7, "b": 10}
    assert result.success and result.confirmed
    assert result.fun == pytest.approx(np.mean([trial.value for trial in study.trials[-5:]]))
    assert history(run()[0]) == history(study)


def test_every_kind_of_parameter_and_maximizing():
    def objective(trial):
        size = trial.suggest_int("size", 1, 10_000, log=True)
        rate = trial.suggest_float("rate", 1e-4, 1, log=True)
        share = trial.suggest_float("share", -1, 1, step=0.1)
        rule = trial.suggest_categorical("value", ["a", None, 3])
        trial.suggest_int("fixed", 2, 2)
        misses = [np.log10(size) - 1, np.log10(rate) + 3, 4 * (share - 0.3), rule is not None]
        return -np.square(misses).sum()

    found = run(objective, 150, direction="maximize")[1].params
    assert (found["value"], found["fixed"], found["share"]) == (None, 2, pytest.approx(0.3))
    assert 5 <= found["size"] <= 20 and 5e-4 <= found["rate"] <= 2e-3


def test_parameters_that_appear_with_some_options_become_conditional():
    def objective(trial):
        policy = trial.suggest_categorical("policy", ["none", "periodic", "minmax"])
        if policy == "periodic":
            return 2 + abs(trial.suggest_int("period", 1, 9) - 4)
        if policy == "minmax" and trial.suggest_categorical("rush", [False, True]):
            return abs(trial.suggest_int("level", 1, 20) - 13)
        return 5

    study, result = run(objective, 150)
    assert result.params == {"policy": "minmax", "rush": True, "level": 13, "period": None}
    assert len(study.trials) == 150 and result.confirmed


def test_parameters_that_a_count_brings():
    def objective(trial):
        sizes = [trial.suggest_int(f"size{i}", 0, 5) for i in range(trial.suggest_int("n", 1, 3))]
        return abs(sum(sizes) - 12)

    assert run(objective)[1].fun == 0


@pytest.mark.parametrize("error", [optuna.TrialPruned, ZeroDivisionError])
def test_failed_and_pruned_trials_count_as_failures(error):
    def objective(trial):
        value = bowl(trial)
        trial.report(-99, 0)
        if trial.params["a"] > 20:
            raise error
        return value

    study, result = run(objective, how={"catch": ZeroDivisionError})
    lost = sum(trial.state != TrialState.COMPLETE for trial in study.trials)
    assert 0 < result.n_failed <= lost and len(study.trials) == 120
    assert result.params == {"a": 7, "b": 10} and result.visited.mean.min() > -9


def test_a_study_that_only_fails_still_ends():
    study = optuna.create_study(sampler=(sampler := GmabSampler(9)))
    study.optimize(lambda trial: trial.suggest_int("a", 0, 9) * np.nan)
    assert len(study.trials) == 9
    with pytest.raises(ValueError, match="no complete trial"):
        sampler.result()
    study, _ = run(lambda trial: np.nan if trial.number else bowl(trial), 9)
    assert len(study.trials) == 9


def test_requirements_on_user_attributes_with_common_seeds():
    def objective(trial):
        staff = trial.suggest_int("staff", 1, 20)
        trial.set_user_attr("wait", [13 / staff + noise(trial) / 9, 1 / staff])
        trial.set_user_attr("seed", str(trial.study.sampler.seed_of(trial)))
        return 10 * staff

    study, result = run(objective, 80, require="wait <= 2", common_seeds=True)
    assert (result.params, result.fun) == ({"staff": 7}, 70)
    assert len({trial.user_attrs["seed"] for trial in study.trials}) < 60


def test_several_jobs():
    study, result = run(budget=200, how={"n_jobs": 4})
    assert result.finished and result.confirmed and 200 <= len(study.trials) < 300
    assert abs(result.params["a"] - 7) <= 2


def test_trials_that_overlap_are_rebuilt_from_the_study():
    study, running = optuna.create_study(sampler=GmabSampler(90, seed=1, strategy=GENETIC)), []
    for step in range(70):
        running.append((trial := study.ask(), bowl(trial)))
        if len(running) > 5:
            study.tell(*running.pop(step % 5))
    again = pickle.loads(pickle.dumps(study.sampler))
    assert again.result(study).to_dict() == study.sampler.result().to_dict()


def test_a_study_that_is_resumed_from_storage_is_the_same(tmp_path):
    whole, result = run(budget=40, confirm=6)
    storage = f"sqlite:///{tmp_path / 'study.db'}"
    for seed, n in ((1, 9), (None, 28), (None, None)):
        study, resumed = run(budget=40, confirm=6, seed=seed, storage=storage, how={"n_trials": n})
    assert history(study) == history(whole) and resumed.to_dict() == result.to_dict()
    assert GmabSampler(40, confirm=6).result(study).to_dict() == result.to_dict()


def test_a_trial_that_was_killed_is_run_again_and_a_larger_budget_goes_on():
    study, _ = run(
        budget=50, how={"n_trials": 20}, storage=(storage := optuna.storages.InMemoryStorage())
    )
    bowl(killed := study.ask())
    study, result = run(budget=50, storage=storage)
    assert study.trials[21].params == killed.params and result.finished
    study, result = run(budget=120, storage=storage)
    assert len(study.trials) == 120 and result.confirmed and result.visited.count.sum() == 119


def test_trials_from_elsewhere_are_used():
    study, _ = run(budget=60, how={"n_trials": 9}, strategy=GENETIC)
    study.enqueue_trial({"a": 7, "b": 10})
    study.enqueue_trial({"a": 8})
    study.optimize(bowl)
    assert len(study.trials) == study.sampler.result().visited.count.sum() == 60


@pytest.mark.parametrize(
    ("objective", "options", "message"),
    [
        (lambda t: t.suggest_int("S", t.suggest_int("s", 0, 50), 99), {}, "'S', whose range"),
        pytest.param(
            lambda t: t.set_constraint("c", bowl(t)) or 1, {}, "set_constraint", marks=NEWER
        ),
        (bowl, {"require": "wait <= 1"}, "'wait'"),
        (bowl, {"strategy": "classic"}, "Classic"),
        (bowl, {"checkpoint": "a.db"}, "takes no checkpoint"),
        (bowl, {"confrim": 3}, "did you mean 'confirm'"),
        (bowl, {"budget": 0}, "budget"),
    ],
)
@pytest.mark.filterwarnings("ignore:previous")
def test_what_it_cannot_do_it_refuses(objective, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(objective, **options)


def test_a_second_sampler_or_study_is_refused():
    study, _ = run(how={"n_trials": 3}, storage=(storage := optuna.storages.InMemoryStorage()))
    run(how={"n_trials": 1}, storage=storage)
    with pytest.raises(RuntimeError, match="Several processes"):
        study.optimize(bowl)
    with pytest.raises(ValueError, match="serves one study"):
        optuna.create_study(sampler=study.sampler).optimize(bowl)


@pytest.mark.parametrize("metrics", [None, ["cost"]])
@pytest.mark.filterwarnings("ignore")
def test_a_study_as_previous(metrics):
    def objective(trial):
        trial.set_user_attr("wait", a := trial.suggest_int("a", 0, 9))
        trial.set_user_attr("late", [a, 2 * a])
        trial.report(-99, 0)
        if trial.number == 3:
            raise optuna.TrialPruned
        return 100 + a

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1))
    if metrics:
        study.set_metric_names(metrics)
    study.optimize(objective, n_trials=12)
    options = {"objective": "cost", "require": ["wait <= 9", "late <= 99"], "previous": study}
    visited = gmab.Optimizer({"a": (0, 9)}, budget=9, **options).result().visited
    assert visited.count.sum() == 11
    for name, values in {"cost": 100 + (a := visited.x[:, 0]), "wait": a, "late[1]": 2 * a}.items():
        assert visited.outputs[name].tolist() == values.tolist()
