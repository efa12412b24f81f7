"""The likelihood of a log-linear hazard, with normal priors on its weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from prognostics.arrays import Bools, Floats, Ints

Terms = NDArray[np.floating]
"""A large table is kept in single precision, which halves the work."""

_PRIOR_SPREAD = 0.25
_STEPS, _STEPS_BEFORE_PRIORS, _STEPS_AFTER_PRIORS, _STEPS_TO_REFIT = 10, 2, 2, 2


@dataclass(frozen=True)
class Poisson:
    """A row is a failure or a stretch of time at risk, and `sizes` says how many or how long."""

    terms: Terms
    failed: Bools
    sizes: Floats
    weights: Floats
    penalties: Floats

    @classmethod
    def fit(cls, terms: Terms, failed: Bools, sizes: Floats, variances: Sequence[float], groups: list[str]) -> Poisson:
        """The first terms, of which the very first is constant, have these prior `variances`.

        Each of the others shares one with its group, set by the evidence (MacKay, 1992): an input that tells nothing
        fades out, and a strong one is hardly shrunk.
        """
        group, own = np.unique(groups, return_inverse=True)[1], slice(len(variances), None)
        weights = np.zeros(terms.shape[1])
        weights[0] = np.log(sizes[failed].sum() / sizes[~failed].sum())
        found = cls(terms, failed, sizes, weights, 1 / np.append(variances, np.full(len(groups), _PRIOR_SPREAD**2)))
        for step in range(_STEPS):
            found, doubts = found._improved()
            if groups and _STEPS_BEFORE_PRIORS <= step < _STEPS - _STEPS_AFTER_PRIORS:
                determined = np.bincount(group, (1 - found.penalties * doubts)[own])
                shared = (np.bincount(group, found.weights[own] ** 2) + _PRIOR_SPREAD**2) / (determined + 1)
                found = replace(found, penalties=1 / np.append(variances, shared[group]))
        return found

    @property
    def log_rates(self) -> Floats:
        return self._times(self.weights)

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
        rooted = self.terms * np.sqrt(expected).astype(self.terms.dtype)[:, None]
        information = (rooted.T @ rooted).astype(np.float64)
        # The margin on the diagonal outweighs the rounding of single precision.
        inverse = np.linalg.inv(information + np.diag(self.penalties + 1e-5 * np.diag(information)))
        move = inverse @ ((seen - expected).astype(self.terms.dtype) @ self.terms - self.penalties * self.weights)
        shift = self._times(move)

        def gain(share: float) -> float:
            fit = share * seen @ shift - expected @ np.exp(np.minimum(share * shift, 50))
            return float(fit - self.penalties @ np.square(self.weights + share * move) / 2)

        return replace(self, weights=self.weights + max((1, 0.5, 0.2, 0.05, 0.01, 0), key=gain) * move), np.diag(
            inverse
        )

    def _times(self, weights: Floats) -> Floats:
        return (self.terms @ weights.astype(self.terms.dtype)).astype(np.float64)
