"""Tells when each unit stopped behaving like a healthy one, with no need of failures (Coble and Hines, 2011)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from prognostics.arrays import Bools, Floats, Ints, evenly
from prognostics.errors import FitError
from prognostics.fleet import Fleet
from prognostics.health.model import HealthModel, fit_health
from prognostics.health.sequential import ALARM, Verdicts, first_run, sequential_test
from prognostics.health.tracks import Tracks
from prognostics.options import option, resolve

_EXEMPLARS, _LEARNING_ROWS, _ROWS_AT_ONCE = 300, 10_000, 2048
_FEWEST_EACH, _FEWEST_IN_ALL = 3, 12
_MOST_PERSISTENCE = 0.9


@dataclass(frozen=True)
class MonitorOptions:
    baseline: float = option(
        0.15, "The share of a typical life in which a unit is taken to be healthy.", low=0.01, high=0.9
    )
    bandwidth: float = option(2.0, "The kernel's width, in standard deviations of healthy readings.", low=0.1, high=100)
    shift: float = option(
        2.0, "The size of fault to look for, in standard deviations of the residual.", low=0.1, high=20
    )
    false_alarm: float = option(0.01, "The chance that a verdict on a healthy signal is an alarm.", low=1e-9, high=0.4)
    missed_alarm: float = option(0.1, "The chance that a verdict on a faulty signal is no alarm.", low=1e-9, high=0.4)
    persistence: int = option(3, "How many alarms in a row on one signal mark a fault's onset.", low=1, high=100)


@dataclass(frozen=True)
class Monitoring:
    """Unit `i` owns rows `offsets[i]:offsets[i + 1]` of the ages, residuals and verdicts."""

    units: tuple[str, ...]
    signals: tuple[str, ...]
    offsets: Ints
    ages: Floats
    residuals: Floats
    """Reading less expected reading, in standard deviations; positive where the signal is higher than expected."""
    verdicts: Verdicts
    """For a rise and for a fall, per reading and signal: 1 for an alarm, -1 for healthy, 0 while undecided."""
    persistence: int

    @property
    def alarms(self) -> Bools:
        return np.asarray((self.verdicts == ALARM).any(axis=0))

    def onsets(self) -> pd.DataFrame:
        """A row per unit: `onset` (the age at the first of a run of alarms; blank if there is none), `confirmed` (the
        age at its last), the `signal` and its `direction`, and how many `alarms` there have been."""
        rows, alarms = [], self.alarms
        for unit, start, stop in zip(self.units, self.offsets[:-1], self.offsets[1:], strict=True):
            runs = [
                (self.ages[start + run[1]], self.ages[start + run[0]], self.signals[column], direction)
                for column in np.flatnonzero(alarms[start:stop].sum(axis=0) >= self.persistence)
                for direction, verdicts in zip(("up", "down"), self.verdicts[:, start:stop, column], strict=True)
                if (run := first_run(verdicts, self.persistence))
            ]
            confirmed, onset, signal, direction = min(runs, default=(np.nan, np.nan, "", ""))
            rows.append((unit, onset, confirmed, signal, direction, int(alarms[start:stop].sum())))
        return pd.DataFrame(rows, columns=["unit", "onset", "confirmed", "signal", "direction", "alarms"])

    def of_unit(self, position: int) -> pd.DataFrame:
        """One unit's `age`, `signal`, `residual` and `alarm`, with a row per reading and signal."""
        rows = slice(self.offsets[position], self.offsets[position + 1])
        return pd.DataFrame(
            {
                "age": np.repeat(self.ages[rows], len(self.signals)),
                "signal": self.signals * len(self.ages[rows]),
                "residual": self.residuals[rows].ravel(),
                "alarm": (self.verdicts[:, rows] == ALARM).any(axis=0).ravel(),
            }
        )


