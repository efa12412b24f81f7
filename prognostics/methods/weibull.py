"""`weibull`: the fleet's lives alone, with no look at the signals. The reference that other methods must beat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Bools, Floats
from prognostics.forecast import LEVELS
from prognostics.life import Lifetimes
from prognostics.life.lifetimes import ENOUGH_FAILURES, countable
from prognostics.life.weibull import WeibullFit
from prognostics.methods.contract import Answers, Method, Predictor, Queries
from prognostics.methods.history import History
from prognostics.options import NoOptions

# A little more than ten failures leave in a fleet that is watched from new.
_DOUBTFUL_SHAPE = 0.35
# Closest where the lives end, as the hazard is taken to be constant between neighbours.
_AGES_IN_HORIZONS = np.union1d(np.append(0, np.geomspace(1e-7, 100, 1_000)), np.geomspace(0.03, 0.5, 2_000))
_HAZARDS = -np.log1p(-LEVELS)


@dataclass(frozen=True)
class Weibull(Predictor):
    shape: float
    scale: float

    @classmethod
    def of(cls, lifetimes: Lifetimes) -> Weibull:
        """By maximum likelihood."""
        fitted = WeibullFit.of(lifetimes)
        return cls(fitted.shape, fitted.scale)

    @classmethod
    def fit(cls, ends: Floats, failed: Bools) -> Weibull:
        """For units watched from new. One that has not failed counts as having lasted at least its age."""
        return cls.of(Lifetimes.from_new(ends, failed))

    def predict(self, queries: Queries) -> Answers:
        return Answers(self.quantiles(queries.ages))

    def quantiles(self, ages: Floats) -> Floats:
        """The RUL at each of `LEVELS`, for units of these ages."""
        with np.errstate(divide="ignore"):
            spent = self.shape * np.log(ages[:, None] / self.scale)
        return np.asarray(self.scale * np.exp(np.logaddexp(spent, np.log(_HAZARDS)) / self.shape) - ages[:, None])


@dataclass(frozen=True)
class UncertainWeibull(Predictor):
    """The average over all the Weibull distributions that the lives leave possible, as a table of cumulative hazard."""

    ages: Floats
    hazards: Floats
    failures: int

    @classmethod
    def of(cls, fitted: WeibullFit, horizon: float) -> UncertainWeibull:
        ages = _AGES_IN_HORIZONS * horizon
        return cls(ages, np.maximum.accumulate(fitted.average_hazard(ages)), round(fitted.likelihood.failures))

    @classmethod
    def fit(cls, ends: Floats, failed: Bools, horizon: float) -> UncertainWeibull:
        """For units watched from new."""
        return cls.of(WeibullFit.of(Lifetimes.from_new(ends, failed)), horizon)

    def predict(self, queries: Queries) -> Answers:
        spent = np.interp(queries.ages, self.ages, self.hazards)[:, None]
        return Answers(np.interp(spent + _HAZARDS, self.hazards, self.ages, right=np.inf) - queries.ages[:, None])

    def notes(self) -> tuple[str, ...]:
        few = self.failures < ENOUGH_FAILURES
        cause = f"With so few failures ({self.failures})" if few else "With units watched over so few of their ages"
        return (f"{cause}, the bands also allow for doubt about the Weibull curve.",)


@dataclass(frozen=True)
class ByStart(Predictor):
    """A life whose start was missed has only the time since its record began for an age, and so a curve of its own."""

    whole: Predictor
    partial: Predictor

    def predict(self, queries: Queries) -> Answers:
        known = queries.tracks.fleet.start_known[queries.units, None]
        return Answers(np.where(known, *(each.predict(queries).quantiles for each in (self.whole, self.partial))))


def fit(history: History, options: NoOptions) -> Predictor:
    history.require_failures()
    lives, whole = Lifetimes.of(history.lives), countable(history.lives)
    if (lives.failed & ~whole).any():
        return ByStart(*(_curve(lives.take(kind), history.horizon) for kind in (whole, ~whole)))
    return _curve(lives, history.horizon)


def _curve(lives: Lifetimes, horizon: float) -> Predictor:
    fitted = WeibullFit.of(lives)
    few = fitted.likelihood.failures < ENOUGH_FAILURES
    if few or (fitted.late and fitted.shape_error > _DOUBTFUL_SHAPE * max(fitted.shape, 1)):
        return UncertainWeibull.of(fitted, horizon)
    return Weibull(fitted.shape, fitted.scale)


METHOD = Method("weibull", "Goes by age alone, from the fleet's past lives.", NoOptions, fit, 0.01, uses_signals=False)
