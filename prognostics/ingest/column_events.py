"""The events that columns beside the readings tell of: statuses, flags, dates, countdowns and counters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from prognostics.arrays import Bools, Floats, Ints
from prognostics.ingest import vocabulary as names
from prognostics.ingest.clocks import read_clock
from prognostics.ingest.context import Context, counted, listed
from prognostics.ingest.giveaways import Ramps, falling_ramps
from prognostics.ingest.options import Role
from prognostics.ingest.records import event_table
from prognostics.ingest.series import Series
from prognostics.ingest.statuses import meaning_of, status_kinds
from prognostics.ingest.tables.table import Column, Table

FINAL = "(final)"
"""Stands in for the component of an event that holds at a unit's last reading, in whichever file that is."""


@dataclass
class ColumnEvents:
    table: Table
    series: Series
    context: Context
    found: Mapping[Column, Role]
    events: list[pd.DataFrame] = field(default_factory=list)
    resets: list[pd.DataFrame] = field(default_factory=list)
    """Lives that ended, nobody says how: events, with the time of the `next` reading and the new life's `origin`."""
    down: list[Ints] = field(default_factory=list)
    """Readings taken while a unit was broken."""

    def __post_init__(self) -> None:
        for column, role in self.found.items():
            if column.kind == "date" and role in ("failure", "replacement", "start"):
                self._read_dates(column, role)
            elif role in ("status", "failure", "replacement"):
                self._read_states(column, role)
            elif role == "countdown":
                self._read_countdown(column)
            elif role == "counter":
                self._read_counter(column)
        self._note_restarts()

    @property
    def tells_status(self) -> bool:
        return any(role in ("status", "failure", "countdown") for role in self.found.values())

    def _add(self, readings: Ints, kinds: object, component: object = "", times: Floats | None = None) -> None:
        times = self.series.times[readings] if times is None else times
        self.events.append(event_table(self.series.units_at(readings), times, kinds, component))

    def _read_states(self, column: Column, role: Role) -> None:
        series = self.series
        if role == "status":
            as_written = status_kinds(column)
            kinds, component = as_written[series.rows], ""
            self.context.warn(
                f'{self.table.name}: "{column.name}" says what became of each unit{meaning_of(column, as_written)}.'
            )
            if (unknown := as_written == "?").any():
                cells = dict.fromkeys(column.take(np.flatnonzero(unknown)[:1000]).labels[1])
                self.context.warn(
                    f'{self.table.at(int(unknown.argmax()))}: {listed(cells)} in "{column.name}" is no known '
                    "status, and ends no life."
                )
        else:
            kinds = np.where(marked_rows(series, column), "failed" if role == "failure" else "replaced", "")
            several = sum(other == role for other in self.found.values()) > 1
            component = _component(column.name) if several else ""
        for kind in ("failed", "suspended", "replaced", "installed"):
            firsts, lasts = stretches(kinds == kind, series.follows)
            whole = np.isin(firsts, series.firsts) & np.isin(lasts, series.lasts)
            if kind == "installed":
                self._add(firsts, kind)
                continue
            self._add(
                lasts[whole],
                "suspended" if kind == "replaced" else kind,
                [self._final(reading) for reading in lasts[whole]],
            )
            firsts, lasts = firsts[~whole], lasts[~whole]
            # Flags of one length announce a failure at their end. Otherwise the unit was down from their start.
            announces = len(firsts) and (
                (column.kind == "number" and (np.ptp(lasts - firsts) == 0 or names.WINDOW.within(column.name)))
                or (role == "failure" and _mostly_one_length(lasts - firsts))
            )
            if announces and (lasts > firsts).any():
                self.context.warn(
                    f'{self.table.name}: "{column.name}" is set for several readings in a row. '
                    "The life was taken to end at the last of them."
                )
            self._add(lasts if announces else firsts, kind, component)
            if not announces and (long := lasts > firsts).any():
                self._leave_out_downtime(column, firsts[long], lasts[long])
            if role != "status" and len(firsts):
                self.context.warn(f'{self.table.name}: "{column.name}" marks {counted(len(firsts), role)}.')

    def _final(self, reading: int) -> str:
        run = self.series.owners[reading]
        return "" if self.series.units[run] in self.series.units[run + 1 : run + 2] else FINAL

    def _leave_out_downtime(self, column: Column, firsts: Ints, lasts: Ints) -> None:
        down = np.concatenate([np.arange(first + 1, last + 1) for first, last in zip(firsts, lasts, strict=True)])
        self.down.append(down)
        self._add(lasts[~np.isin(lasts, self.series.lasts)] + 1, "installed")
        self.context.warn(
            f'{self.table.name}: left out, because "{column.name}" shows the unit was down: '
            f"{counted(len(down), 'reading')}."
        )

    def _read_dates(self, column: Column, role: Role) -> None:
        clock = read_clock(column, self.table.name, self.context)
        if self.series.clock.calendar:
            times = clock.times[self.series.rows]
            readings = np.flatnonzero(~np.isnan(times) & np.append(True, (np.diff(times) != 0) | ~self.series.follows))
            self._add(
                readings, {"failure": "failed", "replacement": "replaced"}.get(role, "installed"), times=times[readings]
            )

    def _read_countdown(self, column: Column) -> None:
        series, values = self.series, self.series.values(column)
        values = values - series.times if is_age_at_failure(series, values) else values
        ramps = falling_ramps(series, values)
        others = [other for other, role in self.found.items() if role == "countdown"]
        if ramps is None or column is not max(others, key=lambda other: np.nanmax(other.values, initial=-np.inf)):
            return
        # A countdown may rest at zero, or go on below it.
        over = np.append(np.flatnonzero(values <= 0), len(values))
        lasts = np.minimum(ramps.lasts, over[np.searchsorted(over, ramps.firsts)])
        # In whole days beside hourly readings, it shows zero for the whole of the last day.
        lasts = np.where((series.times[ramps.lasts] - series.times[lasts]) * ramps.rate < 0.999, ramps.lasts, lasts)
        if len(after := np.flatnonzero(np.isin(ramps.lasts, series.lasts) & (lasts < ramps.lasts))):
            self._leave_out_downtime(column, lasts[after], ramps.lasts[after])
        closing = np.isin(ramps.lasts, series.lasts)
        per_day = 1 / 86400 if series.clock.calendar else 1.0
        times = series.times[lasts] + np.maximum(values[lasts], 0) / (ramps.rate or per_day)
        following = np.minimum(ramps.lasts + 1, len(values) - 1)
        is_last = closing & np.array([self._final(reading) == FINAL for reading in lasts], dtype=np.bool_)
        limit = np.where(np.isnan(values[following]) & ~closing, np.inf, series.times[following])
        times = np.where(is_last, times, np.minimum(times, np.where(closing, series.times[lasts], limit)))
        known = ~(ramps.capped & (values[lasts] == np.nanmax(values))) & ~(closing & ("status" in self.found.values()))
        self._add(lasts[known], "failed", times=np.round(times[known], 9).clip(series.times[lasts[known]]))
        self.context.warn(
            f'{self.table.name}: "{column.name}" counts down to failure, or gives its age. '
            "It was used to tell when each unit fails, and not as a signal."
        )

    def _read_counter(self, column: Column) -> None:
        series, values = self.series, self.series.values(column)
        ramps = falling_ramps(series, -values)
        if ramps is None:
            return
        origins = series.times[ramps.firsts] - (values[ramps.firsts] / ramps.rate if ramps.exact else np.nan)
        several = sum(role == "counter" for role in self.found.values()) > 1
        component = _component(column.name) if several else ""
        opening = np.isin(ramps.firsts, series.firsts) & ~np.isnan(origins)
        self._add(ramps.firsts[opening], "installed", component, origins[opening])
        resets = restarts(series, ramps, values)
        planned = names.REPLACEMENT.within(column.name) or "service" in names.words(column.name)
        self._add_resets(
            column.name, ramps.lasts[:-1][resets], ramps.firsts[1:][resets], origins[1:][resets], planned, component
        )

    def _note_restarts(self) -> None:
        series = self.series
        runs = np.flatnonzero(series.origins)
        self._add_resets("time", series.lasts[runs - 1], series.firsts[runs], series.origins[runs], False, "")

    def _add_resets(self, name: str, lasts: Ints, nexts: Ints, origins: Floats, planned: bool, component: str) -> None:
        if len(lasts):
            times = self.series.times
            resets = event_table(self.series.units_at(lasts), times[lasts], "replaced" if planned else "", component)
            self.resets.append(resets.assign(next=times[nexts], origin=origins, source=f'{self.table.name}: "{name}"'))


