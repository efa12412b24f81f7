"""Several tables as one set of records, with what became of each unit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from prognostics.errors import DataError
from prognostics.fleet import SECONDS_PER, STATUSES, calendar_unit, natural_key
from prognostics.ingest.lives.marks import all_events, without_marks
from prognostics.ingest.lives.merge import merge, on_clock_of, respellings, stack
from prognostics.ingest.lives.merge_facts import merge_facts
from prognostics.ingest.lives.meters import by_meter, in_latest_lives, on_meter
from prognostics.ingest.lives.part import Part
from prognostics.ingest.notes import Notes, counted, listed
from prognostics.ingest.recipe import Recipe
from prognostics.ingest.records import ENDINGS, FINAL, Records, event_table, join_events

StatusOption = str | Mapping[Any, str] | None


def assemble(
    parts: Sequence[Part],
    recipe: Recipe,
    status: StatusOption,
    default_status: str,
    earlier_unit: str | None,
    stored: Records | None,
    notes: Notes,
) -> tuple[Records, bool]:
    """The records, and whether the files said what became of the units."""
    words = [default_status, *([status] if isinstance(status, str) else (status or {}).values())]
    words += [said["status"] for said in recipe.files.values() if "status" in said]
    if unknown := [word for word in words if word not in STATUSES]:
        raise DataError(f'"{unknown[0]}" is not a status. Use one of: {", ".join(STATUSES)}.')
    answers = {recipe.files.get(p.name, {}).get("answers"): p for p in parts if p.report.layout == "answers"}
    named = (_as_named(part, recipe.files.get(part.name, {}), answers.get(part.name), notes) for part in parts)
    parts = _on_meters([part for part in named if part], stored, notes)
    if not parts:
        raise DataError("The recipe leaves out all of these files. Give others, or edit its files.")
    logged = any(part.is_log and part.tells_status for part in parts)
    for at, part in enumerate(parts if status is None else ()):
        if not (part.tells_status or logged or part.is_log) and default_status != "running":
            parts[at] = replace(part, records=_with_final(part.records, default_status))
        elif part.is_log and not part.tells_status:
            events = part.records.events
            events = events.assign(kind=events["kind"].mask(events["component"] == FINAL, default_status))
            parts[at] = replace(part, records=replace(part.records, events=events))
    records = _joined(parts, recipe.same_units, notes, stored)
    if stored and "restart" in stored.marks and not records.calendar:
        records = in_latest_lives(records, stored)
    if ending := next((part.succession for part in parts if part.succession in ENDINGS), None):
        records = _with_successions(records, ending, stored)
    records = _settle_finals(records, notes)
    if status is not None:
        dates = {name: row for name, row in records.marks.items() if name == "date"}
        plain = without_marks(records)
        plain = replace(plain, marks=dates) if len(plain.times) == len(records.times) else plain
        records = _with_status(plain, status, parts, notes)
    return _with_time_unit(records, recipe.time_unit, earlier_unit), any(part.tells_status for part in parts)


def are_unrelated(one: Records, other: Records) -> bool:
    return set(one.columns).isdisjoint(other.columns) and set(one.units).isdisjoint(other.units)


def _as_named(part: Part, said: Mapping[str, str], answers: Part | None, notes: Notes) -> Part | None:
    """The part with what the recipe says of its file."""
    records = part.records
    if "skip" in said or part.report.layout == "answers":
        if "skip" in said:
            notes.warn(f"{part.name} was left out. {said['skip']}")
        return None
    if "facts_only" in said:
        notes.warn(f"{part.name}: {said['facts_only']}")
        records = records.with_events(event_table())
    if "unit" in said:
        records = records.renamed({part.label: said["unit"]})
    if "signal" in said and len(records.columns) == 1:
        records = replace(records, signals=(said["signal"],), conditions=())
    if answers:
        remaining = answers.records.events.set_index("unit")["time"]
        remaining = remaining.reindex(list(records.units)) if "unit" in answers.report.roles.values() else remaining
        ends = records.times[records.offsets[1:] - 1] + remaining.to_numpy()
        records = records.with_events(
            join_events([records.events, event_table(records.units, ends, "outcome").dropna()])
        )
        notes.warn(
            f"{answers.name} holds the true remaining life of the units in {part.name}. "
            "It is kept for scoring, and nothing learns from it."
        )
    if "status" in said and not part.is_log:
        return replace(part, records=_with_final(records, said["status"]), tells_status=True)
    return replace(part, records=records)


def _on_meters(parts: list[Part], stored: Records | None, notes: Notes) -> list[Part]:
    """Readings whose ages a meter gives become one part, and dated logs take their clock."""
    metered = [part for part in parts if part.meter]
    earlier = stored if stored and "date" in stored.marks else None
    if metered and (meter := metered[0].meter):
        records = on_meter(_joined(metered, True, notes), *meter, earlier, notes)
        parts = [replace(metered[0], records=records), *(part for part in parts if not part.meter)]
    if not (readings := [*([earlier] if earlier else []), *(part.records for part in parts if part.meter)]):
        return parts
    return [
        replace(part, records=by_meter(_respelled(part.records, readings[-1], part, notes), readings, earlier, notes))
        if part.is_log and part.records.calendar
        else part
        for part in parts
    ]


def _with_successions(records: Records, ending: str, stored: Records | None) -> Records:
    """A numbered life has ended once a later one of its asset has readings, in these files or in the store."""
    both = [records, *([stored] if stored else [])]
    lasts = pd.concat(pd.Series(each.last_times(), dtype=float) for each in both).groupby(level=0).max()
    stated = pd.concat(each.facts[each.facts["kind"] == "asset"] for each in both).drop_duplicates("unit")
    assets = stated.set_index("unit")["text"].reindex(sorted(set(stated["unit"]) & set(lasts.index), key=natural_key))
    told = pd.concat(map(all_events, both))
    ended = assets.index[assets.duplicated(keep="last") & ~assets.index.isin(told["unit"][told["kind"].isin(ENDINGS)])]
    kind = "suspended" if ending == "replaced" else ending
    return records.with_events(join_events([records.events, event_table(ended, lasts[ended], kind)]))


def _with_final(records: Records, word: str) -> Records:
    finals = event_table(records.units, records.times[records.offsets[1:] - 1], word, FINAL)
    return replace(records, events=join_events([records.events, finals]))


def _joined(parts: list[Part], same_units: bool | None, notes: Notes, stored: Records | None = None) -> Records:
    groups: list[list[Part]] = []
    last_times: dict[str, float] = {}
    for part in parts:
        if part.is_log:
            continue
        records = part.records
        firsts, lasts = records.times[records.offsets[:-1]], records.times[records.offsets[1:] - 1]
        follows = all(first > last_times.get(unit, -np.inf) for unit, first in zip(records.units, firsts, strict=True))
        apart = same_units is False and not last_times.keys().isdisjoint(records.units)
        if not groups or not follows or apart or _form(groups[-1][0].records) != _form(records):
            groups.append([])
            last_times = {}
        groups[-1].append(part)
        last_times |= dict(zip(records.units, lasts, strict=True))
    joined = None
    for group in groups:
        records = stack([part.records for part in group])
        if joined is not None:
            if are_unrelated(joined, records):
                notes.warn(
                    f"{group[0].name} shares neither units nor signals with {groups[0][0].name}. "
                    "Check that it belongs here."
                )
            merged = _merged(joined, records, (groups[0][0].label, group[0].label), group[0], same_units, notes)
            records = merged
        joined = records
    logs = sorted((part for part in parts if part.is_log), key=lambda part: (part.records.is_timeless, part.timeless))
    for part in logs:
        joined = part.records if joined is None else _with_log(joined, part, stored, notes)
    assert joined is not None
    return joined


def _merged(
    old: Records, new: Records, labels: tuple[str, str], part: Part, same_units: bool | None, notes: Notes
) -> Records:
    try:
        merged = merge(old, new, same_units, labels)
    except DataError as error:
        raise DataError(f"{part.name}: {error}") from None
    for note in merged.notes:
        notes.warn(f"{part.name}: {note}")
    if merged.repeated and set(new.columns) <= set(old.columns):
        notes.warn(f"{part.name}: already in an earlier file, and kept once: {counted(merged.repeated, 'reading')}.")
    return merged.records


def _form(records: Records) -> tuple[object, ...]:
    return records.signals, records.conditions, records.calendar, records.time_unit


def _with_log(records: Records, part: Part, stored: Records | None, notes: Notes) -> Records:
    log = replace(part.records, calendar=records.calendar) if part.timeless else part.records
    log = _respelled(log, records, part, notes)
    # Beside one night's readings, a log also tells of stored units that have since stopped.
    known_before = stored.last_times().keys() if stored else set[str]()
    strangers = sorted(set(log.units) - set(records.units) - known_before - respellings(log.units, known_before).keys())
    if len(records.times) and len(strangers) == len(log.units) and part.report.layout in ("events", "register"):
        raise DataError(
            f"{part.name} names units such as {listed(strangers, 3)}, but the readings are of units such as "
            f"{listed(records.units, 3)}. Spell the ids the same way in both."
        )
    if len(records.times) and strangers and not part.timeless:
        known = "only their ages are known" if len(log.events) else "they are not in the fleet yet"
        notes.warn(f"{part.name}: there are no readings of {listed(strangers)}, so {known}.")
    try:
        log = on_clock_of(records, log)
    except DataError as error:
        raise DataError(f"{part.name}: {error}") from None
    facts, _, restated = merge_facts(records.facts, log.facts, overwrite=True)
    for note in restated:
        notes.warn(f"{part.name}: {note}")
    return records.with_events(join_events([records.events, log.events]), facts)


def _respelled(log: Records, records: Records, part: Part, notes: Notes) -> Records:
    meant = respellings(log.units, records.units)
    if not meant or not len(records.times):
        return log
    notes.warn(f"{part.name}: {listed(meant, 3)} taken to be the readings' {listed(meant.values(), 3)}.")
    return log.respelled(meant)


def _settle_finals(records: Records, notes: Notes) -> Records:
    """A unit's status holds once, at its last reading in any file, unless an event says otherwise."""
    events, lasts = records.events, records.last_times()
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
        notes.warn(f"There is a status but no reading for {listed(finals['unit'][unplaced])}, so they were left out.")
    others = events[~is_final]
    told = all_events(replace(records, events=others))
    overruled = finals["unit"].isin(told["unit"][_closes(told, lasts)])
    needless = (finals["kind"] == "running") & finals["unit"].isin(lasts)
    return records.with_events(pd.concat([others, finals[~unplaced & ~overruled & ~needless]]))


