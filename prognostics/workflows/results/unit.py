"""One unit in detail: its readings, and its forecasts at earlier ages, from models that are fitted already."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from prognostics import wording
from prognostics.arrays import Floats, evenly
from prognostics.evidence import Evidence, NearestUnits, Neighbour, RiskFactor, RiskFactors, Shares
from prognostics.fleet import Fleet
from prognostics.forecast import Forecast
from prognostics.methods.model import Model
from prognostics.store import Store, readings, results
from prognostics.workflows.analysing import backtests
from prognostics.workflows.analysing.cache import ModelCache
from prognostics.workflows.analysing.condition import Condition
from prognostics.workflows.results.overview import Overview

_REPLAYED_AGES = 20
_MOST_FACTORS, _LEAST_EFFECT, _CLEAR_EFFECT = 7, 1.05, 1.5
_LOOKALIKES, _FEWEST_CANDIDATES, _MOST_CANDIDATES = 5, 3, 300
_SLIDES = np.linspace(-0.35, 0.35, 29)
"""How much younger or older than a unit, as a share of its age, its lookalike may have been."""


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
        return self.condition is None or (bool(method) and self.model(method) is None)

    @property
    def latest(self) -> Forecast | None:
        """Its row of the worklist's forecast, if it is running."""
        forecast = self.overview.forecast
        return None if self.is_past else forecast.take([forecast.units.index(self.unit)])

    @property
    def replayed_ages(self) -> Floats:
        """The ages at which a running unit's forecasts are replayed; the last is its present age."""
        times, age = self.record.times, self.record.ages[0]
        unread = np.linspace(self.record.entries[0], age, _REPLAYED_AGES)
        earlier = times[evenly(len(times), _REPLAYED_AGES)] if len(times) else unread
        return np.unique(np.append(earlier, age))

    def replay(self, method: str) -> Forecast | None:
        """The method's forecasts at ages through the unit's life, each from the readings known by then."""
        analysis, fleet = self.overview.analysis, self.overview.fleet.id
        if analysis is None or not self.overview.lives["covers"][self.unit]:
            return None
        if self.is_past:
            with self.store.read() as db:
                return backtests.replay(db, fleet, analysis.runs[method], self.unit)
        if model := self.model(method):
            return model.predict(self.record, at=self.replayed_ages)
        with self.store.read() as db:
            return results.forecast(db, fleet, analysis.forecast_key(method), self.unit)

    def evidence(self, method: str, age: float) -> tuple[Evidence, ...]:
        model = None if self.is_past else self.model(method)
        return model.explain(self.record, self.unit, age) if model else ()

    def lookalikes(self, age: float) -> NearestUnits | None:
        """The other failed units whose health ran most like this one's up to an age, whichever methods were run."""
        outcomes, analysis = self.overview.outcomes, self.overview.analysis
        failed = np.flatnonzero(outcomes.failed)
        ends = {outcomes.units[at]: outcomes.ends[at] for at in failed[evenly(len(failed), _MOST_CANDIDATES)]}
        with self.store.read() as db:
            found = results.curves(db, analysis.id if analysis else 0, [self.unit, *ends])
        curves = {unit: (ages, health) for unit, ages, health in found.itertuples() if len(ages) > 1}
        if self.unit not in curves or not self.overview.lives["covers"][self.unit]:
            return None
        ages, health = curves.pop(self.unit)
        if len(curves) < _FEWEST_CANDIDATES or (ages <= age).sum() < 2:
            return None
        return most_alike(ages[ages <= age], health[ages <= age], age, curves, ends)

    def model(self, method: str) -> Model | None:
        """As it was fitted, if it is still at hand."""
        analysis = self.overview.analysis
        return self._cache.get(analysis.runs[method].key) if analysis else None

    @property
    def _cache(self) -> ModelCache:
        return ModelCache(self.store, self.overview.fleet.id)


@dataclass(frozen=True)
class RiskReasons:
    summary: str
    factors: tuple[RiskFactor, ...]
    modes: Shares | None


def risk_reasons(evidence: Sequence[Evidence], overview: Overview) -> RiskReasons:
    """What a method's evidence says of a unit's risk, and of how it would fail."""
    known = set(overview.outcomes.modes) - {""}
    modes = next((each for each in evidence if isinstance(each, Shares) and known & set(each.shares)), None)
    found = next((each for each in evidence if isinstance(each, RiskFactors)), None)
    factors, sentences = telling(found) if found else (), []
    if raising := [f"{each.name} ({each.value})" for each in factors if each.ratio >= _CLEAR_EFFECT]:
        sentences.append(f"Its risk is raised most by {wording.listed(raising[:2])}.")
    elif found:
        sentences.append("Nothing raises its risk much above a typical unit's.")
    if modes:
        mode, share = max(modes.shares.items(), key=lambda item: item[1])
        sentences.append(f"If it fails, the likeliest mode is {mode} ({wording.chance(share)}).")
    return RiskReasons(" ".join(sentences), factors, modes)


def telling(found: RiskFactors) -> tuple[RiskFactor, ...]:
    """The few factors that move the risk most, either way, from the one that raises it most."""
    moving = [each for each in found.factors if not 1 / _LEAST_EFFECT < each.ratio < _LEAST_EFFECT]
    strongest = sorted(moving, key=lambda each: min(each.ratio, 1 / max(each.ratio, 1e-9)))[:_MOST_FACTORS]
    return tuple(sorted(strongest, key=lambda each: -each.ratio))


def most_alike(
    ages: Floats, health: Floats, now: float, others: Mapping[str, tuple[Floats, Floats]], ends: Mapping[str, float]
) -> NearestUnits | None:
    """Slides each other curve along the age axis to where it fits best, with recent readings counting most."""
    slides, recency, matches = _SLIDES * now, np.linspace(0, 1, len(ages) + 1)[1:] ** 2, []
    for unit, (their_ages, their_health) in others.items():
        possible = slides[now + slides < ends[unit]]
        if len(possible):
            misfits = (np.interp(ages + possible[:, None], their_ages, their_health) - health) ** 2 @ recency
            matches.append((misfits.min(), unit, possible[misfits.argmin()]))
    best, neighbours = sorted(matches)[:_LOOKALIKES], []
    for _, unit, slide in best:
        their_ages, their_health = others[unit]
        shown = (their_ages >= slide) & (their_ages <= ends[unit])
        left = float(ends[unit] - slide - now)
        neighbours.append(Neighbour(unit, 1 / len(best), left, their_ages[shown] - slide, their_health[shown]))
    return NearestUnits(ages, health, tuple(neighbours)) if neighbours else None
