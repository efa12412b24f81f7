"""A fleet's replacement plan: the advice for each unit, and what that means period by period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics import wording
from prognostics.decisions.replacement import Costs, advise, time_value
from prognostics.decisions.spares import schedule
from prognostics.decisions.worklist import past_threshold
from prognostics.fleet import Fleet
from prognostics.forecast import Forecast

CAVEAT = (
    "The counts take the units to fail independently, and leave out failures of the new units that are fitted. "
    "Distant replacements tend to move later as their forecasts sharpen."
)


@dataclass(frozen=True)
class ReplacementPlan:
    costs: Costs
    service_level: float
    time_unit: str
    units: pd.DataFrame
    """By unit, the earliest first: its `age` and `lag`, the columns of `advise`, the `width` of its 90 % band,
    whether it is `past` the threshold, and its `period_risk`: the chance of failing in the first period if left."""
    advised: pd.DataFrame
    """The `schedule` if the advice is followed."""
    unplanned: pd.DataFrame
    """The `schedule` if every unit runs to failure."""

    def summary(self) -> tuple[str, str]:
        """What to do in the first period, and what that achieves."""
        period, spares = self.advised["end"].iloc[0], int(self.advised["spares"].iloc[0])
        span = wording.counted(wording.age(period), self.time_unit)
        units, past = self.units, self.units["past"]
        due, orders = (int((units[name] - units["lag"] <= period).sum()) for name in ("replace_in", "order_in"))
        stock = wording.counted(spares, "spares")
        if orders > due:
            action = f"Order {wording.counted(orders, 'replacements')} within {span}, and have {stock} at hand."
        elif due:
            action = f"Replace {wording.counted(due, 'units')} within {span}, and have {stock} at hand."
        else:
            action = f"No replacement pays within {span}." + (f" Have {stock} at hand." if spares else "")
        with_advice, without = (_expected(table["failures"].iloc[0]) for table in (self.advised, self.unplanned))
        effect = f"Failures to expect in that time: {with_advice}"
        effect += "." if with_advice == without else f", against {without} if nothing is done."
        if past.any():
            effect += (
                f" The replacements include {wording.counted(int(past.sum()), 'units')} already past the threshold."
            )
        if missing := int(self.units["replace_in"].isna().sum()):
            effect += f" Units left out because they have no forecast: {missing:,}."
        return action, effect


def plan_replacements(
    forecast: Forecast,
    lives: Fleet,
    costs: Costs,
    period: float,
    periods: int = 6,
    service_level: float = 0.95,
    lag: ArrayLike = 0.0,
    furthest: float = np.inf,
) -> ReplacementPlan:
    """Plans for the running units in `forecast`. The fleet's `lives` tell what working time is worth.

    No replacement is planned that would be ordered further from now than `furthest`.
    """
    advice = advise(forecast, costs, time_value(lives, forecast, costs), lag)
    advice.loc[advice["order_in"] - np.asarray(lag) > furthest] = np.inf, np.inf, np.nan
    with np.errstate(invalid="ignore"):
        width = forecast.quantile(0.95) - forecast.quantile(0.05)
    past = past_threshold(forecast)
    units = advice.assign(age=forecast.ages, lag=lag, width=width, past=past)
    units["period_risk"] = forecast.failure_probability(period + units["lag"].to_numpy())
    # A unit that is past the threshold takes a spare at once, and its failure is not one to expect.
    for name in ("order_in", "replace_in"):
        units[name] = units[name].mask(past, units["lag"])
    ahead, behind = forecast.take(~past), units["lag"].to_numpy()[~past]
    advised = schedule(ahead, period, periods, service_level, advice["replace_in"].to_numpy()[~past], behind)
    unplanned = schedule(ahead, period, periods, service_level, lag=behind)
    for table in (advised, unplanned):
        table["spares"] += past.sum()
        table.loc[0, "replacements"] += past.sum()
    order = np.lexsort((-units["period_risk"], -units["risk"], units["replace_in"] - units["lag"], ~past))
    return ReplacementPlan(costs, service_level, forecast.time_unit, units.iloc[order], advised, unplanned)


def _expected(count: float) -> str:
    """An expected number of events."""
    return wording.expected(count) if count > 0.05 else "under 0.1"
