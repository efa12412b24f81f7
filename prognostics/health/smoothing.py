"""Smoothing of whole records. It looks both ways in time, so it is for the history, never for a unit being forecast."""

from itertools import pairwise

import numpy as np

from prognostics.arrays import Floats, Ints, evenly
from prognostics.health.sample import ratio

_READINGS_EACH, _UNITS = 250, 100
_FEWEST_RUNS, _MOST_RUNS = 30, 20_000


def kernel_smooth(times: Floats, values: Floats, at: Floats, width: float) -> Floats:
    """Nadaraya-Watson regression of each column on time, with a Gaussian kernel."""
    exponents = np.square((at[:, None] - times) / width) / 2
    weights = np.exp(exponents.min(axis=1, keepdims=True) - exponents)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True) @ values)


def signal_to_noise(offsets: Ints, times: Floats, values: Floats, width: float) -> Floats:
    """Wang's empirical signal-to-noise ratio: the share of each column's variance that survives smoothing.

    Variances are pooled over units, so a sensor that is stuck on one of them divides nothing by zero.
    """
    records = [(start, stop) for start, stop in pairwise(offsets) if stop > start]
    rows = [start + evenly(stop - start, _READINGS_EACH) for start, stop in records]
    rows = [rows[position] for position in evenly(len(rows), _UNITS)]
    smooth = np.concatenate([kernel_smooth(times[each], values[each], times[each], width) for each in rows])
    return ratio(smooth.var(axis=0), values[np.concatenate(rows)].var(axis=0))


def level_at(times: Floats, values: Floats, age: float, noise: float) -> float:
    """A record's level at one of its ends, from a line through the nearest readings: more of them if noise is high."""
    count = int(np.clip(200 * noise / (np.ptp(values) or 1), 2, max(2, len(times) // 12)))
    nearest = np.argsort(np.abs(times - age), kind="stable")[:count]
    offsets = times[nearest] - age
    if np.ptp(offsets) == 0:
        return float(values[nearest].mean())
    return float(np.polyfit(offsets / np.abs(offsets).max(), values[nearest], 1)[1])


def noise_of(owners: Ints, times: Floats, values: Floats) -> Floats:
    """Each column's measurement noise, from how far readings lie off the line between their neighbours."""
    middle = np.flatnonzero(owners[2:] == owners[:-2]) + 1
    if not len(middle):
        return np.asarray(values.std(axis=0) / 10)
    share = ((times[middle] - times[middle - 1]) / (times[middle + 1] - times[middle - 1]))[:, None]
    off_line = values[middle] - (1 - share) * values[middle - 1] - share * values[middle + 1]
    return np.asarray(np.sqrt(np.mean(np.square(off_line) / (1 + share**2 + (1 - share) ** 2), axis=0)))


def noise_beside_bends(owners: Ints, times: Floats, values: Floats) -> Floats:
    """As `noise_of`, but off the cubic through four neighbours where that is less: sparse readings bend a lot."""
    off_line, starts = noise_of(owners, times, values), np.flatnonzero(owners[4:] == owners[:-4])
    if len(starts) < _FEWEST_RUNS:
        return off_line
    runs = starts[evenly(len(starts), _MOST_RUNS), None] + np.arange(5)
    ages = (times[runs] - times[runs[:, :1]]) / np.ptp(times[runs], axis=1, keepdims=True)
    # The weights of the fourth divided difference, scaled so that white noise keeps its size.
    weights = 1 / (ages[:, :, None] - ages[:, None, :] + np.eye(5)).prod(axis=2)
    off_cubic = np.einsum("rk,rkc->rc", weights / np.linalg.norm(weights, axis=1, keepdims=True), values[runs])
    return np.asarray(np.clip(np.sqrt(np.square(off_cubic).mean(axis=0)), off_line / 10, off_line))
