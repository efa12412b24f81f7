"""A table that a program damaged on its way here."""

import re
from dataclasses import replace

import pyarrow as pa

from prognostics.ingest.notes import Notes
from prognostics.ingest.tables.table import Column, Table, cell_kind


def with_first_row_restored(table: Table, notes: Notes) -> Table:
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
    notes.warn(f"{table.at(0)} was once taken for a header. The marks that made its cells differ were removed.")
    columns = [_with_first_cell(column, mended[column]) if column in mended else column for column in table.columns]
    return replace(table, columns=[column for column in columns if column.kind != "empty"])


def _with_first_cell(column: Column, cell: str) -> Column:
    cells = pa.concat_arrays([pa.array([cell], column.text.type), column.text[1:]])
    return replace(column, load=lambda: cells, parsed=None)
