"""One fault mode's path, projected to its threshold."""

from __future__ import annotations

from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np
from scipy.special import ndtri

from prognostics.arrays import Floats
from prognostics.errors import OptionError
from prognostics.evidence import Evidence, PriorPosterior
from prognostics.forecast import LEVELS
from prognostics.health import HealthModel
from prognostics.life.sampling import representative
from prognostics.methods.contract import Answers, Predictor, Queries
from prognostics.methods.distributions import after_surviving
from prognostics.methods.general_path.families import FAMILIES, PathFamily
from prognostics.methods.general_path.options import GeneralPathOptions
from prognostics.methods.general_path.population import Population, fit_population
from prognostics.methods.general_path.posterior import square_root
from prognostics.methods.history import History
from prognostics.methods.projection import Goals, even_normal_draws, fan, quantiles_of
from prognostics.methods.rehearsal import BAND, Correction
from prognostics.methods.thinning import Thinned, whole_records

_BINS, _DRAWS, _REHEARSAL_DRAWS = 24, 512, 128
_MOST_UNITS, _QUERIES_AT_ONCE = 200, 512
_PLAIN_WIDENING = 30
_USUAL = FAMILIES["exponential"]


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

    @property
    def _failure_spread(self) -> float:
        return self.population.scatter.noise if self.noisy_crossing else self.threshold_spread

    def predict(self, queries: Queries) -> Answers:
        quantiles = self.quantiles(queries, np.full(len(queries), self.threshold), LEVELS)
        return Answers(after_surviving(quantiles, queries.gaps) if queries.gaps.any() else quantiles)

    def quantiles(self, queries: Queries, thresholds: Floats, levels: Floats) -> Floats:
        """The time from each query's latest reading until its path reaches its threshold."""
        records, covariates, parts = _records(queries, self.time_scale), queries.tracks.covariates[queries.latest], []
        for first in range(0, len(queries), _QUERIES_AT_ONCE):
            rows = slice(first, first + _QUERIES_AT_ONCE)
            posterior = self.population.update(records.take(rows), covariates[rows])
            for few, parameters, rise in posterior.draw(thresholds[rows], self._failure_spread, self.normal[1:]):
                spans = self.population.family.time_to_rise(records.ages[rows][few, -1:], rise, parameters)
                parts.append(quantiles_of(self.correction.apply(self.time_scale * spans, self.normal[0]), levels))
        quantiles = np.concatenate(parts)
        lag = queries.tracks.ages[queries.latest] - self.time_scale * records.ages[:, -1]
        # The last bin's middle can lie a little before the last reading. This takes that off, and stays positive.
        return np.maximum(quantiles - lag[:, None], quantiles / 2)

    def failure_times(self) -> Floats:
        """The life of a new unit at each of `LEVELS`, by Monte Carlo over the fleet's paths."""
        prior = self._prior_draws(np.zeros((1, len(self.population.effects))))
        family, new = self.population.family, np.zeros(1)
        rise = np.maximum(self.threshold + self.threshold_spread * self.normal[1] - family.at(new, prior), 0)
        return quantiles_of(self.time_scale * family.time_to_rise(new, rise, prior)[None], LEVELS).ravel()

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        records, covariates = _records(query, self.time_scale), query.tracks.covariates[query.latest]
        posterior, family = self.population.update(records, covariates), self.population.family
        _, parameters, rise = next(posterior.draw(np.array([self.threshold]), self._failure_spread, self.normal[1:]))
        parameters, now = parameters[:, 0], records.ages[0, -1]
        # What the draw leaves to go is split between the unit's level and its threshold by their variances.
        share = posterior.level_variance / (posterior.level_variance + self._failure_spread**2 + 1e-12)
        level = posterior.level + share * (self.threshold - posterior.level - rise[0])

        def damage(spans: Floats) -> Floats:
            ahead = family.at(now + self.correction.undo(spans[:, None], self.normal[0]) / self.time_scale, parameters)
            return np.asarray(level + ahead - family.at(now, parameters))

        band = self.quantiles(query, np.array([self.threshold]), BAND)[0]
        draws = (
            dict(zip(family.parameters, each, strict=True)) for each in (self._prior_draws(covariates), parameters)
        )
        path = fan(query, self.health, damage, band, self.time_scale, self.threshold, self.threshold_spread)
        return path, PriorPosterior(*draws)

    def notes(self) -> tuple[str, ...]:
        return (f"{self.health.quantity} follows the {self.population.family.name} path.", *self.remarks)

    def _prior_draws(self, covariates: Floats) -> Floats:
        return self.population.means(covariates).T + square_root(self.population.covariance) @ self.normal[2:]


def fit_path(history: History, options: GeneralPathOptions) -> PathPredictor:
    """Fit each candidate family, and keep the one whose forecasts of the history are best."""
    spread, goals = history.failure_spread(), Goals.of(history)
    tracks, scale = history.tracks, history.typical_life
    read = np.flatnonzero(tracks.counts > 1)
    whole = whole_records(tracks, read[representative(tracks.fleet.weights[read], _MOST_UNITS)])
    records, covariates = _records(whole, scale), tracks.covariates[whole.latest]

    def trial(family: PathFamily, wander: bool) -> tuple[float, PathPredictor]:
        fixed = np.isin(family.parameters, options.fixed)
        population = fit_population(
            family, records, covariates, history.health.noise, fixed, wander, options.refinements
        )
        normal = even_normal_draws(len(fixed) + 2, _DRAWS, history.seed)
        quick = PathPredictor(population, history.health, scale, 1, spread, normal[:, :_REHEARSAL_DRAWS], Correction())
        quick = replace(quick, noisy_crossing=options.calibrate and history.threshold is not None)
        correction, loss = goals.rehearse(quick.quantiles)
        loss *= 1 if family is _USUAL else goals.rehearsal.handicap
        return loss, replace(quick, normal=normal, correction=correction)

    wanders = (True, False) if options.wander is None else (options.wander,)
    best = min((trial(family, wander) for family in _candidates(options) for wander in wanders), key=itemgetter(0))[1]
    best = replace(best, remarks=goals.remarks, correction=best.correction if options.calibrate else Correction())
    if options.conservative:
        best = replace(best, threshold=max(1 - float(ndtri(0.95)) * spread, 0.05), threshold_spread=0)
    if options.bayesian:
        return best
    population = best.population
    flat = Population.vague(population.family, covariates.shape[1], population.scatter, _PLAIN_WIDENING)
    free = ~np.isin(population.family.parameters, options.fixed)
    flat = replace(flat, mean=population.mean, covariance=flat.covariance * free)
    return replace(best, population=flat, correction=replace(best.correction, shift=0))


def _candidates(options: GeneralPathOptions) -> list[PathFamily]:
    if options.path is not None and not isinstance(options.path, PathFamily):
        raise OptionError(
            'Option "path" is not a PathFamily. Wrap the function in one, with guesses for its parameters.'
        )
    given = options.path or (FAMILIES[options.family] if options.family else None)
    families = [given] if given else list(FAMILIES.values())
    if fitting := [family for family in families if set(options.fixed) <= set(family.parameters)]:
        return fitting
    names = "; ".join(f"{family.name} has {', '.join(family.parameters)}" for family in families)
    raise OptionError(f"No path has the parameters {', '.join(options.fixed)}. Choose from one path's own: {names}.")


def _records(queries: Queries, time_scale: float) -> Thinned:
    thinned = Thinned.of(queries, queries.tracks.damage, _BINS)
    return replace(thinned, ages=thinned.ages / time_scale)
