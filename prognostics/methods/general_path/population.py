"""How paths vary across a fleet: Lu and Meeker's (1993) two stages, then refined by likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Bools, Floats
from prognostics.methods.general_path.families import PathFamily
from prognostics.methods.general_path.posterior import Posterior, linearise, square_root, update
from prognostics.methods.general_path.scatter import Scatter, Whitening
from prognostics.methods.thinning import Thinned

_WANDER_TO_NOISE = (0.0, 0.5, 1.5, 4.0, 10.0, 30.0, 100.0)
_LEAST_NOISE = 1e-4
_IMAGINED_UNIT = 0.15


@dataclass(frozen=True)
class Known:
    """How well a fleet's units have shown its paths."""

    between: Floats
    """The covariance from unit to unit alone."""
    doubt: Floats
    """That of the estimated mean."""
    units: int
    covariates: Floats


@dataclass(frozen=True)
class Population:
    """The prior for a unit's path."""

    family: PathFamily
    mean: Floats
    covariance: Floats
    """Zero in the rows and columns of the fixed effects."""
    effects: Floats
    """How the mean moves with each of the conditions that are fixed for a unit."""
    scatter: Scatter
    known: Known | None = None

    @classmethod
    def vague(cls, family: PathFamily, covariates: int, scatter: Scatter, widening: float = 1) -> Population:
        mean, spread = np.array(list(family.guesses.values()), dtype=np.float64).T
        return cls(family, mean, np.diag((widening * spread) ** 2), np.zeros((covariates, len(mean))), scatter)

    def means(self, covariates: Floats) -> Floats:
        return np.asarray(self.mean + np.einsum("qc,ci->qi", covariates, self.effects))

    def update(self, records: Thinned, covariates: Floats) -> Posterior:
        whitening = Whitening.of(records, self.scatter)
        return update(self.family, records, whitening, self.means(covariates), self.covariance)


def fit_population(
    family: PathFamily, records: Thinned, covariates: Floats, noise: float, fixed: Bools, wander: bool, refinements: int
) -> Population:
    """`noise` is a first estimate of the measurement noise; `fixed` marks the parameters that all units share."""
    return fit_populations(family, records, covariates, noise, fixed, (wander,), refinements)[0]


def fit_populations(
    family: PathFamily,
    records: Thinned,
    covariates: Floats,
    noise: float,
    fixed: Bools,
    wanders: tuple[bool, ...],
    refinements: int,
) -> list[Population]:
    """With wander and without, as asked. Where the records show none, the two are one."""
    vague = Population.vague(family, covariates.shape[1], Scatter(max(noise, _LEAST_NOISE), 0))
    rough = vague.update(records, covariates).mean
    scatters = (_fit_scatter(vague, records, rough, _WANDER_TO_NOISE if wander else (0.0,)) for wander in wanders)
    return [_refined(vague, rough, each, records, covariates, fixed, refinements) for each in dict.fromkeys(scatters)]


def _refined(
    vague: Population,
    rough: Floats,
    scatter: Scatter,
    records: Thinned,
    covariates: Floats,
    fixed: Bools,
    refinements: int,
) -> Population:
    family, whitening = vague.family, Whitening.of(records, scatter)
    own = update(family, records, whitening, vague.means(covariates), vague.covariance, rough)

    # A short record's estimate is mostly error, which would swamp the correction. It counts in the refinement.
    doubt = np.trace(own.covariance / np.diag(vague.covariance), axis1=1, axis2=2)
    clear = doubt <= 4 * np.quantile(doubt, 0.4)
    mean, covariance = two_stage(own.mean[clear], own.covariance[clear])
    effects, count, random = vague.effects, len(records), np.outer(~fixed, ~fixed)
    error, known = own.covariance[clear].mean(axis=0), int(clear.sum())
    if refinements:
        covariance = covariance + error / 2
    design = np.column_stack([np.ones(count), covariates])
    ridge = np.diag([0.0, *[0.5] * covariates.shape[1]])
    for _ in range(refinements):
        own = update(family, records, whitening, mean + covariates @ effects, covariance, own.mean)
        coefficients = np.linalg.solve(design.T @ design + ridge, design.T @ own.mean)
        mean, effects, residuals = coefficients[0], coefficients[1:], own.mean - design @ coefficients
        covariance = residuals.T @ residuals / max(count - design.shape[1], 1) + own.covariance.mean(axis=0)
    found = Known(covariance * random, (covariance * random + error) / known, known, covariates)
    if refinements:
        # A few units understate how far the next may differ, so the fleet gets one imagined unit that is well off.
        # Their correlations are mostly chance, too: any three units lie on a plane.
        covariance = covariance + min(2 * len(mean) / known**2, 1) * (np.diag(np.diag(covariance)) - covariance)
        imagined = np.diag(np.square(_IMAGINED_UNIT * _scales(vague, mean)))
        covariance = covariance * (1 + 2 * design.shape[1] / known) + imagined / known**2
    return Population(family, mean, covariance * random, effects * ~fixed, scatter, found)


def two_stage(estimates: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of the units' parameters, from each unit's estimate and its error covariance.

    The estimates spread more than the parameters do, by the mean error. In a direction where the error explains all
    the spread, the effect is fixed (Amemiya, 1985).
    """
    error = errors.mean(axis=0)
    observed = np.atleast_2d(np.cov(estimates.T)) if len(estimates) > 1 else error
    root = square_root(error)
    inverse = np.linalg.pinv(root)
    ratios, axes = np.linalg.eigh(inverse @ observed @ inverse)
    return estimates.mean(axis=0), root @ (axes * np.maximum(ratios - 1, 0)) @ axes.T @ root


def _scales(vague: Population, mean: Floats) -> Floats:
    """The size of each parameter. Coefficients go with the fleet's own wear, which may be far short of failure."""
    spreads = np.sqrt(np.diag(vague.covariance))
    return spreads * (min(float(np.abs(mean).sum()), 1) if vague.family.linear else 1)


def _fit_scatter(vague: Population, records: Thinned, parameters: Floats, ratios: tuple[float, ...]) -> Scatter:
    """Restricted maximum likelihood, about each unit's own path."""
    spare = (records.counts > 0).sum(axis=1) - parameters.shape[1]
    if not (spare > 0).any():
        return vague.scatter
    long, freedom = records.take(np.flatnonzero(spare > 0)), spare[spare > 0].sum()
    path, slopes = linearise(vague.family, long.ages, parameters[spare > 0])
    first_noise, scored = vague.scatter.noise, []
    for ratio in ratios:
        whitening = Whitening.of(long, Scatter(1, ratio))
        design, residuals = whitening.on_columns(slopes), whitening.apply(long.values - path)
        precision = design.swapaxes(1, 2) @ design + np.diag(first_noise**2 / np.diag(vague.covariance)) / (
            1 + ratio**2
        )
        projected = np.einsum("qbi,qb->qi", design, residuals)
        explained = (projected * np.linalg.solve(precision, projected[:, :, None])[:, :, 0]).sum()
        variance = max((np.square(residuals).sum() - explained) / freedom, _LEAST_NOISE**2 / (1 + ratio**2))
        deviance = whitening.log_determinant.sum() + np.linalg.slogdet(precision)[1].sum() + freedom * np.log(variance)
        scored.append((deviance, float(np.sqrt(variance)), ratio))
    _, noise, ratio = min(scored)
    return Scatter(noise, noise * ratio)
