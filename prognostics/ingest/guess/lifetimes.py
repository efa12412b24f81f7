"""Tables with a row per life: which column is the age, what became of each, and what the rest say."""

from __future__ import annotations

import re

import numpy as np

from prognostics.errors import DataError
from prognostics.ingest import vocabulary as names
from prognostics.ingest.guess.attributes import describes, leave_out_rest, take_attributes, tells_outcome
from prognostics.ingest.guess.columns import is_row_index, is_whole
from prognostics.ingest.guess.curves import trend
from prognostics.ingest.guess.draft import Draft
from prognostics.ingest.guess.headings import stem_of
from prognostics.ingest.guess.logs import outcome_column, stated_kind
from prognostics.ingest.guess.spelling import age_unit, is_dated, settle_format
from prognostics.ingest.guess.statuses import (
    MOST_CODES,
    ask_codes,
    is_flag,
    note_direction,
    open_codes,
    says_status,
    usual_meanings,
)
from prognostics.ingest.layouts.events import kinds_of
from prognostics.ingest.layouts.lifetimes import AT_LEAST
from prognostics.ingest.layouts.tidy import Keys
from prognostics.ingest.notes import listed, loosely
from prognostics.ingest.recipe import Role
from prognostics.ingest.tables.table import Column, Table

_NAMED: dict[str, Role] = {"unit": "unit", "end": "time", "status": "status", "last ok": "last_ok", "count": "count"}
_NAMED |= {role: role for role in ("entry", "mode", "asset")}
_MOST_COLUMNS, _MOST_GROUPS, _MOST_LIVES = 4, 20, 5_000
_LEAST_SCATTER = 0.15
"""Lifetimes differ by at least this share of their mean. A steady sensor's readings differ less."""
_STRESS = re.compile(r"\d+(\.\d+)? ?(°? ?[CFK]|k?V|MPa|ksi|psi|kN)")
_UPPER = names.Terms("upper right end stop to until exit xr tr")
_LOWER = names.Terms("lower left start from xl last_ok last_inspect* last_good")
_ENTRY = names.Terms("entry entered truncat* tl age_at_entry start_age")
_SO_FAR = names.Terms("current so_far to_date")
_BOUNDS = {"left": "failed-earlier", "interval": "failed", "right": "running", "exact": "failed"}


def named_roles(draft: Draft) -> dict[Column, Role]:
    """The roles that go by name in a table that has `end` and `status`, unless the user gave them to other columns."""
    by_name, given = {loosely(column.name): column for column in draft.table.columns}, draft.given
    if not {"end", "status"} <= by_name.keys() or "time" in by_name:
        return {}
    free = {name: role for name, role in _NAMED.items() if name in by_name and role not in given.values()}
    return {by_name[name]: role for name, role in free.items() if by_name[name] not in given}


def is_documented(draft: Draft) -> bool:
    """Whether the table has the shape that `Fleet.from_tables` takes."""
    found = {role: column for column, role in (named_roles(draft) | draft.given).items()}
    if not {"time", "status"} <= found.keys() <= {*_NAMED.values(), "attribute", "ignore"}:
        return False
    end, status = found["time"], found["status"]
    if (loosely(end.name), loosely(status.name), end.kind) != ("end", "status", "number"):
        return False
    unit = found.get("unit") or next((c for c in draft.free if names.unit_name_score(c.name) == 3), None)
    repeats = unit is not None and unit is not found.get("asset") and len(unit.labels[1]) < 0.9 * len(draft.table)
    return draft.recipe.layout in ("", "tidy", "lifetimes", "register") and ("entry" in found or not repeats)


def listed_lifetimes(draft: Draft) -> bool:
    """Settles the recipe of the lists that lack a plain column of ages and one of statuses. False for other tables."""
    if draft.recipe.layout not in ("", "lifetimes") or draft.having("time", "signal", "unit"):
        return False
    is_small = len(draft.table.columns) <= _MOST_COLUMNS
    found = _two_lists(draft) or _pairs(draft) or (is_small and _letters(draft)) or _groups(draft)
    found = found or (is_small and _marked(draft))
    draft.recipe.layout = "lifetimes" if found else draft.recipe.layout
    return found


