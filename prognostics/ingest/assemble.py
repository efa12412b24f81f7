"""Several tables as one set of records, with what became of each unit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from prognostics.errors import DataError
from prognostics.fleet import SECONDS_PER, STATUSES, calendar_unit
from prognostics.ingest import vocabulary as names
from prognostics.ingest.column_events import FINAL
from prognostics.ingest.context import Context, counted, listed
from prognostics.ingest.headings import split_tags
from prognostics.ingest.lives.merge import merge, on_clock_of, respellings, stack
from prognostics.ingest.lives.merge_facts import merge_facts
from prognostics.ingest.part import Part
from prognostics.ingest.records import Records, event_table, join_events
from prognostics.ingest.tidy import VALUE

StatusOption = str | Mapping[Any, str] | None


def assemble(parts: list[Part], status: StatusOption, default_status: str, context: Context) -> tuple[Records, bool]:
    """The records, and whether the files said what became of the units."""
    words = [default_status, *([status] if isinstance(status, str) else (status or {}).values())]
    if unknown := [word for word in words if word not in STATUSES]:
        raise DataError(f'"{unknown[0]}" is not a status. Use one of: {", ".join(STATUSES)}.')
    parts = _without_strays(_without_restatements(parts, context), context)
    _name_units(parts, context)
    _name_signals(parts)
    if status is None:
        _status_from_names(parts, context)
    logged = any(part.is_log and part.tells_status for part in parts)
    for part in parts:
        if not (part.tells_status or logged or part.is_log) and default_status != "running" and status is None:
            part.records = _with_final(part.records, default_status)
        elif part.is_log and not part.tells_status and status is None:
            silent = part.records.events["component"] == FINAL
            events = part.records.events.assign(kind=part.records.events["kind"].mask(silent, default_status))
            part.records = replace(part.records, events=events)
    records = _settle_finals(_joined(parts, context), context)
    records = _settle_resets(records, [resets for part in parts for resets in part.resets], context)
    if status is not None:
        records = _with_status(records, status, parts, context)
    return _with_time_unit(records, context), any(part.tells_status for part in parts)


def _without_restatements(parts: list[Part], context: Context) -> list[Part]:
    """A workbook may show the same curves again on another sheet, against another clock."""
    kept: list[Part] = []
    firsts: dict[tuple[str, tuple[str, ...], tuple[str, ...]], Part] = {}
    for part in parts:
        first = firsts.setdefault((part.file, part.records.units, part.records.signals), part)
        if first.time_name != part.time_name and not part.is_log:
            context.warn(
                f'{part.report.name} has the same units against "{part.time_name}", and was left out. '
                "To read it instead, give --sheet."
            )
        else:
            kept.append(part)
    return kept


def _without_strays(parts: list[Part], context: Context) -> list[Part]:
    """A register of assets, or a summary sheet, that came along with the readings."""
    if all(part.is_log for part in parts):
        return parts
    strays = [part for part in parts if part.is_log and not part.tells_status and part.report.layout == "lifetimes"]
    for part in [part for part in strays if len(part.records.facts)]:
        context.warn(
            f'{part.report.name} has no status, so "{part.time_name}" was not used. '
            "If it lists failures, give it with --events."
        )
        part.records = part.records.with_events(event_table())
    strays = [part for part in strays if len(part.records.events)]
    main = max(parts, key=lambda part: len(part.records.times))
    others = [p for p in parts if not p.is_log and (not p.time_name or p.records.calendar != main.records.calendar)]
    strays += [part for part in others if main.time_name and _are_unrelated(main.records, part.records)]
    for part in strays:
        context.warn(
            f"{part.report.name} holds neither the fleet's readings nor failures, and was left out. "
            "If it lists failures, give it with --events."
        )
    return [part for part in parts if not any(part is stray for stray in strays)]


def _are_unrelated(one: Records, other: Records) -> bool:
    return set(one.columns).isdisjoint(other.columns) and set(one.units).isdisjoint(other.units)


def _name_units(parts: list[Part], context: Context) -> None:
    """Where each file is a unit, but the file names repeat from folder to folder, the folders are the units."""
    own = [part for part in parts if part.named_by_table]
    if len(own) < 2:
        return
    if all(len(part.records.columns) == 1 for part in own) and (split := _units_and_tags(own)):
        for part, (unit, tag) in zip(own, split, strict=True):
            part.records = replace(part.records.renamed({part.label: unit}), signals=(tag,), conditions=())
        return
    repeats = max(Counter(part.label for part in own).values()) > 1
    for part in own:
        path = PurePosixPath(part.file)
        place = path.parent.name if path.name.startswith(part.label) else path.stem
        if context.options.same_units and not repeats:
            part.records = part.records.renamed({part.label: own[0].label})
        elif repeats and place and not _status_in(place):
            part.records = part.records.renamed({part.label: place})
    spans = sorted((part.records.times[0], part.records.times[-1]) for part in own)
    if context.options.same_units is None and not repeats and all(a[1] < b[0] for a, b in pairwise(spans)):
        context.warn(
            "Each file was read as a unit, though they follow one another in time. "
            "If they are one unit, give --same-units."
        )


def _units_and_tags(parts: list[Part]) -> list[tuple[str, str]] | None:
    """A historian may write a file per tag, named like "P-101_vibration", with a column that is just the value."""
    labels = [part.label for part in parts]
    unnamed = all(names.VALUE.cover(name := part.records.columns[0]) or name == part.label for part in parts)
    split = split_tags(labels) if unnamed and len(set(labels)) == len(labels) else None
    return split if split and any(names.MEASURE.within(tag) and tag != VALUE for _, tag in split) else None


def _name_signals(parts: list[Part]) -> None:
    """Sheets that each hold one unnamed quantity for the same units and times are named for it."""
    wide = [part for part in parts if part.records.signals == (VALUE,) and part.report.layout not in ("tidy", "long")]
    if len(wide) < 2 or any(_status_in(part.label) for part in wide) or len({part.label for part in wide}) < len(wide):
        return
    first = wide[0].records
    alike = all(p.records.units == first.units and p.records.times.min() == first.times.min() for p in wide)
    if alike and (len({part.file for part in wide}) == 1 or all(names.MEASURE.within(part.label) for part in wide)):
        for part in wide:
            part.records = replace(part.records, signals=(part.label,))


def _status_in(name: str) -> str | None:
    failed, running = names.HISTORY_NAME.within(name), names.RUNNING_NAME.within(name)
    return None if failed == running else "failed" if failed else "running"


def _status_from_names(parts: list[Part], context: Context) -> None:
    """Files or folders called train and test, or failed and running, when both kinds are there."""
    readings = [part for part in parts if not part.is_log]
    found = [_status_in(part.label) or _status_in(PurePosixPath(part.file).parent.name) for part in readings]
    if not {"failed", "running"} <= set(found):
        return
    named = [(part, word) for part, word in zip(readings, found, strict=True) if word and not part.tells_status]
    for part, word in named:
        part.records, part.tells_status = _with_final(part.records, word), True
    for word in dict.fromkeys(word for _, word in named):
        context.warn(
            f"Going by the name, the units were taken as {word} in "
            f"{listed(p.report.name for p, w in named if w == word)}."
        )


def _with_final(records: Records, word: str) -> Records:
    finals = event_table(records.units, records.times[records.offsets[1:] - 1], word, FINAL)
    return replace(records, events=join_events([records.events, finals]))


def _joined(parts: list[Part], context: Context) -> Records:
    groups: list[list[Part]] = []
    last_times: dict[str, float] = {}
    for part in parts:
        if part.is_log:
            continue
        records = part.records
        firsts, lasts = records.times[records.offsets[:-1]], records.times[records.offsets[1:] - 1]
        follows = all(first > last_times.get(unit, -np.inf) for unit, first in zip(records.units, firsts, strict=True))
        apart = context.options.same_units is False and not last_times.keys().isdisjoint(records.units)
        if not groups or not follows or apart or _form(groups[-1][0].records) != _form(records):
            groups.append([])
            last_times = {}
        groups[-1].append(part)
        last_times |= dict(zip(records.units, lasts, strict=True))
    joined = None
    for group in groups:
        records = stack([part.records for part in group])
        if joined is not None:
            if _are_unrelated(joined, records):
                context.warn(
                    f"{group[0].report.name} shares neither units nor signals with {groups[0][0].report.name}. "
                    "Check that it belongs here."
                )
            merged = _merged(joined, records, (groups[0][0].label, group[0].label), group[0], context)
            records = merged
        joined = records
    logs = sorted((part for part in parts if part.is_log), key=lambda part: (part.records.is_timeless, part.timeless))
    for part in logs:
        joined = part.records if joined is None else _with_log(joined, part, context)
    assert joined is not None
    return joined


def _merged(old: Records, new: Records, labels: tuple[str, str], part: Part, context: Context) -> Records:
    try:
        merged = merge(old, new, context.options.same_units, labels)
    except DataError as error:
        raise DataError(f"{part.report.name}: {error}") from None
    for note in merged.notes:
        context.warn(f"{part.report.name}: {note}")
    if merged.repeated and set(new.columns) <= set(old.columns):
        context.warn(
            f"{part.report.name}: already in an earlier file, and kept once: {counted(merged.repeated, 'reading')}."
        )
    return merged.records


def _form(records: Records) -> tuple[object, ...]:
    return records.signals, records.conditions, records.calendar, records.time_unit


def _with_log(records: Records, part: Part, context: Context) -> Records:
    log = replace(part.records, calendar=records.calendar) if part.timeless else part.records
    log = _respelled(log, records, part, context)
    strangers = sorted(set(log.units) - set(records.units))
    if len(records.times) and len(strangers) == len(log.units) and part.report.layout in ("events", "register"):
        raise DataError(
            f"{part.report.name} names units such as {listed(strangers, 3)}, but the readings are of units such as "
            f"{listed(records.units, 3)}. Spell the ids the same way in both."
        )
    if len(records.times) and strangers and not part.timeless:
        known = "only their ages are known" if len(log.events) else "they are not in the fleet yet"
        context.warn(f"{part.report.name}: there are no readings of {listed(strangers)}, so {known}.")
    try:
        log = on_clock_of(records, log)
    except DataError as error:
        raise DataError(f"{part.report.name}: {error}") from None
    facts, _, notes = merge_facts(records.facts, log.facts, overwrite=True)
    for note in notes:
        context.warn(f"{part.report.name}: {note}")
    return records.with_events(join_events([records.events, log.events]), facts)


def _respelled(log: Records, records: Records, part: Part, context: Context) -> Records:
    meant = respellings(log.units, records.units)
    if not meant or not len(records.times):
        return log
    context.warn(f"{part.report.name}: {listed(meant, 3)} taken to be the readings' {listed(meant.values(), 3)}.")
    return log.respelled(meant)


def _last_readings(records: Records) -> dict[str, float]:
    read = np.flatnonzero(np.diff(records.offsets))
    return {records.units[position]: records.times[records.offsets[position + 1] - 1] for position in read}


def _settle_finals(records: Records, context: Context) -> Records:
    """A unit's status holds once, at its last reading in any file, unless an event says otherwise."""
    events, lasts = records.events, _last_readings(records)
    is_final = events["component"] == FINAL
    if not is_final.any():
        return records
    finals = events[is_final].assign(timeless=lambda table: np.isinf(table["time"]))
    finals = (
        finals.sort_values(["timeless", "time"], kind="stable")
        .drop_duplicates("unit", keep="last")
        .drop(columns="timeless")
    )
    finals = finals.assign(time=finals["unit"].map(lasts).astype(float).fillna(finals["time"]), component="")
    if (unplaced := np.isinf(finals["time"])).all():
        raise DataError(
            "The file gives each unit's status but no time. Give it together with the readings, or add the times."
        )
    if unplaced.any():
        context.warn(f"There is a status but no reading for {listed(finals['unit'][unplaced])}, so they were left out.")
    others = events[~is_final]
    overruled = finals["unit"].isin(others["unit"][_closes(others, lasts)])
    needless = (finals["kind"] == "running") & finals["unit"].isin(lasts)
    return records.with_events(pd.concat([others, finals[~unplaced & ~overruled & ~needless]]))


