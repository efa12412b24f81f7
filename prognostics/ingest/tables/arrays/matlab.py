"""MATLAB files up to version 7. Those of version 7.3 are HDF5."""

import re
import struct
import warnings
import zlib
from typing import IO, Any

import numpy as np

from prognostics.ingest.tables import limits
from prognostics.ingest.tables.arrays import tree
from prognostics.ingest.tables.arrays.tree import Node

_PLAIN, _MATRIX, _COMPRESSED = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18), 14, 15


def is_matlab(head: bytes) -> bool:
    if head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return True
    # Version 4 has no signature, but begins with a variable's type, shape and name.
    for order, first_type in (("<", 0), (">", 1000)):
        kind, _, _, imaginary, length = struct.unpack(f"{order}5I", head[:20].ljust(20))
        if 0 <= kind - first_type <= 52 and imaginary < 2 and re.fullmatch(rb"\w+\0", head[20 : 20 + length]):
            return True
    return False


def read_matlab(stream: IO[bytes], name: str) -> dict[str, Node]:
    from scipy.io import loadmat

    _check_unpacked(stream, name)
    stream.seek(0)
    with warnings.catch_warnings(action="ignore"):
        variables = loadmat(stream)
    return {_name(key, value): _node(value, 1) for key, value in variables.items() if not key.startswith("__")}


def _check_unpacked(stream: IO[bytes], name: str) -> None:
    """SciPy loads a variable whole, however much it unpacks to, and crashes on an element of an unknown type."""
    order, size = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(stream.read(128)[124:]), 0
    while order and len(tag := stream.read(8)) == 8:
        kind, left = struct.unpack(f"{order}2I", tag)
        if kind & 0xFFFF not in (_PLAIN if kind >> 16 else (*_PLAIN, _MATRIX, _COMPRESSED)):
            raise ValueError("a part of it is of no known type")
        if kind >> 16 or kind == _MATRIX:  # A small element lies within its tag, and a matrix is further elements.
            continue
        unpacker, left = zlib.decompressobj(), left if kind == _COMPRESSED else left + -left % 8
        while left and (block := stream.read(min(left, 2**14))):
            left -= len(block)
            size += len(unpacker.decompress(block) if kind == _COMPRESSED else block)
            limits.check_bytes(name, size)


def _name(key: str, value: Any) -> str:
    """Before 1.18, SciPy files an object under "None", and leaves its name inside."""
    return tree.text_of(value[0][0]) if key == "None" and _is_object(value) else key


def _is_object(value: Any) -> bool:
    return type(value).__name__ == "MatlabOpaque"


def _node(value: Any, depth: int) -> Node:
    if _is_object(value):
        return tree.matlab_object(tree.text_of(value[0][-2]))
    if type(value) is not np.ndarray:
        return None if value is None else tree.NOT_PLAIN
    if value.dtype.kind not in "OV":
        return tree.loaded(value)
    if depth > tree.MAX_DEPTH:
        return tree.TOO_DEEP
    fields = value.dtype.names
    items: list[Node] = [
        {field: _node(item[field], depth + 1) for field in fields} if fields else _node(item, depth + 1)
        for item in value.ravel("F")
    ]
    return tree.list_of(value.shape, items)
