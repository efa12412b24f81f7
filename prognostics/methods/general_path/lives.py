"""The lives that a fleet's paths imply, with the doubt about the fleet itself (after Lu and Meeker, 1993)."""

from __future__ import annotations

import numpy as np

from prognostics.arrays import Floats
from prognostics.methods.general_path.population import Population
from prognostics.methods.general_path.posterior import square_root
from prognostics.methods.general_path.predictor import PathPredictor
from prognostics.methods.projection import even_normal_draws

_UNITS_EACH = 256


def possible_fleets(predictor: PathPredictor) -> Floats:
    """A row for each fleet that the readings allow, holding the lives of its units, shortest first."""
    random, fleets = np.random.default_rng(0), []
    for population, normal in predictor.parts():
        units = even_normal_draws(len(population.mean) + 1, _UNITS_EACH, 0)
        lives = predictor.lives(population, _parameters(population, normal[2:], units[1:], random), units[0])
        if unseen := predictor.correction.unseen:
            beyond = unseen.apply(np.maximum(lives - unseen.oldest, 0), normal[0][:, None])
            lives = np.minimum(lives, unseen.oldest) + beyond
        fleets.append(lives)
    return np.sort(np.vstack(fleets), axis=1)


def _parameters(population: Population, fleets: Floats, units: Floats, random: np.random.Generator) -> Floats:
    """By parameter, fleet and unit. Each fleet has its own mean, and an inverse-Wishart covariance."""
    known, size = population.known, len(population.mean)
    assert known
    freedom = max(known.units - 1, 2)
    draws = random.standard_normal((fleets.shape[1], size, freedom + size - 1))
    roots = square_root(known.between) @ square_root(freedom * np.linalg.inv(draws @ draws.swapaxes(1, 2)))
    means = population.means(known.covariates[np.arange(_UNITS_EACH) % len(known.covariates)])
    shifts = square_root(known.doubt) @ fleets
    return np.asarray(means.T[:, None, :] + shifts[:, :, None] + (roots @ units).swapaxes(0, 1))
