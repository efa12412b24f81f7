"""`Noise`: a distribution of any shape, tabulated so that the filters draw from it and weigh by it with look-ups."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from prognostics.arrays import Floats
from prognostics.errors import OptionError
from prognostics.kernels import floats

DENSITY_REACH = 12.0
"""The density is tabulated this many standard deviations either side of the mean."""

_GRID = np.linspace(-2 * DENSITY_REACH, 2 * DENSITY_REACH, 19_201)
_DENSITY_GRID = np.linspace(-DENSITY_REACH, DENSITY_REACH, 961)


@dataclass(frozen=True, eq=False)
class Noise:
    mean: float
    spread: float
    """The standard deviation."""
    below: Floats | None = None
    """The cumulative probability on a grid of standard deviations from the mean; None for a Gaussian."""

    @classmethod
    def of(cls, distribution: Any) -> Noise:
        """From a frozen SciPy distribution, such as `scipy.stats.gamma(0.15, scale=0.3)`."""
        return cls._tabulated(distribution.cdf, float(distribution.mean()), float(distribution.std()))

    @classmethod
    def mixture(cls, shares: Sequence[float], means: Sequence[float], spreads: Sequence[float]) -> Noise:
        """A mixture of Gaussians."""
        weights, centres, widths = np.divide(shares, sum(shares)), np.array(means), np.array(spreads)
        mean = float(weights @ centres)
        spread = float(np.sqrt(weights @ (widths**2 + (centres - mean) ** 2)))
        return cls._tabulated(lambda x: ndtr((x[:, None] - centres) / widths) @ weights, mean, spread)

    @classmethod
    def _tabulated(cls, cdf: Callable[[Floats], Floats], mean: float, spread: float) -> Noise:
        if not 0 < spread < np.inf:
            raise OptionError("This noise has no finite spread. Give a distribution with a variance above zero.")
        return cls(mean, spread, cdf(mean + spread * _GRID))

    def standard_draws(self, count: int) -> Floats:
        """Evenly spaced quantiles, with mean zero and variance one."""
        if self.below is None:
            return _gaussian_quantiles(count)
        return _standardised(np.interp((np.arange(count) + 0.5) / count, self.below, _GRID))

    def log_density(self) -> Floats:
        """The log density within `DENSITY_REACH`, up to a constant; empty for a Gaussian, which needs no table."""
        if self.below is None:
            return floats(np.zeros(0))
        half = (_DENSITY_GRID[1] - _DENSITY_GRID[0]) / 2
        mass = np.interp(_DENSITY_GRID + half, _GRID, self.below) - np.interp(_DENSITY_GRID - half, _GRID, self.below)
        # The floor keeps a slope where the density is zero, so that the nearest particles still win.
        return floats(np.log(np.maximum(mass, 1e-12 / (1 + _DENSITY_GRID**2))))


GAUSSIAN = Noise(0.0, 1.0)
UNIFORM = Noise(0.0, 1.0, np.clip(0.5 + _GRID / np.sqrt(12), 0, 1))


@lru_cache(maxsize=8)
def _gaussian_quantiles(count: int) -> Floats:
    return _standardised(ndtri((np.arange(count) + 0.5) / count))


def _standardised(values: Floats) -> Floats:
    return floats((values - values.mean()) / values.std())
