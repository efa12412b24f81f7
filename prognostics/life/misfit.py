"""Whether a fitted curve accounts for the failures at each age."""

from typing import NamedTuple

import numpy as np

from prognostics.arrays import Floats, evenly
from prognostics.life.curve import Lines
from prognostics.life.lifetimes import Lifetimes
from prognostics.life.risk_sets import RiskSets

_AGES_CHECKED, _CLEAR, _MATERIAL = 12, 3.0, 0.1
_EARLY = np.array([10, 20, 40, 80])


class Misfit(NamedTuple):
    age: float
    expected: float
    seen: float
    """Failures up to that age."""


def misfit(lives: Lifetimes, fitted: Lines) -> Misfit | None:
    """Where the failures seen stray furthest from those expected, if that is beyond chance and matters."""
    found, ages = lives.last_ok < lives.ends, np.unique(lives.ends[lives.failed])
    # Where inspections overlap, Turnbull's counts scatter far more than counts that were seen.
    spanned = np.searchsorted(ages, lives.ends[found]) - np.searchsorted(ages, lives.last_ok[found], side="right")
    if (spanned > 0).sum() > _MATERIAL * lives.failed.sum():
        return None
    sets = RiskSets.of(lives)
    due = -np.expm1(-np.diff(fitted.cumulative_hazards(sets.ages)[0], prepend=0))
    seen, expected = np.cumsum(sets.failures), np.cumsum(np.where(sets.thin, 0, due) * sets.at_risk)
    # Between two inspections, nobody saw when units failed.
    rows = np.flatnonzero(np.isin(sets.ages, lives.ends[lives.failed]) & ~sets.thin)
    rows = np.union1d(rows[evenly(len(rows), _AGES_CHECKED)], rows[_EARLY[len(rows) > _EARLY]])
    # Failures booked at round ages come in lumps, so the curve may pass anywhere through the step.
    gaps: Floats = np.maximum(expected - seen, seen - sets.failures - expected)[rows]
    # The fit matches the total, so as in a Brownian bridge the variance falls toward the end.
    variances = expected[rows] * np.maximum(1 - expected[rows] / max(expected[-1], 1e-9), 0.25) + 1
    scores = np.where(gaps > _MATERIAL * expected[rows], gaps / np.sqrt(variances), 0)
    if not (scores > _CLEAR).any():
        return None
    worst = rows[scores.argmax()]
    return Misfit(float(sets.ages[worst]), float(expected[worst]), float(seen[worst]))
