"""`Loading`: the load that a unit has carried, and the load that it is planned to carry."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prognostics.arrays import Floats
from prognostics.errors import DataError, OptionError
from prognostics.health import Tracks
from prognostics.methods.contract import Queries


@dataclass(frozen=True)
class Loading:
    """A model sees a load as its severity: (load / reference) ** exponent."""

    column: str | None = None
    reference: float = 1.0
    usual: float = 1.0
    """The load that is assumed until a unit's first is recorded."""
    exponent: float = 1.0
    plan: tuple[float, ...] = ()
    period: float = np.inf
    """How long each load of the plan lasts; the last one holds from then on."""
    effects: tuple[float, ...] = ()
    """What each of a unit's fixed conditions, such as a test temperature, adds to its log severity."""

    @classmethod
    def of(
        cls, tracks: Tracks, column: str | None, exponent: float, plan: tuple[float, ...], period: float | None
    ) -> Loading:
        if len(plan) > 1 and not period:
            raise OptionError("The future load has several steps. Set load_period to the time that each one lasts.")
        loads = np.ones(1) if column is None else np.abs(tracks.fleet.column(column))
        if not np.nansum(loads) > 0:
            raise DataError(f'"{column}" is blank or zero throughout. Name the column that holds the load.')
        usual = float(np.nanmean(loads))
        return cls(column, usual, usual, exponent, plan, period or np.inf)

    def clock(self, tracks: Tracks) -> Floats:
        """At each reading, the age with every moment weighted by its severity. A load holds up to its reading."""
        if self.column is None:
            return tracks.ages * self.harshness(tracks.covariates)
        if self.column not in tracks.fleet.columns:
            raise DataError(f'These units have no "{self.column}". Give their load under the same name as the history.')
        loads = pd.Series(tracks.column(self.column)).groupby(tracks.owners).ffill().fillna(self.usual)
        elapsed = np.where(np.diff(tracks.owners, prepend=-1) != 0, tracks.ages, np.diff(tracks.ages, prepend=0))
        worn = pd.Series(self._severity(loads.to_numpy()) * elapsed).groupby(tracks.owners).cumsum()
        return np.asarray(worn.to_numpy() * self.harshness(tracks.covariates))

    def harshness(self, covariates: Floats) -> Floats:
        """The factor on the severity from the fixed conditions, which are not trusted far outside the history's."""
        if not self.effects:
            return np.ones(len(covariates))
        return np.asarray(np.exp((np.clip(covariates, -4, 4) * self.effects).sum(axis=1)))

    def ahead(self, queries: Queries, clock: Floats, gaps: Floats, spans: Floats) -> Floats:
        """The mean severity in each step of `spans`. The plan begins after the gap; until then the past goes on."""
        ages, harshness = queries.tracks.ages[queries.latest], self.harshness(queries.tracks.covariates[queries.latest])
        so_far = np.divide(
            clock[queries.latest], ages, out=harshness * self._severity(np.array(self.usual)), where=ages > 0
        )
        if not self.plan:
            return np.asarray(so_far[:, None])
        planned = np.maximum(spans - gaps[:, None], 0)
        worn = so_far[:, None] * (spans - planned)
        for number, severity in enumerate(self._severity(np.array(self.plan))):
            lasts = self.period if number + 1 < len(self.plan) else np.inf
            worn += severity * harshness[:, None] * np.clip(planned - (number * self.period if number else 0), 0, lasts)
        return np.asarray(np.diff(worn, axis=1) / np.diff(spans))

    def _severity(self, loads: Floats) -> Floats:
        return np.asarray((np.abs(loads) / self.reference) ** self.exponent)
