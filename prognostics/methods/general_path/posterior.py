"""The Bayesian update of many units' paths at once (Coble and Hines, 2011, section 2.3)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from prognostics.arrays import Floats
from prognostics.methods.general_path.families import PathFamily
from prognostics.methods.thinning import Thinned

_STEPS = 10
_DRAWS_AT_ONCE = 32_768
_DIFFERENCE = 1e-5
_STARTS = (-6.0, -2.5, -1.0, 1.0, 2.5, 6.0)


@dataclass(frozen=True)
class Scatter:
    """How readings stray from the path: measurement noise, and a random walk for what the family cannot follow."""

    noise: float
    wander: float
    """The walk's standard deviation after one typical life."""
    by_age: bool = False
    """The walk's clock counts age alone. Were it to count a young record's own rises, it would explain them away."""


@dataclass(frozen=True)
class Whitening:
    """A Kalman filter for the walk, as matrices: it does not depend on the path, so it is worked out once."""

    matrix: Floats
    """Turns a record's residuals into independent standard normal ones."""
    to_walk: Floats
    """Turns them into the walk's latest value."""
    walk_variance: Floats
    log_determinant: Floats

    @classmethod
    def of(cls, records: Thinned, scatter: Scatter) -> Whitening:
        count, bins = records.ages.shape
        # Wear is unsteady in proportion to how much of it there is, so the walk's clock counts damage as well as age.
        worn = np.maximum.accumulate(np.clip(records.values, 0, 1), axis=1)
        clock = records.ages if scatter.by_age else 0.2 * records.ages + 0.8 * worn
        steps = scatter.wander**2 * np.diff(clock, axis=1, prepend=0)
        matrix, to_walk = np.zeros((count, bins, bins)), np.zeros((count, bins))
        variance, log_determinant = np.zeros(count), np.zeros(count)
        for i in range(bins):
            variance = variance + steps[:, i]
            precision = records.counts[:, i] / (records.counts[:, i] * variance + scatter.noise**2)
            surprise = -to_walk
            surprise[:, i] += 1
            matrix[:, i] = surprise * np.sqrt(precision)[:, None]
            to_walk = to_walk + (variance * precision)[:, None] * surprise
            variance = variance * np.maximum(1 - variance * precision, 0)
            log_determinant -= np.log(np.where(precision > 0, precision, 1))
        return cls(matrix, to_walk, variance, log_determinant)

    def apply(self, residuals: Floats) -> Floats:
        return np.asarray((self.matrix @ residuals[:, :, None])[:, :, 0])


