"""What lives and forecasts are worth as evidence of a share: so many units whose outcome was seen."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from prognostics.arrays import Bools, Floats
from prognostics.errors import FitError
from prognostics.life.curve import LifeCurve
from prognostics.life.data import LifeData
from prognostics.life.fit import LifeFit
from prognostics.life.lifetimes import ENOUGH_FAILURES, Lifetimes
from prognostics.life.risk_sets import RiskSets

_Z = float(ndtri(0.95))
_ENOUGH_TO_COUNT, _MATERIAL, _MOSTLY, _CONFLICT = 30, 0.2, 0.9, 2.6
_WORTHWHILE = 1.02
_NEARLY, _STEEP = (0.98, 0.95, 0.9), 10
_CUTS = (0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
# The part of a forecast's variance that is taken to be common to all. With too few failures to check on, nearly all.
_SHARED, _SHARED_IF_UNCHECKED = 0.5, 0.95
_SHIFTS = ndtri((np.arange(100) + 0.5) / 100)


@dataclass(frozen=True)
class Worth:
    share: float
    units: float
    by_curve: bool = False
    """Whether it rests on a fitted distribution."""
    forecast_from: float = math.inf
    """The age above which open lives count through their forecasts."""
    against_forecasts: bool = False
    """Whether the forecasts were set aside because the lives contradict them."""

    @property
    def deviation(self) -> float:
        return math.sqrt(self._variance_of_one / self.units) if self.units else math.inf

    def widened(self, variance: float) -> Worth:
        return replace(self, units=self.units / (1 + self.units * variance / self._variance_of_one))

    def followed_by(self, later: Worth) -> Worth:
        """Of outlasting this span, and then the later one."""
        if not (self.units and self.share and later.units):
            return NOTHING
        units = np.array([self.units, later.units / self.share])
        shares = np.maximum([self.share, self.share * later.share], 0.5 / units)
        steps = np.diff(1 / shares, prepend=1).clip(0) + 0.5 / (units * shares)
        return replace(later, share=self.share * later.share, units=_harmonic(units, steps), by_curve=self.by_curve)

    @property
    def _variance_of_one(self) -> float:
        # Half a unit each way keeps it above zero when all, or none, have outlasted.
        share = (self.units * self.share + 0.5) / (self.units + 1)
        return share * (1 - share)


NOTHING = Worth(0.5, 0.0)


@dataclass(frozen=True)
class Record:
    """Lives that all have some time at risk."""

    lives: Lifetimes

    def worth(self, age: float) -> Worth:
        """By Kaplan-Meier where enough units were watched up to this age, and otherwise by the fitted curve."""
        if not len(self.lives) or not (self.lives.entries < age).any():
            return NOTHING
        counted, unseen = self._counted(age), self.inspections_straddle(age)
        thinned = counted.units < min(_ENOUGH_TO_COUNT, self._usual_size / 2)
        if not (unseen or thinned) or self._curve is None:
            return counted if counted.units else self._nearly(age)
        fitted = _matching(*self._curve.reliability(age))
        # Where the curve strays from the count, at the nearest age that has one, that is doubt as well.
        near = float(np.clip(age, *self._sets.seen))
        there = self._counted(near) if near > self._sets.seen[0] else NOTHING
        fitted = fitted.widened(max((self._curve.reliability(near)[1] - there.share) ** 2 - there.deviation**2, 0))
        return fitted if unseen or fitted.units > counted.units else counted

    def inspections_straddle(self, age: float) -> bool:
        """Whether many failures are not known to lie before this age, or after it."""
        lives = self.lives
        before = float(lives.weights @ (lives.failed & (lives.ends <= age)))
        return bool(lives.weights @ ((lives.last_ok < age) & (age < lives.ends)) > _MATERIAL * max(before, 1))

    @cached_property
    def _sets(self) -> RiskSets:
        # A unit that fails at the very age asked about has reached it.
        exact = np.isnan(self.lives.last_ok)
        return RiskSets.of(replace(self.lives, ends=self.lives.ends * (1 + 1e-12 * exact)))

    @cached_property
    def _curve(self) -> LifeCurve | None:
        with suppress(FitError):
            fit = LifeFit.of(LifeData.bare(self.lives))
            return None if fit.fits[0].slope_is_open else fit.curve()
        return None

    @cached_property
    def _sizes(self) -> Floats:
        """For each span, how many new units would have left as many at risk had all been watched throughout."""
        return np.asarray(self._sets.at_risk / np.maximum(np.append(1, self._sets.product_limit[:-1]), 1e-300))

    @cached_property
    def _usual_size(self) -> float:
        failing = self._sets.failures > 0.01
        return float(np.median(self._sizes[failing])) if failing.any() else 0.0

    def _counted(self, age: float) -> Worth:
        """Greenwood's variance as a number of units."""
        sets = self._sets
        before = int(np.searchsorted(sets.ages, age, side="right"))
        share, failures = float(sets.product_limit[before - 1]), sets.failures * (sets.ages <= age)
        # Half a failure more, spread as by a rising hazard, lets a thin stretch show even if none has failed in it.
        further = np.diff(np.minimum(sets.ages / age, 1) ** 2, prepend=0) / 2
        rows = np.flatnonzero((further > 0) & ~sets.thin & (sets.at_risk > 1e-6) & (self._sizes < 1e200))
        if not len(rows) or (share > 1e-9 and before == len(sets.ages)):
            return NOTHING
        sizes, at_risk = self._sizes[rows], sets.at_risk[rows]
        steps = (failures[rows] / np.maximum(at_risk - failures[rows], 0.5) + further[rows] / at_risk) * sizes / at_risk
        counted = Worth(share, _harmonic(sizes, steps))
        return self._bridged(counted, age) if sets.thin[: before + 1].any() else counted

    def _nearly(self, age: float) -> Worth:
        """From units that are just short of an age which none has reached, discounted as for a very steep wear-out."""
        if (self.lives.failed & (self.lives.ends > _NEARLY[-1] * age)).any():
            return NOTHING
        found = [(self._counted(share * age), share**_STEEP) for share in _NEARLY]
        return max((Worth(each.share, each.units * part, True) for each, part in found), key=lambda each: each.units)

    def _bridged(self, counted: Worth, age: float) -> Worth:
        """With the hazard across the ages at which too few had entered. Its error adds in full to the count's."""
        sets, ages = self._sets, np.minimum(self._sets.ages, age)
        edges = np.flatnonzero(np.diff(sets.thin, append=False))
        if self._curve is None:
            failures = float(self.lives.weights @ self.lives.failed)
            hazards = np.outer([sets.constant_hazard(failures), sets.constant_hazard(failures + 3)], ages[edges])
        else:
            hazards = -np.log(np.maximum(1 - self._curve.shares_failed(ages[edges])[1:], 1e-12))
        share, least = counted.share * np.exp(-(hazards[:, 1::2] - hazards[:, ::2]).sum(axis=1))
        bridged = replace(counted, share=float(share))
        return bridged.widened((bridged.deviation + abs(share - least) / _Z) ** 2 - bridged.deviation**2)


