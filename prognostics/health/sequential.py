"""Wald's sequential probability ratio test, for a shift in the mean of standard normal residuals."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from prognostics.arrays import Floats, Ints
from prognostics.kernels import floats, ints, kernel

Verdicts = NDArray[np.int8]
HEALTHY, UNDECIDED, ALARM = -1, 0, 1


def sequential_test(
    offsets: Ints, residuals: Floats, shift: float, false_alarm: float, missed_alarm: float
) -> Verdicts:
    """Per reading and column, the verdict on "the mean has risen to `shift`". The test restarts after each verdict.

    Blank residuals are passed over.
    """
    lower, upper = np.log(missed_alarm / (1 - false_alarm)), np.log((1 - missed_alarm) / false_alarm)
    verdicts = np.zeros(residuals.shape, dtype=np.int8)
    _accumulate(ints(offsets), floats(shift * (residuals - shift / 2)), float(lower), float(upper), verdicts)
    return verdicts


def first_run(verdicts: Verdicts, length: int) -> tuple[int, int] | None:
    """In one unit's verdicts on one signal, the first and last reading of the earliest `length` alarms in a row."""
    decided = np.flatnonzero(verdicts)
    alarms = np.cumsum(np.append(0, verdicts[decided] == ALARM))
    runs = np.flatnonzero(alarms[length:] - alarms[:-length] == length)
    return (int(decided[runs[0]]), int(decided[runs[0] + length - 1])) if len(runs) else None


@kernel
def _accumulate(offsets: Ints, log_ratios: Floats, lower: float, upper: float, verdicts: Verdicts) -> None:
    for unit in range(len(offsets) - 1):
        for column in range(log_ratios.shape[1]):
            total = 0.0
            for row in range(offsets[unit], offsets[unit + 1]):
                if not np.isnan(log_ratios[row, column]):
                    total += log_ratios[row, column]
                    if total >= upper or total <= lower:
                        verdicts[row, column], total = ALARM if total >= upper else HEALTHY, 0.0