def status_of_lives(draft: Draft, keys: Keys) -> Column | None:
    """As well as a plain status, the way each unit failed, or the side on which its age is bounded."""
    free = [c for c in draft.free if c not in keys.roles and c.kind in ("text", "number") and not is_dated(c)]
    coded = [column for column in free if len(column.sample) and len(set(column.sample)) <= MOST_CODES]
    survivors = [c for c in coded if c.kind == "text" and any(names.SURVIVOR.cover(cell) for cell in c.sample)]
    named = [c for c in coded if names.STATUS.cover(c.name) or names.is_mode_name(c.name)]
    named = [c for c in named if c.has_few(MOST_CODES) and (c.kind == "text" or is_whole(c.values))]
    lone = [column for column in free if is_flag(column)] if len(free) == 1 and len(draft.table) > 2 else []
    lone = lone if keys.units or not draft.table.has_header else []
    return outcome_column(draft, keys) or next(iter([*draft.having("mode"), *survivors, *named, *lone]), None)


def life_keys(draft: Draft, guessed: Keys) -> Keys:
    """The age, and the id if there is one."""
    table, numbers = draft.table, [c for c in draft.free if c.kind == "number" and not is_dated(c)]
    numbers = [
        c for c in numbers if not (is_flag(c) and len(table) > 2) and not _is_count(c) and not _ENTRY.within(c.name)
    ]

    def rank(column: Column) -> tuple[bool, ...]:
        name = column.name
        is_life = names.LIFETIME.within(name) and not names.words(name).count("remaining")
        is_age = names.time_name_score(name) == 3 or _UPPER.cover(name) or names.TIME_TO.within(name)
        is_age = is_age or name.endswith("time") or name == "N"
        return (
            is_life,
            is_age and not _LOWER.within(name),
            is_age and names.words(name) != ("age",),  # Beside another time, it is the age at the start.
            column is guessed.time and not draft.known.has_readings,
            names.time_name_score(name) > 0,
        )

    ages = [c for c in numbers if not names.PAPERWORK_ONLY.within(c.name) and not names.unit_name_score(c.name)]
    ages = [column for column in ages if not names.RATED.within(column.name)] or ages
    time = next(iter(draft.having("time")), None) or max(ages, key=rank, default=None)
    is_only = len(ages) == 1 and not draft.known.has_readings and outcome_column(draft, guessed) is not None
    if time and not (time in draft.given or any(rank(time)) or is_only or draft.recipe.layout == "lifetimes"):
        time = None
    units = [
        column
        for column in guessed.units
        if column is not time
        and not _is_count(column)
        and np.mean(np.array(column.labels[1])[column.labels[0]] == "") < 0.05
        and (names.unit_name_score(column.name) or (column.kind == "text" and column is table.columns[0]))
        and not (
            len(column.labels[1]) < len(table) and (names.DESIGN.within(column.name) or names.GROUP.within(column.name))
        )
    ]
    return Keys(draft.having("unit") or units, time)


