"""The measures that need the true RUL, and so count only the units that went on to fail."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Bools, Floats, Ints
from prognostics.evaluation.all_units import band_edges
from prognostics.evaluation.scoring import Scoring, Values
from prognostics.evaluation.trial import Trial
from prognostics.forecast import Forecast


@dataclass(frozen=True)
class Failures:
    """Answered forecasts for units that went on to fail, by age: only there is the error known."""

    forecast: Forecast
    truth: Floats
    estimate: Floats
    lives: Floats
    owners: Ints
    scoring: Scoring
    typical_life: float

    @classmethod
    def of(cls, trial: Trial, scoring: Scoring) -> Failures:
        rows = np.flatnonzero(trial.failed & trial.forecast.answered)
        rows = rows[np.lexsort((trial.forecast.ages[rows], trial.owners[rows]))]
        forecast, truth = trial.forecast.take(rows), trial.remaining[rows]
        if scoring.cap is None:
            estimate = np.minimum(forecast.quantile(0.5), forecast.horizon)
        else:
            estimate, truth = forecast.mean(scoring.cap), np.minimum(truth, scoring.cap)
        return cls(forecast, truth, estimate, trial.ends[rows], trial.owners[rows], scoring, trial.typical_life)

    def take(self, rows: Ints) -> Failures:
        parts = self.truth[rows], self.estimate[rows], self.lives[rows], self.owners[rows]
        return Failures(self.forecast.take(rows), *parts, self.scoring, self.typical_life)

    @property
    def error(self) -> Floats:
        """Positive where the estimate is late, which is the dangerous side."""
        return self.estimate - self.truth

    @property
    def remaining(self) -> Floats:
        return self.lives - self.forecast.ages

    @property
    def in_window(self) -> Bools:
        return self.remaining <= self.scoring.window_for(self.typical_life)

    @property
    def late_relative_errors(self) -> Floats:
        return (np.abs(self.error) / self.truth)[self.in_window]


def per_forecast(value: Callable[[Failures], Floats]) -> Callable[[Trial, Scoring], Values]:
    def values(trial: Trial, scoring: Scoring) -> Values:
        failures = Failures.of(trial, scoring)
        return Values(value(failures), failures.owners)

    return values


def per_unit(*measures: Callable[[Failures], float]) -> Callable[[Trial, Scoring], Values]:
    def values(trial: Trial, scoring: Scoring) -> Values:
        failures = Failures.of(trial, scoring)
        units, firsts = np.unique(failures.owners, return_index=True)
        records = [failures.take(rows) for rows in np.split(np.arange(len(failures.owners)), firsts)[1:]]
        table = np.array([[each(record) for each in measures] for record in records]).reshape(-1, len(measures))
        known = ~np.isnan(table).any(axis=1)
        return Values(table[known] if len(measures) > 1 else table[known, 0], units[known])

    return values


def phm08(failures: Failures) -> Floats:
    error, (early, late) = failures.error, failures.scoring.penalty_scales_for(failures.typical_life)
    return np.expm1(np.minimum(np.where(error < 0, -error / early, error / late), 100))


def _first(unit: Failures, within: Bools) -> float:
    return float(unit.remaining[within].max(initial=0))


def horizon(unit: Failures) -> float:
    return _first(unit, np.abs(unit.error) <= unit.scoring.alpha * unit.lives)


def density_horizon(unit: Failures) -> float:
    low, high = (unit.remaining + side * unit.scoring.alpha * unit.lives for side in (-1, 1))
    inside = unit.forecast.failure_probability(high) - unit.forecast.failure_probability(low)
    return _first(unit, inside >= unit.scoring.beta)


def alpha_lambda(unit: Failures) -> float:
    row = np.abs(unit.remaining - (1 - unit.scoring.at_life) * unit.remaining[0]).argmin()
    return float(abs(unit.error[row]) <= unit.scoring.alpha * unit.truth[row])


def acceptable(unit: Failures) -> float:
    errors = unit.late_relative_errors
    return float(np.mean(errors <= unit.scoring.alpha)) if len(errors) else np.nan


def density_acceptable(unit: Failures) -> float:
    """Wang's equation 5.6: a forecast is acceptable if at least beta of its probability lies inside the cone."""
    low, high = (unit.truth * (1 + side * unit.scoring.alpha) for side in (-1, 1))
    # A capped forecast has all its probability at the cap or below it.
    below_high = np.where(high >= (unit.scoring.cap or np.inf), 1, unit.forecast.failure_probability(high))
    inside = (below_high - unit.forecast.failure_probability(low))[unit.in_window]
    return float(np.mean(inside >= unit.scoring.beta)) if len(inside) else np.nan


def relative_accuracy(unit: Failures) -> float:
    errors = unit.late_relative_errors
    return float(1 - errors.mean()) if len(errors) else np.nan


def convergence(unit: Failures) -> float:
    ages = unit.forecast.ages
    if ages[-1] == ages[0]:
        return np.nan
    areas = np.diff(ages) * np.abs(unit.error[:-1])
    centroid = np.average((ages[1:] + ages[:-1]) / 2, weights=areas) if areas.any() else ages[0]
    return float(1 - (centroid - ages[0]) / (ages[-1] - ages[0]))


def _stays_within(unit: Failures, *estimates: Floats) -> float:
    """The share of the life for which all these estimates stay within the tolerance to the end."""
    within = (np.abs(np.array(estimates) - unit.truth) <= unit.scoring.stable_alpha * unit.lives).all(axis=0)
    return _first(unit, np.minimum.accumulate(np.flip(within))[::-1]) / float(unit.lives[0])


def normalised_horizon(unit: Failures) -> float:
    return _stays_within(unit, unit.estimate)


def precision(unit: Failures) -> float:
    return _stays_within(unit, *band_edges(unit.forecast, unit.scoring.band))
