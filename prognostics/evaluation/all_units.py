"""The measures in which suspended units count too: of bands, and of chances of failure."""

from collections.abc import Callable

import numpy as np

from prognostics.arrays import Floats
from prognostics.evaluation import risk
from prognostics.evaluation.scoring import Scoring, Values
from prognostics.evaluation.trial import Trial
from prognostics.forecast import Forecast
from prognostics.life.censored import product_limit


def band_edges(forecast: Forecast, band: float) -> tuple[Floats, Floats]:
    low, high = (np.minimum(forecast.quantile(0.5 + side * band), forecast.horizon) for side in (-0.5, 0.5))
    return low, high


def per_answer(value: Callable[[Trial, Scoring], Floats]) -> Callable[[Trial, Scoring], Values]:
    def values(trial: Trial, scoring: Scoring) -> Values:
        answered = trial.forecast.answered
        return Values(value(trial, scoring)[answered], trial.owners[answered])

    return values


def weighted(value: Callable[[Trial, Scoring], Floats]) -> Callable[[Trial, Scoring], Values]:
    return per_answer(lambda trial, scoring: np.column_stack([value(trial, scoring), trial.weights]))


def weighted_mean(table: Floats) -> float:
    return float(np.average(table[:, 0], weights=table[:, 1]))


def chances(trial: Trial, scoring: Scoring) -> Values:
    table, rows = risk.outcomes(trial, scoring.within or trial.lifetimes.usual_horizon)
    return Values(table, trial.owners[rows])


def levels(trial: Trial, scoring: Scoring) -> Floats:
    return np.column_stack([trial.levels_reached(), trial.failed, np.full(len(trial), scoring.band), trial.weights])


def coverage(table: Floats) -> float:
    """The share of the truths inside the band. Of a suspended unit it is only known that its level is higher still."""
    reached, failed, band = table[:, 0], table[:, 1] > 0, table[0, 2]
    levels, above = product_limit(reached, failed, table[:, 3])
    edges = np.array([0.5 - band / 2, 0.5 + band / 2])
    beyond = np.append(1, above)[[np.searchsorted(levels, edges[0]), np.searchsorted(levels, edges[1], "right")]]
    # Nothing was seen above the highest level, so the forecasts are taken at their word there.
    beyond *= np.minimum((1 - edges) / max(1 - levels[-1], 1e-12), 1)
    return float(beyond[0] - beyond[1])
