"""Ages at which failures pile up, as when inspections at fixed intervals find them. No smooth rate can follow those."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Floats, Ints, spread_evenly
from prognostics.fleet import Fleet
from prognostics.life import Lifetimes

_FEWEST, _NEARBY, _WIDEST = 5, 0.1, 0.03


@dataclass(frozen=True)
class RoundAges:
    """Short windows of age, each up to and at a round age."""

    starts: Floats
    stops: Floats

    @classmethod
    def find(cls, fleet: Fleet) -> RoundAges:
        """The ages at which several lives failed, and more than at all the ages nearby.

        A window reaches back to when those lives usually had their last reading before.
        """
        dated = fleet.failed & np.isnan(fleet.last_ok)
        ends = np.sort(fleet.ends[dated])
        ages, counts = np.unique(ends, return_counts=True)
        nearby = np.searchsorted(ends, ages * (1 + _NEARBY)) - np.searchsorted(ends, ages * (1 - _NEARBY))
        ages = ages[(counts >= _FEWEST) & (2 * counts > nearby)]
        if not len(ages):
            return cls(ages, ages)
        read_at = fleet.keep_readings(fleet.times < fleet.ends[fleet.owners]).last_times
        seen = np.maximum(read_at * (read_at < fleet.ends), fleet.ends * (1 - _WIDEST))
        return cls(np.array([np.median(seen[dated & (fleet.ends == age)]) for age in ages]), ages)

    @property
    def edges(self) -> Floats:
        return np.column_stack([self.starts, self.stops]).ravel()

    def places(self, ages: Floats) -> Ints:
        """The window that each age lies in, or -1."""
        passed = np.searchsorted(self.edges, ages)
        return np.where(passed % 2, passed // 2, -1)

    def spread(self, lives: Lifetimes) -> Lifetimes:
        """With one age for each failure. Those in a window, or known only between two ages, lie evenly across it."""
        windows = np.append(self.starts, np.nan)[np.where(lives.failed, self.places(lives.ends), -1)]
        earliest = np.maximum(np.where(np.isnan(lives.last_ok), windows, lives.last_ok), lives.entries)
        ends, vague = lives.ends.copy(), np.flatnonzero(~np.isnan(earliest))
        vague = vague[np.argsort(ends[vague], kind="stable")]
        ends[vague] -= (ends - earliest)[vague] * spread_evenly(len(vague), 0.5)
        return replace(lives, ends=ends, last_ok=np.full(len(ends), np.nan))

    def passages(self, starts: Floats, stops: Floats) -> tuple[Ints, Floats, Floats]:
        """The parts of these spans of age that lie in windows: the span that each is of, its start and its stop."""
        firsts, lasts = np.maximum(starts, self.starts[:, None]), np.minimum(stops, self.stops[:, None])
        inside = firsts < lasts
        return np.nonzero(inside)[1], firsts[inside], lasts[inside]
