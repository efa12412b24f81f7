"""The role of each column besides unit and time, and the events that such columns tell of."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from prognostics.arrays import Bools, Floats, Ints
from prognostics.errors import DataError
from prognostics.ingest import vocabulary as names
from prognostics.ingest.clocks import read_clock
from prognostics.ingest.context import Context, counted, listed
from prognostics.ingest.giveaways import Ramps, falling_ramps, is_calendar_field, is_countdown, reveals_end
from prognostics.ingest.options import Role
from prognostics.ingest.records import event_table
from prognostics.ingest.series import Series
from prognostics.ingest.statuses import is_flag, is_status_name, meaning_of, says_status, status_kinds, unknown_status
from prognostics.ingest.table import Column, Table

FINAL = "(final)"
"""Stands in for the component of an event that holds at a unit's last reading, in whichever file that is."""

_REASONS: dict[Role, str] = {
    "status": "It says what became of the unit.",
    "failure": "It marks failures.",
    "replacement": "It marks replacements.",
    "countdown": "It counts down to failure, which gives the answer away.",
    "counter": "It is a counter that starts again with each life.",
    "start": "It says when the unit went into service.",
}
_RARE = 0.1


@dataclass
class Roles:
    """Works through a table's columns, and collects what they say."""

    table: Table
    series: Series
    context: Context
    found: dict[Column, Role] = field(default_factory=dict)
    reasons: dict[Column, str] = field(default_factory=dict)
    giveaways: list[Column] = field(default_factory=list)
    events: list[pd.DataFrame] = field(default_factory=list)
    resets: list[pd.DataFrame] = field(default_factory=list)
    """Lives that ended, nobody says how: events, with the time of the `next` reading and the new life's `origin`."""
    down: list[Ints] = field(default_factory=list)
    """Readings taken while a unit was broken."""

    def assign(self, columns: list[Column], given: Mapping[Column, Role]) -> None:
        for column in columns:
            self.found[column] = given.get(column) or self._guess(column, columns)
            if (
                given.get(column) not in (None, "ignore", "status", "start", "failure", "replacement")
                and column.kind == "text"
            ):
                raise DataError(
                    f'{self.table.name}: column "{column.name}" holds text such as "{column.sample[0][:40]}", so it cannot '
                    f"be a {given[column]}. Write it as numbers, or give it another role."
                )
        self._find_giveaways([column for column in columns if column not in given and self.found[column] == "signal"])
        for column, role in self.found.items():
            if role not in ("signal", "condition"):
                self.reasons.setdefault(column, _REASONS.get(role, "It was left out on request."))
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

    def _ignore(self, column: Column, reason: str, giveaway: bool = False) -> Role:
        self.reasons[column] = reason
        self.giveaways += [column] * giveaway
        return "ignore"

    def _guess(self, column: Column, columns: list[Column]) -> Role:
        if column.kind == "empty":
            return self._ignore(column, "It is empty.")
        if column.kind == "text":
            if says_status(column):
                return "status"
            if names.STATUS.cover(column.name) and len(column.labels[1]) > 1:
                self.context.warn(unknown_status(self.table, column))
            logged = is_status_name(column.name) and names.FAILURE.within(column.name)
            return (
                "failure" if logged and self._marked(column).mean() < _RARE else self._ignore(column, "It holds text.")
            )
        if column.kind != "number":
            return self._guess_date(column)
        if is_flag(column) and (role := self._guess_flag(column, columns)):
            return role
        return self._guess_number(column)

    def _guess_date(self, column: Column) -> Role:
        if column.kind == "date" and self.series.clock.calendar and "next" not in names.words(column.name):
            meanings: dict[Role, names.Terms] = {
                "failure": names.FAILURE,
                "replacement": names.REPLACEMENT,
                "start": names.START,
            }
            for role, terms in meanings.items():
                if terms.within(column.name) and len(column.labels[1]) <= max(
                    len(self.table) / 3, len(self.series.units) + 1
                ):
                    return role
        return self._ignore(column, "It is a second clock. To count age by it, give --time.")

    def _guess_flag(self, column: Column, columns: list[Column]) -> Role | None:
        series, name = self.series, column.name
        marked = series.values(column) == 1
        firsts, lasts = _stretches(marked, series.follows)
        per_unit = not (np.diff(marked) & series.follows).any()
        closing = len(lasts) > 0 and np.isin(lasts, series.lasts).all() and not per_unit
        if names.ALARM.within(name) and not closing:
            return self._ignore(column, "It marks alarms, which neither measure wear nor end a life.")
        if names.FAILURE.within(name) and not names.LABEL.cover(name):
            return "status" if per_unit and marked.any() else "failure"
        if is_status_name(name) and (per_unit or closing):
            return (
                "status"
                if len(np.unique(marked)) > 1 or not names.STATUS.within(name)
                else self._ignore(column, "It never changes.")
            )
        failures = [
            c
            for c in columns
            if names.FAILURE.within(c.name) and names.FAILURE.besides(c.name) == " ".join(names.words(name))
        ]
        if names.REPLACEMENT.within(name) or failures:
            return "replacement"
        if names.LABEL.within(name) and not (closing and (firsts == lasts).all()):
            return self._ignore(column, "It is a label, which gives the answer away.", giveaway=True)
        if closing and len(lasts) > 1 and (firsts == lasts).all():
            return "failure"
        if (
            closing
            and len(lasts) > 1
            and min(np.ptp(lasts - firsts), np.ptp(series.times[lasts] - series.times[firsts])) == 0
        ):
            return self._ignore(column, "It marks the end of each life, which gives the answer away.", giveaway=True)
        if not per_unit and min(marked.mean(), 1 - marked.mean()) < _RARE and len(marked) >= 20:
            return self._ignore(
                column, "It is a rare flag. If it marks failures or replacements, give it that role.", giveaway=True
            )
        return None

    def _guess_number(self, column: Column) -> Role:
        series, name, values = self.series, column.name, self.series.values(column)
        if names.ALARM.within(name) and np.mean(values == 0) > 1 - _RARE:
            return self._ignore(column, "It counts alarms, which neither measure wear nor end a life.")
        if (
            names.FAILURE.within(name)
            and np.mean((values == 0) | np.isnan(values)) > 1 - _RARE
            and not names.COUNTDOWN.within(name)
        ):
            return "failure"
        if is_calendar_field(series, values):
            return self._ignore(column, "It repeats a part of the date.")
        falling = falling_ramps(series, values)
        if falling and (
            is_countdown(falling, values)
            or (names.COUNTDOWN.within(name) and (falling.rate or not series.follows.any()))
        ):
            if names.REPLACEMENT.within(name) or "service" in names.words(name):
                return self._ignore(column, "It counts down to planned work.", giveaway=True)
            return "countdown"
        rising = falling_ramps(series, -values)
        clock_named = names.time_name_score(name) == 3 or "since" in names.words(name)
        if rising and rising.rate and (rising.exact or clock_named):
            peaks = values[rising.lasts[:-1][self._resets(rising, values)]]
            if (len(peaks) > 2 and np.ptp(peaks) == 0 and not names.REPLACEMENT.within(name)) or "step" in names.words(
                name
            ):
                return self._ignore(
                    column, "It counts through a repeating period. If each is a life, make it a counter."
                )
            if len(peaks) and np.nanmin(values) >= 0:
                return "counter"
            if clock_named and rising.exact and series.clock.calendar and not names.DATE.within(name):
                self.reasons[column] = "It gives the unit's age."
                return "counter"
            if clock_named:
                return self._ignore(column, "It is a second clock. To count age by it, give --time.")
        if (
            len(values) > 20
            and column.values[0] in (0, 1)
            and (np.diff(column.values) == 1).all()
            and len(series.units) > 1
        ):
            return self._ignore(column, "It numbers the rows.")
        if names.unit_name_score(name) and names.ID.within(name):
            return self._ignore(column, "It is an identifier.")
        return "signal"

    def _find_giveaways(self, signals: list[Column]) -> None:
        countdown = next((self.series.values(c) for c, role in self.found.items() if role == "countdown"), None)
        derived = {}
        for column in signals:
            values = self.series.values(column)
            if names.COUNTDOWN.within(column.name) or names.LABEL.within(column.name):
                # With the true countdown found under another name, the headers were mixed up.
                found = [
                    c for c, role in self.found.items() if role == "countdown" and not names.COUNTDOWN.within(c.name)
                ]
                if found and names.COUNTDOWN.within(column.name) and not reveals_end(self.series, values, countdown):
                    self.context.warn(
                        f'{self.table.name}: "{found[0].name}" counts down and "{column.name}" does not, so their '
                        f'headers may be swapped. "{column.name}" was kept as a signal.'
                    )
                else:
                    self.found[column] = self._ignore(
                        column, "Its name says that it gives the answer away.", giveaway=True
                    )
            elif reason := reveals_end(self.series, values, countdown):
                derived[column] = reason
        # Noise-free readings from a simulation look just like this, but then there is nothing else to go by.
        others = [c for c, role in self.found.items() if role == "signal" and c not in derived]
        measured = any(np.nanmin(c.values) < np.nanmax(c.values) for c in others if c.kind == "number")
        for column, reason in derived.items():
            if measured or len(np.unique(column.values)) <= 10:
                self.found[column] = self._ignore(column, f"{reason}, which gives the answer away.", giveaway=True)
            else:
                self.context.warn(
                    f'{self.table.name}: "{column.name}" is too good to be measured. {reason}. It was kept for want of another signal.'
                )

    def _add(self, readings: Ints, kinds: object, component: object = "", times: Floats | None = None) -> None:
        times = self.series.times[readings] if times is None else times
        self.events.append(event_table(self.series.units_at(readings), times, kinds, component))

    def _marked(self, column: Column) -> Bools:
        if column.kind == "number":
            return np.asarray(self.series.values(column) > 0)
        codes, cells = column.labels
        says = [
            cell.casefold() not in {*names.MISSING, "0", "no"} and names.event_kind(cell) != "running" for cell in cells
        ]
        return np.asarray(np.array(says)[codes[self.series.rows]])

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
                    f'{self.table.at(int(unknown.argmax()))}: {listed(cells)} in "{column.name}" is no known status, and ends no life.'
                )
        else:
            kinds = np.where(self._marked(column), "failed" if role == "failure" else "replaced", "")
            several = sum(other == role for other in self.found.values()) > 1
            component = _component(column.name) if several else ""
        for kind in ("failed", "suspended", "replaced", "installed"):
            firsts, lasts = _stretches(kinds == kind, series.follows)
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
            announces = (
                column.kind == "number"
                and len(firsts)
                and (np.ptp(lasts - firsts) == 0 or names.WINDOW.within(column.name))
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
            f'{self.table.name}: left out, because "{column.name}" shows the unit was down: {counted(len(down), "reading")}.'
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
            f'{self.table.name}: "{column.name}" counts down to failure. It was used to tell when each unit fails, and not as a signal.'
        )

    def _resets(self, ramps: Ramps, values: Floats) -> Bools:
        """For each ramp after the first, whether it is a counter starting again."""
        again = self.series.owners[ramps.firsts[1:]] == self.series.owners[ramps.lasts[:-1]]
        return np.asarray(again & (values[ramps.firsts[1:]] < 0.5 * values[ramps.lasts[:-1]]))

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
        resets = self._resets(ramps, values)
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


def _stretches(marked: Bools, follows: Bools) -> tuple[Ints, Ints]:
    """The first and last reading of each stretch of marked ones."""
    joined = marked[:-1] & marked[1:] & follows
    return np.flatnonzero(marked & ~np.append(False, joined)), np.flatnonzero(marked & ~np.append(joined, False))


def _component(name: str) -> str:
    """What is left of "comp1_failure" without the words for what happened."""
    parts = [part for part in name.replace("_", " ").split() if not _EVENT_WORDS.cover(part)]
    return " ".join(parts) or name


_EVENT_WORDS = names.FAILURE | names.REPLACEMENT | names.TIME | names.Terms("since last flag is")
