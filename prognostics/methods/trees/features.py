"""What the trees see of a unit at one reading. Every feature looks only backward."""

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.health import Tracks
from prognostics.kernels import floats, ints, kernel

# In typical lives.
_TIME_SCALES = floats([0.02, 0.06, 0.16, 0.5])
_BASELINE = 0.2


def features(tracks: Tracks, channels: Floats, rows: Ints, typical_life: float) -> Floats:
    """One row of features for each of these readings, which must be in order."""
    values = np.column_stack([tracks.damage, channels]) if channels.shape[1] > 1 else tracks.damage[:, None]
    ages = floats(tracks.ages / typical_life)
    baselines, levels, slopes = _trends(tracks.offsets, ages, floats(values), ints(rows), _TIME_SCALES)
    age, moved = ages[rows, None], levels - baselines[:, :, None]
    # A tree cannot divide, so it is given the straight-line time to failure outright, against the age.
    pace = slopes[:, 0] * age / np.maximum(1 - levels[:, 0], 0.02)
    parts = [age, tracks.covariates[rows], baselines, levels, moved, slopes * age[:, :, None], np.arcsinh(pace)]
    parts.append(np.diff(slopes, axis=2) * age[:, :, None])
    # Rounded, so that a change of units cannot move a value across a split.
    return np.hstack([part.reshape(len(rows), -1) for part in parts]).astype(np.float32).astype(np.float64)


@kernel
def _trends(offsets: Ints, ages: Floats, values: Floats, rows: Ints, scales: Floats) -> tuple[Floats, Floats, Floats]:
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