def marked_rows(series: Series, column: Column) -> Bools:
    """Where a column of flags or words says that something happened. Remarks count only if they tell of a failure."""
    # Where blanks were filled with 0, the few words among the zeros are the marks.
    if column.kind == "number" and (not column.numbers.unread or (column.values > 0).any()):
        return np.asarray(series.values(column) > 0)
    codes, cells = column.labels
    if names.REMARK.within(column.name):
        says = [names.event_kind(cell) == "failed" for cell in cells]
    else:
        says = [
            c.casefold() not in {*names.MISSING, "0", "0.0", "no"} and names.event_kind(c) != "running" for c in cells
        ]
    return np.asarray(np.array(says)[codes[series.rows]])


def _mostly_one_length(lengths: Ints) -> bool:
    """A label's window is cut short only where it meets another, or the start of the record."""
    usual = int(np.median(lengths))
    return bool(usual > 0 and (lengths == usual).sum() >= max(3, 0.7 * len(lengths)))


def is_age_at_failure(series: Series, values: Floats) -> bool:
    """One age for each unit, or none, and no earlier than its last reading."""
    known = ~np.isnan(values)
    if series.clock.calendar or not known.any() or not series.follows.any():
        return False
    same = np.array_equal(values, values[series.firsts][series.owners], equal_nan=True)
    return same and bool((values[known] >= series.times[known]).all())


def restarts(series: Series, ramps: Ramps, values: Floats) -> Bools:
    """For each ramp after the first, whether it is a counter starting again."""
    again = series.owners[ramps.firsts[1:]] == series.owners[ramps.lasts[:-1]]
    return np.asarray(again & (values[ramps.firsts[1:]] < 0.5 * values[ramps.lasts[:-1]]))


def stretches(marked: Bools, follows: Bools) -> tuple[Ints, Ints]:
    """The first and last reading of each stretch of marked ones."""
    joined = marked[:-1] & marked[1:] & follows
    return np.flatnonzero(marked & ~np.append(False, joined)), np.flatnonzero(marked & ~np.append(joined, False))


def _component(name: str) -> str:
    """What is left of "comp1_failure" without the words for what happened."""
    parts = [part for part in name.replace("_", " ").split() if not _EVENT_WORDS.cover(part)]
    return " ".join(parts) or name


_EVENT_WORDS = names.FAILURE | names.REPLACEMENT | names.TIME | names.Terms("since last flag is")