@dataclass(frozen=True)
class Monitor:
    """Auto-associative kernel regression on healthy readings, and a sequential test of its residuals."""

    health: HealthModel
    options: MonitorOptions
    baseline: float
    """How long after its first reading a unit is taken to be healthy."""
    scales: Floats
    exemplars: Floats
    spreads: Floats
    """The standard deviation of each signal's residual on healthy units."""
    inflation: Floats
    """How much more a sum of residuals varies than it would if one did not carry over to the next."""

    @classmethod
    def fit(
        cls, fleet: Fleet, options: MonitorOptions | Mapping[str, Any] | None = None, health: HealthModel | None = None
    ) -> Monitor:
        """Learn from the start of every unit's record. Pass the fleet's health model if it is already fitted."""
        chosen = resolve(MonitorOptions, options)
        health, tracks = (health, health.tracks(fleet)) if health else fit_health(fleet)
        typical = np.median(fleet.ends[fleet.failed]) if fleet.failed.any() else np.quantile(fleet.ends, 0.9)
        baseline = chosen.baseline * float(typical)
        centred, early, counts = _against_own_start(tracks, baseline)
        rows = np.flatnonzero(early & (counts >= _FEWEST_EACH))[:_LEARNING_ROWS]
        if len(rows) < _FEWEST_IN_ALL:
            raise FitError(
                f"Monitoring learns from the start of each record, and needs {_FEWEST_IN_ALL} readings there, "
                f"{_FEWEST_EACH} or more to a unit. Supply more units or readings, or lengthen the baseline."
            )
        # Readings lie closer to their own mean than to the true one.
        healthy = centred[rows] * np.sqrt(counts[rows] / (counts[rows] - 1))[:, None]
        scales = np.maximum(healthy.std(axis=0), 0.01)
        exemplars = healthy[evenly(len(rows), _EXEMPLARS)] / scales
        residuals = healthy / scales - expected(healthy / scales, exemplars, chosen.bandwidth)
        spreads = np.maximum(np.sqrt(np.square(residuals).mean(axis=0)), 0.1)
        follows = np.diff(tracks.owners[rows]) == 0
        carried = (residuals[1:] * residuals[:-1])[follows].mean(axis=0) / spreads**2 + np.mean(1 / counts[rows])
        carried = np.clip(carried, 0, _MOST_PERSISTENCE)
        return cls(health, chosen, baseline, scales, exemplars, spreads, np.sqrt((1 + carried) / (1 - carried)))

    def watch(self, units: Fleet | Tracks) -> Monitoring:
        """Residuals and verdicts. A verdict uses only earlier readings, and there is none during the baseline."""
        tracks, options = units if isinstance(units, Tracks) else self.health.tracks(units), self.options
        centred, early, counts = _against_own_start(tracks, self.baseline)
        readings = centred / self.scales
        residuals = (readings - expected(readings, self.exemplars, options.bandwidth)) / self.spreads
        residuals *= np.sign(self.health.cleaner.normaliser.scales[0])
        # The error of a unit's own baseline stays with it, and adds up over the few readings that a verdict takes.
        doubt = self.inflation * np.sqrt(1 + 2 / counts)[:, None]
        tested = np.where(early[:, None], np.nan, residuals / doubt)
        rates = options.false_alarm / 2, options.missed_alarm
        verdicts = np.array([sequential_test(tracks.offsets, side * tested, options.shift, *rates) for side in (1, -1)])
        return Monitoring(
            tracks.fleet.units,
            self.health.signals,
            tracks.offsets,
            tracks.ages,
            residuals,
            verdicts,
            options.persistence,
        )


def expected(readings: Floats, exemplars: Floats, bandwidth: float) -> Floats:
    """Each reading as healthy units would show it: the exemplars' mean, weighted by exp(-distance² / bandwidth²)."""
    corrected, lengths = np.empty(readings.shape), np.square(exemplars).sum(axis=1)
    for first in range(0, len(readings), _ROWS_AT_ONCE):
        part = readings[first : first + _ROWS_AT_ONCE]
        distances = np.square(part).sum(axis=1, keepdims=True) - 2 * part @ exemplars.T + lengths
        # An exemplar must not vouch for itself.
        distances[distances < 1e-10] = 1e12
        weights = np.exp(np.maximum((distances.min(axis=1, keepdims=True) - distances) / bandwidth**2, -200))
        corrected[first : first + _ROWS_AT_ONCE] = weights @ exemplars / weights.sum(axis=1, keepdims=True)
    return corrected


def _against_own_start(tracks: Tracks, baseline: float) -> tuple[Floats, Bools, Floats]:
    """Readings less their unit's early mean (healthy units differ), which are early, and how many their unit has."""
    owners, firsts = tracks.owners, tracks.offsets[tracks.owners]
    early = (tracks.ages - tracks.ages[firsts] <= baseline) | (np.arange(len(owners)) - firsts < _FEWEST_EACH)
    counts = np.bincount(owners[early], minlength=len(tracks))[owners].astype(np.float64)
    sums = np.column_stack([np.bincount(owners[early], column, len(tracks)) for column in tracks.signals[early].T])
    return tracks.signals - sums[owners] / counts[:, None], early, counts