def _closes(events: pd.DataFrame, lasts: Mapping[str, float]) -> pd.Series:
    """The events that end a life at or after its unit's last reading."""
    return events["kind"].isin(["failed", "suspended", "replaced"]) & (
        events["time"] >= events["unit"].map(lasts).astype(float)
    )


def _settle_resets(records: Records, found: Sequence[pd.DataFrame], context: Context) -> Records:
    """A counter that starts again shows that a life ended. Flags and logs know better how."""
    if not found:
        return records
    events, lasts = records.events, _last_readings(records)
    resets = pd.concat(found, ignore_index=True)
    resets = resets[resets["unit"].isin(lasts)]
    endings = events[events["kind"].isin(["failed", "suspended", "replaced"])]
    pairs = resets.reset_index().merge(endings[["unit", "time"]], on="unit", suffixes=("", "_told"))
    told = (
        pairs[(pairs["time_told"] >= pairs["time"]) & (pairs["time_told"] <= pairs["next"])]
        .groupby("index")["time_told"]
        .max()
    )
    failures_known = ((endings["kind"] == "failed") & ~_closes(endings, lasts)).any()
    kind = context.options.event_kind or context.remembered.event_kind or ("replaced" if failures_known else "failed")
    untold = resets.drop(told.index)
    untold = untold.assign(kind=untold["kind"].replace("", kind))
    for (source, word), count in untold.groupby(["source", "kind"]).size().items():
        meaning = "failure" if word == "failed" else "planned replacement"
        context.warn(
            f"{source} starts again {counted(count, 'time')}, each taken as a {meaning} and a new life. "
            "If not, give --event-kind."
        )
    ended = told.reindex(resets.index).fillna(resets["time"])
    begun = resets.assign(time=resets["origin"], kind="installed")[resets["origin"] > ended]
    return records.with_events(pd.concat([events, untold[events.columns], begun[events.columns]]))


