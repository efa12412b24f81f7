"""Puts readings taken under different conditions on one scale (Wang, 2010, section 4.5.1)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Floats
from prognostics.fleet import Fleet
from prognostics.health.conditions import Conditions
from prognostics.health.sample import Sample, mean_of, ratio, spread_of
from prognostics.health.soft_regimes import SoftRegimes


def columns_of(fleet: Fleet, names: Sequence[str]) -> Floats:
    """These columns of the fleet, blank where it lacks one."""
    values = np.full((len(fleet.times), len(names)), np.nan)
    for position, name in enumerate(names):
        if name in fleet.columns:
            values[:, position] = fleet.column(name)
    return values


@dataclass(frozen=True)
class Normaliser:
    conditions: Conditions
    signals: tuple[str, ...]
    means: Floats
    scales: Floats
    """Both hold one row per regime. A scale is negative where the signal falls with age."""
    limits: Floats
    """The lowest and highest value seen of each continuous condition."""
    slopes: Floats
    """Each signal's response to the continuous conditions and to their squares."""

    @classmethod
    def fit(cls, fleet: Fleet, conditions: Conditions, signals: tuple[str, ...]) -> Normaliser:
        sample = Sample.of(fleet)

        def sampled(names: Sequence[str]) -> Floats:
            return sample.values[:, [fleet.columns.index(name) for name in names]]

        regimes, continuous = conditions.regimes, sampled(conditions.continuous)
        limits = np.array([np.nanmin(continuous, axis=0), np.nanmax(continuous, axis=0)])
        values, settings = sampled(signals), sampled(regimes.columns)
        terms = _terms(continuous, limits)
        slopes: Floats = np.zeros((terms.shape[1], len(signals)))
        if terms.shape[1]:
            # Each unit's own trend is taken out first, or wear would be put down to the conditions.
            memberships = regimes.memberships(settings)
            design = np.hstack([terms, memberships[:, 1:]])
            if isinstance(regimes, SoftRegimes):
                # These memberships go with the terms, so a reading in no regime would pull the slopes aside.
                design[~memberships.any(axis=1)], values[~memberships.any(axis=1)] = np.nan, np.nan
            slopes[:] = np.linalg.lstsq(sample.residuals(design, 3), sample.residuals(values, 3))[0][: len(slopes)]
        shape = (len(regimes), len(signals))
        rough = cls(conditions, signals, np.zeros(shape), np.ones(shape), limits, slopes)
        return rough.rescaled(values - terms @ slopes, settings)

    def rescaled(self, normalised: Floats, settings: Floats) -> Normaliser:
        """The normaliser that would bring these readings of its own to mean zero and unit spread in each regime."""
        regimes = self.conditions.regimes
        if isinstance(regimes, SoftRegimes):
            memberships = regimes.memberships(settings)
            shifts, spreads = _blended_moments(normalised * (memberships @ self.scales), memberships)
            return replace(self, means=self.means + shifts, scales=_never_zero(spreads))
        regime = regimes.assign(settings)
        groups = [normalised[regime == number] for number in range(len(self.means))]
        spreads = _never_zero(np.array([spread_of(group) for group in groups]))
        means = self.means + self.scales * np.array([mean_of(group) for group in groups])
        return replace(self, means=means, scales=self.scales * spreads)

    def apply(self, fleet: Fleet) -> tuple[Floats, Floats]:
        """The normalised signals, and the columns that set the regime. A reading under unknown conditions is blank."""
        regimes = self.conditions.regimes
        values, settings = columns_of(fleet, self.signals), columns_of(fleet, regimes.columns)
        if self.conditions.continuous:
            values -= _terms(columns_of(fleet, self.conditions.continuous), self.limits) @ self.slopes
        if isinstance(regimes, SoftRegimes):
            # Equation 4.10, with each membership weighted by its regime's spread. Unweighted, a reading halfway
            # between two baselines would come out far from zero wherever the two spreads differ.
            memberships = regimes.memberships(settings)
            memberships[~memberships.any(axis=1)] = np.nan
            means, scales = (np.einsum("rp,ps->rs", memberships, each) for each in (self.means, self.scales))
            return (values - means) / scales, settings
        regime = regimes.assign(settings)
        values -= self.means[regime]
        values /= self.scales[regime]
        values[regime < 0] = np.nan
        return values, settings


def _blended_moments(values: Floats, memberships: Floats) -> tuple[Floats, Floats]:
    """By regime and signal: the means whose blend fits the readings best, and the spread about that blend."""
    means, spreads = np.zeros((2, memberships.shape[1], values.shape[1]))
    for signal, column in enumerate(values.T):
        seen = ~np.isnan(column)
        shares = memberships[seen]
        means[:, signal] = np.linalg.lstsq(shares.T @ shares, column[seen] @ shares)[0]
        squares = np.square(column[seen] - shares @ means[:, signal])
        spreads[:, signal] = np.sqrt(ratio(squares @ shares, shares.sum(axis=0)))
    return means, np.where(spreads > 1e-11 * np.abs(means), spreads, 0)


def _never_zero(spreads: Floats) -> Floats:
    widest = spreads.max(axis=0)
    return np.where(spreads > 0, spreads, np.where(widest > 0, widest, 1))


def _terms(continuous: Floats, limits: Floats) -> Floats:
    """The conditions scaled to [-1, 1], and their squares. Far outside that, the response is not known."""
    scaled = (2 * continuous - limits.sum(axis=0)) / (limits[1] - limits[0])
    scaled[np.abs(scaled) > 1.6] = np.nan
    return np.hstack([scaled, np.square(scaled)])
