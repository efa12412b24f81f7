"""The likelihood of a log-linear hazard, with normal priors on its weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from prognostics.arrays import Bools, Floats, Ints

Terms = NDArray[np.floating]
"""A large table is kept in single precision, which halves the work."""

_PRIOR_SPREAD, _ROWS_AT_ONCE = 0.25, 2048
_STEPS, _STEPS_BEFORE_PRIORS, _STEPS_AFTER_PRIORS, _STEPS_TO_REFIT = 10, 2, 2, 2


@dataclass(frozen=True)
class Poisson:
    """A row is a failure or a stretch of time at risk, and `sizes` says how many or how long."""

    terms: Terms
    failed: Bools
    sizes: Floats
    weights: Floats
    penalties: Floats
    log_rates: Floats

    @classmethod
    def fit(cls, terms: Terms, failed: Bools, sizes: Floats, variances: Sequence[float], groups: list[str]) -> Poisson:
        """The first terms, of which the very first is constant, have these prior `variances`.

        Each of the others shares one with its group, set by the evidence (MacKay, 1992): an input that tells nothing
        fades out, and a strong one is hardly shrunk.
        """
        group, own = np.unique(groups, return_inverse=True)[1], slice(len(variances), None)
        weights = np.zeros(terms.shape[1])
        weights[0] = np.log(sizes[failed].sum() / sizes[~failed].sum())
        penalties = 1 / np.append(variances, np.full(len(groups), _PRIOR_SPREAD**2))
        found = cls(terms, failed, sizes, weights, penalties, np.full(len(terms), weights[0]))
        for step in range(_STEPS):
            found, doubts = found._improved()
            if groups and _STEPS_BEFORE_PRIORS <= step < _STEPS - _STEPS_AFTER_PRIORS:
                determined = np.bincount(group, (1 - found.penalties * doubts)[own])
                shared = (np.bincount(group, found.weights[own] ** 2) + _PRIOR_SPREAD**2) / (determined + 1)
                found = replace(found, penalties=1 / np.append(variances, shared[group]))
        return found

    def without(self, rows: Bools) -> Poisson:
        """Fitted again, with the same priors, as if these rows had never been seen."""
        found = replace(self, sizes=self.sizes * ~rows)
        for _ in range(_STEPS_TO_REFIT):
            found = found._improved()[0]
        return found

    def unseen_log_rates(self, folds: Ints) -> Floats:
        """Each row's, by a fit without its fold."""
        return np.choose(folds, [self.without(folds == number).log_rates for number in range(folds.max() + 1)])

    def _improved(self) -> tuple[Poisson, Floats]:
        """After one step of Newton's method, shortened if it overshoots; and the variance of each weight."""
        seen, logs = self.sizes * self.failed, self.log_rates
        expected = self.sizes * ~self.failed * np.exp(np.minimum(logs, 50))
        roots, pulls = np.sqrt(expected).astype(self.terms.dtype), (seen - expected).astype(self.terms.dtype)
        information, slopes = np.zeros((len(self.weights), len(self.weights))), -self.penalties * self.weights
        for first in range(0, len(roots), _ROWS_AT_ONCE):  # So few stay in the processor's cache.
            rows = slice(first, first + _ROWS_AT_ONCE)
            rooted = self.terms[rows] * roots[rows, None]
            information += rooted.T @ rooted
            slopes += pulls[rows] @ self.terms[rows]
        # The margin on the diagonal outweighs the rounding of single precision.
        inverse = np.linalg.inv(information + np.diag(self.penalties + 1e-5 * np.diag(information)))
        move = inverse @ slopes
        shift = (self.terms @ move.astype(self.terms.dtype)).astype(np.float64)

        @cache
        def gain(share: float) -> float:
            fit = share * seen @ shift - expected @ np.exp(np.minimum(share * shift, 50))
            return float(fit - self.penalties @ np.square(self.weights + share * move) / 2)

        # The gain is concave, so the first share that beats the next is the best.
        share = next((one for one, less in pairwise((1, 0.5, 0.2, 0.05, 0.01, 0)) if gain(one) >= gain(less)), 0)
        return replace(self, weights=self.weights + share * move, log_rates=logs + share * shift), np.diag(inverse)
