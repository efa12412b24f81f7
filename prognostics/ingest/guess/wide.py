"""Readings that are not one row per unit and time: how to recognise them, and what each heading stands for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from prognostics.arrays import Floats
from prognostics.errors import DataError
from prognostics.ingest import vocabulary as names
from prognostics.ingest.guess import curves
from prognostics.ingest.guess.columns import is_identifier
from prognostics.ingest.guess.draft import Draft
from prognostics.ingest.guess.headings import are_unit_names, split_tags, stem_of, units_and_signals
from prognostics.ingest.guess.spelling import date_format
from prognostics.ingest.guess.statuses import open_codes, usual_meanings
from prognostics.ingest.layouts.tidy import VALUE, Keys
from prognostics.ingest.layouts.wide import TIME, heading_times
from prognostics.ingest.notes import listed
from prognostics.ingest.tables.table import Column, Table, cell_kind, clean, unique_names

_OPC_GOOD, _OPC_UNCERTAIN = 192, 64
_COPY_MARK = re.compile(r"\.\d+$")
_AT_START = names.Terms("initial baseline as_new new start")
_SIGNAL_AT_TIME = re.compile(r"(.*?[^\W_]\)?)[\s_@(]+(\d+(?:\.\d+)? ?[a-z]+|(?:day|week|month|cycle)[ _]?\d+)\)?", re.I)
_TIME_HEADING = re.compile(r"([^\d]*?)[\s_=]*(\d+(?:[.,]\d+)?)\s*([^\d]*)")


def settle_by_header(draft: Draft) -> bool:
    """The layouts that show in the header. False if the table has none of them."""
    recipe, table = draft.recipe, draft.table
    if not recipe.layout:
        _refuse_warranty_triangle(table)
    if label := _status_row(table):
        recipe.status_row, recipe.layout = label, recipe.layout or "column-per-unit"
        if recipe.layout != "column-per-unit":
            draft.notes.warn(f'{table.at(len(table) - 1)}: "{label}" is not a reading, and was left out.')
    wanted = recipe.layout
    if wanted in ("", "pairs") and not draft.having("unit"):
        groups = _find_pairs(table)
        if groups is None and wanted and not table.of_kind("text") and len(table.columns) % 2 == 0:
            groups = [table.columns[start : start + 2] for start in range(0, len(table.columns), 2)]
        if groups:
            _settle_pairs(draft, [group for group in groups if draft.given.get(group[1]) != "ignore"] or groups)
            return True
    if wanted in ("", "row-per-unit"):
        times = _time_headings(table, forced=bool(wanted)) or curves.times_after_a_word(table)
        cells = _signals_at_times(table) or {column: {"time": time} for column, time in times.items()}
        if cells or (wanted and len(table.of_kind("number")) > 2):
            _settle_rows(draft, {column: cell for column, cell in cells.items() if draft.given.get(column) != "ignore"})
            return True
    return False


def settle_readings(draft: Draft, keys: Keys) -> None:
    """The layouts that show in the keys: long, a column per unit, or tidy."""
    recipe, table, given, wanted = draft.recipe, draft.table, draft.given, draft.recipe.layout
    if wanted in ("", "column-per-unit") and _time_is_a_unit(draft, keys):
        keys = Keys()
    free = [column for column in table.columns if column not in keys.roles]
    numeric = [c for c in free if c.kind == "number" and given.get(c, "value") in ("value", "signal")]
    if wanted == "long" and keys.tag is None:
        keys.tag = next((column for column in free if column.kind == "text" and column not in given), None)
    recipe.time_from = recipe.time_from or ("" if keys.time else "rows")
    if wanted == "long" or (keys.tag and keys.time and numeric and not wanted):
        named = [column for column in numeric if given.get(column) == "value" or names.VALUE.cover(column.name)]
        values = named or [column for column in numeric if not is_identifier(column)] or numeric
        draft.assign(keys.roles | dict.fromkeys(values, "value"))
        recipe.layout, recipe.unit_from = "long", "" if keys.units else "name"
        return
    draft.assign(Keys(keys.units, keys.time).roles)
    guessed = not wanted and not keys.units and draft.known.earlier.layout != "tidy"
    if (guessed or wanted == "column-per-unit") and _settle_columns(draft, keys.time, numeric, guessed):
        recipe.layout = "column-per-unit"
        return
    recipe.layout, recipe.unit_from = "tidy", "" if keys.units else "name"
    for column in keys.units[:-1]:
        if column.kind == "number" and names.MEASURE.within(column.name):
            recipe.cells[column.name] = {"signal": column.name}
    # Features and a remaining life, as prepared for learning.
    for column in numeric if not (keys.units or keys.time) else ():
        steps = np.diff(column.values)
        is_sawtooth = 0 < (steps > 0).sum() < 0.1 * (steps < 0).sum() and (column.values[:-1][steps > 0] <= 1).all()
        if names.COUNTDOWN.within(column.name) and is_sawtooth and recipe.unit_from == "name":
            recipe.unit_from, recipe.roles[column.name] = "countdown", "countdown"
            draft.notes.warn(f'{table.name} has no unit column. A new unit was begun wherever "{column.name}" goes up.')


def complete_long(draft: Draft) -> None:
    """What a long table's tags name, which of its readings are bad, and which columns are about single readings."""
    recipe, keys = draft.recipe, Keys.of(draft.table, draft.recipe)
    if recipe.layout != "long" or keys.tag is None or keys.time is None:
        return
    tags = list(dict.fromkeys([*recipe.cells, *keys.tag.labels[1]]))
    if not keys.units and len(tags) > len(recipe.cells) and (split := split_tags(tags)):
        cells = {tag: {"unit": unit, "signal": signal} for tag, (unit, signal) in zip(tags, split, strict=True)}
        recipe.cells, recipe.unit_from = cells | recipe.cells, ""
    for column in draft.free:
        is_state = names.STATUS.cover(column.name) and any(
            cell.casefold().startswith(("good", "bad")) for cell in column.sample
        )
        if names.QUALITY.within(column.name) or is_state:
            draft.assign({column: "validity"})
        elif column.kind == "number" and not names.is_status_name(column.name):
            by_tag, owners = (
                keys.tag.labels[0],
                [recipe.cells.get(tag, {}).get("unit", "") for tag in keys.tag.labels[1]],
            )
            moments = [pd.factorize(np.array(owners))[0][by_tag], *(c.codes[0] for c in (*keys.units, keys.time))]
            if _is_same_within(column, [by_tag]) or not _is_same_within(column, moments):
                draft.leave_out(column, "It describes single readings, not the unit.")
    for column in draft.having("validity"):
        codes, words = column.labels
        is_opc = words[np.bincount(codes).argmax()] == str(_OPC_GOOD)
        open_codes(draft, column)
        bad = [
            w
            for w in words
            if (int(w) < _OPC_UNCERTAIN if is_opc and w.isdecimal() else w.casefold().startswith("bad"))
        ]
        recipe.codes[column.name] = dict.fromkeys(bad, "void") | recipe.codes[column.name]


