"""Turns a run into the entries `state` and `search`, and a record with them back into a run.

The two only serve to go on exactly as an unbroken run would. Without them, the record will do.
"""

import contextlib
from dataclasses import asdict
from typing import Any

import numpy as np

from gmab._base.aliases import FloatArray
from gmab._base.checks import flag, one_of, real_number, whole_number
from gmab._base.seeds import OWN_SEEDS
from gmab._base.warn import warn_at_caller
from gmab._checkpoint.confirmation import NOT_BEGUN, confirmation_entry, confirmation_state
from gmab._checkpoint.errors import CheckpointError
from gmab._checkpoint.record import MALFORMED, Chunk, Record
from gmab._checkpoint.revision import has_new_objective, has_new_question
from gmab._checkpoint.schema import SEARCH_VERSION, describe_strategy, strategy_of
from gmab._run import Run
from gmab._run.run import REASONS
from gmab._run.settings import Settings
from gmab._strategy import Strategy

State = dict[str, Any]  # as from `Run.state`


def entries_of(run: Run) -> dict[str, Any]:
    state = run.state()
    engine = state["engine"]
    return {
        "state": {
            **{key: engine[key] for key in ("first_id", "batch", "limit", "confirming", "teach")},
            "shared": engine["shared"],
            "overlap": [slot[:2] for slot in engine["overlap"]],
            "rng": [f"{word:016x}" for word in engine["rng"]],
            **{key: state[key] for key in ("reason", "finished", "levels", "course")},
            **confirmation_entry(state, run.settings),
        },
        "search": {
            "strategy": describe_strategy(run.settings.strategy),
            "version": SEARCH_VERSION,
            "state": state["search"],
        },
    }


def restore(record: Record, settings: Settings) -> Run:
    """The run as it was saved, under `settings` of the same problem.

    With another objective or other requirements, it has yet to search and to choose its answer.
    """
    if has_new_question(record.settings, settings):
        state, search = _bare_state(record), None
        if has_new_objective(record.settings, settings):
            state["history"] = []
    else:
        state, search = _saved(record, settings)
    first_id = state["engine"]["first_id"]
    earlier = [replication for replication, *_ in state["engine"]["overlap"]]
    run, state["engine"]["failed_before"] = _run_before(first_id, earlier, record, settings)
    try:
        run.restore({**state, "search": search})
    except MALFORMED:  # the strategy or the course refuses its state, and may have half of it
        run, _ = _run_before(first_id, earlier, record, settings)
        run.restore({**state, "search": None, "course": None})
    if run.experiment and (ledger := run.experiment.ledger).since is not None:
        for chunk in record.observations(ledger.since, first_id):
            ledger.add(run.memory.positions(chunk.x, True), *_as_told(chunk, run))
    for chunk in record.observations(min(earlier, default=first_id), record.issued):
        values, rows = _as_told(chunk, run)
        for index, replication in enumerate(chunk.ids):
            if run.replications.is_pending(replication):
                run.replications.tell(replication, values[index], rows[index].tolist())
    return run


def _saved(record: Record, settings: Settings) -> tuple[State, Any]:
    """The state of the run, and that of its search if it is of this very memory."""
    try:
        state = _saved_state(record)
    except CheckpointError:
        raise
    except MALFORMED as error:
        warn_at_caller(
            f"the search state in {record.path} cannot be read ({error!r}), "
            "so only its observations and pending trials are used"
        )
        return _bare_state(record), None
    has_new_rows = settings.imported is not record.settings.imported or record.aliases
    return state, None if has_new_rows else _saved_search(record, settings.strategy)


def _run_before(
    first_id: int, overlap: list[int], record: Record, settings: Settings
) -> tuple[Run, int]:
    """A run with the observations before `first_id` in its memory, and how many have failed.

    Those of the `overlap` are left out.
    """
    run = Run(settings)
    if settings.needed:
        run.reader.order = record.output_names
        run.reader.add_outputs(record.output_names)
    memory, luck = run.memory, run.search.luck
    failed, parts = 0, []
    for chunk in record.observations(0, first_id):
        values, rows = _as_told(chunk, run)
        x = chunk.x
        if overlap and chunk.ids[-1] >= overlap[0]:
            kept = ~np.isin(chunk.ids, overlap)
            x, values, rows = x[kept], values[kept], rows[kept]
        failed += int(np.isnan(values).sum())
        if luck is None:
            memory.absorb(x, values, rows)
        else:
            parts.append((memory.positions(x, True), values, rows))
    if luck is not None and parts:
        positions, values, rows = map(np.concatenate, zip(*parts, strict=True))
        seeds = np.delete(record.seeds(0, first_id), overlap)
        own_seeds = np.delete(run.engine.seeding.first(first_id), overlap)
        luck.replay(positions, values, seeds, own_seeds, rows)
    return run, failed


