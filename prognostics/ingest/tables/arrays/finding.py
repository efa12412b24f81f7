"""Which arrays of a file belong together as tables."""

from __future__ import annotations

import io
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from operator import eq

import numpy as np
import pyarrow as pa

from prognostics.errors import DataError, OptionError
from prognostics.ingest.notes import listed
from prognostics.ingest.tables import limits
from prognostics.ingest.tables.arrays.matlab import is_matlab, read_matlab
from prognostics.ingest.tables.arrays.tree import Array, Frame, Node, Unread, as_arrow, text_of
from prognostics.ingest.tables.context import Context
from prognostics.ingest.tables.sources import File

Place = tuple[str, ...]
Columns = list[tuple[str, pa.Array]]
_OTHER_LENGTH = "differs in length from the table beside it (give it a struct or group of its own)"


def holds_arrays(file: File) -> bool:
    head = file.head(4096 + 8)
    return _is_hdf5(head) or is_matlab(head)


def find_tables(file: File, context: Context) -> Iterator[tuple[str, str, Columns]]:
    """Each table's name, its label, and its columns, whose headings are blank if the file gives none."""
    finder = _Finder(file.name)
    try:
        with ExitStack() as stack:
            root = _root(file, stack)
            finder.visit(*_chosen(root, file.name, context))
    except (DataError, OptionError):
        raise
    except Exception as error:  # On damage the libraries raise all kinds, down to UnboundLocalError.
        raise DataError(
            f"{file.name} could not be read as a MATLAB or HDF5 file ({error}). Save it again, plain or with gzip "
            "compression, or as CSV."
        ) from None
    reasons = [
        f"{'each of ' * (len(places) > 1)}{listed(places, 4)} {reason}" for reason, places in finder.left_out.items()
    ]
    if not finder.tables:
        raise DataError(
            f"{file.name} holds no table{': ' * bool(reasons)}{'; '.join(reasons)}. "
            "Give vectors of one length, or a matrix with a row per reading."
        )
    if reasons:
        context.warn(f"{file.name}: left out, as {'; '.join(reasons)}.")
    if len(finder.tables) == 1:
        yield file.name, file.stem, finder.tables[0][1]
        return
    for (place, columns), label in zip(finder.tables, _labels([place for place, _ in finder.tables]), strict=True):
        yield f'{file.name}, "{"/".join(place) or "/"}"', label or file.stem, columns


def _is_hdf5(head: bytes) -> bool:
    return any(head.startswith(b"\x89HDF\r\n\x1a\n", start) for start in (0, 512, 1024, 2048, 4096))


def _root(file: File, stack: ExitStack) -> dict[str, Node]:
    stream = stack.enter_context(file.open())
    if not _is_hdf5(file.head(4096 + 8)):
        return read_matlab(stream, file.name)
    import h5py

    from prognostics.ingest.tables.arrays.hdf5 import Hdf5Reader

    # HDF5 jumps about in a file, and an archive would be unpacked from its start at each jump back.
    plain = (
        stream if isinstance(stream, io.BytesIO | io.BufferedReader) and not file.packed else io.BytesIO(stream.read())
    )
    return Hdf5Reader(file.name).group(stack.enter_context(h5py.File(plain, "r")))


def _places(group: dict[str, Node], above: Place = ()) -> Iterator[tuple[Place, dict[str, Node]]]:
    for key, node in group.items():
        yield (*above, key), group
        if isinstance(node, dict):
            yield from _places(node, (*above, key))


def _chosen(root: dict[str, Node], name: str, context: Context) -> tuple[Node, Place]:
    """What --sheet names, by its whole path or else by its own name."""
    wanted = (context.options.sheet or context.remembered.sheet or "").strip("/")
    places = sorted(_places(root), key=lambda found: len(found[0])) if wanted else []
    matches = [found for found in places if wanted in ("/".join(found[0]), ".".join(found[0]))]
    matches = matches or [found for found in places if found[0][-1] == wanted]
    if len(matches) != 1:
        if context.options.sheet and wanted:
            choices = listed(("/".join(place) for place, _ in matches or places), 20)
            raise OptionError(f'{name} has no single variable or group "{wanted}". Give --sheet one of: {choices}.')
        return root, ()
    place, group = matches[0]
    if not isinstance(node := group[place[-1]], Array):
        return node, place
    return {key: group[key] for key in (place[-1], _names_key(place[-1], node, group)) if key}, place[:-1]


def _names_key(key: str, matrix: Array, group: dict[str, Node]) -> str | None:
    """The list beside a matrix that names its columns. Of several, the one whose name begins most like its own."""
    fitting = [
        other
        for other, node in group.items()
        if len(matrix.shape) == 2
        and isinstance(node, Array)
        and node.is_text
        and node.shape == (min(matrix.shape),)
        and len(set(node.cells)) == len(node.cells)
    ]
    return max(fitting, key=lambda other: sum(map(eq, key, other)), default=None)


