"""The role of each column beside the readings' keys. Values come first, and names back them up."""

from __future__ import annotations

from difflib import SequenceMatcher

import numpy as np

from prognostics.arrays import Floats
from prognostics.ingest import vocabulary as names
from prognostics.ingest.guess import counters
from prognostics.ingest.guess.attributes import describes, take_attributes, tells_outcome
from prognostics.ingest.guess.columns import is_serial, is_whole
from prognostics.ingest.guess.draft import Draft
from prognostics.ingest.guess.giveaways import is_calendar_field, is_countdown, reveals_end, reveals_failures
from prognostics.ingest.guess.spelling import is_dated, settle_format
from prognostics.ingest.guess.states import GIVES_AWAY, RARE, States
from prognostics.ingest.guess.statuses import (
    is_flag,
)
from prognostics.ingest.layouts.ramps import falling_ramps, is_age_at_failure
from prognostics.ingest.layouts.readings import tidied
from prognostics.ingest.layouts.series import order_rows
from prognostics.ingest.layouts.tidy import FAILED
from prognostics.ingest.notes import listed, loosely
from prognostics.ingest.recipe import FACT_ROLES, Role
from prognostics.ingest.tables.table import Column

_SIDE_ROWS = 6
_PLACEHOLDERS = (-999, -999.25, -999.9, -9999, -9999.9, -99999, -999999, -32768)
_TALLY = names.BROKEN | names.COUNT | names.Terms("total cum cumulative to_date so_far previous prior")
_AT_FAILURE = names.FAILURE | names.Terms("eol end_of_life cycle_life")
_AGE_AT_FAILURE = _AT_FAILURE | names.TIME | names.Terms("at to of")


def complete_readings(draft: Draft) -> None:
    recipe = draft.recipe
    tidy = tidied(draft.table, recipe)
    if tidy.keys.time:
        settle_format(draft, tidy.keys.time)
    for column in tidy.others:
        if (role := draft.known.role_given(column.name)) and column.name not in draft.table:
            recipe.roles[column.name] = "signal" if role == "value" else role
        elif recipe.roles.get(column.name) == "value":
            recipe.roles[column.name] = "signal"
    counters.split_restarts(draft, tidy)
    tidy = tidied(draft.table, recipe)
    roles = _Roles(draft, tidy, order_rows(tidy, recipe))
    roles.assign([column for column in tidy.others if column.name not in recipe.roles])
    for column in tidy.others:
        roles.complete(column)
    counters.complete(draft, tidy, roles.ended())