def describe_lifetimes(draft: Draft, keys: Keys, documented: bool) -> None:
    table, status = draft.table, status_of_lives(draft, keys)
    draft.assign(keys.roles)
    flags = [column for column in draft.free if is_flag(column)] if not (status or draft.known.edits.event_kind) else []
    if flags and not draft.known.has_status:
        others = {"failed": "event_kind"}
        choices = {f"{c.name}=status": f'"{c.name}", where 1 means failed' for c in flags[:6]} | {
            "failed": "none: all failed"
        }
        draft.notes.ask("role", f"{table.name}: which column says whether a unit failed?", choices, others=others)
        status = flags[0]
    if status and status not in draft.given:
        draft.assign({status: "mode" if _names_modes(status) else "status"})
    if not draft.having("unit"):
        ids = [c for c in (*draft.having("asset"), *draft.free) if names.unit_name_score(c.name) and not _is_count(c)]
        draft.assign({column: "unit" for column in ids[:1] if len(column.labels[1]) == len(table)})
    worded = status is not None and any(cell.casefold() in ("left", "interval") for cell in status.codes[1])
    for column in draft.free:
        is_age = column.kind == "number" and keys.time is not None and not (column.values > keys.time.values).any()
        role: Role | None = None
        if documented:
            role = None
        elif _is_count(column):
            role = "count"
        elif is_age and (_ENTRY.within(column.name) or _LOWER.within(column.name)):
            begins = names.START.within(column.name) and status is not None and not worded
            role = "entry" if _ENTRY.within(column.name) or begins else "last_ok"
        elif names.is_mode_name(column.name) and not is_dated(column) and not draft.known.has_readings:
            role = "mode" if column.has_few(MOST_CODES) else None
        if role and not draft.having(role):
            draft.assign({column: role})
    complete_lifetimes(draft)
    rows, failed = np.arange(len(table)), kinds_of(table, draft.recipe) == "failed"
    if documented:
        kept = [c for c in draft.free if c.kind != "date" and not tells_outcome(c, rows, failed, lightly=True)]
        draft.assign(dict.fromkeys(kept, "attribute"))
    # Beside readings, what a table of outcomes says of its units was written down after the outcome.
    elif not draft.known.has_readings and keys.time and keys.time.kind == "number":
        for column in [column for column in draft.free if column.kind == "text" and column.has_few(MOST_CODES)]:
            is_filled = ~column.blank
            if not draft.having("mode") and 1 < failed.sum() < len(failed) and np.array_equal(is_filled, failed):
                draft.assign({column: "mode"})
        take_attributes(draft, [c for c in draft.free if describes(c, rows, failed, keys.time.values)])
    if documented and draft.free:
        draft.notes.warn(
            f"{table.name}: {listed(column.name for column in draft.free)} left out, as a date, or a column that is "
            "filled in by the outcome, could give that away. Write a date that was known from the start as a number, "
            'such as the year, and give another such column the role "attribute".'
        )
    leave_out_rest(draft, is_register=not documented)


def complete_lifetimes(draft: Draft) -> None:
    recipe, known, name = draft.recipe, draft.known, draft.source.name
    for column in draft.having("time", "entry", "last_ok"):
        if column.name not in recipe.formats and (unit := age_unit(column)):
            recipe.formats[column.name] = unit
        elif recipe.roles[column.name] == "time":
            recipe.formats.setdefault(column.name, known.edits.time_unit or known.earlier.time_unit or "cycles")
        elif is_dated(column):
            settle_format(draft, column, is_time=False)
    told = draft.having("status", "failure") or draft.having("mode")
    for column in told if recipe.cells else told[:1]:
        usual, codes = usual_meanings(column), open_codes(draft, column)
        usual |= {code: _BOUNDS[word] for code in codes if (word := "".join(names.words(code)[:1])) in _BOUNDS}
        is_mode = recipe.roles[column.name] == "mode"
        # Whatever else a column of modes says is a way to fail.
        if is_mode and (names.is_mode_name(column.name) or known.role_given(column.name)):
            usual = {code: "running" if code in ("", "0") else usual.get(code) or "failed" for code in codes}
        recipe.codes[column.name] |= {code: usual[code] for code in codes if usual.get(code)}
        if unknown := [code for code in codes if code and not usual.get(code)]:
            likely = dict.fromkeys(unknown, "failed") | {code: "running" for code in unknown if code == "0"}
            if is_mode and column.kind == "number":
                likely |= {code: usual[code] for code in codes if usual.get(code) == "failed"}
            ask_codes(draft, column, f'which of the codes in "{column.name}" mean that the unit failed?', likely)
        elif column.kind == "number" and codes:
            note_direction(draft, column)
    if told:
        return
    if recipe.kind and draft.matched and draft.matched.name != name and not recipe.cells:
        stated = stated_kind(draft.table, by_headers=False)
        recipe.kind = stated if stated in ("failed", "suspended", "replaced") else recipe.kind
    elif not (recipe.kind or recipe.cells):
        is_life = any(names.LIFETIME.within(column.name) for column in draft.having("time")) or draft.having("last_ok")
        stated = stated_kind(draft.table)
        recipe.kind = (stated if stated != "alarm" else None) or known.edits.event_kind or ("failed" if is_life else "")
        if not (recipe.kind or known.has_status or known.assumes_failure or known.has_readings):
            choices = {"failed": "the ages at which they failed", "running": "the ages of units that are still running"}
            draft.notes.ask("event_kind", f"{name} has ages, and does not say what became of the units.", choices)
            recipe.kind = "failed"


