"""What an analysis finds out about the signals and about each unit's condition, whatever the method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from prognostics.arrays import Floats, evenly
from prognostics.errors import PrognosticsError
from prognostics.fleet import Fleet
from prognostics.health import HealthModel, Tracks
from prognostics.health.monitoring import Monitor
from prognostics.health.normalise import columns_of
from prognostics.health.qualities import rank_signals
from prognostics.life.lifetimes import ENOUGH_FAILURES
from prognostics.methods.filtering.detection import FaultDetector, FaultModel
from prognostics.methods.history import History
from prognostics.methods.suitability import shows_wear
from prognostics.workflows.analysing.agenda import Plan
from prognostics.workflows.analysing.indicators import Indicators
from prognostics.workflows.analysing.settings import MONITOR

WEAK_FITNESS = 0.5
"""A signal that scores less shows no clear wear."""

_CURVE_POINTS, _SAMPLED_UNITS, _SAMPLED_READINGS = 60, 20, 50_000
_HEALTHY_SHARE_OF_LIFE, _RECENT_READINGS = 0.15, 5
_ONSET = {"onset": np.nan, "confirmed": np.nan, "signal": "", "direction": ""}


@dataclass(frozen=True)
class Condition:
    report: dict[str, Any]
    """For the Signals page. Where the signals teach nothing, its `problem` says why."""
    health: HealthModel | None = None
    monitor: Monitor | None = None
    healthy: Floats | None = None
    """The mean and the spread of each normalised signal early in life."""
    fault: FaultModel | None = None
    indicators: Indicators | None = None
    """In place of all the others, where the signals show no steady wear."""

    @classmethod
    def fit(cls, plan: Plan) -> Condition:
        try:
            history = plan.history
        except PrognosticsError as error:
            return cls({"problem": str(error)})
        indicators = Indicators.fit(history.lives) if _may_go_by_rates(history) else None
        by_rates = indicators and cls(indicators.report, indicators=indicators)
        if by_rates and indicators and (indicators.counters_warn_best or not shows_wear(history)):
            return by_rates
        try:
            health, tracks = history.health, history.tracks
        except PrognosticsError as error:
            return by_rates or cls({"problem": str(error)})
        report, monitor = _report(health, tracks), None
        if by_rates and report["ranking"]["fitness"][0] < WEAK_FITNESS:
            return by_rates
        try:
            monitor = Monitor.fit(history.fleet, plan.settings.options.get(MONITOR), health)
        except PrognosticsError as error:
            report["monitor_problem"] = str(error)
        since_first = tracks.ages - tracks.ages[tracks.offsets[tracks.owners]]
        early = tracks.signals[since_first <= _HEALTHY_SHARE_OF_LIFE * history.typical_life]
        healthy = np.array([early.mean(axis=0), np.maximum(early.std(axis=0), 0.01)])
        return cls(report, health, monitor, healthy, FaultModel.learn(history))

    def of_units(self, fleet: Fleet) -> pd.DataFrame:
        """Per unit: any fault's onset, the age at its last usable reading, its usual interval, and its health."""
        if self.indicators:
            return self.indicators.of_units(fleet).assign(
                **dict.fromkeys(("ages", "health"), [np.zeros(0)] * len(fleet))
            )
        tracks, rows = self.health.tracks(fleet) if self.health else None, []
        for position in range(len(fleet)):
            ages = times = fleet.times[fleet.rows(position)]
            curve = np.zeros(0), np.zeros(0)
            if self.health and tracks:
                own = slice(tracks.offsets[position], tracks.offsets[position + 1])
                ages = tracks.ages[own]
                curve = thinned(ages, self.health.display(tracks.damage[own]))
            step = np.median(np.diff(times[-20:])) if len(times) > 1 else np.nan
            rows.append((ages[-1] if len(ages) else np.nan, step, *curve))
        table = pd.DataFrame(rows, index=list(fleet.units), columns=["last_usable", "usual_step", "ages", "health"])
        if self.monitor is None or tracks is None:
            return table.assign(**_ONSET)
        return table.join(self.monitor.watch(tracks).onsets().set_index("unit")[list(_ONSET)])

    def detections(self, fleet: Fleet, seed: int) -> dict[str, float]:
        """For the units whose health the particle filter finds off its baseline, the age at which it found that."""
        if self.health is None or self.fault is None:
            return {}
        found = FaultDetector.of(self.fault, seed=seed).detect(self.health.tracks(fleet))
        ages = zip(fleet.units, (each.detected_at for each in found), strict=True)
        return {unit: age for unit, age in ages if age is not None}

    def shifts(self, unit: Fleet) -> pd.Series:
        """How far each signal's latest readings lie above those of young units, in their standard deviations."""
        if self.health is None or self.healthy is None or not len(signals := self.health.tracks(unit).signals):
            return pd.Series(dtype=np.float64)
        recent = signals[-min(_RECENT_READINGS, len(signals) // 10 + 1) :].mean(axis=0)
        shifts = pd.Series(
            _sides(self.health) * (recent - self.healthy[0]) / self.healthy[1], list(self.health.signals)
        )
        return shifts.sort_values(key=np.abs, ascending=False)


def thinned(ages: Floats, values: Floats, points: int = _CURVE_POINTS) -> tuple[Floats, Floats]:
    """A curve as the means of at most this many runs of neighbouring readings."""
    if len(ages) <= points:
        return ages, values
    edges = evenly(len(ages) + 1, points + 1)
    return np.add.reduceat(ages, edges[:-1]) / np.diff(edges), np.add.reduceat(values, edges[:-1]) / np.diff(edges)


def _may_go_by_rates(history: History) -> bool:
    if not history.lives.values.size or history.signal or not history.failures_are_rare:
        return False
    return bool(history.lives.failed.sum() >= ENOUGH_FAILURES or not shows_wear(history))


def _sides(health: HealthModel) -> Floats:
    """1 for each signal that rises with age, and -1 for each that falls."""
    return np.asarray(np.sign(health.cleaner.normaliser.scales[0]))


def _report(health: HealthModel, tracks: Tracks) -> dict[str, Any]:
    fleet, conditions, sides = tracks.fleet, health.conditions, _sides(health)
    regimes = conditions.regimes
    assigned = regimes.assign(columns_of(fleet, regimes.columns)[evenly(len(fleet.times), _SAMPLED_READINGS)])
    whole = np.flatnonzero(fleet.failed) if fleet.failed.sum() > 2 else np.arange(len(fleet))
    sample = [tracks[position] for position in whole[evenly(len(whole), _SAMPLED_UNITS)]]
    return {
        "quantity": health.quantity,
        "tracked": health.tracked,
        "span": health.display(np.array([0.0, 1.0])),
        "ranking": rank_signals(tracks, health.signals).to_dict("list"),
        "rises": dict(zip(health.signals, sides > 0, strict=True)),
        "left_out": health.left_out,
        "regimes": {
            "columns": regimes.columns,
            "centres": regimes.centres,
            "shares": np.bincount(assigned[assigned >= 0], minlength=len(regimes)) / len(assigned),
        },
        "continuous": conditions.continuous,
        "covariates": conditions.covariates,
        "examples": {
            name: [np.round(thinned(track.ages, side * track.signals[:, column], 30), 3) for track in sample]
            for column, (name, side) in enumerate(zip(health.signals, sides, strict=True))
        },
    }
