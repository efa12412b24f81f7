"""The role of each column besides unit and time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from prognostics.errors import DataError
from prognostics.ingest import vocabulary as names
from prognostics.ingest.column_events import is_age_at_failure, marked_rows, restarts, stretches
from prognostics.ingest.context import Context, listed
from prognostics.ingest.giveaways import falling_ramps, is_calendar_field, is_countdown, reveals_end
from prognostics.ingest.keys import is_identifier
from prognostics.ingest.options import FACT_ROLES, Role
from prognostics.ingest.series import Series
from prognostics.ingest.statuses import is_flag, is_status_name, says_status, unknown_status
from prognostics.ingest.tables.table import Column, Table

_REASONS: dict[Role, str] = {
    "status": "It says what became of the unit.",
    "failure": "It marks failures.",
    "replacement": "It marks replacements.",
    "countdown": "It counts down to failure, which gives the answer away.",
    "counter": "It is a counter that starts again with each life.",
    "start": "It says when the unit went into service.",
}
_COUNTS_ALARMS = "It counts alarms, which neither measure wear nor end a life."
_RARE, _SIDE_ROWS = 0.1, 6
_PART_REPLACED = names.Terms("maint replaced replacement maint_comp replaced_comp* replaced_part")
_INTERVAL_END = names.Terms("start stop t_start t_stop")
_CAUSE = names.Terms("mode cause")
_OUTCOME = names.FAILURE | names.STATUS | names.CENSORED | names.Terms("is flag")
_AT_FAILURE = names.FAILURE | names.Terms("eol end_of_life cycle_life")
_AGE_AT_FAILURE = _AT_FAILURE | names.TIME | names.Terms("at to of")


@dataclass
class Roles:
    """Works through a table's columns, and keeps the reason for each that is no signal."""

    table: Table
    series: Series
    context: Context
    found: dict[Column, Role] = field(default_factory=dict)
    reasons: dict[Column, str] = field(default_factory=dict)
    giveaways: list[Column] = field(default_factory=list)
    only_signals: bool = False
    """Whether another table gives the lives, so that no column here is taken to end or begin one."""

    def assign(self, columns: list[Column], given: Mapping[Column, Role]) -> None:
        for column in columns:
            self.found[column] = given.get(column) or self._guess(column, columns)
            if (
                given.get(column) not in (None, "ignore", "status", "start", "failure", "replacement", *FACT_ROLES)
                and column.kind == "text"
            ):
                raise DataError(
                    f'{self.table.name}: column "{column.name}" holds text such as "{column.sample[0][:40]}", so it '
                    "cannot "
                    f"be a {given[column]}. Write it as numbers, or give it another role."
                )
        self._find_giveaways([column for column in columns if column not in given and self.found[column] == "signal"])
        for column, role in self.found.items():
            if role not in ("signal", "condition", *FACT_ROLES):
                self.reasons.setdefault(column, _REASONS.get(role, "It was left out on request."))
        alarms = [column for column in columns if self.reasons.get(column) == _COUNTS_ALARMS]
        if lost := self.giveaways if self.only_signals else alarms:
            self.context.warn(
                f"{self.table.name}: {listed(column.name for column in lost)} left out. {self.reasons[lost[0]]} "
                f'To learn from such a column all the same, give --role "{lost[0].name}=signal".'
            )

    def _ignore(self, column: Column, reason: str, giveaway: bool = False) -> Role:
        self.reasons[column] = reason
        self.giveaways += [column] * giveaway
        return "ignore"

    def _guess(self, column: Column, columns: list[Column]) -> Role:
        if column.kind == "empty":
            return self._ignore(column, "It is empty.")
        if self.only_signals:
            return self._signal_unless_outcome(column)
        if column.kind == "text":
            return self._guess_text(column, columns)
        if column.kind != "number":
            return self._guess_date(column)
        below = column.values[_SIDE_ROWS:]
        if len(below) > 10 * _SIDE_ROWS and np.isnan(below[:100]).all() and np.isnan(below).all():
            return self._ignore(column, "It is filled in the first rows only, like a note beside the table.")
        if is_flag(column) and (role := self._guess_flag(column, columns)):
            return role
        return self._guess_number(column)

    def _signal_unless_outcome(self, column: Column) -> Role:
        if column.kind != "number":
            return self._ignore(column, "It holds text." if column.kind == "text" else "It is a second clock.")
        name, values = column.name, self.series.values(column)
        falling = falling_ramps(self.series, values)
        if (is_flag(column) and _OUTCOME.cover(name)) or (falling and is_countdown(falling, values)):
            return self._ignore(column, "It gives the answer away.", giveaway=True)
        return "signal"

    def _guess_text(self, column: Column, columns: list[Column]) -> Role:
        series, name = self.series, column.name
        if says_status(column):
            return "status"
        if is_status_name(name) and names.FAILURE.within(name) and marked_rows(series, column).mean() < _RARE:
            return "failure"
        # A maintenance log joined to the readings names the part on the few rows where one was replaced.
        beside_failures = names.COMPONENT.cover(name) and any(names.FAILURE.cover(other.name) for other in columns)
        if (
            (_PART_REPLACED.cover(name) or (beside_failures and not _CAUSE.within(name)))
            and 0 < marked_rows(series, column).mean() < _RARE
            and not any(map(names.ROUTINE.within, column.labels[1]))
        ):
            return "replacement"
        if names.REMARK.within(name) and len(told := np.flatnonzero(marked_rows(series, column))):
            if np.isin(told, series.lasts).all():
                return "failure"
            self.context.warn(
                f'{self.table.name}: "{name}" mentions failures, and was not used. '
                f'If each ended a life, give --role "{name}=failure".'
            )
        elif len(column.labels[1]) > 1 and (names.STATUS.cover(name) or self._changes_only_at_ends(column)):
            self.context.warn(unknown_status(self.table, column))
        return self._ignore(column, "It holds text.")

    def _changes_only_at_ends(self, column: Column) -> bool:
        codes = column.labels[0][self.series.rows]
        changed = np.flatnonzero((np.diff(codes) != 0) & self.series.follows) + 1
        return len(changed) > 1 and bool(np.isin(changed, self.series.lasts).all())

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
        firsts, lasts = stretches(marked, series.follows)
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
            return self._ignore(column, _COUNTS_ALARMS)
        if (
            names.FAILURE.within(name)
            and np.mean((values == 0) | np.isnan(values)) > 1 - _RARE
            and not names.COUNTDOWN.within(name)
        ):
            return "failure"
        if _AT_FAILURE.within(name) and _AGE_AT_FAILURE.cover(name) and is_age_at_failure(series, values):
            return "countdown"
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
        clock_named = clock_named or _INTERVAL_END.cover(name)
        if rising and rising.rate and (rising.exact or clock_named):
            peaks = values[rising.lasts[:-1][restarts(series, rising, values)]]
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
        if is_identifier(column):
            return self._ignore(column, "It is an identifier.")
        return "signal"

    def _find_giveaways(self, signals: list[Column]) -> None:
        countdown = next((self.series.values(c) for c, role in self.found.items() if role == "countdown"), None)
        derived = {}
        for column in signals:
            values = self.series.values(column)
            says = names.Terms.cover if self.only_signals else names.Terms.within
            if says(names.COUNTDOWN, column.name) or says(names.LABEL, column.name):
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
                    f'{self.table.name}: "{column.name}" is too good to be measured. {reason}. '
                    "It was kept for want of another signal."
                )
