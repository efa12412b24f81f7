"""Tables with no readings, whose rows tell of events or describe units: logs, work orders and registers."""

from __future__ import annotations

import numpy as np
import pandas as pd

from prognostics.errors import DataError
from prognostics.facts import Texts
from prognostics.ingest.layouts.facts import facts_of_rows
from prognostics.ingest.layouts.series import placed_rows, unit_ids
from prognostics.ingest.layouts.tidy import Keys, columns_with, meanings_of, part_of
from prognostics.ingest.lives.part import Part
from prognostics.ingest.notes import Notes, counted, listed
from prognostics.ingest.recipe import ANY, FACT_ROLES, TableRecipe
from prognostics.ingest.records import FINAL, Records, event_table, join_events
from prognostics.ingest.stated import NO_FACTS, UNTIMED, fact_table, join_facts
from prognostics.ingest.tables.clocks import Clock, read_clock
from prognostics.ingest.tables.table import Column, Table


def kinds_of(table: Table, recipe: TableRecipe) -> Texts:
    """What each row tells of, or "" if nothing says."""
    coded = [c for c in columns_with(table, recipe, "status", "failure", "mode") if c.name in recipe.codes]
    coded.sort(key=lambda column: recipe.roles[column.name] == "mode")
    kinds = meanings_of(coded[0], recipe) if coded else np.full(len(table), recipe.kind, dtype=object)
    described = np.full(len(table), "", dtype=object)
    for column in columns_with(table, recipe, "remark"):
        described = np.where(described == "", meanings_of(column, recipe), described)
    blank = np.ones(len(table), dtype=np.bool_)
    for column in columns_with(table, recipe, "remark"):
        blank &= column.blank
    renews = blank | np.isin(described, ("replaced", "installed", "failed"))
    kinds = np.where(kinds == "planned", np.where(renews, "replaced", "running"), kinds)
    kinds = np.where(kinds == "described", np.where(described == "", "running", described), kinds)
    for column in columns_with(table, recipe, "validity"):
        kinds = np.where(meanings_of(column, recipe) == "void", "running", kinds)
    return np.where(kinds == "nothing", "running", np.where(kinds == "unsaid", "", kinds))


def read_events(table: Table, recipe: TableRecipe, notes: Notes) -> Part:
    keys, kinds = Keys.of(table, recipe), kinds_of(table, recipe)
    start = next(iter(columns_with(table, recipe, "start")), None)
    if keys.units:
        codes, ids = unit_ids(table, keys.units, recipe, notes)
        placed_rows(table, codes >= 0, keys.units[0], "unit", notes)
    elif recipe.unit_from == "name":
        codes, ids = np.zeros(len(table), np.int64), [recipe.unit_named(table.label)]
    elif start:
        codes, ids = np.arange(len(table)), [f"{table.label} {number}" for number in range(1, len(table) + 1)]
    else:
        raise DataError(
            f"{table.name} has no readings, and no column that says which unit each row is about. "
            'Name it with --unit, or give --id "*=NAME" if all are about one. '
            f"The columns are {listed(column.name for column in table.columns)}."
        )
    units, placed = np.array(ids, dtype=object)[codes], (codes >= 0) & (kinds != "void")
    kinds = np.where(kinds == "failed-earlier", "failed", kinds)
    if keys.time is None:
        return _read_untimed(table, recipe, units, np.where(placed, kinds, "void"), notes)
    clock = read_clock(table, keys.time, recipe, notes)
    times, events = clock.times, []
    if not clock.calendar and (negative := times < 0).any():
        raise DataError(
            f'{table.at(int(negative.argmax()))}: "{keys.time.name}" is negative. Give ages, counted from zero.'
        )
    others = {column: read_clock(table, column, recipe, notes).times for column in columns_with(table, recipe, "event")}
    told_elsewhere = np.zeros(len(table), dtype=np.bool_)
    for column, more in others.items():
        dated = ~np.isnan(more) & placed & (np.isnan(times) | (recipe.codes[column.name][ANY] == "failed"))
        events.append(event_table(units[dated], more[dated], recipe.codes[column.name][ANY]))
        told_elsewhere |= dated
    # A failure log tells only of units that failed, so what it says of them must not reach their earlier lives.
    one_each = len(set(codes)) == len(table)
    since = np.full(len(table), UNTIMED) if one_each and (kinds == "running").any() else times
    if start and clock.calendar:
        begun = read_clock(table, start, recipe, notes).times
        since, started = np.where(np.isnan(begun), since, begun), ~np.isnan(begun) & placed
        events.append(event_table(units[started], begun[started], "installed"))
        if (early := times < begun).any():
            raise DataError(
                f'{table.at(int(early.argmax()))}: "{keys.time.name}" is before "{start.name}". Correct the dates.'
            )
        unended = np.isnan(times) & started & ~told_elsewhere & ((kinds != "failed") | bool(recipe.kind))
        if unended.any():
            today = np.nanmax([times, begun, *others.values()])
            times, kinds = np.where(unended, today, times), np.where(unended, "running", kinds)
            notes.warn(
                f'{table.name}: units with no "{keys.time.name}" were taken as running on the latest date in the file.'
            )
    needless = told_elsewhere | ~placed | (keys.time.blank & ((kinds == "running") | (one_each and bool(recipe.kind))))
    placed_rows(table, ~np.isnan(times) | (needless & ~np.isnan(times).all()), keys.time, "time", notes)
    rows = np.flatnonzero(placed & (~np.isnan(times) | (told_elsewhere & ~np.isnan(since))))
    components = _cells(next(iter(columns_with(table, recipe, "component")), None), len(table))[rows]
    failed_at = np.where(kinds == "failed", times, np.nan)[rows]
    stated = columns_with(table, recipe, *FACT_ROLES)
    facts = facts_of_rows(table, stated, rows, units[rows], recipe, notes, since[rows], failed_at, components)
    if recipe.layout != "register":
        own = event_table(units[rows], times[rows], np.where(kinds == "", "running", kinds)[rows], components).dropna()
        failures = own[own["kind"] == "failed"]
        if failures.duplicated().any():
            facts = join_facts([facts, _repeats(table, recipe, failures.set_axis(rows[failures.index]), notes)])
        events.append(own)
    records = _records(join_events(events), clock, facts)
    if not records.units:
        raise DataError(f"{table.name} tells of no failure or replacement. Say what its rows are with --event-kind.")
    return part_of(table, recipe, records, tells_status=not set(records.events["kind"]) <= {"installed"})


