"""Which character parts the cells of a text file, and lines split by it."""

import csv
import io
import re
from collections.abc import Iterator

from prognostics.errors import DataError
from prognostics.ingest.tables.table import cell_kind, clean

SPACE = " "
_DELIMITERS = "\t;|,\x1f"
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)', re.ASCII)


def find_delimiter(text: str) -> str:
    """The delimiter under which most cells are numbers or dates. A space stands for any run of spaces and tabs."""
    if declared := re.match(r'"?sep=([^\n"])"?[,;\t]*\n', text, re.IGNORECASE):
        return declared[1] if declared[1].isascii() else ","
    lines = [line[:2000] for line in text.split("\n", 300)[:300] if line.strip() and not line.startswith("#")]
    lines = lines[len(lines) // 3 :][:40]
    scores = {
        mark: _typed_share(lines, mark) for mark in _DELIMITERS if sum(mark in line for line in lines) > len(lines) / 2
    }
    best = max(scores, key=scores.__getitem__, default=None)
    spaced = _typed_share(lines, SPACE)
    if best is None:
        one_column = all(cell_kind(clean(line)) == "date" for line in lines[1:]) and len(lines) > 1
        return SPACE if spaced > 0 and not one_column else ","
    if best == "," and any(cell_kind(clean(cell)) == "date" for cell in lines[-1].split(",")):
        return best  # The space is within a timestamp.
    several_numbers = any(re.search(r"\d\.\d+ +-?\d", line) for line in lines)
    return SPACE if spaced > scores[best] and (best == "," or (best == "\t" and several_numbers)) else best


def split_lines(text: str, delimiter: str, name: str = "", first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and cells. This is the slow, forgiving way."""
    if delimiter == SPACE:
        for number, line in enumerate(text.removesuffix("\n").split("\n"), first_line):
            yield number, [bare or quoted for quoted, bare in _SPACED_CELL.findall(line)]
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            if reader.line_num > done + 1 and _swallows_rows(row, delimiter):
                raise csv.Error
            yield first_line + done, row
            done = reader.line_num
    except csv.Error:
        raise DataError(
            f'{name}, line {first_line + done:,}: a quote (") opens here and is not closed, or a cell is far too long. '
            "Close or remove the quote."
        ) from None


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds what look like further rows."""
    lines = [line for cell in row for line in cell.split("\n")[1:]]
    return any(
        sum(cell_kind(clean(part)) in ("number", "date") for part in line.split(delimiter)) > 1 for line in lines
    )


def _typed_share(lines: list[str], delimiter: str) -> float:
    rows = [next(split_lines(line, delimiter), (0, []))[1] for line in lines]
    if sum(len(row) > 1 for row in rows) <= len(rows) / 2:
        return -1.0
    cells = [cell for row in rows for raw in row if cell_kind(cell := clean(raw)) != "empty"]
    return sum(cell_kind(cell) != "text" for cell in cells) / max(1, len(cells))
