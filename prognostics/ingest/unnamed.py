"""Tables whose headers say nothing, such as V1, V2, V3, or that lost their unit and time on the way."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pyarrow as pa

from prognostics.ingest import vocabulary as names
from prognostics.ingest.context import Context
from prognostics.ingest.keys import is_row_index, is_whole
from prognostics.ingest.tables.numerals import Numbers
from prognostics.ingest.tables.table import Column, Table, cell_kind

_STAND_IN = re.compile(r"(|v|x|c|_c|f|var|col|column|field|feature|spalte|unnamed:)[ _.]?(\d+)", re.IGNORECASE)
_GLANCE = 5_000


def numbered_readings(table: Table) -> list[Column]:
    """The columns, if a program numbered them for want of a header and the first two are plainly unit and time."""
    columns = [c for at, c in enumerate(table.columns) if at or _STAND_IN.fullmatch(c.name) or not is_row_index(c, 0)]
    if columns and not columns[0].named and table.has_header:
        columns = columns[1:]
    matches = [match for match in takewhile(bool, (_STAND_IN.fullmatch(c.heading) for c in columns)) if match]
    if len(matches) < max(3, len(columns) / 2) or (np.diff([int(match[2][:9]) for match in matches]) < 1).any():
        return []
    columns = columns[: len(matches)]
    if columns[0].kind != "number" or columns[1].kind != "number":
        return []
    units, times = (column.values[:_GLANCE] for column in columns[:2])
    same = np.diff(units) == 0
    counts_up = same.sum() >= 5 and same.mean() > 0.7 and (np.diff(times)[same] == 1).all()
    return [column for column in columns if column.kind != "empty"] if counts_up and is_whole(units) else []


def with_first_row_restored(table: Table, context: Context) -> Table:
    """pandas takes a first reading for the header, and saves its repeated numbers as 1, 1.1 and 100.0.1."""
    if table.has_header or len(table) < 10:
        return table
    cells = [column.head(1)[0] or (column.numbers.example if column.parsed else "") for column in table.columns]
    mended = {
        column: "" if cell.startswith("Unnamed: ") else cell[:-2]
        for at, (column, cell) in enumerate(zip(table.columns, cells, strict=True))
        if cell.startswith("Unnamed: ") or (re.fullmatch(r"-?[\d.]+\.[1-9]", cell) and cell[:-2] in cells[:at])
    }
    # A lone 1.1 beside a 1 may be just what was measured.
    if not any(cell_kind(cell) == "text" for c, cell in zip(table.columns, cells, strict=True) if c in mended):
        return table
    context.warn(f"{table.at(0)} was once taken for a header. The marks that made its cells differ were removed.")
    columns = [_with_first_cell(column, mended[column]) if column in mended else column for column in table.columns]
    return replace(table, columns=[column for column in columns if column.kind != "empty"])


def _with_first_cell(column: Column, cell: str) -> Column:
    cells = pa.concat_arrays([pa.array([cell], column.text.type), column.text[1:]])
    return replace(column, load=lambda: cells, parsed=None)


def with_units_from_countdown(table: Table, context: Context) -> tuple[Table, list[Column]]:
    """Features and a RUL, as prepared for learning: each run of the countdown is a unit. Also gives the new ids."""
    for column in table.of_kind("number"):
        if names.COUNTDOWN.within(column.name):
            steps = np.diff(column.values)
            if 0 < (steps > 0).sum() < 0.1 * (steps < 0).sum() and (column.values[:-1][steps > 0] <= 1).all():
                ids = Column.of_numbers("run of the countdown", Numbers(np.cumsum(np.append(1.0, steps > 0))))
                context.warn(f'{table.name} has no unit column. A new unit was begun wherever "{column.name}" goes up.')
                return replace(table, columns=[*table.columns, ids]), [ids]
    return table, []
