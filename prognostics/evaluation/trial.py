"""`Trial`: forecasts beside what then happened."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics.arrays import Bools, Floats, Ints
from prognostics.evaluation.censoring import CensoredScore
from prognostics.fleet import Fleet
from prognostics.forecast import Forecast


@dataclass(frozen=True)
class Trial:
    """Everything that a metric needs. The arrays have one entry per row of the forecast."""

    forecast: Forecast
    ends: Floats
    """The age at which the row's unit failed, or was last seen working."""
    failed: Bools

    @classmethod
    def of(cls, forecast: Forecast, lives: Fleet) -> Trial:
        """The rows of a forecast that were made before their unit's life ended, beside how it ended."""
        positions = np.array([lives.position(unit) for unit in forecast.units], dtype=np.int64)
        trial = cls(forecast, lives.ends[positions], lives.failed[positions])
        return trial.take(trial.remaining > 0)

    @classmethod
    def concat(cls, parts: Sequence[Trial]) -> Trial:
        ends, failed = np.concatenate([part.ends for part in parts]), np.concatenate([part.failed for part in parts])
        return cls(Forecast.concat([part.forecast for part in parts]), ends, failed)

    def __len__(self) -> int:
        return len(self.forecast)

    def take(self, which: ArrayLike) -> Trial:
        rows = np.asarray(which)
        return Trial(self.forecast.take(rows), self.ends[rows], self.failed[rows])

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
        first = np.unique(self.owners, return_index=True)[1]
        return self.ends[first], self.failed[first]

    @property
    def failures(self) -> int:
        return int(self.lives[1].sum())

    @property
    def typical_life(self) -> float:
        ends, failed = self.lives
        return float(np.median(ends[failed] if failed.any() else ends))

    def scorer(self) -> CensoredScore:
        return CensoredScore.of(self.forecast.ages, self.ends, self.failed, self.lives, self.forecast.horizon)

    def levels_reached(self) -> Floats:
        """The probability that each forecast gave to failing by the unit's end: uniform, if forecasts are honest."""
        return self.forecast.failure_probability(self.remaining)
