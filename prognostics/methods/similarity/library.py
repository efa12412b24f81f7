"""Past units' curves, and how a unit's record lines up with each (Wang, 2010, section 3.4.2)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from prognostics.arrays import Floats, Ints, frozen
from prognostics.kernels import floats, ints
from prognostics.methods.similarity.search import Singles, slide
from prognostics.methods.thinning import Thinned

Distance = Literal["acceleration", "lag", "both"]

_REACH = 56
_LOG_STEP = 0.02
_ORIGIN = 0.02
_LAGS = (0.0, -0.2, -0.1, 0.1, 0.2)
_LEAST_WEIGHT = 1e-3


@dataclass(frozen=True)
class Curve:
    """A past unit's smoothed features, the damage first. Its life may end after its last reading."""

    unit: str
    ages: Floats
    values: Floats
    life: float


@dataclass(frozen=True)
class Matches:
    """Record x past unit. The past unit was at age `rate * age + lag` when it looked as the record does at `age`."""

    rul: Floats
    distance: Floats
    rate: Floats
    lag: Floats


@dataclass(frozen=True)
class Grid:
    """Time in steps, either even or even in its logarithm. Room is left before age zero for the shifts."""

    logarithmic: bool
    unit: float
    """The step of an even grid. On the other, what is added to ages so that zero has a logarithm."""

    def place(self, ages: Floats) -> Floats:
        return _REACH + (np.log1p(ages / self.unit) / _LOG_STEP if self.logarithmic else ages / self.unit)

    def age(self, places: Floats) -> Floats:
        return self.unit * (np.expm1((places - _REACH) * _LOG_STEP) if self.logarithmic else places - _REACH)

    def alignment(self, shifts: Floats) -> tuple[Floats, Floats]:
        """The rate and the lag that a shift stands for."""
        if not self.logarithmic:
            return np.ones(shifts.shape), shifts * self.unit
        rates = np.exp(shifts * _LOG_STEP)
        return rates, (rates - 1) * self.unit


@dataclass(frozen=True)
class Library:
    curves: tuple[Curve, ...]
    grid: Grid
    table: Singles
    """Each curve at each of its lags, on the grid."""
    lasts: Ints
    lags: Floats
    """Curve x variant: the lags tried along with acceleration."""

    @classmethod
    def of(cls, curves: list[Curve], distance: Distance, typical_life: float) -> Library:
        longest = max(curve.life for curve in curves)
        step = max(typical_life / _REACH, longest / (4 * _REACH))
        grid = Grid(False, step) if distance == "lag" else Grid(True, _ORIGIN * typical_life)
        lags = np.outer([curve.ages[-1] for curve in curves], _LAGS if distance == "both" else _LAGS[:1])
        ends = np.array([curve.ages[-1] for curve in curves])[:, None] - lags
        lasts = np.floor(grid.place(ends.ravel())).astype(np.int64)
        ages = grid.age(np.arange(lasts.max() + 2 * _REACH + 3, dtype=np.float64))
        table = [
            [_extended(ages + lag, curve.ages, column) for column in curve.values.T]
            for curve, own in zip(curves, lags, strict=True)
            for lag in own
        ]
        return cls(tuple(curves), grid, frozen(table, np.float32), ints(lasts), lags)

    def problem(self, records: Thinned, recency: float, noise: float) -> tuple[Floats, ...]:
        """The search's places, values, weights, penalties and floors, as `slide` describes them."""
        weights = records.counts * np.exp(-np.square((records.ages[:, -1:] - records.ages) / recency) / 2)
        weights /= weights.sum(axis=1, keepdims=True)
        floors = noise * (weights * (1 - 1 / np.maximum(records.counts, 1))).sum(axis=1) + 1e-9
        weights[weights < _LEAST_WEIGHT] = 0
        rates, _ = self.grid.alignment(np.arange(-_REACH, _REACH + 1.0))
        return self.grid.place(records.ages), records.values, weights, np.maximum(rates, 1 / rates), floors

    def search(self, *problem: Floats) -> tuple[Floats, Floats]:
        """The best shift and its squared distance, by record and row of the table."""
        places, values, weights, penalties, floors = map(floats, problem)
        shifts, distances = np.empty((2, len(places), len(self.table)))
        table = frozen(self.table, np.float32)
        slide(table, ints(self.lasts), places, values, weights, penalties, floors, shifts, distances)
        return shifts, distances

    def align(self, records: Thinned, recency: float, noise: float) -> Matches:
        """`recency` is the width in time of the weights; `noise` the squared distance that noise alone gives."""
        shifts, distances = self.search(*self.problem(records, recency, noise))
        variant = distances.reshape(len(records), *self.lags.shape).argmin(axis=2)
        chosen = variant + np.arange(len(self.curves)) * self.lags.shape[1]
        rate, lag = self.grid.alignment(np.take_along_axis(shifts, chosen, axis=1))
        lag = lag + self.lags.ravel()[chosen]
        rul = (np.array([curve.life for curve in self.curves]) - lag) / rate - records.ages[:, -1:]
        return Matches(np.maximum(rul, 0), np.take_along_axis(distances, chosen, axis=1), rate, lag)


def _extended(at: Floats, ages: Floats, values: Floats) -> Floats:
    """Level before the first reading; straight on after the last, which interpolation just reaches."""
    slope = (values[-1] - values[-2]) / (ages[-1] - ages[-2])
    return np.asarray(np.interp(at, ages, values) + slope * np.clip(at - ages[-1], 0, 0.05 * ages[-1]))
