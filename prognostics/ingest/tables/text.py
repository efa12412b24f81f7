"""Delimited text. Blocks of lines are split by Arrow, on several threads; only untidy blocks go through Python."""

from __future__ import annotations

import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, pairwise
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from prognostics.errors import DataError
from prognostics.ingest.tables import limits, preamble
from prognostics.ingest.tables.context import Context, NoRows
from prognostics.ingest.tables.dialect import SPACE, find_delimiter, split_lines
from prognostics.ingest.tables.encoding import blocks, find_encoding
from prognostics.ingest.tables.grid import (
    HEAD_ROWS,
    Block,
    block_of,
    header_of,
    label_columns,
    report_notes,
    settle_decimals,
    without_clutter,
)
from prognostics.ingest.tables.header import Header
from prognostics.ingest.tables.numerals import Numbers, parse_numbers
from prognostics.ingest.tables.sources import File
from prognostics.ingest.tables.table import Column, Table
from prognostics.ingest.vocabulary import unit_name_score

T = TypeVar("T")
_THREADS = 4


@dataclass(frozen=True)
class _Text:
    """A text file whose dialect and header are known."""

    file: File
    encoding: str
    delimiter: str
    header: Header
    width: int
    first_line: int

    def pieces(self) -> Iterator[tuple[bytes, int, int, bool]]:
        """Each block of data, its first line, its count of lines, and whether it is the last."""
        line, held = 1, None
        for data in blocks(self.file, self.encoding):
            if line < self.first_line:
                *skipped, data = data.split(b"\n", self.first_line - line)
                line += len(skipped)
            if data:
                if held:
                    yield *held, False
                held = data, line, int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
                line += held[2]
        if held:
            yield *held, True

    def block(self, data: bytes, line: int, count: int, is_last: bool) -> Block:
        cells = self._split_spaced(data) if self.delimiter == SPACE else self._split_delimited(data)
        if cells and len(cells[0]) == count:
            block = Block(cells, np.arange(line, line + count))
        else:
            rows = split_lines(data.decode(), self.delimiter, self.file.name, line)
            block = block_of(rows, self.header, self.width, self.file.name)
        return without_clutter(block, self.header, is_last)

    def each_block(self, convert: Callable[[Block], T]) -> Iterator[T]:
        """Works a few blocks ahead, so that the file is never in memory whole."""
        threads = min(_THREADS, pa.cpu_count())
        with ThreadPoolExecutor(threads) as pool:
            pending: deque[Future[T]] = deque()
            for piece in self.pieces():
                pending.append(pool.submit(lambda piece: convert(self.block(*piece)), piece))
                if len(pending) > threads:
                    yield pending.popleft().result()
            yield from (future.result() for future in pending)

    def column(self, position: int) -> pa.Array:
        return pa.concat_arrays(list(self.each_block(lambda block: block.cells[position])))

    def _split_delimited(self, data: bytes) -> list[pa.Array] | None:
        names = [str(position) for position in range(self.width)]
        try:
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except pa.ArrowInvalid:
            return None
        return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]

    def _split_spaced(self, data: bytes) -> list[pa.Array] | None:
        if b'"' in data:
            return None
        lines = pc.split_pattern(pa.array([data[:-1]], pa.string()), "\n").flatten()
        rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
        if (pc.list_value_length(rows).to_numpy() != self.width).any():
            return None
        cells = rows.flatten()
        return [cells.take(np.arange(position, len(cells), self.width)) for position in range(self.width)]


