"""The outer loop that revises the map from a unit's readings to its damage whenever an inspection gives the truth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats
from prognostics.errors import FitError
from prognostics.health import Tracks
from prognostics.health.smoothing import level_at

_FEWEST = 3
_OFFSET_SPREAD, _GAIN_SPREAD = 0.1, 0.3
_FORGETTING = 2.0


@dataclass(frozen=True)
class Inspections:
    """A sparse column of true damage, in units of its own. The fleet's line puts it on the scale of the readings."""

    column: str
    new: float
    span: float
    noise: float

    @classmethod
    def learn(cls, tracks: Tracks, column: str, noise: float) -> Inspections:
        tracks.fleet.column(column)
        raw = cls(column, 0.0, 1.0, noise)
        _, shown, found = np.hstack([raw.of_unit(tracks, unit) for unit in range(len(tracks))])
        if len(found) < _FEWEST or np.ptp(found) == 0 or abs(np.corrcoef(shown, found)[0, 1]) < 0.3:
            raise FitError(
                f'The {len(found)} inspections in "{column}" do not show how the readings relate to the damage. '
                f"Supply {_FEWEST} or more, at different stages of wear, or leave the inspection option out."
            )
        # The readings are the noisy side, so they are regressed on the truth and not the other way round.
        slope, intercept = np.polyfit(found - found.mean(), shown, 1)
        return cls(column, float(found.mean() - intercept / slope), float(1 / slope), noise)

    def of_unit(self, tracks: Tracks, unit: int) -> Floats:
        """Three rows: the age at each inspection, the damage that the readings showed by then, and the damage found."""
        fleet, track = tracks.fleet, tracks[unit]
        if self.column not in fleet.columns:
            return np.zeros((3, 0))
        rows, pairs = fleet.rows(unit), []
        found = (fleet.column(self.column)[rows] - self.new) / self.span
        for age, truth in zip(fleet.times[rows][~np.isnan(found)], found[~np.isnan(found)], strict=True):
            if seen := int(np.searchsorted(track.ages, age, side="right")):
                pairs.append((age, level_at(track.ages[:seen], track.damage[:seen], age, self.noise), truth))
        return np.array(pairs).reshape(-1, 3).T

    def revise(self, damage: Floats, inspections: Floats) -> Floats:
        """A unit's readings through its own line: the fleet's, moved to meet its inspections, the latest most."""
        _, shown, found = inspections
        design = np.column_stack([np.ones(len(shown)), shown])
        weights = _FORGETTING ** -np.arange(len(shown))[::-1] / (self.noise**2 / 4 + 0.005**2)
        precision = (design.T * weights) @ design + np.diag([_OFFSET_SPREAD**-2, _GAIN_SPREAD**-2])
        offset, gain = np.linalg.solve(precision, (design.T * weights) @ (found - shown))
        return np.asarray(offset + max(1 + gain, 0.1) * damage)

    def revise_all(self, tracks: Tracks) -> Floats:
        """The history's damage, with hindsight of all its inspections."""
        return np.concatenate([self.revise(track.damage, self.of_unit(tracks, i)) for i, track in enumerate(tracks)])
