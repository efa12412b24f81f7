"""What `DataFrame.to_hdf` writes, in its "fixed" and "table" formats. Nothing is unpickled, as that would run code."""

import pickletools
from collections.abc import Callable, Iterator
from itertools import takewhile
from typing import Any

import numpy as np
import pyarrow as pa

from prognostics.ingest.tables.arrays.tree import Cells, Frame, Node, Unread, as_arrow, text_of

Member = Callable[[Any, str], Any]
Load = Callable[[Any], Cells]

_PICKLED_NONE = "N."


def pandas_frame(group: Any, member: Member, load: Load) -> Node:
    kind = _note(group, "pandas_type")
    if kind == "frame_table":
        return Frame(lambda: _table(group, member, load))
    if kind != "frame" or _note(group, "axis0_variety") != "regular":
        return Unread("is no pandas DataFrame with one row of headings (save it as one)")
    # Without its text a table may lack its units' ids, so it is not read in part.
    if any(_note(member(group, key), "PSEUDOATOM") for key in group):
        return Unread('has pickled text, which is unsafe to load (save it with format="table", or with to_parquet)')
    return Frame(lambda: list(_fixed(group, member, load)))


def _fixed(group: Any, member: Member, load: Load) -> Iterator[tuple[str, pa.Array]]:
    def index(key: str) -> tuple[str, pa.Array]:
        axis = member(group, key)
        return _note(axis, "name"), _typed(load(axis), _note(axis, "kind"), bool(_note(axis, "tz")))

    if _note(group, "axis1_variety") == "multi":
        for level in range(group.attrs["axis1_nlevels"]):
            name, labels = index(f"axis1_level{level}")
            yield name, _decoded(labels, load(member(group, f"axis1_label{level}")))
    elif _tells_something(*(rows := index("axis1"))):
        yield rows
    columns = {}
    for block in range(group.attrs["nblocks"]):
        values, names = member(group, f"block{block}_values"), load(member(group, f"block{block}_items"))
        for name, cells in zip(names, load(values).reshape(-1, len(names)).T, strict=True):
            columns[text_of(name)] = _typed(cells, _note(values, "value_type"), bool(_note(values, "tz")))
    yield from ((name, columns[name]) for name in map(text_of, load(member(group, "axis0"))))


def _table(group: Any, member: Member, load: Load) -> list[tuple[str, pa.Array]]:
    table, info = member(group, "table"), _words(group, "info")
    rows, fields = load(table), table.dtype.names

    def said_of(field: str) -> list[str]:
        return list(takewhile(lambda word: word not in fields, info[info.index(field) + 1 :])) if field in info else []

    columns = {}
    for field in fields[1:]:
        names = _words(table, f"{field}_kind")
        for name, cells in zip(names, rows[field].reshape(-1, len(names)).T, strict=True):
            if _note(table, f"{field}_meta") == "category":
                labels = group
                for key in ("meta", field, "meta", "table"):
                    labels = member(labels, key)
                columns[name] = _decoded(as_arrow(load(labels)["values"]), cells)
            else:
                columns[name] = _typed(cells, _note(table, f"{field}_dtype"), "tz" in said_of(field))
    said = said_of("index")
    name = said[said.index("index_name") + 1] if "index_name" in said[:-1] else ""
    index = name, _typed(rows["index"], _note(table, "index_kind"), "tz" in said)
    order = _words(group, "non_index_axes")[1:]  # The number of the axis comes first.
    return [index] * _tells_something(*index) + [(name, columns[name]) for name in order]


def _tells_something(name: str, index: pa.Array) -> bool:
    return bool(name) or not pa.types.is_integer(index.type)


def _typed(cells: Cells, kind: str, zoned: bool) -> pa.Array:
    if not kind.startswith(("datetime64", "timedelta64")):
        return as_arrow(cells)
    unit = kind.partition("[")[2][:2].strip("],") or "ns"
    times = pa.array(cells.astype(np.int64).view(f"{kind.partition('[')[0]}[{unit}]"), from_pandas=True)
    return times.cast(pa.timestamp(unit, "UTC")) if zoned else times


def _decoded(labels: pa.Array, codes: Cells) -> pa.Array:
    return labels.take(pa.array(codes.astype(np.int64), mask=codes < 0))


def _note(item: Any, key: str) -> str:
    text = text_of(item.attrs.get(key, ""))
    return "" if text == _PICKLED_NONE else text


def _words(item: Any, key: str) -> list[str]:
    """The texts and numbers in a pickled attribute, found by reading its instructions without running them."""
    words: list[str] = []
    remembered: dict[object, list[str]] = {}
    latest: list[str] = []
    for operation, argument, _ in pickletools.genops(bytes(item.attrs[key])):
        if operation.name == "PUT":
            remembered[argument] = latest
        elif operation.name in ("UNICODE", "STRING", "INT", "LONG", "FLOAT"):
            words += (latest := [text_of(argument)])
        else:
            words += (latest := remembered.get(argument, []) if operation.name == "GET" else [])
    return words