def _as_told(chunk: Chunk, run: Run) -> tuple[FloatArray, FloatArray]:
    """The signed values under the run's objective and requirements, and the rows of outputs."""
    names = run.memory.outputs.names
    columns = run.settings.columns(chunk.columns, names)
    values = run.settings.values_of(chunk.columns)
    # A simulator may rule a solution out without giving its other outputs.
    values[np.isinf(chunk.values) & np.isnan(values)] = np.inf
    return values, np.column_stack([columns[n] for n in names] or [np.empty((len(values), 0))])


def _bare_state(record: Record) -> State:
    """From the record alone, which does not say where a batch begins."""
    overlap = [(replication, OWN_SEEDS) for replication in record.pending()]
    return _plain_state(record, record.issued, overlap)


def _plain_state(record: Record, first_id: int, overlap: list[tuple[int, int]]) -> State:
    """A search whose open batch is what was handed out from `first_id` on."""
    batch = record.handed_out(first_id).tolist()
    entropy = np.random.SeedSequence([record.settings.seed, record.issued])
    return {
        "engine": {
            "first_id": first_id,
            "nit": record.nit,
            "batch": batch,
            "shared": False,
            "seeds": record.seeds(first_id, record.issued).tolist(),
            "limit": len(batch),
            "issued": len(batch),
            "confirming": False,
            "teach": False,
            "rng": entropy.generate_state(4, np.uint64).tolist(),
            "overlap": [[i, group, *record.replication(i)] for i, group in overlap],
        },
        "limits": asdict(record.settings.limits),
        "reason": None,
        "finished": False,
        "history": record.history,
        **NOT_BEGUN,
        "elapsed": record.elapsed,
    }


def _saved_state(record: Record) -> State:
    saved = record.entry("state")
    first_id = whole_number("first_id", saved["first_id"], 0, record.issued)
    overlap = [
        (whole_number("id", i, 0, first_id - 1), whole_number("group", group, OWN_SEEDS, i))
        for i, group in saved.get("overlap", [])
    ]
    ids = [replication for replication, _ in overlap]
    if ids != sorted({*ids, *(i for i in record.pending() if i < first_id)}):
        raise ValueError("the overlap does not match the pending replications")
    state = _plain_state(record, first_id, overlap)
    engine = state["engine"]

    batch = record.solutions(saved["batch"]).tolist()
    if batch[: engine["issued"]] != engine["batch"]:
        raise ValueError("the batch does not match the observations")
    rng = [int(word, 16) for word in saved["rng"]]
    if len(rng) != 4 or not any(rng) or not all(0 <= word < 2**64 for word in rng):
        raise ValueError("the generator's state is not valid")
    engine.update(
        batch=batch,
        limit=whole_number("limit", saved["limit"], engine["issued"], len(batch)),
        confirming=flag("confirming", saved["confirming"]),
        teach=flag("teach", saved["teach"]),
        shared=flag("shared", saved.get("shared", False)),
        rng=rng,
    )

    if saved["reason"] is not None:
        one_of("reason", saved["reason"], REASONS)
    state.update(reason=saved["reason"], finished=flag("finished", saved["finished"]))
    state["course"] = saved.get("course")
    if (levels := saved.get("levels")) is not None:
        pairs = zip(record.settings.requirements, levels, strict=True)
        state["levels"] = [real_number("level", level) for _, level in pairs]
    return state | confirmation_state(saved, record, first_id)


def _saved_search(record: Record, strategy: Strategy) -> Any:
    """The strategy's own state; None unless this very search wrote it."""
    with contextlib.suppress(*MALFORMED):
        saved = record.entry("search")
        same = strategy_of(saved["strategy"]) == strategy_of(describe_strategy(strategy))
        if same and saved["version"] == SEARCH_VERSION:
            return saved["state"]
    return None
