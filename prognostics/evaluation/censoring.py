"""Scoring when some units were taken out of service before they failed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Bools, Floats
from prognostics.forecast import LEVEL_WEIGHTS
from prognostics.life import Lifetimes
from prognostics.life.censored import product_limit

# Past the age to which only this share of units is still followed, a few of them would carry the whole score.
_LEAST_FOLLOWED = 0.1

_BELOW = np.concatenate([[0], np.cumsum(LEVEL_WEIGHTS)])
_TOO_EARLY, _TOO_LATE = np.diff(_BELOW**2), -np.diff((1 - _BELOW) ** 2)


@dataclass(frozen=True)
class CensoredScore:
    """The continuous ranked probability score, weighted by the inverse chance of still being followed.

    For the forecast distribution F, a life seen to y, and G(t) the chance of not being suspended by t:
    the integral of F(t)^2 / G(t) up to y, plus, if the unit failed at y, that of (1 - F(t))^2 / G(y) from y on.
    Its expectation is the plain score up to the age `limit`, so it is proper (Graf and others, 1999).

    Time counts from each unit's entry: watching stops when the record does, however old the unit was as it began.
    """

    ages: Floats
    ends: Floats
    limit: float
    knots: Floats
    stretched: Floats
    """The integral of 1 / G up to each knot."""
    followed_now: Floats
    failure_weights: Floats

    @classmethod
    def of(cls, ages: Floats, ends: Floats, failed: Bools, lives: Lifetimes, horizon: float) -> CensoredScore:
        """For forecasts made at `ages`, with G learned from `lives`. Every time is on the clock that G keeps."""
        steps, followed = product_limit(lives.watched, ~lives.failed, lives.weights)
        limit = float(min([*steps[followed < _LEAST_FOLLOWED], steps[-1] + horizon]))
        knots = np.concatenate([[0], steps[steps < limit], [limit]])
        chance = np.append(1, followed[steps < limit])
        stretched = np.append(0, np.cumsum(np.diff(knots) / chance))
        now, at_end = chance[np.searchsorted(knots[1:-1], ages, "right")], chance[np.searchsorted(knots[1:-1], ends)]
        return cls(ages, np.minimum(ends, limit), limit, knots, stretched, now, failed * now / at_end)

    def __call__(self, quantiles: Floats) -> Floats:
        """The score of each row; lower is better."""
        lives = np.minimum(self.ages[:, None] + quantiles, self.limit)
        early = np.maximum(self._stretch(self.ends)[:, None] - self._stretch(lives), 0) @ _TOO_EARLY
        late = np.maximum(lives - self.ends[:, None], 0) @ _TOO_LATE
        return np.asarray(self.followed_now * early + self.failure_weights * late)

    def slopes(self, quantiles: Floats) -> Floats:
        """The derivative of each row's score by each of its quantiles."""
        lives = self.ages[:, None] + quantiles
        rates = np.diff(self.stretched) / np.maximum(np.diff(self.knots), 1e-300)
        early = self.followed_now[:, None] * rates[np.searchsorted(self.knots[1:-1], lives)] * _TOO_EARLY
        late = self.failure_weights[:, None] * (lives < self.limit) * _TOO_LATE
        return np.asarray(np.where(lives < self.ends[:, None], -early, late))

    def _stretch(self, ages: Floats) -> Floats:
        return np.asarray(np.interp(ages, self.knots, self.stretched))
