"""Which units a backtest forecasts, and when. Every failure is among them, and a weighted sample of the survivors."""

import numpy as np

from prognostics.arrays import Floats, spread_evenly
from prognostics.fleet import Fleet
from prognostics.life import Lifetimes
from prognostics.life.sampling import sample_weights

_SURVIVORS_PER_FAILURE, _FEWEST_SURVIVORS = 3, 1000
_FORECASTS_PER_LIFE = 25
# Where few units fail, few forecasts come near a failure, so it takes more of them.
_MOST_FORECASTS, _MORE_FOR_SURVIVORS, _MOST_WITHOUT_WEAR = 4_000, 6_000, 16_000


def scored_weights(fleet: Fleet) -> Floats:
    """How many lives each unit stands for in a backtest; zero if it is left out."""
    failures = int(fleet.failed.sum())
    survivors = max(_SURVIVORS_PER_FAILURE * failures, _FEWEST_SURVIVORS)
    return fleet.weights * sample_weights(fleet.failed, failures, survivors)


def forecast_ages(fleet: Fleet, typical_life: float, at_readings: bool = True) -> list[Floats]:
    """When to forecast each unit: on a clock that starts at its entry and knows nothing else of its life.

    Forecasting at set shares of each unit's own life would let the choice of ages give the answer away. With
    `at_readings`, a forecast waits for the next reading. A life shorter than a tick gets one forecast all the same.
    """
    lives, step, chosen = Lifetimes.of(fleet), _step(fleet, typical_life, at_readings), []
    phases, grid = spread_evenly(len(fleet) + 1)[1:], lives.step
    # Those that ended before readings began are forecast without any, so the others must be too at those ages.
    some_unread = not np.diff(fleet.offsets).all()
    for position, (entry, end) in enumerate(zip(lives.entries, lives.likely_ends, strict=True)):
        own, times = min(step, end - entry), fleet.times[fleet.rows(position)]
        ticks = entry + np.arange(phases[position], (end - entry) / own) * own
        # Between two yearly checks, part of the year would be set against all of its failures.
        ages = entry + (ticks - entry) // grid * grid if grid else ticks
        if at_readings and len(times):
            waits = ticks > (times[0] - own if some_unread else -np.inf)
            ages = np.unique(np.where(waits, np.append(times, end)[np.searchsorted(times, ticks)], ticks))
        chosen.append(ages[ages < end] if ages[0] < end else ticks[:1])
    return chosen


def forecast_weights(fleet: Fleet, typical_life: float, at_readings: bool) -> Floats:
    """How much each of a unit's forecasts counts. A short life's counts for the share of a tick that it lasted."""
    return fleet.weights * np.minimum(Lifetimes.of(fleet).watched / _step(fleet, typical_life, at_readings), 1)


def _step(fleet: Fleet, typical_life: float, at_readings: bool) -> float:
    most = _MOST_FORECASTS + _MORE_FOR_SURVIVORS * np.mean(~fleet.failed) if at_readings else _MOST_WITHOUT_WEAR
    lives = Lifetimes.of(fleet)
    return float(max(typical_life / _FORECASTS_PER_LIFE, lives.watched.sum() / most, lives.step))
