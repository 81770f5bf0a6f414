"""One `Optimizer`'s part of a study: from the trials that it starts with, until the space changes.

Each trial keeps, as system attributes, which replication it was given and when, among the asks and
tells. An optimizer is a function of their order, so they suffice to rebuild it from storage.
"""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from optuna.trial import FrozenTrial, TrialState

import gmab
from gmab._base.labels import uniquely
from gmab.integrations.optuna._space import Survey, settings_of

ASKED, TOLD = "gmab:asked", "gmab:told"


class Start(NamedTuple):
    """Ready for JSON."""

    seed: int
    trials: int  # in the study at the time
    unfinished: list[int]  # the numbers of some of those
    spent: int  # of the budget


class Episode:
    def __init__(
        self, start: Start, trials: Sequence[FrozenTrial], budget: int, options: Mapping[str, Any]
    ) -> None:
        self.start, self._objective = start, options.get("objective")
        earlier = [
            trial
            for trial in trials[: start.trials]
            if trial.state == TrialState.COMPLETE and trial.number not in start.unfinished
        ]
        self.bounds = Survey(earlier).bounds()
        self.optimizer = gmab.Optimizer(
            self.bounds,
            budget=max(budget - start.spent, 1),
            seed=start.seed,
            previous=[self._row(trial) for trial in earlier],
            **options,
        )
        self.returned: list[gmab.Trial] = []  # that are pending, and that no trial is running
        self._events = 0

    def ask(self) -> tuple[gmab.Trial | None, dict[str, Any]]:
        """A replication, unless it must wait or the budget is spent; and the attribute `ASKED`."""
        found = [self.returned.pop()] if self.returned else self.optimizer.ask(1)
        self._events += 1
        asked = {"start": list(self.start), "event": self._events}
        if not found:
            return None, asked | {"id": None, "params": {}}
        return found[0], asked | {"id": found[0].id, "params": self.active(found[0].params)}

    def active(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """None is the value of an inactive variable, but may be an option too."""
        return {
            name: value
            for name, value in params.items()
            if value is not None or None in getattr(self.bounds[name], "options", ())
        }

    def tell(self, replication: gmab.Trial, trial: FrozenTrial, value: float | None) -> int:
        """None is a failure. Returns the attribute `TOLD`."""
        outputs = math.nan if value is None else self._outputs(trial, value)
        self.optimizer.tell(replication, outputs)
        self._events += 1
        return self._events

    def replay(self, trials: Sequence[FrozenTrial]) -> bool:
        """Go through its asks and tells again. False if other options have led to other asks."""
        own = [t for t in trials if t.system_attrs.get(ASKED, {}).get("start") == list(self.start)]
        events = [(trial.system_attrs[ASKED]["event"], ASKED, trial) for trial in own]
        events += [(t.system_attrs[TOLD], TOLD, t) for t in own if is_told(t)]
        pending: dict[int | None, gmab.Trial | None] = {}
        for _, kind, trial in sorted(events, key=lambda event: event[0]):
            saved = trial.system_attrs[ASKED]
            if kind == TOLD and (replication := pending.pop(saved["id"], None)):
                is_complete = trial.state == TrialState.COMPLETE
                self.tell(replication, trial, trial.value if is_complete else None)
            elif saved["id"] is None or saved["id"] not in pending:
                pending[saved["id"]], asked = self.ask()
                if (asked["id"], asked["params"]) != (saved["id"], saved["params"]):
                    return False
        self.returned = self.optimizer.pending[::-1]
        self._events = max((event[0] for event in events), default=0) + 1
        return True

    def _row(self, trial: FrozenTrial) -> dict[str, Any]:
        proposed = trial.system_attrs.get(ASKED, {}).get("params", {})
        settings = settings_of(proposed | trial.params, self.bounds)
        outputs = self._outputs(trial, trial.value)
        named = outputs if isinstance(outputs, dict) else {"value": outputs}
        return uniquely([*settings.items(), *named.items()])

    def _outputs(self, trial: FrozenTrial, value: float | None) -> Any:
        if self._objective is None:
            return value
        others = {name: each for name, each in trial.user_attrs.items() if _is_output(each)}
        return others | {self._objective: value}


def is_told(trial: FrozenTrial) -> bool:
    """A process may have ended between the tell and the trial's own end."""
    return TOLD in trial.system_attrs and trial.state.is_finished()


def _is_output(attribute: Any) -> bool:
    if isinstance(attribute, list | tuple | np.ndarray):
        return len(attribute) > 0 and all(map(_is_output, attribute))
    return isinstance(attribute, numbers.Real | np.bool_)
