"""The option `previous`: replications that were made earlier.

- `sources` turns what the user gave into a table, in which `columns` finds what is needed, by the
  `layouts` of other tools too.
- `rows` keeps those that can be used, with a `sieve`. `coordinates` places each in the space.
- One row must be one replication. `margins`, `means`, `runs` and `inputs` find those that are
  not, in the `groups` that their cells form.
- `export` takes the replications out of a checkpoint, as such a table.

They are imported on first use.
"""

from typing import Any

from gmab._run.settings import Settings


def with_previous(settings: Settings, previous: Any) -> Settings:
    if previous is None:
        return settings
    from gmab._previous.columns import outputs_in
    from gmab._previous.rows import usable_rows
    from gmab._previous.sources import table_of

    table = table_of(previous, settings)
    knowing = settings.knowing(outputs_in(table, settings))
    imported = usable_rows(table, knowing)
    return knowing.importing(imported) if imported else settings
