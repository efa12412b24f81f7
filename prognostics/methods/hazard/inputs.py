"""`Inputs`: all that the hazard may know of a unit at a landmark, as a table of codes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.fleet import Fleet
from prognostics.methods.hazard.attributes import Attribute
from prognostics.methods.hazard.bins import Bins
from prognostics.methods.hazard.columns import Column
from prognostics.methods.hazard.moments import Moments


@dataclass(frozen=True)
class Feature:
    input: str
    """The attribute or column that it comes from."""
    is_read: bool
    """It comes from readings, which say less of a time further ahead."""
    has_blanks: bool
    typical: float
    """Its value for a typical unit at risk."""
    bins: Bins | None
    """None for categories."""
    size: int
    """How many codes it has."""

    @classmethod
    def fit(cls, source: Attribute | Column, values: Floats, moments: Moments) -> Feature:
        """Its bins are as fine among the failures as in the time at risk."""
        at_risk, known = moments.weights * ~moments.failed, ~np.isnan(values)
        levels, typical = len(source.levels) if isinstance(source, Attribute) else 0, np.nan
        if at_risk @ known > at_risk.sum() / 2:
            middle = np.quantile(values[known], 0.5, weights=at_risk[known], method="inverted_cdf")
            typical = 0.0 if levels else float(middle)
        bins = None if levels else Bins.fit(values, at_risk, moments.shares)
        size = len(bins.scores) if bins else levels
        return cls(source.name, isinstance(source, Column), not known.all(), typical, bins, size)

    def codes(self, values: Floats) -> Floats:
        return self.bins.codes(values) if self.bins else values


@dataclass(frozen=True)
class Inputs:
    attributes: tuple[Attribute, ...]
    columns: tuple[Column, ...]
    lags: Floats
    features: tuple[Feature, ...] = ()

    @property
    def sources(self) -> list[Attribute | Column]:
        """Where each feature comes from."""
        return [*self.attributes, *(column for column in self.columns for _ in range(1 + len(self.lags)))]

    def with_features(self, values: Floats, moments: Moments) -> Inputs:
        found = (Feature.fit(source, each, moments) for source, each in zip(self.sources, values.T, strict=True))
        return replace(self, features=tuple(found))

    def values(self, fleet: Fleet, units: Ints, ages: Floats) -> tuple[Floats, Floats]:
        """A row for each unit at each age, and the time since its latest reading: NaN if it has had none."""
        parts, read_at = [each.of(fleet)[units] for each in self.attributes], np.full(len(ages), np.nan)
        for column in self.columns:
            table, latest = column.at(fleet, units, ages, self.lags)
            parts, read_at = [*parts, table], np.fmax(read_at, latest)
        return np.column_stack([np.zeros((len(ages), 0)), *parts]), ages - read_at

    def codes(self, values: Floats) -> Floats:
        codes = np.empty(values.shape)
        for position, feature in enumerate(self.features):
            codes[:, position] = feature.codes(values[:, position])
        return codes


def most_telling(columns: list[Column], fleet: Fleet, moments: Moments, lags: Floats, count: int) -> list[Column]:
    """The columns in which some feature lies furthest from the usual before failures, in their own order."""
    if len(columns) <= count:
        return columns

    def distance(column: Column) -> float:
        found = [0.0]
        for values in column.at(fleet, moments.units, moments.landmarks, lags)[0].T:
            bins = Bins.fit(values, moments.weights * ~moments.failed, moments.shares)
            found.append(abs(float(bins.scored(bins.codes(values)) @ (moments.shares * moments.failed))))
        return max(found)

    return [columns[place] for place in np.sort(np.argsort([-distance(each) for each in columns])[:count])]
