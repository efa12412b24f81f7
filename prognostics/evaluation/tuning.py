"""Chooses any method's options by cross-validation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from prognostics.errors import FitError, OptionError
from prognostics.evaluation.folds import CrossValidation, joined
from prognostics.evaluation.metrics import Scoring, measure, metric_named
from prognostics.methods.contract import Method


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
    chosen = metric_named(metric)
    combinations = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    if not combinations:
        raise OptionError("An option has no values to try. Give each option a list of one or more.")
    rows: list[dict[str, Any]] = []
    for options, runs in zip(combinations, validation.run([(method, each) for each in combinations]), strict=True):
        try:
            rows.append(options | {metric: measure(joined(runs), metric, scoring), "problem": ""})
        except FitError as error:
            rows.append(options | {metric: np.nan, "problem": str(error)})
    if all(row["problem"] for row in rows):
        raise FitError(rows[0]["problem"])
    order = np.argsort([chosen.badness(row[metric], scoring) for row in rows], kind="stable")
    return Tuning(combinations[order[0]], pd.DataFrame([rows[position] for position in order]))
