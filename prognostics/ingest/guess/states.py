"""Statuses and flags beside readings: which of them end lives, and on what evidence."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Bools, Ints
from prognostics.ingest import vocabulary as names
from prognostics.ingest.guess import counters
from prognostics.ingest.guess.draft import Draft
from prognostics.ingest.guess.spelling import is_dated
from prognostics.ingest.guess.statuses import (
    MOST_CODES,
    ask_codes,
    note_direction,
    open_codes,
    says_status,
    usual_meanings,
    usually_failed,
)
from prognostics.ingest.layouts.readings import state_codes
from prognostics.ingest.layouts.series import Series
from prognostics.ingest.layouts.tidy import Tidy
from prognostics.ingest.notes import counted, listed
from prognostics.ingest.recipe import Role
from prognostics.ingest.tables.table import Column

RARE = 0.1
GIVES_AWAY = "which gives the answer away."
_PART_REPLACED = names.Terms("maint replaced replacement maint_comp replaced_comp* replaced_part")
_NEWEST = names.Terms("latest newest current most_recent")
_IS_FAILURE: dict[Role, str] = {"signal": "a reading like any other", "failure": "failures, each of which ends a life"}


@dataclass
class States:
    draft: Draft
    tidy: Tidy
    series: Series

    def guess_text(self, column: Column) -> Role | None:
        draft, series, name = self.draft, self.series, column.name
        if says_status(column):
            return self._status_unless_of_a_check(column)
        marked = self.marked(column)
        if names.FAILURE.within(name) and (names.is_outcome_name(name) or names.is_mode_name(name)):
            if marked.mean() < RARE and (names.BROKEN.within(name) or not marked.any()):
                return "failure"
            if marked.mean() < RARE:
                return draft.ask_role(
                    column,
                    f'what do the entries in "{name}" mark?',
                    {"ignore": "nothing that ends a life", "failure": _IS_FAILURE["failure"]},
                )
        # A maintenance log joined to the readings names the part on the few rows where one was replaced.
        beside_failures = names.COMPONENT.cover(name) and any(names.FAILURE.cover(c.name) for c in self.tidy.others)
        is_part = _PART_REPLACED.cover(name) or (beside_failures and not names.CAUSE.within(name))
        if is_part and 0 < marked.mean() < RARE and not any(map(names.ROUTINE.within, column.labels[1])):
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

    def guess_flag(self, column: Column) -> Role | None:
        draft, series, name = self.draft, self.series, column.name
        marked = series.values(column) == 1
        firsts, lasts = _stretches(marked, series.follows)
        per_unit = not (np.diff(marked) & series.follows).any()
        closing = len(lasts) > 0 and np.isin(lasts, series.lasts).all() and not per_unit
        inner = lasts[~np.isin(lasts, series.lasts)]
        closes_alone, is_rare = closing and (firsts == lasts).all(), marked.mean() < RARE
        if names.FAILURE.within(name) and not names.LABEL.cover(name):
            if per_unit and marked.any() and series.follows.any():
                return "status"
            is_plain = names.BROKEN.within(name) and (names.is_outcome_name(name) or names.WINDOW.within(name))
            if is_plain or closing or counters.wear_resets(self.tidy, series, inner):
                return "failure"
            return (
                self.ask_if_failures(column)
                if marked.any()
                else draft.leave_out(column, "It marks nothing yet.", for_good=False)
            )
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
            return draft.leave_out(column, f"It is a label, {GIVES_AWAY}")
        has_outcomes = (closes_alone or not closing) and any(
            names.is_outcome_name(other.name) for other in self.tidy.others if other is not column
        )
        if has_outcomes and not per_unit and not names.ALARM.within(name):
            return "signal"  # Whether it merely repeats them shows once they are read.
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
            return draft.leave_out(column, f"It marks the end of each life, {GIVES_AWAY}")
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

    def ask_if_failures(self, column: Column) -> Role:
        rows = counted(int(self.marked(column).sum()), "reading")
        return self.draft.ask_role(column, f'"{column.name}" is set at {rows}. What does it mark?', _IS_FAILURE)

    def complete_states(self, column: Column, role: Role) -> None:
        draft, recipe, series, name = self.draft, self.draft.recipe, self.series, column.name
        if role == "status":
            self._complete_status(column)
        elif column.kind == "text" or column.numbers.unread or draft.known.codes_given(name):
            kind = "failed" if role == "failure" else "replaced"
            codes = [code for code in open_codes(draft, column) if self._is_mark(column, code)]
            recipe.codes[name] |= dict.fromkeys(codes, kind)
        if len(alike := [other for other in self.tidy.others if recipe.roles.get(other.name) == role]) > 1:
            recipe.components |= {c.name: names.component_in(c.name) for c in alike if c.name not in recipe.components}
        firsts, lasts = _stretches(state_codes(column, recipe)[series.rows] > 0, series.follows)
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
        if names.WINDOW.within(name) and not usual:
            recipe.ends_last.append(name)
        elif usual and (is_window or (role == "failure" and (lengths == usual).sum() >= max(3, 0.7 * len(lengths)))):
            recipe.ends_last.append(name)
            draft.notes.warn(
                f'{draft.source.name}: "{name}" is set for several readings in a row. '
                "The life was taken to end at the last of them."
            )
        elif (lasts > firsts).sum() > 1 and whole.all():  # It is each unit's present status, repeated on its readings.
            recipe.ends_last.append(name)

    def ended(self) -> Bools:
        """The readings that a status or a flag marks."""
        recipe, marked = self.draft.recipe, np.zeros(len(self.series.times), dtype=np.bool_)
        for column in self.tidy.others:
            role = recipe.roles.get(column.name)
            if role in ("status", "failure", "replacement") and not is_dated(column):
                if column.name in recipe.codes:
                    marked |= state_codes(column, recipe)[self.series.rows] > 0
                else:
                    marked |= usually_failed(column, self.series.rows) if role == "status" else self.marked(column)
        return marked

    def marked(self, column: Column) -> Bools:
        """Where a column of flags or words says that something happened."""
        if column.kind == "number" and not column.numbers.unread:
            return np.asarray(self.series.values(column) > 0)
        codes, cells = column.codes
        return np.asarray(np.array([self._is_mark(column, cell) for cell in cells])[codes[self.series.rows]])

    def is_fixed(self, column: Column) -> bool:
        return not ((np.diff(column.codes[0][self.series.rows]) != 0) & self.series.follows).any()

    def _status_unless_of_a_check(self, column: Column) -> Role | None:
        """A self-test, a sensor or a link may fail while its unit runs on as before."""
        series, name = self.series, column.name
        lasts = _stretches(usually_failed(column, series.rows), series.follows)[1]
        inner = lasts[~np.isin(lasts, series.lasts)]
        is_test = any(cell.casefold().startswith("pass") for cell in column.codes[1])
        is_plain = names.is_outcome_name(name) or names.is_mode_name(name) or name.casefold() == "condition"
        if not len(inner) or (is_plain and not is_test) or counters.wear_resets(self.tidy, series, inner):
            return "status"
        if not (names.is_status_name(name) or names.KIND.within(name)):
            return self.draft.leave_out(
                column, "It says failed while the unit runs on. If it did fail, make it a status."
            )
        choices: dict[Role, str] = {"ignore": "a check, after which the unit ran on", "status": "the unit itself"}
        return self.draft.ask_role(column, f'where "{name}" says so, what had failed?', choices)

    def _complete_status(self, column: Column) -> None:
        draft, series, name = self.draft, self.series, column.name
        codes, usual, (cells, words) = open_codes(draft, column), usual_meanings(column), column.codes
        cells, unsure = cells[series.rows], {}
        has_failures = "failed" in {*usual.values(), *draft.recipe.codes[name].values()}
        is_told = draft.known.role_given(name) is not None
        for code in filter(None, codes[:MOST_CODES]):
            firsts, lasts = _stretches(cells == words.index(code), series.follows)
            closes, meaning = np.isin(lasts, series.lasts).all(), usual[code]
            if not meaning and (
                closes or counters.wear_resets(self.tidy, series, lasts[~np.isin(lasts, series.lasts)])
            ):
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

    def _is_mark(self, column: Column, cell: str) -> bool:
        """Remarks count only if they tell of a failure. Where blanks were filled with 0, the words are the marks."""
        if names.REMARK.within(column.name):
            return names.event_kind(cell) == "failed"
        if column.kind == "number" and (column.values > 0).any():
            return cell.replace(".", "").strip("0").isdigit()
        return cell.casefold() not in ("", "0", "0.0", "no") and names.event_kind(cell) != "running"

    def _closes(self, marked: Bools) -> bool:
        lasts = _stretches(marked, self.series.follows)[1]
        return len(lasts) > 1 and bool(np.isin(lasts, self.series.lasts).all())


def _stretches(marked: Bools, follows: Bools) -> tuple[Ints, Ints]:
    """The first and last reading of each stretch of marked ones."""
    joined = marked[:-1] & marked[1:] & follows
    return np.flatnonzero(marked & ~np.append(False, joined)), np.flatnonzero(marked & ~np.append(joined, False))
