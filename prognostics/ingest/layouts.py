"""Tables that are not one row per reading: how to recognise them, and how to make them tidy."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from prognostics.arrays import Floats, Ints
from prognostics.errors import DataError
from prognostics.ingest import vocabulary as names
from prognostics.ingest.context import Context, listed
from prognostics.ingest.curves import are_numbered_curves
from prognostics.ingest.headings import are_unit_names
from prognostics.ingest.keys import Keys
from prognostics.ingest.long import pivot
from prognostics.ingest.options import Role
from prognostics.ingest.tables.numerals import Numbers
from prognostics.ingest.tables.table import Column, Table, cell_kind, unique_names
from prognostics.ingest.tidy import FAILED, VALUE, Tidy, table_like

_COPY_MARK = re.compile(r"\.\d+$")
_AT_START = names.Terms("initial baseline as_new new start")
_SIGNAL_AT_TIME = re.compile(r"(.*?[^\W_]\)?)[\s_@(]+(\d+(?:\.\d+)? ?[a-z]+|(?:day|week|month|cycle)[ _]?\d+)\)?", re.I)
_TIME_HEADING = re.compile(r"([^\d]*?)[\s_=]*(\d+(?:[.,]\d+)?)\s*([^\d]*)")


def is_column_per_unit(table: Table, columns: Sequence[Column]) -> bool:
    if len(columns) < 2 or not (table.has_header or are_numbered_curves(columns)):
        return False
    by_name = are_unit_names([column.heading for column in columns]) if table.has_header else None
    if by_name is False and are_numbered_curves(columns):
        by_name = None
    ragged = len({_length(column) for column in columns}) > 2 and not any(names.MEASURE.within(c.name) for c in columns)
    if by_name or (by_name is False and not (ragged and all(map(_has_no_gaps, columns)))):
        return by_name
    # Units read on one scale, and are often read for different lengths of time.
    low, high = (np.array([pick(column.values) for column in columns]) for pick in (np.nanmin, np.nanmax))
    overlapping = np.mean((low <= np.median(high)) & (high >= np.median(low))) >= 0.8
    return bool(overlapping and np.quantile(high - low, 0.9) < 20 * np.quantile(high - low, 0.1))


def melt_columns(table: Table, time: Column | None, columns: Sequence[Column], context: Context) -> Tidy:
    """A column per unit."""
    clock = time or Column.of_numbers("row", Numbers(np.arange(1.0, len(table) + 1)))
    groups = [(column.name, clock, [column]) for column in columns]
    return _stacked(table, groups, [VALUE], context, {time: "time"} if time else {})


def melt_ages(table: Table, damage: Column, columns: Sequence[Column], context: Context) -> Tidy:
    """A column per unit, of the ages at which it reached each level of damage."""
    groups = []
    for column in columns:
        table.report_unread(column, context)
        reached = Column.of_numbers(damage.name, Numbers(np.where(np.isnan(column.values), np.nan, damage.values)))
        groups.append((column.name, replace(column, name="age"), [replace(reached, ending=column.ending)]))
    tidy = _stacked(table, groups, [damage.name], context, {})
    return replace(tidy, roles=dict.fromkeys([damage, *columns], "signal"))


def melt_groups(
    table: Table, time: Column, columns: Sequence[Column], pairs: Sequence[tuple[str, str]], context: Context
) -> Tidy:
    """Several columns per unit. `pairs` gives each column's unit and signal."""
    named, blank = dict(zip(pairs, columns, strict=True)), Column.of_numbers("", Numbers(np.full(len(table), np.nan)))
    units, signals = (list(dict.fromkeys(pair[side] for pair in pairs)) for side in (0, 1))
    groups = [(unit, time, [named.get((unit, signal), blank) for signal in signals]) for unit in units]
    return _stacked(table, groups, signals, context, {time: "time"})


def find_pairs(table: Table) -> list[list[Column]] | None:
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


