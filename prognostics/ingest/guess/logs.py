"""Logs, work orders and registers: whose event a row is, when it happened, and what it was."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from prognostics.ingest import vocabulary as names
from prognostics.ingest.guess.attributes import describes, leave_out_rest, take_attributes
from prognostics.ingest.guess.columns import is_label, is_serial
from prognostics.ingest.guess.draft import Draft
from prognostics.ingest.guess.ids import share_known
from prognostics.ingest.guess.spelling import is_dated, settle_format
from prognostics.ingest.guess.statuses import (
    MOST_CODES,
    ask_codes,
    is_flag,
    is_ticked,
    note_direction,
    open_codes,
    says_status,
    usual_meanings,
)
from prognostics.ingest.layouts.tidy import Keys
from prognostics.ingest.notes import counted, listed
from prognostics.ingest.recipe import ANY, TableRecipe
from prognostics.ingest.tables.table import Column, Table

_LONGEST_JOB = 14 * 86400.0
_ODD_JOBS = 0.25
"""Up to this share of a log's rows may have words of their own, such as "Painting", before the user is asked."""
_ORDER_NUMBER = names.ORDER | names.ID | names.Terms("work service maint* repair pm ref reference card n de")
_OPAQUE = re.compile(r"[A-Z]{1,5}|[A-Za-z]{0,4}[-_ ]?\d+[A-Z]?")


def stated_kind(table: Table, by_headers: bool = True) -> str | None:
    """What all of a log's rows are, going by its headers and then by its name."""
    meanings = {"failed": names.INCIDENT, "replaced": names.REPLACEMENT, "suspended": names.SUSPENDED}
    headers = [c.name for c in table.columns if by_headers and not names.PAPERWORK_ONLY.within(c.name)]
    for texts in (headers, [table.label]):
        found = [kind for kind, terms in (meanings | {"alarm": names.ALARM}).items() if any(map(terms.within, texts))]
        if len(found) == 1 or found[1:] == ["alarm"]:
            return found[0]
    return "running" if names.ROUTINE.cover(table.label) else None


def is_progress(column: Column) -> bool:
    """Whether it says how far the paperwork has got."""
    return column.kind == "text" and 2 * sum(map(names.PROGRESS.within, column.sample)) > len(column.sample)


def outcome_column(draft: Draft, keys: Keys) -> Column | None:
    """The column that says what became of each row's unit, in words or codes that are known."""
    given = [column for column in draft.having("status", "failure") if not is_dated(column)]
    free = [column for column in draft.free if column not in keys.roles]
    flags = [c for c in free if (is_flag(c) or is_ticked(c)) and names.is_outcome_name(c.name)]
    worded = [column for column in free if says_status(column) and not is_progress(column)]
    worded.sort(
        key=lambda c: (names.REMARK.within(c.name), not names.STATUS.within(c.name), not names.KIND.within(c.name))
    )
    numbered = [
        column
        for column in free
        if column.kind == "number"
        and (names.is_status_name(column.name) or names.CODED.cover(column.name))
        and (all(usual_meanings(column).values()) or is_flag(column))
    ]
    plain = [column for column in worded if names.STATUS.cover(column.name)]
    return next(iter([*given, *plain, *flags, *worded, *numbered]), None)


def type_column(draft: Draft, keys: Keys) -> Column | None:
    """A column that sorts the rows into kinds of work, in the plant's own codes."""
    found = [
        column
        for column in draft.free
        if column not in keys.roles
        and column.kind in ("text", "number")
        and (names.is_type_name(column.name) or (names.STATUS.cover(column.name) and column.kind == "text"))
        and column.has_few(MOST_CODES)
        and not is_progress(column)
    ]
    return min(
        found,
        key=lambda column: (not names.WORK_TYPE.within(column.name), names.STATUS.cover(column.name)),
        default=None,
    )


