"""One fault mode's path, projected to its threshold."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.evidence import Evidence, PriorPosterior, Shares
from prognostics.forecast import LEVELS
from prognostics.health import HealthModel
from prognostics.methods.contract import Answers, Predictor, Queries
from prognostics.methods.distributions import after_surviving
from prognostics.methods.general_path.population import Population
from prognostics.methods.general_path.posterior import square_root
from prognostics.methods.general_path.strays import SPEEDING, STRAYED, at_own_pace
from prognostics.methods.projection import fan, quantiles_of
from prognostics.methods.rehearsal import BAND, Correction
from prognostics.methods.thinning import Thinned

DRAWS = 512
_BINS, _BINS_FOR_SHAPE, _QUERIES_AT_ONCE = 24, 32, 512
_STRAY_SHARE, _MOST_WANDER = 0.3, 0.4


@dataclass(frozen=True)
class PathPredictor(Predictor):
    population: Population
    health: HealthModel
    time_scale: float
    threshold: float
    threshold_spread: float
    normal: Floats
    """Standard normal draws that every unit shares: rows for the correction, the threshold and each parameter."""
    correction: Correction
    noisy_crossing: bool = False
    """A given threshold is met by a reading, noise and all, and not by the smooth path."""
    remarks: tuple[str, ...] = ()
    shapes: tuple[tuple[Population, float], ...] = ()
    """In a young fleet, every shape that the readings allow and its share of the draws. The first is `population`."""
    shared_misfit: float = np.inf
    """That of the best of those shapes."""
    stray_misfit: float = np.inf
    """A unit whose own misfit is above this is not held to those shapes."""
    life_factor: float = 1.0
    """How much longer the failed units lasted than their own fitted paths say."""

    def predict(self, queries: Queries) -> Answers:
        answers = self._answers(queries, np.full(len(queries), self.threshold), LEVELS)
        return (
            replace(answers, quantiles=after_surviving(answers.quantiles, queries.gaps))
            if queries.gaps.any()
            else answers
        )

    def quantiles(self, queries: Queries, thresholds: Floats, levels: Floats) -> Floats:
        """The time from each query's latest reading until its path reaches its threshold."""
        return self._answers(queries, thresholds, levels).quantiles

    def _answers(self, queries: Queries, thresholds: Floats, levels: Floats) -> Answers:
        records, covariates = self._records(queries), queries.tracks.covariates[queries.latest]
        quantiles, strays = np.empty((len(queries), len(levels))), np.empty(len(queries), dtype=np.bool_)
        for first in range(0, len(queries), _QUERIES_AT_ONCE):
            rows = slice(first, first + _QUERIES_AT_ONCE)
            asked = records.take(rows), covariates[rows], thresholds[rows]
            spans, misfits = zip(*(self._spans(each, normal, *asked) for each, normal in self.parts()), strict=True)
            quantiles[rows], draws = quantiles_of(np.hstack(spans), levels), [each.shape[1] for each in spans]
            strays[rows] = np.average(np.array(misfits) > self.stray_misfit, axis=0, weights=draws) > _STRAY_SHARE
        cautions = {}
        if len(odd := np.flatnonzero(strays)):
            own = self.time_scale * at_own_pace(records.take(odd), self.population.scatter, thresholds[odd], levels)
            faster = (own < quantiles[odd])[:, len(levels) // 2]
            quantiles[odd[faster]] = own[faster]
            cautions = {int(row): SPEEDING if fast else STRAYED for row, fast in zip(odd, faster, strict=True)}
        lag = queries.tracks.ages[queries.latest] - self.time_scale * records.ages[:, -1]
        # The last bin's middle can lie a little before the last reading. This takes that off, and stays positive.
        return Answers(np.maximum(quantiles - lag[:, None], quantiles / 2), cautions=cautions)

    def failure_times(self) -> Floats:
        """The life of a new unit at each of `LEVELS`, by Monte Carlo over the fleet's paths."""
        usual = np.zeros((1, len(self.population.effects)))
        lives = [self.lives(each, _prior_draws(each, normal, usual), normal[1]) for each, normal in self.parts()]
        return quantiles_of(np.concatenate(lives)[None], LEVELS).ravel()

    def lives(self, population: Population, parameters: Floats, normal_draws: Floats) -> Floats:
        """When new units with these parameters reach their thresholds. The draws place those, and the walks."""
        family, new, scatter = population.family, np.zeros(1), population.scatter
        usual = family.time_to_rise(new, np.ones(1), population.mean[:, None])[0] if scatter.by_age else 1
        spread = np.hypot(self.threshold_spread, min(scatter.wander * np.sqrt(min(usual, 1e6)), _MOST_WANDER))
        rise = np.maximum(self.threshold + spread * normal_draws - family.at(new, parameters), 0)
        return self.life_factor * self.time_scale * family.time_to_rise(new, rise, parameters)

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        paths, drawn = zip(*(self._path_ahead(*each, query) for each in self.parts()), strict=True)
        answer = self._answers(query, np.array([self.threshold]), BAND)
        band, level = answer.quantiles[0], query.tracks.damage[query.latest]

        def damage(spans: Floats) -> Floats:
            if answer.cautions.get(0) == SPEEDING:
                return np.asarray(level + (self.threshold - level) * spans[:, None] / band)
            return np.hstack([path(spans) for path in paths])

        prior = _prior_draws(*next(self.parts()), query.tracks.covariates[query.latest])
        draws = (dict(zip(self.population.family.parameters, each, strict=True)) for each in (prior, drawn[0]))
        path = fan(query, self.health, damage, band, self.time_scale, self.threshold, self.threshold_spread)
        shares = self._shares_by_name
        return path, PriorPosterior(*draws), *([Shares("How likely each shape of wear is", shares)] if shares else [])

    def notes(self) -> tuple[str, ...]:
        if len(self._shares_by_name) < 2:
            return f"{self.health.quantity} follows the {self.population.family.name} path.", *self.remarks
        named = [f"{name} ({wording.percent(share)})" for name, share in self._shares_by_name.items()]
        return f"The path of {self.health.quantity} may be {wording.listed(named, joined='or')}.", *self.remarks

    def parts(self) -> Iterator[tuple[Population, Floats]]:
        """Each shape with its own draws."""
        populations, shares = zip(*(self.shapes or [(self.population, 1.0)]), strict=True)
        cuts = np.round(np.cumsum(shares[:-1]) * self.normal.shape[1]).astype(np.int64)
        for population, normal in zip(populations, np.split(self.normal, cuts, axis=1), strict=True):
            yield population, normal[: len(population.mean) + 2]

    @property
    def _shares_by_name(self) -> dict[str, float]:
        shares: Counter[str] = Counter()
        for each, share in self.shapes:
            shares.update({each.family.name: share})
        return dict(shares.most_common())

    def _records(self, queries: Queries) -> Thinned:
        return records_of(queries, self.time_scale, for_shape=bool(self.shapes))

    def _failure_spread(self, population: Population) -> float:
        return population.scatter.noise if self.noisy_crossing else self.threshold_spread

    def _spans(
        self, population: Population, normal: Floats, records: Thinned, covariates: Floats, thresholds: Floats
    ) -> tuple[Floats, Floats]:
        """Draws of each record's time to its threshold, and its misfit."""
        posterior, spans = population.update(records, covariates), np.empty((len(records), normal.shape[1]))
        for few, parameters, rise in posterior.draw(thresholds, self._failure_spread(population), normal[1:]):
            ahead = population.family.time_to_rise(records.ages[few, -1:], rise, parameters)
            spans[few] = self.correction.apply(self.time_scale * ahead, normal[0])
        return spans, posterior.misfit

    def _path_ahead(
        self, population: Population, normal: Floats, query: Queries
    ) -> tuple[Callable[[Floats], Floats], Floats]:
        """Draws of a unit's damage after given spans, and of its parameters."""
        records, spread, family = self._records(query), self._failure_spread(population), population.family
        posterior = population.update(records, query.tracks.covariates[query.latest])
        _, parameters, rise = next(posterior.draw(np.array([self.threshold]), spread, normal[1:]))
        parameters, now = parameters[:, 0], records.ages[0, -1]
        # What the draw leaves to go is split between the unit's level and its threshold by their variances.
        share = posterior.level_variance / (posterior.level_variance + spread**2 + 1e-12)
        level = posterior.level + share * (self.threshold - posterior.level - rise[0])

        def damage(spans: Floats) -> Floats:
            ahead = family.at(now + self.correction.undo(spans[:, None], normal[0]) / self.time_scale, parameters)
            return np.asarray(level + ahead - family.at(now, parameters))

        return damage, parameters


def records_of(queries: Queries, time_scale: float, for_shape: bool = False) -> Thinned:
    damage = queries.tracks.damage
    if for_shape:
        thinned = Thinned.fine_at_both_ends(queries, damage, _BINS_FOR_SHAPE)
    else:
        thinned = Thinned.of(queries, damage, _BINS)
    return replace(thinned, ages=thinned.ages / time_scale)


def _prior_draws(population: Population, normal: Floats, covariates: Floats) -> Floats:
    return population.means(covariates).T + square_root(population.covariance) @ normal[2:]
