"""Columns that give the answer away, or only tell the time. They are known by their values, whatever their names."""

import numpy as np
import pandas as pd

from prognostics.arrays import Bools, Floats, evenly
from prognostics.ingest.layouts.ramps import Ramps
from prognostics.ingest.layouts.series import Series
from prognostics.ingest.records import to_dates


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


def reveals_failures(series: Series, values: Floats, failures: Bools) -> str | None:
    """How a column that is blank or 0 on most readings was worked out from the failures, if it was."""
    if not failures.any() or failures.mean() > 0.5 or np.mean(np.abs(values[:5_000]) > 0) > 0.7:
        return None
    is_set = np.abs(values) > 0
    if is_set.any() and failures[is_set].all():
        return "It is filled in only at failures"
    # Real warnings come earlier in one unit than in another. A class begins equally long before each failure.
    ends = np.flatnonzero(failures & ~np.append(False, failures[:-1] & series.follows))
    nexts = ends[np.minimum(np.searchsorted(ends, np.arange(len(values))), len(ends) - 1)]
    left = np.where(series.owners[nexts] == series.owners, series.times[nexts] - series.times, -1)
    is_class = len(ends) >= 3 and not is_set[(left < 0) & ~failures].any() and len(np.unique(values[is_set])) <= 10
    if is_class and is_set[left > 0].any() and _is_monotone_in(np.nan_to_num(values[left >= 0]), left[left >= 0]):
        return "It is a label made from the remaining life"
    return None


def _is_monotone_in(values: Floats, remaining: Floats) -> bool:
    order = np.argsort(remaining)[: np.count_nonzero(~np.isnan(remaining))]
    steps = np.diff(values[order])
    steps[np.abs(steps) < 1e-9 * np.ptp(values)] = 0
    consistent = not steps[np.diff(remaining[order]) == 0].any()
    return bool(consistent and steps.any() and ((steps >= 0).all() or (steps <= 0).all()))
