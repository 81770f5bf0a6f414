"""Optuna's sampler contract, kept by an `Episode`."""

import contextlib
import inspect
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna import Study, Trial
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

import gmab
from gmab._base.checks import suggestion, whole_number
from gmab._base.pickling import public
from gmab.integrations.optuna._episode import ASKED, TOLD, Episode, Start
from gmab.integrations.optuna._space import Survey, drawn, variable_of

REFUSED = {
    "bounds": "the trials declare the space",
    "maximize": "the study has the direction",
    "checkpoint": "the study's storage keeps the run",
    "previous": "add such trials to the study",
    "max_time": "give timeout to study.optimize",
    "on_error": "give catch to study.optimize",
    "asynchronous": "give n_jobs to study.optimize",
}


@public("gmab.integrations.optuna")
class GmabSampler(BaseSampler):
    """Runs gmab under Optuna's loop, which it stops once the `budget` of trials is spent.

    Each trial is one replication, so settings recur. The answer is `result()`, as
    `study.best_trial` is merely the luckiest. The `options` are those of `gmab.Optimizer`; with
    `require`, the trials' numeric user attributes are the other outputs.

    Examples
    --------
    >>> import optuna
    >>> sampler = GmabSampler(budget=60, seed=1)
    >>> study = optuna.create_study(sampler=sampler)
    >>> study.optimize(lambda trial: abs(trial.suggest_int("x", 0, 20) - 7))
    >>> sampler.result().params
    {'x': 7}
    """

    def __init__(self, budget: float, seed: int | None = None, **options: Any) -> None:
        self._budget = whole_number("budget", budget, 1)
        self._seed = None if seed is None else whole_number("seed", seed, 0)
        self._options = _checked(options)
        self.__setstate__({})

    def result(self, study: Study | None = None) -> gmab.Result:
        """gmab's result so far: of `study`, or else of the study that it has sampled for."""
        with self._lock:
            if (study := study or self._study) is None:
                raise ValueError("GmabSampler has had no trial yet; pass the study to result()")
            if (episode := self._follow(study)) is None:
                raise ValueError("the study has no complete trial with a parameter yet")
            return episode.optimizer.result()

    def seed_of(self, trial: Trial) -> int:
        """The seed, below 2**32, on which to simulate this trial. `common_seeds` needs it."""
        trial.relative_params  # noqa: B018  # which has the trial sampled
        with self._lock:
            if given := self._given.get(trial.number):
                return given[1].seed
            return int(self._rng(trial.number, "").integers(2**32))

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            self._follow(study, trial.number)
            return dict(self._survey.distributions)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            self._sampled.add(trial.number)
            if (episode := self._follow(study, trial.number)) is None:
                return {}
            replication, asked = episode.ask()
            study._storage.set_trial_system_attr(trial._trial_id, ASKED, asked)
            params = asked["params"]
            if replication is None:  # Optuna cannot wait, so it gets the answer so far once more
                params = episode.active(episode.optimizer.result().params or {})
            else:
                self._given[trial.number] = episode, replication, params
            return {name: value for name, value in params.items() if name in search_space}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """A parameter that is new gets a random value."""
        with self._lock:
            self._attend(study)
            variable = variable_of(param_name, param_distribution)
            return drawn(variable, self._rng(trial.number, param_name))

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if any(key.startswith("constraints") for key in trial.system_attrs):
            raise ValueError(
                "GmabSampler cannot use set_constraint; set a user attribute, and give a limit on "
                "its mean, as in require='wait <= 0.6'"
            )
        with self._lock:
            if given := self._given.pop(trial.number, None):
                episode, replication, params = given
                if any(params.get(name, value) != value for name, value in trial.params.items()):
                    episode.returned.append(replication)  # the user has fixed a parameter
                    self._sampled.discard(trial.number)
                else:
                    value = values[0] if values and state == TrialState.COMPLETE else None
                    told = episode.tell(replication, trial, value)
                    study._storage.set_trial_system_attr(trial._trial_id, TOLD, told)
            if self._episode and trial.number in self._sampled:
                is_done = self._episode.optimizer.done
            else:
                is_done = trial.number + 1 >= self._budget
            if is_done:
                with contextlib.suppress(RuntimeError):  # there is no loop, but ask and tell
                    study.stop()

    def __getstate__(self) -> dict[str, Any]:
        """The rest is in the study."""
        return {name: vars(self)[name] for name in ("_budget", "_seed", "_options")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._lock, self._entropy = threading.RLock(), self._seed
        self._study: Study | None = None
        self._survey, self._known = Survey(), 0  # how many trials the study had when it was met
        self._episode: Episode | None = None
        self._read: set[int] = set()  # the numbers of the finished trials that it has looked at
        self._sampled: set[int] = set()  # of those that need no new episode to be accounted for
        self._given: dict[int, tuple[Episode, gmab.Trial, dict[str, Any]]] = {}

    def _attend(self, study: Study) -> None:
        """On first meeting the study, go on from where its latest episode was."""
        self._raise_error_if_multi_objective(study)
        if self._study is not None:
            if self._study.study_name != study.study_name:
                raise ValueError("a GmabSampler serves one study; make another for this one")
            return
        trials = _trials(study)
        asks = [trial.system_attrs[ASKED] for trial in trials if ASKED in trial.system_attrs]
        start = Start(*max((ask["start"] for ask in asks), key=lambda s: s[1])) if asks else None
        if self._entropy is None:
            self._entropy = start.seed if start else int(np.random.default_rng().integers(2**53))
        if start and start.seed == self._entropy:
            episode = self._new_episode(study, start, trials)
            self._episode = episode if episode.replay(trials) else None
            self._sampled |= {t.number for t in trials[: start.trials]}
        self._sampled |= {trial.number for trial in trials if _is_accounted_for(trial)}
        self._study, self._known = study, len(trials)

    def _follow(self, study: Study, current: int | None = None) -> Episode | None:
        """Start anew from all trials if the space has changed, or one came from elsewhere."""
        self._attend(study)
        trials, has_news, has_strangers = _trials(study), False, False
        for trial in trials:
            if trial.number in self._read or not trial.state.is_finished():
                continue
            self._refuse_rival(trial)
            self._read.add(trial.number)
            if trial.state == TrialState.COMPLETE:
                has_news |= self._survey.add(trial)
                has_strangers |= trial.number not in self._sampled
        episode = self._episode
        if (
            episode is None
            or has_strangers
            or (has_news and self._survey.bounds() != episode.bounds)
        ):
            self._episode = None  # also if the new one is refused
            if self._survey.distributions:
                unfinished = [trial.number for trial in trials if not trial.state.is_finished()]
                waiting = [
                    t for t in trials if t.state == TrialState.WAITING or t.number == current
                ]
                start = Start(
                    self._entropy or 0, len(trials), unfinished, len(trials) - len(waiting)
                )
                self._episode = self._new_episode(study, start, trials)
        return self._episode

    def _new_episode(self, study: Study, start: Start, trials: list[FrozenTrial]) -> Episode:
        maximize = study.directions[0] == StudyDirection.MAXIMIZE
        return Episode(start, trials, self._budget, self._options | {"maximize": maximize})

    def _refuse_rival(self, trial: FrozenTrial) -> None:
        if (
            trial.number >= self._known
            and TOLD in trial.system_attrs
            and trial.number not in self._sampled
        ):
            raise RuntimeError(
                f"another GmabSampler has run trial {trial.number} of this study. Several "
                "processes cannot share one search: use n_jobs, or gmab.minimize with workers"
            )

    def _rng(self, number: int, name: str) -> np.random.Generator:
        return np.random.default_rng([self._entropy or 0, number, *name.encode(errors="replace")])


def _checked(options: dict[str, Any]) -> dict[str, Any]:
    known = inspect.signature(gmab.Optimizer).parameters
    for name in options:
        if name in REFUSED:
            raise TypeError(f"GmabSampler takes no {name}: {REFUSED[name]}")
        if name not in known:
            raise TypeError(f"GmabSampler has no option {name!r}{suggestion(name, known)}")
    if options.get("strategy") == "classic" or isinstance(options.get("strategy"), gmab.Classic):
        raise ValueError("GmabSampler cannot use Classic, which must wait for whole iterations")
    named = {"objective": "value"} if options.get("require") else {}
    return named | options | {"asynchronous": True, "on_error": "skip"}


def _trials(study: Study) -> list[FrozenTrial]:
    """All of them: under Hyperband, the study that a sampler is given shows one bracket's."""
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


def _is_accounted_for(trial: FrozenTrial) -> bool:
    """Whether it was told, or was a spare one."""
    return TOLD in trial.system_attrs or trial.system_attrs.get(ASKED, {"id": 0})["id"] is None
