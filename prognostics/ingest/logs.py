"""Tables of events and no signals: failure and maintenance logs, and lists of lifetimes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from prognostics.arrays import Ints
from prognostics.errors import DataError
from prognostics.ingest import vocabulary as names
from prognostics.ingest.clocks import read_clock
from prognostics.ingest.column_events import FINAL
from prognostics.ingest.column_facts import cells_of, facts_in, facts_of_rows
from prognostics.ingest.context import Context, counted, listed
from prognostics.ingest.keys import Keys, is_whole
from prognostics.ingest.log_keys import start_column
from prognostics.ingest.options import Role
from prognostics.ingest.part import Part, records_of_events
from prognostics.ingest.records import event_table
from prognostics.ingest.series import placed_rows, unit_ids
from prognostics.ingest.stated import UNTIMED, fact_table, join_facts
from prognostics.ingest.statuses import (
    Kinds,
    is_flag,
    is_status_name,
    meaning_of,
    says_status,
    status_kinds,
    unknown_status,
)
from prognostics.ingest.tables.dates import numeric_dates
from prognostics.ingest.tables.table import Column, Table

_MAX_QUANTITY, _MOST_WORDINGS = 1_000_000, 100_000
_CODED = names.PLANNED | names.Terms("e observed delta")


def status_column(table: Table, keys: Keys, given: Mapping[Column, Role]) -> Column | None:
    free = [column for column in table.columns if column not in keys.roles and column not in given]
    found = [column for column, role in given.items() if role in ("status", "failure") and column.kind != "date"]
    found += sorted(filter(says_status, free), key=_vagueness)
    coded = [c for c in free if c.kind == "number" and (is_status_name(c.name) or _CODED.cover(c.name))]
    found += [column for column in coded if "?" not in status_kinds(column)]
    one_each = bool(keys.units and keys.time) and len(keys.units[0].labels[1]) == len(table) > 2
    if not found and len(free) == 1 and is_flag(free[0]) and (one_each or not table.has_header):
        return free[0]
    if not found and stated_kind(table) is None:
        found = [column for column in free if column.kind == "text" and _tells_of_events(column)]
    return next(iter(found), None)


def _tells_of_events(column: Column) -> bool:
    """Whether free text, under any heading, is mostly about failures and replacements."""
    ends = [names.event_kind(cell) in ("failed", "replaced") for cell in column.sample]
    return bool(np.mean(ends) >= 0.5) and len(column.labels[1]) <= _MOST_WORDINGS


def is_log(table: Table, keys: Keys, given: Mapping[Column, Role]) -> bool:
    """Whether nothing in the table is a measurement."""
    status = status_column(table, keys, given)
    numeric = [
        c
        for c in table.of_kind("number")
        if c not in keys.roles
        and c is not status
        and given.get(c, "signal") in ("signal", "condition", "value", "countdown")
    ]
    if any(column in given for column in numeric):
        return False
    if keys.time is None:
        return bool(keys.units) and status is not None and not numeric
    about_events = status is not None or stated_kind(table) is not None
    if all(about_events and (names.PAPERWORK.within(c.name) or names.QUANTITY.cover(c.name)) for c in numeric):
        return True
    if _is_register(table, keys) or (status is not None and _is_logbook(table, keys, status, numeric)):
        return True
    # Lifetimes with a stress or a size beside each: many failures, and no unit that is read twice.
    lifetimes = names.LIFETIME.within(keys.time.name) or (
        status is not None and np.mean(status_kinds(status) == "failed") > 0.3
    )
    if keys.units:
        one_each = len(keys.units[0].labels[1]) == len(table)
    elif status:
        one_each = keys.time.kind != "date" and len(set(status_kinds(status))) > 1
    else:
        one_each = len(numeric) <= 2
    return bool(lifetimes and one_each and not any(names.COUNTDOWN.within(column.name) for column in numeric))


def _is_register(table: Table, keys: Keys) -> bool:
    """One row per asset, with its date of installation and its ratings."""
    assert keys.time is not None
    one_each = bool(keys.units) and len(keys.units[0].labels[1]) == len(table)
    return one_each and keys.time.kind == "date" and names.INSTALLATION.within(keys.time.name)


def _is_logbook(table: Table, keys: Keys, status: Column, numeric: list[Column]) -> bool:
    """Work orders, whatever their numbers are called: many rows tell of an event, and not of the same one."""
    if not keys.units or not any(names.LOGBOOK.within(column.name) for column in table.columns):
        return False
    kinds, owners = status_kinds(status), keys.units[0].labels[0]
    restates = len(table) > 4 * (owners.max() + 1) and pd.Series(kinds).groupby(owners).nunique().max() == 1
    eventful = np.isin(kinds, ("failed", "replaced")).mean() > 0.2
    return bool(eventful and not restates and not any(names.MEASURE.within(column.name) for column in numeric))


def _vagueness(column: Column) -> tuple[bool, bool]:
    return names.REMARK.within(column.name), not names.KIND.within(column.name)


def _with_details(table: Table, status: Column, kinds: Kinds, context: Context) -> Kinds:
    """A work order's description says what its type does not, and shows where planned work renewed nothing."""
    for column in table.of_kind("text"):
        codes, cells = column.labels
        if column is not status and (names.REMARK.within(column.name) or names.KIND.within(column.name)):
            said = status_kinds(column)
            routine = np.array([names.ROUTINE.within(cell) for cell in cells])[codes] & (said == "running")
            unsaid = np.isin(kinds, ("?", "")) & names.REMARK.within(column.name) & ~np.isin(said, ("?", ""))
            kinds = np.where(unsaid | (routine & (kinds == "replaced")), said, kinds)
    for column in table.of_kind("text"):
        codes, cells = column.labels
        cancelled = np.array([names.CANCELLED.cover(cell) for cell in cells])[codes]
        if names.STATUS.within(column.name) and cancelled.any():
            context.warn(f"{table.name}: cancelled, and taken to end no life: {counted(cancelled.sum(), 'row')}.")
            kinds = np.where(cancelled, "running", kinds)
    return kinds


