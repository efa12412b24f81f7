"""Columns that move one way, as countdowns and counters do."""

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.fleet import SECONDS_PER
from prognostics.ingest.layouts.series import Series

_GLANCE = 2_000
_SPANS = (*SECONDS_PER.values(), 7 * 86400.0)


@dataclass(frozen=True)
class Ramps:
    """Stretches over which a column moves one way, each ended by a jump back or by the end of a run."""

    firsts: Ints
    lasts: Ints
    rate: float
    """How fast it moves, per unit of the clock; 0 if it never does."""
    exact: bool
    """Whether it moves as a clock does: one for one with time, with time in another unit, or with the rows."""
    capped: bool


def falling_ramps(series: Series, values: Floats) -> Ramps | None:
    """None if the column goes up and down, as measurements do."""
    glance = np.diff(values[:_GLANCE])[series.follows[: _GLANCE - 1]]
    if (glance > 0).sum() > 0.5 * (glance < 0).sum() + 2:
        return None
    rows = np.flatnonzero(~np.isnan(values))
    levels, times = values[rows], series.times[rows]
    follows, steps = np.diff(series.owners[rows]) == 0, np.diff(levels)
    jumps, falls = follows & (steps > 0), follows & (steps < 0)
    if not len(rows) or jumps.sum() > 0.5 * falls.sum():
        return None
    begins = np.append(True, jumps | ~follows)
    firsts, lasts = rows[begins], rows[np.append(begins[1:], True)]
    # A countdown may be capped early in life, and may rest at zero afterwards.
    flat = follows & (steps == 0)
    capped, rests = (bool((flat & (levels[1:] == level)).any()) for level in (levels.max(), 0))
    moving = ~((capped & (levels == levels.max())) | (rests & (levels == 0)))
    ramps = np.cumsum(begins)[moving]
    if not moving.any():
        return Ramps(firsts, lasts, 0.0, False, capped)
    starts = np.flatnonzero(np.diff(ramps, prepend=0))
    levels, times = levels[moving], times[moving]
    drops, spans = _ranges(levels, starts), _ranges(times, starts)
    if not (drops.sum() > 0 and spans.sum() > 0):
        return Ramps(firsts, lasts, 0.0, False, capped)
    rate = float(drops.sum() / spans.sum())
    rates = [1 / span for span in _SPANS] if series.clock.calendar else [1.0, *_conversions(series.clock.unit)]
    nearest = min(rates, key=lambda known: abs(np.log(known / rate)))
    slack = max(1e-6 * np.abs(levels).max(), _rounding(levels, float(np.median(drops))))
    if np.mean(_ranges(levels + nearest * (times - times[0]), starts)[spans > 0] <= slack) >= 0.9:
        return Ramps(firsts, lasts, nearest, falls.sum() >= 2, capped)
    by_row = np.diff(levels)[np.diff(ramps) == 0]
    return Ramps(firsts, lasts, rate, len(by_row) >= 5 and bool((by_row == -1).all()), capped)


def is_age_at_failure(series: Series, values: Floats) -> bool:
    """One age for each unit, or none, and no earlier than its last reading."""
    known = ~np.isnan(values)
    if series.clock.calendar or not known.any() or not series.follows.any():
        return False
    same = np.array_equal(values, values[series.firsts][series.owners], equal_nan=True)
    return same and bool((values[known] >= series.times[known]).all())


def _conversions(unit: str) -> list[float]:
    return [SECONDS_PER[unit] / span for span in _SPANS] if unit in SECONDS_PER else []


def _ranges(values: Floats, starts: Ints) -> Floats:
    return np.asarray(np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts))


def _rounding(values: Floats, drop: float) -> float:
    """The step to which the values were rounded, where that is fine enough to still tell a clock from a trend."""
    for digits in range(5):
        if np.allclose(values[:_GLANCE], np.round(values[:_GLANCE], digits), rtol=0, atol=1e-9):
            return 1.001 * 10.0**-digits if drop >= 8 * 10.0**-digits else 0.0
    return 0.0
