"""The last stage: events split each asset's record into lives."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from prognostics.arrays import Floats, offsets_of, rows_of
from prognostics.errors import DataError, OptionError
from prognostics.fleet import STATUSES, Fleet, Status, natural_key
from prognostics.ingest.lives.life_facts import Spans
from prognostics.ingest.lives.marks import without_marks
from prognostics.ingest.records import ENDINGS, Records, to_dates


class NoLives(DataError):
    """Nothing gives a unit an age yet, as with a register or a log's first entry."""


@dataclass(frozen=True)
class Lives:
    """A fleet, and the way back from each of its units to an asset and the user's clock."""

    fleet: Fleet
    assets: tuple[str, ...]
    origins: Floats
    """The time on the asset's clock at which each life had age zero."""
    scale: float
    """Clock time per unit of age."""

    def clock(self, unit: str, age: float) -> tuple[str, float]:
        """The asset, and the time on its clock, at which a life had this age."""
        position = self.fleet.position(unit)
        return self.assets[position], float(self.origins[position] + age * self.scale)


class _Event(NamedTuple):
    time: float
    kind: str


class _Life(NamedTuple):
    start: float
    end: float
    status: Status
    start_known: bool
    first_row: int
    rows: int


def to_fleet(records: Records, component: str | None = None) -> Fleet:
    """One unit per life. An asset's latest life has its id; earlier ones are "id #1", "id #2" and so on."""
    return split_lives(records, component).fleet


def known_outcomes(records: Records, component: str | None = None) -> dict[str, float]:
    """The true remaining life of running units, where the files gave it. For scoring only."""
    outcomes = records.events[records.events["kind"] == "outcome"]
    if outcomes.empty:
        return {}
    lives = split_lives(records, component)
    fleet, failures = lives.fleet, dict(zip(outcomes["unit"], outcomes["time"], strict=True))
    left = {
        unit: float((failures[unit] - origin) / lives.scale - end)
        for unit, status, origin, end in zip(fleet.units, fleet.status, lives.origins, fleet.ends, strict=True)
        if unit in failures and status == "running"
    }
    return {unit: rul for unit, rul in left.items() if rul >= 0}


def split_lives(records: Records, component: str | None = None) -> Lives:
    """With `component`, only its events and those of the whole asset count."""
    if component and component not in records.components:
        known = ", ".join(records.components) or "none"
        raise OptionError(f'No event names the component "{component}". The logs name: {known}.')
    records = without_marks(records)
    events = _events_by_asset(records, component)
    failures = [event.time for history in events.values() for event in history if event.kind == "failed"]
    logged_from = min(failures, default=np.inf)
    # An asset without readings runs until the files end, from its installation or from a repair.
    today = max([records.times.max(initial=-np.inf), *(history[-1].time for history in events.values())])
    runs_on_after = ("installed", *["running", "replaced", "failed"] * _shows_repairs(events))
    named: dict[str, tuple[int, _Life]] = {}
    taken = set(records.units)
    for position, asset in enumerate(records.units):
        rows = records.rows(position)
        history = events.get(asset, [])
        if records.calendar and rows.start == rows.stop and history and history[-1].kind in runs_on_after:
            history = [*history, _Event(today, "running")]
        found = _lives_of(records.times[rows], history, records.calendar, logged_from)
        for number, life in enumerate(found, 1):
            name = asset if number == len(found) else f"{asset} #{number}"
            while name != asset and name in taken:
                name += "'"
            named[name] = position, life._replace(first_row=life.first_row + rows.start) if rows.start else life
    if not named:
        told = "events" if len(records.events) else "attributes"
        raise NoLives(f"The {told} alone give no unit an age. Add the readings, or the dates of installation.")

    owners, lives = [owner for owner, _ in named.values()], [life for _, life in named.values()]
    parts = (np.array([life[at] for life in lives]) for at in range(len(_Life._fields)))
    starts, ends, status, start_known, first_rows, counts = parts
    firsts = starts.astype(np.float64)
    firsts[counts > 0] = records.times[first_rows[counts > 0]]
    spans = Spans(records, np.array(owners), starts, ends, firsts, status, start_known).with_starts_from_entries()

    names = list(named)
    order = list(range(len(names)))
    if tuple(names) != records.units:  # Those are in natural order already.
        order.sort(key=lambda life: natural_key(names[life]))
    places = np.array(order)
    units, assets = tuple(names[life] for life in order), tuple(records.units[owners[life]] for life in order)
    starts, ends, status, start_known, first_rows, counts = (
        part[places] for part in (spans.starts, ends, status, spans.start_known, first_rows, counts)
    )
    in_order = np.array_equal(first_rows, offsets_of(counts)[:-1]) and counts.sum() == len(records.times)
    kept = slice(None) if in_order else rows_of(first_rows, counts)
    scale = records.scale
    # Where nothing is ever renewed, a record is taken to begin with its unit's life.
    renewed = len(set(assets)) < len(assets)
    fleet = Fleet(
        units=units,
        offsets=offsets_of(counts),
        times=(records.times[kept] - np.repeat(starts, counts)) / scale,
        values=records.values[kept],
        signals=records.signals,
        conditions=records.conditions,
        status=tuple(status.tolist()),
        ends=(ends - starts) / scale,
        start_known=start_known | (not renewed),
        time_unit=records.time_unit,
        starts=to_dates(starts) if records.calendar else None,
        facts=spans.facts(component).take(places),
    )
    return Lives(fleet, assets, starts, scale)


