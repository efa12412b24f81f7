"""Regimes that overlap, so that a reading belongs to several by degrees (Wang, 2010, equation 4.1)."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from prognostics.arrays import Floats, Ints, evenly
from prognostics.fleet import Fleet
from prognostics.health.conditions import MOST_REGIMES, Conditions, Regimes, within_groups
from prognostics.health.sample import Sample, ratio, spread_of

_MOST_PARTS, _READINGS_EACH, _MOST_READINGS = 8, 40, 3000
_FURTHEST = 6.0
# In the summed logarithms of the signals' variances: a tenth of one signal's scatter.
_WORTH_A_PART = 0.1


@dataclass(frozen=True)
class Mixture:
    """Gaussian clusters of the conditions."""

    centres: Floats
    whitening: Floats
    """By cluster: from an offset from its centre to independent standard scores."""
    log_heights: Floats
    """By cluster: the logarithm of its share times its density at its centre, up to a constant."""

    @classmethod
    def fit(cls, conditions: Floats, count: int) -> Mixture:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.mixture import GaussianMixture

        mean, inverse = conditions.mean(axis=0), ratio(np.ones(1), spread_of(conditions))
        with warnings.catch_warnings():
            # Clusters that have not settled are judged like any others, by what they explain.
            warnings.simplefilter("ignore", ConvergenceWarning)
            found = GaussianMixture(count, tol=1e-4, reg_covar=1e-3, random_state=0).fit((conditions - mean) * inverse)
        order = np.argsort(found.means_[:, -1])
        roots = found.precisions_cholesky_[order]
        heights = np.log(found.weights_[order]) + np.log(np.einsum("pcc->pc", roots)).sum(axis=1)
        return cls(mean + found.means_[order] * spread_of(conditions), inverse[:, None] * roots, heights)

    def memberships(self, conditions: Floats) -> Floats:
        """Each cluster's chance of having given the reading; all zero if it is far from every one."""
        # A blank that the stepped conditions can do without counts as being at the centre.
        offsets = (np.nan_to_num(conditions - centre) for centre in self.centres)
        scores = (np.einsum("rc,cd->rd", each, root) for each, root in zip(offsets, self.whitening, strict=True))
        squares = np.column_stack([np.square(each).sum(axis=1) for each in scores])
        near = (squares.min(axis=1, keepdims=True) < _FURTHEST**2) | (len(self.centres) == 1)
        return np.asarray(softmax(self.log_heights - squares / 2, axis=1) * near)


@dataclass(frozen=True)
class SoftRegimes(Regimes):
    """Each regime of the stepped conditions, split into overlapping parts. The stepped columns come first."""

    stepped: Regimes
    mixtures: tuple[Mixture, ...]

    def memberships(self, conditions: Floats) -> Floats:
        stepped, continuous = np.hsplit(conditions, [len(self.stepped.columns)])
        outer = np.where(np.isnan(continuous).any(axis=1), -1, self.stepped.assign(stepped))
        blocks = [np.zeros((len(conditions), len(mixture.centres))) for mixture in self.mixtures]
        for number, (block, mixture) in enumerate(zip(blocks, self.mixtures, strict=True)):
            block[outer == number] = mixture.memberships(conditions[outer == number])
        return np.hstack(blocks)

    def assign(self, conditions: Floats) -> Ints:
        """The regime that each reading belongs to most (equation 4.2); -1 where it is in none."""
        memberships = self.memberships(conditions)
        return np.where(memberships.any(axis=1), memberships.argmax(axis=1), -1)


def softened(fleet: Fleet, conditions: Conditions, signals: tuple[str, ...]) -> Conditions:
    """These conditions with overlapping regimes, if such regimes explain more of the signals' scatter."""
    sample, stepped = Sample.of(fleet), conditions.regimes
    columns = stepped.columns + conditions.continuous
    if not columns:
        return conditions
    settings, values = (sample.values[:, [fleet.columns.index(n) for n in names]] for names in (columns, signals))
    outer = stepped.assign(settings[:, : len(stepped.columns)])
    scatter = sample.residuals(within_groups(values, outer), 3)
    mixtures, most = [], min(_MOST_PARTS, MOST_REGIMES // len(stepped))
    for number in range(len(stepped)):
        rows = np.flatnonzero((outer == number) & ~np.isnan(settings).any(axis=1))
        if len(rows) < 2:
            return conditions
        rows = rows[evenly(len(rows), _MOST_READINGS)]
        continuous = settings[rows, len(stepped.columns) :]
        scores = ratio(continuous - continuous.mean(axis=0), spread_of(continuous))
        mixtures.append(_fewest_parts(settings[rows], np.hstack([scores, np.square(scores)]), scatter[rows], most))
    centres = np.vstack([mixture.centres for mixture in mixtures])
    if len(centres) == len(stepped):
        return conditions
    return replace(conditions, regimes=SoftRegimes(columns, centres, stepped.reach, stepped, tuple(mixtures)))


def _fewest_parts(settings: Floats, quadratic: Floats, scatter: Floats, most: int) -> Mixture:
    """As many parts as explain the signals' scatter, beyond the quadratic that is regressed out in any case.

    Going by the conditions' own density would split up a setting's harmless jitter too.
    """
    mixtures, losses = [], []
    for count in range(1, max(min(most, len(settings) // _READINGS_EACH), 1) + 1):
        mixture = Mixture.fit(settings, count)
        memberships = mixture.memberships(settings)
        if count > 1 and np.bincount(memberships.argmax(axis=1), minlength=count).min() < _READINGS_EACH / 2:
            continue
        design = np.hstack([memberships, quadratic])
        left = scatter - design @ np.linalg.lstsq(design, scatter)[0]
        unexplained = np.log(np.maximum(ratio(left.var(axis=0), scatter.var(axis=0)), 1e-9)).sum()
        mixtures.append(mixture)
        # Schwarz's penalty, for a mean of each signal in each part.
        losses.append(unexplained + count * (_WORTH_A_PART + scatter.shape[1] * np.log(len(left)) / len(left)))
    return mixtures[int(np.argmin(losses))]
