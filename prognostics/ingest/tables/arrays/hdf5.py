"""HDF5 files, MATLAB's version 7.3 among them. Nothing outside the file is ever opened."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import h5py
import numpy as np
import pyarrow as pa

from prognostics.errors import DataError
from prognostics.ingest.tables import limits
from prognostics.ingest.tables.arrays import tree
from prognostics.ingest.tables.arrays.pandas_frames import pandas_frame
from prognostics.ingest.tables.arrays.tree import Array, Cells, Frame, Node, Unread, text_of

_MOST_OBJECTS = 500_000
_ELSEWHERE = Unread("is a link, or is stored in another file (copy the data into its place)")
_BOOKKEEPING = ("MATLAB_", "H5PATH", "Python.", "PYTABLES_", "CLASS", "TITLE", "VERSION", "FILTERS", "_")


@dataclass
class Hdf5Reader:
    name: str
    _objects: int = 0
    _bytes: int = 0

    def group(self, group: h5py.Group, depth: int = 0) -> dict[str, Node]:
        """Its members, and its attributes as further members."""
        noted = {
            text_of(key): _attribute(group, key) for key in group.attrs if not text_of(key).startswith(_BOOKKEEPING)
        }
        if not depth:
            noted = dict.fromkeys(noted, Unread("only describes the file"))
        keys = [key for key in group if key not in ("#refs#", "#subsystem#")]
        members = {text_of(key): self._node(self.member(group, key), depth + 1) for key in keys}
        return members | {key: node for key, node in noted.items() if key not in members}

    def member(self, group: h5py.Group, key: str) -> Any:
        """None for a link: even a soft one may lead through an external one."""
        return group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None

    def load(self, dataset: h5py.Dataset) -> Cells:
        if not _is_within(dataset):
            raise ValueError("a part of it is stored in another file")
        self._bytes += dataset.size * max(dataset.dtype.itemsize, 8)
        limits.check_bytes(self.name, self._bytes)
        return np.asarray(dataset[()])

    def _node(self, item: Any, depth: int) -> Node:
        self._objects += 1
        if self._objects > _MOST_OBJECTS:
            raise DataError(f"{self.name} holds over {_MOST_OBJECTS:,} arrays. Save the readings as one table.")
        if not (isinstance(item, h5py.Group) or _is_within(item)):
            return _ELSEWHERE
        if depth > tree.MAX_DEPTH + 1:
            return tree.TOO_DEEP
        kind = text_of(item.attrs.get("MATLAB_class", ""))
        if "MATLAB_object_decode" in item.attrs:
            return tree.matlab_object(kind)
        if "MATLAB_sparse" in item.attrs:
            return tree.NOT_PLAIN
        if isinstance(item, h5py.Group):
            if "pandas_type" in item.attrs:
                return pandas_frame(item, self.member, self.load)
            return self._struct(item, depth) if kind else self.group(item, depth)
        if item.attrs.get("MATLAB_empty") or not item.size:
            return None
        return self._matlab_array(item, kind, depth) if kind else self._array(item)

    def _array(self, dataset: h5py.Dataset) -> Node:
        dtype = dataset.dtype
        if dtype.names and dataset.size in (1, *dataset.shape):
            if all(_is_plain(dtype[field].base) and dtype[field].ndim < 2 for field in dtype.names):
                return Frame(partial(self._fields, dataset))
        elif _is_plain(dtype):
            noted = [_attribute(dataset, key) for key in dataset.attrs] if dataset.ndim == 2 else []
            lists = [node for node in noted if isinstance(node, Array) and node.is_text]
            names = next((tuple(map(text_of, node.cells)) for node in lists if node.shape == dataset.shape[1:]), ())
            return tree.array_of(dataset.shape, dtype, partial(self.load, dataset), names)
        return tree.NOT_PLAIN

    def _fields(self, dataset: h5py.Dataset) -> list[tuple[str, pa.Array]]:
        limits.check_size(
            self.name, dataset.size, sum(np.prod(dataset.dtype[f].shape, dtype=int) for f in dataset.dtype.names)
        )
        rows = self.load(dataset).ravel()
        return [
            (field if rows[field].ndim == 1 else f"{field}_{number}", tree.as_arrow(cells))
            for field in dataset.dtype.names
            for number, cells in enumerate(rows[field].reshape(len(rows), -1).T, 1)
        ]

    def _matlab_array(self, dataset: h5py.Dataset, kind: str, depth: int) -> Node:
        """MATLAB stores the axes in reverse, text as UTF-16, and the items of a cell array as references."""
        if kind == "cell":
            return tree.list_of(dataset.shape, self._referred(dataset, depth))
        if kind == "char" and dataset.ndim == 2:
            lines = [line.astype("<u2").tobytes().decode("utf-16-le", "replace") for line in self.load(dataset).T]
            return tree.loaded(np.array(lines))
        if dataset.dtype.kind not in "iuf":
            return tree.NOT_PLAIN
        return tree.array_of(dataset.shape[::-1], dataset.dtype, lambda: self.load(dataset).T)

    def _struct(self, group: h5py.Group, depth: int) -> Node:
        """Each field of a struct array is a list of references with no class."""
        fields = {text_of(key): self.member(group, key) for key in group}
        if not fields or any(not _is_within(field) or "MATLAB_class" in field.attrs for field in fields.values()):
            return self.group(group, depth)
        columns = [self._referred(field, depth) for field in fields.values()]
        items: list[Node] = [dict(zip(fields, row, strict=True)) for row in zip(*columns, strict=True)]
        return tree.list_of((len(items),), items)

    def _referred(self, dataset: h5py.Dataset, depth: int) -> list[Node]:
        if h5py.check_ref_dtype(dataset.dtype) is not h5py.Reference:
            raise ValueError(f"{dataset.name} should hold references")
        file = dataset.file
        return [self._node(file[reference], depth + 1) for reference in self.load(dataset).ravel()]


def _is_within(item: Any) -> bool:
    return isinstance(item, h5py.Dataset) and not item.is_virtual and not item.external


def _is_plain(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "biufSU" or h5py.check_string_dtype(dtype) is not None


def _attribute(item: h5py.Group | h5py.Dataset, key: str) -> Node:
    if not _is_plain(item.attrs.get_id(key).dtype):
        return tree.NOT_PLAIN
    return None if isinstance(value := item.attrs[key], h5py.Empty) else tree.loaded(np.asarray(value))
