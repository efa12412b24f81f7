"""Lists of lifetimes that lack a plain column of ages and one of statuses."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prognostics.errors import DataError
from prognostics.ingest import vocabulary as names
from prognostics.ingest.context import Context, loosely
from prognostics.ingest.curves import trend
from prognostics.ingest.headings import stem_of
from prognostics.ingest.keys import is_row_index
from prognostics.ingest.statuses import is_flag
from prognostics.ingest.tables.numerals import Numbers
from prognostics.ingest.tables.table import Column, Table

_AT_LEAST = r"^\s*>\s*|\s*\+\s*$"
_MOST_COLUMNS, _MOST_GROUPS, _MOST_LIVES = 4, 20, 5_000
_LEAST_SCATTER = 0.15
"""Lifetimes differ by at least this share of their mean. A steady sensor's readings differ less."""
_GROUP = names.Terms("design type group batch lot supplier vendor brand manufacturer material alloy compound")
_STRESS = re.compile(r"\d+(\.\d+)? ?(°? ?[CFK]|k?V|MPa|ksi|psi|kN)")


def with_status_column(table: Table, context: Context) -> Table:
    """The table with a status column in place of such marks; any other table as it is."""
    if len(table.columns) > _MOST_COLUMNS:
        return _from_groups(table, context) or table
    found = _from_two_lists(table) or _from_letters(table, context) or _from_groups(table, context)
    return found or _from_marks(table, context) or table


def _is_free_to_guess(table: Table, context: Context) -> bool:
    spoken_of = {loosely(name) for name in (*context.options.roles, *(context.options.signals or ()))}
    return context.options.layout in (None, "lifetimes") and not spoken_of & {loosely(c.name) for c in table.columns}


def _from_letters(table: Table, context: Context) -> Table | None:
    """Columns x, c and n: the age, whether it is censored, and the count of such units."""
    columns = {column.name.casefold(): column for column in table.columns if column.named}
    if columns.keys() - {"n"} not in ({"x", "c"}, {"t", "c"}) or not _is_free_to_guess(table, context):
        return None
    ages, flags = columns.get("x") or columns["t"], columns["c"]
    if ages.kind != "number" or flags.kind != "number" or not np.isin(flags.values, (-1, 0, 1, 2)).all():
        return None
    if (inexact := ~np.isin(flags.values, (0, 1))).any():
        raise DataError(
            f'{table.at(int(inexact.argmax()))}: "{flags.name}" marks a failure whose age is known only within bounds. '
            "Give each failure an age and 0, and each survivor 1."
        )
    context.warn(f'{table.name}: "{ages.name}" was read as lifetimes, and "{flags.name}" as 0 failed and 1 running.')
    status = Column.of_text("status", np.where(flags.values == 0, "failed", "running").tolist())
    counts = [replace(columns["n"], name="count", heading="count")] if "n" in columns else []
    return replace(table, columns=[replace(ages, name="life"), status, *counts])


def _from_groups(table: Table, context: Context) -> Table | None:
    """A column of lifetimes for each design, batch or stress."""
    columns = [c for at, c in enumerate(table.columns) if at or not (is_row_index(c, 0) and len(table.columns) > 2)]
    if not 2 <= len(columns) <= _MOST_GROUPS or len(table) > _MOST_LIVES or not _is_free_to_guess(table, context):
        return None
    if any(names.COUNTDOWN.within(c.name) and not names.LIFETIME.within(c.name) for c in columns):
        return None
    stems = {stem_of(column.heading) for column in columns}
    said = len(stems) == 1 and (
        context.options.layout == "lifetimes" or any(map(names.LIFETIME.within, (*stems, columns[0].title)))
    )
    grouped = all(_GROUP.within(c.heading) for c in columns) or all(_STRESS.fullmatch(c.heading) for c in columns)
    if not (said or grouped) or any(c.kind != "number" or is_flag(c) or np.nanmin(c.values) <= 0 for c in columns):
        return None
    if not said:
        lists = [column.values[~np.isnan(column.values)] for column in columns]
        if np.median([own.std() / own.mean() for own in lists]) < _LEAST_SCATTER:
            return None
        if all((np.diff(own) >= 0).all() for own in lists):
            choices = {"lifetimes": "a list of lifetimes each", "column-per-unit": "one unit's readings each"}
            context.ask("layout", f"{table.name} has columns of rising numbers, and no time.", choices)
        elif np.median([abs(trend(own)) for own in lists]) > 0.7:
            return None
    rows = [np.flatnonzero([cell.casefold() not in names.MISSING for cell in c.labels[1]]) for c in columns]
    rows = [np.flatnonzero(np.isin(c.labels[0], own)) for c, own in zip(columns, rows, strict=True)]
    ids = [f"{c.name}/{number}" for c, own in zip(columns, rows, strict=True) for number in range(1, len(own) + 1)]
    cells = pa.concat_arrays([c.text.take(own) for c, own in zip(columns, rows, strict=True)])
    measure = columns[0].measure or f"{columns[0].title} {columns[0].name if said else ''}"
    life = replace(Column.of_text("life", cells), decimal=columns[0].decimal, measure=measure)
    context.warn(
        f"{table.name}: each column was read as a group's lifetimes, and the groups as one fleet. "
        "If they are readings, give --layout column-per-unit or tidy."
    )
    stacked = replace(table, columns=[Column.of_text("unit", ids), life], lines=table.lines[np.concatenate(rows)])
    return _from_marks(stacked, context) or stacked


def _from_two_lists(table: Table) -> Table | None:
    """Failures in one column, and suspensions in the next."""
    if len(table.columns) != 2 or any(column.kind != "number" or is_flag(column) for column in table.columns):
        return None
    survivors = [names.SUSPENDED.within(c.name) or names.CENSORED.within(c.name) for c in table.columns]
    if sum(survivors) != 1 or not names.FAILURE.within(table.columns[survivors.index(False)].name):
        return None
    ages = np.concatenate([column.values for column in table.columns])
    rows = np.flatnonzero(
        np.concatenate([pc.utf8_trim_whitespace(c.text).to_numpy(False) != "" for c in table.columns])
    )
    words = np.repeat(np.where(survivors, "suspended", "failed"), len(table))[rows]
    life = replace(Column.of_numbers("life", Numbers(ages[rows])), measure=" ".join(c.name for c in table.columns))
    return replace(
        table, columns=[life, Column.of_text("status", pa.array(words))], lines=np.tile(table.lines, 2)[rows]
    )


def _from_marks(table: Table, context: Context) -> Table | None:
    """A life of "500+" or ">500" had not ended by then."""
    for column in table.of_kind("number", "text"):
        is_age = names.time_name_score(column.name) or names.LIFETIME.within(column.name) or len(table.columns) == 1
        if not is_age or not any(re.fullmatch(r"> ?[\d.,]+|[\d.,]+ ?\+", cell) for cell in column.sample):
            continue
        bare = pc.replace_substring_regex(column.text, _AT_LEAST, "")
        status = Column.of_text(
            "status", pc.if_else(pc.match_substring_regex(column.text, _AT_LEAST), "running", "failed")
        )
        ages = replace(Column.of_text(column.name, bare), decimal=column.decimal)
        context.warn(f'{table.name}: ages marked with + or > in "{column.name}" are of running units; the rest failed.')
        return replace(table, columns=[*(ages if each is column else each for each in table.columns), status])
    return None
