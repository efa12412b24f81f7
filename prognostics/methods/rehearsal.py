"""Forecasts of the history's own lives, from which a method learns how wrong it tends to be."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from prognostics.arrays import Floats, Ints, evenly
from prognostics.health import Tracks
from prognostics.methods.contract import Queries
from prognostics.methods.unseen import Unseen

BAND = np.array([0.05, 0.5, 0.95])

_STAGES = np.array([0.25, 0.4, 0.55, 0.7, 0.82, 0.92])
_MOST_UNITS = 80
_SPREADS = np.append(0, np.geomspace(0.01, 1.5, 60))
_LARGEST_LOG_ERROR = 3.0


@dataclass(frozen=True)
class Rehearsal:
    queries: Queries
    truth: Floats
    """The true RUL of each query."""

    @classmethod
    def of(cls, tracks: Tracks, units: Ints, ends: Floats) -> Rehearsal:
        """Queries at several stages of these units' lives; `ends` has an entry for every unit of the fleet."""
        asked = []
        for unit in units[evenly(len(units), _MOST_UNITS)]:
            ages = tracks.ages[tracks.offsets[unit] : tracks.offsets[unit + 1]]
            asked += [(unit, seen) for seen in np.unique(np.searchsorted(ages, _STAGES * ends[unit], "right")) if seen]
        owners, seen = np.array(asked, dtype=np.int64).reshape(-1, 2).T
        ages = tracks.ages[tracks.offsets[owners] + seen - 1]
        return cls(Queries(tracks, owners, ages, seen), ends[owners] - ages)

    def __len__(self) -> int:
        return len(self.truth)

    @property
    def unit_count(self) -> int:
        return len(np.unique(self.queries.units))

    @property
    def handicap(self) -> float:
        """The factor on a rival's loss. Among a few units it would often beat the usual choice by luck."""
        return 1 + 0.5 / float(np.sqrt(max(self.unit_count, 1)))

    def loss(self, band: Floats) -> float:
        """The pinball loss of quantiles at `BAND`, on a scale between absolute and relative error."""
        lives = (self.truth + self.queries.ages)[:, None]
        errors = np.sqrt(self.truth[:, None] / lives) - np.sqrt(np.clip(band / lives, 0, 3))
        return float(np.maximum(BAND * errors, (BAND - 1) * errors).mean())

    def correction(self, band: Floats) -> Correction:
        """The shift that centres these forecasts, and the least extra spread with which their bands hold 90 %."""
        if not len(self):
            return Correction(0, _doubt(0))
        ratios = np.clip(band / self.truth[:, None], np.exp(-_LARGEST_LOG_ERROR), np.exp(_LARGEST_LOG_ERROR))
        low, median, high = np.log(ratios).T
        # The shift is shrunk, because a few units may all be off the same way by chance.
        shift = -float(np.median(median)) * self.unit_count / (self.unit_count + 10)
        own = np.where(median + shift > 0, median - low, high - median)
        held = (np.abs(median + shift) <= np.hypot(own, ndtri(0.95) * _SPREADS[:, None])).mean(axis=1)
        spread = _SPREADS[min(int(np.searchsorted(held, 0.9)), len(_SPREADS) - 1)]
        return Correction(shift, float(np.hypot(spread * (1 + 2 / self.unit_count), _doubt(self.unit_count))))


@dataclass(frozen=True)
class Correction:
    """A lognormal factor on the RUL."""

    shift: float = 0.0
    spread: float = 0.0
    unseen: Unseen | None = None

    def apply(self, spans: Floats, normal_draws: Floats) -> Floats:
        """Draws of the RUL, corrected."""
        corrected = spans * self.factors(normal_draws)
        return self.unseen.apply(corrected, normal_draws) if self.unseen else corrected

    def undo(self, spans: Floats, normal_draws: Floats) -> Floats:
        """How far along its uncorrected path each draw has come after these spans."""
        along = self.unseen.undo(spans, normal_draws) if self.unseen else spans
        return np.asarray(along / self.factors(normal_draws))

    def factors(self, normal_draws: Floats) -> Floats:
        return np.exp(self.shift + self.spread * normal_draws)

    def on_band(self, band: Floats) -> Floats:
        """Roughly what the factor makes of quantiles at `BAND`: widths add in quadrature on the log scale."""
        logs = np.log(np.clip(band, 1e-200, 1e200))
        widths = np.hypot(logs - logs[:, 1:2], ndtri(0.95) * self.spread) * np.sign(BAND - 0.5)
        return np.asarray(np.exp(np.minimum(logs[:, 1:2] + self.shift + widths, 500)))


def _doubt(units: int) -> float:
    """What a few lives cannot show: the next unit may differ from all of them."""
    return 0.7 / (units + 1.5)
