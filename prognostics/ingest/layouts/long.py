"""Long tables, as historians export them: a row per unit, time and tag."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from prognostics.arrays import Floats, Ints
from prognostics.ingest.layouts.tidy import VALUE, Keys, Tidy, columns_with, meanings_of, table_like
from prognostics.ingest.notes import Notes, counted, listed
from prognostics.ingest.recipe import TableRecipe
from prognostics.ingest.tables import limits
from prognostics.ingest.tables.clocks import read_clock
from prognostics.ingest.tables.numerals import Numbers
from prognostics.ingest.tables.table import Column, Table

_ONE_SCAN = 0.01
"""Readings closer together than this share of a tag's usual interval were taken in one go."""


def pivot(table: Table, keys: Keys, values: Sequence[Column], recipe: TableRecipe, notes: Notes) -> Tidy:
    assert keys.tag is not None and keys.time is not None
    tag_codes, tags = keys.tag.labels
    units = keys.units
    if not units and recipe.cells:
        split = [recipe.cells.get(tag, {}) for tag in tags]
        units = [Column.of_text("unit", pa.array([cell.get("unit", "") for cell in split]).take(tag_codes))]
        tags = [cell.get("signal", VALUE) for cell in split]
    recoded, distinct = pd.factorize(np.array([recipe.renames.get(tag, tag) for tag in tags], dtype=object))
    tag_codes, tags = recoded[tag_codes], list(distinct)
    _report_rare_tags(table, tag_codes, tags, notes)
    moments = owners = np.zeros(len(table), dtype=np.int64)
    for column in (*units, keys.time):
        owners = moments
        codes = (
            pd.factorize(column.values)[0] + 1 if column is keys.time and column.kind == "number" else column.labels[0]
        )
        moments = pd.factorize(moments * (codes.max() + 1) + codes)[0]
    apart = len(tags) > 1 and moments.max() > 0.6 * len(table)
    scans = _scans(read_clock(table, keys.time, recipe).times, owners, tag_codes) if apart else None
    if scans and scans[0].max() < moments.max():
        moments = scans[0]
        notes.warn(
            f"{table.name}: tags that were read within moments of each other were joined, at the last one's time."
        )
    # A tag that is read twice at one time gets a second row, so that neither reading is lost.
    cells = pd.Series(moments * len(tags) + tag_codes)
    if cells.duplicated().any():
        copies = pd.DataFrame(
            {"cell": cells, **{str(at): column.values for at, column in enumerate(values)}}
        ).duplicated()
        turn = (~copies).groupby(cells).cumsum().to_numpy() - 1
        first_turn = (
            pd.Series(turn).groupby([cells, *(column.values for column in values)], dropna=False).transform("first")
        )
        moments = pd.factorize(moments * (turn.max() + 1) + first_turn.to_numpy())[0]
        if copies.any():
            notes.warn(
                f"{table.at(int(copies.argmax()))} repeats an earlier row. "
                f"Left out: {counted(copies.sum(), 'such row')}."
            )
    firsts = np.unique(moments, return_index=True)[1]
    if scans:
        firsts = pd.Series(scans[1]).groupby(moments).idxmax().to_numpy()
    limits.check_size(table.name, len(firsts), len(tags) * len(values))
    checks, good = columns_with(table, recipe, "validity"), np.ones(len(table), dtype=np.bool_)
    for column in checks:
        if (bad := meanings_of(column, recipe) == "void").any():
            good &= ~bad
            notes.warn(
                f'{table.name}: marked bad in "{column.name}", and read as missing: {counted(bad.sum(), "reading")}.'
            )
    signals = []
    for column in values:
        table.report_unread(column, notes)
        grid = np.full((len(tags), len(firsts)), np.nan)
        grid[tag_codes, moments] = np.where(good, column.values, np.nan)
        headings = [(tag or "untagged") + (f" {column.name}" if len(values) > 1 else "") for tag in tags]
        signals += [Column.of_numbers(name, Numbers(row)) for name, row in zip(headings, grid, strict=True)]
    kept = Keys([column.take(firsts) for column in units], keys.time.take(firsts))
    others = [column.take(firsts) for column in table.columns if column not in (*keys.roles, *values, *checks)]
    return Tidy(table_like(table, [*signals, *kept.roles, *others], table.lines[firsts]), kept, notes)


def _scans(times: Floats, owners: Ints, tags: Ints) -> tuple[Ints, Floats] | None:
    """A number for each round of readings, and the rows' times, where a round's stamps differ slightly."""
    usual = pd.Series(times).sort_values().groupby([pd.Series(owners), pd.Series(tags)]).diff().median()
    order = np.lexsort((times, owners))
    joins = (np.diff(owners[order]) == 0) & (np.diff(times[order]) <= _ONE_SCAN * usual)
    scans = np.empty(len(times), dtype=np.int64)
    scans[order] = np.cumsum(np.append(0, ~joins))
    if joins.mean() < 0.25 or np.isnan(times).any() or pd.DataFrame({"scan": scans, "tag": tags}).duplicated().any():
        return None
    return scans, times


def _report_rare_tags(table: Table, codes: Ints, tags: Sequence[str], notes: Notes) -> None:
    counts = np.bincount(codes, minlength=len(tags))
    if len(rare := np.flatnonzero((counts <= 2) & (counts < 0.02 * counts.max()))):
        notes.warn(
            f"{table.at(int((codes == rare[0]).argmax()))}: hardly any row has the tag "
            f"{listed(tags[at] for at in rare.tolist())}. "
            "It was kept as a signal of its own; if it is misspelt, correct it."
        )
