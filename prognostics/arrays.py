"""Array types, and helpers for records packed end to end with offsets."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]


def frozen(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """A read-only, C-ordered view; the data is copied only if its type or layout is wrong."""
    view = np.ascontiguousarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view


def offsets_of(counts: ArrayLike) -> Ints:
    """Where each record starts, and where the last one stops."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def owners_of(offsets: Ints) -> Ints:
    """For each row, the position of the record that it belongs to."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int64), np.diff(offsets))


def rows_of(starts: Ints, counts: Ints) -> Ints:
    """The rows start, start + 1, ... of several records, one record after the other."""
    offsets = offsets_of(counts)
    return np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1], dtype=np.int64)


def evenly(count: int, at_most: int) -> Ints:
    """Positions spread evenly over `count` items, first and last included; all of them if they are few."""
    return np.round(np.linspace(0, count - 1, min(count, at_most))).astype(np.int64)


def spread_evenly(count: int, start: float = 0.0) -> Floats:
    """Steps of the golden ratio around the unit interval: any run of them covers it evenly."""
    return np.asarray((start + (5**0.5 - 1) / 2 * np.arange(count)) % 1, dtype=np.float64)