def read_log(table: Table, keys: Keys, given: Mapping[Column, Role], declared: bool, context: Context) -> Part:
    """`declared` says that the user gave the file as a log."""
    status = status_column(table, keys, given)
    roles: dict[Column, Role] = keys.roles | ({status: "status"} if status else {})
    roles |= facts_in(given)
    if keys.time is None:
        return _read_statuses(table, keys, status, roles, context)
    clock = read_clock(keys.time, table.name, context)
    if not keys.units and (clock.calendar or declared) and not start_column(table, keys, given):
        raise DataError(
            f"{table.name} has times but no readings, and no column that says which unit each row is about. "
            f"Name it with --unit. The columns are {listed(column.name for column in table.columns)}."
        )
    codes, ids = unit_ids(table, keys.units, context) if keys.units else (np.arange(len(table)), [])
    ids = ids or [f"{table.label} {number}" for number in range(1, len(table) + 1)]
    separate_lives = (
        not clock.calendar
        and not declared
        and (names.LIFETIME.within(keys.time.name) or not _accumulates(codes, clock.times))
    )
    is_lifetimes = not declared and (separate_lives or len(ids) == len(table)) and not clock.calendar
    for column in table.of_kind("text"):
        if status is None and names.STATUS.cover(column.name) and column not in given:
            context.warn(unknown_status(table, column))
    kinds = None if status else _kinds_by_mode(table, roles, is_lifetimes, context)
    kinds = _kinds(table, keys.time, status, is_lifetimes, declared, context) if kinds is None else kinds
    times, events = clock.times, []
    # A failure log tells only of units that failed, so what it says of them must not reach their earlier lives.
    describes = is_lifetimes or (len(ids) == len(table) and bool((kinds == "running").any()))
    since = np.full(len(table), UNTIMED) if describes else times

    if clock.calendar and (start := start_column(table, keys, given)):
        roles[start] = "start"
        begun = read_clock(start, table.name, context).times
        since = np.where(np.isnan(begun), since, begun)
        events.append(event_table([ids[code] for code in codes], begun, "installed")[~np.isnan(begun) & (codes >= 0)])
        if (early := times < begun).any():
            raise DataError(
                f'{table.at(int(early.argmax()))}: "{keys.time.name}" is before "{start.name}". Correct the dates.'
            )
        if (unended := np.isnan(times) & ~np.isnan(begun) & ((kinds != "failed") | (status is None))).any():
            times, kinds = np.where(unended, np.nanmax([times, begun]), times), np.where(unended, "running", kinds)
            context.warn(
                f'{table.name}: units with no "{keys.time.name}" were taken as running on the latest date in the file.'
            )
    placed_rows(table, ~np.isnan(times), keys.time, "time", context)
    if keys.units:
        placed_rows(table, codes >= 0, keys.units[0], "unit", context)
    if not clock.calendar and (negative := times < 0).any():
        raise DataError(
            f'{table.at(int(negative.argmax()))}: "{keys.time.name}" is negative. Give ages, counted from zero.'
        )

    component = None if is_lifetimes else _component_column(table, roles, given)
    roles |= {component: "component"} if component else {}
    components = np.array(component.labels[1])[component.labels[0]] if component else np.full(len(table), "")
    rows = np.flatnonzero(~np.isnan(times) & (codes >= 0) & (kinds != "?"))
    if is_lifetimes:
        rows = _repeated_by_quantity(table, rows, roles, context)
    units, facts = [ids[code] for code in codes[rows]], []
    if is_lifetimes:
        assets = units
        turns = pd.Series(units).groupby(units).cumcount(ascending=False)
        counts = pd.Series(units).groupby(units).transform("size")
        units = [
            f"{unit} #{count - turn}" if turn else unit for unit, turn, count in zip(units, turns, counts, strict=True)
        ]
        kinds = np.where(kinds == "replaced", "suspended", kinds)
        # Rows that are sorted by length, or that count several units, are not one asset's lives in their order.
        named = any(column in given or names.unit_name_score(column.name) for column in keys.units)
        if named and len(set(rows)) == len(rows) and not _accumulates(codes, times):
            facts += [
                fact_table(units, "asset", text=assets),
                fact_table(units, "earlier_lives", number=counts - turns - 1),
            ]
    failed_at = np.where(np.isin(kinds, ("failed", "")), times, np.nan)
    facts.append(facts_of_rows(table, roles, rows, units, context, since[rows], failed_at[rows], components[rows]))
    silent = kinds[rows] == ""
    events.append(
        event_table(
            units, times[rows], np.where(silent, "running", kinds[rows]), np.where(silent, FINAL, components[rows])
        )
    )
    if not sum(map(len, events)):
        raise DataError(f"{table.name} tells of no failure or replacement. Say what its rows are with --event-kind.")
    records = records_of_events(pd.concat(events), clock, join_facts(facts))
    return Part.of(
        table,
        "lifetimes" if is_lifetimes else "events",
        records,
        roles,
        tells_status=not silent.all() and (kinds != "installed").any(),
    )


