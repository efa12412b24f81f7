"""The few mixes of the signals that move most against their noise."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Floats, Ints, evenly
from prognostics.health import Tracks
from prognostics.health.conditions import Regimes
from prognostics.health.sample import ratio
from prognostics.health.smoothing import noise_beside_bends, noise_of
from prognostics.methods.history import History

# A channel's wear must add this share of its noise variance to be worth following.
_LEAST_SIGNAL = 0.15
_MOST_ROWS, _NEIGHBOURS, _ROWS_PER_WEIGHT = 60_000, 6, 20


@dataclass(frozen=True)
class Channels:
    """Channels have independent noise of unit variance, and come clearest first."""

    regimes: Regimes
    weights: Floats
    """By regime, signal and channel."""
    shifts: Floats
    """By regime and channel."""

    @classmethod
    def fit(cls, history: History, at_most: int) -> Channels:
        tracks, regimes = history.tracks, history.health.conditions.regimes
        axes = _clearest_axes(tracks, tracks.signals, at_most)
        channels = cls(regimes, np.tile(axes, (len(regimes), 1, 1)), np.zeros((len(regimes), axes.shape[1])))
        for _ in range(2 if len(regimes) > 1 else 0):
            channels = channels._aligned(tracks)
        record = tracks.owners, tracks.ages, channels.of(tracks)
        clearer = np.maximum(ratio(noise_of(*record), noise_beside_bends(*record)), 1)
        return replace(channels, weights=channels.weights * clearer, shifts=channels.shifts * clearer)

    def of(self, tracks: Tracks) -> Floats:
        regime, values = self._regime(tracks), np.empty((len(tracks.ages), self.shifts.shape[1]))
        for number, (weights, shift) in enumerate(zip(self.weights, self.shifts, strict=True)):
            values[regime == number] = np.einsum("rs,sc->rc", tracks.signals[regime == number], weights) + shift
        return values

    def _regime(self, tracks: Tracks) -> Ints:
        conditions = np.array([tracks.column(name) for name in self.regimes.columns]).reshape(-1, len(tracks.ages))
        return self.regimes.assign(conditions.T)

    def _aligned(self, tracks: Tracks) -> Channels:
        """Wear moves a sensor differently in each regime, so each gets its own mix for the same channels.

        Within a regime, the signals are regressed on the channels' level in the readings around them, and that
        response is inverted by generalised least squares. The readings before serve as instruments for the readings
        after, so that the noise in that level does not flatten the response.
        """
        values, regime, reach = self.of(tracks), self._regime(tracks), _NEIGHBOURS
        rows = np.flatnonzero(tracks.owners[2 * reach :] == tracks.owners[: -2 * reach]) + reach
        rows = rows[evenly(len(rows), _MOST_ROWS)]
        level, instrument = (
            np.column_stack([sum(values[rows + k] + values[rows - k] for k in steps) / reach, np.ones(len(rows))])
            for steps in (range(1, reach + 1, 2), range(2, reach + 1, 2))
        )
        weights, shifts = self.weights.copy(), self.shifts.copy()
        for number in range(len(weights)):
            own = regime[rows] == number
            if own.sum() < _ROWS_PER_WEIGHT * weights.shape[1]:
                return self
            signals = tracks.signals[rows[own]]
            response = np.linalg.lstsq(instrument[own].T @ level[own], instrument[own].T @ signals)[0]
            noise = np.atleast_2d(np.cov((signals - level[own] @ response).T)) + 1e-4 * np.eye(signals.shape[1])
            weighted = np.linalg.solve(noise, response[:-1].T)
            weights[number] = weighted @ np.linalg.pinv(response[:-1] @ weighted)
            shifts[number] = -response[-1] @ weights[number]
        aligned = replace(self, weights=weights, shifts=shifts)
        axes = _clearest_axes(tracks, aligned.of(tracks), values.shape[1])
        return replace(self, weights=weights @ axes, shifts=shifts @ axes)


def _clearest_axes(tracks: Tracks, values: Floats, at_most: int) -> Floats:
    middle = np.flatnonzero(tracks.owners[2:] == tracks.owners[:-2]) + 1
    rows = evenly(len(tracks.ages), _MOST_ROWS)
    total = np.atleast_2d(np.cov(values[rows].T))
    noise = total / 100
    if len(middle) > len(total):
        middle, ages = middle[evenly(len(middle), _MOST_ROWS)], tracks.ages
        share = ((ages[middle] - ages[middle - 1]) / (ages[middle + 1] - ages[middle - 1]))[:, None]
        line = (1 - share) * values[middle - 1] + share * values[middle + 1]
        off_line = (values[middle] - line) / np.sqrt(1 + share**2 + (1 - share) ** 2)
        noise = off_line.T @ off_line / len(middle)
    # The floor keeps a noise-free signal, or one that copies another, from seeming infinitely clear.
    whitening = np.linalg.inv(np.linalg.cholesky(noise + 1e-3 * np.diag(np.diag(noise)) + 1e-6 * np.eye(len(total)))).T
    variances, axes = np.linalg.eigh(whitening.T @ total @ whitening)
    count = int(np.clip((variances > 1 + _LEAST_SIGNAL).sum(), 1, at_most))
    axes = whitening @ axes[:, ::-1][:, :count]
    with_age = (tracks.ages[rows] - tracks.ages[rows].mean()) @ values[rows] @ axes
    return np.asarray(axes * np.where(with_age < 0, -1, 1))
