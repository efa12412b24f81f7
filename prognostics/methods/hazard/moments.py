"""The sample that a hazard is learned from: moments of failure, and moments of working (Hanley and Miettinen, 2009).

Each moment is looked at from an earlier age, its landmark. The lead from landmark to moment is drawn alike for both
kinds, so a unit's last reading is not favoured.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from prognostics.arrays import Bools, Floats, Ints, spread_evenly
from prognostics.life import Lifetimes
from prognostics.methods.hazard.round_ages import RoundAges

_FAILURES_SHARE, _NEAR_SHARE, _ROUND_SHARE, _MOST_LOOKS = 0.12, 0.25, 0.25, 4
_FAR_COUNTS = 0.7
"""What each stretch of lead counts against the one before: the near future is what people act on."""


@dataclass(frozen=True)
class Moments:
    units: Ints
    ages: Floats
    leads: Floats
    failed: Bools
    weights: Floats
    """The failures, or the time at risk, that each stands for within its stretch of leads."""

    @classmethod
    def draw(
        cls, lives: Lifetimes, stretches: Floats, rounds: RoundAges, count: int, random: np.random.Generator
    ) -> Moments:
        """About `count` moments, shared equally among the stretches of lead between these edges."""
        each, ends, parts = count // (len(stretches) - 1), lives.ends, []
        failures = np.flatnonzero(lives.failed)
        looks = int(np.clip(_FAILURES_SHARE * each / len(failures), 1, _MOST_LOOKS))
        for number, (nearest, furthest) in enumerate(pairwise(stretches)):
            units = np.repeat(failures, looks)
            kinds = [(units, ends[units], lives.weights[units] / looks)]
            # The time just before failures is what they are told apart from, so it is sampled more closely.
            first = np.minimum(lives.entries + nearest, ends)
            near = np.where(lives.failed & (furthest > 0), np.maximum(ends - furthest, first), ends)
            closely = min(int(_NEAR_SHARE * each), 3 * len(units))
            kinds += _working(near, ends, lives.weights, closely, rounds, random)
            kinds += _working(first, near, lives.weights, each - closely, rounds, random)
            for kind, (units, ages, weights) in enumerate(kinds):
                leads = nearest + spread_evenly(len(ages), random.random()) * (furthest - nearest)
                parts.append(cls(units, ages, leads, np.full(len(ages), kind == 0), weights * _FAR_COUNTS**number))
        drawn = cls(*(np.concatenate([getattr(part, item.name) for part in parts]) for item in fields(cls)))
        return drawn.take(drawn.landmarks >= lives.entries[drawn.units])

    def __len__(self) -> int:
        return len(self.ages)

    @property
    def landmarks(self) -> Floats:
        return self.ages - self.leads

    @property
    def tell_apart(self) -> bool:
        """Whether there are moments of both kinds."""
        return bool(self.failed.any() and not self.failed.all())

    @property
    def shares(self) -> Floats:
        """Each moment's share of the weight of its kind."""
        return np.asarray(self.weights / np.bincount(self.failed, self.weights)[self.failed.astype(np.int64)])

    def take(self, which: Bools) -> Moments:
        return Moments(*(getattr(self, item.name)[which] for item in fields(self)))


def _working(
    starts: Floats, stops: Floats, weights: Floats, count: int, rounds: RoundAges, random: np.random.Generator
) -> list[tuple[Ints, Floats, Floats]]:
    """Moments along these spans. The windows of round ages are short and hold many failures, so they get their own."""
    units, ages, times = _along(starts, stops, weights, count, random)
    outside = rounds.places(ages) < 0
    parts = [(units[outside], ages[outside], times[outside])]
    passing, firsts, lasts = rounds.passages(starts, stops)
    if len(passing):
        rows, ages, times = _along(firsts, lasts, weights[passing], int(_ROUND_SHARE * count) + 1, random)
        parts.append((passing[rows], ages, times))
    return parts


def _along(
    starts: Floats, stops: Floats, weights: Floats, count: int, random: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    """Evenly spaced moments along these spans laid end to end: their units and ages, and the time each stands for."""
    reached = np.cumsum((stops - starts) * weights)
    count *= bool(reached[-1] > 0)
    step = reached[-1] / max(count, 1)
    places = (np.arange(count) + random.uniform(0.01, 0.99)) * step
    units = np.searchsorted(reached, places)
    return units, stops[units] - (reached[units] - places) / weights[units], np.full(count, step)
