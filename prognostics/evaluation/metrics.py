"""The metrics. Each gives a value per forecast or per unit, and a way to sum those up, so units can be resampled."""

import numpy as np

from prognostics.arrays import Floats, offsets_of, rows_of
from prognostics.errors import OptionError
from prognostics.evaluation import all_units, failed_units, risk
from prognostics.evaluation.scoring import Metric as Metric
from prognostics.evaluation.scoring import Scoring as Scoring
from prognostics.evaluation.scoring import Values as Values
from prognostics.evaluation.trial import Trial


def _median(values: Floats) -> float:
    return float(np.median(values))


_ERROR = failed_units.per_forecast(lambda failures: failures.error)

METRICS: dict[str, Metric] = {
    "crps": Metric(
        "CRPS",
        "How far the whole forecast distribution lay from the truth. Suspended units count.",
        "low",
        "time",
        all_units.weighted(lambda trial, _: trial.scorer()(trial.forecast.quantiles)),
        all_units.weighted_mean,
    ),
    "coverage": Metric(
        "Coverage",
        "How often the band held the truth.",
        "band",
        "share",
        all_units.per_answer(all_units.levels),
        all_units.coverage,
    ),
    "width": Metric(
        "Band width",
        "The mean width of the band.",
        "low",
        "time",
        all_units.weighted(
            lambda trial, scoring: np.diff(all_units.band_edges(trial.forecast, scoring.band), axis=0)[0]
        ),
        all_units.weighted_mean,
    ),
    "skill": Metric(
        "Brier skill",
        "How much of age alone's squared error in the chance of failing within the horizon it removes.",
        "high",
        "number",
        all_units.chances,
        risk.skill,
    ),
    "auc": Metric(
        "AUC",
        "How often a unit that failed within the horizon had been given a higher risk than one that did not.",
        "high",
        "number",
        all_units.chances,
        risk.auc,
    ),
    "caught": Metric(
        "Caught in the top 5 %",
        "The share of the failures within the horizon that were among the riskiest 5 % of units.",
        "high",
        "share",
        all_units.chances,
        risk.caught,
    ),
    "count": Metric(
        "Expected over seen",
        "The failures expected within the horizon, divided by those that happened.",
        "one",
        "number",
        all_units.chances,
        risk.count,
    ),
    "life_error": Metric(
        "Error, % of life",
        "The mean error as a percentage of the unit's life.",
        "low",
        "percent",
        failed_units.per_forecast(lambda failures: 100 * np.abs(failures.error) / failures.lives),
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
        failed_units.per_forecast(lambda failures: 100 * np.abs(failures.error) / failures.truth),
    ),
    "smape": Metric(
        "sMAPE",
        "The mean error as a percentage of the average of estimate and truth.",
        "low",
        "percent",
        failed_units.per_forecast(lambda failures: 200 * np.abs(failures.error) / (failures.estimate + failures.truth)),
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
        failed_units.per_forecast(failed_units.phm08),
    ),
    "horizon": Metric(
        "Prognostic horizon",
        "How long before failure the estimate first came within the tolerance.",
        "high",
        "time",
        failed_units.per_unit(failed_units.horizon),
        _median,
    ),
    "density_horizon": Metric(
        "Prognostic horizon (density)",
        "How long before failure at least beta of the probability first lay within the tolerance.",
        "high",
        "time",
        failed_units.per_unit(failed_units.density_horizon),
        _median,
    ),
    "alpha_lambda": Metric(
        "Alpha-lambda accuracy",
        "The share of units whose estimate was inside the cone halfway to failure.",
        "high",
        "share",
        failed_units.per_unit(failed_units.alpha_lambda),
    ),
    "acceptable": Metric(
        "Acceptable predictions",
        "The share of a unit's late estimates inside the cone.",
        "high",
        "share",
        failed_units.per_unit(failed_units.acceptable),
        _median,
    ),
    "density_acceptable": Metric(
        "Acceptable predictions (density)",
        "The share of a unit's late forecasts that put at least beta of their probability inside the cone.",
        "high",
        "share",
        failed_units.per_unit(failed_units.density_acceptable),
        _median,
    ),
    "relative_accuracy": Metric(
        "Relative accuracy",
        "One minus the mean relative error of a unit's late estimates.",
        "high",
        "number",
        failed_units.per_unit(failed_units.relative_accuracy),
        _median,
    ),
    "convergence": Metric(
        "Convergence",
        "Above 0.5, the error shrinks as the unit ages.",
        "high",
        "number",
        failed_units.per_unit(failed_units.convergence),
        _median,
    ),
    "total": Metric(
        "Wang's total",
        "0.6 acceptable predictions + 0.3 relative accuracy + 0.1 convergence.",
        "high",
        "number",
        failed_units.per_unit(failed_units.acceptable, failed_units.relative_accuracy, failed_units.convergence),
        lambda table: float(np.median(table, axis=0) @ [0.6, 0.3, 0.1]),
    ),
    "normalised_horizon": Metric(
        "Normalised horizon",
        "The share of the life for which the estimate stays within the tolerance.",
        "high",
        "share",
        failed_units.per_unit(failed_units.normalised_horizon),
        _median,
    ),
    "precision": Metric(
        "Prognostic precision",
        "The share of the life for which the whole band stays within the tolerance.",
        "high",
        "share",
        failed_units.per_unit(failed_units.precision),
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
