"""The share of units still working at each age, from their lives alone."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.errors import FitError
from prognostics.fleet import Fleet
from prognostics.life import Lifetimes
from prognostics.life.curve import checked_percent, tails
from prognostics.life.lifetimes import NO_LIVES
from prognostics.life.risk_sets import RiskSets, beyond_the_seen

_POINTS = 400
_ONWARD = np.append(np.geomspace(1, 100, 250), np.geomspace(110, 1e6, 100))
_NEGLIGIBLE = 0.01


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
    seen: tuple[float, float] = (0.0, np.inf)
    """The ages between which enough units were watched. Outside them the curve is extrapolated."""
    notes: tuple[str, ...] = ()
    onward: SurvivalCurve | None = None
    """A fitted curve from the last of `ages` on: too far to draw, but a B-life may lie there."""

    def b_life(self, percent: float = 10) -> tuple[float, float, float]:
        """The age by which this percentage has failed: low, estimate, high. Infinite where the curve stops short."""
        share = 1 - checked_percent(percent) / 100
        ages = [self._age_at(curve, share) for curve in (self.low, self.survival, self.high)]
        if self.onward and np.isinf(ages[-1]):
            ages = np.where(np.isinf(ages), self.onward.b_life(percent), ages).tolist()
        low, middle, high = ages
        return low, middle, high

    def extrapolation(self, age: float, time_unit: str) -> str:
        """Why a figure at this age rests on the curve's form and not on units seen; empty text if it does not."""
        return beyond_the_seen(age, self.seen, time_unit)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"age": self.ages, "survival": self.survival, "low": self.low, "high": self.high})

    def _age_at(self, curve: Floats, share: float) -> float:
        reached = np.flatnonzero(curve <= share + 1e-12)
        if not len(reached):
            return np.inf
        around = [reached[0], max(reached[0] - 1, 0)]
        return float(self.ages[reached[0]] if self.stepped else np.interp(share, curve[around], self.ages[around]))


def kaplan_meier(fleet: Fleet, level: float = 0.9) -> SurvivalCurve:
    """The product-limit estimate, with Greenwood's variance on the log-log scale.

    It assumes no distribution, except across ages at which too few units had entered: see its `notes`.
    """
    tail, sets = tails(level)[0], _risk_sets(fleet)
    ages, failures, at_risk, survival = sets.ages, sets.failures, sets.at_risk, sets.product_limit
    with np.errstate(divide="ignore", invalid="ignore"):
        terms = np.where(failures > 0, failures / (at_risk * np.maximum(at_risk - failures, 0)), 0)
        deviation = np.minimum(np.sqrt(np.cumsum(terms)) / -np.log(survival), 50)
        low, high = survival ** np.exp(np.outer([-1, 1], ndtri(tail) * deviation))
    # Greenwood's formula has nothing to say at 1 or 0, where the binomial bound stands in.
    unfailed = np.minimum.accumulate(np.where((ages == 0) | sets.thin, 1, tail ** (1 / at_risk)))
    # Nor does it do much better while only a fraction of a failure has been shared out to these ages.
    low = np.select([survival == 0, np.cumsum(failures) < 1 - 1e-9], [0, survival * unfailed], low)
    high = np.select([survival == 1, survival == 0], [1, 1 - tail ** (1 / max(failures.sum(), 1))], high)
    if sets.thin.any():
        low, high = _with_bridges(sets, low, high, tail)
    notes = _kaplan_meier_notes(sets, fleet.time_unit)
    return SurvivalCurve(ages, sets.survival, low, high, stepped=True, seen=sets.seen, notes=notes)


def weibull_curve(fleet: Fleet, level: float = 0.9) -> SurvivalCurve:
    """The maximum-likelihood Weibull curve, with a likelihood-ratio band. `parameters` has its shape and scale."""
    tail, sets = tails(level)[0], _risk_sets(fleet)
    if (fitted := sets.curve) is None:
        failures = sets.lives.failed.sum()
        raise FitError(f"A Weibull curve needs two failed units, and the fleet has {failures}. Use Kaplan-Meier.")
    longest = float(sets.ages[-1])
    last = max(longest, min(fitted.scale * 7 ** (1 / fitted.shape), 3 * longest))
    ages = np.union1d(np.linspace(0, last, _POINTS), np.geomspace(1e-4, 0.05, _POINTS // 8) * last)

    def curve(ages: Floats) -> SurvivalCurve:
        least, most = fitted.log_hazard_band(ages, tail)
        survival, low, high = np.exp(-np.exp(np.minimum([fitted.log_hazards(ages), most, least], 50)))
        return SurvivalCurve(
            ages, survival, low, high, False, {"shape": fitted.shape, "scale": fitted.scale}, sets.seen
        )

    return replace(curve(ages), onward=curve(last * _ONWARD))


def _risk_sets(fleet: Fleet) -> RiskSets:
    if not len(lives := Lifetimes.counted(fleet)):
        raise FitError(NO_LIVES)
    return RiskSets.of(lives)


def _with_bridges(sets: RiskSets, low: Floats, high: Floats, tail: float) -> tuple[Floats, Floats]:
    """The band with the doubt about the thin spans added in, on the scale of the cumulative hazard."""
    if sets.curve is None:
        bounds = 0 * sets.ages, sets.ages * sets.constant_hazard(1 - np.log(tail))
    else:
        bounds = tuple(np.exp(np.minimum(sets.curve.log_hazard_band(sets.ages, tail), 50)))
    best, own = np.cumsum(sets.bridged), -np.log(np.maximum([sets.product_limit, low, high], 1e-300))
    less, more = (np.cumsum(sets.across_thin(bound)) - best for bound in bounds)
    # Both parts come from the same failures, so their errors are taken to add in full.
    above, below = own[1] + np.maximum(more, 0), own[2] + np.minimum(less, 0)
    return np.exp(-best - above), np.exp(-best - below)


def _kaplan_meier_notes(sets: RiskSets, time_unit: str) -> tuple[str, ...]:
    notes = []
    if np.diff(sets.ages, prepend=0) @ sets.thin > _NEGLIGIBLE * sets.ages[-1] or sets.bridged.sum() > _NEGLIGIBLE:
        youngest = wording.counted(wording.number(sets.seen[0]), time_unit)
        gaps = (sets.thin & (sets.ages > sets.seen[0])).any()
        where = f"before {youngest}" + " and at some later ages" * bool(gaps) if sets.seen[0] else "at some ages"
        stand_in = "the Weibull curve" if sets.curve else "a constant rate of failure"
        notes.append(f"Few units were watched {where}, so there the Kaplan-Meier curve follows {stand_in}.")
    if found := int((sets.lives.last_ok < sets.lives.ends).sum()):
        notes.append(
            f"Failures known only between two ages ({found:,}) are spread over that time, "
            "which makes the Kaplan-Meier band somewhat too narrow."
        )
    return tuple(notes)
