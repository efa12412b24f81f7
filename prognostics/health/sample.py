"""A bounded sample of a fleet's readings, and the questions about its columns that it can answer."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from prognostics.arrays import Bools, Floats, Ints, evenly, offsets_of, owners_of
from prognostics.fleet import Fleet
from prognostics.life.sampling import keeping_failures

_UNITS, _READINGS_EACH = 60, 250


@dataclass(frozen=True)
class Sample:
    offsets: Ints
    progress: Floats
    """How far through its unit's record each reading is, from 0 to 1."""
    values: Floats
    """Clipped to their bulk, so that a few wild readings decide nothing."""

    @classmethod
    def of(cls, fleet: Fleet) -> Sample:
        counts = np.diff(fleet.offsets)
        read = np.flatnonzero(counts)
        chosen = read[keeping_failures(fleet.failed[read], _UNITS) > 0]
        records = [fleet.offsets[i] + evenly(counts[i], _READINGS_EACH) for i in chosen]
        times = [fleet.times[rows] - fleet.times[rows[0]] for rows in records]
        values = fleet.values[np.concatenate([np.zeros(0, dtype=np.int64), *records])]
        for column in values.T:
            if len(seen := np.sort(column[~np.isnan(column)])):
                trim = len(seen) // 300
                np.clip(column, seen[trim], seen[-1 - trim], out=column)
        progress = np.concatenate([np.zeros(0), *(time / (time[-1] or 1) for time in times)])
        return cls(offsets_of([len(rows) for rows in records]), progress, values)

    def residuals(self, values: Floats, degree: int) -> Floats:
        """What is left of each column after taking out each unit's own polynomial in time. Blanks give zero."""
        left, blank = np.empty(values.shape), np.isnan(values)
        known = np.where(blank, 0, values)
        for (start, stop), whole in zip(pairwise(self.offsets.tolist()), self._bases, strict=True):
            rows, basis = slice(start, stop), whole[:, : degree + 1]
            counts = np.maximum(stop - start - blank[rows].sum(axis=0), 1)
            centred = (known[rows] - known[rows].sum(axis=0) / counts) * ~blank[rows]
            left[rows] = centred - basis @ (basis.T @ centred)
        return np.where(blank, 0, left)

    @cached_property
    def _bases(self) -> list[Floats]:
        """Per unit, orthonormal polynomials of rising degree: up to the third, where it has the readings for that."""
        records = (self.progress[start:stop] - 0.5 for start, stop in pairwise(self.offsets))
        return [np.linalg.qr(np.vander(each, min(3, (len(each) - 1) // 3) + 1, True))[0] for each in records]

    def trend_share(self, values: Floats) -> Floats:
        """The share of each column's variation within units that follows a smooth trend, beyond chance."""
        total, rough = (np.square(self.residuals(values, degree)).sum(axis=0) for degree in (0, 2))
        counts = np.diff(self.offsets)
        by_chance = np.minimum(2, (counts - 1) // 3).sum() / max((counts - 1).sum(), 1)
        return np.where(total > 0, 1 - ratio(rough, total) / (1 - by_chance), 0)

    def drift(self, values: Floats) -> Floats:
        """Each column's correlation with age, within units."""
        centred, time = self.residuals(values, 0), self.residuals(self.progress[:, None], 0)[:, 0]
        return ratio(time @ centred, np.sqrt(np.square(centred).sum(axis=0) * (time @ time)))

    def mostly_rises(self) -> Bools:
        """For each column, whether nine in ten of its changes from one reading of a unit to the next are upward."""
        steps = np.diff(self.values, axis=0)[np.diff(owners_of(self.offsets)) == 0]
        return np.asarray((steps > 0).sum(axis=0) > 9 * (steps < 0).sum(axis=0))

    def roughness(self, values: Floats) -> Floats:
        """Each column's summed squared change from one reading of a unit to the next."""
        same_unit = np.diff(owners_of(self.offsets)) == 0
        return np.asarray(np.nansum(np.square(np.diff(values, axis=0)[same_unit]), axis=0))


def varies_within_units(fleet: Fleet) -> Bools:
    """For each column, whether it ever changes in the course of one unit's record."""
    starts = fleet.offsets[:-1][np.diff(fleet.offsets) > 0]
    if not len(starts):
        return np.zeros(len(fleet.columns), dtype=np.bool_)
    return np.asarray((np.fmax.reduceat(fleet.values, starts) > np.fmin.reduceat(fleet.values, starts)).any(axis=0))


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, and zero where the bottom is zero or blank."""
    return np.asarray(np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0))


def mean_of(values: Floats) -> Floats:
    """Column means without blanks; zero for a column of blanks."""
    return ratio(np.nansum(values, axis=0), (~np.isnan(values)).sum(axis=0))


def spread_of(values: Floats) -> Floats:
    """Column standard deviations without blanks. What is only rounding error counts as zero."""
    mean = mean_of(values)
    spread = np.sqrt(mean_of(np.square(values - mean)))
    return np.where(spread > 1e-11 * np.abs(mean), spread, 0)
