"""`FeatureMap`: the rising curve h in reading = h(true damage) + noise (Orchard and Vachtsevanos, 26)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.optimize import least_squares

from prognostics.arrays import Floats

_POINTS, _DEGREE = 41, 4
_BEND_SPREADS = np.array([1.5, 0.8, 0.4, 0.2])
_FAR = 1e3


@dataclass(frozen=True, eq=False)
class FeatureMap:
    """Both scales are 0 on a new unit and 1 at failure. Beyond the inspections it runs straight on."""

    truths: Floats
    readings: Floats

    @classmethod
    def fit(cls, found: Floats, shown: Floats) -> tuple[FeatureMap, float, float]:
        """The map, the true damage of a new unit, and how far that goes until failure. `shown` rises with `found`.

        The log of the slope is a polynomial, which is pulled towards a constant unless the inspections insist.
        """
        grid = np.linspace(found.min(), found.max(), _POINTS)
        terms = legvander(np.linspace(-1, 1, _POINTS - 1), _DEGREE)

        def curve(numbers: Floats) -> Floats:
            return np.asarray(numbers[0] + np.append(0, np.cumsum(np.exp(terms @ numbers[1:]))) / (_POINTS - 1))

        def misfit(numbers: Floats, scatter: float) -> Floats:
            return np.append((np.interp(found, grid, curve(numbers)) - shown) / scatter, numbers[2:] / _BEND_SPREADS)

        numbers, scatter = np.array([shown.min(), np.log(np.ptp(shown)), *np.zeros(_DEGREE)]), float(shown.std()) / 3
        for _ in range(3):
            numbers = least_squares(misfit, numbers, args=(scatter,)).x
            errors = misfit(numbers, 1)[: len(found)]
            scatter = float(np.sqrt((errors @ errors + 0.02**2) / max(len(found) - _DEGREE, 1)))
        truths, readings = _run_on(grid), _run_on(curve(numbers))
        new, failed = np.interp([0, 1], readings, truths)
        return cls((truths - new) / (failed - new), readings), float(new), float(failed - new)

    def damage(self, readings: Floats) -> Floats:
        return np.interp(readings, self.readings, self.truths)

    def reading(self, damage: Floats) -> Floats:
        return np.interp(damage, self.truths, self.readings)


def _run_on(values: Floats) -> Floats:
    ends = values[[0, -1]] + _FAR * _POINTS * (values[[0, -1]] - values[[1, -2]])
    return np.concatenate([ends[:1], values, ends[1:]])
