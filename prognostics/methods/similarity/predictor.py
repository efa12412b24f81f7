"""Asks each past unit how long it lasted from here, and weighs the answers by likeness."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats
from prognostics.evidence import Evidence, NearestUnits, Neighbour
from prognostics.health import Tracks
from prognostics.methods.contract import Answers, Predictor, Queries
from prognostics.methods.distributions import after_surviving
from prognostics.methods.rehearsal import Correction
from prognostics.methods.similarity.density import density_quantiles
from prognostics.methods.similarity.library import Library, Matches
from prognostics.methods.thinning import Thinned

_BINS, _QUERIES_AT_ONCE, _NEIGHBOURS = 20, 256, 5
_NEAR_ZERO = 0.002


@dataclass(frozen=True)
class Features:
    """The damage and the leading components, each over its own scale."""

    scales: Floats
    noise: float
    """The mean squared distance of a reading from its true curve."""

    def of(self, tracks: Tracks) -> Floats:
        return np.asarray(np.column_stack([tracks.damage, tracks.components[:, : len(self.scales) - 1]]) / self.scales)


@dataclass(frozen=True)
class SimilarityPredictor(Predictor):
    library: Library
    features: Features
    typical_life: float
    recency: float
    sharpness: float
    longest_rul: float
    correction: Correction
    remarks: tuple[str, ...] = ()
    favours_pace: bool = False
    """Whether a past unit that wore at another pace counts for less, however alike its curve."""

    def predict(self, queries: Queries) -> Answers:
        records, parts = self.records(queries), []
        for first in range(0, len(queries), _QUERIES_AT_ONCE):
            matches = self.align(records.take(slice(first, first + _QUERIES_AT_ONCE)))
            parts.append(self.quantiles(matches.rul, self.weights(self.unlikeness(matches))))
        return Answers(after_surviving(np.concatenate(parts), queries.ages - records.ages[:, -1]))

    def records(self, queries: Queries) -> Thinned:
        return Thinned.of(queries, self.features.of(queries.tracks), _BINS, crowding=2)

    def align(self, records: Thinned) -> Matches:
        return self.library.align(records, self.recency * self.typical_life, self.features.noise)

    def unlikeness(self, matches: Matches) -> Floats:
        """The log of each distance over the least, so that one sharpness suits noisy and precise signals alike."""
        rul, distance = matches.rul, matches.distance
        if not self.favours_pace:
            # The penalty steadies the search. In the weights, sharpness raises it to a high power, and a unit on its
            # way to a very long or short life then hears from too few past ones.
            distance = distance / np.maximum(matches.rate, 1 / matches.rate)
        outlying = rul > np.maximum(self.longest_rul, rul.min(axis=1, keepdims=True))
        logs = np.log(np.where(outlying, np.inf, distance))
        return np.asarray(logs - np.minimum(logs.min(axis=1, keepdims=True), 1e3))

    def weights(self, unlikeness: Floats) -> Floats:
        likeness = np.exp(-np.minimum(max(self.sharpness, 1e-9) * unlikeness, 200))
        return np.asarray(likeness / likeness.sum(axis=1, keepdims=True))

    def quantiles(self, rul: Floats, weights: Floats) -> Floats:
        """The density is of the logarithm, as errors grow with the RUL."""
        logs = np.log(rul / self.typical_life + _NEAR_ZERO) + self.correction.shift
        return self.typical_life * np.exp(density_quantiles(logs, weights, self.correction.spread))

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        track, age = next(iter(query))
        matches = self.align(self.records(query))
        weights, neighbours = self.weights(self.unlikeness(matches))[0], []
        for position in np.argsort(-weights, kind="stable")[:_NEIGHBOURS]:
            curve, rate, lag = self.library.curves[position], matches.rate[0, position], matches.lag[0, position]
            ages, health = (curve.ages - lag) / rate, 1 - curve.values[:, 0] * self.features.scales[0]
            rul = max(float((curve.life - lag) / rate) - age, 0)
            neighbours.append(Neighbour(curve.unit, float(weights[position]), rul, ages[ages >= 0], health[ages >= 0]))
        return (NearestUnits(track.ages, track.health, tuple(neighbours)),)

    def notes(self) -> tuple[str, ...]:
        return self.remarks
