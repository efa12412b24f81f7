"""Files that come after others: the units to forecast, beside a history that has been read already."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prognostics.errors import DataError
from prognostics.ingest.layouts.tidy import VALUE
from prognostics.ingest.lives.marks import all_events
from prognostics.ingest.lives.merge import are_other_units
from prognostics.ingest.lives.splitting import split_lives
from prognostics.ingest.notes import listed
from prognostics.ingest.pipeline import read
from prognostics.ingest.recipe import Recipe
from prognostics.ingest.records import event_table, join_events
from prognostics.ingest.result import ReadResult
from prognostics.ingest.stated import join_facts
from prognostics.ingest.tables.sources import Source


def read_running(sources: Sequence[Source], history: ReadResult, options: Recipe) -> ReadResult:
    """The units are running unless a status or failure column says otherwise; a countdown only gives outcomes."""
    # The history's mapping carries the roles, and passes over any column that these files lack.
    options = replace(options, roles={}, signals=None, codes={}, tables=(), files={})
    result = read(sources, options, remembered=history.mapping)
    check_timed(result, "the history", history.mapping, history.records.time_unit, history.records.calendar)
    if any("countdown" in table.roles.values() for table in result.tables):
        result = read(sources, options, status="running", remembered=history.mapping)
    result = _with_facts(result, history, options)
    if not (result.records.calendar and history.records.calendar):
        return result
    return _with_starts(_with_logs(result, history), history, options)


def untimed_tables(result: ReadResult) -> list[str]:
    """The tables whose rows were counted 1, 2, 3."""
    # Columns of the ages at given levels of damage have no time column either, but their signal has a name.
    layouts = ("tidy", "column-per-unit") if VALUE in result.records.signals else ("tidy",)
    return [table.name for table in result.tables if table.layout in layouts and "time" not in table.roles.values()]


def check_timed(result: ReadResult, earlier: str, mapping: Recipe, time_unit: str, calendar: bool) -> None:
    """Row numbers can stand for cycles, but not for the hours or dates of `earlier` data, read with `mapping`."""
    was_counted = mapping.layout == "tidy" and "time" not in mapping.roles.values()
    if (calendar or (time_unit != "cycles" and not was_counted)) and (tables := untimed_tables(result)):
        clock = "dates" if calendar else time_unit
        raise DataError(
            f"{tables[0]} has no time column, but {earlier} is timed in {clock}, so its rows cannot be placed in "
            f"their units' lives. Add a column of {clock}, or name it with --time."
        )


def _with_facts(result: ReadResult, history: ReadResult, options: Recipe) -> ReadResult:
    """The history's register also describes these units, where their own files leave something out."""
    records, past = result.records, history.records
    known = past.facts[past.facts["kind"].isin(["attribute", "seen"]) & past.facts["unit"].isin(records.units)]
    known = known[~known["name"].isin(records.attribute_names)]
    if known.empty or options.same_units is False or (options.same_units is None and are_other_units(past, records)):
        return result
    note = (
        f"The units have the {listed(known['name'].unique())} of the history's units of the same ids. "
        "If they are other units, give --different-units."
    )
    records = records.with_events(records.events, join_facts([known, records.facts]))
    return replace(result, records=records, warnings=(*result.warnings, note))


def _with_logs(result: ReadResult, history: ReadResult) -> ReadResult:
    """The history's logs also tell when the current lives of these assets began."""
    if not any(table.layout == "events" for table in history.tables):
        return result
    records, past = result.records, history.records
    logged = (told := all_events(past))[told["unit"].isin(records.units)]
    lasts = {unit: records.times[records.rows(at)].max(initial=0) for at, unit in enumerate(records.units)}
    earlier = logged[logged["time"] < logged["unit"].map(lasts).astype(float)]
    return replace(result, records=records.with_events(join_events([records.events, earlier])))


def _with_starts(result: ReadResult, history: ReadResult, options: Recipe) -> ReadResult:
    """Dates give no age, so a unit that is running in the history too keeps the start that it has there."""
    records, past = result.records, history.records
    if options.same_units is False or (options.same_units is None and are_other_units(past, records)):
        return result
    before = split_lives(past, history.mapping.component)
    now = split_lives(records, result.mapping.component)
    running = {before.assets[at]: at for at in np.flatnonzero(before.fleet.has_status("running"))}
    lives, own_lives = Counter(before.assets), Counter(now.assets)
    installed = set(all_events(records).query("kind == 'installed'")["unit"])
    starts = []
    for at in np.flatnonzero(now.fleet.has_status("running")):
        asset, origin = now.assets[at], now.origins[at]
        if asset not in running or asset in installed:
            continue
        start = before.origins[running[asset]]
        known = before.fleet.start_known[running[asset]]
        begins_late = start < origin and own_lives[asset] == 1
        spans_renewal = lives[asset] > 1 and origin < start < origin + now.fleet.ends[at] * now.scale
        if begins_late or spans_renewal:
            starts.append((asset, start, "installed" if known else "running"))
    if not starts:
        return result
    assets, times, kinds = zip(*starts, strict=True)
    note = (
        f"The ages of {listed(assets, 3)} count from when the history's running units of those ids began. "
        "If they are other units, give --different-units."
    )
    events = join_events([records.events, event_table(assets, times, list(kinds))])
    return replace(result, records=records.with_events(events), warnings=(*result.warnings, note))