def unit_columns(draft: Draft, guessed: list[Column]) -> list[list[Column]]:
    """The likeliest column of ids, and any other that is as likely."""
    if given := draft.having("unit"):
        return [given]
    others = [c for c in draft.free if c.kind == "text" or (c.kind == "number" and names.unit_name_score(c.name))]
    shares = {column: share_known([column], draft.known) for column in others}
    if len(guessed) > 1 or max(shares.values(), default=0) >= 0.5:
        return [guessed if len(guessed) > 1 else [max(shares, key=shares.__getitem__)]]
    places = [column for column in others if names.PLACE.within(column.name)]
    if composite := [[a, b] for a in places for b in others if a is not b and share_known([a, b], draft.known) >= 0.5]:
        return composite[:1]

    def rank(column: Column) -> tuple[int, bool]:
        score = names.unit_name_score(column.name)
        score -= 2 * (names.COMPONENT.within(column.name) or is_serial(column))
        return max(score, 2 * names.POSITION.within(column.name), column in guessed), column.kind == "text" or score > 2

    described = (names.REMARK, names.KIND, names.PEOPLE, names.FAILURE, names.PAPERWORK_ONLY)
    others = [c for c in others if names.unit_name_score(c.name) == 3 or not any(t.within(c.name) for t in described)]
    others = [column for column in others if not names.is_type_name(column.name)]
    if draft.source.name in draft.known.alike:  # There may be a file or a sheet for each unit.
        others = [column for column in others if rank(column)[0] > 1 or column is draft.table.columns[0]]
    others = [c for c in others if rank(c)[0] or (1 < len(c.labels[1]) < 0.8 * len(draft.table) and not says_status(c))]
    best = [column for column in others if rank(column) == max(map(rank, others))]
    # An asset's number and its name say the same.
    apart = [
        c for c in best[1:] if len(set(zip(c.labels[0], best[0].labels[0], strict=True))) > 1.2 * len(best[0].labels[1])
    ]
    return [[column] for column in (*best[:1], *apart[:3])]


def event_time(draft: Draft, guessed: Column | None) -> tuple[Column | None, Column | None]:
    """Of a log's several times, the one at which its events happened, and the one at which lives began."""
    start, dates = next(iter(draft.having("start")), None), [column for column in draft.free if is_dated(column)]
    ages = [c for c in draft.free if c.kind == "number" and names.time_name_score(c.name) == 3 and not is_dated(c)]
    ages = [column for column in ages if not names.PAPERWORK_ONLY.within(column.name)]
    time = next(iter(draft.having("time")), None)
    if (time and not is_dated(time)) or (not time and (not dates or (ages and not draft.known.dated))):
        return time or (guessed if guessed in ages or not ages else ages[0]), None
    for column in dates:
        settle_format(draft, column, is_time=False)
    start = start or next((column for column in dates if names.INSTALLATION.within(column.name)), None)
    others = [column for column in dates if column is not start]
    if not (time or others):
        return start, None
    begin = max((c for c in others if names.START.within(c.name)), key=_aptness, default=None)
    end = time or max((c for c in others if c is not begin), key=_aptness, default=None)
    if begin is None or end is None or (start and time):
        return end or begin, start
    begun, ended = draft.times(begin), draft.times(end)
    is_job = pd.Series(ended - begun).median() <= min(_LONGEST_JOB, 0.25 * np.ptp(begun[~np.isnan(begun)]))
    if start or is_job or names.FAILURE.within(begin.name) or any(map(is_serial, draft.free)):
        return time or (end if names.INCIDENT.within(end.name) and _aptness(end) > _aptness(begin) else begin), start
    return end, begin


