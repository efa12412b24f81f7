"""Fills a reading's blank signals from the signals that it does have."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Bools, Floats
from prognostics.kernels import floats, kernel

_MOST_GUESSED = 0.15


@dataclass(frozen=True)
class Sufficiency:
    """Whether a reading's signals say enough about the health index. Filled blanks must not pass for measurements."""

    precision: Floats
    weights: Floats
    """Of the index, scaled to give it unit variance."""
    limit: float = _MOST_GUESSED

    @classmethod
    def fit(cls, normalised: Floats, precision: Floats, weights: Floats) -> Sufficiency:
        scaled = weights / np.sqrt(weights @ np.linalg.solve(precision, weights))
        # Where signals are seldom read together, most readings are part guess, and the methods learn from them so.
        usual = np.median(cls(precision, scaled).guessed(normalised[~np.isnan(normalised).all(axis=1)]))
        return cls(precision, scaled, max(_MOST_GUESSED, 1.5 * float(usual)))

    def guessed(self, normalised: Floats) -> Floats:
        """The share of the index's variance that each row's blanks leave unknown."""
        blank, shares = np.isnan(normalised), np.zeros(len(normalised))
        rows = np.flatnonzero(blank.any(axis=1))
        # With the covariance of the index and the signals as a row, what filling misses is the conditional covariance.
        ties = np.linalg.solve(self.precision, self.weights)
        missed = ties - fill_blanks(np.where(blank[rows], np.nan, ties), self.precision)
        shares[rows] = np.einsum("rs,s->r", missed, self.weights)
        return shares

    def enough(self, normalised: Floats) -> Bools:
        return self.guessed(normalised) <= self.limit


def precision_of(normalised: Floats) -> Floats:
    """The inverse of the signals' covariance, from whichever pairs were read together."""
    seen, filled = (~np.isnan(normalised)).astype(np.float64), np.nan_to_num(normalised)
    variances, axes = np.linalg.eigh(filled.T @ filled / np.maximum(seen.T @ seen, 1))
    return np.asarray((axes / np.maximum(variances, 0.02)) @ axes.T)


def fill_blanks(normalised: Floats, precision: Floats) -> Floats:
    """Each blank becomes its Gaussian conditional mean, given the rest of its row."""
    return _fill(floats(normalised), floats(precision)) if np.isnan(normalised).any() else normalised


@kernel
def _fill(values: Floats, precision: Floats) -> Floats:
    filled, width = values.copy(), values.shape[1]
    blanks, system = np.empty(width, np.int64), np.empty((width, width + 1))
    for row in range(len(values)):
        count = 0
        for column in range(width):
            if np.isnan(values[row, column]):
                filled[row, column], blanks[count] = 0.0, column
                count += 1
        for i in range(count):
            system[i, count] = 0.0
            for column in range(width):
                system[i, count] -= precision[blanks[i], column] * filled[row, column]
            for j in range(count):
                system[i, j] = precision[blanks[i], blanks[j]]
        # Gauss-Jordan elimination; a positive definite matrix needs no pivoting.
        for i in range(count):
            for other in range(count):
                if other != i:
                    factor = system[other, i] / system[i, i]
                    for j in range(i, count + 1):
                        system[other, j] -= factor * system[i, j]
        for i in range(count):
            filled[row, blanks[i]] = system[i, count] / system[i, i]
    return filled
