"""Life by group: whether the groups differ, and each one's curve."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from prognostics.errors import FitError
from prognostics.life.curve import LifeCurve
from prognostics.life.data import LifeData
from prognostics.life.differences import CLEARLY, FEWEST_FOR_A_SHAPE, compared, shapes_differ, with_groups
from prognostics.life.families import WEIBULL, Family
from prognostics.life.fit import TOO_CLOSE, LifeFit
from prognostics.life.regression import Regression, curve_of
from prognostics.life.tally import Tally


@dataclass(frozen=True)
class Group:
    data: LifeData
    curve: LifeCurve
    """With no failures, it has only a lower bound on life."""


@dataclass(frozen=True)
class GroupComparison:
    attribute: str
    family: Family
    p_value: float
    """Of the groups having one scale, given a common shape."""
    shapes_p_value: float
    """Of their having a common shape; NaN unless two groups have enough failures to tell."""
    groups: dict[str, Group]

    @classmethod
    def of(cls, fit: LifeFit, attribute: str) -> GroupComparison:
        """Under the fit's distribution. If it chose among several, Weibull's, unless the groups rule that out."""
        data, column, none = fit.data, fit.data.attribute(attribute), np.zeros((len(fit.data.seen), 0))
        if not data.lives.failed.any():
            raise FitError("No unit has failed, so the groups cannot be compared. Add failed units.")
        groups, p_value = compared(fit.fullest, data.lives, column, none)
        lives, codes = data.lives, groups.codes.astype(np.int64)
        failing = np.unique(codes[lives.failed])
        if math.isnan(p_value):
            raise FitError(f'"{attribute}" does not part the units into groups. Choose another attribute.')
        tally = with_groups(lives, codes, none)
        tried = [replace(each, tally=tally) for each in fit.fits if each.size == fit.fullest.size]
        if tally.failures < tried[0].size or any(each.slope_is_open for each in tried):
            raise FitError(f"The failures ({lives.failed.sum()}) are too few to compare the groups. Give a shape.")
        common = min(tried, key=lambda each: each.aicc - TOO_CLOSE * (each.family is WEIBULL))
        family, parts = common.family, [data.take(codes == code) for code in range(len(groups.categories))]
        shapes = shapes_differ([part.lives for part in parts], family) if common.given_slope is None else math.nan
        found = {}
        for code, (name, part) in enumerate(zip(groups.categories, parts, strict=True)):
            own = Regression.of(Tally.of(part.lives), family, None if code in failing else common.slope)
            apart = shapes < CLEARLY and own.tally.failures >= FEWEST_FOR_A_SHAPE and not own.slope_is_open
            if apart or code not in failing:
                curve = curve_of([own], fit.level)
            else:
                curve = curve_of([common], fit.level, np.append(1.0, failing[1:] == code))
            found[str(name)] = Group(part, curve)
        if family is not fit.fullest.family:
            p_value = compared(fit.only(family.name).fits[0], lives, column, none)[1]
        return cls(attribute, family, p_value, shapes, found)
