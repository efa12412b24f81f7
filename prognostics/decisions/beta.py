"""`Beta`: a belief about a share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, betaln, xlog1py, xlogy

from prognostics.arrays import Floats
from prognostics.errors import OptionError
from prognostics.life.curve import tails


@dataclass(frozen=True)
class Beta:
    """A belief about a reliability. The default is uniform, and holds none."""

    alpha: float = 1.0
    beta: float = 1.0

    def __post_init__(self) -> None:
        if not (0 < self.alpha < np.inf and 0 < self.beta < np.inf):
            raise OptionError(f"The prior is Beta({self.alpha:g}, {self.beta:g}). Give two numbers above zero.")

    @property
    def mean(self) -> float:
        return self.alpha / (self.alpha + self.beta)

    def updated(self, reliabilities: ArrayLike) -> Beta:
        chances = np.asarray(reliabilities, dtype=np.float64)
        return Beta(self.alpha + float(chances.sum()), self.beta + float((1 - chances).sum()))

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The credible interval with equal tails."""
        low, high = betaincinv(self.alpha, self.beta, tails(level))
        return float(low), float(high)

    def chance_of_meeting(self, target: float) -> float:
        """The probability that the reliability is at least this."""
        if not 0 <= target <= 1:
            raise OptionError(f"The reliability target is {target:g}. Give one from 0 to 1.")
        return float(betainc(self.beta, self.alpha, 1 - target))

    def density(self, reliabilities: ArrayLike) -> Floats:
        at = np.asarray(reliabilities, dtype=np.float64)
        return np.asarray(
            np.exp(xlogy(self.alpha - 1, at) + xlog1py(self.beta - 1, -at) - betaln(self.alpha, self.beta))
        )