def _with_status(records: Records, status: str | Mapping[Any, str], parts: Sequence[Part], context: Context) -> Records:
    """The user's word holds at each unit's last reading. Only a log, which has times of its own, outranks it."""
    events, lasts = records.events, _last_readings(records)
    unread = (
        events[~events["unit"].isin(lasts) & (events["kind"] != "installed")].groupby("unit")["time"].max().to_dict()
    )
    logs = [part.records.events for part in parts if part.report.layout == "events" and not part.timeless]
    logged = join_events(logs)
    lasts |= {unit: time for unit, time in unread.items() if unit not in set(logged["unit"])}
    if isinstance(status, str):
        words = dict.fromkeys(lasts, status)
    else:
        words = {str(int(u)) if isinstance(u, float) and u.is_integer() else str(u): word for u, word in status.items()}
        if words and words.keys().isdisjoint(records.units):
            raise DataError(f'The status names none of the fleet\'s units. Their ids are like "{records.units[0]}".')
    settled = set(logged["unit"][_closes(logged, lasts)])
    wanted = pd.Series({unit: word for unit, word in words.items() if unit in lasts and unit not in settled}, dtype=str)
    at_end = events["unit"].isin(wanted.index) & (events["time"] >= events["unit"].map(lasts).astype(float))
    at_end &= events["kind"].isin([*STATUSES, "replaced"])
    agrees = at_end & (events["kind"] == events["unit"].map(wanted))
    changed = events[at_end & ~agrees]
    ended = changed["unit"][(changed["kind"] != "running") & (changed["time"] == changed["unit"].map(lasts))]
    # A status column's "running" leaves no event behind.
    stated = {unit for part in parts if "status" in part.report.roles.values() for unit in part.records.units}
    left_running = stated - set(events["unit"][at_end & (events["kind"] != "running")])
    _note_overruled([u for u in wanted.index[wanted != "running"] if u in left_running] + list(ended.unique()), context)
    later = changed[(changed["kind"] == "failed") & (changed["unit"].map(wanted) == "running")]
    missing = wanted.drop(events["unit"][agrees].unique())
    added = event_table(missing.index, [lasts[unit] for unit in missing.index], missing.to_numpy())
    return records.with_events(pd.concat([events[~at_end | agrees], later.assign(kind="outcome"), added]))


