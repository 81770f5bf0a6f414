"""The keys of the entry `state` that say how far confirmation has come."""

from typing import Any

from gmab._base.checks import flag, whole_number
from gmab._checkpoint.record import Record
from gmab._result.figures import UNNAMED
from gmab._result.moments import Moments
from gmab._run.comparison import FreshSample
from gmab._run.settings import Settings

_NOTHING_SEEN: dict[str, Any] = {part: {} for part in FreshSample._fields}
_NOTHING_SEEN |= {"with": None, "promising": None, "dismissed": None}
NOT_BEGUN = {"chosen": None, "confirm_until": 0, "comparison": _NOTHING_SEEN}


def confirmation_entry(state: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """Its part of the entry, from `Run.state`."""
    count, *_ = state["comparison"]["answer"].get(settings.objective or UNNAMED, [0])
    return {key: state[key] for key in NOT_BEGUN} | {"confirmed": count}


def confirmation_state(saved: dict[str, Any], record: Record, first_id: int) -> dict[str, Any]:
    """Its part of a state for `Run.restore`, checked."""
    settings, entry = record.settings, saved.get("comparison", _NOTHING_SEEN)
    chosen, dismissed = (
        None if x is None else record.solutions([x])[0].tolist()
        for x in (saved["chosen"], entry["dismissed"])
    )
    seen, objective = FreshSample.restored(entry, settings), settings.objective or UNNAMED
    count = whole_number("confirmed", saved["confirmed"], 0)
    if chosen and count > seen.answer.get(objective, Moments()).n:  # as releases wrote plain runs
        values = record.last_values(chosen, count, first_id)
        seen = seen._replace(answer={**seen.answer, objective: Moments().plus(values)})
    promising = None if entry["promising"] is None else flag("promising", entry["promising"])
    # A number that no limit allows must not keep the run going for ever.
    limits = settings.limits
    most = max(limits.budget or 0, record.issued + limits.early_confirmations(record.issued))
    return {
        "chosen": chosen,
        "confirm_until": min(whole_number("confirm_until", saved["confirm_until"], 0), most),
        "comparison": seen.state(settings) | {"promising": promising, "dismissed": dismissed},
    }
