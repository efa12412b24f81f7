"""When to replace: at one age for the whole fleet, or for each unit by its own forecast."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gamma, gammainc

from prognostics.arrays import Bools, Floats
from prognostics.errors import OptionError
from prognostics.fleet import Fleet
from prognostics.forecast import LEVELS, Forecast
from prognostics.life import Lifetimes
from prognostics.life.risk_sets import RiskSets
from prognostics.life.weibull import WeibullFit

# A smaller saving over running to failure is not worth a plan.
_LEAST_SAVING = 1e-3
_CUMULATIVE_HAZARDS = np.geomspace(1e-9, 7, 2_000)


@dataclass(frozen=True)
class Costs:
    failure: float = 10.0
    """All that a failure costs: the new part, the downtime and the damage."""
    replacement: float = 1.0
    """What a planned replacement costs, in the same money."""
    lead_time: float = 0.0
    """From deciding on a replacement until it is done, in the fleet's time unit."""

    def __post_init__(self) -> None:
        for name, cost in (("a failure", self.failure), ("a replacement", self.replacement)):
            if not 0 < cost < math.inf:
                raise OptionError(f"The cost of {name} is {cost:g}. Give an amount above zero.")
        if not 0 <= self.lead_time < math.inf:
            raise OptionError(f"The lead time is {self.lead_time:g}. Give a span of zero or more.")

    def of_life(self, failure_chance: ArrayLike) -> Floats:
        """The expected cost of a life that ends in failure with this chance, and otherwise in a replacement."""
        return np.asarray(self.replacement + (self.failure - self.replacement) * np.asarray(failure_chance))


@dataclass(frozen=True)
class Interval:
    """The policy of replacing every unit at one age, or at failure if that comes first."""

    age: float
    """Infinite where running to failure is as cheap."""
    cost_rate: float


def interval_by_weibull(lives: Lifetimes, costs: Costs) -> Interval:
    """The cheapest age for a Weibull distribution fitted to these lives, of which at least one must have failed."""
    fitted = WeibullFit.of(lives)
    ages = fitted.scale * _CUMULATIVE_HAZARDS ** (1 / fitted.shape)
    mean_life = fitted.scale * gamma(1 + 1 / fitted.shape)
    used = np.maximum(mean_life * gammainc(1 / fitted.shape, _CUMULATIVE_HAZARDS), 1e-100)
    rates = costs.of_life(-np.expm1(-_CUMULATIVE_HAZARDS)) / used
    return _cheapest(ages, rates, costs.failure / mean_life)


def interval_as_observed(lives: Lifetimes, costs: Costs) -> Interval:
    """The cheapest age by the Kaplan-Meier curve of these lives. It lies just short of a life's end."""
    sets = RiskSets.of(lives)
    ages, above = sets.ages[1:], sets.survival[1:]
    before = np.append(1, above[:-1])
    used = np.cumsum(before * np.diff(ages, prepend=0))
    unplanned = costs.failure / used[-1] if above[-1] <= 0 else math.inf
    return _cheapest(ages * (1 - 1e-9), costs.of_life(1 - before) / used, unplanned)


def weibull_interval(ends: Floats, failed: Bools, costs: Costs) -> Interval:
    """For units watched from new."""
    return interval_by_weibull(Lifetimes.from_new(ends, failed), costs)


def observed_interval(ends: Floats, failed: Bools, costs: Costs) -> Interval:
    """For units watched from new."""
    return interval_as_observed(Lifetimes.from_new(ends, failed), costs)


def time_value(lives: Fleet, forecast: Forecast, costs: Costs) -> float:
    """What a unit of working time is worth: the cost of getting it from new units replaced at the best fixed age.

    With too few failures to tell that, it is the cost of one planned replacement per forecast life.
    """
    if (counted := Lifetimes.counted(lives)).failed.sum() >= 2:
        return interval_by_weibull(counted, costs).cost_rate
    expected = (forecast.ages + forecast.mean())[forecast.answered]
    return costs.replacement / max(float(np.mean(expected)) if len(expected) else math.inf, 1e-300)


