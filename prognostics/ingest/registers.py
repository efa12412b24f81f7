"""Asset registers: a row per unit that says what it is, and joins the readings by its id."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from prognostics.ingest import vocabulary as names
from prognostics.ingest.clocks import read_clock, time_in_name
from prognostics.ingest.column_facts import facts_in, facts_of_rows
from prognostics.ingest.context import Context, listed
from prognostics.ingest.keys import Keys
from prognostics.ingest.logs import read_log, stated_kind, status_column
from prognostics.ingest.options import FACT_ROLES, Role
from prognostics.ingest.part import Part, records_of_events
from prognostics.ingest.records import Records, event_table
from prognostics.ingest.series import placed_rows, unit_ids, without_repeated_rows
from prognostics.ingest.stated import UNTIMED
from prognostics.ingest.tables.dates import numeric_dates
from prognostics.ingest.tables.table import Column, Table

_AGE = names.Terms("age in year years")
_SINCE = names.DATE | names.Terms("since from as_of effective valid changed")
_HINDSIGHT = (
    *(names.FAILURE, names.COUNTDOWN, names.LABEL, names.LIFETIME, names.STATUS, names.CENSORED, names.SUSPENDED),
    *(names.REPLACEMENT, names.REMARK, names.SUMMARY, names.ALARM),
    names.Terms("mode cause reason last latest final end entry cost* downtime rows readings"),
)
_PAPERWORK_DATE = names.Terms("purchas* bought built manufactur* made warranty")
_MOST_ROWS = 2_000_000


def read_register(
    table: Table, given: Mapping[Column, Role], readings: Sequence[Records], context: Context
) -> Part | None:
    """The table as a register with no ages, or as a list of changes to attributes. None if it is anything else."""
    if set(given.values()) - {"unit", "time", "status", "ignore", *FACT_ROLES} or not table.has_header:
        return None
    if not (units := _unit_columns(table, given, readings)) or time_in_name(table):
        return None
    free = [column for column in table.columns if column not in given and column not in units]
    told, joins = bool(facts_in(given)), _joins_readings(table, units, readings, context)
    clocks = [c for c, role in given.items() if role == "time"] + [c for c in free if _is_clock(c, readings, joins)]
    if len(clocks) == 1 and _dates_installation(clocks[0]) and joins and not status_column(table, Keys(units), given):
        return read_events(table, Keys(units, clocks[0]), given, False, readings, context)
    if clocks:
        dates_changes = len(clocks) == 1 and clocks[0].kind == "date" and _SINCE.cover(clocks[0].name)
        measured = any(column.kind == "number" for column in free)
        if not (dates_changes and "attribute" in given.values()) or measured or stated_kind(table):
            return None
        keys = Keys(units, clocks[0])
        return None if status_column(table, keys, given) else _read(table, keys, given, context)
    if not _has_row_per_unit(table, units) or _shares_signals(table, readings):
        return None
    if status_column(table, Keys(units), given):
        return (
            _noting_unused(table, read_log(table, Keys(units), given, False, context), True, context)
            if told or joins
            else None
        )
    described = any(column.kind == "text" for column in free) and names.unit_name_score(units[0].name) == 3
    is_log = stated_kind(replace(table, columns=[]) if joins else table)
    if not (told or context.options.layout == "register" or ((joins or described) and not is_log)):
        return None
    given = _with_attributes(table, Keys(units), given, readings, context)
    return _read(table, Keys(units), given, context) if facts_in(given) else None


def joins_with_outcomes(
    table: Table, keys: Keys, given: Mapping[Column, Role], readings: Sequence[Records], context: Context
) -> bool:
    """Whether it is a register with statuses, whose numbers are no readings however few of its units failed."""
    if {"signal", "condition"} & set(given.values()) or not _joins_readings(table, keys.units, readings, context):
        return False
    return status_column(table, keys, given) is not None


def read_events(
    table: Table,
    keys: Keys,
    given: Mapping[Column, Role],
    declared: bool,
    readings: Sequence[Records],
    context: Context,
) -> Part:
    """A log, a list of lifetimes, or a register with times."""
    part = read_log(table, keys, given, declared, context)
    kinds, one_each = set(part.records.events["kind"]), bool(keys.units) and _has_row_per_unit(table, keys.units)
    if one_each and kinds == {"installed"}:
        part = read_log(table, keys, _with_attributes(table, keys, given, readings, context), declared, context)
    is_register = part.report.layout == "lifetimes" or (one_each and bool(kinds & {"installed", "running"}))
    return _noting_unused(table, part, is_register, context)


def _noting_unused(table: Table, part: Part, is_register: bool, context: Context) -> Part:
    """A log has much that is not needed. What a register says of its units may well be."""
    unused = [column for column in table.columns if part.report.roles[column.name] == "ignore"]
    reason = "It has no role." if is_register else "It is not needed from a list of events."
    lost = [
        column.name
        for column in unused
        if not (context.is_given(column.name) or column.name in context.ignored or names.QUANTITY.cover(column.name))
        and column.kind != "empty"
        and not names.STATUS.cover(column.name)
    ]
    context.ignored |= {column.name: reason for column in unused if column.name not in context.ignored}
    if lost and is_register:
        example = next((name for name in lost if not _may_be_hindsight(name)), "COLUMN")
        context.warn(
            f"{table.name}: {listed(lost)} left out. For a column that was known from the start of each life, give "
            f'--role "{example}=attribute". The role "entry" is for the age at which watching began, and "mode" for '
            "how a unit failed."
        )
    return part


def _joins_readings(table: Table, units: Sequence[Column], readings: Sequence[Records], context: Context) -> bool:
    """Whether the table has a row each for units that have readings, here or stored, and none of their signals."""
    stored = {name for name, role in context.remembered.roles.items() if role in ("signal", "condition")}
    if not (units and (readings or stored)) or _shares_signals(table, readings):
        return False
    if not stored.isdisjoint(column.name for column in table.columns) or not _has_row_per_unit(table, units):
        return False
    return not readings or len(units) > 1 or _share_known(units[0], readings) > 0


def _has_row_per_unit(table: Table, units: Sequence[Column]) -> bool:
    if len(table) > _MOST_ROWS or (len(units) == 1 and 2 * len(units[0].labels[1]) < len(table)):
        return False
    codes = unit_ids(table, units, Context())[0]
    rows = without_repeated_rows(table, np.flatnonzero(codes >= 0), Context())
    return len(rows) > 0 and pd.Index(codes[rows]).is_unique


def _with_attributes(
    table: Table, keys: Keys, given: Mapping[Column, Role], readings: Sequence[Records], context: Context
) -> dict[Column, Role]:
    """A register that tells of no outcome describes its units, but for any column that may be hindsight."""
    signals = [set(names.words(name)) for records in readings for name in records.columns]
    found = [
        column
        for column in table.of_kind("text", "number")
        if column not in given
        and column not in keys.roles
        and column.named
        and not _may_be_hindsight(column.name)
        and (names.time_name_score(column.name) < 3 or names.words(column.name) == ("year",))
        and not any(words <= set(names.words(column.name)) for words in signals)
        and not (names.unit_name_score(column.name) and len(column.labels[1]) == len(table))
    ]
    if found:
        context.warn(
            f"{table.name}: {listed(column.name for column in found)} taken as attributes, known from the start of "
            "each life. Leave out with --ignore any that was known only later."
        )
    return {**dict.fromkeys(found, "attribute"), **given}


def _may_be_hindsight(name: str) -> bool:
    return any(terms.within(name) for terms in _HINDSIGHT)


def _read(table: Table, keys: Keys, given: Mapping[Column, Role], context: Context) -> Part:
    codes, ids = unit_ids(table, keys.units, context)
    placed_rows(table, codes >= 0, keys.units[0], "unit", context)
    clock, since = None, np.full(len(table), UNTIMED)
    if keys.time is not None:
        since = (clock := read_clock(keys.time, table.name, context)).times
        placed_rows(table, ~np.isnan(since), keys.time, "time", context)
    rows = np.flatnonzero((codes >= 0) & ~np.isnan(since))
    facts = facts_of_rows(table, given, rows, [ids[code] for code in codes[rows]], context, since[rows])
    records = records_of_events(event_table(), clock, facts)
    return _noting_unused(
        table, Part.of(table, "register", records, keys.roles | facts_in(given), False), True, context
    )


def _unit_columns(table: Table, given: Mapping[Column, Role], readings: Sequence[Records]) -> list[Column]:
    if chosen := [column for column, role in given.items() if role == "unit"]:
        return chosen
    free = [column for column in table.columns if column not in given]
    named = sorted((c for c in free if names.unit_name_score(c.name)), key=lambda c: -names.unit_name_score(c.name))
    others = [column for column in free if readings and column.kind == "text"]
    return ([column for column in named + others if readings and _share_known(column, readings) >= 0.5] or named)[:1]


def _share_known(column: Column, readings: Sequence[Records]) -> float:
    """Of the column's ids or of the readings', whichever are fewer, the share that both have."""
    known = {names.words(unit) for records in readings for unit in records.units}
    own = set(map(names.words, column.labels[1]))
    return len(known & own) / min(len(known), len(own))


def _shares_signals(table: Table, readings: Sequence[Records]) -> bool:
    return any(column.name in records.columns for records in readings for column in table.columns)


def _dates_installation(column: Column) -> bool:
    if not names.INSTALLATION.within(column.name):
        return False
    return column.kind == "date" or (column.kind == "number" and numeric_dates(column.values, column.name) is not None)


def _is_clock(column: Column, readings: Sequence[Records], joins: bool) -> bool:
    """Whether a column could time events or readings. A register's date of purchase, or age in years, does not."""
    if column.kind == "date" or _dates_installation(column):
        aside = _PAPERWORK_DATE.within(column.name)
        on_ages = bool(readings) and not any(records.calendar for records in readings)
        return not (aside or (on_ages and names.START.within(column.name)))
    timed = column.kind == "duration" or names.time_name_score(column.name) == 3 or names.LIFETIME.within(column.name)
    return timed and not (joins and _AGE.cover(column.name))
