"""The outer loop that learns how a unit's forecasts have been drifting, and allows for the drift still to come."""

import numpy as np

from prognostics.arrays import Floats

LOOK_BACK = 20
"""How many earlier forecasts the drift is learned from."""

_ORDER, _FEWEST = 2, 6
_LARGEST_SHARE = 0.5


def drift_to_come(failure_ages: Floats, rul: float, steps_left: float) -> float:
    """The sum of the future changes to the median age at failure, by an autoregression on the past changes."""
    if len(failure_ages) <= _FEWEST or not np.isfinite([*failure_ages, rul, steps_left]).all():
        return 0.0
    changes = np.diff(failure_ages)
    past = np.column_stack([changes[_ORDER - lag : len(changes) - lag] for lag in range(1, _ORDER + 1)])
    if not (size := float(np.mean(changes**2))):
        return 0.0
    # A little ridge, and a bound that keeps the series from growing: twenty points can suggest anything.
    weights = np.linalg.solve(past.T @ past + size * np.eye(_ORDER), past.T @ changes[_ORDER:])
    weights *= 0.95 / max(np.abs(weights).sum(), 0.95)
    recent, total = changes[: -_ORDER - 1 : -1], 0.0
    for _ in range(int(min(steps_left, 200))):
        recent = np.append(weights @ recent, recent[:-1])
        total += recent[0]
    return float(np.clip(total, -_LARGEST_SHARE * rul, _LARGEST_SHARE * rul))
