"""The role of each column beside the readings' keys. Values come first, and names back them up."""

from __future__ import annotations

from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np

from prognostics.arrays import Bools, Floats, Ints
from prognostics.ingest import vocabulary as names
from prognostics.ingest.guess import counters
from prognostics.ingest.guess.attributes import describes, take_attributes
from prognostics.ingest.guess.draft import Draft
from prognostics.ingest.guess.giveaways import is_calendar_field, is_countdown, reveals_end
from prognostics.ingest.guess.keys import is_serial, is_whole
from prognostics.ingest.guess.spelling import is_dated, settle_format
from prognostics.ingest.guess.statuses import (
    MOST_CODES,
    ask_codes,
    is_flag,
    note_direction,
    open_codes,
    says_status,
    usual_kinds,
    usual_meanings,
)
from prognostics.ingest.layouts.ramps import falling_ramps, is_age_at_failure
from prognostics.ingest.layouts.readings import state_codes, tidied
from prognostics.ingest.layouts.series import Series, order_rows
from prognostics.ingest.layouts.tidy import FAILED, Tidy
from prognostics.ingest.notes import counted, listed, loosely
from prognostics.ingest.recipe import FACT_ROLES, Role
from prognostics.ingest.tables.table import Column

_RARE, _SIDE_ROWS = 0.1, 6
_PLACEHOLDERS = (-999, -999.25, -999.9, -9999, -9999.9, -99999, -999999, -32768)
_PART_REPLACED = names.Terms("maint replaced replacement maint_comp replaced_comp* replaced_part")
_AT_FAILURE = names.FAILURE | names.Terms("eol end_of_life cycle_life")
_AGE_AT_FAILURE = _AT_FAILURE | names.TIME | names.Terms("at to of")
_NEWEST = names.Terms("latest newest current most_recent")
_IS_FAILURE: dict[Role, str] = {"signal": "a reading like any other", "failure": "failures, each of which ends a life"}
_GIVES_AWAY = "which gives the answer away."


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


def stretches(marked: Bools, follows: Bools) -> tuple[Ints, Ints]:
    """The first and last reading of each stretch of marked ones."""
    joined = marked[:-1] & marked[1:] & follows
    return np.flatnonzero(marked & ~np.append(False, joined)), np.flatnonzero(marked & ~np.append(joined, False))


