"""Decides how a call goes on from a saved run, or refuses it. Nothing is written here."""

import contextlib
import math
from dataclasses import asdict, replace

import numpy as np

from gmab._base.checks import listed
from gmab._base.warn import warn_at_caller
from gmab._checkpoint import revision
from gmab._checkpoint.errors import CheckpointError
from gmab._checkpoint.fingerprint import Fingerprint, looks_different
from gmab._checkpoint.problem import Description, describe, differences, infeasibility
from gmab._checkpoint.record import MALFORMED, Record
from gmab._checkpoint.state import restore
from gmab._run import Run
from gmab._run.settings import Settings


def resumed(record: Record, settings: Settings, retry: bool) -> Run:
    """With `retry`, a run that ended with nothing but failures gives way to a new one."""
    saved = record.settings
    if not settings.seed_given:
        settings = replace(settings, seed=saved.seed)
    problem = describe(settings)
    if revision.has_new_objective(saved, settings):  # which has a direction of its own
        problem["maximize"] = saved.maximize
    if difference := differences(record.problem, problem):
        _refuse(record, difference + _way_on(record.problem, problem))
    settings = record.knowing_outputs(settings)
    is_new_question = revision.has_new_question(saved, settings)
    if is_new_question:
        _refuse(record, revision.lack_of_outputs(record, settings))
    settings = revision.with_all_imported(record, settings)
    run = restore(record, settings)
    if run.nfev and run.has_only_failed:
        if record.held_outputs():
            _refuse(record, "none of its replications has a number in every output that is needed")
        if retry and (run.finished or is_new_question):
            rows = settings.imported
            rows = rows and replace(rows, since=np.zeros_like(rows.since))
            return Run.started(settings.importing(rows))
    _refuse(record, infeasibility(run))
    is_new_baseline = revision.has_new_baseline(saved, settings)
    is_revised = is_new_baseline or record.problem.get("question") != problem.get("question")
    run.resume({} if is_revised else asdict(saved.limits))
    is_unmeasured = is_new_baseline and settings.baseline is not None
    if is_unmeasured and run.nfev < (settings.limits.budget or math.inf):
        run.confirmation.forget()  # so that both are confirmed side by side
        run.reason = None
    run.settle()
    if is_new_question:
        _warn_of_limits(record, run)
    elif is_unmeasured and run.finished:
        warn_at_caller(
            f"the baseline is new to {record.path}, whose replications have used up {run.reason}; "
            f"raise {run.reason} to compare it with the answer"
        )
    return run


def _way_on(saved: Description, given: Description) -> str:
    """What to do if the same variables have other bounds or options."""
    old, new = ([each["name"] for each in side["variables"]] for side in (saved, given))
    is_search = given.get("question", {}).get("function") in (None, "frontier")
    if (
        old != new
        or not is_search
        or not differences(saved, saved | {"variables": given["variables"]})
    ):
        return ""
    return ". To keep its replications, give it as previous, and name a new checkpoint"


def _warn_of_limits(record: Record, run: Run) -> None:
    """Say what keeps a new objective or new requirements from being served in full."""
    settings = run.settings
    unusable = run.n_failed - record.failures()
    if settings.imported:
        unusable += int(np.isnan(settings.values_of(settings.imported.columns)).sum())
    if unusable > 0:
        warn_at_caller(
            f"{unusable:,} of the replications in {record.path} lack a usable number in one of "
            f"{listed(settings.needed)}; they are kept, but do not count"
        )
    if run.finished and not settings.question:
        warn_at_caller(
            f"the objective or the requirements differ from those in {record.path}, but its "
            f"{run.nfev:,} replications have used up {run.reason}, so the answer is picked "
            f"among them and not confirmed; raise {run.reason} to search on"
        )


def check_simulator(record: Record, simulator: Fingerprint) -> None:
    saved = None
    with contextlib.suppress(*MALFORMED):
        saved = record.entry("simulator")
    if looks_different(saved, simulator) and record.held_outputs():
        warn_at_caller(
            f"the simulator looks different from the one that wrote {record.path}, whose "
            "replications still count; if its results have changed, use a new checkpoint"
        )


def _refuse(record: Record, difference: str) -> None:
    if difference:
        raise CheckpointError(
            f"the checkpoint {record.path} is from a different problem: {difference}"
        )
