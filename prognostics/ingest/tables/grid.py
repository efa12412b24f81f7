"""From rows of cells to a `Table`: the steps that text files and sheets share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from prognostics.arrays import Bools, Ints
from prognostics.errors import DataError
from prognostics.ingest.notes import counted
from prognostics.ingest.tables.context import Context
from prognostics.ingest.tables.header import Header, Row, find_header
from prognostics.ingest.tables.numerals import decimal_mark, is_ambiguous
from prognostics.ingest.tables.table import Column, cell_kind, clean, unique_names
from prognostics.ingest.vocabulary import SUMMARY, Terms, event_kind, is_status_name, time_name_score, unit_name_score

HEAD_ROWS = 200
_LOWER, _UPPER = Terms("start* begin* from lower left"), Terms("end stop to upper right")


@dataclass(frozen=True)
class Block:
    """Some rows of a table, by column."""

    cells: list[pa.Array]
    lines: Ints
    short_lines: list[int] = field(default_factory=list)
    notes: list[tuple[int, str]] = field(default_factory=list)

    def keep(self, rows: Bools) -> Block:
        return self if rows.all() else replace(self, cells=[c.filter(rows) for c in self.cells], lines=self.lines[rows])

    def row(self, index: int) -> list[str]:
        return [clean(cells[index].as_py()) for cells in self.cells]


def header_of(rows: Sequence[Row], name: str, context: Context, preamble: Sequence[Row] = ()) -> Header:
    """`preamble` is what was passed over above `rows`."""
    cleaned = [[clean(cell) for cell in row] for row in rows]
    header = find_header(cleaned, context.options.header_row)
    known, earlier = context.remembered.roles.keys(), context.remembered.header_row
    if context.options.header_row is None and earlier is not None:
        again = find_header(cleaned, earlier)
        if len(known & set(again.names)) > len(known & set(header.names)):
            header = again
    # Titles over pairs of columns are read, as the units' ids.
    used = sum(map(bool, (header.names, header.measures))) + (
        sum(map(bool, header.titles)) > 1 and len(set(header.names)) < len(header.names)
    )
    above = [" ".join(row).strip() for row in (*preamble, *cleaned[: header.first_row]) if any(row)]
    if len(above) > used and context.options.header_row is None:
        context.warn(
            f'{name}: "{above[0][:60]}" is above the table. Left out: {counted(len(above) - used, "such line")}.'
        )
    return header


def block_of(rows: Iterable[tuple[int, Row]], header: Header, width: int, name: str) -> Block:
    """Rows of any length as a block. A row with too many cells is an error, because its values may have shifted."""
    kept, lines, short_lines, notes = [], [], [], []
    for line, row in rows:
        if len(row) != width:
            cells = [clean(cell) for cell in row]
            if not any(cells):
                continue
            if header.is_note(cells) or cells[0].startswith("#"):
                notes.append((line, " ".join(cells).strip()))
                continue
            if any(cells[width:]):
                raise DataError(
                    f"{name}, line {line:,}: {len(row)} cells, where the table has {width} columns. "
                    "Put quotes around cells that hold the delimiter, or give the right one with --delimiter."
                )
            if any(kind != "empty" for kind in header.kinds[len(row) :]):
                short_lines.append(line)
            row = [*row[:width], *[""] * (width - len(row))]
        kept.append(row)
        lines.append(line)
    columns = zip(*kept, strict=True) if kept else [()] * width
    return Block(
        [pa.array(cells, pa.string()) for cells in columns], np.array(lines, dtype=np.int64), short_lines, notes
    )


def without_clutter(block: Block, header: Header, is_last: bool) -> Block:
    """The block without blank rows, repeats of the header, and the notes and totals below the table."""
    for repeated in ((), header.names, header.measures):
        matching = np.ones(len(block.lines), dtype=np.bool_)
        for position, cells in enumerate(block.cells):
            wanted = repeated[position] if position < len(repeated) else ""
            matching &= pc.equal(pc.utf8_trim_whitespace(cells), wanted).to_numpy(zero_copy_only=False)
            if not matching.any():
                break
        block = block.keep(~matching)
    end, notes = len(block.lines), list(block.notes)
    while is_last and end > max(1, len(block.lines) - 100):
        row = block.row(end - 1)
        if _is_status_row(row, header) or _is_undated_entry(row, header):
            break
        lone = sum(map(bool, row)) == 1 < len(header.kinds) - header.kinds.count("empty") and _is_no_value(
            row[0], header
        )
        if not (header.is_note(row) or SUMMARY.cover(row[0]) or lone or _is_remark(row, header)):
            break
        end -= 1
        notes.append((int(block.lines[end]), " ".join(row).strip()))
    return replace(block.keep(np.arange(len(block.lines)) < end), notes=notes)


def _is_status_row(row: Row, header: Header) -> bool:
    kinds = [event_kind(cell) for cell in row[1:] if cell]
    known = len(kinds) > 1 and all(kind not in (None, "installed") for kind in kinds)
    return known and header.kinds[0] != "text" and is_status_name(row[0])


def _is_undated_entry(row: Row, header: Header) -> bool:
    """A work order that is still open has no date, and is no note for that."""
    filled = [kind for cell, kind in zip(row, header.kinds, strict=False) if cell]
    is_entry = filled.count("text") > 1 and len(filled) > len(header.kinds) / 2 and "number" not in filled
    return is_entry and "date" in header.kinds and not (SUMMARY.cover(row[0]) or _is_remark(row, header))


def _is_no_value(first_cell: str, header: Header) -> bool:
    """A number on its own is still a reading, in a first column that is longer than the others or is a lower bound."""
    name = "".join(header.names[:1])
    is_bound = _LOWER.within(name) and _UPPER.within("".join(header.names[1:2]))
    is_key = not is_bound and (not name or time_name_score(name) or unit_name_score(name))
    return bool(first_cell and (is_key or cell_kind(first_cell) != "number"))


def _is_remark(row: Row, header: Header) -> bool:
    return row[0].startswith("# ") or (row[0].endswith(":") and cell_kind(row[0]) == "text")


def report_notes(name: str, notes: Sequence[tuple[int, str]], context: Context) -> None:
    if notes:
        line, text = min(notes)
        context.warn(
            f'{name}, line {line:,}: "{text[:60]}" is not a reading. Left out: {counted(len(notes), "such line")}.'
        )


def label_columns(columns: Sequence[Column], header: Header) -> list[Column]:
    """Names the columns, and drops those with neither a name nor anything in them."""

    def padded(row: Row) -> list[str]:
        return [*row, *[""] * len(columns)][: len(columns)]

    labelled = zip(columns, padded(header.names), padded(header.titles), padded(header.measures), strict=True)
    for column, heading, title, measure in labelled:
        column.heading, column.named, column.title, column.measure = heading, bool(heading), title, measure
    kept = [column for column in columns if column.named or column.kind != "empty"]
    for column, name in zip(kept, unique_names([column.heading for column in kept]), strict=True):
        column.name = name
    return kept


def settle_decimals(columns: Sequence[Column], name: str, delimiter: str, context: Context) -> None:
    """Decides what "1,234" means in each column: by its other cells, else by the other columns, else by asking."""
    numeric = [column for column in columns if column.kind == "number"]
    proved = {column: decimal_mark(column.sample) for column in numeric}
    marks = [mark for mark in proved.values() if mark]
    usual = max(".,", key=marks.count) if marks else None
    for column in numeric:
        mark = context.options.decimal or proved[column] or usual or context.remembered.decimal
        doubtful = [cell for cell in column.sample if is_ambiguous(cell)] if mark is None else []
        if mark is None and doubtful:
            mark = decimal_mark(column.labels[1][:20_000])
        if mark is None and doubtful:
            written = "," if "," in doubtful[0] else "."
            beside_whole = len(doubtful) < len(column.sample)
            # Whoever writes 750 without decimals would not write one as 1,000.
            if beside_whole and (written == "," or delimiter == ";") and any(cell.endswith("0") for cell in doubtful):
                mark = ".,".replace(written, "")
            elif written == "," and delimiter == ";":
                mark = ","
            elif written == "," or (delimiter == ";" and (beside_whole or all(c.endswith("0") for c in doubtful))):
                choices = {
                    written: doubtful[0].replace(",", "."),
                    ".,".replace(written, ""): doubtful[0].replace(written, ""),
                }
                context.ask("decimal", f'{name}: nothing shows which number "{doubtful[0]}" is.', choices)
                mark = written
            elif delimiter == ";":
                context.warn(
                    f'{name}: the point in "{doubtful[0]}" was read as decimal. If it is not, give --decimal ,'
                )
        column.decimal, column.decimal_known = mark or ".", mark is not None and not context.questions