def has_bounds(table: Table, time: Column) -> bool:
    """Whether the ages come with the lower bounds of intervals, or with counts of units."""
    lower = [c for c in table.of_kind("number") if _LOWER.within(c.name) and not (c.values > time.values).any()]
    return bool(lower and _UPPER.within(time.name) and any(map(_is_count, table.columns)))


def is_of_a_life(column: Column) -> bool:
    """Whether a column of numbers is a count of lives, or a bound on their ages."""
    return _is_count(column) or _ENTRY.within(column.name) or _LOWER.within(column.name)


def _names_modes(column: Column) -> bool:
    """Whether it tells several ways of failing from each other, and not only failures from survivors."""
    usual = usual_meanings(column)
    unknown = [code for code, kind in usual.items() if not kind and "".join(names.words(code)[:1]) not in _BOUNDS]
    has_survivors = any(kind in ("running", "suspended") for kind in usual.values())
    return names.is_mode_name(column.name) or (len(unknown) > 1 and has_survivors)


def _is_count(column: Column) -> bool:
    if column.kind != "number" or not names.COUNT.cover(column.name):
        return False
    if not is_whole(column.values) or np.nanmin(column.values) < 0:
        return False
    if column.name == "N" and np.nanmin(column.values) > 20:  # Fatigue tests call the cycles so.
        return False
    repeats = len(column.codes[1]) < len(column.values) or (np.diff(column.values) < 0).any()
    return names.QUANTITY.cover(column.name) or bool(repeats)


def _letters(draft: Draft) -> bool:
    """Columns x, c and n: the age, whether it is censored, and the count of such units."""
    columns = {column.name.casefold(): column for column in draft.table.columns if column.named}
    if columns.keys() - {"n"} not in ({"x", "c"}, {"t", "c"}):
        return False
    ages, flags = columns.get("x") or columns["t"], columns["c"]
    if ages.kind != "number" or flags.kind != "number" or not np.isin(flags.values, (-1, 0, 1, 2)).all():
        return False
    if (bounded := flags.values == 2).any():
        raise DataError(
            f'{draft.table.at(int(bounded.argmax()))}: "{flags.name}" marks a failure whose age is known only within '
            'bounds. Give the bounds in columns "lower" and "upper".'
        )
    draft.assign({ages: "time", flags: "status"}, {columns["n"]: "count"} if "n" in columns else {})
    draft.recipe.codes[flags.name] = {"0": "failed", "1": "running", "-1": "failed-earlier"}
    draft.notes.warn(
        f'{draft.table.name}: "{ages.name}" was read as lifetimes, and "{flags.name}" as 0 failed and 1 running.'
    )
    return True


def _groups(draft: Draft) -> bool:
    """A column of lifetimes for each design, batch or stress."""
    table, told = draft.table, draft.recipe.layout == "lifetimes"
    columns = [c for at, c in enumerate(table.columns) if at or not (is_row_index(c, 0) and len(table.columns) > 2)]
    if not 2 <= len(columns) <= _MOST_GROUPS or len(table) > _MOST_LIVES:
        return False
    if any(names.COUNTDOWN.within(c.name) and not names.LIFETIME.within(c.name) for c in columns):
        return False
    stems = {stem_of(column.heading) for column in columns}
    said = len(stems) == 1 and (told or any(map(names.LIFETIME.within, (*stems, columns[0].title))))
    grouped = all(names.DESIGN.within(c.heading) for c in columns) or all(_STRESS.fullmatch(c.heading) for c in columns)
    if not (said or grouped) or any(c.kind != "number" or is_flag(c) or np.nanmin(c.values) <= 0 for c in columns):
        return False
    if not (said or told):
        lists = [column.values[~np.isnan(column.values)] for column in columns]
        if np.median([own.std() / own.mean() for own in lists]) < _LEAST_SCATTER:
            return False
        if all((np.diff(own) >= 0).all() for own in lists):
            choices = {"lifetimes": "a list of lifetimes each", "column-per-unit": "one unit's readings each"}
            draft.notes.ask("layout", f"{table.name} has columns of rising numbers, and no time.", choices)
        elif np.median([abs(trend(own)) for own in lists]) > 0.7:
            return False
    draft.notes.warn(
        f"{table.name}: each column was read as a group's lifetimes. "
        "If they are readings, give --layout column-per-unit or tidy."
    )
    _take_lists(draft, {c: {"group": c.name} for c in columns}, f"{columns[0].title} {columns[0].name if said else ''}")
    return True