def describe_log(draft: Draft, keys: Keys, start: Column | None) -> None:
    """Gives the other columns of a log or a register their roles."""
    table, recipe, time = draft.table, draft.recipe, keys.time
    status = outcome_column(draft, keys)
    if status is None or names.REMARK.within(status.name):
        status = type_column(draft, keys) or status
    draft.assign(keys.roles | ({start: "start"} if start else {}))
    if not (keys.units or start) and (table.name in draft.known.alike or ANY in recipe.ids):
        recipe.unit_from = "name"
    one_each = bool(keys.units) and len(keys.units[0].labels[1]) >= 0.98 * len(table)
    for column in [c for c in draft.free if time and is_dated(c) and recipe.layout == "events"]:
        kind = "running" if names.LAST_SEEN.within(column.name) else names.event_kind(column.name)
        alike = time is not None and _stem(column.heading) == _stem(time.heading) and column.heading != time.heading
        if alike or (start and one_each and not status and kind in ("failed", "suspended", "replaced", "running")):
            recipe.roles[column.name], recipe.codes[column.name] = "event", {ANY: kind or "failed"}
    if time and status is None and not stated_kind(table):
        status = next((column for column in draft.free if _tells_of_events(column)), None)
    if status and status not in draft.given:
        is_prose = names.REMARK.within(status.name) or len(status.codes[1]) > MOST_CODES
        draft.assign({status: "remark" if is_prose and time else "status"})
        recipe.kind = "described" if is_prose and time else ""
    for column in draft.free if time and recipe.layout == "events" else ():
        if column.kind == "text" and is_progress(column) and names.STATUS.within(column.name):
            draft.assign({column: "validity"})
        elif column.kind == "text" and status and names.REMARK.within(column.name):
            draft.assign({column: "remark"})
    texts = [column for column in draft.free if column.kind == "text" and time and recipe.layout == "events"]
    parts = [c for c in texts if names.COMPONENT.within(c.name) and not names.CAUSE.within(c.name)]
    parts += [c for c in texts if any(t.cover(c.name) for t in (names.FAILURE, names.REPLACEMENT))]
    causes = [c for c in draft.free if names.is_mode_name(c.name) and c.has_few(MOST_CODES) and not is_dated(c)]
    if not draft.having("component") and (parts := parts or [column for column in causes if column in texts]):
        draft.assign({parts[0]: "component"})
    if not draft.having("mode") and time and (causes := [column for column in causes if column in draft.free]):
        draft.assign({causes[0]: "mode"})
    is_start = time and is_dated(time) and (names.INSTALLATION.within(time.name) or names.START.cover(time.name))
    if is_start and not status and (recipe.layout == "register" or not stated_kind(table, not one_each)):
        recipe.kind = "installed" if one_each or names.INSTALLATION.within(time.name if time else "") else ""
    # A register that tells of no outcome describes its units, but for any column that may be hindsight.
    if not status and ((recipe.kind == "installed" and one_each) or (recipe.layout == "register" and not time)):
        signals = [set(names.words(name)) for name in draft.known.signals]
        found = [c for c in draft.free if not any(words <= set(names.words(c.name)) for words in signals)]
        take_attributes(draft, [column for column in found if describes(column, np.arange(len(table)))])
    leave_out_rest(draft, recipe.layout == "register" or (one_each and bool(start or recipe.kind or not time)))


def complete_log(draft: Draft) -> None:
    """Says what each of the log's codes means, or asks."""
    recipe, table = draft.recipe, draft.table
    for column in draft.having("time", "start", "event", "entry", "last_ok"):
        settle_format(draft, column, recipe.roles[column.name] == "time")
    if recipe.layout == "events" and not (recipe.order_number or draft.known.strict):
        orders = [column for column in table.columns if _numbers_orders(column)]
        recipe.order_number = max(orders, key=lambda column: len(column.labels[1])).name if orders else ""
    for column in draft.having("validity"):
        cancelled = [cell for cell in open_codes(draft, column) if names.CANCELLED.cover(cell)]
        recipe.codes[column.name] |= dict.fromkeys(cancelled, "void")
        if rows := int(np.isin(column.codes[0], [column.codes[1].index(cell) for cell in cancelled]).sum()):
            draft.notes.warn(f"{table.name}: cancelled, and taken to end no life: {counted(rows, 'row')}.")
    described = np.full(len(table), "", dtype=object)
    for column in draft.having("remark"):
        meanings = {cell: kind for cell in open_codes(draft, column) if (kind := meaning_of_remark(cell, recipe))}
        recipe.codes[column.name] |= meanings
        said = np.array([recipe.codes[column.name].get(cell, "") for cell in column.codes[1]], dtype=object)
        described = np.where(described == "", said[column.codes[0]], described)
    if statuses := [column for column in draft.having("status", "failure") if not is_dated(column)]:
        _complete_types(draft, statuses[0], described)
    elif recipe.kind == "described":
        _complete_prose(draft, described)
    elif recipe.layout == "events" and recipe.kind != "installed" and draft.having("time"):
        _complete_kind(draft)