def read_text(file: File, encoding: str | None, context: Context) -> Table:
    encoding = encoding or find_encoding(file, context)
    start = b"".join(islice(blocks(file, encoding), 2))  # A stray quote can cut the first one short.
    lines = b"\n".join(start.split(b"\n", preamble.MAX_LINES)[: preamble.MAX_LINES]).decode().split("\n")
    if preamble.are_quoted_whole(lines):
        return _read_unquoted(file, encoding, context)
    text = _examine(file, encoding, lines, context)
    piece = next(text.pieces(), None)
    first = text.block(*piece) if piece else None
    if piece is None or first is None or (piece[3] and not len(first.lines)):
        raise NoRows(file.name)
    if (
        text.width == 1
        and len(first.lines)
        and piece[0].startswith(b'"')
        and re.search(r"[,;\t].*[,;\t]", first.row(0)[0])
    ):
        return _read_unquoted(file, encoding, context)
    columns = [Column.of_text("", cells) for cells in first.cells]
    settle_decimals(columns, file.name, text.delimiter, context)
    parts = [first]
    if not piece[3]:
        columns, parts = _read_large(text, columns)
    report_notes(file.name, [note for part in parts for note in part.notes], context)
    return Table(
        file.name,
        label_columns(columns, text.header),
        np.concatenate([part.lines for part in parts]),
        label=file.stem,
        file=file.name,
        has_header=bool(text.header.names),
        short_lines=[line for part in parts for line in part.short_lines],
        spaced=text.delimiter == SPACE,
        dialect={"encoding": text.encoding, "delimiter": text.delimiter, "header_row": context.options.header_row},
    )


def _read_unquoted(file: File, encoding: str, context: Context) -> Table:
    """A spreadsheet that took each line for one cell saves it again with quotes around it."""
    whole = b"".join(blocks(file, encoding))
    content = re.sub(rb'(?m)^"(.*)"$', rb"\1", whole).replace(b'""', b'"')
    if len(content) == len(whole):
        raise DataError(f"{file.name} has all of a row in one cell. Save it with a column for each value.")
    return read_text(replace(file, open=partial(io.BytesIO, content)), "utf-8", context)


def _read_large(text: _Text, start: list[Column]) -> tuple[list[Column], list[Block]]:
    """Turns measurements into numbers block by block. Whatever may be an id stays text."""
    names = chain(text.header.names, [""] * text.width)
    numeric = [
        position > 0 and column.kind == "number" and not unit_name_score(name)
        for position, (column, name) in enumerate(zip(start, names, strict=False))
    ]

    def convert(block: Block) -> tuple[Block, list[Numbers | pa.Array]]:
        cells = zip(block.cells, start, numeric, strict=True)
        return replace(block, cells=[]), [
            parse_numbers(c, column.decimal) if is_number else c for c, column, is_number in cells
        ]

    parts, rows = [], 0
    pieces: list[list[Numbers | pa.Array]] = [[] for _ in start]
    for block, converted in text.each_block(convert):
        parts.append(block)
        rows += len(block.lines)
        limits.check_size(text.file.name, rows, text.width)
        for gathered, piece in zip(pieces, converted, strict=True):
            gathered.append(piece)
    columns = []
    for position, gathered in enumerate(pieces):
        if numeric[position]:
            columns.append(Column("", partial(text.column, position), Numbers.joined(gathered)))
        else:
            columns.append(Column.of_text("", pa.concat_arrays(gathered)))
        columns[-1].decimal, columns[-1].decimal_known = start[position].decimal, start[position].decimal_known
        gathered.clear()
    pa.default_memory_pool().release_unused()
    return columns, parts


