"""The metrics. Each gives a value per forecast or per unit, and a way to sum those up, so units can be resampled."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from prognostics.arrays import Bools, Floats, Ints, offsets_of, rows_of
from prognostics.errors import OptionError
from prognostics.evaluation import risk
from prognostics.evaluation.trial import Trial
from prognostics.forecast import Forecast
from prognostics.life.censored import product_limit


@dataclass(frozen=True)
class Scoring:
    """The metrics' settings. Spans left as None scale with the fleet's typical life."""

    cap: float | None = None
    """Limits both the true RUL and the estimate, which is then the mean of the capped RUL instead of the median."""
    band: float = 0.9
    alpha: float = 0.2
    """The tolerance: a share of the life for the horizons, and of the true RUL for the cone."""
    beta: float = 0.5
    """The probability that must lie within the tolerance, in the density form of the horizon."""
    at_life: float = 0.5
    """Lambda: how far from the first forecast to the failure the alpha-lambda test is made."""
    stable_alpha: float = 0.1
    """The tolerance of the normalised horizon and the prognostic precision, as a share of the life."""
    window: float | None = None
    """The last stretch of life, over which acceptable predictions and relative accuracy count: a third of a life."""
    penalty_scales: tuple[float, float] | None = None
    """The PHM08 score's scales for early and for late estimates: 6.5 % and 5 % of a life."""
    within: float | None = None
    """The horizon of the chances of failure: a round figure near a tenth of a life."""


@dataclass(frozen=True)
class Values:
    """A metric before it is summed up: its values, and the unit that each belongs to."""

    values: Floats
    owners: Ints


@dataclass(frozen=True)
class Metric:
    title: str
    meaning: str
    best: Literal["low", "high", "zero", "one", "band"]
    unit: Literal["time", "percent", "share", "number"]
    values: Callable[[Trial, Scoring], Values]
    summary: Callable[[Floats], float] = lambda values: float(values.mean())

    def badness(self, value: float, scoring: Scoring) -> float:
        """Lower is better, whatever the metric."""
        if self.best == "one":
            return abs(float(np.log(max(value, 1e-9))))
        return {"low": value, "high": -value, "zero": abs(value), "band": abs(value - scoring.band)}[self.best]


@dataclass(frozen=True)
class _Failures:
    """Answered forecasts for units that went on to fail, by age: only there is the error known."""

    forecast: Forecast
    truth: Floats
    estimate: Floats
    lives: Floats
    owners: Ints
    scoring: Scoring
    typical_life: float

    @classmethod
    def of(cls, trial: Trial, scoring: Scoring) -> _Failures:
        rows = np.flatnonzero(trial.failed & trial.forecast.answered)
        rows = rows[np.lexsort((trial.forecast.ages[rows], trial.owners[rows]))]
        forecast, truth = trial.forecast.take(rows), trial.remaining[rows]
        if scoring.cap is None:
            estimate = np.minimum(forecast.quantile(0.5), forecast.horizon)
        else:
            estimate, truth = forecast.mean(scoring.cap), np.minimum(truth, scoring.cap)
        return cls(forecast, truth, estimate, trial.ends[rows], trial.owners[rows], scoring, trial.typical_life)

    def take(self, rows: Ints) -> _Failures:
        parts = self.truth[rows], self.estimate[rows], self.lives[rows], self.owners[rows]
        return _Failures(self.forecast.take(rows), *parts, self.scoring, self.typical_life)

    @property
    def error(self) -> Floats:
        """Positive where the estimate is late, which is the dangerous side."""
        return self.estimate - self.truth

    @property
    def remaining(self) -> Floats:
        return self.lives - self.forecast.ages

    @property
    def late_relative_errors(self) -> Floats:
        return (np.abs(self.error) / self.truth)[self.remaining <= (self.scoring.window or self.typical_life / 3)]


def _per_forecast(value: Callable[[_Failures], Floats]) -> Callable[[Trial, Scoring], Values]:
    def values(trial: Trial, scoring: Scoring) -> Values:
        failures = _Failures.of(trial, scoring)
        return Values(value(failures), failures.owners)

    return values


