"""Which shapes of wear a set of records allows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from prognostics.arrays import Floats, Ints
from prognostics.methods.general_path.mixed import MixedFit, Sightings, fit_mixed
from prognostics.methods.general_path.shapes import FLAT, SHAPES
from prognostics.methods.thinning import Thinned

_CLEAR_DEVIANCE = 6
_ODD, _MOST_ODD = 4.0, 0.2


@dataclass(frozen=True)
class Verdict:
    fits: tuple[MixedFit, ...]
    """One for each of `SHAPES`."""

    @classmethod
    def of(cls, records: Thinned, covariates: Floats, noise: float, wander: bool | None) -> Verdict:
        amplitude = max(float(_rises(records).max()), noise, 1e-6)
        seen = Sightings.of(records, covariates, amplitude, noise)
        # Where watching began late, a new unit's level lies as far back as the wear before then.
        starts = amplitude * np.median(records.ages[:, -1] / np.maximum(np.ptp(records.ages, axis=1), 1e-3)).clip(1)
        # A walk could pass off real wear as none.
        return cls(
            tuple(fit_mixed(each.family(amplitude, starts), seen, each is not FLAT and wander) for each in SHAPES)
        )

    @property
    def best(self) -> MixedFit:
        return self.fits[self._deviances.argmin()]

    @property
    def unworn(self) -> bool:
        return bool(self._deviances[SHAPES.index(FLAT)] < _CLEAR_DEVIANCE * self.best.shared_misfit)

    @property
    def shares(self) -> list[tuple[MixedFit, float]]:
        """A shape's deviance adds up how well it foresaw each reading from those before, which is what weighs it."""
        # Errors that the units share are not so many separate pieces of evidence.
        shares = softmax(np.log([each.odds for each in SHAPES]) - self._deviances / (2 * self.best.shared_misfit))
        # Any shape fits noise if it is slow enough, and together they would put a date on it.
        shares[SHAPES.index(FLAT)] += 2 * self.unworn
        return list(zip(self.fits, (shares / shares.sum()).tolist(), strict=True))

    @property
    def usual_units(self) -> Ints:
        """All the records but the few, if there are some, that lie far further off a straight line than the rest."""
        misfits = self.fits[0].misfits
        odd = misfits > _ODD * np.median(misfits)
        return np.flatnonzero(~odd | (odd.mean() > _MOST_ODD))

    @property
    def _deviances(self) -> Floats:
        deviances = np.nan_to_num([each.deviance for each in self.fits], nan=np.inf)
        return np.asarray(deviances - deviances.min())


def _rises(records: Thinned) -> Floats:
    """How far a straight line through each record rises."""
    ages = records.ages - np.average(records.ages, axis=1, weights=records.counts)[:, None]
    slopes = (records.counts * ages * records.values).sum(axis=1) / ((records.counts * ages**2).sum(axis=1) + 1e-300)
    return np.asarray(slopes * np.ptp(records.ages, axis=1))
