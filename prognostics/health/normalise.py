"""Puts readings taken under different conditions on one scale (Wang, 2010, section 4.5.1)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.fleet import Fleet
from prognostics.health.conditions import Conditions
from prognostics.health.sample import Sample, mean_of, spread_of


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
        values, regime = sampled(signals), regimes.assign(sampled(regimes.columns))
        terms = _terms(continuous, limits)
        slopes: Floats = np.zeros((terms.shape[1], len(signals)))
        if terms.shape[1]:
            # Each unit's own trend is taken out first, or wear would be put down to the conditions.
            design = np.hstack([terms, regime[:, None] == np.arange(1, len(regimes))])
            slopes[:] = np.linalg.lstsq(sample.residuals(design, 3), sample.residuals(values, 3))[0][: len(slopes)]
        shape = (len(regimes), len(signals))
        rough = cls(conditions, signals, np.zeros(shape), np.ones(shape), limits, slopes)
        return rough.rescaled(values - terms @ slopes, regime)

    def rescaled(self, normalised: Floats, regime: Ints) -> Normaliser:
        """The normaliser that would bring these readings of its own to mean zero and unit spread in each regime."""
        groups = [normalised[regime == number] for number in range(len(self.means))]
        spreads = np.array([spread_of(group) for group in groups])
        widest = spreads.max(axis=0)
        spreads = np.where(spreads > 0, spreads, np.where(widest > 0, widest, 1))
        means = self.means + self.scales * np.array([mean_of(group) for group in groups])
        return replace(self, means=means, scales=self.scales * spreads)

    def apply(self, fleet: Fleet) -> tuple[Floats, Ints]:
        """The normalised signals and each reading's regime. A reading under unknown conditions is blank."""
        regime = self.conditions.regimes.assign(columns_of(fleet, self.conditions.regimes.columns))
        values = columns_of(fleet, self.signals)
        if self.conditions.continuous:
            values -= _terms(columns_of(fleet, self.conditions.continuous), self.limits) @ self.slopes
        values -= self.means[regime]
        values /= self.scales[regime]
        values[regime < 0] = np.nan
        return values, regime


def _terms(continuous: Floats, limits: Floats) -> Floats:
    """The conditions scaled to [-1, 1], and their squares. Far outside that, the response is not known."""
    scaled = (2 * continuous - limits.sum(axis=0)) / (limits[1] - limits[0])
    scaled[np.abs(scaled) > 1.6] = np.nan
    return np.hstack([scaled, np.square(scaled)])
