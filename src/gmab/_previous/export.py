"""Takes every replication out of a checkpoint."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmab._base.elements import by_element
from gmab._checkpoint import record_in
from gmab._checkpoint.record import Record
from gmab._previous.columns import titles, variable_names
from gmab._run.imported import NO_SEED


def load_replications(path: str | os.PathLike[str]) -> dict[str, NDArray[Any]]:
    """Every replication in a checkpoint, as columns that `previous` and `pandas.DataFrame` take.

    There is one for each variable (``x0``, ``x1``, ... if they have no names), one for each output
    (``value`` for a single number), and ``seed``. An array has one for each element. Imported rows
    come first, with None for a seed that is not known. A failure has NaN for its outputs. The file
    is only read, as by `load`.
    """
    with record_in(path) as record:
        return columns_in(record)


def columns_in(record: Record) -> dict[str, NDArray[Any]]:
    space, imported = record.settings.space, record.settings.imported
    rows = record.replications()
    names = list(rows.outputs)
    if imported is not None:
        rows = imported.followed_by(rows)
    variables = variable_names(space)
    columns = by_element(space.columns(rows.x) or {}) or dict(
        zip(variables, rows.x.T.copy(), strict=True)
    )
    seed, outputs = titles(variables, names)
    columns |= {outputs[name]: column for name, column in rows.columns(names).items()}
    is_known = rows.seeds != NO_SEED
    return columns | {seed: rows.seeds if is_known.all() else np.where(is_known, rows.seeds, None)}  # type: ignore[call-overload]
