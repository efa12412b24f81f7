"""The share of units still working at each age, from their lives alone."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import lambertw, logsumexp, ndtri

from prognostics.arrays import Bools, Floats
from prognostics.errors import FitError, OptionError
from prognostics.fleet import Fleet
from prognostics.methods.weibull import Weibull

_POINTS = 400
_SHAPE_FACTORS = np.exp(np.sinh(np.linspace(-1, 1, 241) * 5) / np.sinh(5) * 3)


@dataclass(frozen=True)
class SurvivalCurve:
    """The curve with a confidence band that holds at each age on its own."""

    ages: Floats
    survival: Floats
    low: Floats
    high: Floats
    stepped: bool
    """Each value holds until the next age, as Kaplan and Meier's does."""
    parameters: dict[str, float] = field(default_factory=dict)

    def b_life(self, percent: float = 10) -> tuple[float, float, float]:
        """The age by which this percentage has failed: low, estimate, high. Infinite where the curve stops short."""
        if not 0 < percent < 100:
            raise OptionError(f"A B life is for a percentage, and {percent:g} is not one. Give one between 0 and 100.")
        low, middle, high = (self._age_at(curve, 1 - percent / 100) for curve in (self.low, self.survival, self.high))
        return low, middle, high

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"age": self.ages, "survival": self.survival, "low": self.low, "high": self.high})

    def _age_at(self, curve: Floats, share: float) -> float:
        reached = np.flatnonzero(curve <= share + 1e-12)
        if not len(reached):
            return np.inf
        around = [reached[0], max(reached[0] - 1, 0)]
        return float(self.ages[reached[0]] if self.stepped else np.interp(share, curve[around], self.ages[around]))


def tails(level: float) -> Floats:
    if not 0 < level < 1:
        raise OptionError(f"The confidence level is {level:g}. Give one between 0 and 1, such as 0.9.")
    return np.array([0.5 - level / 2, 0.5 + level / 2])


def kaplan_meier(fleet: Fleet, level: float = 0.9) -> SurvivalCurve:
    """The product-limit estimate, with Greenwood's variance on the log-log scale. It assumes no distribution."""
    tail, (ends, failed) = tails(level)[0], _lives(fleet)
    ages, which = np.unique(np.append(0, ends), return_inverse=True)
    failures, leaving = np.bincount(which[1:], failed, len(ages)), np.bincount(which[1:], minlength=len(ages))
    at_risk = np.cumsum(leaving[::-1])[::-1]
    survival = np.cumprod(1 - failures / at_risk, dtype=np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        deviation = np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures)))) / -np.log(survival)
        low, high = survival ** np.exp(np.outer([-1, 1], ndtri(tail) * deviation))
    # Greenwood's formula has nothing to say at 1 or 0, where the binomial bound stands in.
    low = np.select([ages == 0, survival == 1, survival == 0], [1, tail ** (1 / at_risk), 0], low)
    high = np.select([survival == 1, survival == 0], [1, 1 - tail ** (1 / max(failed.sum(), 1))], high)
    return SurvivalCurve(ages, survival, low, high, stepped=True)


def weibull_curve(fleet: Fleet, level: float = 0.9) -> SurvivalCurve:
    """The maximum-likelihood Weibull curve, with a likelihood-ratio band. `parameters` has its shape and scale."""
    tail, (ends, failed) = tails(level)[0], _lives(fleet)
    if (failures := int(failed.sum())) < 2:
        raise FitError(f"A Weibull curve needs two failed units, and the fleet has {failures}. Use Kaplan-Meier.")
    fitted, logs = Weibull.fit(ends, failed), np.log(ends)
    shapes = fitted.shape * _SHAPE_FACTORS
    log_totals = logsumexp(shapes[:, None] * logs, axis=1)
    profile = failures * (np.log(shapes) - log_totals) + shapes * logs[failed].sum()
    # The factor is a small-sample allowance: with few failures the plain chi-squared limit covers too seldom.
    slack = profile - profile.max() + ndtri(tail) ** 2 / 2 * (1 + 1.5 / failures)
    shapes, log_totals, slack = shapes[slack > 0], log_totals[slack > 0], slack[slack > 0]

    last = max(float(ends.max()), min(fitted.scale * 7 ** (1 / fitted.shape), 3 * float(ends.max())))
    ages = np.union1d(np.linspace(0, last, _POINTS)[1:], np.geomspace(1e-4, 0.05, _POINTS // 8) * last)
    # For a given shape, the expected failures m may stray from those seen, d, until d log(m / d) - m + d = -slack.
    most, least = (
        shapes * np.log(ages)[:, None]
        - log_totals
        + np.log(-failures * lambertw(-np.exp(-1 - slack / failures), branch).real)
        for branch in (-1, 0)
    )
    best = fitted.shape * np.log(ages / fitted.scale)
    log_hazards = np.array([best, np.maximum(most.max(axis=1), best), np.minimum(least.min(axis=1), best)])
    survival, low, high = np.pad(np.exp(-np.exp(np.minimum(log_hazards, 50))), ((0, 0), (1, 0)), constant_values=1)
    return SurvivalCurve(np.append(0, ages), survival, low, high, False, {"shape": fitted.shape, "scale": fitted.scale})


def _lives(fleet: Fleet) -> tuple[Floats, Bools]:
    lived = fleet.ends > 0
    if not lived.any():
        raise FitError("No unit has an age above zero, so there are no lives to count. Check the time column.")
    return fleet.ends[lived], fleet.failed[lived]