def _is_same_within(column: Column, groups: Sequence[np.typing.NDArray[np.int64]]) -> bool:
    return bool(pd.Series(column.values).groupby(list(groups)).nunique().max() <= 1)


def _status_row(table: Table) -> str:
    """The label of a last row that says what became of each column's unit."""
    if len(table) < 3 or len(table.columns) < 3:
        return ""
    side, *columns = table.columns
    if (
        side.kind == "text"
        or "text" not in side.__dict__
        or not names.is_status_name(label := clean(side.text[-1].as_py()))
    ):
        return ""
    said = Column.of_text(label, [column.text[-1].as_py() for column in columns])
    return label if all(kind not in ("", "installed") for kind in usual_meanings(said).values()) else ""


def _time_is_a_unit(draft: Draft, keys: Keys) -> bool:
    """In a column per unit with no time beside them, the first unit's wear rises just as a clock would."""
    time, given = keys.time, draft.given
    if time is None or keys.units or time in given or time.kind != "number" or names.time_name_score(time.name):
        return False
    headings = [column.heading for column in draft.table.of_kind("number") if column not in given]
    alike = len(headings) > 1 and all(headings) and len(set(map(stem_of, headings))) == 1
    return alike and bool((draft.recipe.layout and stem_of(time.heading)) or are_unit_names(headings))


