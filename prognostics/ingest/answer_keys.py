"""Tables of true remaining lives that come with a test set. They are for scoring, and nothing may learn from them."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from prognostics.arrays import Floats
from prognostics.ingest import vocabulary as names
from prognostics.ingest.context import Context
from prognostics.ingest.part import Part
from prognostics.ingest.records import event_table, join_events
from prognostics.ingest.tables.table import Table


def answer_key(table: Table) -> pd.Series | None:
    """The remaining life by unit, if the table holds that and at most the time from which it counts."""
    rest = [c for c in table.columns if names.COUNTDOWN.within(c.name) or not names.time_name_score(c.name)]
    if len(rest) != 2 or not names.unit_name_score(rest[0].name) or rest[1].kind != "number":
        return None
    ids, name = rest[0].labels[1], rest[1].name
    is_remaining = names.COUNTDOWN.within(name) and not names.LIFETIME.cover(name) and not names.FAILURE.within(name)
    return pd.Series(rest[1].values, ids) if is_remaining and len(ids) == len(table) else None


def attach_key(parts: Sequence[Part], table: Table, key: pd.Series, assumes_failure: bool, context: Context) -> bool:
    """Adds the outcomes to the running units that they are about. False if there are none such."""
    readings = [part for part in parts if not part.is_log and not part.records.calendar]
    matching = [part for part in readings if set(key.index) <= set(part.records.units)]
    if len(readings) > 1 or assumes_failure:
        matching = [part for part in matching if len(readings) > 1 and names.RUNNING_NAME.within(part.label)]
    if not matching:
        return False
    keep_for_scoring(matching[0], key.reindex(list(matching[0].records.units)).to_numpy(), table, context)
    return True


def keep_for_scoring(part: Part, remaining: Floats, table: Table, context: Context) -> None:
    records = part.records
    outcomes = event_table(records.units, records.times[records.offsets[1:] - 1] + remaining, "outcome").dropna()
    part.records = replace(records, events=join_events([records.events, outcomes]))
    context.warn(
        f"{table.name} holds the true remaining life of the units in {part.report.name}. "
        "It is kept for scoring, and nothing learns from it."
    )