@dataclass
class _Roles:
    draft: Draft
    tidy: Tidy
    series: Series

    def assign(self, columns: list[Column]) -> None:
        draft, recipe, known = self.draft, self.draft.recipe, self.draft.known
        for column in columns:
            if role := self._guess(column):
                recipe.roles[column.name] = role
        self._find_giveaways([column for column in columns if recipe.roles.get(column.name) == "signal"])
        wordy = [c for c in columns if c.kind == "text" and c.name not in {*recipe.roles, *recipe.left_out}]
        fixed = [] if known.lives_listed else [column for column in wordy if self._is_fixed(column)]
        failed = np.logical_or.reduceat(self.ended(), self.series.firsts)
        rows = np.arange(len(self.tidy.table))[self.series.rows][self.series.firsts]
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
            self._complete_states(column, role)

    def ended(self) -> Bools:
        """The readings that a status or a flag marks."""
        recipe, marked = self.draft.recipe, np.zeros(len(self.series.times), dtype=np.bool_)
        for column in self.tidy.others:
            role = recipe.roles.get(column.name)
            if role in ("status", "failure", "replacement") and not is_dated(column):
                if column.name in recipe.codes:
                    marked |= state_codes(column, recipe)[self.series.rows] > 0
                else:
                    marked |= (
                        usual_kinds(column)[self.series.rows] == "failed" if role == "status" else self._marked(column)
                    )
        return marked

    def _complete_states(self, column: Column, role: Role) -> None:
        draft, recipe, series, name = self.draft, self.draft.recipe, self.series, column.name
        if role == "status":
            self._complete_status(column)
        elif column.kind == "text" or column.numbers.unread or draft.known.codes_given(name):
            kind = "failed" if role == "failure" else "replaced"
            codes = [code for code in open_codes(draft, column) if self._is_mark(column, code)]
            recipe.codes[name] |= dict.fromkeys(codes, kind)
        if len(alike := [other for other in self.tidy.others if recipe.roles.get(other.name) == role]) > 1:
            recipe.components |= {c.name: names.component_in(c.name) for c in alike if c.name not in recipe.components}
        firsts, lasts = stretches(state_codes(column, recipe)[series.rows] > 0, series.follows)
        whole = np.isin(firsts, series.firsts) & np.isin(lasts, series.lasts)
        lengths = (lasts - firsts)[~whole]
        if role != "status" and len(lengths):
            draft.notes.warn(f'{draft.source.name}: "{name}" marks {counted(len(lengths), role)}.')
        if draft.matched and name in draft.matched.roles:
            return
        # Flags of one length announce a failure at their end. Otherwise the unit was down from their start.
        usual = np.median(lengths) if len(lengths) else 0
        is_window = column.kind == "number" and (
            names.WINDOW.within(name) or (len(lengths) > 1 and np.ptp(lengths) == 0)
        )
        if usual and (is_window or (role == "failure" and (lengths == usual).sum() >= max(3, 0.7 * len(lengths)))):
            recipe.ends_last.append(name)
            draft.notes.warn(
                f'{draft.source.name}: "{name}" is set for several readings in a row. '
                "The life was taken to end at the last of them."
            )
        elif (lasts > firsts).sum() > 1 and whole.all():  # It is each unit's present status, repeated on its readings.
            recipe.ends_last.append(name)

    def _complete_status(self, column: Column) -> None:
        draft, series, name = self.draft, self.series, column.name
        codes, usual, (cells, words) = open_codes(draft, column), usual_meanings(column), column.codes
        cells, unsure = cells[series.rows], {}
        has_failures = "failed" in {*usual.values(), *draft.recipe.codes[name].values()}
        is_told = draft.known.role_given(name) is not None
        for code in filter(None, codes[:MOST_CODES]):
            firsts, lasts = stretches(cells == words.index(code), series.follows)
            closes, meaning = np.isin(lasts, series.lasts).all(), usual[code]
            if not meaning and closes:
                unsure[code] = "running"
            elif meaning == "replaced" and not names.RENEWAL.within(code) and not (has_failures or closes):
                unsure[code] = "running"  # A day in maintenance need not renew anything.
            elif meaning == "failed" and not is_told and self._is_doubtful(column, code, firsts, lasts):
                unsure[code] = "failed"
        if column.kind == "number" and unsure:
            unsure = {code: usual[code] or "running" for code in filter(None, codes)}
        draft.recipe.codes[name] |= {code: usual.get(code) or "running" for code in codes if code or code in usual}
        filled = np.array(words, dtype=object)[cells] != ""
        if "" in codes and filled[series.firsts].all() and filled.sum() == len(series.firsts) < len(cells) / 2:
            draft.recipe.codes[name][""] = "unsaid"  # It is written once above each unit's rows.
        if unsure and not draft.known.has_status:
            ask_codes(
                draft,
                column,
                f'does {listed(unsure)} in "{name}" mean that the unit has failed, or was replaced?',
                unsure,
            )
        elif codes and not (draft.matched and name in draft.matched.codes):
            note_direction(draft, column)
        if unknown := [code for code in codes if code and not usual[code] and code not in unsure]:
            draft.notes.warn(
                f'{draft.source.name}: {listed(unknown)} in "{name}" is no known status, and ends no life.'
            )

    def _is_doubtful(self, column: Column, code: str, firsts: Ints, lasts: Ints) -> bool:
        """Whether a code that usually means a failure may here only describe the unit, or say that it is on."""
        whole = np.isin(firsts, self.series.firsts) & np.isin(lasts, self.series.lasts)
        if column.kind == "number":
            is_neutral = names.STATE.cover(column.name) or not names.is_outcome_name(column.name)
            return is_neutral and not (np.isin(lasts, self.series.lasts) & ~whole).all()
        is_plain = names.is_outcome_name(column.name) or names.is_mode_name(column.name) or names.BROKEN.within(code)
        return bool(whole.all()) and not is_plain and len(code) > 1

    def _guess(self, column: Column) -> Role | None:
        draft = self.draft
        if column.kind == "empty":
            return draft.leave_out(column, "It is empty.", for_good=False)
        if column.name == FAILED:
            if np.isin(np.flatnonzero(self._marked(column)), self.series.lasts).all():
                return "failure"
            return draft.leave_out(column, "Readings follow the word, so it was the sensor that failed.")
        if column.name == draft.recipe.status_row:
            return "status"
        if column.kind == "text":
            return None if draft.known.lives_listed else self._guess_text(column)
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
        return self._guess_flag(column) if is_flag(column) else self._guess_number(column)

    def _guess_text(self, column: Column) -> Role | None:
        draft, series, name = self.draft, self.series, column.name
        if says_status(column):
            return "status"
        marked = self._marked(column)
        if names.FAILURE.within(name) and (names.is_outcome_name(name) or names.is_mode_name(name)):
            if marked.mean() < _RARE and (names.BROKEN.within(name) or not marked.any()):
                return "failure"
            if marked.mean() < _RARE:
                return draft.ask_role(
                    column,
                    f'what do the entries in "{name}" mark?',
                    {"ignore": "nothing that ends a life", "failure": _IS_FAILURE["failure"]},
                )
        # A maintenance log joined to the readings names the part on the few rows where one was replaced.
        beside_failures = names.COMPONENT.cover(name) and any(names.FAILURE.cover(c.name) for c in self.tidy.others)
        is_part = _PART_REPLACED.cover(name) or (beside_failures and not names.CAUSE.within(name))
        if is_part and 0 < marked.mean() < _RARE and not any(map(names.ROUTINE.within, column.labels[1])):
            return "replacement"
        if names.REMARK.within(name) and marked.any():
            if np.isin(np.flatnonzero(marked), series.lasts).all():
                return "failure"
            draft.notes.warn(
                f'{draft.source.name}: "{name}" mentions failures, and was not used. '
                f'If each ended a life, give --role "{name}=failure".'
            )
        changed = np.flatnonzero((np.diff(column.codes[0][series.rows]) != 0) & series.follows) + 1
        only_at_ends = len(changed) > 1 and np.isin(changed, series.lasts).all()
        is_named = names.STATUS.cover(name) and (len(changed) or names.words(name) != ("state",))
        return "status" if 1 < len(column.codes[1]) <= MOST_CODES and (only_at_ends or is_named) else None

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
            if column.kind == "date" and self._is_fixed(column) and not names.BOOKKEEPING.within(name):
                dates = draft.times(column) if name in draft.table else np.full(len(self.tidy.table), np.nan)
                if len(column.codes[1]) > 1 and (dates[series.rows][series.firsts] < series.times[series.firsts]).all():
                    return draft.ask_role(
                        column,
                        f'what happened on the dates in "{name}"?',
                        choices | {"start": "the unit went into service"},
                    )
        return draft.leave_out(column, "It is a second clock. To count age by it, give --time.")

    def _guess_flag(self, column: Column) -> Role | None:
        draft, series, name = self.draft, self.series, column.name
        marked = series.values(column) == 1
        firsts, lasts = stretches(marked, series.follows)
        per_unit = not (np.diff(marked) & series.follows).any()
        closing = len(lasts) > 0 and np.isin(lasts, series.lasts).all() and not per_unit
        inner = lasts[~np.isin(lasts, series.lasts)]
        closes_alone, is_rare = closing and (firsts == lasts).all(), marked.mean() < _RARE
        if names.FAILURE.within(name) and not names.LABEL.cover(name):
            if per_unit and marked.any() and series.follows.any():
                return "status"
            is_plain = names.BROKEN.within(name) and (names.is_outcome_name(name) or names.WINDOW.within(name))
            if is_plain or closing or counters.wear_resets(self.tidy, series, inner):
                return "failure"
            return self._ask_if_failures(column) if marked.any() else self._signal_for_now(column)
        if names.is_status_name(name) and (per_unit or closing or self._closes(~marked)):
            if len(np.unique(marked)) > 1 or not names.STATUS.within(name):
                return "status"
            return draft.leave_out(column, "It never changes.", for_good=False)
        failures = [c.name for c in self.tidy.others if names.FAILURE.within(c.name)]
        if not (per_unit and marked.any()) and (is_rare or len(marked) < 40):
            if names.RENEWAL.within(name) or " ".join(names.words(name)) in map(names.FAILURE.besides, failures):
                return "replacement"
            if names.REPLACEMENT.within(name) and marked.any():
                if failures or counters.wear_resets(self.tidy, series, inner):
                    return "replacement"
                return draft.ask_role(
                    column,
                    f'what does "{name}" mark?',
                    {"signal": "work that renews nothing", "replacement": "replacements, each of which ends a life"},
                )
            if names.REPLACEMENT.within(name):
                return draft.leave_out(column, "It marks nothing yet.", for_good=False)
        if names.is_label_name(name) and not closes_alone:
            return draft.leave_out(column, f"It is a label, {_GIVES_AWAY}")
        if closes_alone and len(lasts) > 1:
            if _NEWEST.within(name):
                return draft.leave_out(column, "It marks each unit's newest row.")
            if len(lasts) < len(series.lasts) or draft.known.assumes_failure or names.is_label_name(name):
                return "failure"
            return draft.ask_role(
                column,
                f'"{name}" marks the last reading of every unit. What does it mean?',
                {"failure": "the unit failed there", "ignore": "it is the newest"},
            )
        spans = series.times[lasts] - series.times[firsts]
        if closing and len(lasts) > 1 and min(np.ptp(lasts - firsts), np.ptp(spans)) == 0:
            return draft.leave_out(column, f"It marks the end of each life, {_GIVES_AWAY}")
        if is_rare and not per_unit and len(lasts) > 1 and counters.wear_resets(self.tidy, series, inner):
            return draft.ask_role(
                column,
                f'wear starts afresh after each mark in "{name}". What does it mark?',
                {
                    "failure": _IS_FAILURE["failure"],
                    "replacement": "planned replacements",
                    "signal": _IS_FAILURE["signal"],
                },
            )
        return "signal"

    def _guess_number(self, column: Column) -> Role | None:
        draft, series, name, values = self.draft, self.series, column.name, self.series.values(column)
        marked = self._marked(column)
        if names.FAILURE.within(name) and marked.mean() < _RARE and not names.COUNTDOWN.within(name):
            is_plain = names.BROKEN.within(name) and (names.is_outcome_name(name) or names.is_mode_name(name))
            return "failure" if is_plain else self._ask_if_failures(column)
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
        is_fixed = self._is_fixed(column) and series.follows.any()
        if ends_as_id and (
            names.CODE_WORD.within(name) or is_serial(column) or is_fixed or counters.is_stepwise(series, values)
        ):
            return draft.leave_out(column, "It is an identifier.")
        return "signal"

    def _find_giveaways(self, signals: list[Column]) -> None:
        draft, series, roles = self.draft, self.series, self.draft.recipe.roles
        counting = [column for column in self.tidy.others if roles.get(column.name) == "countdown"]
        countdown, derived = next((series.values(column) for column in counting), None), {}
        for column in signals:
            name, values = column.name, series.values(column)
            is_named = names.is_label_name(name) or names.RUL.within(name)
            if reason := reveals_end(series, values, countdown):
                derived[column] = reason
            if names.RUL.within(name) and not reason and counting and not names.COUNTDOWN.within(counting[0].name):
                draft.notes.warn(
                    f'{draft.source.name}: "{counting[0].name}" counts down and "{name}" does not, so their headers '
                    f'may be swapped. "{name}" was kept as a signal.'
                )
            elif is_named and (reason or self._is_like_a_label(values)):
                draft.leave_out(column, f"It is a label or a remaining life, {_GIVES_AWAY}")
                derived.pop(column, None)
            elif is_named:
                choices: dict[Role, str] = {"ignore": "worked out from when the unit failed", "signal": "measured"}
                roles[name] = draft.ask_role(column, f'how did "{name}" come about?', choices)
        # Noise-free readings from a simulation look just like this, but then there is nothing else to go by.
        others = [c for c in self.tidy.others if roles.get(c.name) == "signal" and c not in derived]
        measured = any(np.nanmin(c.values) < np.nanmax(c.values) for c in others if c.kind == "number")
        for column, reason in derived.items():
            if measured or len(np.unique(column.values)) <= 10:
                draft.leave_out(column, f"{reason}, {_GIVES_AWAY}")
            else:
                draft.notes.warn(
                    f'{draft.source.name}: "{column.name}" is too good to be measured. {reason}. '
                    "It was kept for want of another signal."
                )

    def _ask_about_new(self, columns: list[Column]) -> None:
        """A new column may be a known one under another name. Under the user's own recipe, any new one is asked about."""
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

    def _ask_if_failures(self, column: Column) -> Role:
        rows = counted(int(self._marked(column).sum()), "reading")
        return self.draft.ask_role(column, f'"{column.name}" is set at {rows}. What does it mark?', _IS_FAILURE)

    def _signal_for_now(self, column: Column) -> None:
        return self.draft.leave_out(column, "It marks nothing yet.", for_good=False)

    def _marked(self, column: Column) -> Bools:
        """Where a column of flags or words says that something happened."""
        if column.kind == "number" and not column.numbers.unread:
            return np.asarray(self.series.values(column) > 0)
        codes, cells = column.codes
        return np.asarray(np.array([self._is_mark(column, cell) for cell in cells])[codes[self.series.rows]])

    def _is_mark(self, column: Column, cell: str) -> bool:
        """Remarks count only if they tell of a failure. Where blanks were filled with 0, the words are the marks."""
        if names.REMARK.within(column.name):
            return names.event_kind(cell) == "failed"
        if column.kind == "number" and (column.values > 0).any():
            return cell.replace(".", "").strip("0").isdigit()
        return cell.casefold() not in ("", "0", "0.0", "no") and names.event_kind(cell) != "running"

    def _is_fixed(self, column: Column) -> bool:
        return not ((np.diff(column.codes[0][self.series.rows]) != 0) & self.series.follows).any()

    def _closes(self, marked: Bools) -> bool:
        lasts = stretches(marked, self.series.follows)[1]
        return len(lasts) > 1 and bool(np.isin(lasts, self.series.lasts).all())

    def _is_like_a_label(self, values: Floats) -> bool:
        """Labels have a few levels, and remaining lives move one way. Measurements go up and down."""
        steps = np.diff(values)[self.series.follows]
        return len(np.unique(values)) <= 10 or min((steps > 0).sum(), (steps < 0).sum()) <= 0.1 * len(steps)

    def _may_tell_of_failures(self, column: Column) -> bool:
        return names.is_status_name(column.name) or names.REMARK.within(column.name) or names.KIND.within(column.name)


def _look_alike(name: str, other: str) -> bool:
    own, theirs = set(names.words(name)), set(names.words(other))
    if set(filter(str.isdigit, own)) != set(filter(str.isdigit, theirs)):
        return False
    return own <= theirs or theirs <= own or SequenceMatcher(None, loosely(name), loosely(other)).ratio() > 0.85