def _read_statuses(
    table: Table, keys: Keys, status: Column | None, roles: dict[Column, Role], context: Context
) -> Part:
    if status is None or not keys.units:
        raise DataError(
            f"{table.name} needs a unit and a time for each event. Name them with --unit and --time. "
            f"The columns are {listed(column.name for column in table.columns)}."
        )
    (codes, ids), kinds = unit_ids(table, keys.units, context), status_kinds(status)
    rows = np.flatnonzero((codes >= 0) & np.isin(kinds, ("failed", "suspended", "replaced", "running")))
    placed_rows(table, (kinds != "?") & (codes >= 0), status, "status", context)
    kinds = np.where(kinds == "replaced", "suspended", kinds)
    units = [ids[code] for code in codes[rows]]
    events = event_table(units, np.full(len(rows), -np.inf), kinds[rows], FINAL)
    facts = facts_of_rows(
        table, roles, rows, units, context, failed_at=np.where(kinds[rows] == "failed", UNTIMED, np.nan)
    )
    return replace(Part.of(table, "events", records_of_events(events, None, facts), roles, True), timeless=True)


def _kinds_by_mode(table: Table, roles: Mapping[Column, Role], is_lifetimes: bool, context: Context) -> Kinds | None:
    """With no status, a row that gives a mode of failure tells of one."""
    mode = next((column for column, role in roles.items() if role == "mode"), None)
    if mode is None or (not is_lifetimes and (context.options.event_kind or stated_kind(table) == "failed")):
        return None
    failed = cells_of(table, mode, "mode", context)[1] != ""
    if not failed.all():
        context.warn(
            f'{table.name}: with no mode in "{mode.name}", and so no failure: {counted((~failed).sum(), "row")}.'
        )
    return np.where(failed, "failed", "running")


