"""Failures are booked at round ages: at whole days or years, or in piles where inspections find them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats, Ints, spread_evenly
from prognostics.facts import booking_step
from prognostics.fleet import Fleet

_FEWEST, _NEARBY, _WIDEST = 5, 0.1, 0.03


@dataclass(frozen=True)
class RoundAges:
    """Short windows of age, each up to and at a pile of failures. No smooth rate can follow those."""

    starts: Floats
    stops: Floats

    @classmethod
    def find(cls, fleet: Fleet) -> tuple[RoundAges, Floats]:
        """The ages at which several lives failed, and more than at all the ages nearby; and each life's likely end.

        Failures are spread evenly over the spans that they may have come in. That is the window, for those of a pile.
        """
        dated, resolution = fleet.failed & np.isnan(fleet.last_ok), booking_step(fleet.ends)
        booked = np.sort(fleet.ends[dated])
        ages, counts = np.unique(booked, return_counts=True)
        reach = np.maximum(_NEARBY * ages, 1.5 * resolution)
        nearby = np.searchsorted(booked, ages + reach) - np.searchsorted(booked, ages - reach)
        ages = ages[(counts >= _FEWEST) & (2 * counts > nearby)]

        read = _last_read_before_failure(fleet)
        earliest = np.where(dated, np.maximum(read, fleet.ends - resolution), fleet.last_ok)
        starts = np.empty(len(ages))
        for place, age in enumerate(ages):
            pile = dated & (fleet.ends == age)
            starts[place] = earliest[pile] = max(np.median(read[pile]), age - max(_WIDEST * age, resolution))

        ends, failures = fleet.ends.copy(), np.flatnonzero(fleet.failed)
        failures = failures[np.argsort(ends[failures], kind="stable")]
        ends[failures] -= (ends - np.maximum(earliest, fleet.entries))[failures] * spread_evenly(len(failures), 0.5)
        return cls(starts, ages), ends

    @property
    def edges(self) -> Floats:
        return np.column_stack([self.starts, self.stops]).ravel()

    def places(self, ages: Floats) -> Ints:
        """The window that each age lies in, or -1."""
        passed = np.searchsorted(self.edges, ages)
        return np.where(passed % 2, passed // 2, -1)

    def passages(self, starts: Floats, stops: Floats) -> tuple[Ints, Floats, Floats]:
        """The parts of these spans of age that lie in windows: the span that each is of, its start and its stop."""
        firsts, lasts = np.maximum(starts, self.starts[:, None]), np.minimum(stops, self.stops[:, None])
        inside = firsts < lasts
        return np.nonzero(inside)[1], firsts[inside], lasts[inside]


def _last_read_before_failure(fleet: Fleet) -> Floats:
    """Zero for a life that was not, or did not fail."""
    read = np.zeros(len(fleet))
    for life in np.flatnonzero(fleet.failed).tolist():
        times = fleet.times[fleet.rows(life)]
        read[life] = times[times < fleet.ends[life]].max(initial=0)
    return read
