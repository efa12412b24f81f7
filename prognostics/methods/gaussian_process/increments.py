"""What the Gaussian processes learn from: each past unit's increments of state, with the noise smoothed away.

The state is the damage on a logarithmic scale, running from 0 to 1. Raw increments grow a hundredfold over a life,
and one noise level cannot suit both ends of that.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats
from prognostics.methods.filtering.curve import Alignment

_MOST_INCREMENTS = 12
_PACE_LEEWAY = 0.2
_SLOWEST = 0.1


@dataclass(frozen=True)
class Increments:
    """One unit's path, cut into equal spans of time."""

    unit: str
    life: float
    """How long the unit took, or is set to take, from state 0 to 1."""
    span: float
    states: Floats
    """In the middle of each span."""
    rises: Floats
    residuals: Floats
    """What the smooth path leaves unexplained in each block of readings."""

    @classmethod
    def of(cls, aligned: Alignment, unit: int, noise: float) -> Increments:
        """Penalised least squares on the log increments, so that they stay positive where the noise hides them."""
        records, curve, life, offset = aligned.records, aligned.curve, aligned.lives[unit], aligned.offsets[unit]
        rows = records.owners == unit
        clock, damage = records.clock[rows], (records.damage[rows] - offset) / (1 - offset)
        count = int(np.clip(len(clock) - 1, 1, _MOST_INCREMENTS))
        span = max(clock[-1], 1e-3 * records.ends[unit]) / count
        covered = np.clip(clock[:, None] / span - np.arange(count), 0, 1) * span / life
        spreads, logs = np.sqrt(noise**2 / records.counts[rows] + 0.004**2), np.zeros(count)
        for _ in range(5):
            states = covered @ np.exp(logs)
            design = (curve.slope(states) / spreads)[:, None] * covered * np.exp(logs)
            pull = design.T @ ((damage - curve(states)) / spreads) - logs / _PACE_LEEWAY**2
            logs += np.clip(np.linalg.solve(design.T @ design + np.eye(count) / _PACE_LEEWAY**2, pull), -0.5, 0.5)
        rises = np.maximum(np.exp(logs), _SLOWEST) * span / life
        residuals = damage - curve(covered @ np.exp(logs))
        return cls(records.names[unit], life, span, np.cumsum(rises) - rises / 2, rises, residuals)

    @property
    def rates(self) -> Floats:
        return self.rises / self.span
