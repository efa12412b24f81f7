"""The outer loop that revises the map from a unit's readings to its damage whenever an inspection gives the truth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats
from prognostics.errors import FitError
from prognostics.evidence import ReadingsToDamage
from prognostics.health import HealthModel, Tracks
from prognostics.health.smoothing import level_at
from prognostics.methods.contract import Queries
from prognostics.methods.filtering.feature_map import FeatureMap

_FEWEST, _FEWEST_FOR_A_CURVE = 3, 8
_OFFSET_SPREAD, _GAIN_SPREAD = 0.1, 0.3
_FORGETTING = 2.0


@dataclass(frozen=True)
class Inspections:
    """A sparse column of true damage, in units of its own. The fleet's map puts it on the scale of the readings."""

    column: str
    new: float
    span: float
    noise: float
    curve: FeatureMap | None = None
    """With one, the filter follows the true damage, and no longer the readings' own scale."""

    @classmethod
    def learn(cls, tracks: Tracks, column: str, noise: float, curved: bool = False) -> Inspections:
        tracks.fleet.column(column)
        raw = cls(column, 0.0, 1.0, noise)
        _, shown, found = np.hstack([raw.of_unit(tracks, unit) for unit in range(len(tracks))])
        fewest = _FEWEST_FOR_A_CURVE if curved else _FEWEST
        if len(found) < fewest or np.ptp(found) == 0 or abs(np.corrcoef(shown, found)[0, 1]) < 0.3:
            raise FitError(
                f'The {len(found)} inspections in "{column}" do not show how the readings relate to the damage. '
                f"Supply {fewest} or more, at different stages of wear, or leave the inspection option out."
            )
        # The readings are the noisy side, so they are regressed on the truth and not the other way round.
        slope, intercept = np.polyfit(found - found.mean(), shown, 1)
        if curved:
            sign = float(np.sign(slope))
            curve, new, span = FeatureMap.fit(sign * found, shown)
            return cls(column, sign * new, sign * span, noise, curve)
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

    def known_to(self, query: Queries) -> Floats:
        """As `of_unit`, up to the age of a single query."""
        inspected = self.of_unit(query.tracks, query.units[0])
        return inspected[:, inspected[0] <= query.ages[0]]

    def revise(self, damage: Floats, inspections: Floats) -> Floats:
        """A unit's readings through its own line: the fleet's, moved to meet its inspections, the latest most."""
        shown, found = self.straightened(inspections[1]), inspections[2]
        design = np.column_stack([np.ones(len(shown)), shown])
        weights = _FORGETTING ** -np.arange(len(shown))[::-1] / (self.noise**2 / 4 + 0.005**2)
        precision = (design.T * weights) @ design + np.diag([_OFFSET_SPREAD**-2, _GAIN_SPREAD**-2])
        offset, gain = np.linalg.solve(precision, (design.T * weights) @ (found - shown))
        return np.asarray(offset + max(1 + gain, 0.1) * self.straightened(damage))

    def straightened(self, readings: Floats) -> Floats:
        """The true damage that readings stand for, across the fleet."""
        return self.curve.damage(readings) if self.curve else readings

    def as_read(self, damage: Floats) -> Floats:
        return self.curve.reading(damage) if self.curve else damage

    def evidence(self, health: HealthModel, inspections: Floats) -> ReadingsToDamage:
        damage, (_, shown, found) = np.linspace(0, 1, 50), inspections
        fleet = self.new + self.span * damage, health.display(self.as_read(damage))
        return ReadingsToDamage(
            health.quantity, self.column, *fleet, self.new + self.span * found, health.display(shown)
        )

    def revise_all(self, tracks: Tracks) -> Floats:
        """The history's damage, with hindsight of all its inspections."""
        return np.concatenate([self.revise(track.damage, self.of_unit(tracks, i)) for i, track in enumerate(tracks)])
