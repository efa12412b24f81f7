"""A penalised proportional-hazards model. Where evidence is thin it falls back on a Weibull curve, not on noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from prognostics.arrays import Bools, Floats, Ints
from prognostics.methods.hazard.clock import Clock
from prognostics.methods.hazard.inputs import Feature
from prognostics.methods.hazard.poisson import Poisson, Terms

_AGE_KNOTS = 8
_FADING = 0.6
_MEAN_DISTANCE = 0.8
"""Of a normal score from zero."""
_FREE, _SLOPE = 1e9, 10.0
"""The prior variances of the level, and of the Weibull slope and each round age's own level."""


def unit_terms(features: tuple[Feature, ...], codes: Floats) -> tuple[Terms, list[str], Bools]:
    """What a unit's codes add to its log hazard: the terms, the group whose prior each shares, and which of them fade.

    A number counts by its normal score. A numeric attribute may also bend, or differ from bin to bin.
    """
    terms: list[tuple[Floats | Bools, str, bool]] = []
    flagged = set()
    for feature, column in zip(features, codes.T, strict=True):
        name = feature.input
        if feature.has_blanks and name not in flagged:
            terms.append((np.isnan(column), name, False))
            flagged.add(name)
        if feature.bins:
            scores = feature.bins.scored(column)
            terms.append((scores, name, False))
            if feature.is_read:
                terms.append((scores, f"{name}/near", True))
            elif feature.size > 3:
                terms.append((np.where(np.isnan(column), 0, np.abs(scores) - _MEAN_DISTANCE), name, False))
        if not feature.bins or (not feature.is_read and feature.size > 2):
            terms += [
                (column == code, f"{name}/levels" if feature.bins else name, False) for code in range(feature.size)
            ]
    table = np.array([term[0] for term in terms], dtype=np.float32).reshape(len(terms), len(codes)).T
    return table, [term[1] for term in terms], np.array([term[2] for term in terms], dtype=np.bool_)


@dataclass(frozen=True)
class Smooth:
    features: tuple[Feature, ...]
    by_age: Floats
    by_lead: Floats
    weights: Floats
    """Of the `unit_terms`."""

    @classmethod
    def of(cls, features: tuple[Feature, ...], clock: Clock, weights: Floats) -> Smooth:
        """From the weights of a `regression`. Past the oldest age a rising hazard goes on, and a falling one holds."""
        ages = _age_terms(clock)
        of_ages, by_lead, of_units = np.split(weights, np.cumsum([ages.shape[1], len(clock.leads)]))
        by_age = ages @ of_ages
        beyond = slice(clock.seen, len(clock.ages))
        by_age[beyond] = np.maximum(by_age[beyond], by_age[clock.seen - 1])
        # Inspections go on too, at ages that the history cannot name.
        rounds, half = clock.rounds, clock.ages[clock.seen] / 2
        if (late := rounds.stops > half).any():
            found = logsumexp(by_age[len(clock.ages) :][late], b=(rounds.stops - rounds.starts)[late] / half)
            by_age[beyond] = np.logaddexp(by_age[beyond], found)
        return cls(features, by_age, by_lead, of_units)

    def log_rates(self, codes: Floats, rows: Ints, age_bins: Ints, lead_bins: Ints) -> Floats:
        """For the units at these `rows` of `codes`, in these bins."""
        terms, _, fades = unit_terms(self.features, codes)
        lasting, near = (np.einsum("rt,t->r", terms, self.weights * kind) for kind in (~fades, fades))
        return np.asarray(
            self.by_age[age_bins] + self.by_lead[lead_bins] + lasting[rows] + near[rows] * _FADING**lead_bins
        )


def regression(
    features: tuple[Feature, ...], clock: Clock, codes: Floats, bins: tuple[Ints, Ints], failed: Bools, weights: Floats
) -> Poisson:
    terms, groups, fades = unit_terms(features, codes)
    terms[:, fades] *= (_FADING ** bins[1])[:, None]
    table = np.hstack([_age_terms(clock)[bins[0]], np.eye(len(clock.leads))[bins[1]], terms], dtype=np.float32)
    groups = ["/age"] * _AGE_KNOTS + ["/lead"] * len(clock.leads) + groups
    return Poisson.fit(table, failed, weights, [_FREE, _SLOPE, *[_SLOPE] * len(clock.rounds.stops)], groups)


def _age_terms(clock: Clock) -> Floats:
    """Per age bin: one, the log of the age, a flag for each round age, and bends that are even in the bins."""
    logs = np.log(clock.middles / clock.middles[clock.seen // 2])
    knots = np.linspace(0, max(clock.seen - 1, 1), _AGE_KNOTS)
    bends = [np.interp(np.arange(len(logs)), knots, row) for row in np.eye(_AGE_KNOTS)]
    count = len(clock.rounds.stops)
    curve = np.pad(np.column_stack([logs, *bends]), ((0, count), (0, 0)))
    return np.column_stack([np.ones(len(curve)), curve[:, 0], np.eye(len(curve), count, -len(logs)), curve[:, 1:]])
