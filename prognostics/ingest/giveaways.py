"""Columns that give the answer away, or only tell the time. They are known by their values, whatever their names."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prognostics.arrays import Floats, Ints, evenly
from prognostics.fleet import SECONDS_PER
from prognostics.ingest.records import to_dates
from prognostics.ingest.series import Series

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


def is_countdown(ramps: Ramps, values: Floats) -> bool:
    """A signal that falls steadily starts from the same level in every unit, and stops well short of zero."""
    if not ramps.exact or np.nanmin(values) < -0.5 * np.nanmax(values):
        return False
    starts, ends = values[ramps.firsts], values[ramps.lasts]
    return ramps.capped or bool(np.min(ends) <= 0.05 * np.max(starts)) or bool(np.ptp(starts) > 0.1 * np.max(starts))


def is_calendar_field(series: Series, values: Floats) -> bool:
    """The hour, weekday or month, which would otherwise pass for a counter that starts again."""
    rows = evenly(len(values), 500)
    if not series.clock.calendar or (values[rows] % 1).any() or np.ptp(values[rows]) == 0:
        return False
    dates = pd.DatetimeIndex(to_dates(series.times[rows]))
    fields = (
        dates.minute,
        dates.hour,
        dates.day,
        dates.day_of_week,
        dates.month,
        dates.quarter,
        dates.year,
        dates.day_of_year,
    )
    for part in (*fields, dates.isocalendar().week):
        shift = values[rows] - part.to_numpy(dtype=np.float64)
        if np.ptp(shift) == 0 and abs(shift[0]) <= 1:
            return True
    return False


def reveals_end(series: Series, values: Floats, countdown: Floats | None) -> str | None:
    """How a column was worked out from the end of life, if it was."""
    ends = series.times[series.lasts]
    lives = ends - (series.times[series.firsts] if series.clock.calendar else series.origins)
    several = len(np.unique(lives)) >= 3
    rows = evenly(len(values), 5_000)
    rows = rows[~np.isnan(values[rows])]
    sample, owners = values[rows], series.owners[rows]
    levels = len(np.unique(sample))
    if levels < 2:
        return None
    totals = [lives, series.lasts - series.firsts + 1] + (
        [] if countdown is None else [lives + countdown[series.lasts]]
    )
    if several and any(np.array_equal(sample, total[owners]) for total in totals):
        return "It is the length of each unit's life"
    left = ends[owners] - series.times[rows]
    for remaining, enough in (
        (left, several and len(rows) >= 30),
        (None if countdown is None else countdown[rows], len(rows) >= 10),
    ):
        if remaining is not None and enough and (several or levels <= 10) and _is_monotone_in(sample, remaining):
            return (
                "It is a label made from the remaining life"
                if levels <= 10
                else "It follows from the remaining life alone"
            )
    if several and len(rows) >= 15 and np.ptp(finals := values[series.lasts]) <= 0.02 * np.ptp(sample):
        begun = values[series.firsts][owners]
        spans = (ends - series.times[series.firsts])[owners]
        line = finals[owners] + (begun - finals[owners]) * left / np.where(spans > 0, spans, 1)
        if np.abs(sample - line).max() <= 0.006 * np.ptp(sample):
            return "It is the share of life used, which is known only afterwards"
    return None


def _is_monotone_in(values: Floats, remaining: Floats) -> bool:
    order = np.argsort(remaining)[: np.count_nonzero(~np.isnan(remaining))]
    steps = np.diff(values[order])
    steps[np.abs(steps) < 1e-9 * np.ptp(values)] = 0
    consistent = not steps[np.diff(remaining[order]) == 0].any()
    return bool(consistent and steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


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
