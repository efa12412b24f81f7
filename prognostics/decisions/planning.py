"""A fleet's replacement plan: what to order before the next review, and what to expect period by period."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics import wording
from prognostics.arrays import Bools, Floats
from prognostics.decisions.advice import Advice, advice_for
from prognostics.decisions.limits import Limits, Schedule, Stakes, book
from prognostics.decisions.replacement import Costs
from prognostics.decisions.reviews import usual_review
from prognostics.decisions.spares import by_period, chances_by, check_periods
from prognostics.decisions.terms import check_timing, span_in_words
from prognostics.decisions.worklist import past_threshold
from prognostics.evaluation import Trial
from prognostics.fleet import Fleet
from prognostics.forecast import Forecast

CAVEAT = "The counts take the units to fail independently, and leave out the new units that are fitted."


@dataclass(frozen=True)
class ReplacementPlan:
    costs: Costs
    service_level: float
    time_unit: str
    units: pd.DataFrame
    """By unit, the most urgent first.

    `act` is whether it needs action before the next review; the others can wait for more readings. `order_in` and
    `replace_in` are spans from its `age`, and only the likeliest ones for a unit that waits. `unread_in` is
    `replace_in` if no further reading came, and `act_within` the span to that order or to an earlier one. `due` is the
    time from now to the replacement, and `risk` the chance of failing first. `period_chance` is the chance of being
    replaced in the first period, and `period_risk` that of failing in it if left. The others are its `lag`, the
    `width` of its 90 % band, and whether it is `past` the threshold, `on_order`, or left `at_risk`."""
    advised: pd.DataFrame
    """The `spares.schedule` if the advice is followed."""
    unplanned: pd.DataFrame
    """The `spares.schedule` if every unit runs to failure."""
    review: float = math.inf
    """The span to the next review."""
    schedule: Schedule | None = None
    """The slots, where there are limits."""
    learned: bool = False
    """Whether past units told how the plans of those that wait will move."""
    day: float | None = None
    """How much of the time unit makes a day, where spans from now are to be told in days."""

    @property
    def period(self) -> float:
        return float(self.advised["end"].iloc[0])

    @property
    def ordered(self) -> pd.Series:
        """The units whose order is to be placed before the next review. The rest that need action have no slot yet."""
        lead_time = self.costs.lead_time * ~self.units["past"]
        return self.units["act"] & (self.units["due"] <= self.review + lead_time)

    def span(self, time: float) -> str:
        return span_in_words(time, self.time_unit, self.day)

    def summary(self) -> tuple[str, str]:
        """What to do before the next review, and what to expect of the first period."""
        units, past, first = self.units, self.units["past"], self.advised.iloc[0]
        orders, soon = int(self.ordered.sum()), self.span(self.review)
        stock = f"{wording.counted(int(first['spares']), 'spares')} at hand"
        now, fresh = self.ordered & (units["due"] <= self.review), self.ordered & ~units["on_order"]
        if (fresh & ~now).any():
            action = f"Order {wording.counted(int(fresh.sum()), 'replacements')} within {soon}"
        elif now.any():
            action = f"Replace {wording.counted(int(now.sum()), 'units')} within {soon}"
        elif orders:
            action = f"Nothing more need be ordered within {soon}"
        else:
            action = f"No replacement {'can be ordered' if units['act'].any() else 'pays'} within {soon}"
        if math.isclose(self.review, self.period):
            action += f", and have {stock}." if orders else f". Have {stock}." if first["spares"] else "."
            effect = ""
        else:
            action += ", before the next review."
            effect = f"Within {self.span(self.period)}, expect {_expected(first['replacements'])} replacements"
            effect += f", and have {stock}. " if first["spares"] else ". "
        with_advice, without = (_expected(table["failures"].iloc[0]) for table in (self.advised, self.unplanned))
        effect += f"Failures to expect in that time: {with_advice}"
        effect += "." if with_advice == without else f", against {without} if nothing is done."
        if gone := int((past & self.ordered).sum()):
            effect += f" The replacements include {wording.counted(gone, 'units')} already past the threshold."
        if placed := int((units["on_order"] & self.ordered).sum()):
            effect += f" Taken to be on order already: {placed:,}."
        if held_up := int(units["act"].sum()) - orders:
            effect += f" Units that are due too, but get no slot in time: {held_up:,}."
        if missing := int(units["replace_in"].isna().sum()):
            effect += f" Units left out because they have no forecast: {missing:,}."
        return action, effect

    def price_of_limits(self) -> str:
        """What the limits cost, and whom they leave at risk; empty text without any."""
        if self.schedule is None:
            return ""
        cost, left = self.schedule.cost, list(self.units.index[self.units["at_risk"]])
        price = "The limits cost next to nothing."
        if cost >= 0.005 * self.costs.replacement:
            worth = wording.counted(wording.number(cost / self.costs.replacement, 2), "planned replacements")
            price = f"The limits add {wording.number(cost, 2)} to the expected cost, as much as {worth}."
        if not left:
            return f"{price} No unit is left at risk."
        return f"{price} They leave {wording.counted(len(left), 'units')} at risk: {wording.listed(left, 5)}."


def plan_replacements(
    forecast: Forecast,
    lives: Fleet,
    costs: Costs,
    period: float,
    periods: int = 6,
    service_level: float = 0.95,
    lag: ArrayLike = 0.0,
    furthest: float = np.inf,
    *,
    trial: Trial | None = None,
    review: float | None = None,
    limits: Limits | None = None,
    own_costs: Mapping[str, Costs] | None = None,
    pace: ArrayLike = 1.0,
    on_order: Mapping[str, float] | None = None,
) -> ReplacementPlan:
    """Plans for the running units in `forecast`. The fleet's `lives` tell what working time is worth.

    The plan is made afresh every `review`: by default as often as the `trial` forecast, and at least once a period.
    The trial, a backtest of the same method, shows how plans move as readings come. Without it they are taken to stand.
    No replacement is planned that would be ordered further from now than `furthest`. Some units may have their
    `own_costs`, with the same lead time, and each ages by its `pace` in a unit of the plan's time. Those that are
    `on_order` can be replaced after the span given, if that is shorter than the lead time.
    """
    check_periods(period, periods, service_level)
    review = usual_review(trial, period) if review is None else review
    check_timing(period, review)
    lags, paces = (np.broadcast_to(np.asarray(each, dtype=np.float64), forecast.ages.shape) for each in (lag, pace))
    limits, known, lead_time = limits or Limits(), forecast.answered, costs.lead_time
    ahead, ends = forecast.take(known), limits.period_ends(period, periods)
    each = [replace((own_costs or {}).get(unit, costs), lead_time=lead_time) for unit in ahead.units]
    past = past_threshold(ahead)
    # Rounding must not make a unit miss the very slot that it was ordered for.
    lead = np.array([(on_order or {}).get(unit, np.inf) for unit in ahead.units]) - 1e-6 * lead_time
    lead = np.clip(lead, 0, lead_time)
    free = _first(advice_for(ahead, lives, each, lags[known], paces[known], lead, ends, review, trial, furthest), past)
    stakes = free.stakes
    left = chances_by(ahead, stakes.lag[:, None] + stakes.pace[:, None] * ends) * ~past[:, None]
    found, advice = _within(limits, free, past, period, ends) if limits else (None, free)
    due, waits = advice.stakes.best, lead_time * ~past
    columns = {
        "act": advice.order | (due <= review + lead_time),
        "order_in": _spans(stakes, np.maximum(due - waits, 0)),
        "replace_in": _spans(stakes, due),
        "unread_in": _spans(stakes, stakes.unread),
        "act_within": _spans(stakes, np.maximum(np.minimum(due, stakes.unread) - waits, 0)),
        "due": due,
        "risk": advice.risk,
        "period_chance": advice.replaced[:, 0],
        "period_risk": np.where(past, 1, left[:, 0]),
        "at_risk": found.units["at_risk"].to_numpy() if found else False,
        "on_order": lead < (1 - 2e-6) * lead_time,
    }
    units = _for_all(pd.DataFrame(columns, index=np.flatnonzero(known)), forecast, lags)
    # A unit may be needed before its slot, but not after the limits have held it up.
    sooner = (free.failed + free.replaced) * (limits.by_period & (due <= stakes.best))[:, None]
    needed = np.maximum(np.maximum(advice.failed + advice.replaced, left), sooner)
    advised = by_period(advice.failed, advice.replaced, ends, service_level, needed)
    unplanned = by_period(left, np.broadcast_to(1.0 * past[:, None], left.shape), ends, service_level)
    learned = trial is not None
    return ReplacementPlan(costs, service_level, forecast.time_unit, units, advised, unplanned, review, found, learned)


def _first(advice: Advice, past: Bools) -> Advice:
    """A unit that is past the threshold takes a spare at once, and its failure is not one to expect."""
    stakes, rows = advice.stakes, past[:, None]
    stakes = replace(stakes, unread=np.where(past, 0, stakes.unread), best=np.where(past, 0, stakes.best))
    return Advice(
        stakes, advice.order | past, np.where(rows, 0, advice.failed), np.where(rows, 1, advice.replaced), advice.risk
    )


def _within(limits: Limits, free: Advice, past: Bools, period: float, ends: Floats) -> tuple[Schedule, Advice]:
    """The schedule, and the advice with its times as the `best`."""
    # Between two shutdowns, no review can act on what it finds.
    stakes = replace(free.stakes, best=free.stakes.unread) if limits.ahead else free.stakes
    found = book(stakes, past, limits, period, len(ends))
    due = found.units["time"].to_numpy()
    failed = np.column_stack([stakes.risk(np.minimum(due, end)) for end in ends]) * ~past[:, None]
    # A unit that the limits leave to fail has the risk of all the time that they last.
    risk = np.where(np.isfinite(stakes.best), stakes.risk(np.where(np.isinf(due), found.lifted, due)), np.nan)
    if limits.by_period:
        kept = np.isclose(due, stakes.best, rtol=0, atol=1e-3 * period)
        room = (limits.capacity or 0) - limits.used * (np.arange(len(ends)) == 0)
        if kept.all() and (np.diff(free.replaced.sum(axis=0), prepend=0) <= np.maximum(room, 0)).all():
            return found, free
        # Reviews miss some failures, as they do with no limit.
        unhurried = kept | (due > stakes.best)
        failed = np.maximum(failed, free.failed * unhurried[:, None])
        risk = np.where(unhurried, np.fmax(risk, free.risk), risk)
    replaced = np.where(due[:, None] <= ends, 1 - failed[:, -1:], 0)
    return found, Advice(replace(stakes, best=due), free.order, failed, replaced, risk)


def _spans(stakes: Stakes, times: Floats) -> Floats:
    return np.where(np.isfinite(times), stakes.spans(times), np.inf)


def _for_all(planned: pd.DataFrame, forecast: Forecast, lags: Floats) -> pd.DataFrame:
    """With the units that have no forecast, by name and in order."""
    units = planned.reindex(range(len(forecast))).set_axis(pd.Index(forecast.units, name="unit"))
    with np.errstate(invalid="ignore"):
        width = forecast.quantile(0.95) - forecast.quantile(0.05)
    flags = {name: units[name].eq(True) for name in ("act", "at_risk", "on_order")}
    units = units.assign(**flags, age=forecast.ages, lag=lags, width=width, past=past_threshold(forecast))
    return units.iloc[np.lexsort((-units["period_risk"], units["due"], ~units["act"], ~units["past"]))]


def _expected(count: float) -> str:
    """An expected number of events."""
    return wording.expected(count) if count > 0.05 else "under 0.1"
