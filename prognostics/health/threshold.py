"""Failure defined as one signal reaching a level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from prognostics.arrays import Bools, Floats, Ints, offsets_of
from prognostics.errors import DataError, OptionError
from prognostics.fleet import Fleet, Status
from prognostics.health.tracks import Tracks

# In a record this long, two wild readings in a row are still a spike; in a shorter one they are the trend.
LONG_RECORD = 50
# The level is reached once most of a run of this many readings are past it.
_LONG_RUN, _SHORT_RUN = 5, 3


@dataclass(frozen=True)
class Threshold:
    signal: str
    level: float
    start: float
    """Where the signal typically is on a new unit, which tells from which side it approaches."""

    @classmethod
    def of(cls, fleet: Fleet, signal: str, level: float) -> Threshold:
        if not np.isfinite(level):
            raise OptionError(f"The threshold is {level}. Give the value of the signal at which a unit has failed.")
        values = fleet.column(signal)
        records = (values[fleet.rows(position)] for position in range(len(fleet)))
        seen = [record[~np.isnan(record)] for record in records]
        firsts = [np.median(record[: 5 if len(record) >= LONG_RECORD else 1]) for record in seen if len(record)]
        if not firsts:
            raise DataError(f'"{signal}" has no readings. Choose another signal for the threshold.')
        start = float(np.median(firsts))
        if start == level:
            raise OptionError(f'New units already read {level:g} on "{signal}". Give the level at which they fail.')
        return cls(signal, float(level), start)

    def damage(self, values: Floats) -> Floats:
        """The signal as a share of the way from new (0) to failed (1)."""
        return (values - self.start) / (self.level - self.start)

    def crossing(self, times: Floats, values: Floats, failed: bool = False) -> float | None:
        """When the signal first reached the level and did not just spike, interpolated between readings.

        A wild last reading has had no chance to come back, so it counts only on a unit known to have `failed`.
        """
        seen = ~np.isnan(values)
        times, damage = times[seen], _without_spikes(self.damage(values[seen]))
        reached = np.flatnonzero(damage[: -1 if not failed and _ends_wildly(damage) else None] >= 1)
        if not len(reached):
            return None
        around = slice(max(reached[0] - 1, 0), reached[0] + 1)
        return float(np.interp(1, damage[around], times[around]))

    def crossings(self, fleet: Fleet, failed: Bools | bool = False) -> Floats:
        """Each life's `crossing`, or NaN."""
        values = fleet.column(self.signal)
        lives = zip(map(fleet.rows, range(len(fleet))), np.broadcast_to(failed, len(fleet)), strict=True)
        return np.array([self.crossing(fleet.times[rows], values[rows], ended) for rows, ended in lives], np.float64)

    def lies_behind(self, fleet: Fleet) -> bool:
        """Whether the typical unit has moved well away from the level, not toward it."""
        return bool(np.nanmedian(self.latest_damage(fleet)) < -0.5)

    def latest_damage(self, fleet: Fleet) -> Floats:
        """At each unit's last reading; NaN if it has none."""
        values, latest = fleet.column(self.signal), np.full(len(fleet), np.nan)
        read = np.flatnonzero(~np.isnan(values))
        last = read[np.diff(fleet.owners[read], append=-1) != 0]
        latest[fleet.owners[last]] = self.damage(values[last])
        return latest

    def end_lives(self, fleet: Fleet) -> Fleet:
        """The fleet with each life ended at its crossing, where its last reading now stands.

        The threshold alone defines failure: a unit marked failed that never reached it counts as suspended.
        """
        column, moments = fleet.columns.index(self.signal), self.crossings(fleet, fleet.failed)
        ends, counts = fleet.ends.copy(), np.diff(fleet.offsets)
        status: list[Status] = ["suspended" if word == "failed" else word for word in fleet.status]
        for position in np.flatnonzero(~np.isnan(moments)).tolist():
            ends[position], status[position] = moments[position], "failed"
            counts[position] = np.searchsorted(fleet.times[fleet.rows(position)], moments[position]) + 1
        keep = np.arange(len(fleet.times)) - fleet.offsets[fleet.owners] < counts[fleet.owners]
        times, readings, offsets = fleet.times[keep], fleet.values[keep], offsets_of(counts)
        crossed = np.array([word == "failed" for word in status], dtype=np.bool_)
        last = offsets[1:][crossed] - 1
        times[last], readings[last, column] = ends[crossed], self.level
        return replace(fleet, offsets=offsets, times=times, values=readings, status=tuple(status), ends=ends)


def threshold_signal(named: str | None, signals: Sequence[str]) -> str:
    """The signal that a threshold is set on, which need not be named if there is only one."""
    if named is None and len(signals) != 1:
        raise OptionError(f"A threshold needs its signal. Name one of: {', '.join(signals) or 'none'}.")
    return named or signals[0]


def has_reached(tracks: Tracks, latest: Ints, seen: Ints) -> Bools:
    """`Threshold.crossing` as of a forecast's `latest` row, up to which `seen` rows are its unit's.

    No later reading can show that one to be a spike, so it counts alone only if the readings led up to it.
    """
    last, before, earlier = (tracks.damage[np.maximum(latest - back, latest - seen + 1)] for back in range(3))
    over, firsts = np.append(0, np.cumsum(tracks.damage >= 1)), tracks.offsets[tracks.owners]

    def ever(run: int) -> Bools:
        past = over[1:] - over[np.maximum(np.arange(1, len(over)) - run, firsts)]
        found = np.append(0, np.cumsum(past > run // 2))
        return np.asarray(found[latest + 1] > found[latest + 1 - seen])

    led_up = (last >= 1) & (before + 2 * np.maximum(before - earlier, 0) >= 1)
    return np.asarray(led_up | np.where(seen >= LONG_RECORD, ever(_LONG_RUN), ever(_SHORT_RUN)))


def _ends_wildly(damage: Floats) -> bool:
    """The last step is more than a whole life's wear, and far more than any before it."""
    steps = np.diff(damage)
    return bool(len(steps) > 2 and steps[-1] > max(1, 5 * np.abs(steps[:-1]).max()))


def _without_spikes(damage: Floats) -> Floats:
    """A running median, which leaves a steady trend as it is."""
    half = (_LONG_RUN if len(damage) >= LONG_RECORD else _SHORT_RUN) // 2
    smooth = damage.copy()
    for reach in range(1, half + 1):
        if len(damage) > 2 * reach:
            smooth[reach:-reach] = np.median(sliding_window_view(damage, 2 * reach + 1), axis=1)
    if len(damage) > 2:
        smooth[0] = min(damage[0], smooth[1])
    return smooth
