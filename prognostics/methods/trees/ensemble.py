"""Learners that err in different ways. Times are in typical lives, and a table's first column is the age."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from prognostics.arrays import Floats, evenly
from prognostics.kernels import floats
from prognostics.methods.forests.boosted import Booster
from prognostics.methods.forests.growing import Codes, Shape
from prognostics.methods.forests.randomised import Forest

OFFSET = 0.05
"""Estimates are of log(RUL + OFFSET): relative far from failure, absolute close to it."""

_FEATURES_TRIED, _LEAF_ROWS, _BINS = 30, 3, 63
_RANKS = np.linspace(0.005, 0.995, 21)
_ROWS_AT_ONCE = 48
_CENTRES, _KERNEL_RATE, _RIDGE = 250, 0.3, 0.01


class Learner(Protocol):
    def votes(self, table: Floats) -> Floats:
        """One row of estimates for each of its parts."""


@dataclass(frozen=True)
class Randomised:
    """Extremely randomised trees on about log(life / age), or on log(life).

    The first carries over between short lives and long ones, but stretches the life with the age. The second holds
    the life fixed where nothing tells units apart. So they err to opposite sides.
    """

    forest: Forest
    relative: bool

    @classmethod
    def fit(cls, table: Floats, rul: Floats, trees: int, seed: int, relative: bool) -> Randomised:
        ages, tried = table[:, 0], min(_FEATURES_TRIED, table.shape[1] // 2)
        targets = _to_ratio(ages, rul) if relative else np.log(ages + rul + OFFSET)
        # A long life has more rows than a short one, but is no more evidence.
        weights = 1 / (ages + rul + OFFSET)
        return cls(Forest.fit(table, targets, weights, trees, tried, _LEAF_ROWS, seed), relative)

    def votes(self, table: Floats) -> Floats:
        ages, found = table[:, 0], self.forest.votes(table)
        return _from_ratio(ages, found) if self.relative else np.log(np.maximum(np.exp(found) - ages, OFFSET))


@dataclass(frozen=True)
class Boosted:
    """Gradient boosting on the log of the RUL itself, which spends its effort on the near horizon."""

    edges: Floats
    """By feature, those between its bins."""
    booster: Booster

    @classmethod
    def fit(cls, table: Floats, rul: Floats, rounds: int, seed: int) -> Boosted:
        ordered, places = np.sort(table.T), np.arange(1, _BINS) * len(table) // _BINS
        edges, sizes = (
            (ordered[:, np.maximum(places - 1, 0)] + ordered[:, places]) / 2,
            np.full(len(ordered), _BINS + 1),
        )
        shape = Shape(rate=min(8 / rounds, 0.5), leaves=12, depth=11, leaf_rows=20, ridge=0, tried=0.3)
        targets = np.log(rul + OFFSET).astype(np.float32).astype(np.float64)
        return cls(edges, Booster.for_means(_binned(table, edges), sizes, targets, shape, rounds, seed))

    def votes(self, table: Floats) -> Floats:
        return self.booster.at(_binned(table, self.edges))[None]


@dataclass(frozen=True)
class Smooth:
    """Kernel ridge regression on about log(life / age), which fills in between the trees' steps."""

    knots: Floats
    spreads: Floats
    centres: Floats
    weights: Floats
    mean: float

    @classmethod
    def fit(cls, table: Floats, rul: Floats) -> Smooth:
        knots, spreads = _quantiles(table) + 1e-7 * _RANKS[:, None], table.std(axis=0) + 1e-4
        points, targets = _evened(table, knots, spreads), _to_ratio(table[:, 0], rul)
        centres = points[evenly(len(points), _CENTRES)]
        design, mean = _matern(points, centres), float(targets.mean())
        normal = design.T @ design + _RIDGE * _matern(centres, centres) + 1e-6 * np.eye(len(centres))
        return cls(knots, spreads, centres, floats(np.linalg.solve(normal, design.T @ (targets - mean))), mean)

    def votes(self, table: Floats) -> Floats:
        nearness = _matern(_evened(table, self.knots, self.spreads), self.centres)
        return _from_ratio(table[:, 0], (nearness @ self.weights + self.mean)[None])


def _binned(table: Floats, edges: Floats) -> Codes:
    codes = np.ones(table.shape, np.int16)
    for edge in np.ascontiguousarray(edges.T):
        codes += table > edge
    return codes


def _quantiles(table: Floats) -> Floats:
    """By rank and feature. One sort is faster than NumPy's selection of so many."""
    ordered, (parts, wholes) = np.sort(table.T).T, np.modf(_RANKS * (len(table) - 1))
    low, high = ordered[wholes.astype(np.int64)], ordered[np.minimum(wholes + 1, len(table) - 1).astype(np.int64)]
    return np.asarray(low + parts[:, None] * (high - low))


def _evened(table: Floats, knots: Floats, spreads: Floats) -> Floats:
    """Each feature twice: by its rank, and by its size with the tails drawn in."""
    scores = ndtri(_RANKS)
    ranked = [np.interp(column, own, scores) for column, own in zip(table.T, knots.T, strict=True)]
    return np.column_stack([*ranked, np.arcsinh((table - knots[len(knots) // 2]) / spreads)])


def _matern(points: Floats, centres: Floats) -> Floats:
    found = points @ (-2 * centres.T)
    point_squares, centre_squares = (np.einsum("rf,rf->r", each, each) for each in (points, centres))
    for first in range(0, len(points), _ROWS_AT_ONCE):  # In place, so few stay in the processor's cache.
        block = found[first : first + _ROWS_AT_ONCE]
        squares = block + point_squares[first : first + _ROWS_AT_ONCE, None] + centre_squares
        distances = np.sqrt(np.abs(squares, out=squares) * (_KERNEL_RATE / points.shape[1]))
        np.multiply(1 + distances, np.exp(-distances), out=block)
    return np.asarray(found)


def _to_ratio(ages: Floats, rul: Floats) -> Floats:
    return np.asarray(np.log((rul + _floor(ages)) / (ages + OFFSET)))


def _from_ratio(ages: Floats, ratios: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(np.exp(ratios) * (ages + OFFSET) - _floor(ages), 0) + OFFSET))


def _floor(ages: Floats) -> Floats:
    return OFFSET / 5 + ages / 10
