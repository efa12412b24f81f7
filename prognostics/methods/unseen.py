"""Doubt about the part of the path to failure that no unit has shown yet."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats

_BEND, _KNEE, _KNEE_FROM = 0.2, 0.6, 0.5
_FLATTEST = 30


@dataclass(frozen=True)
class Unseen:
    """Past the readings the path may bend, so the logarithm of how far a life reaches is scaled by a random factor.

    The band therefore grows with the distance. Its early side is the longer: wear speeds up more often than it eases.
    """

    oldest: float
    reach: float
    """How far towards failure the fleet has been seen to go, from 0 to 1."""
    error: float = 0.0
    """The spread of the log of that factor, as found by hiding the later readings."""

    def apply(self, spans: Floats, normal_draws: Floats) -> Floats:
        """In the draws with a knee, even wear that had levelled off ends in a failure."""
        furthest = _FLATTEST / np.clip(-normal_draws - _KNEE_FROM, 1e-9, 1) ** 2
        far = np.minimum(spans / self.oldest, np.where(normal_draws < -_KNEE_FROM, furthest, np.inf))
        with np.errstate(over="ignore"):
            return np.asarray(self.oldest * np.expm1(np.log1p(far) * self._factors(normal_draws)))

    def undo(self, spans: Floats, normal_draws: Floats) -> Floats:
        logs = np.log1p(spans / self.oldest) / self._factors(normal_draws)
        return np.asarray(self.oldest * np.expm1(np.minimum(logs, 30)))

    def _factors(self, normal_draws: Floats) -> Floats:
        left = np.sqrt(1 - self.reach)
        knee = _KNEE * left * np.minimum(normal_draws + _KNEE_FROM, 0)
        return np.asarray(np.exp(np.hypot(self.error, _BEND * left) * normal_draws + knee))