def read_answers(table: Table, recipe: TableRecipe, notes: Notes) -> Part:
    """True remaining lives, as events whose times are still to be counted from each unit's last reading."""
    units, remaining = columns_with(table, recipe, "unit"), columns_with(table, recipe, "countdown")[0]
    codes, ids = unit_ids(table, units, recipe, notes) if units else (np.arange(len(table)), [])
    names = np.array(ids or [f"#{row:09}" for row in codes], dtype=object)[codes]
    return part_of(table, recipe, _records(event_table(names, remaining.values, "outcome"), None, NO_FACTS))


def _read_untimed(table: Table, recipe: TableRecipe, units: Texts, kinds: Texts, notes: Notes) -> Part:
    """A register, with or without each unit's status."""
    rows, told = np.flatnonzero(kinds != "void"), np.isin(kinds, ("failed", "suspended", "replaced", "running"))
    if recipe.layout == "events" and not told.any():
        raise DataError(
            f"{table.name} needs a unit and a time for each event. Name them with --unit and --time. "
            f"The columns are {listed(column.name for column in table.columns)}."
        )
    endings = np.where(kinds == "replaced", "suspended", kinds)[told]
    failed_at = np.where(kinds[rows] == "failed", UNTIMED, np.nan)
    stated = columns_with(table, recipe, *FACT_ROLES)
    facts = facts_of_rows(table, stated, rows, units[rows], recipe, notes, failed_at=failed_at)
    records = _records(event_table(units[told], np.full(told.sum(), -np.inf), endings, FINAL), None, facts)
    if not records.units:
        raise DataError(f"{table.name} has no column of numbers, and says nothing of its units. Check --header-row.")
    return part_of(table, recipe, records, tells_status=bool(told.any()), timeless=bool(told.any()))


def _repeats(table: Table, recipe: TableRecipe, failures: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The further failures of a unit and component at one moment. `failures` is indexed by the table's rows."""
    if 2 * (again := int(failures.duplicated().sum())) >= len(failures):
        notes.warn(
            f"{table.name}: at the same time as another, and not counted again: {counted(again, 'failure')}. "
            "That is half or more of them, as in a file pasted twice or with a line per spare part."
        )
        return NO_FACTS
    orders = _cells(next((c for c in table.columns if c.name == recipe.order_number), None), len(table))[failures.index]
    same_job = failures.assign(order=orders).duplicated() & (orders != "")
    if same_job.any():
        notes.warn(
            f'{table.name}: with the same time and "{recipe.order_number}" as another, and not counted again: '
            f"{counted(same_job.sum(), 'failure')}."
        )
    further = failures[~same_job].groupby(["unit", "component", "time"]).size() - 1
    if (found := further[further > 0].reset_index(name="number")).empty:
        return NO_FACTS
    notes.warn(
        f"{table.name}: at the same time as another of the same unit: {counted(found['number'].sum(), 'failure')} "
        f"({listed(found['unit'].unique(), 3)}). Each counts as a repair, but ends no further life. "
        "If a row was entered twice, remove it."
    )
    return fact_table(found["unit"], "repeats", found["time"], name=found["component"], number=found["number"])


def _cells(column: Column | None, count: int) -> Texts:
    return np.array(column.labels[1], dtype=object)[column.labels[0]] if column else np.full(count, "", dtype=object)


def _records(events: pd.DataFrame, clock: Clock | None, facts: pd.DataFrame) -> Records:
    clock = clock or Clock(np.empty(0))
    return Records.from_rows([], [], np.empty(0), np.empty((0, 0)), (), (), events, clock.unit, clock.calendar, facts)
