"""A query's rows as Parquet, packed into columns a chunk at a time."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from prognostics.ingest.tables import limits
from prognostics.ingest.tables.table import unique_names

Rows = Sequence[Sequence[Any]]


def gathered(name: str, columns: Sequence[str], chunks: Iterable[Rows]) -> pa.Table:
    pieces: list[list[pa.Array]] = [[] for _ in columns]
    rows = size = 0
    for chunk in chunks:
        for column, cells in zip(pieces, zip(*chunk, strict=True), strict=True):
            column.append(_packed(cells))
            size += column[-1].nbytes
        rows += len(chunk)
        limits.check_size(name, rows, len(columns))
        limits.check_bytes(name, size)
    return pa.table([_joined(column) for column in pieces], names=unique_names(columns))


def as_parquet(table: pa.Table) -> bytes:
    content = io.BytesIO()
    pq.write_table(table, content)
    return content.getvalue()


def _packed(cells: Sequence[Any]) -> pa.Array:
    """Numbers and moments keep their type, so that no decimal mark or order of dates has to be guessed for them."""
    kinds = set(map(type, cells)) - {type(None)}
    try:
        if Decimal in kinds:
            return pa.array([_number(cell) if isinstance(cell, Decimal) else cell for cell in cells])
        if kinds <= {int, float} or kinds in ({str}, {timedelta}):
            return pa.array(cells)
        if kinds == {datetime} and len(zoned := {cell.tzinfo is not None for cell in cells if cell}) == 1:
            return pa.array(cells, pa.timestamp("us", "UTC" if zoned.pop() else None))
    except (pa.ArrowException, OverflowError):  # Such as an id with more digits than any type of number.
        pass
    return pa.array([_text(cell) for cell in cells], pa.string())


def _number(cell: Decimal) -> int | float:
    return int(cell) if cell.is_finite() and cell == cell.to_integral_value() else float(cell)


def _text(cell: object) -> str | None:
    if isinstance(cell, bytes | bytearray | memoryview):
        return cell.hex()
    return None if cell is None else str(cell)


def _joined(pieces: list[pa.Array]) -> pa.ChunkedArray:
    """A chunk may be all NULL, or have only whole numbers; SQLite may also have text among numbers."""
    kinds = {piece.type for piece in pieces} - {pa.null()}
    kind = kinds.pop() if len(kinds) == 1 else pa.float64() if kinds == {pa.int64(), pa.float64()} else pa.string()
    return pa.chunked_array([piece.cast(kind, safe=False) for piece in pieces], kind)
