"""`LifeCurve`: a fitted life distribution, among all those that the lives leave possible."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics.arrays import Floats
from prognostics.errors import OptionError
from prognostics.life.families import Family

Bounded = tuple[float, float, float]
"""Low, estimate and high."""

_ENDLESS, _TURNS = 60.0, 7


@dataclass(frozen=True)
class Lines:
    """Several curves of one family. Each method gives a row per curve, and a column per age."""

    family: Family
    unit: float
    locations: Floats
    slopes: Floats

    def cumulative_hazards(self, ages: Floats) -> Floats:
        return np.where(ages > 0, self.family.hazard(self._scores(ages)).cumulative, 0)

    def hazards(self, ages: Floats) -> Floats:
        return np.exp(self.family.hazard(self._scores(ages)).log) * self.slopes[:, None] / ages

    def ages_at(self, shares_failed: Floats) -> Floats:
        logs = (self.family.score(shares_failed) + self.locations[:, None]) / self.slopes[:, None]
        return np.where(logs < _ENDLESS, self.unit * np.exp(np.minimum(logs, _ENDLESS)), np.inf)

    def _scores(self, ages: Floats) -> Floats:
        scores = self.slopes[:, None] * np.log(np.maximum(ages, 1e-300) / self.unit) - self.locations[:, None]
        return np.asarray(np.clip(scores, -1e4, 1e4))


@dataclass(frozen=True)
class LifeCurve:
    """Its bounds hold at each age on its own."""

    best: Lines
    edges: tuple[Lines, ...]
    """Curves all around the rim of what is possible. Every bound is the most extreme among them."""

    @property
    def family(self) -> Family:
        return self.best.family

    def b_life(self, percent: float = 10) -> Bounded:
        """The age by which this percentage has failed."""
        shares = np.array([checked_percent(percent) / 100])
        return _first(self._bounded(lambda lines: lines.ages_at(shares)))

    def reliability(self, age: float) -> Bounded:
        """The share that outlasts this age."""
        if not 0 <= age < math.inf:
            raise OptionError(f"The age is {age:g}. Give one from zero up.")
        return _first(1 - self.shares_failed([age])[::-1])

    def shares_failed(self, ages: ArrayLike) -> Floats:
        """Rows of low, estimate and high."""
        at = np.asarray(ages, dtype=np.float64)
        return np.asarray(-np.expm1(-self._bounded(lambda lines: lines.cumulative_hazards(at))))

    def hazards(self, ages: ArrayLike) -> Floats:
        """Failures per unit of time among the survivors: rows of low, estimate and high."""
        at = np.maximum(np.asarray(ages, dtype=np.float64), 1e-300)
        return self._bounded(lambda lines: lines.hazards(at))

    def to_frame(self, ages: ArrayLike) -> pd.DataFrame:
        """The share `failed` by each `age` and the `hazard` there, each with a `_low` and a `_high` column."""
        columns = {"age": np.asarray(ages, dtype=np.float64)}
        for name, (low, middle, high) in (("failed", self.shares_failed(ages)), ("hazard", self.hazards(ages))):
            columns |= {name: middle, f"{name}_low": low, f"{name}_high": high}
        return pd.DataFrame(columns)

    def widened_by(self, others: Sequence[Lines]) -> LifeCurve:
        """With the step from the best curve to each of these as a further doubt, added in quadrature."""
        steps = np.concatenate([_placed(lines) for lines in others]) - _placed(self.best)
        turns, edges = np.linspace(0, np.pi / 2, _TURNS)[:, None, None, None], []
        for lines in self.edges:
            rim = _placed(lines)
            middle = (rim.min(axis=0) + rim.max(axis=0)) / 2
            logs, log_slopes = (
                (middle + np.cos(turns) * (rim - middle) + np.sin(turns) * steps[:, None]).reshape(-1, 2).T
            )
            edges.append(replace(lines, locations=logs * np.exp(log_slopes), slopes=np.exp(log_slopes)))
        return LifeCurve(self.best, tuple(edges))

    def _bounded(self, figure: Callable[[Lines], Floats]) -> Floats:
        found = np.concatenate([figure(lines) for lines in (self.best, *self.edges)])
        return np.array([found.min(axis=0), found[0], found.max(axis=0)])


def checked_percent(percent: float) -> float:
    if not 0 < percent < 100:
        raise OptionError(f"A B life is for a percentage, and {percent:g} is not one. Give one between 0 and 100.")
    return percent


def tails(level: float) -> Floats:
    if not 0 < level < 1:
        raise OptionError(f"The confidence level is {level:g}. Give one between 0 and 1, such as 0.9.")
    return np.array([0.5 - level / 2, 0.5 + level / 2])


def _placed(lines: Lines) -> Floats:
    """A row per curve: its typical log life, and the log of its slope."""
    return np.column_stack([lines.locations / lines.slopes, np.log(lines.slopes)])


def _first(rows: Floats) -> Bounded:
    low, middle, high = rows[:, 0].tolist()
    return low, middle, high
