"""What a later call may bring to a saved run: a new question, a new baseline, more rows."""

from dataclasses import replace

import numpy as np

from gmab._base.checks import listed
from gmab._checkpoint.record import Record
from gmab._run.copies import without
from gmab._run.settings import Settings


def has_new_objective(saved: Settings, given: Settings) -> bool:
    return (saved.objective or "value") != (given.objective or "value")


def has_new_question(saved: Settings, given: Settings) -> bool:
    old, new = ([each[1:] for each in side.requirements] for side in (saved, given))
    is_moved = given.is_relative and has_new_baseline(saved, given)
    return has_new_objective(saved, given) or old != new or is_moved


def has_new_baseline(saved: Settings, given: Settings) -> bool:
    old, new = (
        None if side.baseline is None else side.baseline.tolist() for side in (saved, given)
    )
    return bool(old != new)


def lack_of_outputs(record: Record, settings: Settings) -> str:
    """As part of a sentence; empty if the file has what `settings` needs, or has no values yet."""
    held = record.held_outputs()
    missing = [name for name in settings.needed or ["value"] if name not in held]
    if not (held and missing):
        return ""
    if not record.output_names:
        return f"it holds one unnamed number for each replication, and no {listed(missing)}"
    if not settings.needed:
        return f"it holds the outputs {listed(held)}, but no objective is given here"
    return f"it holds the outputs {listed(held)}, but not {listed(missing)}"


def with_all_imported(record: Record, settings: Settings) -> Settings:
    """With the file's imported rows, and after them those of `settings` that the file lacks."""
    saved, given = record.settings.imported, settings.imported
    if given is None:
        return settings.importing(saved)
    names = settings.needed or ("value",)
    if saved is not None:
        given = without(given, saved, names)
    if given and record.issued:  # they may be this run's own
        given = without(given, record.replications(), names)
    if not given:
        return settings.importing(saved)
    given = replace(given, since=np.full(len(given), record.issued))
    return settings.importing(given if saved is None else saved.followed_by(given))
