"""What the trees see of a unit at one reading. Every feature looks only backward."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.health import HealthModel, Tracks
from prognostics.health.sample import mean_of, ratio, spread_of
from prognostics.health.selection import COARSE
from prognostics.kernels import floats, ints, kernel
from prognostics.methods.channels import Channels

# In typical lives.
_TIME_SCALES = floats([0.02, 0.06, 0.16, 0.5])
_BASELINE = 0.2
# In shares of the unit's own record so far, so that a short life and a long one of the same shape look alike.
_STRETCHES = floats([0, 0.05, 0.2, 0.4, 0.6, 0.75, 0.87, 0.95, 1])
_WHOLE, _RECENT = floats([0, 1]), floats([0.7, 1])
_MOST_DUTIES = 4


@dataclass(frozen=True)
class Duty:
    """Loads and settings that some units have had more of than others. They can set the pace of wear."""

    names: tuple[str, ...]
    means: Floats
    scales: Floats

    @classmethod
    def fit(cls, health: HealthModel, tracks: Tracks) -> Duty:
        conditions = health.conditions
        names = [*conditions.regimes.columns, *conditions.continuous]
        names += [name for name, reason in health.left_out.items() if reason == COARSE]
        values = _columns(tracks, names)
        means, spreads = mean_of(values), spread_of(values)
        scores, counts = np.nan_to_num(ratio(values - means, spreads)), tracks.counts[tracks.counts > 0]
        totals = np.add.reduceat(scores, np.cumsum(counts) - counts)
        # About 1 for a column that is drawn afresh at each reading, whatever the unit.
        persistence = np.round((np.square(totals) / counts[:, None]).mean(axis=0), 6)
        kept = [i for i in np.argsort(-persistence, kind="stable")[:_MOST_DUTIES] if persistence[i] > 5]
        signs = np.where(tracks.ages @ scores < 0, -1, 1)
        return cls(tuple(names[i] for i in kept), means[kept], (spreads * signs)[kept])

    def of(self, tracks: Tracks) -> Floats:
        return floats(np.nan_to_num((_columns(tracks, list(self.names)) - self.means) / self.scales))


@dataclass(frozen=True)
class Features:
    channels: Channels
    duty: Duty
    typical_life: float

    def at(self, tracks: Tracks, rows: Ints) -> Floats:
        """One row of features for each of these readings, which must be in order. The first feature is the age."""
        channels = self.channels.of(tracks)
        values = np.column_stack([tracks.damage, channels]) if channels.shape[1] > 1 else tracks.damage[:, None]
        ages, rows = floats(tracks.ages / self.typical_life), ints(rows)
        baselines, levels, slopes = trends(tracks.offsets, ages, floats(values), rows, _TIME_SCALES)
        age, moved = ages[rows, None], levels - baselines[:, :, None]
        # A tree cannot divide, so it is given the straight-line time to failure outright, against the age.
        pace = slopes[:, 0] * age / np.maximum(1 - levels[:, 0], 0.02)
        parts = [age, tracks.covariates[rows], baselines, levels, moved, slopes * age[:, :, None], np.arcsinh(pace)]
        parts.append(np.diff(slopes, axis=2) * age[:, :, None])
        parts += _shape(stretch_means(tracks.offsets, ages, floats(values[:, :1]), rows, _STRETCHES)[:, 0])
        duty = self.duty.of(tracks)
        whole, recent = (stretch_means(tracks.offsets, ages, duty, rows, edges)[:, :, 0] for edges in (_WHOLE, _RECENT))
        parts += [whole, recent, whole * age]
        # Rounded, so that a change of units cannot move a value across a split.
        return np.round(np.hstack([part.reshape(len(rows), -1) for part in parts]), 6).astype(np.float32).astype(float)


def _columns(tracks: Tracks, names: list[str]) -> Floats:
    return np.array([tracks.column(name) for name in names]).reshape(len(names), len(tracks.ages)).T


def _shape(means: Floats) -> list[Floats]:
    """How the record has risen and bent, from its mean over each of `_STRETCHES`."""
    slopes = np.diff(means) / np.diff(_STRETCHES[1:] + _STRETCHES[:-1]) * 2
    late, middle = np.round(slopes[:, -2:].mean(axis=1), 9) + 0, np.round(slopes[:, 2:4].mean(axis=1), 9) + 0
    rises, bends = means[:, -1:] - means[:, 1:5], slopes[:, -1:] - slopes[:, 1:4]
    return [rises, slopes, np.diff(slopes), bends, np.arctan2(late, middle)]


@kernel
def stretch_means(offsets: Ints, ages: Floats, values: Floats, rows: Ints, edges: Floats) -> Floats:
    """The mean of the line through the readings between each two `edges`, as shares of the record up to each row."""
    width = values.shape[1]
    means, areas = np.empty((len(rows), width, len(edges) - 1)), np.zeros(values.shape)
    below = np.empty((len(edges), width))
    unit, summed = -1, 0
    for wanted in range(len(rows)):
        row = rows[wanted]
        while row >= offsets[unit + 1]:
            unit += 1
            summed = offsets[unit]
        for later in range(summed + 1, row + 1):
            for column in range(width):
                height = (values[later, column] + values[later - 1, column]) / 2
                areas[later, column] = areas[later - 1, column] + height * (ages[later] - ages[later - 1])
        first, summed = offsets[unit], row
        span = ages[row] - ages[first]
        if span <= 0:
            for column in range(width):
                means[wanted, column, :] = values[row, column]
            continue
        for k in range(len(edges)):
            age, low, high = ages[first] + span * edges[k], first, row
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if ages[middle] <= age else (low, middle)
            step = age - ages[low]
            for column in range(width):
                slope = (values[high, column] - values[low, column]) / max(ages[high] - ages[low], 1e-300)
                below[k, column] = areas[low, column] + step * (values[low, column] + slope * step / 2)
                if k:
                    length = span * (edges[k] - edges[k - 1])
                    means[wanted, column, k - 1] = (below[k, column] - below[k - 1, column]) / length
    return means


@kernel
def trends(offsets: Ints, ages: Floats, values: Floats, rows: Ints, scales: Floats) -> tuple[Floats, Floats, Floats]:
    """The unit's early mean, and the level and slope of an exponentially weighted line at each time scale."""
    width = values.shape[1]
    baselines = np.zeros((len(rows), width))
    levels, slopes = np.zeros((len(rows), width, len(scales))), np.zeros((len(rows), width, len(scales)))
    # Weighted sums of 1, lag and lag squared; and of value and value times lag.
    clock, sums, early = np.empty((len(scales), 3)), np.empty((len(scales), width, 2)), np.empty(width)
    wanted = 0
    for unit in range(len(offsets) - 1):
        clock[:], sums[:], early[:], early_count = 0.0, 0.0, 0.0, 0
        for row in range(offsets[unit], offsets[unit + 1]):
            if wanted == len(rows) or rows[wanted] >= offsets[unit + 1]:
                break
            step = ages[row] - ages[row - 1] if row > offsets[unit] else 0.0
            if ages[row] - ages[offsets[unit]] <= _BASELINE + 1e-9:
                early_count += 1
                for column in range(width):
                    early[column] += (values[row, column] - early[column]) / early_count
            for k in range(len(scales)):
                # However long the step, the reading before keeps enough weight to give a slope.
                decay = np.exp(-min(step / scales[k], 3.0))
                clock[k, 2] = decay * (clock[k, 2] - 2 * step * clock[k, 1] + step * step * clock[k, 0])
                clock[k, 1] = decay * (clock[k, 1] - step * clock[k, 0])
                clock[k, 0] = decay * clock[k, 0] + 1
                for column in range(width):
                    sums[k, column, 1] = decay * (sums[k, column, 1] - step * sums[k, column, 0])
                    sums[k, column, 0] = decay * sums[k, column, 0] + values[row, column]
            while wanted < len(rows) and rows[wanted] == row:
                for k in range(len(scales)):
                    lag = clock[k, 1] / clock[k, 0]
                    spread = clock[k, 2] - lag * clock[k, 1] + 1e-9
                    for column in range(width):
                        slope = (sums[k, column, 1] - lag * sums[k, column, 0]) / spread
                        levels[wanted, column, k] = sums[k, column, 0] / clock[k, 0] - slope * lag
                        slopes[wanted, column, k], baselines[wanted, column] = slope, early[column]
                wanted += 1
    return baselines, levels, slopes
