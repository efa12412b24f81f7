"""`Trial`: forecasts beside what then happened."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics.arrays import Bools, Floats, Ints
from prognostics.evaluation.censoring import CensoredScore
from prognostics.fleet import Fleet
from prognostics.forecast import Forecast
from prognostics.life import Lifetimes

PER_ROW = ("ends", "failed", "entries", "unit_weights", "weights")


@dataclass(frozen=True)
class Trial:
    """Everything that a metric needs. The arrays have one entry per row of the forecast."""

    forecast: Forecast
    ends: Floats
    """The age at which the row's unit failed, or was last seen working."""
    failed: Bools
    entries: Floats = field(default_factory=lambda: np.zeros(0))
    """The age from which the row's unit was watched. Zero if left out."""
    unit_weights: Floats = field(default_factory=lambda: np.zeros(0))
    """How many lives the row's unit stands for, where survivors were thinned. One if left out."""
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    """How much the row counts: its unit's weight, less where that unit was forecast more often than others."""
    by_age: Forecast | None = None
    """The same rows forecast by age alone, to measure skill against."""

    def __post_init__(self) -> None:
        for name, usual in (("entries", 0.0), ("unit_weights", 1.0)):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self), usual))
        if not len(self.weights):
            object.__setattr__(self, "weights", self.unit_weights)

    @classmethod
    def of(cls, forecast: Forecast, lives: Fleet) -> Trial:
        """The rows of a forecast that were made before their unit's life ended, beside how it ended."""
        positions = np.array([lives.position(unit) for unit in forecast.units], dtype=np.int64)
        own = Lifetimes.of(lives).take(positions)
        trial = cls(forecast, own.likely_ends, own.failed, own.entries, own.weights)
        return trial.take(trial.remaining > 0)

    @classmethod
    def concat(cls, parts: Sequence[Trial]) -> Trial:
        columns: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in PER_ROW}
        return cls(Forecast.concat([part.forecast for part in parts]), **columns)

    def __len__(self) -> int:
        return len(self.forecast)

    def take(self, which: ArrayLike) -> Trial:
        rows = np.asarray(which)
        columns, by_age = {name: getattr(self, name)[rows] for name in PER_ROW}, self.by_age
        return Trial(self.forecast.take(rows), **columns, by_age=None if by_age is None else by_age.take(rows))

    def with_quantiles(self, quantiles: Floats) -> Trial:
        return replace(self, forecast=replace(self.forecast, quantiles=quantiles))

    @property
    def remaining(self) -> Floats:
        """The true RUL where the unit failed; elsewhere a lower bound on it."""
        return self.ends - self.forecast.ages

    @cached_property
    def owners(self) -> Ints:
        """The rows' units, numbered from zero."""
        return np.asarray(pd.factorize(np.array(self.forecast.units, dtype=object))[0], dtype=np.int64)

    @property
    def lives(self) -> tuple[Floats, Bools]:
        """Once per unit: its end, and whether it failed."""
        return self.lifetimes.ends, self.lifetimes.failed

    @cached_property
    def lifetimes(self) -> Lifetimes:
        """Once per unit, in the order of `owners`."""
        first = np.unique(self.owners, return_index=True)[1]
        exact = np.full(len(first), np.nan)
        return Lifetimes(self.entries[first], self.ends[first], self.failed[first], exact, self.unit_weights[first])

    @property
    def failures(self) -> int:
        return int(self.lives[1].sum())

    @property
    def typical_life(self) -> float:
        ends, failed = self.lives
        return float(np.median(ends[failed] if failed.any() else ends))

    def scorer(self) -> CensoredScore:
        now, ends = self.forecast.ages - self.entries, self.ends - self.entries
        return CensoredScore.of(now, ends, self.failed, self.lifetimes, self.forecast.horizon)

    def levels_reached(self) -> Floats:
        """The probability that each forecast gave to failing by the unit's end: uniform, if forecasts are honest."""
        return self.forecast.failure_probability(self.remaining)