def _per_unit(*measures: Callable[[_Failures], float]) -> Callable[[Trial, Scoring], Values]:
    def values(trial: Trial, scoring: Scoring) -> Values:
        failures = _Failures.of(trial, scoring)
        units, firsts = np.unique(failures.owners, return_index=True)
        records = [failures.take(rows) for rows in np.split(np.arange(len(failures.owners)), firsts)[1:]]
        table = np.array([[each(record) for each in measures] for record in records]).reshape(-1, len(measures))
        known = ~np.isnan(table).any(axis=1)
        return Values(table[known] if len(measures) > 1 else table[known, 0], units[known])

    return values


def _phm08(failures: _Failures) -> Floats:
    life, error = failures.typical_life, failures.error
    early, late = failures.scoring.penalty_scales or (0.065 * life, 0.05 * life)
    return np.expm1(np.minimum(np.where(error < 0, -error / early, error / late), 100))


def _first(unit: _Failures, within: Bools) -> float:
    return float(unit.remaining[within].max(initial=0))


def _horizon(unit: _Failures) -> float:
    return _first(unit, np.abs(unit.error) <= unit.scoring.alpha * unit.lives)


def _density_horizon(unit: _Failures) -> float:
    low, high = (unit.remaining + side * unit.scoring.alpha * unit.lives for side in (-1, 1))
    inside = unit.forecast.failure_probability(high) - unit.forecast.failure_probability(low)
    return _first(unit, inside >= unit.scoring.beta)


def _alpha_lambda(unit: _Failures) -> float:
    row = np.abs(unit.remaining - (1 - unit.scoring.at_life) * unit.remaining[0]).argmin()
    return float(abs(unit.error[row]) <= unit.scoring.alpha * unit.truth[row])


def _acceptable(unit: _Failures) -> float:
    errors = unit.late_relative_errors
    return float(np.mean(errors <= unit.scoring.alpha)) if len(errors) else np.nan


def _relative_accuracy(unit: _Failures) -> float:
    errors = unit.late_relative_errors
    return float(1 - errors.mean()) if len(errors) else np.nan


def _convergence(unit: _Failures) -> float:
    ages = unit.forecast.ages
    if ages[-1] == ages[0]:
        return np.nan
    areas = np.diff(ages) * np.abs(unit.error[:-1])
    centroid = np.average((ages[1:] + ages[:-1]) / 2, weights=areas) if areas.any() else ages[0]
    return float(1 - (centroid - ages[0]) / (ages[-1] - ages[0]))


def _stays_within(unit: _Failures, *estimates: Floats) -> float:
    """The share of the life for which all these estimates stay within the tolerance to the end."""
    within = (np.abs(np.array(estimates) - unit.truth) <= unit.scoring.stable_alpha * unit.lives).all(axis=0)
    return _first(unit, np.minimum.accumulate(np.flip(within))[::-1]) / float(unit.lives[0])


def _normalised_horizon(unit: _Failures) -> float:
    return _stays_within(unit, unit.estimate)


def _precision(unit: _Failures) -> float:
    return _stays_within(unit, *_band(unit.forecast, unit.scoring.band))


def _band(forecast: Forecast, band: float) -> tuple[Floats, Floats]:
    low, high = (np.minimum(forecast.quantile(0.5 + side * band), forecast.horizon) for side in (-0.5, 0.5))
    return low, high


def _of_all(value: Callable[[Trial, Scoring], Floats]) -> Callable[[Trial, Scoring], Values]:
    """For the metrics that suspended units count in too."""

    def values(trial: Trial, scoring: Scoring) -> Values:
        answered = trial.forecast.answered
        return Values(value(trial, scoring)[answered], trial.owners[answered])

    return values


def _weighted(value: Callable[[Trial, Scoring], Floats]) -> Callable[[Trial, Scoring], Values]:
    return _of_all(lambda trial, scoring: np.column_stack([value(trial, scoring), trial.weights]))


def _weighted_mean(table: Floats) -> float:
    return float(np.average(table[:, 0], weights=table[:, 1]))


