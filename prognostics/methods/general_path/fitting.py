"""Chooses and fits the family of a fleet's paths."""

from __future__ import annotations

from dataclasses import replace
from operator import itemgetter

import numpy as np
from scipy.special import ndtri

from prognostics.errors import OptionError
from prognostics.health.index import seen_to_fail
from prognostics.life.sampling import representative
from prognostics.methods.general_path.families import FAMILIES, PathFamily
from prognostics.methods.general_path.options import GeneralPathOptions
from prognostics.methods.general_path.population import Population, fit_populations
from prognostics.methods.general_path.predictor import DRAWS, PathPredictor, records_of
from prognostics.methods.history import History
from prognostics.methods.projection import Goals, even_normal_draws
from prognostics.methods.rehearsal import Correction
from prognostics.methods.thinning import whole_records

_REHEARSAL_DRAWS, _MOST_UNITS = 128, 200
_PLAIN_WIDENING = 30
_USUAL = FAMILIES["exponential"]


def fit_path(history: History, options: GeneralPathOptions) -> PathPredictor:
    """Fit each candidate family, and keep the one whose forecasts of the history are best."""
    spread, goals = history.failure_spread(), Goals.of(history)
    tracks, scale = history.tracks, history.typical_life
    read = np.flatnonzero(tracks.counts > 1)
    whole = whole_records(tracks, read[representative(tracks.fleet.weights[read], _MOST_UNITS)])
    records, covariates = records_of(whole, scale), tracks.covariates[whole.latest]

    def populations(family: PathFamily) -> list[Population]:
        fixed = np.isin(family.parameters, options.fixed)
        wanders = (True, False) if options.wander is None else (options.wander,)
        return fit_populations(family, records, covariates, history.health.noise, fixed, wanders, options.refinements)

    def trial(population: Population) -> tuple[float, PathPredictor]:
        normal = even_normal_draws(len(population.mean) + 2, DRAWS, history.seed)
        quick = PathPredictor(population, history.health, scale, 1, spread, normal[:, :_REHEARSAL_DRAWS], Correction())
        quick = replace(quick, noisy_crossing=options.calibrate and history.threshold is not None)
        correction, loss = goals.rehearse(quick.quantiles)
        loss *= 1 if population.family is _USUAL else goals.rehearsal.handicap
        return loss, replace(quick, normal=normal, correction=correction)

    best = min((trial(each) for family in _candidates(options) for each in populations(family)), key=itemgetter(0))[1]
    best = replace(best, remarks=goals.remarks, correction=best.correction if options.calibrate else Correction())
    if options.calibrate and (failed := np.flatnonzero(seen_to_fail(tracks)[whole.units])).size:
        own = best.population.update(records.take(failed), covariates[failed]).mean
        ratios = best.lives(best.population, own.T, np.zeros(1)) / tracks.fleet.ends[whole.units[failed]]
        best = replace(best, life_factor=1 / float(np.median(ratios).clip(0.5, 2)))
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