@dataclass
class _Finder:
    name: str
    tables: list[tuple[Place, Columns]] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)
    _cells: int = 0

    def visit(self, node: Node, place: Place, has_twin: bool = False) -> None:
        if isinstance(node, Unread):
            self._leave(place, node.reason)
        elif isinstance(node, Frame):
            columns = node.load()
            if len({len(cells) for _, cells in columns}) != 1:
                raise ValueError("its columns differ in length")
            self._count(len(columns[0][1]), len(columns))
            self.tables.append((place, columns))
        elif isinstance(node, Array):
            self._arrays({place[-1]: node}, place[:-1], False)
        elif isinstance(node, list):
            for number, item in enumerate(node, 1):
                self.visit(item, (*place[:-1], f"{place[-1]}_{number}"), True)
        elif isinstance(node, dict):
            self._arrays({key: item for key, item in node.items() if isinstance(item, Array)}, place, has_twin)
            shapes = Counter(frozenset(item) for item in node.values() if isinstance(item, dict))
            for key, item in node.items():
                if not isinstance(item, Array):
                    self.visit(item, (*place, key), isinstance(item, dict) and shapes[frozenset(item)] > 1)

    def _arrays(self, arrays: dict[str, Array], place: Place, has_twin: bool) -> None:
        """Vectors of one length are a table, with the matrices of that length. Each other matrix is one of its own."""
        lists = {key: _names_key(key, array, dict(arrays)) for key, array in arrays.items() if len(array.shape) == 2}
        names = {
            key: tuple(text_of(name).strip() for name in arrays[other].cells) if other else arrays[key].names
            for key, other in lists.items()
        }
        rest = {key: array for key, array in arrays.items() if key not in lists.values()}
        # Matrices that name different columns are parts of one table. With the same names they are units.
        repeats = Counter(names.values())
        parts = {key for key in names if names[key] and repeats[names[key]] == 1}
        lengths = {key: array.shape for key, array in rest.items()}
        lengths |= {key: (math.prod(rest[key].shape) // len(names[key]),) for key in names if names[key]}
        widths = Counter(lengths[key][0] for key in rest if len(rest[key].shape) == 1 or key in parts)
        for length in widths:
            widths[length] += sum(min(rest[key].shape) for key in names if length in lengths[key])
        rows = max(widths, key=lambda length: (widths[length], length), default=1)
        joined = [key for key in rest if rows in lengths[key] and (key in parts or not names.get(key))]
        if len(joined) == 1 and joined[0] not in names and names:
            joined = []  # A lone vector beside a matrix of another length is a setting.
        if joined or (has_twin and not names):  # Among its like, a group of single values is a unit read once.
            joined = [key for key in rest if key in joined or not rest[key].shape]
            self._add(place, {key: rest[key] for key in joined}, names, rows)
        for key, array in rest.items():
            if key in names and key not in joined:
                self._add((*place, key), {"": array}, {"": names[key]}, lengths[key][0])
            elif key not in joined:
                self._leave((*place, key), _OTHER_LENGTH if array.shape else "is a single value")

    def _add(self, place: Place, arrays: dict[str, Array], names: dict[str, tuple[str, ...]], rows: int) -> None:
        self._count(rows, sum(max(math.prod(array.shape) // rows, 1) for array in arrays.values()))
        columns: Columns = []
        for key, array in arrays.items():
            if len(array.shape) < 2:
                columns.append((key, as_arrow(np.broadcast_to(array.cells, rows))))
                continue
            by_column = array.cells.T if array.shape[0] == rows else array.cells
            headings = names[key] or [key and f"{key}_{number + 1}" for number in range(len(by_column))]
            columns += zip(headings, map(as_arrow, by_column), strict=True)
        if columns:
            self.tables.append((place, columns))

    def _count(self, rows: int, columns: int) -> None:
        limits.check_size(self.name, rows, columns)
        self._cells += rows * columns
        limits.check_bytes(self.name, 8 * self._cells)
        if len(self.tables) >= limits.MAX_FILES:
            raise DataError(f"{self.name} holds over {limits.MAX_FILES:,} tables. Save the readings as one table.")

    def _leave(self, place: Place, reason: str) -> None:
        self.left_out.setdefault(reason, []).append("/".join(place))


def _labels(places: list[Place]) -> list[str]:
    """What tells the tables apart: "pump 1" of "fleet/pump 1/readings"."""
    for end, rest in ((0, slice(1, None)), (-1, slice(-1))):
        while all(len(place) > 1 and place[end] == places[0][end] for place in places):
            places = [place[rest] for place in places]
    return [" ".join(place) for place in places]
