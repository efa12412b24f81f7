"""What a raw column says of a unit at an age: its level, and how that has moved. Each looks only backward."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats, Ints, evenly
from prognostics.fleet import Fleet
from prognostics.health.selection import counts_down, counts_time
from prognostics.kernels import floats, ints, kernel

_SAMPLED_READINGS = 100_000
_WILD = 5.0
_PERSISTENT = 0.6


@dataclass(frozen=True)
class Column:
    name: str
    centre: float
    scale: float
    """Signed, so that the long tail points up however the column is measured."""
    limits: tuple[float, float]
    """A lone value beyond them is a fault of the sensor. A counter has none: its leap is the warning."""
    persists: bool
    """A counter or a wear signal stays where it has got to. An error code or a load is drawn afresh."""

    @classmethod
    def fit(cls, fleet: Fleet, name: str) -> Column | None:
        """None for a column that teaches nothing, or that gives the answer away."""
        values, sampled = fleet.column(name), evenly(len(fleet.times), _SAMPLED_READINGS)
        rows = np.flatnonzero(~np.isnan(values))
        if len(rows) < 2 or not np.ptp(values[rows]) or counts_down(fleet, name, sampled):
            return None
        if counts_time(values[sampled], fleet.times[sampled]):
            return None
        known, centre = values[rows], float(np.median(values[rows]))
        away = known[known != centre] - centre
        scale = float(np.median(np.abs(away)))
        scores = np.arcsinh((known - centre) / scale)
        scale *= -1 if scores.mean() < 0 else 1
        steps = np.diff(scores)[np.diff(fleet.owners[rows]) == 0]
        persists = not len(steps) or 1 - np.mean(steps**2) / (2 * scores.var()) > _PERSISTENT
        limits = -np.inf, np.inf
        if len(steps) and np.mean(steps != 0) > 0.5:
            low, high = np.quantile((known - centre) / scale, [0.001, 0.999])
            limits = low - _WILD * (high - low), high + _WILD * (high - low)
        return cls(name, centre, scale, limits, bool(persists))

    def at(self, fleet: Fleet, units: Ints, ages: Floats, lags: Floats) -> tuple[Floats, Floats]:
        """A row for each unit at each age, and the age at the reading that it is from. Blank where there is none.

        A row is the latest value, then for each lag its change if it persists, or else its mean.
        """
        given = fleet.column(self.name) if self.name in fleet.columns else np.full(len(fleet.times), np.nan)
        values = np.round((given - self.centre) / self.scale, 9)
        wild = (values < self.limits[0]) | (values > self.limits[1])
        again = np.append(False, wild[:-1] & (np.diff(fleet.owners) == 0))[: len(wild)]
        kept = ~np.isnan(values) & (~wild | again)
        offsets = np.append(0, np.cumsum(kept))[fleet.offsets]
        record = ints(offsets), floats(fleet.times[kept]), floats(values[kept])
        table, read_at = _look_back(*record, ints(units), floats(ages), floats(lags), self.persists)
        return np.round(table, 6), read_at


@kernel
def _look_back(
    offsets: Ints, times: Floats, values: Floats, units: Ints, ages: Floats, lags: Floats, persists: bool
) -> tuple[Floats, Floats]:
    table, read_at = np.full((len(ages), 1 + len(lags)), np.nan), np.full(len(ages), np.nan)
    totals = np.empty(len(values))
    for unit in range(len(offsets) - 1):
        total = 0.0
        for row in range(offsets[unit], offsets[unit + 1]):
            total += values[row]
            totals[row] = total
    for wanted in range(len(ages)):
        first = offsets[units[wanted]]
        last = _latest(times, first, offsets[units[wanted] + 1], ages[wanted])
        if last < first:
            continue
        table[wanted, 0], read_at[wanted] = values[last], times[last]
        for k in range(len(lags)):
            before = _latest(times, first, last, times[last] - lags[k])
            if persists:
                table[wanted, 1 + k] = values[last] - values[max(before, first)]
            else:
                table[wanted, 1 + k] = (totals[last] - (totals[before] if before >= first else 0.0)) / (last - before)
    return table, read_at


@kernel
def _latest(times: Floats, start: int, stop: int, age: float) -> int:
    """The last of these rows that is no later than an age; the row before them if there is none."""
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (middle + 1, stop) if times[middle] <= age else (start, middle)
    return start - 1
