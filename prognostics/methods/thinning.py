"""Records of any length as a fixed number of averages, so that a forecast's cost does not grow with the record."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.health import Tracks
from prognostics.methods.contract import Queries


@dataclass(frozen=True)
class Thinned:
    """One row of bins per record, oldest first. A short record leaves its first bins empty, with a count of zero."""

    ages: Floats
    values: Floats
    counts: Floats

    @classmethod
    def of(cls, queries: Queries, values: Floats, bins: int, crowding: float = 1.5) -> Thinned:
        """`values` has a row per reading of the queries' tracks. With `crowding` above 1, recent bins are finer."""
        back, seen = np.arange(bins, -1, -1), queries.seen[:, None]
        from_end = np.minimum(np.maximum(back, np.floor(seen * (back / bins) ** crowding)), seen).astype(np.int64)
        return cls._between(queries, values, from_end)

    @classmethod
    def fine_at_both_ends(cls, queries: Queries, values: Floats, bins: int) -> Thinned:
        """For judging a path's shape: it may bend sharply when new, where an average would lie off it."""
        back, seen = np.arange(bins, -1, -1), queries.seen[:, None]
        spare = np.round(np.maximum(seen - bins, 0) * (1 - np.cos(np.pi * back / bins)) / 2)
        return cls._between(queries, values, np.minimum(back + spare, seen).astype(np.int64))

    @classmethod
    def _between(cls, queries: Queries, values: Floats, from_end: Ints) -> Thinned:
        edges = queries.latest[:, None] + 1 - from_end
        counts = np.diff(edges, axis=1).astype(np.float64)
        # One spare row lets the last edge stand just past the end. An empty bin gets the record's first reading.
        table = np.pad(np.column_stack([queries.tracks.ages, values]), ((0, 1), (0, 0)))
        sums = np.add.reduceat(table, edges.ravel()).reshape(*edges.shape, -1)[:, :-1]
        means = sums / np.maximum(counts, 1)[:, :, None]
        return cls(means[:, :, 0], means[:, :, 1:] if values.ndim > 1 else means[:, :, 1], counts)

    def __len__(self) -> int:
        return len(self.ages)

    def take(self, which: Ints | slice) -> Thinned:
        return Thinned(self.ages[which], self.values[which], self.counts[which])


def whole_records(tracks: Tracks, units: Ints) -> Queries:
    """A query at the last reading of each of these units, all of which have readings."""
    return Queries(tracks, units, tracks.ages[tracks.offsets[units + 1] - 1], tracks.counts[units])
