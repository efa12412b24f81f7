"""Reading the units to forecast, beside a history that has been read already."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prognostics.ingest.context import listed
from prognostics.ingest.lives.merge import are_other_units
from prognostics.ingest.lives.splitting import split_lives
from prognostics.ingest.options import ReadOptions
from prognostics.ingest.pipeline import read
from prognostics.ingest.records import event_table, join_events
from prognostics.ingest.result import ReadResult
from prognostics.ingest.stated import join_facts
from prognostics.ingest.tables.sources import Source
from prognostics.ingest.untimed import check_timed


def read_running(sources: Sequence[Source], history: ReadResult, options: ReadOptions) -> ReadResult:
    """The units are running unless a status or failure column says otherwise; a countdown only gives outcomes."""
    # The history's mapping carries the roles, and passes over any column that these files lack.
    options = replace(options, roles={}, signals=None)
    result = read(sources, options, remembered=history.mapping)
    check_timed(result, "the history", history.mapping, history.records.time_unit, history.records.calendar)
    if any("countdown" in table.roles.values() for table in result.tables):
        result = read(sources, options, status="running", remembered=history.mapping)
    result = _with_facts(result, history, options)
    if not (result.records.calendar and history.records.calendar):
        return result
    return _with_starts(_with_logs(result, history), history, options)


def _with_facts(result: ReadResult, history: ReadResult, options: ReadOptions) -> ReadResult:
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
    logged = past.events[past.events["unit"].isin(records.units)]
    lasts = {unit: records.times[records.rows(at)].max(initial=0) for at, unit in enumerate(records.units)}
    earlier = logged[logged["time"] < logged["unit"].map(lasts).astype(float)]
    return replace(result, records=records.with_events(join_events([records.events, earlier])))


def _with_starts(result: ReadResult, history: ReadResult, options: ReadOptions) -> ReadResult:
    """Dates give no age, so a unit that is running in the history too keeps the start that it has there."""
    records, past = result.records, history.records
    if options.same_units is False or (options.same_units is None and are_other_units(past, records)):
        return result
    before = split_lives(past, history.mapping.component)
    now = split_lives(records, result.mapping.component)
    running = {before.assets[at]: at for at in np.flatnonzero(before.fleet.has_status("running"))}
    lives, own_lives = Counter(before.assets), Counter(now.assets)
    installed = set(records.events["unit"][records.events["kind"] == "installed"])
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