def _events_by_asset(records: Records, component: str | None) -> dict[str, list[_Event]]:
    table = records.events[records.events["kind"] != "outcome"]
    if component:
        table = table[table["component"].isin(["", component])]
    events = defaultdict(list)
    for unit, time, kind in zip(*(table[name].tolist() for name in ("unit", "time", "kind")), strict=True):
        events[unit].append(_Event(time, kind))
    # At one moment, the old life ends before the new one is installed.
    for found in events.values():
        found.sort(key=lambda event: (event.time, event.kind == "installed"))
    return dict(events)


def _shows_repairs(events: dict[str, list[_Event]]) -> bool:
    histories = (history for history in events.values() if len(history) > 1)
    return any(len({time for time, kind in history if kind in ENDINGS}) > 1 for history in histories)


def _lives_of(times: Floats, events: list[_Event], calendar: bool, logged_from: float) -> list[_Life]:
    """One asset's lives. A reading at the very time of a failure belongs to the life that failed."""
    # A row of a table of lives, of which there may be millions.
    if not (len(times) or calendar) and len(events) == 1 and events[0].time > 0 and events[0].kind in STATUSES:
        return [_Life(0.0, events[0].time, events[0].kind, True, 0, 0)]
    moments = [*times[:1], *times[-1:], *(event.time for event in events)]
    if not moments:
        return []
    start, known = (min(moments), False) if calendar else (min(0.0, *moments), True)
    lives: list[_Life] = []
    row, installed = 0, False
    for time, kind in _boundaries(times, events):
        stop = max(row, int(np.searchsorted(times, time, side="left" if kind == "installed" else "right")))
        if kind == "installed":
            # Without readings, the time between a removal and the next installation was no life.
            if stop > row or (installed and time > start):
                lives.append(_Life(start, time, "suspended", known, row, stop - row))
        elif stop > row or time > start or (kind != "replaced" and not calendar and time == max(moments) == 0):
            # Before the failure log begins, a replacement may have followed a failure that nobody recorded.
            unrecorded = len(times) > 0 and stop == 0 and time < logged_from
            if not unrecorded:
                lives.append(_Life(start, time, "failed" if kind == "failed" else "suspended", known, row, stop - row))
        start, known, row, installed = time, True, stop, kind == "installed"
    renewed = installed or (any(event == (start, "replaced") for event in events) and _goes_on(lives, start))
    if row < len(times) or max(moments) > start or renewed or (not lives and not calendar):
        lives.append(_Life(start, max(moments), "running", known, row, len(times) - row))
    return lives


def _goes_on(lives: list[_Life], time: float) -> bool:
    """Whether a replacement that closes the record leaves a new life: it does on an asset that was renewed before."""
    return len(lives) > 1 and lives[-1].end == time


def _boundaries(times: Floats, events: list[_Event]) -> list[_Event]:
    """Where lives start and end. A failure and its repair, or a flag and its log entry, are one ending."""
    marks = [event for event in events if event.kind != "running"]
    step = float(np.median(np.diff(times))) if len(times) > 1 and len(marks) > 1 else 0.0
    boundaries: list[_Event] = []
    for event in marks:
        last = boundaries[-1] if boundaries else None
        if last and last.kind in ENDINGS and event.kind in ENDINGS:
            before, after = np.searchsorted(times, [last.time, event.time], side="right")
            if event.time == last.time or (before == after and event.time - last.time < step):
                boundaries[-1] = _Event(event.time, max(last.kind, event.kind, key=ENDINGS.index))
                continue
        boundaries.append(event)
    return boundaries
