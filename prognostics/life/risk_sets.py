"""`RiskSets`: how many were at risk at each age, and how many of them failed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prognostics import wording
from prognostics.arrays import Bools, Floats
from prognostics.life.censored import at_risk
from prognostics.life.lifetimes import Lifetimes
from prognostics.life.weibull import WeibullFit

_ENOUGH_AT_RISK, _YOUTH = 10, 0.05
_EVEN_AGES, _SHARING_ROUNDS = 400, 100


@dataclass(frozen=True)
class RiskSets:
    """Each entry is for the span that ends at its age. The first age is zero."""

    lives: Lifetimes
    ages: Floats
    failures: Floats
    at_risk: Floats
    thin: Bools
    """Too few units were watched there, though more entered later: one failure would bring the whole curve down.

    Such spans count no failures. They are bridged by the Weibull curve of all the lives.
    """

    @classmethod
    def of(cls, lives: Lifetimes, sharing_rounds: int = _SHARING_ROUNDS) -> RiskSets:
        """For lives that end after their entry."""
        between, ages = lives.last_ok < lives.ends, np.union1d(0, lives.ends)
        if between.any() or lives.entries.any():
            even = np.linspace(0, ages[-1], _EVEN_AGES)
            ages = np.unique(np.concatenate([ages, even, lives.entries, lives.last_ok[between]]))
        watched = at_risk(ages, lives.ends, np.ones(len(lives)), lives.entries)
        later = np.maximum.accumulate(watched[::-1])[::-1]
        enough = np.clip(later / 4, 2, max(_ENOUGH_AT_RISK, math.sqrt(len(lives))))
        thin = (watched < enough) & (ages > 0) & (ages <= lives.entries.max())
        exposed = at_risk(ages, lives.ends, lives.weights, lives.entries)
        exact = lives.weights * (lives.failed & ~between)
        failures: Floats = np.bincount(np.searchsorted(ages, lives.ends), exact, len(ages)).astype(np.float64)
        if between.any():
            failures, exposed = _shared_out(lives.take(between), ages, failures, exposed, sharing_rounds)
        return cls(lives, ages, np.where(thin, 0, failures), np.maximum(exposed, 1e-300), thin)

    @property
    def seen(self) -> tuple[float, float]:
        """The youngest and the oldest age at which enough units were watched to show a curve."""
        enough = np.flatnonzero(~self.thin & (self.at_risk >= min(_ENOUGH_AT_RISK, self.at_risk.max() / 4)))
        return (float(self.ages[enough[0] - 1]), float(self.ages[enough[-1]])) if len(enough) else (0.0, 0.0)

    @cached_property
    def curve(self) -> WeibullFit | None:
        return WeibullFit.of(self.lives) if self.lives.failed.sum() >= 2 else None

    @cached_property
    def bridged(self) -> Floats:
        """The hazard that stands in for each thin span: with too few failures for a curve, a constant one."""
        if not self.thin.any():
            return np.zeros(len(self.ages))
        if self.curve is None:
            return self.across_thin(self.ages * self.constant_hazard(float(self.lives.weights @ self.lives.failed)))
        return self.across_thin(np.exp(np.minimum(self.curve.log_hazards(self.ages), 50)))

    @property
    def product_limit(self) -> Floats:
        """The share that outlasts each age, if none failed in a thin span."""
        return np.cumprod(1 - np.minimum(self.failures / self.at_risk, 1), dtype=np.float64)

    @property
    def survival(self) -> Floats:
        return np.asarray(self.product_limit * np.exp(-np.cumsum(self.bridged)))

    def survival_at(self, ages: Floats) -> Floats:
        return self.survival[np.searchsorted(self.ages, ages, side="right") - 1]

    def constant_hazard(self, failures: float) -> float:
        return failures / float(self.lives.weights @ self.lives.watched)

    def across_thin(self, cumulative_hazards: Floats) -> Floats:
        return np.where(self.thin, np.diff(cumulative_hazards, prepend=0), 0)


def beyond_the_seen(age: float, seen: tuple[float, float], time_unit: str) -> str:
    """Why a figure at this age rests on a curve's form and not on units seen; empty text if it does not."""
    youngest, oldest = (wording.counted(wording.number(each), time_unit) for each in seen)
    if age < seen[0]:
        return f"Extrapolated: few units were watched before {youngest}."
    return f"Extrapolated: few units were watched beyond {oldest}." if seen[1] < age < np.inf else ""


def unseen_youth(youngest: float, typical: float, time_unit: str) -> str:
    """A warning if watching began at an age that is not small beside this one; else empty text."""
    if youngest <= _YOUTH * typical:
        return ""
    age = wording.counted(wording.number(youngest), time_unit)
    return f"Few units were watched before {age}, so failures until then are assumed: early ones would not show."


def _shared_out(found: Lifetimes, ages: Floats, exact: Floats, exposed: Floats, rounds: int) -> tuple[Floats, Floats]:
    """Failures and risk sets, with each failure that was `found` spread over its interval by Turnbull's iteration."""
    after, last = np.searchsorted(ages, found.last_ok), np.searchsorted(ages, found.ends)
    ended = np.bincount(last, found.weights, len(ages))
    # Where the inspections cannot tell two ages apart, the failures stay as evenly spread as they start.
    masses = np.diff(ages, prepend=0)
    for _ in range(rounds):
        below = np.cumsum(masses)
        shares = found.weights / np.maximum(below[last] - below[after], 1e-12 * below[-1])
        pull = np.bincount(after + 1, shares, len(ages) + 1) - np.bincount(last + 1, shares, len(ages) + 1)
        spread = masses * np.maximum(np.cumsum(pull)[:-1], 0)
        remaining = exposed - np.append(0, np.cumsum(spread - ended)[:-1])
        hazards = np.minimum((exact + spread) / np.maximum(remaining, 1e-9), 0.99)
        masses = hazards * np.append(1, np.cumprod(1 - hazards)[:-1])
    return exact + spread, remaining