def meaning_of_remark(cell: str, recipe: TableRecipe) -> str | None:
    """Beside a type of work, "Monthly PM" says no more than the type did: not that anything was renewed."""
    kind = names.event_kind(cell)
    is_vague = kind == "replaced" or (kind == "failed" and names.TESTING.within(cell))
    is_vague = is_vague and recipe.kind != "described" and not names.MENDING.within(cell)
    return "running" if is_vague else kind


def _complete_types(draft: Draft, column: Column, described: np.typing.NDArray[np.object_]) -> None:
    known, usual, (codes, cells) = draft.known, usual_meanings(column), column.codes
    is_timed, stated = bool(draft.having("time")), stated_kind(draft.table, not names.WORK_TYPE.within(column.name))
    fallback = known.edits.event_kind or {"alarm": "running", "replaced": None}.get(stated or "", stated)
    fallback = known.edits.event_kind if names.WORK_TYPE.within(column.name) else fallback
    sure, unsure, odd = {}, {}, []
    for code in open_codes(draft, column):
        said = set(described[codes == cells.index(code)])
        is_opaque = bool(_OPAQUE.fullmatch(code))
        if meaning := usual.get(code):
            is_vague = meaning == "replaced" and draft.having("remark") and not names.RENEWAL.within(code)
            sure[code] = "planned" if is_vague else meaning
        elif not code and (not is_timed or draft.having("start") or not (fallback or said - {""})):
            sure[code] = "unsaid"
        elif fallback and (known.edits.event_kind or not said - {"", fallback}):
            sure[code] = fallback
        elif "" not in said and (not is_opaque or "failed" not in said or said == {"failed"}):
            sure[code] = "failed" if said == {"failed"} else "described"
        else:
            unsure[code] = "failed" if "failed" in said and is_opaque else "described" if said - {""} else "running"
            odd += [code] * (not is_opaque)
    meanings = draft.recipe.codes[column.name]
    meanings |= sure
    has_failures = "failed" in meanings.values() or "failed" in described
    renewals = [code for code, meaning in sure.items() if meaning in ("replaced", "planned")]
    has_others = known.has_readings or known.logs > 1
    rows = int(np.isin(codes, [cells.index(code) for code in unsure]).sum())
    if (
        unsure
        and len(odd) == len(unsure)
        and has_failures
        and rows <= _ODD_JOBS * len(codes)
        and not (known.strict or draft.having("start"))
    ):
        meanings |= unsure
        draft.notes.warn(
            f'{draft.source.name}: {counted(rows, "row")} with {listed(odd)} in "{column.name}" were taken to end no '
            "life, unless their descriptions say so. If they do, give --code."
        )
    elif unsure:
        own = {code: meaning for code, meaning in sure.items() if code and not usual.get(code)}
        ask_codes(
            draft,
            column,
            f'which of the codes in "{column.name}" are breakdowns, and which are planned replacements?',
            unsure | own,
        )
    elif renewals and not (has_failures or draft.matched or has_others or draft.having("start")):
        text = f'no row tells of a failure. Did the work called {listed(renewals)} in "{column.name}" follow one?'
        ask_codes(draft, column, text, dict.fromkeys(renewals, "failed"))
    if column.kind == "number" and sure:
        note_direction(draft, column)