def advise(forecast: Forecast, costs: Costs, value: ArrayLike, lag: ArrayLike = 0.0) -> pd.DataFrame:
    """Each row's best time to replace: where the risk of working on outweighs the `value` of the time gained.

    `lag` is the time that has passed since each row's age. The result has a row per forecast, indexed by unit, with
    the spans from that age at which to order (`order_in`) and to replace (`replace_in`), and the chance of failing
    before then (`risk`). The spans are infinite where no replacement pays within the forecast's horizon, and NaN
    where there is no forecast.
    """
    earliest = np.broadcast_to(costs.lead_time + np.asarray(lag, dtype=np.float64), forecast.ages.shape)
    replace_in, risk, _ = best_spans(forecast, costs, value, earliest)
    columns = {"order_in": replace_in - costs.lead_time, "replace_in": replace_in, "risk": risk}
    return pd.DataFrame(columns, index=pd.Index(forecast.units, name="unit"))


def best_spans(forecast: Forecast, costs: Costs, value: ArrayLike, earliest: Floats) -> tuple[Floats, Floats, Floats]:
    """The `replace_in` and `risk` of `advise`, from each row's `earliest` span on, and what its time is worth."""
    spans, chances, used = _outcomes(forecast, earliest)
    # A young unit that will cost more per hour than the fleet does is not scrapped for that alone: its successor
    # would have the same forecast, and be scrapped in turn.
    own_rate = (costs.of_life(chances) / np.maximum(forecast.ages[:, None] + used, 1e-300)).min(axis=1)
    worth = np.maximum(value, own_rate)
    losses = costs.of_life(chances) - worth[:, None] * used
    best = np.argmax(losses <= losses.min(axis=1, keepdims=True) + 1e-9 * costs.failure, axis=1)
    replace_in = spans[np.arange(len(spans)), best]
    # A unit that is sure to fail before a part can come still needs that part ordered.
    never = (replace_in >= spans[:, -1]) & (replace_in > earliest) | (costs.failure <= costs.replacement)
    replace_in = np.where(forecast.answered, np.where(never, np.inf, replace_in), np.nan)
    risk = np.where(np.isfinite(replace_in), chances[np.arange(len(spans)), best], np.nan)
    return replace_in, risk, worth


def working_time(forecast: Forecast, spans: Floats) -> Floats:
    """How much of its span each row is expected to work."""
    last, inside = forecast.failure_probability(spans)[:, None], forecast.quantiles <= spans[:, None]
    knots = np.hstack([np.zeros_like(last), np.where(inside, forecast.quantiles, spans[:, None]), spans[:, None]])
    return _working_time(knots, np.hstack([np.zeros_like(last), np.where(inside, LEVELS, last), last]))[:, -1]


def accepted_risk(costs: Costs, value: float, span: float) -> float:
    """The chance of failing within a span at which a steady risk costs just what the working time is worth."""
    return -math.expm1(-value * span / (costs.failure - costs.replacement)) if costs.failure > costs.replacement else 1


def _outcomes(forecast: Forecast, earliest: Floats) -> tuple[Floats, Floats, Floats]:
    """The spans worth trying, with the chance of failing within each and the working time to expect from it."""
    quantiles = np.nan_to_num(forecast.quantiles, nan=0.0, posinf=np.inf)
    seen = np.isfinite(quantiles)
    first = np.nan_to_num(forecast.failure_probability(earliest))[:, None]
    # Beyond the last quantile that is finite, the chance stays where it is as far as the horizon.
    reached = np.maximum.accumulate(np.where(seen, LEVELS, 0), axis=1)
    knots = np.maximum.accumulate(np.where(seen, quantiles, forecast.horizon), axis=1)
    short = knots <= earliest[:, None]
    spans = np.hstack([earliest[:, None], np.where(short, earliest[:, None], knots)])
    chances = np.hstack([first, np.where(short, first, reached)])
    before = np.hstack([np.zeros_like(first), np.where(short, reached, first), first])
    until = np.hstack([np.zeros_like(first), np.minimum(knots, earliest[:, None]), earliest[:, None]])
    return spans, chances, _working_time(until, before)[:, -1:] + _working_time(spans, chances)


def _working_time(spans: Floats, chances: Floats) -> Floats:
    """The integral of the chance of still working, from each row's first span to each of its spans."""
    steps = np.diff(spans, axis=1) * (1 - (chances[:, 1:] + chances[:, :-1]) / 2)
    return np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))


def _cheapest(ages: Floats, rates: Floats, unplanned: float) -> Interval:
    best = int(np.argmin(rates))
    if rates[best] > (1 - _LEAST_SAVING) * unplanned:
        return Interval(math.inf, float(unplanned))
    return Interval(float(ages[best]), float(rates[best]))