@dataclass(frozen=True)
class Posterior:
    """A normal distribution per record over its parameters and its present damage.

    It is exact for a family that is linear in its parameters, and Laplace's approximation for the others.
    """

    mean: Floats
    covariance: Floats
    level: Floats
    level_variance: Floats
    with_level: Floats
    """The covariance of each parameter with the level."""
    deviance: Floats
    """Minus twice the log probability of the record, up to a constant."""
    misfit: Floats
    """The part of that which is squared residuals, for each bin: about 1 for a record that the prior foresees."""

    def draw(self, threshold: Floats, spread: float, normal: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        """Draws of the parameters and of the damage still to go, given that the unit has not failed.

        `normal` has a row of standard normal draws for the damage, and then one for each parameter. The draws come
        for a few records at a time, so that the work on them stays in the processor's cache.
        """
        deviation = np.sqrt(self.level_variance + spread**2 + 1e-12)[:, None]
        margin = (threshold - self.level)[:, None] / deviation
        pull = -self.with_level / deviation
        root = square_root(self.covariance - pull[:, :, None] * pull[:, None, :])
        mixing = np.concatenate([self.mean[:, :, None], pull[:, :, None], root], axis=2)
        basis, beyond = np.vstack([np.ones(normal.shape[1]), normal]), log_ndtr(-normal[0])
        at_once = max(_DRAWS_AT_ONCE // normal.shape[1], 1)
        for first in range(0, len(margin), at_once):
            rows = slice(first, first + at_once)
            parameters, to_go = (mixing[rows] @ basis).swapaxes(0, 1), margin[rows] + normal[0]
            if (near := margin[rows, 0] < 6).any():
                shifts = -ndtri_exp(beyond + log_ndtr(margin[rows][near])) - normal[0]
                parameters[:, near] += pull[rows][near].T[:, :, None] * shifts
                to_go[near] = np.maximum(to_go[near] + shifts, 0)
            to_go *= deviation[rows]
            yield rows, parameters, to_go


def square_root(covariance: Floats) -> Floats:
    """The symmetric root, which allows for fixed effects and, unlike eigenvectors, has no arbitrary signs."""
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray((axes * np.sqrt(np.maximum(variances, 0))[..., None, :]) @ axes.swapaxes(-1, -2))


def linearise(family: PathFamily, times: Floats, parameters: Floats) -> tuple[Floats, Floats]:
    """Each record's path at its times, and the path's derivatives by the parameters."""
    size = parameters.shape[1]
    step = 1.0 if family.linear else _DIFFERENCE
    nudged = parameters.T[:, None, :, None] + step * np.eye(size, size + 1, 1)[:, :, None, None]
    paths = family.at(times, nudged)
    return paths[0], np.ascontiguousarray(((paths[1:] - paths[0]) / step).transpose(1, 2, 0))


def update(
    family: PathFamily,
    records: Thinned,
    whitening: Whitening,
    means: Floats,
    covariance: Floats,
    start: Floats | None = None,
) -> Posterior:
    """Combine a normal prior, with a mean for each record, and the records' readings."""
    root, size = square_root(covariance), len(covariance)

    def parameters_at(standard: Floats) -> Floats:
        return np.asarray(means + np.einsum("qi,ij->qj", standard, root))

    def misfit(standard: Floats) -> Floats:
        residuals = records.values - family.at(records.ages, parameters_at(standard).T[:, :, None])
        return np.asarray(np.square(whitening.apply(residuals)).sum(axis=1) + np.square(standard).sum(axis=1))

    def newton(standard: Floats) -> tuple[Floats, Floats]:
        path, slopes = linearise(family, records.ages, parameters_at(standard))
        design = whitening.matrix @ slopes @ root
        precision = design.swapaxes(1, 2) @ design
        # The relative term keeps the matrix invertible where a wild path makes it huge.
        precision += np.eye(size) * (1 + 1e-13 * np.trace(precision, axis1=1, axis2=2))[:, None, None]
        gradient = np.einsum("qbi,qb->qi", design, whitening.apply(records.values - path)) - standard
        return np.linalg.solve(precision, gradient[:, :, None])[:, :, 0], precision

    best = np.zeros(means.shape) if start is None else (start - means) @ np.linalg.pinv(root, 1e-7)
    if family.linear:
        step, precision = newton(best)
        best = best + step
        lowest = misfit(best)
    else:
        lowest, reach = misfit(best), np.ones(len(best))
        for trial in (distance * axis for axis in np.eye(size) for distance in _STARTS if start is None):
            value = misfit(np.broadcast_to(trial, best.shape))
            best, lowest = np.where((value < lowest)[:, None], trial, best), np.minimum(value, lowest)
        for _ in range(_STEPS if start is None else 2):
            step, precision = newton(best)
            trials = best + np.array([1, 0.3])[:, None, None] * reach[:, None] * step
            values = np.array([misfit(trial) for trial in trials])
            better = values.min(axis=0) < lowest
            best = np.where(better[:, None], trials[values.argmin(axis=0), np.arange(len(best))], best)
            lowest, reach = (
                np.minimum(values.min(axis=0), lowest),
                np.where(better, np.minimum(4 * reach, 1), reach / 10),
            )

    mean, spread = parameters_at(best), root @ np.linalg.inv(precision) @ root
    path, slopes = linearise(family, records.ages, mean)
    level = path[:, -1] + (whitening.to_walk * (records.values - path)).sum(axis=1)
    sensitivity = slopes[:, -1] - np.einsum("qb,qbi->qi", whitening.to_walk, slopes)
    with_level = np.einsum("qij,qj->qi", spread, sensitivity)
    level_variance = np.maximum((sensitivity * with_level).sum(axis=1), 0) + whitening.walk_variance
    deviance = lowest + whitening.log_determinant + np.linalg.slogdet(precision)[1]
    misfits = lowest / (records.counts > 0).sum(axis=1)
    return Posterior(mean, spread, level, level_variance, with_level, deviance, misfits)