def _complete_prose(draft: Draft, described: np.typing.NDArray[np.object_]) -> None:
    column, rows = draft.having("remark")[0], int((described == "").sum())
    meanings, name = draft.recipe.codes[column.name], draft.source.name
    if (
        kind := draft.known.edits.event_kind
        or meanings.get(ANY)
        or {"failed": "failed"}.get(stated_kind(draft.table) or "")
    ):
        meanings[ANY] = kind
    elif rows > _ODD_JOBS * len(described):
        example = column.codes[1][column.codes[0][int((described == "").argmax())]]
        text = f'{name}: {counted(rows, "row")}, such as "{example[:60]}", do not say what happened.'
        draft.notes.ask("event_kind", text, {"running": "work that ends no life", **_ENDINGS})
    elif rows:
        draft.notes.warn(f"{name}: not saying what happened, and taken to end no life: {counted(rows, 'row')}.")


def _complete_kind(draft: Draft) -> None:
    """With no column of types, all rows tell of the same, but for those that lack a mode of failure."""
    recipe, table, known = draft.recipe, draft.table, draft.known
    stated, chosen = stated_kind(table), known.edits.event_kind
    if draft.having("event"):
        stated = names.event_kind(draft.having("time")[0].name) or stated
    is_same_file = draft.matched is not None and draft.matched.name == table.name
    if recipe.kind and (is_same_file or not stated) and (stated or not chosen):
        stated = recipe.kind
    if stated == "alarm" and not chosen:
        draft.notes.warn(f"{table.name} logs alarms, which end no life. If they do, give --event-kind.")
        stated = "running"
    kind = (stated if stated != "alarm" else None) or chosen or known.earlier.event_kind
    for column in draft.having("mode")[:1] if kind in (None, "failed") and not chosen else ():
        codes = open_codes(draft, column)
        none = [code for code in codes if code in ("", "0") or names.event_kind(code) == "running"]
        recipe.codes[column.name] |= dict.fromkeys(codes, "failed") | dict.fromkeys(none, "running")
        if doubtful := [code for code in none if code in ("", "0") and kind and not known.role_given(column.name)]:
            text = f'do the rows with {listed(doubtful)} in "{column.name}" tell of failures too?'
            ask_codes(draft, column, text, dict.fromkeys(doubtful, "failed"))
        elif kind:
            recipe.codes[column.name] |= {code: "failed" for code in none if not code}
        recipe.kind = "failed"
        return
    if kind is None and not draft.is_log:
        text = f"{table.name} has times but no readings, and does not say what happened at them."
        draft.notes.ask("event_kind", text, {**_ENDINGS, "running": "work that ends no life"})
    elif kind != "running":
        word = "failure" if kind in (None, "failed") else "removal" if kind == "suspended" else "replacement"
        draft.notes.warn(f"{table.name}: each row was taken as a {word}.")
    recipe.kind = kind or "failed"


_ENDINGS = {"failed": "failures", "replaced": "planned replacements"}


def _numbers_orders(column: Column) -> bool:
    is_named = names.ORDER.within(column.name) and _ORDER_NUMBER.cover(column.name)
    return is_named and is_label(column) and not names.is_type_name(column.name)


def _aptness(column: Column) -> float:
    """How likely a date is to be that of the event itself."""
    name, filled = column.name, 1 - np.mean(column.blank)
    named = 3 * names.INCIDENT.within(name) + names.ACTUAL.within(name) - names.FINISH.within(name)
    return float(
        named
        + 4 * filled
        - 1.5 * names.BOOKKEEPING.within(name)
        - 1.2 * names.FORESEEN.within(name)
        - 2 * names.COMING.within(name)
    )


def _tells_of_events(column: Column) -> bool:
    """Whether free text, under any heading, is mostly about failures and replacements."""
    ends = [names.event_kind(cell) in ("failed", "replaced") for cell in column.sample if column.kind == "text"]
    return bool(ends and np.mean(ends) >= 0.5) and not is_progress(column)


def _stem(name: str) -> list[str]:
    return [word for word in names.words(name) if not word.isdigit()]
