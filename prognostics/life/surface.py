"""The likelihood over a family's parameters, with its derivatives, and ways to move about on it.

A point holds a coefficient per column of the design, and then the slope. A life's score is linear in these:
slope × log age − design · coefficients. That makes the surface concave, unless lives entered late.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from prognostics.arrays import Floats
from prognostics.life.families import Family
from prognostics.life.tally import Tally

_MOST_STEPS, _MOST_HALVINGS, _LONGEST_STEP = 80, 30, 50.0
_CELLS_AT_ONCE = 500_000


class Heights(NamedTuple):
    """The log likelihood at several points."""

    values: Floats
    gradients: Floats
    hessians: Floats


@dataclass(frozen=True)
class Surface:
    family: Family
    tally: Tally
    slopes: tuple[float, float]
    """The least and the greatest slope allowed."""

    def at(self, points: Floats) -> Heights:
        parts = math.ceil(len(points) * self.tally.rows / _CELLS_AT_ONCE)
        found = [self._at(part) for part in np.array_split(points, min(max(parts, 1), len(points)))]
        return Heights(*map(np.concatenate, zip(*found, strict=True)))

    def level_with_failures(self, points: Floats) -> Floats:
        """The points with first coefficients under which about as many lives would fail as did: a start for a climb."""
        rows, weights = map(np.concatenate, zip(self.tally.survived, self.tally.found_failed, strict=True))
        excess = logsumexp(points @ rows.T, axis=1, b=weights)
        moved = points.copy()
        moved[:, 0] += excess - math.log(self.tally.failures)
        return moved

    def climb(self, points: Floats, free: Floats) -> tuple[Floats, Heights]:
        """From each point, the top that lies along the directions in the columns of `free`, by Newton's method."""
        points, heights = points.copy(), self.at(points)
        rising = np.arange(len(points) if free.shape[1] else 0)
        for _ in range(_MOST_STEPS):
            if not len(rising):
                break
            pull = heights.gradients[rising]
            steps = np.einsum("kij,kj->ki", spread_along(heights.hessians[rising], free), pull)
            steps = self._allowed(points[rising], steps)
            worthwhile = np.einsum("ki,ki->k", steps, pull) > 1e-11
            rising = trying = rising[worthwhile]
            steps = steps[worthwhile]
            for _ in range(_MOST_HALVINGS):
                if not len(trying):
                    break
                tried = self.at(points[trying] + steps)
                higher = tried.values > heights.values[trying]
                points[trying[higher]] += steps[higher]
                for kept, new in zip(heights, tried, strict=True):
                    kept[trying[higher]] = new[higher]
                # A gain below the rounding error of the sum is not worth halving for.
                hopeless = ~higher & (np.abs(tried.values - heights.values[trying]) < 1e-13 * np.abs(tried.values))
                rising = np.setdiff1d(rising, trying[hopeless], assume_unique=True)
                trying, steps = trying[~higher & ~hopeless], steps[~higher & ~hopeless] / 2
            rising = np.setdiff1d(rising, trying, assume_unique=True)
        return points, heights

    def descend(self, tops: Floats, directions: Floats, free: Floats, floor: float, limits: Floats) -> Floats:
        """From each top, along its direction and climbing along `free`, to where the height is `floor`.

        A direction is as long as the way is guessed to be. No way is longer than its limit, in such lengths.
        """
        peaks = self.at(tops).values
        # The root of the fall is nearly straight in the distance, so Newton's method on it takes few steps.
        goal = np.sqrt(np.maximum(peaks - floor, 0))
        points, gone, inside, outside = tops.copy(), *np.zeros((2, len(tops))), np.full(len(tops), np.inf)
        going = np.flatnonzero((goal > 1e-4) & (limits > 0))
        further = np.minimum(1, limits[going])
        for _ in range(_MOST_STEPS):
            if not len(going):
                break
            moved = points[going] + (further - gone[going])[:, None] * directions[going]
            points[going], heights = self.climb(moved, free)
            gone[going], fall = further, np.sqrt(np.maximum(peaks[going] - heights.values, 1e-12))
            short = fall < goal[going]
            inside[going[short]], outside[going[~short]] = further[short], further[~short]
            pace = -np.einsum("ki,ki->k", heights.gradients, directions[going]) / (2 * fall)
            aim = further + (goal[going] - fall) / np.maximum(pace, 1e-12)
            low, high = inside[going], outside[going]
            # Far out on an exponential wall, Newton's steps are short.
            sound = (low < aim) & (aim < np.minimum(high, 4 * further)) & (fall < 4 * goal[going] + 1)
            aim = np.minimum(np.where(sound, aim, np.where(high < np.inf, (low + high) / 2, 4 * low)), limits[going])
            unfinished = (np.abs(fall - goal[going]) > 1e-5) & (np.abs(aim - further) > 1e-9 * further)
            going, further = going[unfinished], aim[unfinished]
        return points

    def _allowed(self, points: Floats, steps: Floats) -> Floats:
        """Steps cut short of the limits of the slope, and to a length at which the bend still says something."""
        slopes = points[:, -1]
        room = np.clip(np.clip(slopes + steps[:, -1], slopes / 4, slopes * 4), *self.slopes) - slopes
        share = np.divide(room, steps[:, -1], out=np.ones(len(steps)), where=np.abs(steps[:, -1]) > 1e-12)
        longest = _LONGEST_STEP * np.maximum(slopes, 1) / np.maximum(np.abs(steps).max(axis=1), 1e-300)
        return np.asarray(steps * np.minimum(share, np.minimum(longest, 1))[:, None])

    def _at(self, points: Floats) -> Heights:
        known, slopes = self.tally.likelihood, points[:, -1]
        (exposed, signed), (exact, weights) = self.tally.exposed, self.tally.exact

        at = self.family.hazard(points @ exposed.T)
        rates = _rate(at.log) * signed
        values, gradients, hessians = -at.cumulative @ signed, -rates @ exposed, -_outer(rates * at.log_slope, exposed)

        at = self.family.hazard(points @ exact.T)
        count, each = weights.sum(), np.broadcast_to(weights, at.log.shape)
        values += at.log @ weights + count * np.log(slopes / known.unit) - weights @ exact[:, -1]
        gradients += (each * at.log_slope) @ exact
        hessians += _outer(each * at.log_bend, exact)
        gradients[:, -1] += count / slopes
        hessians[:, -1, -1] -= count / slopes**2

        (before, _), (after, weights) = self.tally.last_ok, self.tally.found_failed
        if len(weights):
            begun = np.isfinite(known.last_ok.logs)
            first, last = (self.family.hazard(points @ rows.T) for rows in (before, after))
            within = np.clip(last.cumulative - begun * first.cumulative, 1e-150, 100)
            odds, rising, falling = 1 / np.expm1(within), _rate(last.log), begun * _rate(first.log)
            rising, falling = (np.minimum(odds * rate, 1e50) for rate in (rising, falling))
            pulls = rising[..., None] * after - falling[..., None] * before
            values += np.log(-np.expm1(-within)) @ weights
            gradients += np.einsum("n,kni->ki", weights, pulls)
            hessians += _outer(weights * rising * last.log_slope, after)
            hessians -= _outer(weights * falling * first.log_slope, before)
            hessians -= (pulls * (weights * np.exp(within))[..., None]).mT @ pulls
        return Heights(values, gradients, hessians)


def spread_along(hessians: Floats, free: Floats) -> Floats:
    """The inverse of minus each Hessian within the directions `free`. Where the surface is flat, it is only large."""
    bends, axes = np.linalg.eigh(free.T @ hessians @ free)
    bends = np.maximum(np.abs(bends), 1e-13 * np.abs(bends).max(axis=-1, keepdims=True) + 1e-10)
    return np.asarray(free @ (axes / bends[..., None, :]) @ axes.mT @ free.T)


def _rate(logs: Floats) -> Floats:
    return np.exp(np.minimum(logs, 200))


def _outer(weights: Floats, rows: Floats) -> Floats:
    """For each row of weights, the weighted sum of the rows' outer products."""
    size = rows.shape[1]
    return np.asarray(weights @ (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), size**2)).reshape(
        -1, size, size
    )