def _chances(trial: Trial, scoring: Scoring) -> Values:
    table, rows = risk.outcomes(trial, scoring.within or trial.lifetimes.usual_horizon)
    return Values(table, trial.owners[rows])


def _levels(trial: Trial, scoring: Scoring) -> Floats:
    return np.column_stack([trial.levels_reached(), trial.failed, np.full(len(trial), scoring.band), trial.weights])


def _coverage(table: Floats) -> float:
    """The share of the truths inside the band. Of a suspended unit it is only known that its level is higher still."""
    reached, failed, band = table[:, 0], table[:, 1] > 0, table[0, 2]
    levels, above = product_limit(reached, failed, table[:, 3])
    edges = np.array([0.5 - band / 2, 0.5 + band / 2])
    beyond = np.append(1, above)[[np.searchsorted(levels, edges[0]), np.searchsorted(levels, edges[1], "right")]]
    # Nothing was seen above the highest level, so the forecasts are taken at their word there.
    beyond *= np.minimum((1 - edges) / max(1 - levels[-1], 1e-12), 1)
    return float(beyond[0] - beyond[1])


def _median(values: Floats) -> float:
    return float(np.median(values))


_ERROR = _per_forecast(lambda failures: failures.error)

METRICS: dict[str, Metric] = {
    "crps": Metric(
        "CRPS",
        "How far the whole forecast distribution lay from the truth. Suspended units count.",
        "low",
        "time",
        _weighted(lambda trial, _: trial.scorer()(trial.forecast.quantiles)),
        _weighted_mean,
    ),
    "coverage": Metric("Coverage", "How often the band held the truth.", "band", "share", _of_all(_levels), _coverage),
    "width": Metric(
        "Band width",
        "The mean width of the band.",
        "low",
        "time",
        _weighted(lambda trial, scoring: np.diff(_band(trial.forecast, scoring.band), axis=0)[0]),
        _weighted_mean,
    ),
    "skill": Metric(
        "Brier skill",
        "How much of age alone's squared error in the chance of failing within the horizon it removes.",
        "high",
        "number",
        _chances,
        risk.skill,
    ),
    "auc": Metric(
        "AUC",
        "How often a unit that failed within the horizon had been given a higher risk than one that did not.",
        "high",
        "number",
        _chances,
        risk.auc,
    ),
    "caught": Metric(
        "Caught in the top 5 %",
        "The share of the failures within the horizon that were among the riskiest 5 % of units.",
        "high",
        "share",
        _chances,
        risk.caught,
    ),
    "count": Metric(
        "Expected over seen",
        "The failures expected within the horizon, divided by those that happened.",
        "one",
        "number",
        _chances,
        risk.count,
    ),
    "life_error": Metric(
        "Error, % of life",
        "The mean error as a percentage of the unit's life.",
        "low",
        "percent",
        _per_forecast(lambda failures: 100 * np.abs(failures.error) / failures.lives),
    ),
    "mae": Metric("MAE", "The mean absolute error.", "low", "time", _ERROR, lambda e: float(np.abs(e).mean())),
    "rmse": Metric(
        "RMSE", "The root mean squared error.", "low", "time", _ERROR, lambda e: float(np.mean(e**2) ** 0.5)
    ),
    "bias": Metric("Bias", "The mean error; above zero, units failed sooner than forecast.", "zero", "time", _ERROR),
    "mape": Metric(
        "MAPE",
        "The mean error as a percentage of the true RUL.",
        "low",
        "percent",
        _per_forecast(lambda failures: 100 * np.abs(failures.error) / failures.truth),
    ),
    "smape": Metric(
        "sMAPE",
        "The mean error as a percentage of the average of estimate and truth.",
        "low",
        "percent",
        _per_forecast(lambda failures: 200 * np.abs(failures.error) / (failures.estimate + failures.truth)),
    ),
    "std": Metric(
        "Error SD",
        "The standard deviation of the errors.",
        "low",
        "time",
        _ERROR,
        lambda e: float(e.std(ddof=1)) if len(e) > 1 else np.nan,
    ),
    "mad": Metric(
        "MAD",
        "The mean distance of the errors from their median.",
        "low",
        "time",
        _ERROR,
        lambda e: float(np.abs(e - np.median(e)).mean()),
    ),
    "phm08": Metric(
        "PHM08 score",
        "A penalty per forecast that grows exponentially, and faster for late estimates.",
        "low",
        "number",
        _per_forecast(_phm08),
    ),
    "horizon": Metric(
        "Prognostic horizon",
        "How long before failure the estimate first came within the tolerance.",
        "high",
        "time",
        _per_unit(_horizon),
        _median,
    ),
    "density_horizon": Metric(
        "Prognostic horizon (density)",
        "How long before failure most of the probability first lay within the tolerance.",
        "high",
        "time",
        _per_unit(_density_horizon),
        _median,
    ),
    "alpha_lambda": Metric(
        "Alpha-lambda accuracy",
        "The share of units whose estimate was inside the cone halfway to failure.",
        "high",
        "share",
        _per_unit(_alpha_lambda),
    ),
    "acceptable": Metric(
        "Acceptable predictions",
        "The share of a unit's late estimates inside the cone.",
        "high",
        "share",
        _per_unit(_acceptable),
        _median,
    ),
    "relative_accuracy": Metric(
        "Relative accuracy",
        "One minus the mean relative error of a unit's late estimates.",
        "high",
        "number",
        _per_unit(_relative_accuracy),
        _median,
    ),
    "convergence": Metric(
        "Convergence",
        "Above 0.5, the error shrinks as the unit ages.",
        "high",
        "number",
        _per_unit(_convergence),
        _median,
    ),
    "total": Metric(
        "Wang's total",
        "0.6 acceptable predictions + 0.3 relative accuracy + 0.1 convergence.",
        "high",
        "number",
        _per_unit(_acceptable, _relative_accuracy, _convergence),
        lambda table: float(np.median(table, axis=0) @ [0.6, 0.3, 0.1]),
    ),
    "normalised_horizon": Metric(
        "Normalised horizon",
        "The share of the life for which the estimate stays within the tolerance.",
        "high",
        "share",
        _per_unit(_normalised_horizon),
        _median,
    ),
    "precision": Metric(
        "Prognostic precision",
        "The share of the life for which the whole band stays within the tolerance.",
        "high",
        "share",
        _per_unit(_precision),
        _median,
    ),
}


