"""`Clock`: a fleet's ages as dates, on calendar time or by its units' usage."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from prognostics.arrays import Floats
from prognostics.decisions.usage import DAY, Usage, as_dates
from prognostics.forecast import Forecast
from prognostics.store.fleets import FleetInfo
from prognostics.workflows.data.importing import latest_possible_time


@dataclass(frozen=True)
class Clock:
    fleet: FleetInfo
    lives: pd.DataFrame
    usage: Usage | None

    @property
    def dated(self) -> bool:
        """Whether ages to come can be told as dates."""
        return self.fleet.calendar or self.usage is not None

    @property
    def date_unit(self) -> str:
        """How finely to tell a date. One that rests on usage has no time of day."""
        return self.fleet.time_unit if self.fleet.calendar else "days"

    @cached_property
    def present(self) -> float:
        """On a `dated` fleet, the moment of the latest news from any unit. A mistyped year is no news."""
        if self.usage:
            return self.usage.present
        ends = self.lives["origin"] + self.lives["age"] * self.fleet.scale
        latest = latest_possible_time()
        # A fleet that lies wholly in the future, as a simulated one may, keeps its own calendar.
        if self.fleet.calendar and (ends.groupby(self.lives["asset"]).max() <= latest).any():
            ends = ends[ends <= latest]
        return float(ends.max())

    @property
    def latest_date(self) -> pd.Timestamp:
        """The `present`."""
        return as_dates(np.array([self.present]))[0]

    @cached_property
    def seconds_per_span(self) -> float | None:
        """How long a unit of a plan's time lasts, where its periods have dates."""
        typical = self.usage.typical if self.usage else None
        return self.fleet.scale if self.fleet.calendar else typical and DAY / typical

    def lags(self, forecast: Forecast) -> Floats:
        """How much each unit of a forecast has aged between its latest news and the fleet's."""
        units = list(forecast.units)
        if self.fleet.calendar:
            now = ((self.present - self.lives["origin"][units]) / self.fleet.scale).to_numpy()
        else:
            now = self.usage.ages_now(units) if self.usage else forecast.ages
        return np.asarray(np.fmax(now - forecast.ages, 0))

    def dates(self, units: list[str], ages: Any) -> pd.DatetimeIndex:
        """On a `dated` fleet, the moments at which these units have these ages; blank where that cannot be told."""
        if self.usage:
            return as_dates(self.usage.moments(units, ages)).floor("D")
        return as_dates(self.lives["origin"][units].to_numpy() + np.asarray(ages, dtype=np.float64) * self.fleet.scale)

    def with_dates(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows of the worklist with `as_of`, `act_by` and `date_p05` to `date_p95`, if the fleet is `dated`."""
        if not self.dated:
            return rows
        spans = {"act_by": rows["act_within"]} | {f"date_{p}": rows[f"rul_{p}"] for p in ("p05", "p50", "p95")}
        spans |= {name: spans[name].mask(rows["undated"]) for name in ("date_p05", "date_p95")}
        dates = {name: self.dates(list(rows.index), rows["age"] + span) for name, span in spans.items()}
        return rows.assign(as_of=self.latest_news(rows), **dates)

    def dates_ahead(self, spans: Any) -> pd.DatetimeIndex:
        """The moments at which these spans of a plan's time end."""
        dates = as_dates(self.present + np.asarray(spans, dtype=np.float64) * (self.seconds_per_span or np.nan))
        return dates.floor("D") if self.usage else dates

    def latest_news(self, rows: pd.DataFrame) -> pd.DatetimeIndex:
        """The moments of some running units' `age`."""
        if self.usage:
            return as_dates(self.usage.units["as_of"].reindex(rows.index).to_numpy())
        return self.dates(list(rows.index), rows["age"])
