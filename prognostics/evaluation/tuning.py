"""Chooses any method's options by cross-validation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from prognostics.errors import FitError, OptionError
from prognostics.evaluation.folds import CrossValidation, Run, joined
from prognostics.evaluation.leaderboard import REFERENCE, Backtest
from prognostics.evaluation.metrics import Scoring, measure, metric_named, resampled
from prognostics.evaluation.trial import Trial
from prognostics.methods.contract import Method
from prognostics.methods.registry import SINGLE_METHODS

_SURE = 0.9


@dataclass(frozen=True)
class Tuning:
    best: dict[str, Any]
    """Ready to pass as `options`."""
    table: pd.DataFrame
    """Every combination, best first. The winner's figure is optimistic, since it was chosen for it."""


def search(
    validation: CrossValidation, method: Method[Any], grid: Mapping[str, Sequence[Any]], metric: str, scoring: Scoring
) -> Tuning:
    """Try every combination of the values in `grid` on the same folds."""
    tried = combinations(grid)
    metric_named(metric)
    trials = trials_of(validation, method, tried)
    ranked = rank(trials, metric, scoring)
    rows = [
        tried[place] | {metric: score, "problem": trials[place] if isinstance(trials[place], str) else ""}
        for place, score in ranked.items()
    ]
    return Tuning(tried[next(iter(ranked))], pd.DataFrame(rows))


def combinations(grid: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    if not all(len(values) for values in grid.values()):
        raise OptionError("An option has no values to try. Give each option a list of one or more.")
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def trials_of(
    validation: CrossValidation, method: Method[Any], tried: Sequence[Mapping[str, Any]]
) -> list[Trial | str]:
    """Each set of options' trial as a leaderboard would score it, or why it has none."""
    by_age, *runs = validation.run([(SINGLE_METHODS[REFERENCE], None), *((method, options) for options in tried)])
    reference = {REFERENCE: joined(by_age)} if all(run.trial is not None for run in by_age) else {}

    def scored(own: Sequence[Run]) -> Trial | str:
        try:
            return Backtest(reference | {method.name: joined(own)}).scored(method.name)
        except FitError as error:
            return str(error)

    return [scored(own) for own in runs]


def rank(trials: Sequence[Trial | str], metric: str, scoring: Scoring) -> dict[int, float]:
    """Each trial's score by its place in the list, best first. Of equals, the earlier leads."""
    if all(isinstance(trial, str) for trial in trials):
        raise FitError(str(trials[0]))
    chosen = metric_named(metric)
    scores = [np.nan if isinstance(trial, str) else measure(trial, metric, scoring) for trial in trials]
    if np.isnan(scores).all():
        raise FitError(f'"{chosen.title}" cannot be measured on these backtests. Rank by another metric, such as CRPS.')
    order = np.argsort([chosen.badness(score, scoring) for score in scores], kind="stable")
    return {int(place): scores[place] for place in order}


def clearly_better(present: Trial, rivals: Sequence[Trial], metric: str, scoring: Scoring) -> list[bool]:
    """For each rival, whether it beats `present` by more than luck would give the luckiest of so many.

    The gains are redrawn with the units, and each is measured in its own standard errors. The bar is the 90th
    percentile of the greatest of them, once centred (the maximum-t test).
    """
    chosen = metric_named(metric)

    def losses(trial: Trial) -> list[float]:
        scores = measure(trial, metric, scoring), *resampled(trial, metric, scoring)
        return [chosen.badness(score, scoring) for score in scores]

    gains = np.array(losses(present)) - np.array([losses(rival) for rival in rivals])
    seen = gains[:, :1]
    luck = np.nan_to_num(gains[:, 1:] - seen)
    errors = np.maximum(np.sqrt(np.mean(luck**2, axis=1, keepdims=True)), 1e-300)
    bar = max(np.quantile((luck / errors).max(axis=0), _SURE), 0)
    return [bool(clear) for clear in (seen > bar * errors)[:, 0]]
