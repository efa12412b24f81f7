"""Where a table begins below a long list of settings, as test rigs and battery cyclers write one."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from prognostics.errors import DataError
from prognostics.ingest.tables.dialect import find_delimiter, split_lines
from prognostics.ingest.tables.header import Row, long_preamble
from prognostics.ingest.tables.table import cell_kind

MAX_LINES = 10_000
# The table is known by the last lines: by many, or by a few if it is short.
_TAILS = (30, 3)
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')


def lines_above(lines: Sequence[str], delimiter: str | None) -> int:
    """How many lines to pass over. 0 if they are few enough for the search for the header to see past them."""
    filled = [line for line in lines if line.strip()]
    if any(line.casefold().startswith("@data") for line in filled):  # ARFF names its columns up there.
        return 0
    for size in _TAILS:
        with suppress(DataError):  # Reading proper reports a quote that is not closed.
            mark = delimiter or find_delimiter("\n".join(filled[-size:]))
            if (found := long_preamble(_rows(lines, mark), list(_rows(filled[-size:], mark)))) is not None:
                return found
    return 0


def are_quoted_whole(lines: Sequence[str]) -> bool:
    """Whether each line of the table is one quoted cell, whatever stands above it."""
    filled = [line for line in lines if line.strip()]
    return any(sum(map(_is_quoted_row, filled[-size:])) > len(filled[-size:]) / 2 for size in _TAILS)


def _is_quoted_row(line: str) -> bool:
    cells = re.split("[,;\t]", line[1:-1]) if _QUOTED.fullmatch(line) else []
    return len(cells) > 2 and any(cell_kind(cell) in ("number", "date") for cell in cells)


def _rows(lines: Iterable[str], delimiter: str) -> Iterable[Row]:
    """Line by line, since a setting may have a stray quote."""
    return (next(split_lines(line, delimiter), (0, []))[1] for line in lines)
