"""Tells a table of means from one of replications."""

import re

from gmab._base.aliases import IntArray
from gmab._base.checks import listed
from gmab._base.tables.header import folded
from gmab._base.tables.table import Table
from gmab._previous.columns import Columns
from gmab._previous.groups import kinds, run_numbers

_SURE_COUNTS = {"replications", "reps", "nreplications", "nreps", "nruns"}
_COUNTS = {"count", "n", "runs", "numruns", "numreps", "numreplications", "numberofruns"}
_POSSIBLE_COUNTS = {"repetitions", "replicates", "samples", "nsamples", "samplesize", "nobs"}
_MEANS = {"mean", "average", "avg"}
_SPREADS = ("std", "stdev", "stddev", "stderr")
_SPREAD = "(sd|se|sem|std|stdev|stddev|stderr|var|variance|ci|ci9[059]|halfwidth)"


def check_for_means(table: Table, columns: Columns, solutions: IntArray) -> list[str]:
    """Refuses what is surely a table of means, and gives a remark on what may be one."""
    if columns.seed is not None or columns.layout.trial_state is not None:
        return []
    names = columns.others | {index: table.header[index] for index in columns.needed.values()}
    words = {
        name: folded(name)
        for index, name in sorted(names.items())
        if index not in columns.variables and index not in columns.layout.inputs
    }
    output = "|".join(re.escape(folded(name).removesuffix("mean")) for name in columns.needed)
    counts = [
        name
        for name, word in words.items()
        if word in _COUNTS | _SURE_COUNTS or re.fullmatch(f"({output})(count|n)", word)
    ]
    spreads = [
        name
        for name, word in words.items()
        if re.fullmatch(f"({output})?{_SPREAD}|{_SPREAD}({output})", word)
        and name not in columns.needed
    ]
    summaries = [name for name, word in words.items() if word in _MEANS or word.endswith(_SPREADS)]
    is_one_for_each = kinds(solutions) == len(solutions) and not run_numbers(columns)
    if not _SURE_COUNTS.isdisjoint(words.values()) or (
        (summaries and {"count", "n"} & {*words.values()})
        or (counts and spreads and is_one_for_each)
    ):
        raise ValueError(
            f"{table.source} looks like a table of means, by its columns "
            f"{listed(list(dict.fromkeys(counts + summaries + spreads)))}, but each row must be "
            "one replication. Give the checkpoint itself, or what `gmab show --replications` "
            "writes. If the rows are single replications, drop those columns or add a column 'seed'"
        )
    signs = counts + spreads + [name for name, word in words.items() if word in _POSSIBLE_COUNTS]
    signs = [name for name in signs if name not in columns.needed]
    if not (signs and is_one_for_each):
        return []
    return [
        f"it may be a table of means, by {listed(signs)} and its one row for each setting, but "
        "each row counts as one replication; if that is right, drop or rename that column"
    ]