@dataclass(frozen=True)
class Outlooks:
    """What is expected of each life."""

    chances: Floats
    """Of outlasting the design life, given that it reached its entry. NaN where nothing says."""
    open: Bools
    """Whether that is a forecast."""
    log_ends: Floats
    """A row per life: the mean and the variance of the log of its forecast length."""

    def take(self, which: Bools) -> Outlooks:
        return Outlooks(self.chances[which], self.open[which], self.log_ends[which])

    def worth(self, weights: Floats, shared: float) -> Worth:
        """Of lives that were all at risk at one age. A forecast counts as far as it tells its unit from the others."""
        told = self.open & ~np.isnan(self.chances)
        total, open_, forecast = weights.sum(), weights @ self.open, weights @ told
        if not forecast or forecast < _MOSTLY * open_:
            return NOTHING
        chances, own = self.chances[told], weights[told] / forecast
        means, variances = self.log_ends[told].T
        between = own @ (means - own @ means) ** 2
        telling = between / max(between + own @ variances, 1e-12)
        if telling < _MATERIAL:
            return NOTHING
        share = (weights[~self.open] @ self.chances[~self.open] + open_ * own @ chances) / total
        # Errors that all the forecasts share, as a Gaussian copula. However many units there are, these stay.
        scores, kinds = np.unique(ndtri(chances).round(2), return_inverse=True)
        shifted = ndtr((scores + math.sqrt(shared) * _SHIFTS[:, None]) / math.sqrt(1 - shared))
        common = (open_ / total) ** 2 * np.var(shifted @ np.bincount(kinds, own))
        return Worth(float(share), float(total - open_ + telling * forecast)).widened(float(common))


def worth_of(lives: Lifetimes, outlooks: Outlooks | None, design_life: float) -> Worth:
    """The firmest estimate among those that go by the lives up to some age, and by the forecasts from there on.

    Each is sound, as the age is the same for every unit whatever became of it.
    """
    record = Record(lives)
    best = by_age = record.worth(design_life)
    if outlooks is None or record.inspections_straddle(design_life):
        return best
    shared = _SHARED if lives.failed.sum() >= ENOUGH_FAILURES else _SHARED_IF_UNCHECKED
    for cut in design_life * np.array(_CUTS):
        there = (lives.entries <= cut) & (lives.likely_ends > cut)
        found = outlooks.take(there).worth(lives.weights[there], shared)
        found = record.worth(cut).followed_by(found) if cut and found.units else found
        best = replace(found, forecast_from=float(cut)) if found.units > best.units * _WORTHWHILE else best
    if abs(best.share - by_age.share) > _CONFLICT * by_age.deviation:
        return replace(by_age, against_forecasts=True)
    return best


def _matching(low: float, estimate: float, high: float) -> Worth:
    """The count that turns a uniform prior into a Beta distribution with about this 90 % interval."""
    # The arcsine of the root of a Beta(a, b) variable is nearly normal, with the variance 1 / (4 (a + b) - 2).
    least, most = np.arcsin(np.sqrt([low, high]))
    size, middle = (_Z / max(most - least, 1e-6)) ** 2, math.sin((least + most) / 2) ** 2
    outlasting, failing = np.maximum(size * np.array([middle, 1 - middle]) - 0.75, 0).tolist()
    units = outlasting + failing
    return Worth(outlasting / units if units else estimate, units, by_curve=True)


def _harmonic(sizes: Floats, weights: Floats) -> float:
    return float(weights.sum() / (weights[weights > 0] / sizes[weights > 0]).sum())
