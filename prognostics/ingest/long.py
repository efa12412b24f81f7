"""Long tables, as historians export them: a row per unit, time and tag."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from prognostics.arrays import Floats, Ints
from prognostics.ingest import vocabulary as names
from prognostics.ingest.clocks import read_clock
from prognostics.ingest.context import Context, counted, listed
from prognostics.ingest.headings import split_tags
from prognostics.ingest.keys import Keys
from prognostics.ingest.options import Role
from prognostics.ingest.statuses import is_status_name
from prognostics.ingest.tables import limits
from prognostics.ingest.tables.numerals import Numbers
from prognostics.ingest.tables.table import Column, Table
from prognostics.ingest.tidy import Tidy, table_like

_ONE_SCAN = 0.01
"""Readings closer together than this share of a tag's usual interval were taken in one go."""
_OPC_GOOD, _OPC_UNCERTAIN = 192, 64


def pivot(table: Table, keys: Keys, values: Sequence[Column], context: Context) -> Tidy:
    """A long table: a row per unit, time and tag."""
    assert keys.tag is not None and keys.time is not None
    roles: dict[Column, Role] = keys.roles | dict.fromkeys(values, "value")
    tag_codes, tags = keys.tag.labels
    units = keys.units
    if not units and (split := split_tags(tags)):
        units = [Column.of_text("unit", pa.array([unit for unit, _ in split]).take(tag_codes))]
        recoded, distinct = pd.factorize(np.array([tag for _, tag in split], dtype=object))
        tag_codes, tags = recoded[tag_codes], list(distinct)
    _report_rare_tags(table, tag_codes, tags, context)
    moments = owners = np.zeros(len(table), dtype=np.int64)
    for column in (*units, keys.time):
        owners = moments
        codes = (
            pd.factorize(column.values)[0] + 1 if column is keys.time and column.kind == "number" else column.labels[0]
        )
        moments = pd.factorize(moments * (codes.max() + 1) + codes)[0]
    scans = _scans(table, keys.time, owners, tag_codes) if len(tags) > 1 and moments.max() > 0.6 * len(table) else None
    if scans and scans[0].max() < moments.max():
        moments = scans[0]
        context.warn(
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
            context.warn(
                f"{table.at(int(copies.argmax()))} repeats an earlier row. "
                f"Left out: {counted(copies.sum(), 'such row')}."
            )
    firsts = np.unique(moments, return_index=True)[1]
    if scans:
        firsts = pd.Series(scans[1]).groupby(moments).idxmax().to_numpy()
    limits.check_size(table.name, len(firsts), len(tags) * len(values))
    good = _good_rows(table, context)
    signals = []
    for column in values:
        table.report_unread(column, context)
        grid = np.full((len(tags), len(firsts)), np.nan)
        grid[tag_codes, moments] = np.where(good, column.values, np.nan)
        headings = [(tag or "untagged") + (f" {column.name}" if len(values) > 1 else "") for tag in tags]
        signals += [Column.of_numbers(name, Numbers(row)) for name, row in zip(headings, grid, strict=True)]
    kept = Keys([column.take(firsts) for column in units], keys.time.take(firsts))
    further = {c: _describes_unit(c, moments, tag_codes) for c in table.columns if c not in roles}
    context.ignored |= {
        c.name: "It describes single readings, not the unit." for c, kept in further.items() if not kept
    }
    others = [column.take(firsts) for column, is_kept in further.items() if is_kept]
    return Tidy(table_like(table, [*signals, *kept.roles, *others], table.lines[firsts]), kept, roles)


def _good_rows(table: Table, context: Context) -> np.typing.NDArray[np.bool_]:
    """A historian marks the readings that it does not trust."""
    for column in table.columns:
        if names.QUALITY.within(column.name) or (column.kind != "number" and names.STATUS.cover(column.name)):
            codes, words = column.labels
            is_opc = words[np.bincount(codes).argmax()] == str(_OPC_GOOD)
            bad = np.array(
                [int(w) < _OPC_UNCERTAIN if is_opc and w.isdecimal() else w.casefold().startswith("bad") for w in words]
            )
            if bad.any():
                context.warn(
                    f'{table.name}: marked bad in "{column.name}", and read as missing: '
                    f"{counted(bad[codes].sum(), 'reading')}."
                )
                return np.asarray(~bad[codes])
    return np.ones(len(table), dtype=np.bool_)


def _scans(table: Table, time: Column, owners: Ints, tags: Ints) -> tuple[Ints, Floats] | None:
    """A number for each round of readings, and the rows' times, where a round's stamps differ slightly."""
    times = read_clock(time, table.name, Context()).times
    usual = pd.Series(times).sort_values().groupby([pd.Series(owners), pd.Series(tags)]).diff().median()
    order = np.lexsort((times, owners))
    joins = (np.diff(owners[order]) == 0) & (np.diff(times[order]) <= _ONE_SCAN * usual)
    scans = np.empty(len(times), dtype=np.int64)
    scans[order] = np.cumsum(np.append(0, ~joins))
    if joins.mean() < 0.25 or np.isnan(times).any() or pd.DataFrame({"scan": scans, "tag": tags}).duplicated().any():
        return None
    return scans, times


def _describes_unit(column: Column, moments: Ints, tags: Ints) -> bool:
    """Whether a further column is about the unit at that time. Limits and quality codes are about one reading."""
    if column.kind != "number" or is_status_name(column.name):
        return True
    values = pd.Series(column.values)
    by_moment, by_tag = (values.groupby(codes).nunique().max() <= 1 for codes in (moments, tags))
    return bool(by_moment and not by_tag and not names.QUALITY.within(column.name))


def _report_rare_tags(table: Table, codes: Ints, tags: Sequence[str], context: Context) -> None:
    counts = np.bincount(codes, minlength=len(tags))
    if len(rare := np.flatnonzero((counts <= 2) & (counts < 0.02 * counts.max()))):
        context.warn(
            f"{table.at(int((codes == rare[0]).argmax()))}: hardly any row has the tag "
            f"{listed(tags[at] for at in rare.tolist())}. "
            "It was kept as a signal of its own; if it is misspelt, correct it."
        )
