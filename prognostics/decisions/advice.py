"""The policy's word on each running unit: order it before the next review, or wait for more readings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prognostics.arrays import Bools, Floats
from prognostics.decisions.limits import Stakes
from prognostics.decisions.precedents import Precedents, Standing
from prognostics.decisions.replacement import Costs, best_spans, time_value
from prognostics.decisions.reviews import Walk
from prognostics.decisions.spares import chances_by
from prognostics.evaluation import Trial
from prognostics.fleet import Fleet
from prognostics.forecast import Forecast


@dataclass(frozen=True)
class Advice:
    """For units with a forecast. Times count from now, on the planner's clock."""

    stakes: Stakes
    order: Bools
    """Whether the order falls due before the next review."""
    failed: Floats
    replaced: Floats
    """Each unit's chances under the policy, by the end of each period."""
    risk: Floats
    """Of failing before its best time."""


def advice_for(
    forecast: Forecast,
    lives: Fleet,
    costs: list[Costs],
    lag: Floats,
    pace: Floats,
    lead: Floats,
    ends: Floats,
    review: float,
    trial: Trial | None,
    furthest: float,
) -> Advice:
    """`costs` and `lead` are each row's own. Without a `trial` to learn from, every plan is taken to stand."""
    count, kinds = len(forecast), pd.factorize(np.array(costs, dtype=object))
    unread, best, worth, risk, penalty = (np.zeros(count) for _ in range(5))
    failed, replaced, order = np.zeros((count, len(ends))), np.zeros((count, len(ends))), np.zeros(count, dtype=bool)
    for number, own in enumerate(kinds[1]):
        rows, value = np.flatnonzero(kinds[0] == number), time_value(lives, forecast, own)
        some, lead_time = forecast.take(rows), own.lead_time
        soonest = lag[rows] + pace[rows] * lead[rows]
        spans, _, worth[rows] = best_spans(some, own, value, soonest)
        penalty[rows] = own.failure - own.replacement
        unread[rows] = best[rows] = times = _times(spans - soonest, pace[rows], lead[rows], furthest)
        order[rows] = times <= review + lead_time
        reached, planned = lag[rows, None] + pace[rows, None] * ends, np.where(np.isfinite(times), spans, np.inf)
        failed[rows] = chances_by(some, np.minimum(reached, planned[:, None]))
        replaced[rows] = np.where(times[:, None] <= ends, 1 - failed[rows], 0)
        risk[rows] = np.where(np.isfinite(times), some.failure_probability(spans), np.nan)
        if trial is not None and (waits := ~order[rows] & (pace[rows] > 0)).any():
            precedents = Precedents.of(Walk.of(trial, own, value, review), review + lead_time)
            standing, rows = Standing(some, spans).take(waits), rows[waits]
            earliest, likely = soonest[waits] + pace[rows] * review, precedents.likely_in(standing)
            failed[rows], replaced[rows] = precedents.expect(standing, reached[waits], earliest)
            later = _times(likely - soonest[waits], pace[rows], lead[rows], furthest)
            best[rows] = np.where(np.isfinite(later), later, unread[rows])
            until = np.where(np.isfinite(later), likely, 0)[:, None]
            risk[rows] = np.maximum(risk[rows], precedents.expect(standing, until, earliest)[0][:, 0])
    return Advice(Stakes(forecast, lag, pace, lead, penalty, worth, unread, best), order, failed, replaced, risk)


def _times(slack: Floats, pace: Floats, lead: Floats, furthest: float) -> Floats:
    """When units have used up their `slack` beyond the lead time. An idle unit with any never does."""
    with np.errstate(divide="ignore", invalid="ignore"):
        waits = np.where(slack > 0, slack / pace, 0)
    return np.where(slack > furthest, np.inf, lead + waits)