def _settle_columns(draft: Draft, time: Column | None, columns: list[Column], guessed: bool) -> bool:
    recipe, name, unused = draft.recipe, draft.table.name, columns
    # Beside a column per unit there may be their mean, or a second clock.
    if not all(len(column.name) == 1 for column in columns):  # After A to G, H is no count of hours.
        columns = [c for c in columns if not (names.SUMMARY.cover(c.name) or names.time_name_score(c.name) == 3)]
    as_before = draft.known.earlier.layout == "column-per-unit" and not any(c in draft.given for c in columns)
    if time and (pairs := units_and_signals(columns)):
        note = f'each column was read as a unit and a signal, such as "{pairs[0][0]}" and "{pairs[0][1]}"'
    elif columns and (not guessed or as_before or _is_column_per_unit(draft.table, columns)):
        note, pairs = "each column was read as a unit", [(column.name, VALUE) for column in columns]
        if time and not draft.known.role_given(time.name) and curves.are_ages_at_damage(time, columns):
            recipe.roles[time.name], recipe.time_from = "signal", "cells"
            pairs = [(column.name, time.name) for column in columns]
            draft.notes.warn(
                f'{name}: the cells were read as the ages at which each unit reached that "{time.name}". '
                "If they are readings, name that column with --time."
            )
    else:
        return False
    if guessed and not as_before:
        draft.notes.warn(f"{name}: {note}. If they are one unit's signals, give --layout tidy.")
    recipe.cells = {c.name: {"unit": unit, "signal": signal} for c, (unit, signal) in zip(columns, pairs, strict=True)}
    for column in [column for column in draft.free if column in unused or column.kind != "number"]:
        draft.leave_out(column, "It has no place among the units' columns.")
        if column.kind == "number":
            draft.notes.warn(f'{name}: "{column.name}" has no place among the units\' columns, and was left out.')
    return True


def _is_column_per_unit(table: Table, columns: Sequence[Column]) -> bool:
    if len(columns) < 2 or not (table.has_header or curves.are_numbered_curves(columns)):
        return False
    by_name = are_unit_names([column.heading for column in columns]) if table.has_header else None
    if by_name is False and curves.are_numbered_curves(columns):
        by_name = None
    ragged = len({_length(column) for column in columns}) > 2 and not any(names.MEASURE.within(c.name) for c in columns)
    if by_name or (by_name is False and not (ragged and all(map(_has_no_gaps, columns)))):
        return by_name
    # Units read on one scale, and are often read for different lengths of time.
    low, high = (np.array([pick(column.values) for column in columns]) for pick in (np.nanmin, np.nanmax))
    overlapping = np.mean((low <= np.median(high)) & (high >= np.median(low))) >= 0.8
    return bool(overlapping and np.quantile(high - low, 0.9) < 20 * np.quantile(high - low, 0.1))