def melt_pairs(table: Table, groups: Sequence[Sequence[Column]], context: Context) -> Tidy:
    roles: dict[Column, Role] = {group[0]: "time" for group in groups}
    headings = [[_heading(column) for column in group] for group in groups]
    titles = [next((column.title for column in group if column.title), "") for group in groups]
    if all(row[0] and row[1] in ("", row[0]) for row in headings) and len({row[0] for row in headings}) > 1:
        titles, headings = [row[0] for row in headings], [[c.measure or VALUE for c in group] for group in groups]
    shared = [_shared_part([row[place] for row in headings]) for place in range(len(groups[0]))]
    own = [row[1].replace(shared[1], "", 1).strip(" _-:()") for row in headings]
    values = [row[1] for row in headings]
    if not all(titles) and len(set(values)) == len(values) and not shared[1] and are_unit_names(values) is False:
        # A historian's export of one asset: each signal with timestamps of its own.
        tidy = _stacked(table, [(g[1].name, g[0], g[1:2]) for g in groups], [VALUE], context, roles)
        tags, value = tidy.keys.units[0], tidy.table.columns[2]
        return replace(pivot(tidy.table, Keys([], tidy.keys.time, tags), [value], context), roles=tidy.roles)
    ids = titles if all(titles) else own if all(own) else [str(number) for number in range(1, len(groups) + 1)]
    timed = [replace(group[0], name=shared[0] or "time") for group in groups]
    signals = unique_names([name or VALUE for name in shared[1:]])
    return _stacked(
        table, list(zip(unique_names(ids), timed, (g[1:] for g in groups), strict=True)), signals, context, roles
    )


def time_headings(table: Table, forced: bool = False) -> dict[Column, str]:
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
    numbers = _heading_column("", found).values
    if not is_plain and any(names.TIME.within(c.name) or (c.kind == "number" and c is not others[0]) for c in others):
        return {}  # Sensors called T24, T30 and so on.
    return found if (np.diff(numbers) > 0).all() or (np.diff(numbers) < 0).all() else {}


def melt_rows(table: Table, times: Mapping[Column, str], given: Mapping[Column, Role], context: Context) -> Tidy:
    """A row per unit, or per unit and signal."""
    if not times:
        raise DataError(f"{table.name} has no row of times above its readings. Add one, or give another --layout.")
    others = [column for column in table.columns if column not in times and given.get(column) != "ignore"]
    by_role = {role: column for column, role in given.items()}
    tag = by_role.get("tag") or next((c for c in others[1:] if names.TAG.cover(c.name)), None)
    unit = by_role.get("unit") or max(others, key=lambda column: names.unit_name_score(column.name), default=None)
    if unit and not tag and unit not in given and all(map(names.MEASURE.cover, unit.sample)):
        unit, tag = None, unit  # One unit's signals, a row each.
    ids = unit or Column.of_numbers("unit", Numbers(np.arange(1.0, len(table) + 1)))
    for column in times:
        table.report_unread(column, context)
    if fixed := [column.name for column in others if column.kind == "number" and column is not unit]:
        context.warn(f"{table.name}: {listed(fixed)} names no time, so it was taken to hold for a unit's whole life.")
    grid = np.column_stack([column.values for column in times])
    rows, places = np.nonzero(~np.isnan(grid))
    heading = list(times)[-1].heading
    time = _heading_column(names.time_unit_in(heading) or _corner_unit(others) or "time", times).take(places)
    value = Column.of_numbers(VALUE, Numbers(grid[rows, places]))
    taken = {column: column.take(rows) for column in dict.fromkeys(others if tag else [ids, *others])}
    tidy = table_like(table, [time, value, *taken.values()], table.lines[rows])
    roles: dict[Column, Role] = dict.fromkeys(times, "signal")
    roles |= Keys([unit] if unit else [], tag=tag).roles
    if tag:
        return replace(pivot(tidy, Keys([taken[ids]] if unit else [], time, taken[tag]), [value], context), roles=roles)
    return Tidy(tidy, Keys([taken[ids]], time), roles)


def _corner_unit(others: Sequence[Column]) -> str | None:
    return next(
        (names.time_unit_in(c.name) for c in others if c.kind == "text" and names.time_name_score(c.name)), None
    )


