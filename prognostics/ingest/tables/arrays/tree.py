"""What a MATLAB or HDF5 file holds, in one shape for both. No array is loaded until a table needs it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

Cells: TypeAlias = np.typing.NDArray[Any]
MAX_DEPTH = 4


@dataclass(frozen=True)
class Unread:
    """Something that makes no table. The reason follows its name in a message."""

    reason: str


TOO_DEEP = Unread("is nested too deep (save one flat struct or group per unit)")
NOT_PLAIN = Unread("holds neither real numbers nor text (save it as such)")


def matlab_object(kind: str) -> Unread:
    remedy = "writetable, or table2struct" if kind.endswith("table") else "cellstr or double"
    return Unread(f"is a MATLAB {kind} object, which only MATLAB can decode (save it with {remedy})")


@dataclass(eq=False)
class Array:
    shape: tuple[int, ...]
    """Without the axes of length 1."""
    is_text: bool
    load: Callable[[], Cells]
    names: tuple[str, ...] = ()
    """Of a matrix's columns, if it carries them itself."""

    @cached_property
    def cells(self) -> Cells:
        return self.load().reshape(self.shape)


@dataclass(frozen=True)
class Frame:
    """A table that was saved as one."""

    load: Callable[[], list[tuple[str, pa.Array]]]


Node: TypeAlias = "dict[str, Node] | list[Node] | Array | Frame | Unread | None"
"""A dict is a struct or group, a list is a struct array or cell array, and None is empty."""


def array_of(
    shape: tuple[int, ...], dtype: np.dtype[Any], load: Callable[[], Cells], names: tuple[str, ...] = ()
) -> Node:
    shape = tuple(length for length in shape if length != 1)
    if 0 in shape:
        return None
    if len(shape) > 2:
        return Unread(f"has {len(shape)} dimensions (reshape it to one row per reading)")
    return Array(shape, dtype.kind in "SUO", load, names) if dtype.kind in "biufSUO" else NOT_PLAIN


def loaded(cells: Cells) -> Node:
    return array_of(cells.shape, cells.dtype, lambda: cells)


def list_of(shape: tuple[int, ...], items: list[Node]) -> Node:
    """A cell array or struct array. Single values in a row are a column, and structs of them a table."""
    if all(item is None for item in items):
        return None
    if len(items) == 1:
        return items[0]
    if all(map(_is_single, items)):
        if max(shape) < len(items):
            return Unread("is a cell array of rows and columns (save it with writecell)")
        values = [item.cells.item() if isinstance(item, Array) else None for item in items]
        if any(isinstance(item, Array) and item.is_text for item in items):
            return loaded(np.array(["" if value is None else text_of(value) for value in values], dtype=object))
        return loaded(np.array([np.nan if value is None else value for value in values]))
    structs = [item for item in items if isinstance(item, dict)]
    fields = [field for struct in structs for field in struct.values()]
    if any(isinstance(item, list) for item in items) or any(isinstance(field, dict | list) for field in fields):
        return TOO_DEEP
    if len(structs) == len(items) and all(map(_is_single, fields)):
        names = dict.fromkeys(name for struct in structs for name in struct)
        return {name: list_of((len(items),), [struct.get(name) for struct in structs]) for name in names}
    return items


def _is_single(node: Node) -> bool:
    return node is None or (isinstance(node, Array) and not node.shape)


def text_of(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return repr(value).removesuffix(".0") if type(value) is float else str(value).encode(errors="replace").decode()


def as_arrow(cells: Cells) -> pa.Array:
    if cells.dtype.kind in "SUO":
        return pa.array([text_of(cell).strip() for cell in cells.tolist()], pa.string())
    dtype = np.float64 if cells.dtype.kind == "f" else cells.dtype.newbyteorder("=")
    return pa.array(np.ascontiguousarray(cells, dtype=dtype), from_pandas=True)
