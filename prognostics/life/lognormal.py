"""The lognormal distribution, as the likelihood takes it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from prognostics.arrays import Floats, Ints


@dataclass(frozen=True)
class Lognormal:
    centres: Floats
    """The mean of log life, for each life."""
    spread: float

    def cumulative_hazard(self, logs: Floats, rows: Ints) -> Floats:
        return np.asarray(-log_ndtr((self.centres[rows] - logs) / self.spread))

    def log_hazard(self, logs: Floats, rows: Ints) -> Floats:
        scores = (logs - self.centres[rows]) / self.spread
        return np.asarray(-(scores**2) / 2 - math.log(self.spread * math.sqrt(2 * math.pi)) - log_ndtr(-scores))
