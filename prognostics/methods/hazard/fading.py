"""How much the readings still say at each lead. What they do not say falls to age and attributes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from prognostics.arrays import Floats, Ints
from prognostics.methods.hazard.moments import Moments
from prognostics.methods.hazard.smooth import Smooth

_SAYS = np.linspace(0, 1.25, 51)
_STEP = 0.25
"""The prior spread of the change in the say from one stretch of lead to the next."""


@dataclass(frozen=True)
class Fading:
    plain: Smooth
    """Of age and attributes alone, which come first among the codes."""
    says: Floats
    """By lead: how far to go from the log rate without readings to that with them. Zero past the longest lead seen."""
    levels: Floats

    @classmethod
    def fit(cls, plain: Smooth, moments: Moments, leads: Ints, uninformed: Floats, informed: Floats) -> Fading:
        """Both kinds of log rate must come from models that never saw the moment's unit.

        A model is shaped mostly by the near future. Left alone, it would keep a sound unit sound for ever.
        """
        (says, levels), moves = np.zeros((2, len(plain.by_lead))), informed - uninformed
        for lead in range(len(says) - 1):
            failing, working = ((leads == lead) & kind for kind in (moments.failed, ~moments.failed))
            if not (failing.any() and working.any()):
                says[lead], levels[lead] = (says[lead - 1], levels[lead - 1]) if lead else (1, 0)
                continue
            totals = logsumexp(uninformed[working] + np.outer(_SAYS, moves[working]), 1, moments.weights[working])
            totals -= totals[0]
            at_failures = np.average(moves[failing], weights=moments.weights[failing])
            likelihood = len(np.unique(moments.units[failing])) * (_SAYS * at_failures - totals)
            best = np.argmax(likelihood - np.square((_SAYS - (says[lead - 1] if lead else 1)) / _STEP) / 2)
            says[lead], levels[lead] = _SAYS[best], -totals[best]
        return cls(plain, says, levels)

    def log_rates(self, codes: Floats, rows: Ints, bins: tuple[Ints, Ints], informed: Floats) -> Floats:
        plain, leads = self.plain.log_rates(codes[:, : len(self.plain.features)], rows, *bins), bins[1]
        return np.asarray(plain + self.levels[leads] + self.says[leads] * (informed - plain))
