"""A backtest for a fleet with no failures: its own wear so far stands in for the threshold."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Bools, Floats
from prognostics.methods.history import History
from prognostics.methods.model import Model

_SHOWN, _CLEAR_OF_NOISE, _SHORT_OF_LEVEL = 0.6, 8, 0.3
_FEWEST_UNITS, _LARGEST_LOG_ERROR = 3, 2.0


@dataclass(frozen=True)
class Hindcast:
    earlier: History
    """The readings that are shown, with a threshold that most units have since passed."""
    ends: Floats
    """When each of its lives passed that level, or else was last read."""
    passed: Bools

    @classmethod
    def of(cls, history: History) -> Hindcast | None:
        """None unless a few units have worn clearly."""
        if not history.threshold:
            return None
        tracks = history.tracks
        read = np.flatnonzero(tracks.counts > 3)
        firsts, lasts = tracks.offsets[read], tracks.offsets[read + 1] - 1
        levels = np.minimum(tracks.damage[lasts], tracks.damage[lasts - 1])
        clear = (levels - tracks.damage[firsts].clip(0) > _CLEAR_OF_NOISE * history.health.noise) & (levels < 1)
        if clear.sum() < _FEWEST_UNITS:
            return None
        level = float(history.health.display(np.quantile(levels[clear], _SHORT_OF_LEVEL)))
        fleet, watched = history.fleet.take(read), tracks.ages[firsts]
        crossings = replace(history.threshold, level=level).crossings(fleet)
        ends = np.fmin(crossings, tracks.ages[lasts])
        if not (usable := ends > watched).any():
            return None
        shown = fleet.until(watched + _SHOWN * (ends - watched)).take(usable)
        earlier = History.prepare(shown, history.signal, level, history.seed, history.health_options)
        kept = [fleet.position(unit) for unit in earlier.lives.units]
        passed = ~np.isnan(crossings[kept])
        return cls(earlier, ends[kept], passed) if passed.sum() >= _FEWEST_UNITS else None

    def error(self, model: Model) -> float:
        """The medians' mean absolute log error. Where a unit has not passed yet, only earliness shows."""
        forecast = model.predict(self.earlier.lives)
        with np.errstate(divide="ignore", invalid="ignore"):
            late = np.log(forecast.quantile(0.5) / (self.ends - forecast.ages))
        return float(np.fmin(np.where(self.passed, np.abs(late), np.maximum(-late, 0)), _LARGEST_LOG_ERROR).mean())