def with_signals_in_rows(table: Table) -> Table:
    """A row per unit under headings such as "wear_100h" becomes a row per unit and signal, under "100h"."""
    parts = {c: match for c in table.of_kind("number", "empty") if (match := _SIGNAL_AT_TIME.fullmatch(c.heading))}
    cells = {(match[1], match[2]): column for column, match in parts.items() if names.time_unit_in(match[2])}
    signals, times = (list(dict.fromkeys(key[side] for key in cells)) for side in (0, 1))
    others = [column for column in table.columns if column not in cells.values()]
    one_each = bool(others) and len(others[0].labels[1]) == len(table)
    if (
        len(times) < 3
        or len(cells) < len(others)
        or not one_each
        or any(c.kind == "date" or _is_clock(c) for c in others)
    ):
        return table
    rows, blank = np.tile(np.arange(len(table)), len(signals)), pa.array([""] * len(table))
    columns = [column.take(rows) for column in others] + [
        Column.of_text("tag", np.repeat(signals, len(table)).tolist())
    ]
    for time in times:
        own = [cells.get((signal, time)) for signal in signals]
        columns.append(Column.of_text(time, pa.concat_arrays([column.text if column else blank for column in own])))
        columns[-1].decimal = next(filter(None, own)).decimal
    return replace(table, columns=columns, lines=table.lines[rows])


def _heading_column(name: str, times: Mapping[Column, str]) -> Column:
    """The times in a header. They run in order, which settles what "1,250" means if the readings do not."""
    usual = next(iter(times)).decimal
    options = [replace(Column.of_text(name, list(times.values())), decimal=mark) for mark in (usual, *".,")]
    return next(
        (option for option in options if option.kind != "number" or (np.diff(option.values) > 0).all()), options[0]
    )


def _stacked(
    table: Table,
    groups: Sequence[tuple[str, Column, Sequence[Column]]],
    signals: Sequence[str],
    context: Context,
    roles: Mapping[Column, Role],
) -> Tidy:
    """Each unit's time and value columns, one below the other."""
    rows: list[Ints] = []
    flags = []
    for _, _, columns in groups:
        for column in columns:
            table.report_unread(column, context)
        read = np.any([~np.isnan(column.values) for column in columns], axis=0)
        after = (np.arange(len(read)) > np.flatnonzero(read).max(initial=0)) & read.any()
        ending = np.flatnonzero(after & np.any([column.says_failed() for column in columns], axis=0))[:1]
        rows.append(np.append(np.flatnonzero(read), ending))
        flags.append(np.repeat([0.0, 1.0], [read.sum(), len(ending)]))
    ids = pa.array([unit for unit, _, _ in groups]).take(np.repeat(np.arange(len(groups)), [len(own) for own in rows]))
    clocks = [time.take(own) for (_, time, _), own in zip(groups, rows, strict=True)]
    time = replace(
        clocks[0], load=lambda: pa.concat_arrays([clock.text for clock in clocks]), parsed=None, seconds=None
    )
    if groups[0][1].kind == "number":
        time.parsed = Numbers(np.concatenate([clock.values for clock in clocks]))
    values = [
        Column.of_numbers(
            name, Numbers(np.concatenate([g[2][place].values[own] for g, own in zip(groups, rows, strict=True)]))
        )
        for place, name in enumerate(signals)
    ]
    unit, failed = Column.of_text("unit", ids), np.concatenate(flags)
    values += [Column.of_numbers(FAILED, Numbers(failed))] if failed.any() else []
    endings = [next((column.ending for column in columns if column.ending), "") for _, _, columns in groups]
    if any(endings):
        values.append(Column.of_text("status", np.repeat(endings, [len(own) for own in rows]).tolist()))
    tidy = table_like(table, [unit, time, *values], table.lines[np.concatenate(rows)])
    return Tidy(tidy, Keys([unit], time), {**roles, **{column: "signal" for group in groups for column in group[2]}})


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
