"""Likelihood-ratio tests of whether groups of lives differ."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from prognostics.arrays import Floats, Ints
from prognostics.life.families import Family
from prognostics.life.grouping import groups_of, with_few
from prognostics.life.lifetimes import Lifetimes
from prognostics.life.regression import Regression
from prognostics.life.tally import Tally, like_rows

CLEARLY = 0.05
"""A difference is taken as shown if chance alone would give it less often than this."""
FEWEST_FOR_A_SHAPE = 3

_MOST_GROUPS, _SMALLEST_GROUP = 8, 2


def grouped(column: pd.Series) -> pd.Categorical:
    return with_few(groups_of(column.to_frame("group"))["group"].array, _MOST_GROUPS, _SMALLEST_GROUP)


def with_groups(lives: Lifetimes, codes: Ints, covariates: Floats) -> Tally:
    """With a location of its own for each group. One without failures is fitted perfectly, and so drops out."""
    kept = np.isin(codes, codes[lives.failed])
    return Tally.of(lives.take(kept), _with_indicators(covariates[kept], codes[kept]))


def scales_differ(pooled: Regression, lives: Lifetimes, codes: Ints, covariates: Floats) -> float:
    """The p-value of the groups having one location, given a common slope. NaN if the groups add nothing new."""
    if not (freedom := _with_indicators(covariates, codes).shape[1] - covariates.shape[1]):
        return math.nan
    apart = Regression.of(with_groups(lives, codes, covariates), pooled.family, pooled.given_slope)
    return _p_value(apart.log_likelihood - pooled.log_likelihood, freedom)


def shapes_differ(groups: Sequence[Lifetimes], family: Family) -> float:
    """The p-value of a common slope, among the groups with enough failures for one of their own; else NaN."""
    able = [lives for lives in groups if lives.failed.sum() >= FEWEST_FOR_A_SHAPE]
    own = [(lives, fit) for lives in able if not (fit := Regression.of(Tally.of(lives), family)).slope_is_open]
    if len(own) < 2 or own[0][1].given_slope:
        return math.nan
    joined, codes = own[0][0], np.repeat(np.arange(len(own)), [len(lives) for lives, _ in own])
    for lives, _ in own[1:]:
        joined = joined.joined(lives)
    common = Regression.of(with_groups(joined, codes, np.zeros((len(codes), 0))), family)
    # Bartlett's allowance, as for variances: few failures always look alike in age, and so steep.
    allowance = 1 + 1.5 * float(np.mean([1 / fit.tally.failures for _, fit in own]))
    return _p_value((sum(fit.log_likelihood for _, fit in own) - common.log_likelihood) / allowance, len(own) - 1)


def _p_value(gain: float, freedom: int) -> float:
    return float(chdtrc(freedom, 2 * max(gain, 0)))


def _with_indicators(covariates: Floats, codes: Ints) -> Floats:
    """The covariates, then an indicator of each group but the first: only the columns that add something."""
    columns = np.column_stack([np.ones(len(codes)), covariates, codes[:, None] == np.unique(codes)[1:]])
    distinct, kept = columns[np.unique(like_rows(columns), return_index=True)[1]], [0]
    for column in range(1, columns.shape[1]):
        if np.linalg.matrix_rank(distinct[:, [*kept, column]], tol=1e-8) > len(kept):
            kept.append(column)
    return columns[:, kept[1:]]
