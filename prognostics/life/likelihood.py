"""The likelihood of lives under any distribution: with late entry, suspensions, inspection intervals and weights."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from prognostics.arrays import Bools, Floats, Ints
from prognostics.life.lifetimes import Lifetimes

_TINY = 1e-300


class Distribution(Protocol):
    """A distribution of log life. `rows` are the lives asked about, for one that differs from life to life."""

    def cumulative_hazard(self, logs: Floats, rows: Ints) -> Floats: ...

    def log_hazard(self, logs: Floats, rows: Ints) -> Floats:
        """The log of the hazard per unit of log age."""


@dataclass(frozen=True)
class Ages:
    logs: Floats
    rows: Ints
    weights: Floats

    def hazards(self, distribution: Distribution) -> Floats:
        return distribution.cumulative_hazard(self.logs, self.rows)


@dataclass(frozen=True)
class Likelihood:
    """A life counts for surviving from its entry until it was last seen to work, and then for its failure, if any."""

    lives: Lifetimes
    unit: float
    """Distributions are asked about the log of age over this."""
    entered: Ages
    survived: Ages
    exact: Ages
    last_ok: Ages
    found_failed: Ages

    @classmethod
    def of(cls, lives: Lifetimes, unit: float = 1.0) -> Likelihood:
        # Where no unit was ever seen to work, the likeliest life has no length at all.
        if (lives.last_ok <= lives.entries).all():
            lives = replace(lives, ends=lives.likely_ends, last_ok=np.full(len(lives), np.nan))
        at_risk, between = lives.ends > lives.entries, lives.failed & (lives.last_ok < lives.ends)

        def ages(values: Floats, which: Bools) -> Ages:
            rows = np.flatnonzero(at_risk & which)
            with np.errstate(divide="ignore"):
                return Ages(np.log(values[rows] / unit), rows, lives.weights[rows])

        working = np.where(between, lives.last_ok, lives.ends)
        return cls(
            lives,
            unit,
            entered=ages(lives.entries, (lives.entries > 0) & (working > lives.entries)),
            survived=ages(working, working > lives.entries),
            exact=ages(lives.ends, lives.failed & ~between),
            last_ok=ages(lives.last_ok, between),
            found_failed=ages(lives.ends, between),
        )

    @property
    def failures(self) -> float:
        return float(self.exact.weights.sum() + self.found_failed.weights.sum())

    @cached_property
    def share_failed(self) -> float:
        """How far into the distribution the lives reach, by Kaplan-Meier."""
        return float(1 - self.lives.survival()[1][-1])

    def allowed_fall(self, tail: float, parameters: int) -> float:
        """How far below its peak the log likelihood lies at a bound that is passed with the chance `tail`."""
        # Bartlett's kind of allowance: with few failures the plain limit holds too seldom, the more so if all fail.
        allowance = (0.25 + (parameters - 0.75) * self.share_failed) / self.failures
        return max(float(ndtri(tail)) ** 2 / 2 * (1 + allowance), 1e-6)

    def under(self, distribution: Distribution) -> Support:
        survived, entered, exact = self.survived, self.entered, self.exact
        exposure = survived.weights @ survived.hazards(distribution) - entered.weights @ entered.hazards(distribution)
        densities = distribution.log_hazard(exact.logs, exact.rows) - exact.logs - math.log(self.unit)
        within = self.found_failed.hazards(distribution) - self.last_ok.hazards(distribution)
        return Support(
            *(max(float(exposure), _TINY), float(exact.weights.sum()), float(exact.weights @ densities)),
            *(np.log(np.maximum(within, _TINY)), self.found_failed.weights),
        )


@dataclass(frozen=True)
class Support:
    """How well the lives support a distribution, and those whose hazard is a multiple of its hazard."""

    exposure: float
    """The cumulative hazard that the lives were seen to survive."""
    exact_failures: float
    log_hazards: float
    """Summed over the failures whose age is known."""
    log_within: Floats
    """The log of the cumulative hazard across the interval of each other failure."""
    weights: Floats

    def log_likelihood(self, log_multiple: float = 0.0) -> float:
        exact = self.log_hazards + self.exact_failures * log_multiple
        survival = -math.exp(min(math.log(self.exposure) + log_multiple, 700))
        if not len(self.weights):
            return exact + survival
        return exact + survival + float(self.weights @ np.log(-np.expm1(-self._within(log_multiple))))

    @cached_property
    def best(self) -> float:
        """The log of the likeliest multiple."""
        log_failures = math.log(self.exact_failures + self.weights.sum())
        most = log_failures - math.log(self.exposure)
        if not len(self.weights):
            return most

        def slope(log_multiple: float) -> float:
            within = self._within(log_multiple)
            expected = math.exp(math.log(self.exposure) + log_multiple)
            return self.exact_failures + float(self.weights @ (within / np.expm1(within))) - expected

        least = log_failures - math.log(self.exposure + self.weights @ np.exp(self.log_within))
        return float(brentq(slope, least - 0.01, most + 0.01))

    @property
    def peak(self) -> float:
        return self.log_likelihood(self.best)

    def multiples_above(self, floor: float) -> tuple[float, float]:
        """The logs of the least and the greatest multiple whose log likelihood reaches `floor`, below the `peak`."""

        def edge(step: float) -> float:
            while self.log_likelihood(self.best + step) > floor:
                step *= 2
            return float(brentq(lambda log: self.log_likelihood(log) - floor, self.best, self.best + step))

        return edge(-0.5), edge(0.5)

    def _within(self, log_multiple: float) -> Floats:
        # Beyond these limits a failure in the interval is impossible, or certain.
        return np.asarray(np.exp(np.clip(self.log_within + log_multiple, -700, 6)))
