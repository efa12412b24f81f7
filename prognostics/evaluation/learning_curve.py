"""Would more failure histories help? Error against the number of training units (Preusche, Anger and Klingauf)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from prognostics.arrays import Floats
from prognostics.errors import FitError
from prognostics.evaluation.folds import Entry, fit_or_explain
from prognostics.evaluation.metrics import Scoring, measure_units
from prognostics.evaluation.trial import Trial
from prognostics.fleet import Fleet
from prognostics.methods.history import History
from prognostics.parallel import run_all

_SHARES_OF_LIFE = np.linspace(0.1, 0.9, 9)
_SIZES, _MOST_TEST_UNITS = 7, 40


@dataclass(frozen=True)
class LearningCurve:
    trials: dict[int, Trial]
    """By the number of training units: forecasts for the same test units at 10, 20, ... 90 % of their lives."""

    def table(self, metric: str = "life_error", scoring: Scoring | None = None) -> pd.DataFrame:
        """Per number of training `units`: the test units' `median`, 10th (`low`) and 90th (`high`) percentile."""
        values = {size: measure_units(trial, metric, scoring) for size, trial in self.trials.items()}
        rows = [(size, *np.quantile(each, [0.5, 0.1, 0.9])) for size, each in values.items() if len(each)]
        return pd.DataFrame(rows, columns=["units", "median", "low", "high"])

    def rating(self, metric: str = "life_error", scoring: Scoring | None = None) -> tuple[float, float]:
        """The means of the median and of the 10-to-90 spread, each size weighted by its number of units."""
        return weighted_rating(self.table(metric, scoring))


def weighted_rating(table: pd.DataFrame) -> tuple[float, float]:
    """The paper's equations 28 and 29, on a learning curve's table."""
    weights = table["units"] / table["units"].sum()
    return float(weights @ table["median"]), float(weights @ (table["high"] - table["low"]))


def trace(
    history: History, entry: Entry, sizes: Sequence[int] | None = None, test: Fleet | None = None
) -> LearningCurve:
    """Fit to the first few units, then to more. With no `test` fleet, a third of the failures is set aside as one."""
    history.require_failures(0)
    pool = history.fleet
    order = np.arange(len(pool))
    if test is None:
        order = np.random.default_rng(history.seed).permutation(order)
        failures = order[pool.failed[order]]
        aside = failures[: min(len(failures) // 3, _MOST_TEST_UNITS)]
        test, order = pool.take(np.sort(aside)), order[~np.isin(order, aside)]
        # Failures are spread evenly through the order, so that every size has its share of them.
        failed = pool.failed[order]
        ranks = np.where(failed, np.cumsum(failed) - 1, np.cumsum(~failed))
        order = order[np.argsort(ranks / np.where(failed, failed.sum(), (~failed).sum()), kind="stable")]
    elif history.threshold:
        test = history.threshold.end_lives(test)
    if not test.failed.any():
        raise FitError("There are too few failed units to set some aside for testing. Run it again with 3 or more.")
    counts = np.geomspace(min(3, len(order)), len(order), _SIZES).round() if sizes is None else np.array(sizes)
    steps = [int(count) for count in np.unique(np.clip(counts, 1, len(order)))]
    histories = [history.of(pool.take(np.sort(order[:size]))) for size in steps]
    results = run_all(partial(_attempt, entry, test.take(test.failed)), histories)
    trials = {size: result for size, result in zip(steps, results, strict=True) if isinstance(result, Trial)}
    if not trials:
        raise FitError(str(results[-1]))
    return LearningCurve(trials)


def _attempt(entry: Entry, test: Fleet, history: History) -> Trial | str:
    model = fit_or_explain(entry[0], history, entry[1])
    if isinstance(model, str):
        return model
    ages: dict[str, Floats] = {unit: end * _SHARES_OF_LIFE for unit, end in zip(test.units, test.ends, strict=True)}
    return Trial.of(model.predict(test, at=ages), test)
