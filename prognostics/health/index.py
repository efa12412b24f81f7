"""Learns the one-dimensional measure of damage: 0 on a typical new unit, 1 at failure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Bools, Floats
from prognostics.health.smoothing import level_at, noise_of
from prognostics.health.tracks import Tracks

_EARLY, _LATE = 0.2, 0.95
_ENOUGH_NEW = 5


@dataclass(frozen=True)
class DamageScale:
    """The values that a tracked quantity typically has on a new unit and on a failing one."""

    new: float
    failed: float
    spread: float | None
    """How much the damage at failure varies between units; None when no failure has shown where it is."""

    @classmethod
    def learn(cls, tracks: Tracks, values: Floats) -> DamageScale:
        noise = float(noise_of(tracks.owners, tracks.ages, values[:, None])[0])
        read = np.flatnonzero(tracks.counts)
        records = [slice(tracks.offsets[i], tracks.offsets[i + 1]) for i in read]
        firsts, lasts = (
            np.array([level_at(tracks.ages[rows], values[rows], tracks.ages[rows][end], noise) for rows in records])
            for end in (0, -1)
        )
        new, at_failure = float(np.median(firsts[_start_new(tracks)[read]])), lasts[seen_to_fail(tracks)[read]]
        failed = float(at_failure.mean() if len(at_failure) else lasts[np.abs(lasts - new).argmax()])
        if abs(failed - new) <= 1e-6 * values.std():
            return cls(new, new + (float(values.std()) or 1), None)
        if not len(at_failure):
            return cls(new, failed, None)
        # One imagined failure a tenth of the way off keeps two or three close ones from looking exact.
        variance = (np.square((at_failure - failed) / (failed - new)).sum() + 0.1**2) / len(at_failure)
        return cls(new, failed, float(np.sqrt(variance)))

    def damage(self, values: Floats) -> Floats:
        return (values - self.new) / (self.failed - self.new)

    def value(self, damage: Floats) -> Floats:
        return self.new + damage * (self.failed - self.new)


def seen_to_fail(tracks: Tracks) -> Bools:
    """The units that failed and were still being read shortly before."""
    fleet, read = tracks.fleet, tracks.counts > 0
    last = np.zeros(len(fleet))
    last[read] = tracks.ages[tracks.offsets[1:][read] - 1]
    slack = np.clip(1.5 / np.maximum(tracks.counts, 1), 1 - _LATE, 0.25)
    return np.asarray(fleet.failed & read & (last >= (1 - slack) * fleet.ends))


def _start_new(tracks: Tracks) -> Bools:
    """The units whose first reading stands for a new unit: those watched from new, or for want of them, all."""
    from_new = (tracks.fleet.entries == 0) & (tracks.counts > 0)
    return np.asarray(from_new | (from_new.sum() < _ENOUGH_NEW))


def new_and_worn(tracks: Tracks) -> tuple[Bools, Bools]:
    """The readings early in a life, and those just before a failure: what a health index is trained to tell apart."""
    fleet, owners = tracks.fleet, tracks.owners
    lives = np.where(fleet.failed, fleet.ends, np.maximum(fleet.ends, np.median(fleet.ends)))[owners]
    first, last = np.diff(owners, prepend=-1) != 0, np.diff(owners, append=-1) != 0
    worn = seen_to_fail(tracks)[owners] & (last | (tracks.ages >= _LATE * lives))
    return (first & _start_new(tracks)[owners] | (tracks.ages <= _EARLY * lives)) & ~worn, worn


def linear_weights(tracks: Tracks, signal_to_noise: Floats, leading_axis: Floats) -> Floats:
    """The mix of signals that best tells worn readings from new ones; with no failures, their main direction."""
    new, worn = new_and_worn(tracks)
    if not (new.any() and worn.any()):
        return leading_axis
    groups = tracks.signals[new], tracks.signals[worn]
    scatter = sum(np.atleast_2d(np.cov(group.T, bias=True)) for group in groups)
    # Units, not readings, are the sample: with few failures, lean on each signal's own quality.
    prior = np.diag(1.05 - np.minimum(signal_to_noise, 1)) * len(leading_axis) / seen_to_fail(tracks).sum()
    weights = np.linalg.solve(scatter + prior, groups[1].mean(axis=0) - groups[0].mean(axis=0))
    return np.asarray(weights) if weights.any() else leading_axis
