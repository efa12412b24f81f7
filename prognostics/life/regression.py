"""One family fitted to lives by maximum likelihood, its location a linear function of any covariates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import brentq
from scipy.special import gammaincinv, logsumexp, ndtri

from prognostics.arrays import Floats
from prognostics.life.curve import LifeCurve, Lines, tails
from prognostics.life.families import EXPONENTIAL, Family
from prognostics.life.surface import Surface, spread_along
from prognostics.life.tally import Tally
from prognostics.life.weibull import shape_limits

_SLICES, _SLICES_IF_MANY, _MANY_ROWS = 41, 21, 1_000
_SLICES_DRAWN, _DRAWS_PER_SLICE, _FALL_DRAWN, _WIDER = 24, 16, 7.0, 1.5
_FURTHEST = 100.0


@dataclass(frozen=True)
class Regression:
    """`row` is always a row of the design: a one, then the covariates. With no failures the slope must be given."""

    tally: Tally
    family: Family
    given_slope: float | None = None

    @classmethod
    def of(cls, tally: Tally, family: Family, slope: float | None = None) -> Regression:
        return cls(tally, family, 1.0 if family is EXPONENTIAL else slope)

    @property
    def point(self) -> Floats:
        """The likeliest coefficients, and then the slope."""
        return self._top[0]

    @property
    def slope(self) -> float:
        return float(self.point[-1])

    @property
    def effects(self) -> Floats:
        """Of each covariate on log life."""
        return self.point[1:-1] / self.slope

    @property
    def log_likelihood(self) -> float:
        return self._top[1]

    @property
    def size(self) -> int:
        """The number of parameters that were fitted."""
        return len(self.tally.design[0]) + (self.given_slope is None)

    @property
    def aicc(self) -> float:
        # With a handful of lives the correction would choose a shape of 1 however plainly they deny it.
        size, lives = self.size, max(self.tally.lives, 5 * (len(self.tally.design[0]) + 1))
        return 2 * size * (1 + (size + 1) / (lives - size - 1)) - 2 * self.log_likelihood

    @property
    def slope_is_open(self) -> bool:
        """Whether the likeliest slope is at a limit, as when all the failures are at one age."""
        return self.given_slope is None and bool(np.isclose(self.slope, self.surface.slopes, rtol=1e-3).any())

    @cached_property
    def surface(self) -> Surface:
        known = self.tally.likelihood
        slopes = (self.given_slope,) * 2 if self.given_slope else shape_limits(len(known.entered.rows) > 0)
        return Surface(self.family, self.tally, slopes)

    def floor(self, level: float) -> float:
        """The least log likelihood of a curve that counts as possible."""
        tail = tails(level)[0]
        if not self.tally.failures:
            return math.log(tail)
        return self.log_likelihood - self.tally.likelihood.allowed_fall(tail, self.size)

    def lines(self, points: Floats, row: Floats) -> Lines:
        return Lines(self.family, self.tally.likelihood.unit, points[:, :-1] @ row, points[:, -1])

    def likeliest(self, row: Floats) -> Lines:
        return self.lines(self.point[None], row)

    def slope_bounds(self, floor: float) -> tuple[float, float]:
        low, high = self._slope_ends(floor)[:, -1].tolist()
        return low, high

    def rim(self, floor: float, row: Floats) -> Floats:
        """For a range of slopes, the points with the least and the greatest location that reach the floor."""
        if not self.tally.failures:
            return np.array([[self._location_surviving(floor), self.slope], self.point])
        count = _SLICES if self.tally.rows < _MANY_ROWS else _SLICES_IF_MANY
        # Closest at the ends, where the rim turns.
        tops = self._slices(floor, (1 - np.cos(np.linspace(0, np.pi, count))) / 2)
        heights, wanted = self.surface.at(tops), np.append(row, 0)
        directions = spread_along(heights.hessians, self._coefficients) @ wanted
        lengths = np.sqrt(2 * np.maximum(heights.values - floor, 1e-12) * (directions @ wanted))
        lengths = np.minimum(lengths, 10 * np.linalg.norm(row))
        directions *= (lengths / (directions @ wanted))[:, None]
        limits = _FURTHEST * np.linalg.norm(row) * np.maximum(tops[:, -1], 1) / lengths
        others = self._coefficients @ null_space(row[None])
        both = np.tile(tops, (2, 1)), np.concatenate([-directions, directions])
        return self.surface.descend(*both, others, floor, np.tile(limits, 2))

    @cached_property
    def draws(self) -> tuple[Floats, Floats]:
        """Points, and weights that sum to one, which stand for the posterior of the parameters under vague priors."""
        if not self.tally.failures:
            spent = gammaincinv(0.5, (np.arange(100) + 0.5) / 100)
            return np.array([[self._location_surviving(-each), self.slope] for each in spent]), np.full(100, 0.01)
        tops = self._slices(self.log_likelihood - _FALL_DRAWN, (np.arange(_SLICES_DRAWN) + 0.5) / _SLICES_DRAWN)
        size, each = len(self.point) - 1, _DRAWS_PER_SLICE * (_SLICES_DRAWN if len(tops) == 1 else 1)
        spreads, axes = np.linalg.eigh(spread_along(self.surface.at(tops).hessians, self._coefficients)[:, :-1, :-1])
        scales = _WIDER * np.sqrt(np.clip(spreads, 1e-16, _FURTHEST))
        normal = ndtri(_evenly_in_cube(len(tops) * each, size)).reshape(len(tops), each, size)
        points = np.repeat(tops, each, axis=0)
        points[:, :-1] += ((normal * scales[:, None]) @ axes.mT).reshape(-1, size)
        proposal = (normal**2).sum(axis=2) / 2 + np.log(scales).sum(axis=1)[:, None]
        # Intervals are exact under a prior flat in log life if all fail, and flat in the score if hardly any do.
        prior = -size * self.tally.likelihood.share_failed * np.log(points[:, -1])
        # With the slope given, Jeffreys' prior, which stays proper as the failures dwindle.
        prior = prior if self.given_slope is None else -points[:, 0] / 2
        logs = self.surface.at(points).values + proposal.ravel() + prior
        return points, np.exp(logs - logsumexp(logs))

    @cached_property
    def _top(self) -> tuple[Floats, float]:
        start = np.append(np.zeros(self.tally.design.shape[1]), self.given_slope or 1.0)
        if not self.tally.failures:
            return np.array([np.inf, start[-1]]), 0.0
        points = self.surface.level_with_failures(start[None])
        if self.given_slope is None:
            points, _ = self.surface.climb(self.surface.climb(points, self._coefficients)[0], np.eye(len(start)))
        points, heights = self.surface.climb(points, self._coefficients)
        return points[0], float(heights.values[0])

    @property
    def _coefficients(self) -> Floats:
        """The directions that leave the slope as it is."""
        return np.eye(self.tally.design.shape[1] + 1)[:, :-1]

    def _slope_ends(self, floor: float) -> Floats:
        tops = np.tile(self.point, (2, 1))
        if self.given_slope is not None:
            return tops
        spread = spread_along(self.surface.at(tops[:1]).hessians, np.eye(len(self.point)))[0, -1]
        length = min(math.sqrt(2 * max(self.log_likelihood - floor, 1e-12) * spread[-1]), self.slope / 2)
        limits = np.abs(np.array(self.surface.slopes) - self.slope) / length
        directions = np.outer([-length, length], spread / spread[-1])
        return self.surface.descend(tops, directions, self._coefficients, floor, limits)

    def _slices(self, floor: float, shares: Floats) -> Floats:
        """The top at each of several slopes, these shares of the way across those that reach the floor."""
        if self.given_slope is not None:
            return self.point[None]
        least, most = self._slope_ends(floor)
        known, slopes = np.array([least, self.point, most]), least[-1] * (most[-1] / least[-1]) ** shares
        starts = np.column_stack([np.interp(slopes, known[:, -1], column) for column in known.T])
        return self.surface.climb(starts, self._coefficients)[0]

    def _location_surviving(self, log_chance: float) -> float:
        """Where lives that all survived would have done so with this chance."""

        def excess(location: float) -> float:
            return float(self.surface.at(np.array([[location, self.slope]])).values[0]) - log_chance

        return float(brentq(excess, -_FURTHEST, _FURTHEST)) if excess(-_FURTHEST) < 0 else -_FURTHEST


def curve_of(fits: Sequence[Regression], level: float, row: Floats | None = None) -> LifeCurve:
    """The first fit's curve. Its bounds take in every curve of any of the fits that is likely enough."""
    row = np.ones(1) if row is None else row
    possible, floor = possible_fits(fits, level)
    edges = tuple(fit.lines(fit.rim(floor, row), row) for fit in possible)
    return LifeCurve(fits[0].likeliest(row), edges)


def possible_fits(fits: Sequence[Regression], level: float) -> tuple[list[Regression], float]:
    """Those that reach the likeliest one's floor, and that floor. An exponential curve is among the Weibull ones."""
    likeliest = max(fits, key=lambda fit: (fit.log_likelihood, fit.size))
    floor = likeliest.floor(level)
    return [fit for fit in fits if fit.size == likeliest.size and fit.log_likelihood > floor], floor


def _evenly_in_cube(count: int, size: int) -> Floats:
    """Roberts' sequence, of which any run covers the unit cube evenly."""
    ratio = brentq(lambda root: root ** (size + 1) - root - 1, 1, 2)
    return np.asarray((0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, size + 1))) % 1)
