"""Blanks lone wild readings, judging each only by the readings before it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats, Ints, evenly, owners_of
from prognostics.kernels import floats, ints, kernel

_LEARNING_ROWS = 20_000


@dataclass(frozen=True)
class Screen:
    jumps: Floats
    """Per signal, the largest believable change over one step."""
    lows: Floats
    highs: Floats
    """The believable range of a first reading, which has nothing before it to be judged by."""
    step: float

    @classmethod
    def fit(cls, offsets: Ints, times: Floats, values: Floats) -> Screen:
        owners = owners_of(offsets)
        steps = np.diff(times)[(np.diff(owners) == 0) & (np.diff(times) > 0)]
        limits = np.array([_limits(owners[~np.isnan(column)], column[~np.isnan(column)]) for column in values.T])
        jumps, lows, highs = limits.T
        return cls(jumps, lows, highs, float(np.quantile(steps, 0.9)) if len(steps) else np.inf)

    def apply(self, offsets: Ints, times: Floats, values: Floats) -> Floats:
        limits = floats(self.jumps), floats(self.lows), floats(self.highs)
        return _screen(ints(offsets), floats(times), floats(values), *limits, self.step)


def _limits(owners: Ints, values: Floats) -> tuple[float, float, float]:
    """Noise, plus the largest changes that lasted; both from runs of four readings, which a lone spike cannot sway."""
    starts = np.flatnonzero(owners[3:] == owners[:-3])
    if len(starts) < 5:
        return np.inf, -np.inf, np.inf
    runs = values[starts[evenly(len(starts), _LEARNING_ROWS), None] + np.arange(4)]
    inner = np.minimum(runs[:, 1], runs[:, 2]), np.maximum(runs[:, 1], runs[:, 2])
    earlier, later = np.clip(runs[:, 0], *inner), np.clip(runs[:, 3], *inner)  # The medians of three.
    changes = np.abs(np.diff(runs, axis=1))
    noise = np.quantile(changes, 0.9) / 1.645
    low, high = min(earlier.min(), later.min()), max(earlier.max(), later.max())
    jump = max(5 * noise + np.quantile(np.abs(later - earlier), 0.999), 0.02 * (high - low))
    margin = jump + 0.25 * (high - low)
    return (float(jump), low - margin, high + margin) if jump > 0 else (np.inf, -np.inf, np.inf)


@kernel
def _screen(
    offsets: Ints, times: Floats, values: Floats, jumps: Floats, lows: Floats, highs: Floats, step: float
) -> Floats:
    """A reading far from the last good one is held back. If the next agrees or runs on alike, the change is real."""
    clean = values.copy()
    for unit in range(len(offsets) - 1):
        for signal in range(values.shape[1]):
            good, good_time, doubted, doubts = np.nan, 0.0, np.nan, 0
            last, last_change = np.nan, np.nan
            for row in range(offsets[unit], offsets[unit + 1]):
                value = values[row, signal]
                if np.isnan(value):
                    continue
                in_range = lows[signal] <= value <= highs[signal]
                # Wear can outrun the limit in a gap, but one held-back reading must not open the door to the next.
                allowed = jumps[signal] * max(1.0, (times[row] - good_time) / step - doubts)
                believable = in_range if np.isnan(good) else abs(value - good) <= allowed
                confirmed = abs(value - doubted) <= jumps[signal] or (doubts >= 2 and in_range)
                # A unit that runs away outpaces all that a healthy fleet has shown, at every reading.
                runs_on = abs(last_change) > jumps[signal] and 1 / 3 < (value - last) / last_change < 3
                last, last_change = value, value - last
                if believable or confirmed or runs_on:
                    good, good_time, doubted, doubts = value, times[row], np.nan, 0
                else:
                    clean[row, signal], doubted, doubts = np.nan, value, doubts + 1
    return clean
