"""Where each failure stands on probability paper."""

import numpy as np
import pandas as pd

from prognostics.arrays import Floats
from prognostics.life.censored import at_risk
from prognostics.life.curve import Lines
from prognostics.life.lifetimes import Lifetimes
from prognostics.life.risk_sets import RiskSets

_SHARING_ROUNDS, _CELLS = 2_000, 5_000_000
# Turnbull's iteration only creeps toward 0 and 1, which have no place on the paper.
_EDGE = 0.01


def plotting_positions(lives: Lifetimes, fitted: Lines | None = None) -> pd.DataFrame:
    """A row for each `age` at which `failures` were recorded, with the share `failed` by then.

    The `fitted` curve stands in for the ages at which too few units had entered.
    """
    lives = lives.take(lives.ends > lives.entries)
    ages, which = np.unique(lives.ends[lives.failed], return_inverse=True)
    failures = np.bincount(which, lives.weights[lives.failed], len(ages)).astype(np.float64)
    if not len(ages) or not (lives.entries.any() or np.isfinite(lives.last_ok).any()):
        shares = _median_ranks(failures, at_risk(ages, lives.ends, lives.weights), float(lives.weights.sum()))
    else:
        shares = _product_limit(lives, ages, fitted)
    table = pd.DataFrame({"age": ages, "failures": failures, "failed": shares})
    return table[np.isfinite(shares)].reset_index(drop=True)


def positions_method(lives: Lifetimes) -> str:
    if np.isfinite(lives.last_ok).any():
        return "Points are Turnbull's estimate at the inspections that found failures."
    if lives.entries.any():
        return "Points are the middles of the Kaplan-Meier steps, allowing for late entry."
    return "Points are median ranks" + ("." if lives.failed.all() else ", adjusted for the units that did not fail.")


def _median_ranks(failures: Floats, exposed: Floats, count: float) -> Floats:
    """Johnson's adjusted ranks in Benard's approximation. Failures at one age share their middle rank."""
    above = (count + 1) * np.append(1, np.cumprod(1 - failures / (exposed + 1)))[:-1]
    ranks = count + 1 - above * (1 - (failures + 1) / 2 / (exposed + 1))
    return np.asarray((ranks - 0.3) / (count + 0.4))


def _product_limit(lives: Lifetimes, ages: Floats, fitted: Lines | None) -> Floats:
    sets = RiskSets.of(lives, int(np.clip(_CELLS // len(lives), 100, _SHARING_ROUNDS)))
    bridged = sets.bridged if fitted is None else sets.across_thin(fitted.cumulative_hazards(sets.ages)[0])
    failed, rows = 1 - sets.product_limit * np.exp(-np.cumsum(bridged)), np.searchsorted(sets.ages, ages)
    inspected = np.isin(ages, lives.ends[lives.last_ok < lives.ends])
    shares = np.where(inspected, failed[rows], (failed[rows] + failed[rows - 1]) / 2)
    edge = _EDGE / lives.weights.sum()
    return np.where(sets.thin[rows] | (shares < edge) | (shares > 1 - 10 * edge), np.nan, shares)