def _note_overruled(units: Sequence[str], context: Context) -> None:
    if units:
        context.warnings[:] = [text for text in context.warnings if "says what became of each unit" not in text]
        context.warn(
            f"The status that was given overrules what the file says of {counted(len(units), 'unit')}: "
            f"{listed(units)}. To go by the file, leave out --status."
        )


def _with_time_unit(records: Records, context: Context) -> Records:
    chosen = context.options.time_unit
    if not records.calendar:
        if not chosen or chosen == records.time_unit or not {chosen, records.time_unit} <= SECONDS_PER.keys():
            return replace(records, time_unit=chosen or records.time_unit)
        return replace(on_clock_of(replace(records, time_unit=chosen), records), time_unit=chosen)
    if chosen and chosen not in SECONDS_PER:
        raise DataError(f'Dates cannot be counted in "{chosen}". Give --time-unit one of: {", ".join(SECONDS_PER)}.')
    read = np.flatnonzero(np.diff(records.offsets))
    spans = records.times[records.offsets[read + 1] - 1] - records.times[records.offsets[read]]
    span = max(spans.max(initial=0), np.ptp(records.events["time"].to_numpy()) if len(records.events) else 0)
    earlier = context.remembered.time_unit if context.remembered.time_unit in SECONDS_PER else None
    return replace(records, time_unit=chosen or earlier or (calendar_unit(span) if span else "days"))