def _find_pairs(table: Table) -> list[list[Column]] | None:
    """Groups of columns side by side, each led by a time column of its own."""
    columns = table.of_kind("number", "date", "duration")
    timed = [at for at, column in enumerate(columns) if names.time_name_score(_heading(column)) == 3]
    if len(columns) < 4 or any(names.unit_name_score(column.name) for column in table.of_kind("text")):
        return None
    if len(timed) >= 2 and len({_heading(columns[at]) for at in timed}) == 1:
        if timed[0] > 0 and timed[-1] == len(columns) - 1:
            found = [[columns[end], *columns[start + 1 : end]] for start, end in pairwise([-1, *timed])]
        else:
            found = [columns[start:end] for start, end in pairwise([*timed, len(columns)])]
        found = [group for group in found if len(group) > 1]
        if len(found) > 1 and len(set(map(len, found))) == 1 and timed[0] < len(found[0]):
            return found
    for size in range(2, min(len(columns) // 2, 30) + 1):
        groups = [columns[start : start + size] for start in range(0, len(columns), size)]
        if len(columns) % size == 0 and all(_rises(group[0]) for group in groups) and _are_pairs(groups):
            return groups
    return None


def _are_pairs(groups: Sequence[Sequence[Column]]) -> bool:
    headings = [_heading(group[0]) for group in groups]
    timed = all(names.TIME.within(heading) or names.words(heading)[:1] == ("x",) for heading in headings)
    alike = len({re.sub(r"\d+", "", heading) for heading in headings}) == 1
    share_an_id = all(set(names.words(time.heading)) & set(names.words(value.heading)) for time, value, *_ in groups)
    titled = all(time.title and value.title in ("", time.title) for time, value, *_ in groups)
    headed = all(time.named and value.heading in ("", time.heading) and not rest for time, value, *rest in groups)
    lengths = [(_length(time), _length(value)) for time, value, *_ in groups]
    ragged = len(set(lengths)) > 1 and all(times == values for times, values in lengths)
    dated = all(group[0].kind == "date" != group[1].kind for group in groups)
    return (timed and (alike or share_an_id)) or titled or headed or dated or (ragged and len(set(headings)) == 1)


def _heading(column: Column) -> str:
    """Without the ".1" that pandas puts after a repeated name."""
    return _COPY_MARK.sub("", column.heading)


def _settle_pairs(draft: Draft, groups: Sequence[Sequence[Column]]) -> None:
    recipe = draft.recipe
    headings = [[_heading(column) for column in group] for group in groups]
    titles = [next((column.title for column in group if column.title), "") for group in groups]
    if all(row[0] and row[1] in ("", row[0]) for row in headings) and len({row[0] for row in headings}) > 1:
        titles, headings = [row[0] for row in headings], [[c.measure or VALUE for c in group] for group in groups]
    shared = [_shared_part([row[place] for row in headings]) for place in range(len(groups[0]))]
    own = [row[1].replace(shared[1], "", 1).strip(" _-:()") for row in headings]
    values = [row[1] for row in headings]
    ids = titles if all(titles) else own if all(own) else [str(number) for number in range(1, len(groups) + 1)]
    signals = unique_names([name or VALUE for name in shared[1:]])
    # A historian's export of one asset has each signal with timestamps of its own.
    is_one = not all(titles) and len(set(values)) == len(values) and not shared[1] and are_unit_names(values) is False
    recipe.layout, recipe.unit_from = "pairs", "name" * is_one
    for unit, (time, *columns) in zip(unique_names(ids), groups, strict=True):
        recipe.roles[time.name] = "time"
        for column, signal in zip(columns, signals, strict=False):
            cell = {"signal": column.name} if is_one else {"unit": unit, "signal": signal}
            recipe.cells[column.name] = cell | {"time": time.name}
    clock = groups[0][0]
    form = date_format(clock) or names.time_unit_in(shared[0]) or names.time_unit_in(clock.measure)
    recipe.formats |= {TIME: form} if form and clock.kind == "number" else {}


def _time_headings(table: Table, forced: bool = False) -> dict[Column, str]:
    """If the header is a row of times, its columns and those times."""
    columns = [column for column in table.columns if column.named and column.kind in ("number", "empty")]
    dated = {column: column.heading for column in columns if cell_kind(column.heading) == "date"}
    if len(dated) >= 2:
        return dated
    plain = {column: column.heading for column in columns if cell_kind(column.heading) == "number"}
    parts = {column: match for column in columns if (match := _TIME_HEADING.fullmatch(column.heading))}
    worded = {c: m[2] for c, m in parts.items() if forced or _names_time(m[1] + " " + m[3])}
    worded |= {c: f"{float(m[2].replace(',', '.')) * 1000:.0f}" for c, m in parts.items() if m[1] + m[3] == "k" == m[3]}
    found = max(plain, worded, key=len)
    found = {column: "0" for column in columns if found and _AT_START.cover(column.heading)} | found
    is_plain = len(plain) >= len(worded)
    others = [column for column in table.columns if column not in found]
    if forced:
        return found
    if len(found) < max(3, len(others)) or any(c.kind == "date" or _is_clock(c) for c in others):
        return {}
    if is_plain and others and others[0].kind == "number" and not names.unit_name_score(others[0].name):
        return found if _smoother_across(np.column_stack([column.values[:200] for column in found])) else {}
    numbers = heading_times(list(found.values()), next(iter(found)).decimal).values
    if not is_plain and any(names.TIME.within(c.name) or (c.kind == "number" and c is not others[0]) for c in others):
        return {}  # Sensors called T24, T30 and so on.
    return found if (np.diff(numbers) > 0).all() or (np.diff(numbers) < 0).all() else {}


def _settle_rows(draft: Draft, cells: dict[Column, dict[str, str]]) -> None:
    recipe, table = draft.recipe, draft.table
    others = [column for column in table.columns if column not in cells and draft.given.get(column) != "ignore"]
    tag = next(iter(draft.having("tag") or [column for column in others[1:] if names.TAG.cover(column.name)]), None)
    units = draft.having("unit") or sorted(others, key=lambda column: -names.unit_name_score(column.name))[:1]
    if units and not tag and units[0] not in draft.given and all(map(names.MEASURE.cover, units[0].sample)):
        units, tag = [], units[0]  # One unit's signals, a row each.
    recipe.layout, recipe.unit_from = "row-per-unit", "name" * bool(tag and not units)
    recipe.cells = {column.name: cell for column, cell in cells.items()}
    recipe.roles = {name: role for name, role in recipe.roles.items() if role != "time"}
    draft.assign(Keys(units, tag=tag).roles)
    if fixed := [column.name for column in others if column.kind == "number" and column not in units]:
        draft.notes.warn(
            f"{table.name}: {listed(fixed)} names no time, so it was taken to hold for a unit's whole life."
        )
    if cells and (unit := names.time_unit_in(list(cells)[-1].heading) or _corner_unit(others)):
        recipe.formats[TIME] = unit


def _refuse_warranty_triangle(table: Table) -> None:
    """Whole numbers of returns, for periods of shipment down the side, with those before shipment or to come blank."""
    side, timed = table.columns[0], [c for c in table.of_kind("number", "empty")[1:] if re.search(r"\d", c.heading)]
    if len(timed) < 2 or len(table) > 1_000 or not (side.kind == "date" or names.SHIPPED.within(side.name)):
        return
    grid = np.column_stack([column.values for column in timed])
    steps = np.diff((~np.isnan(grid)).sum(axis=1))
    if not np.nansum(grid % 1) and np.isin(steps, (0, -1)).all() and (steps < 0).sum() >= max(2, len(steps) / 2):
        raise DataError(
            f"{table.name} looks like a warranty triangle, of units shipped and their returns by period, and such "
            "tables are not read. Write it as a table of lives with an age, a status and a count in each row: a failed "
            "row for each cell, and a running row for what is left of each shipment."
        )


def _corner_unit(others: Sequence[Column]) -> str | None:
    return next(
        (names.time_unit_in(c.name) for c in others if c.kind == "text" and names.time_name_score(c.name)), None
    )


def _signals_at_times(table: Table) -> dict[Column, dict[str, str]]:
    """Headings such as "wear_100h", over a row per unit."""
    parts = {c: match for c in table.of_kind("number", "empty") if (match := _SIGNAL_AT_TIME.fullmatch(c.heading))}
    cells = {
        column: {"signal": match[1], "time": re.sub(r"[^\d.]", "", match[2])}
        for column, match in parts.items()
        if names.time_unit_in(match[2])
    }
    others = [column for column in table.columns if column not in cells]
    one_each = bool(others) and len(others[0].labels[1]) == len(table)
    is_timed = any(column.kind == "date" or _is_clock(column) for column in others)
    enough = len({cell["time"] for cell in cells.values()}) >= 3 and len(cells) >= len(others)
    return cells if enough and one_each and not is_timed else {}


def _shared_part(headings: Sequence[str]) -> str:
    """The words with which all of the headings begin, or end."""
    split = [re.findall(r"\d+|[^\W\d_]+|.", heading) for heading in headings]
    for step in (1, -1):
        common = []
        for parts in zip(*(words[::step] for words in split), strict=False):
            if len(set(parts)) > 1:
                break
            common.append(parts[0])
        shared = "".join(common[::step]).strip(" _-:")
        if shared and not names.ASSET.cover(shared) and (step < 0 or len(shared) > 1 or len(split[0]) <= 3):
            return shared
    return ""


def _is_clock(column: Column) -> bool:
    """Over a column of words, "Hours" names the headings to its right."""
    return column.kind != "text" and names.time_name_score(column.name) == 3


def _names_time(text: str) -> bool:
    return names.time_name_score(text) == 3 and text.strip() != "T"


def _length(column: Column) -> int:
    return int(np.count_nonzero(~np.isnan(column.values))) if column.kind == "number" else len(column.sample)


def _has_no_gaps(column: Column) -> bool:
    return not np.isnan(column.values[: _length(column)]).any()


def _rises(column: Column) -> bool:
    if column.kind != "number":
        return True
    steps = np.diff(column.values[~np.isnan(column.values)][:1000])
    return names.time_name_score(column.heading) == 3 or not len(steps) or bool(np.mean(steps > 0) > 0.8)


def _smoother_across(grid: Floats) -> bool:
    """Whether the values follow on along the rows, rather than down the columns."""
    bends = [np.abs(np.diff(grid, 2, axis=axis)) for axis in (1, 0)]
    across, down = (np.nanmean(bend) if np.isfinite(bend).any() else np.inf for bend in bends)
    return bool(across < down)