def _closes(events: pd.DataFrame, lasts: Mapping[str, float]) -> pd.Series:
    """The events that end a life at or after its unit's last reading."""
    return events["kind"].isin(["failed", "suspended", "replaced"]) & (
        events["time"] >= events["unit"].map(lasts).astype(float)
    )


def _with_status(records: Records, status: str | Mapping[Any, str], parts: Sequence[Part], notes: Notes) -> Records:
    """The user's word holds at each unit's last reading. Only a log, which has times of its own, outranks it."""
    events, lasts = records.events, records.last_times()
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
    _note_overruled([u for u in wanted.index[wanted != "running"] if u in left_running] + list(ended.unique()), notes)
    later = changed[(changed["kind"] == "failed") & (changed["unit"].map(wanted) == "running")]
    missing = wanted.drop(events["unit"][agrees].unique())
    added = event_table(missing.index, [lasts[unit] for unit in missing.index], missing.to_numpy())
    return records.with_events(pd.concat([events[~at_end | agrees], later.assign(kind="outcome"), added]))


def _note_overruled(units: Sequence[str], notes: Notes) -> None:
    if units:
        notes.warn(
            f"The status that was given overrules what the file says of {counted(len(units), 'unit')}: "
            f"{listed(units)}. To go by the file, leave out --status."
        )


def _with_time_unit(records: Records, chosen: str | None, earlier: str | None) -> Records:
    if not records.calendar:
        if not chosen or chosen == records.time_unit or not {chosen, records.time_unit} <= SECONDS_PER.keys():
            return replace(records, time_unit=chosen or records.time_unit)
        return replace(on_clock_of(replace(records, time_unit=chosen), records), time_unit=chosen)
    if chosen and chosen not in SECONDS_PER:
        raise DataError(f'Dates cannot be counted in "{chosen}". Give --time-unit one of: {", ".join(SECONDS_PER)}.')
    read = np.flatnonzero(np.diff(records.offsets))
    spans = records.times[records.offsets[read + 1] - 1] - records.times[records.offsets[read]]
    span = max(spans.max(initial=0), np.ptp(records.events["time"].to_numpy()) if len(records.events) else 0)
    earlier = earlier if earlier in SECONDS_PER else None
    return replace(records, time_unit=chosen or earlier or (calendar_unit(span) if span else "days"))
