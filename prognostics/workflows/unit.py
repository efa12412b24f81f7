"""One unit in detail: its readings, and its forecasts at earlier ages, from models that are fitted already."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats, evenly
from prognostics.evidence import Evidence
from prognostics.fleet import Fleet
from prognostics.forecast import Forecast
from prognostics.methods.model import Model
from prognostics.store import Store, readings, results
from prognostics.workflows import backtests
from prognostics.workflows.cache import ModelCache
from prognostics.workflows.condition import Condition
from prognostics.workflows.overview import Overview

_REPLAYED_AGES = 20


@dataclass(frozen=True)
class UnitView:
    store: Store
    overview: Overview
    unit: str
    record: Fleet
    """The unit alone, with its readings."""

    @classmethod
    def load(cls, store: Store, overview: Overview, unit: str) -> UnitView:
        with store.read() as db:
            return cls(store, overview, unit, readings.load(db, overview.fleet, overview.lives.loc[[unit]]))

    @property
    def is_running(self) -> bool:
        return self.record.status[0] == "running"

    @property
    def failed_at(self) -> float | None:
        """The age at which it failed or reached the threshold, if it did."""
        outcomes = self.overview.outcomes
        position = outcomes.position(self.unit)
        return float(outcomes.ends[position]) if outcomes.status[position] == "failed" else None

    @property
    def is_past(self) -> bool:
        """Whether the models learned its outcome, so that only a backtest can forecast it fairly."""
        return not self.is_running or self.failed_at is not None

    @property
    def condition(self) -> Condition | None:
        analysis = self.overview.analysis
        return self._cache.get(analysis.history["key"]) if analysis else None

    @property
    def models_are_missing(self) -> bool:
        method = self.overview.method
        return self.condition is None or (bool(method) and self._model(method) is None)

    def replay(self, method: str) -> Forecast | None:
        """The method's forecasts at ages through the unit's life, each from the readings known by then."""
        analysis, fleet = self.overview.analysis, self.overview.fleet.id
        if analysis is None or not self.overview.lives["covers"][self.unit]:
            return None
        if self.is_past:
            with self.store.read() as db:
                return backtests.replay(db, fleet, analysis.runs[method], self.unit)
        if model := self._model(method):
            return model.predict(self.record, at=self._ages())
        with self.store.read() as db:
            return results.forecast(db, fleet, analysis.forecast_key(method), self.unit)

    def evidence(self, method: str, age: float) -> tuple[Evidence, ...]:
        model = None if self.is_past else self._model(method)
        return model.explain(self.record, self.unit, age) if model else ()

    @property
    def _cache(self) -> ModelCache:
        return ModelCache(self.store, self.overview.fleet.id)

    def _model(self, method: str) -> Model | None:
        analysis = self.overview.analysis
        return self._cache.get(analysis.runs[method].key) if analysis else None

    def _ages(self) -> Floats:
        times, age = self.record.times, self.record.ages[0]
        earlier = times[evenly(len(times), _REPLAYED_AGES)] if len(times) else np.linspace(0, age, _REPLAYED_AGES)
        return np.unique(np.append(earlier, age))