def _accumulates(codes: Ints, times: np.typing.NDArray[np.float64]) -> bool:
    """Whether a unit's entries can be readings of one meter, rather than the lengths of separate lives."""
    steps = pd.Series(times).groupby(codes).diff().dropna()
    return bool(len(steps) == 0 or max((steps >= 0).mean(), (steps <= 0).mean()) > 0.8)


def _component_column(table: Table, roles: Mapping[Column, Role], given: Mapping[Column, Role]) -> Column | None:
    free = [column for column in table.of_kind("text") if column not in roles and column not in given]
    found = [column for column, role in given.items() if role == "component"]
    found += [column for column in free if names.COMPONENT.within(column.name)]
    found += [column for column in free if names.FAILURE.cover(column.name) or names.REPLACEMENT.cover(column.name)]
    return next(iter(found), None)


def stated_kind(table: Table) -> str | None:
    """What all of a log's rows are, going by its headers and then by its name."""
    for texts in ([column.name for column in table.columns], [table.label]):
        meanings = {
            "failed": names.FAILURE,
            "replaced": names.REPLACEMENT,
            "suspended": names.SUSPENDED,
            "alarm": names.ALARM,
        }
        found = [kind for kind, terms in meanings.items() if any(map(terms.within, texts))]
        if len(found) == 1 or found[1:] == ["alarm"]:
            return found[0]
    return None


def _kinds(
    table: Table, time: Column, status: Column | None, is_lifetimes: bool, declared: bool, context: Context
) -> Kinds:
    """What each row tells of: "" if a lifetime does not say, and "?" for rows that end no life."""
    chosen = context.options.event_kind
    stated = stated_kind(table)
    if status is not None:
        kinds = status_kinds(status)
        if status.kind == "number":
            context.warn(f'{table.name}: "{status.name}" says what became of each unit{meaning_of(status, kinds)}.')
        if not is_lifetimes:
            kinds = _with_details(table, status, kinds, context)
        unknown = (kinds == "?") | ((kinds == "") & (not is_lifetimes))
        if is_lifetimes:
            placed_rows(table, ~unknown, status, "status", context)
        elif unknown.any():
            fallback = chosen or (stated if stated == "failed" else None)
            cells = status.take(np.flatnonzero(unknown)).labels[1]
            outcome = f"taken as {fallback}" if fallback else "taken to end no life; if they do, give --event-kind"
            context.warn(
                f'{table.name}: {counted(unknown.sum(), "row")} with {listed(cells)} in "{status.name}" were {outcome}.'
            )
            return np.where(unknown, fallback or "?", kinds)
        return kinds
    is_start = names.INSTALLATION.within(time.name) or (
        names.START.within(time.name) and len(table.of_kind("date")) == 1
    )
    if is_start and (time.kind == "date" or numeric_dates(time.values, time.name)) and stated is None:
        return np.full(len(table), "installed")
    if stated == "alarm" and not chosen:
        context.warn(f"{table.name} logs alarms, which end no life. If they do, give --event-kind.")
        return np.full(len(table), "running")
    kind = stated if stated != "alarm" and (stated or not chosen) else chosen
    if kind is None and is_lifetimes:
        return np.full(len(table), "failed" if names.LIFETIME.within(time.name) else "")
    kind = kind or context.remembered.event_kind
    if kind is None and not declared:
        choices = {"failed": "failures", "replaced": "planned replacements"}
        context.ask(
            "event_kind", f"{table.name} has times but no readings, and does not say what happened at them.", choices
        )
    context.warn(
        f"{table.name}: each row was taken as a {'failure' if (kind or 'failed') == 'failed' else 'replacement'}."
    )
    return np.full(len(table), kind or "failed")


def _repeated_by_quantity(table: Table, rows: Ints, roles: dict[Column, Role], context: Context) -> Ints:
    """Life data is often grouped: one row for all the units that lasted equally long."""
    for column in table.of_kind("number"):
        counts = column.values[rows]
        if column not in roles and names.QUANTITY.cover(column.name) and is_whole(counts) and (counts >= 0).all():
            if counts.sum() > _MAX_QUANTITY:
                raise DataError(
                    f'{table.name}: "{column.name}" adds up to over {_MAX_QUANTITY:,} units. Take a sample of them.'
                )
            context.warn(f'{table.name}: each row stands for as many units as "{column.name}" says.')
            return np.repeat(rows, counts.astype(np.int64))
    return rows