class _Roles(States):
    def assign(self, columns: list[Column]) -> None:
        draft, recipe, known = self.draft, self.draft.recipe, self.draft.known
        for column in columns:
            if role := self._guess(column):
                recipe.roles[column.name] = role
        self._find_giveaways([column for column in columns if recipe.roles.get(column.name) == "signal"])
        wordy = [c for c in columns if _is_words(c) and c.name not in {*recipe.roles, *recipe.left_out}]
        fixed = [] if known.lives_listed else [c for c in wordy if self.is_fixed(c) and not names.PEOPLE.within(c.name)]
        failed = np.logical_or.reduceat(self.ended(), self.series.firsts)
        rows = np.arange(len(self.tidy.table))[self.series.rows][self.series.firsts]
        for column in [c for c in columns if recipe.roles.get(c.name) == "signal" and failed.any() and c.has_few(2)]:
            if (
                self.series.follows.any()
                and self.is_fixed(column)
                and tells_outcome(column, rows, failed, lightly=names.STRESS.within(column.name))
            ):
                draft.leave_out(column, f"It sets the units that fail apart from their first readings, {GIVES_AWAY}")
        fixed = [c for c in fixed if len(c.codes[1]) > 1 or names.PLACE.within(c.name) or names.MAKE.within(c.name)]
        take_attributes(draft, [column for column in fixed if describes(column, rows, failed)])
        for column in [column for column in wordy if column.name not in recipe.roles]:
            # A column of remarks or statuses may have nothing to say yet.
            draft.leave_out(column, "It holds text.", for_good=not self._may_tell_of_failures(column))
        if known.lives_listed and (lost := [c.name for c in columns if "answer" in recipe.left_out.get(c.name, "")]):
            draft.notes.warn(
                f"{draft.source.name}: {listed(lost)} left out, as they give the answer away. "
                f'To learn from such a column all the same, give --role "{lost[0]}=signal".'
            )
        self._ask_about_new(columns)

    def complete(self, column: Column) -> None:
        """Adds to the recipe what is new in a column that has its role."""
        draft, recipe, name = self.draft, self.draft.recipe, column.name
        role, only = recipe.roles.get(name), draft.known.edits.signals
        if role == "signal" and only is not None and loosely(name) not in map(loosely, only):
            draft.leave_out(column, "It is not among the signals asked for.")
        elif role in ("signal", "condition") and column.kind == "number":
            lowest = float(np.fmin.reduce(column.values))
            if lowest in _PLACEHOLDERS and not ((column.values > lowest) & (column.values < lowest / 10)).any():
                recipe.missing[name] = sorted({*recipe.missing.get(name, ()), lowest})
        elif role in ("start", "failure", "replacement", "entry", "last_ok") and (
            is_dated(column) or role in FACT_ROLES
        ):
            settle_format(draft, column, is_time=False)
        elif role in ("status", "failure", "replacement") and column.kind != "empty":
            self.complete_states(column, role)

    def _guess(self, column: Column) -> Role | None:
        draft = self.draft
        if column.kind == "empty":
            return draft.leave_out(column, "It is empty.", for_good=False)
        if column.name == FAILED:
            if np.isin(np.flatnonzero(self.marked(column)), self.series.lasts).all():
                return "failure"
            return draft.leave_out(column, "Readings follow the word, so it was the sensor that failed.")
        if column.name == draft.recipe.status_row:
            return "status"
        if _is_words(column):
            return None if draft.known.lives_listed else self.guess_text(column)
        if column.kind != "number" or (is_dated(column) and self.series.clock.calendar):
            return self._guess_date(column)
        if draft.known.lives_listed:
            values = self.series.values(column)
            falling = falling_ramps(self.series, values)
            if (is_flag(column) and names.is_outcome_name(column.name)) or (falling and is_countdown(falling, values)):
                return draft.leave_out(column, "It gives the answer away.")
            return "signal"
        below = column.values[_SIDE_ROWS:]
        if len(below) > 10 * _SIDE_ROWS and np.isnan(below[:100]).all() and np.isnan(below).all():
            return draft.leave_out(column, "It is filled in the first rows only, like a note beside the table.")
        return self.guess_flag(column) if is_flag(column) else self._guess_number(column)

    def _guess_date(self, column: Column) -> Role | None:
        draft, series, name = self.draft, self.series, column.name
        time = self.tidy.keys.time
        if (
            time
            and time.kind == "number"
            and not series.clock.calendar
            and counters.runs_with(draft, self.tidy, column)
        ):
            return "date"
        is_seldom = len(column.codes[1]) <= max(len(self.tidy.table) / 3, len(series.units) + 1)
        if is_dated(column) and series.clock.calendar and is_seldom and not names.FORESEEN.within(name):
            meanings: dict[Role, names.Terms] = {
                "failure": names.FAILURE,
                "replacement": names.RENEWAL,
                "start": names.START | names.BUILT,
            }
            if role := next((role for role, terms in meanings.items() if terms.within(name)), None):
                return role
            choices: dict[Role, str] = {"ignore": "nothing that begins or ends a life"}
            if names.REPLACEMENT.within(name):
                return draft.ask_role(
                    column,
                    f'what happened on the dates in "{name}"?',
                    choices | {"replacement": "work that renewed the unit"},
                )
            if column.kind == "date" and self.is_fixed(column) and not names.BOOKKEEPING.within(name):
                dates = draft.times(column) if name in draft.table else np.full(len(self.tidy.table), np.nan)
                if len(column.codes[1]) > 1 and (dates[series.rows][series.firsts] < series.times[series.firsts]).all():
                    return draft.ask_role(
                        column,
                        f'what happened on the dates in "{name}"?',
                        choices | {"start": "the unit went into service"},
                    )
        return draft.leave_out(column, counters.SECOND_CLOCK)

    def _guess_number(self, column: Column) -> Role | None:
        draft, series, name, values = self.draft, self.series, column.name, self.series.values(column)
        if names.FAILURE.within(name) and self.marked(column).mean() < RARE and not names.COUNTDOWN.within(name):
            is_plain = names.BROKEN.within(name) and (names.is_outcome_name(name) or names.is_mode_name(name))
            return "failure" if is_plain else self.ask_if_failures(column)
        if (
            names.BROKEN.within(name)
            and _TALLY.cover(name)
            and counters.is_stepwise(series, values - np.nanmin(values))
        ):
            choices: dict[Role, str] = {
                "tally": "the unit's failures, each of which ends a life",
                "signal": "lesser faults",
            }
            return draft.ask_role(column, f'what does "{name}" count?', choices)
        if _AT_FAILURE.within(name) and _AGE_AT_FAILURE.cover(name) and is_age_at_failure(series, values):
            return "countdown"
        if is_calendar_field(series, values):
            return draft.leave_out(column, "It repeats a part of the date.")
        if role := counters.guess_countdown(draft, series, column) or counters.guess_counter(draft, series, column):
            return role
        if (
            len(values) > 20
            and len(series.units) > 1
            and column.values[0] in (0, 1)
            and (np.diff(column.values) == 1).all()
        ):
            return draft.leave_out(column, "It numbers the rows.")
        ends_as_id = names.ID.within(" ".join(names.words(name)[-1:])) and is_whole(values)
        if ends_as_id and (
            names.CODE_WORD.within(name)
            or is_serial(column)
            or (self.is_fixed(column) and series.follows.any())
            or counters.is_stepwise(series, values)
        ):
            return draft.leave_out(column, "It is an identifier.")
        return "signal"

    def _find_giveaways(self, signals: list[Column]) -> None:
        draft, series, roles = self.draft, self.series, self.draft.recipe.roles
        counting = [column for column in self.tidy.others if roles.get(column.name) == "countdown"]
        countdown, derived = next((series.values(column) for column in counting), None), {}
        failures = self.ended()
        for column in signals:
            name, values = column.name, series.values(column)
            is_named = names.is_label_name(name) or names.RUL.within(name)
            if reason := reveals_end(series, values, countdown) or reveals_failures(series, values, failures):
                derived[column] = reason
            if names.RUL.within(name) and not reason and counting and not names.COUNTDOWN.within(counting[0].name):
                draft.notes.warn(
                    f'{draft.source.name}: "{counting[0].name}" counts down and "{name}" does not, so their headers '
                    f'may be swapped. "{name}" was kept as a signal.'
                )
            elif is_named and (reason or self._is_like_a_label(values)):
                draft.leave_out(column, f"It is a label or a remaining life, {GIVES_AWAY}")
                derived.pop(column, None)
            elif names.RUL.within(name) or (is_named and not names.LABEL.besides(name).strip("0123456789")):
                choices: dict[Role, str] = {"ignore": "worked out from when the unit failed", "signal": "measured"}
                roles[name] = draft.ask_role(column, f'how did "{name}" come about?', choices)
        # Noise-free readings from a simulation look just like this, but then there is nothing else to go by.
        others = [c for c in self.tidy.others if roles.get(c.name) == "signal" and c not in derived]
        measured = any(np.nanmin(c.values) < np.nanmax(c.values) for c in others if c.kind == "number")
        for column, reason in derived.items():
            if measured or len(np.unique(column.values)) <= 10:
                draft.leave_out(column, f"{reason}, {GIVES_AWAY}")
            else:
                draft.notes.warn(
                    f'{draft.source.name}: "{column.name}" is too good to be measured. {reason}. '
                    "It was kept for want of another signal."
                )

    def _ask_about_new(self, columns: list[Column]) -> None:
        """A new column may be a known one under another name. The user's own recipe admits none unasked."""
        draft, known, matched = self.draft, self.draft.known, self.draft.matched
        present = {column.name for column in self.tidy.others}
        gone = [name for name in known.earlier_signals if name not in present]
        new = [c for c in columns if c.name not in (*known.earlier_signals, *(matched.columns if matched else ()))]
        new = [
            column
            for column in new
            if column.name in draft.recipe.roles and column.name not in (matched.left_out if matched else ())
        ]
        for column in new:
            name, role = column.name, draft.recipe.roles[column.name]
            olds = [old for old in gone if _look_alike(name, old)] if role == "signal" else []
            if matched and matched.layout == "tidy" and role == "signal" and len(new) == 1:
                olds = olds or [old for old in gone if old in matched.roles][:4]
            if olds:
                choices = {f"{name}={old}": f'"{old}" under another name' for old in olds} | {
                    f"{name}=signal": "a new signal"
                }
                text = f'{draft.source.name} has "{name}", and lacks {listed(olds)}.'
                draft.notes.ask("rename", text, choices, column=name, others={f"{name}=signal": "role"})
            elif known.strict and matched and f"role {name}" not in draft.notes.questions:
                other: Role = "signal" if column.kind == "number" else "attribute"
                options: dict[Role, str] = {
                    role: f"the role {role}",
                    other: f"the role {other}",
                    "ignore": "leaving it out",
                }
                draft.ask_role(column, f'the recipe does not know "{name}".', options)

    def _is_like_a_label(self, values: Floats) -> bool:
        """Labels seldom change, and remaining lives move one way. Measurements go up and down."""
        steps = np.diff(values)[self.series.follows]
        ups, downs = int((steps > 0).sum()), int((steps < 0).sum())
        return ups + downs <= 0.3 * len(steps) or min(ups, downs) <= 0.1 * len(steps)

    def _may_tell_of_failures(self, column: Column) -> bool:
        return names.is_status_name(column.name) or names.REMARK.within(column.name) or names.KIND.within(column.name)


def _is_words(column: Column) -> bool:
    """The N of a site is no "no"."""
    return column.kind == "text" or (names.PLACE.within(column.name) and all(map(str.isalpha, column.labels[1])))


def _look_alike(name: str, other: str) -> bool:
    own, theirs = set(names.words(name)), set(names.words(other))
    if set(filter(str.isdigit, own)) != set(filter(str.isdigit, theirs)):
        return False
    return own <= theirs or theirs <= own or SequenceMatcher(None, loosely(name), loosely(other)).ratio() > 0.85