def metric_named(name: str) -> Metric:
    if name not in METRICS:
        raise OptionError(f'There is no metric "{name}". Choose one of: {", ".join(METRICS)}.')
    return METRICS[name]


def measure(trial: Trial, metric: str, scoring: Scoring | None = None) -> float:
    """One metric over a whole trial; NaN if nothing in it can be measured that way."""
    chosen = metric_named(metric)
    values = chosen.values(trial, scoring or Scoring()).values if len(trial) else np.zeros(0)
    return chosen.summary(values) if len(values) else np.nan


def measure_units(trial: Trial, metric: str, scoring: Scoring | None = None) -> Floats:
    """The metric for each unit on its own."""
    chosen = metric_named(metric)
    found = chosen.values(trial, scoring or Scoring())
    return np.array([chosen.summary(found.values[found.owners == unit]) for unit in np.unique(found.owners)])


def resampled(trial: Trial, metric: str, scoring: Scoring | None = None, draws: int = 200) -> Floats:
    """The metric on fleets redrawn from this one's units. Every trial of the same units gets the same draws."""
    chosen = metric_named(metric)
    found = chosen.values(trial, scoring or Scoring())
    count = int(trial.owners.max()) + 1
    values, sizes = found.values[np.argsort(found.owners, kind="stable")], np.bincount(found.owners, minlength=count)
    starts = offsets_of(sizes)
    picks = np.random.default_rng(0).integers(count, size=(draws, count))
    samples = (values[rows_of(starts[units], sizes[units])] for units in picks)
    return np.array([chosen.summary(sample) if len(sample) else np.nan for sample in samples])
