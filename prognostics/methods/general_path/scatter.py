"""How readings stray from a path, and the filter that takes the pattern out of that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.kernels import floats, kernel
from prognostics.methods.thinning import Thinned


@dataclass(frozen=True)
class Scatter:
    """How readings stray from the path: measurement noise, and a random walk for what the family cannot follow."""

    noise: float
    wander: float
    """The walk's standard deviation after one typical life."""
    by_age: bool = False
    """The walk's clock counts age alone. Were it to count a young record's own rises, it would explain them away."""


@dataclass(frozen=True)
class Whitening:
    """A Kalman filter for the walk. It does not depend on the path, so it is worked out once."""

    gains: Floats
    scales: Floats
    to_walk: Floats
    """Turns a record's residuals into the walk's latest value."""
    walk_variance: Floats
    log_determinant: Floats

    @classmethod
    def of(cls, records: Thinned, scatter: Scatter) -> Whitening:
        # Wear is unsteady in proportion to how much of it there is, so the walk's clock counts damage as well as age.
        worn = np.maximum.accumulate(np.clip(records.values, 0, 1), axis=1)
        clock = records.ages if scatter.by_age else 0.2 * records.ages + 0.8 * worn
        steps = scatter.wander**2 * np.diff(clock, axis=1, prepend=0)
        gains, precisions, variance = np.empty(steps.shape), np.empty(steps.shape), np.empty(len(steps))
        _filter(floats(steps), floats(records.counts), float(scatter.noise**2), gains, precisions, variance)
        to_walk = gains.copy()
        to_walk[:, :-1] *= np.cumprod(1 - gains[:, :0:-1], axis=1)[:, ::-1]
        log_determinant = -np.log(np.where(precisions > 0, precisions, 1)).sum(axis=1)
        return cls(gains, np.sqrt(precisions), to_walk, variance, log_determinant)

    def take(self, rows: Ints) -> Whitening:
        return Whitening(*(each[rows] for each in vars(self).values()))

    def apply(self, residuals: Floats) -> Floats:
        """Turns residuals into independent standard normal ones. The last axes run over records and bins."""
        found = np.array(residuals, dtype=np.float64, order="C")
        if found.size:
            _whiten(floats(self.gains), floats(self.scales), found.reshape(-1, *self.gains.shape))
        return found

    def on_columns(self, design: Floats) -> Floats:
        """As `apply`, by record, bin and column."""
        return self.apply(design.transpose(2, 0, 1)).transpose(1, 2, 0)

    @property
    def matrix(self) -> Floats:
        """`apply` for each record, as a matrix."""
        count, bins = self.gains.shape
        return self.on_columns(np.broadcast_to(np.eye(bins), (count, bins, bins)))


@kernel
def _filter(steps: Floats, counts: Floats, noise: float, gains: Floats, precisions: Floats, variances: Floats) -> None:
    for record in range(len(steps)):
        variance = 0.0
        for i in range(steps.shape[1]):
            variance += steps[record, i]
            precisions[record, i] = counts[record, i] / (counts[record, i] * variance + noise)
            gains[record, i] = variance * precisions[record, i]
            variance *= max(1 - gains[record, i], 0.0)
        variances[record] = variance


@kernel
def _whiten(gains: Floats, scales: Floats, residuals: Floats) -> None:
    for layer in range(len(residuals)):
        for record in range(len(gains)):
            walk = 0.0
            for i in range(gains.shape[1]):
                surprise = residuals[layer, record, i] - walk
                residuals[layer, record, i] = surprise * scales[record, i]
                walk += gains[record, i] * surprise
