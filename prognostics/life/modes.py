"""Life by failure mode. The modes compete, each as if the others were not there: a unit fails by the first."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prognostics.arrays import Floats
from prognostics.errors import FitError
from prognostics.life.curve import Bounded, Lines, checked_percent, tails
from prognostics.life.data import MOST_MODES, LifeData
from prognostics.life.differences import FEWEST_FOR_A_SHAPE
from prognostics.life.families import BEST, EXPONENTIAL, WEIBULL, letters
from prognostics.life.fit import LifeFit
from prognostics.life.grouping import OTHERS

_DRAWS = 1_000


@dataclass(frozen=True)
class ModeComparison:
    fits: dict[str, LifeFit]
    """By mode, the commonest first. Rare modes are taken together."""
    level: float

    @classmethod
    def of(cls, data: LifeData, distribution: str = WEIBULL.name, level: float = 0.9) -> ModeComparison:
        """`best` is taken as Weibull here, as its shape says what kind of failure each mode is."""
        counts, name = data.failure_modes, WEIBULL.name if letters(distribution) == BEST else distribution
        common = list(counts.index[counts >= FEWEST_FOR_A_SHAPE][:MOST_MODES])
        rare = [mode for mode in counts.index if mode not in common]
        if not data.has_modes_to_compare:
            raise FitError(
                f"Comparing failure modes takes two of them, and {FEWEST_FOR_A_SHAPE} failures by one. "
                "Give each failure's mode in a column."
            )
        sets = {mode: [mode] for mode in common} | ({rare[0] if len(rare) == 1 else OTHERS: rare} if rare else {})
        fits = {}
        for label, modes in sets.items():
            own = data.by_mode(*modes)
            try:
                fits[label] = LifeFit.of(own, name, level=level)
            except FitError:
                fits[label] = LifeFit.of(own, EXPONENTIAL.name, level=level)
        return cls(fits, level)

    def shares_failed(self, ages: Floats) -> Floats:
        """By all the modes together."""
        spent = [fit.curve().best.cumulative_hazards(ages)[0] for fit in self.fits.values()]
        return np.asarray(-np.expm1(-np.sum(spent, axis=0)))

    def b_life(self, percent: float = 10, without: str | None = None) -> Bounded:
        """Of all the modes together, or if one were removed. The bounds are from the modes' posteriors."""
        share = np.array([checked_percent(percent) / 100])
        kept = [lines for mode, lines in self._curves.items() if mode != without]
        # The answer lies below each mode's own, and above the age at which any has spent its part of the hazard.
        high = np.min([lines.ages_at(share) for lines in kept], axis=0)
        low = np.min([lines.ages_at(-np.expm1(np.log1p(-share) / len(kept))) for lines in kept], axis=0)
        low, high = (np.clip(each, 1e-100, 1e100) for each in (low, high))
        for _ in range(40):
            middle = np.sqrt(low * high)
            past = np.sum([lines.cumulative_hazards(middle) for lines in kept], axis=0) > -np.log1p(-share)
            low, high = np.where(past, low, middle), np.where(past, middle, high)
        best, (least, most) = float(high[0, 0]), np.quantile(high[1:], tails(self.level))
        return min(float(least), best), best, max(float(most), best)

    @cached_property
    def _curves(self) -> dict[str, Lines]:
        """For each mode its likeliest curve, and then draws that are independent of the other modes'."""
        random, found = np.random.default_rng(0), {}
        for mode, fit in self.fits.items():
            first = fit.fits[0]
            points, weights = first.draws
            drawn = points[random.permutation(np.searchsorted(np.cumsum(weights), (np.arange(_DRAWS) + 0.5) / _DRAWS))]
            found[mode] = first.lines(np.vstack([first.point, drawn]), np.ones(1))
        return found
