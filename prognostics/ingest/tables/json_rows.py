"""JSON as rows of text: an object per line, or one document in any of the shapes that tables are saved in."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

from prognostics.errors import DataError
from prognostics.ingest.tables import limits
from prognostics.ingest.tables.encoding import blocks
from prognostics.ingest.tables.sources import File

# Numbers stay as written, so that the ids 1.1 and 1.10 stay apart.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
Row = dict[str, str]


def json_cells(file: File, encoding: str) -> tuple[pa.Table, list[int]]:
    """The cells, and each row's line; in a single document, its number."""
    pieces = []
    lines: list[int] = []
    for numbered in _documents(file, encoding):
        rows = []
        for line, document in numbered:
            for row in _rows(document, {}):
                rows.append(row)
                lines.append(line or len(lines) + 1)
        keys = dict.fromkeys(key for row in rows for key in row)
        limits.check_size(file.name, len(lines), len(keys))
        pieces.append(pa.table({key: pa.array([row.get(key) for row in rows], pa.string()) for key in keys}))
    return pa.concat_tables(pieces, promote_options="default"), lines


def _documents(file: File, encoding: str) -> Iterator[list[tuple[int, Any]]]:
    """Parsed lines with their numbers, a block at a time; or the whole file as line 0."""
    line = 0
    try:
        if not _has_lines(file.head(2**20).decode(encoding, errors="ignore").lstrip("\ufeff")):
            yield [(0, _DECODER.decode(file.head(-1).decode(encoding).lstrip("\ufeff")))]
            return
        for data in blocks(file, encoding):
            parsed = []
            for text in data.removesuffix(b"\n").split(b"\n"):
                line += 1
                if text.strip():
                    parsed.append((line, _DECODER.decode(text.decode())))
            yield parsed
    except (ValueError, RecursionError) as error:
        raise DataError(
            f"{file.name}, line {line or getattr(error, 'lineno', 1):,}: not a complete JSON object. "
            "Write one object per reading, each on its own line."
        ) from None


def _has_lines(start: str) -> bool:
    first, _, rest = start.strip().partition("\n")
    return first.startswith("{") and first.rstrip().endswith("}") and bool(rest)


def _rows(value: Any, above: Row, depth: int = 0) -> Iterator[Row]:
    """Every reading in a value, each with the plain fields of the objects around it."""
    if isinstance(value, list) and depth < limits.MAX_NESTING:
        for item in value:
            yield from _rows(item, above, depth + 1)
    if not isinstance(value, dict):
        return
    if not any(isinstance(item, list | dict) for item in value.values()):
        yield above | {key: _text(item) for key, item in value.items()}
        return
    if (table := _as_table(value)) is not None:
        yield from (above | {key: _text(item) for key, item in row.items()} for row in table)
        return
    fields = dict(_flattened(value.items()))
    lists = {key: item for key, item in fields.items() if isinstance(item, list) and item}
    plain = above | {key: _text(item) for key, item in fields.items() if key not in lists}
    nested = [item for item in lists.values() if isinstance(item[0], dict)]
    if len(nested) == 1 and depth < limits.MAX_NESTING:
        # What stands around the whole list, such as a count, is about the file and not about a unit.
        about_file = depth == 0 and len(plain.keys() & {"count", "total", "page", "status", "next"}) > 0
        yield from _rows(nested[0], {} if about_file else plain, depth + 1)
    else:
        yield plain | dict.fromkeys(lists, "(nested)")


def _as_table(value: dict[str, Any]) -> Iterable[dict[str, Any]] | None:
    """The rows of an object that holds a table by columns, as data frames are saved."""
    names, data = value.get("columns"), value.get("data", value.get("values"))
    if isinstance(names, list) and isinstance(data, list) and all(isinstance(row, list) for row in data):
        return (dict(zip(map(str, names), row, strict=False)) for row in data)
    parts = list(value.values())
    if all(isinstance(part, dict) and part and all(map(str.isdigit, part)) for part in parts):
        labels = dict.fromkeys(label for part in parts for label in part)
        return ({name: part.get(label) for name, part in value.items()} for label in labels)
    series = {name: part for name, part in value.items() if isinstance(part, list)}
    lengths = {len(part) for part in series.values()}
    if len(series) > 1 and len(lengths) == 1 and not any(isinstance(p[0], list | dict) for p in series.values() if p):
        return (value | dict(zip(series, row, strict=True)) for row in zip(*series.values(), strict=True))
    return None


def _flattened(items: Iterable[tuple[str, Any]], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in items:
        if isinstance(value, dict) and prefix.count(".") < 20:
            yield from _flattened(value.items(), f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _text(value: Any) -> str:
    return "" if value is None else "(nested)" if isinstance(value, list | dict) else str(value)
