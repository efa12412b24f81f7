"""The number of failures to expect among units still running, with the doubt about their curve."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
from scipy.special import betainc, softmax

from prognostics.arrays import Floats
from prognostics.life.curve import tails
from prognostics.life.regression import Regression
from prognostics.life.tally import like_rows, means_of

_MOST_KINDS, _CELLS_AT_ONCE = 1_000, 500_000


def expected_failures(
    fits: Sequence[Regression], ages: Floats, design: Floats, weights: Floats, within: float, level: float
) -> tuple[int, float, int]:
    """The first fit's expectation, between the ends of the interval of the count over all the fits' posteriors."""
    if not len(ages):
        return 0, 0.0, 0
    first = fits[0]
    expected = float(_chances(first, first.point[None], ages, design, within)[0] @ weights)
    ages, design, weights = _kinds(ages, design, weights, within)
    alike = [fit for fit in fits if fit.size == max(each.size for each in fits)]
    sums, shares = [], []
    for fit, share in zip(alike, softmax([fit.log_likelihood for fit in alike]), strict=True):
        if share > 0.01:
            points, own = fit.draws
            for part in np.array_split(points, min(len(points) * len(ages) // _CELLS_AT_ONCE + 1, len(points))):
                chances = _chances(fit, part, ages, design, within)
                sums.append(np.column_stack([chances @ weights, chances**2 @ weights]))
            shares.append(share * own)
    (means, squares), mixture = np.concatenate(sums).T, np.concatenate(shares)
    # Under each curve, the binomial distribution with the count's own mean and variance.
    chance = np.clip(squares / np.maximum(means, 1e-300), 1e-12, 1 - 1e-12)
    trials = means / chance

    def at_most(count: int) -> float:
        below = np.where(count < trials, betainc(np.maximum(trials - count, 1e-12), count + 1, 1 - chance), 1)
        return float(below @ mixture / mixture.sum())

    low, high = (bisect_left(range(round(weights.sum())), tail, key=at_most) for tail in tails(level))
    return low, expected, high


def _chances(fit: Regression, points: Floats, ages: Floats, design: Floats, within: float) -> Floats:
    """A row per point: each unit's chance of failing within the span, given that it has lasted until now."""
    locations, unit = points[:, :-1] @ design.T, fit.tally.likelihood.unit
    now, then = (np.clip(points[:, -1:] * np.log(each / unit) - locations, -1e4, 1e4) for each in (ages, ages + within))
    spent = fit.family.hazard(then).cumulative - fit.family.hazard(now).cumulative
    # So far out that the hazard is capped, a unit is sure to fail.
    return np.where((spent <= 0) & (now > 0), 1, -np.expm1(-np.maximum(spent, 0)))


def _kinds(ages: Floats, design: Floats, weights: Floats, within: float) -> tuple[Floats, Floats, Floats]:
    """Units that are alike as one. If they are many, ages within 1 % count as alike."""
    rows = np.column_stack([ages, design])
    keys = (
        rows if len(np.unique(ages)) <= _MOST_KINDS else np.column_stack([np.log(ages + within / 10), design]).round(2)
    )
    means, totals = means_of(rows, weights, like_rows(keys))
    return means[:, 0], means[:, 1:], totals
