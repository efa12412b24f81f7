"""Tells when a unit's readings are unlike anything in the history."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Bools, Floats, Ints, evenly
from prognostics.health.tracks import Tracks

_WINDOW, _ENOUGH_ENDED = 5, 10


@dataclass(frozen=True)
class Familiarity:
    """The Mahalanobis distance of a unit's recent readings, against the farthest that past units went."""

    centre: Floats
    whitening: Floats
    limit: float

    @classmethod
    def fit(cls, tracks: Tracks) -> Familiarity:
        rows = np.union1d(evenly(len(tracks.ages), 5_000), tracks.offsets[1:][tracks.counts > 0] - 1)
        # A running unit that taught what is familiar could never be flagged.
        read, ended = tracks.counts > 0, ~tracks.fleet.has_status("running")
        past = read & ended if (read & ended).sum() >= _ENOUGH_ENDED else read
        recent = _recent(tracks, rows[past[tracks.owners[rows]]])
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(recent.T)))
        centre, whitening = recent.mean(axis=0), axes / np.sqrt(np.maximum(variances, 1e-3))
        farthest = np.linalg.norm((recent - centre) @ whitening, axis=1).max()
        # A small history has not shown how far ordinary units go.
        return cls(centre, whitening, float(farthest * (1.15 + 2 / past.sum())))

    def unfamiliar(self, tracks: Tracks, rows: Ints) -> Bools:
        distance = np.linalg.norm((_recent(tracks, rows) - self.centre) @ self.whitening, axis=1)
        return np.asarray(distance > self.limit)


def _recent(tracks: Tracks, rows: Ints) -> Floats:
    window = np.maximum(rows[:, None] - np.arange(_WINDOW), tracks.offsets[tracks.owners[rows], None])
    return np.asarray(tracks.signals[window].mean(axis=1))
