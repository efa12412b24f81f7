"""Which of a log's several ids and dates say whose event a row is, and when it happened."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from prognostics.ingest import vocabulary as names
from prognostics.ingest.clocks import read_clock
from prognostics.ingest.context import Context
from prognostics.ingest.keys import Keys
from prognostics.ingest.options import Role
from prognostics.ingest.records import Records
from prognostics.ingest.tables.table import Column, Table

_LONGEST_JOB = 14 * 86400.0


def log_keys(
    table: Table, guessed: Keys, given: Mapping[Column, Role], readings: Sequence[Records], context: Context
) -> Keys:
    units = guessed.units
    known = {names.words(unit) for records in readings for unit in records.units}

    def share_known(column: Column) -> float:
        return float(np.mean([names.words(cell) in known for cell in column.labels[1][:1000]]))

    if known and len(units) < 2 and "unit" not in given.values() and not any(map(share_known, units)):
        others = [
            column for column in table.of_kind("text", "number") if column not in given and column is not guessed.time
        ]
        # Small whole numbers, such as priorities, would match numbered units by chance.
        others = [column for column in others if column.kind == "text" or names.unit_name_score(column.name)]
        units = [column for column in others if share_known(column) >= 0.5][:1] or units
    dated = all(records.calendar for records in readings)
    return Keys(units, _event_time(table, guessed.time, given, dated, context))


def one_event_per_row(table: Table, keys: Keys) -> tuple[Table, Keys]:
    """A row per unit with "Failure 1", "Failure 2" and so on becomes a row per failure."""
    time = keys.time
    if time is None or time.kind != "date" or not keys.units:
        return table, keys
    alike = [c for c in table.of_kind("date") if _stem(c.heading) == _stem(time.heading)]
    if len({column.heading for column in alike}) < 2:
        return table, keys
    cells = pa.concat_arrays([column.text for column in alike])
    filled = np.flatnonzero([bool(cell.strip()) for cell in cells.to_pylist()])
    kept = {column: column.take(filled % len(table)) for column in table.columns if column not in alike}
    time = Column.of_text(time.name, cells.take(filled))
    melted = replace(table, columns=[time, *kept.values()], lines=table.lines[filled % len(table)])
    return melted, Keys([kept[column] for column in keys.units], time)


def _stem(name: str) -> list[str]:
    return [word for word in names.words(name) if not word.isdigit()]


def start_column(table: Table, keys: Keys, given: Mapping[Column, Role]) -> Column | None:
    others = [column for column in table.of_kind("date") if column is not keys.time]
    if keys.time and names.START.within(keys.time.name):
        others = [column for column in others if column in given or names.INSTALLATION.within(column.name)]
    return next((c for c in others if given.get(c) == "start" or (c not in given and names.START.within(c.name))), None)


def _event_time(
    table: Table, time: Column | None, given: Mapping[Column, Role], dated: bool, context: Context
) -> Column | None:
    """Of a log's several times, the one at which its events happened, on the readings' kind of clock."""
    if time is None or time.kind != "date" or time in given:
        return time
    ages = [c for c in table.of_kind("number") if c not in given and names.time_name_score(c.name) == 3]
    if not dated and ages:
        return ages[0]
    start = start_column(table, Keys(time=time), given)
    if start is None or start in given or names.INSTALLATION.within(start.name):
        return time
    begun, ended = (read_clock(column, table.name, Context(context.options)).times for column in (start, time))
    lasted = pd.Series(ended - begun).median()
    if not (names.FAILURE.within(start.name) or lasted <= min(_LONGEST_JOB, 0.25 * np.ptp(begun[~np.isnan(begun)]))):
        return time
    context.warn(
        f'{table.name}: "{start.name}" was taken as when each job or outage began. '
        f'If it is when a unit went into service, give --role "{start.name}=start".'
    )
    return start
