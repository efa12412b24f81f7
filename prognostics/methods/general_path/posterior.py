"""The Bayesian update of many units' paths at once (Coble and Hines, 2011, section 2.3)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from prognostics.arrays import Floats, Ints
from prognostics.methods.general_path.families import PathFamily
from prognostics.methods.general_path.scatter import Whitening
from prognostics.methods.thinning import Thinned

_STEPS, _SETTLED = 10, 1e-4
"""A record's search stops once a step promises to lower its misfit by less than that."""
_VALUES_AT_ONCE = 16_384
_DRAWS_AT_ONCE = 32_768
_DIFFERENCE = 1e-5
_STARTS = (-6.0, -2.5, -1.0, 1.0, 2.5, 6.0)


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


@dataclass(frozen=True)
class _Problem:
    """The search for each record's likeliest parameters, as standard scores under the prior."""

    family: PathFamily
    ages: Floats
    values: Floats
    whitening: Whitening
    means: Floats
    root: Floats

    def take(self, rows: Ints) -> _Problem:
        own = self.ages[rows], self.values[rows], self.whitening.take(rows), self.means[rows]
        return _Problem(self.family, *own, self.root)

    def parameters(self, scores: Floats) -> Floats:
        return np.asarray(self.means + np.einsum("...i,ij->...j", scores, self.root))

    def misfits(self, trials: Floats) -> Floats:
        """By trial and record."""
        found, at_once = np.einsum("tqi,tqi->tq", trials, trials), _VALUES_AT_ONCE // max(self.ages.size, 1) + 1
        for first in range(0, len(trials), at_once):
            parameters = self.parameters(trials[first : first + at_once]).transpose(2, 0, 1)
            residuals = self.whitening.apply(self.values - self.family.at(self.ages, parameters[..., None]))
            found[first : first + at_once] += np.einsum("tqb,tqb->tq", residuals, residuals)
        return np.asarray(found)

    def newton(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """Gauss and Newton's step, the precision, and the fall in the misfit that the step promises."""
        path, slopes = linearise(self.family, self.ages, self.parameters(scores))
        design = self.whitening.on_columns(slopes) @ self.root
        precision = design.swapaxes(1, 2) @ design
        # The relative term keeps the matrix invertible where a wild path makes it huge.
        precision += np.eye(len(self.root)) * (1 + 1e-13 * np.einsum("qii->q", precision))[:, None, None]
        gradient = np.einsum("qbi,qb->qi", design, self.whitening.apply(self.values - path)) - scores
        step = np.linalg.solve(precision, gradient[:, :, None])[:, :, 0]
        return step, precision, np.einsum("qi,qi->q", step, gradient)

    def descend(self, starts: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
        """From the best of each record's `starts`: its scores, their misfit and their precision."""
        values, rows, going = self.misfits(starts), np.arange(len(self.means)), self
        best, lowest, reach = starts[values.argmin(axis=0), rows], values.min(axis=0), np.ones(len(rows))
        precision = np.empty((len(rows), *self.root.shape))
        for _ in range(steps):
            step, precision[rows], promised = going.newton(best[rows])
            trials = best[rows] + np.array([1, 0.3])[:, None, None] * reach[rows, None] * step
            values = going.misfits(trials)
            better = values.min(axis=0) < lowest[rows]
            best[rows[better]] = trials[values.argmin(axis=0)[better], np.flatnonzero(better)]
            lowest[rows] = np.minimum(values.min(axis=0), lowest[rows])
            reach[rows] = np.where(better, np.minimum(4 * reach[rows], 1), reach[rows] / 10)
            if (settled := promised < _SETTLED).all():
                break
            if settled.any():
                rows, going = rows[~settled], going.take(np.flatnonzero(~settled))
        return best, lowest, precision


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
    problem = _Problem(family, records.ages, records.values, whitening, means, root)
    best = np.zeros(means.shape) if start is None else (start - means) @ np.linalg.pinv(root, 1e-7)
    if family.linear:
        step, precision, _ = problem.newton(best)
        best = best + step
        lowest = problem.misfits(best[None])[0]
    else:
        offsets = [np.zeros(size), *(distance * axis for axis in np.eye(size) for distance in _STARTS if start is None)]
        best, lowest, precision = problem.descend(best + np.array(offsets)[:, None], _STEPS if start is None else 2)

    mean, spread = problem.parameters(best), root @ np.linalg.inv(precision) @ root
    path, slopes = linearise(family, records.ages, mean)
    level = path[:, -1] + (whitening.to_walk * (records.values - path)).sum(axis=1)
    sensitivity = slopes[:, -1] - np.einsum("qb,qbi->qi", whitening.to_walk, slopes)
    with_level = np.einsum("qij,qj->qi", spread, sensitivity)
    level_variance = np.maximum((sensitivity * with_level).sum(axis=1), 0) + whitening.walk_variance
    deviance = lowest + whitening.log_determinant + np.linalg.slogdet(precision)[1]
    misfits = lowest / (records.counts > 0).sum(axis=1)
    return Posterior(mean, spread, level, level_variance, with_level, deviance, misfits)