def _two_lists(draft: Draft) -> bool:
    """A column for failures and one for survivors: their ages, or how many there were at each age."""
    table, numbers = draft.table, [column for column in draft.free if column.kind == "number" and not is_dated(column)]
    failures = [c for c in numbers if names.FAILURE.within(c.name) and not names.COUNTDOWN.cover(c.name)]
    survivors = [c for c in numbers if c not in failures and (names.SURVIVOR.within(c.name) or _SO_FAR.within(c.name))]
    if (
        len(failures) != 1
        or len(survivors) != 1
        or table.of_kind("date")
        or (is_flag(failures[0]) and is_flag(survivors[0]))
    ):
        return False
    pair = failures + survivors
    ages = [column for column in numbers if column not in pair and names.time_name_score(column.name) == 3]
    if len(table.columns) == 3 and ages and all(is_whole(column.values) for column in pair):
        draft.assign({ages[0]: "time"})
    elif any(map(is_flag, pair)) or (
        len(table.columns) > 2 and (np.isnan(pair[0].values) == np.isnan(pair[1].values)).any()
    ):
        return False
    kind = (
        "suspended"
        if names.SUSPENDED.within(survivors[0].name) or names.CENSORED.within(survivors[0].name)
        else "running"
    )
    _take_lists(draft, {pair[0]: {"status": "failed"}, pair[1]: {"status": kind}}, " ".join(c.name for c in pair))
    ids = [
        c for c in draft.free if (names.unit_name_score(c.name) or c.kind == "text") and len(c.labels[1]) == len(table)
    ]
    draft.assign(dict.fromkeys(ids[:1], "unit"))
    failed = ~np.isnan(pair[0].values)
    take_attributes(draft, [column for column in draft.free if describes(column, np.arange(len(table)), failed)])
    return True


def _pairs(draft: Draft) -> bool:
    """Several groups side by side, each with a column of ages and one of statuses."""
    ages, statuses = draft.table.columns[::2], draft.table.columns[1::2]
    if len(ages) < 2 or len(ages) != len(statuses) or not all(map(says_status, statuses)):
        return False
    if any(column.kind != "number" for column in ages):
        return False
    _take_lists(
        draft, {age: {"group": age.name, "statuses": of.name} for age, of in zip(ages, statuses, strict=True)}, ""
    )
    draft.assign(dict.fromkeys(statuses, "status"))
    return True


def _take_lists(draft: Draft, cells: dict[Column, dict[str, str]], words: str) -> None:
    recipe, known = draft.recipe, draft.known
    recipe.cells, recipe.kind = {column.name: cell for column, cell in cells.items()}, "failed"
    unit = names.time_unit_in(next(iter(cells)).measure or words) or known.edits.time_unit or known.earlier.time_unit
    recipe.formats["life"] = unit or "cycles"


def _marked(draft: Draft) -> bool:
    """A life of "500+" or ">500" had not ended by then."""
    table: Table = draft.table
    for column in table.of_kind("number", "text"):
        is_age = names.time_name_score(column.name) or names.LIFETIME.within(column.name) or len(table.columns) == 1
        if is_age and any(re.fullmatch(r"> ?[\d.,]+|[\d.,]+ ?\+", cell) for cell in column.sample):
            draft.assign({column: "time"}, {c: "unit" for c in draft.free[:1] if names.unit_name_score(c.name)})
            draft.recipe.codes[column.name], draft.recipe.kind = {AT_LEAST: "running"}, "failed"
            draft.notes.warn(
                f'{table.name}: ages marked with + or > in "{column.name}" are of running units; the rest failed.'
            )
            return True
    return False
