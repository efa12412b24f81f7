"""How good the chances of failing within a horizon were. A worklist is made of these."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from prognostics import wording
from prognostics.arrays import Bools, Floats, Ints
from prognostics.evaluation.trial import Trial
from prognostics.forecast import Forecast
from prognostics.life import Lifetimes
from prognostics.life.censored import product_limit

TOP_SHARE = 0.05
"""The top of the list: the share of the units that a planner might look at."""
VAGUE = 15
"""A band that ends this many times further off than it begins runs from about now."""

_LEAST_FOLLOWED = 0.05
_MISCOUNT, _SURE = 1.25, 2.0
_WIDE = 5
_FAILURES_PER_GROUP, _MOST_GROUPS = 10, 6


def beyond_history(forecast: Forecast, lives: Lifetimes) -> Bools:
    """The rows whose median lies further ahead, or at a greater age, than units were watched, in a wide band."""
    median = forecast.quantile(0.5)
    unseen = (median > lives.reach) | (forecast.ages + median > lives.ends.max(initial=0))
    return np.asarray(unseen & _wider_than(forecast, _WIDE))


def leads_with_risk(forecast: Forecast, lives: Lifetimes) -> bool:
    """Whether "which units are at risk?" has a better answer on this fleet than "when will each fail?"."""
    if not lives.failed.any() or not forecast.answered.any():
        return False
    undatable = beyond_history(forecast, lives) | (lives.few_fail & _wider_than(forecast, VAGUE))
    return bool(undatable[forecast.answered].mean() > 0.5)


def _wider_than(forecast: Forecast, ratio: float) -> Bools:
    return np.asarray(np.isinf(high := forecast.quantile(0.95)) | (high > ratio * forecast.quantile(0.05)))


def outcomes(trial: Trial, within: float) -> tuple[Floats, Ints]:
    """A table of the answered forecasts, and their rows in the trial. It is empty if too few were followed so long.

    The first columns are the chance given, whether the unit failed, the weight, and the chance by age alone. The
    weight is zero where the outcome is unknown, and else divided by the chance of being followed until it was known
    (Graf and others, 1999). The last two are the failures expected and seen in the time for which the unit was
    watched, which need no such chance, and so hold even where the riskiest units are the first to be taken out.
    """
    left, happened = trial.remaining, trial.failed & (trial.remaining <= within)
    lost = ~trial.failed & (left < within)
    spans, followed = product_limit(left, lost, trial.weights)
    followed = np.append(1, followed)[np.searchsorted(spans, np.minimum(left, within))]
    chances, sooner = (trial.forecast.failure_probability(span) for span in (within, np.minimum(left, within)))
    # All of a lost unit's chance, less that of failing after it was lost.
    expected = np.where(lost, sooner * (1 - chances) / np.maximum(1 - sooner, 1e-12), chances)
    weights = np.where(lost, 0, trial.weights / np.maximum(followed, 1e-300))
    reference = np.full(len(trial), weights @ happened / max(weights.sum(), 1e-300))
    reference = reference if trial.by_age is None else trial.by_age.failure_probability(within)
    too_long = lost.any() and followed[left >= within].max(initial=0) < _LEAST_FOLLOWED
    rows = np.flatnonzero(trial.forecast.answered & (not too_long))
    columns = [chances, happened, weights, reference, trial.weights * expected, trial.weights * happened]
    return np.column_stack(columns).astype(np.float64)[rows], rows


def auc(table: Floats) -> float:
    looked, caught = gains(table)
    failing = table[:, 2] @ table[:, 1] / max(table[:, 2].sum(), 1e-300)
    if not 0 < failing < 1 - 1e-12:
        return math.nan
    return float(np.trapezoid(caught, (looked - failing * caught) / (1 - failing)))


def skill(table: Floats) -> float:
    chances, happened, weights, reference = table.T[:4]
    by_age = weights @ np.square(reference - happened)
    return float(1 - weights @ np.square(chances - happened) / by_age) if happened.any() and by_age > 0 else math.nan


def caught(table: Floats) -> float:
    return float(np.interp(TOP_SHARE, *gains(table)))


def count(table: Floats) -> float:
    expected, seen = table[:, 4:].sum(axis=0)
    return float(expected / seen) if seen else math.nan


def gains(table: Floats) -> tuple[Floats, Floats]:
    """Going down the list by risk: the share of it looked at, and of the failures met. Equal risks go together."""
    places = np.unique(-table[:, 0], return_inverse=True)[1]
    totals = [np.append(0, np.cumsum(np.bincount(places, table[:, 2] * each))) for each in (1, table[:, 1])]
    with np.errstate(invalid="ignore"):
        return totals[0] / totals[0][-1], totals[1] / totals[1][-1]


@dataclass(frozen=True)
class RiskRecord:
    """A method's chances of failing `within` a span, against what happened. NaN where nothing can be measured."""

    within: float
    auc: float
    skill: float
    caught: float
    expected: float
    """On the scale of `seen`."""
    seen: float
    """The failures that a forecast came this near to, each once."""
    failures: int

    @classmethod
    def of(cls, trial: Trial, within: float) -> RiskRecord:
        table, seen = _counting_failures_once(trial, within)
        if not seen:
            return cls(within, math.nan, math.nan, math.nan, math.nan, math.nan, trial.failures)
        return cls(within, auc(table), skill(table), caught(table), count(table) * seen, seen, trial.failures)

    @property
    def miscounts(self) -> bool:
        """Whether it expected a quarter more or fewer than happened, beyond what chance would explain."""
        off = abs(math.log(max(self.expected, 1e-9) / self.seen))
        return off > max(math.log(_MISCOUNT), _SURE / math.sqrt(self.seen))

    def summary(self, time_unit: str) -> str:
        span = wording.counted(wording.age(self.within), time_unit)
        if math.isnan(self.seen):
            return f"Too few past units were watched for {span} to check its chances of failing within that time."
        return (
            f"The riskiest {wording.percent(TOP_SHARE)} of units held {wording.percent(self.caught)} of the failures "
            f"in the next {span}, and it expected {self.expected:,.0f} failures where {self.seen:,.0f} happened."
        )


def counts_by_risk(trial: Trial, within: float) -> pd.DataFrame:
    """Groups of rising `risk` that expect about as many failures each: those `expected` and those `seen`.

    `low` and `high` are the exact Poisson 90 % interval around the number seen.
    """
    table, failures = _counting_failures_once(trial, within)
    chances, _, weights, _, expected, seen = table[np.argsort(table[:, 0], kind="stable")[: None if failures else 0]].T
    groups = int(np.clip(failures // _FAILURES_PER_GROUP, 1, _MOST_GROUPS))
    before = (np.cumsum(expected) - expected)[np.searchsorted(chances, chances)]
    group = np.unique(np.floor(groups * before / max(expected.sum(), 1e-300)), return_inverse=True)[1]
    size, risk, expected, seen = (np.bincount(group, each) for each in (weights, weights * chances, expected, seen))
    low, high = np.nan_to_num(gammaincinv(seen, 0.05)), gammaincinv(seen + 1, 0.95)
    return pd.DataFrame(
        {"risk": risk / np.maximum(size, 1e-300), "expected": expected, "seen": seen, "low": low, "high": high}
    )


def _counting_failures_once(trial: Trial, within: float) -> tuple[Floats, int]:
    """Several forecasts can see one failure coming, so the weights are scaled to add up to the failures."""
    table, rows = outcomes(trial, within)
    if failures := len(np.unique(trial.owners[rows][table[:, 1] > 0])):
        table[:, 4:] *= failures / table[:, 5].sum()
    return table, failures