def _examine(file: File, encoding: str, lines: list[str], context: Context) -> _Text:
    given = context.options.header_row
    head = "\n".join(lines[: 3 * HEAD_ROWS])
    if not head.strip():
        raise DataError(f"{file.name} is empty. Give a table with at least one reading.")
    if re.match(
        r"\s*<([?!]|(html|head|body|meta|style|div|table|workbook)\b|\w+[^,;\t\n]*>\s*[<\n])", head, re.IGNORECASE
    ):
        raise DataError(f"{file.name} is a web page or XML, not a table. Open it in a spreadsheet and save it as CSV.")
    skipped = preamble.lines_above(lines, context.options.delimiter) if given is None else 0
    head = "\n".join(lines[skipped : skipped + 3 * HEAD_ROWS + (given or 0)])
    # A declared delimiter stands in the first line, and otherwise only the table itself shows it.
    from_header = "\n".join(lines[given - 1 :][: 3 * HEAD_ROWS]) if given and "sep=" not in lines[0].lower() else ""
    delimiter = context.options.delimiter or find_delimiter(from_header or head)
    numbered = list(islice(split_lines(head, delimiter, file.name, skipped + 1), HEAD_ROWS + (given or 0)))
    limits.check_size(file.name, 1, max(len(row) for _, row in numbered))
    rows = [row if not re.match("sep=", "".join(row[:1]), re.IGNORECASE) else [] for _, row in numbered]
    rows = _without_annotations(rows)
    if delimiter == SPACE:
        rows = _with_spaced_names(rows, head.split("\n"))
    header = header_of(rows, file.name, context, [[line.strip()] for line in lines[:skipped]])
    body = [row for row in rows[header.first_row :] if any(row)]
    widths = sorted(map(len, body)) or [len(header.names)]
    usual = widths[len(widths) // 2]
    if header.names and usual == len(header.names) + 1 and header.kinds[-1] != "empty":
        header = _with_missing_name(header, body)
    if delimiter == SPACE and len(header.names) > widths[-1] > 1:
        raise DataError(
            f"{file.name}: the header has {len(header.names)} words for {widths[-1]} columns, and nothing shows which "
            "belong together. Join the words of each name with _, or part the columns with tabs or commas."
        )
    width = max(len(header.names), usual if not header.names or "empty" in header.kinds[usual - 1 :] else 0, 1)
    first_line = numbered[header.first_row][0] if header.first_row < len(numbered) else numbered[-1][0] + 1
    return _Text(file, encoding, delimiter, header, width, first_line)


def _without_annotations(rows: list[list[str]]) -> list[list[str]]:
    """InfluxDB describes its columns in rows above the header, which can pass for readings."""
    return [[] if row[:1] in (["#group"], ["#datatype"], ["#default"]) else row for row in rows]


def _with_spaced_names(rows: list[list[str]], lines: list[str]) -> list[list[str]]:
    """Aligned columns may have names with single spaces in them, and a header may open with a comment mark."""
    usual = sorted(map(len, rows))[len(rows) // 2]
    for index, (row, line) in enumerate(zip(rows[:20], lines, strict=False)):
        if len(row) > usual:
            text = line.strip().lstrip("#%").strip()
            splits = (re.split(pattern, text) for pattern in (r"\s{2,}|\t", r"\s+(?![\[(\s])"))
            options = (*splits, _above_columns(line, lines[len(rows) // 2]))
            rows[index] = next((cells for cells in options if len(cells) == usual and not text[:1].isdigit()), row)
    return rows


def _above_columns(header: str, line: str) -> list[str]:
    """The header cut where a line's cells all start, or all end, if its words do so too."""
    words, cells = ([match.span() for match in re.finditer(r"\S+", text)] for text in (header, line))
    for side in (0, 1):
        edges = [span[side] for span in cells]
        if edges and set(edges) <= {span[side] for span in words}:
            cuts = [0, *(edges[:-1] if side else edges[1:]), len(header)]
            return [header[start:end].strip() for start, end in pairwise(cuts)]
    return []


def _with_missing_name(header: Header, body: list[list[str]]) -> Header:
    """One name too few: a space inside each timestamp, or the row numbers that R writes."""
    names = list(header.names)
    if "duration" in header.kinds[1:] and header.kinds[header.kinds.index("duration") - 1] == "date":
        names.insert(header.kinds.index("duration"), "time of day")
    elif len({row[0] for row in body}) == len(body) and all(row[0].isdigit() for row in body):
        names.insert(0, "")
    return replace(header, names=names)
