"""What a forecast says of each life that has not failed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics.arrays import Floats, Ints
from prognostics.errors import OptionError
from prognostics.fleet import Fleet
from prognostics.forecast import Forecast, quantiles_at

_NEGLIGIBLE = 0.05


@dataclass(frozen=True)
class OpenLives:
    """From each unit's latest answer, given that the unit has since reached its present age. NaN where it has none."""

    size: int
    positions: Ints
    rows: Forecast | None
    outlived: Floats
    """The forecast chance of failing in the time that each has survived since."""

    @classmethod
    def of(cls, fleet: Fleet, forecast: Forecast | None) -> OpenLives:
        if forecast is None:
            return cls(len(fleet), np.zeros(0, dtype=np.int64), None, np.zeros(0))
        if forecast.time_unit != fleet.time_unit and "cycles" not in (forecast.time_unit, fleet.time_unit):
            raise OptionError(
                f"The forecast is in {forecast.time_unit} and the fleet in {fleet.time_unit}. Convert the fleet."
            )
        order = np.flatnonzero(forecast.answered)[np.argsort(forecast.ages[forecast.answered], kind="stable")]
        latest = pd.Series(order, pd.Index(forecast.units)[order]).groupby(level=0).last()
        found = latest.reindex(fleet.units).to_numpy()
        positions = np.flatnonzero(~np.isnan(found) & ~fleet.failed)
        rows = forecast.take(found[positions])
        since = fleet.ends[positions] - rows.ages
        return cls(len(fleet), positions, rows, np.where(since > 0, rows.failure_probability(since), 0))

    def chances(self, age: float) -> Floats:
        """Of outlasting this age. What a forecast leaves beyond its horizon is unknown, and never a success."""
        chances = np.full(self.size, np.nan)
        if self.rows is not None:
            lasting = 1 - self.rows.failure_probability(age - self.rows.ages)
            past_horizon = age - self.rows.ages > self.rows.horizon
            lasting[past_horizon] = np.where(lasting[past_horizon] > _NEGLIGIBLE, np.nan, 0)
            chances[self.positions] = np.minimum(lasting / np.maximum(1 - self.outlived, 1e-12), 1)
        return chances

    def ends(self, levels: ArrayLike) -> Floats:
        """A row per unit: the age that it falls short of with each of these chances. Infinite beyond the horizon."""
        wanted = np.asarray(levels, dtype=np.float64)
        ends = np.full((self.size, len(wanted)), np.nan)
        if self.rows is not None:
            outlived = self.outlived[:, None]
            spans = quantiles_at(self.rows.quantiles, outlived + (1 - outlived) * wanted)
            ends[self.positions] = self.rows.ages[:, None] + spans
        return ends

    @property
    def horizons(self) -> Floats:
        """The age up to which each unit's forecast looked."""
        ages = np.full(self.size, np.nan)
        if self.rows is not None:
            ages[self.positions] = self.rows.ages + self.rows.horizon
        return ages
