"""The Leaderboard of a fleet that leads with risk: how its chances of failing turned out."""

import math

import pandas as pd
import streamlit as st

from dashboard import wording
from dashboard.charts import risk as charts
from dashboard.parts import frame
from dashboard.session import Context, Stamp
from prognostics.evaluation import METRICS, Backtest
from prognostics.evaluation.risk import TOP_SHARE, RiskRecord


def headline(context: Context, found: Backtest) -> str:
    record, horizon = _leading(context, found), context.horizon
    if math.isnan(record.caught):
        return f"Too few past units were watched for {horizon} to check the risks. Try a shorter horizon."
    top, caught = wording.percent(TOP_SHARE), wording.percent(record.caught)
    return f"The riskiest {top} of units held {caught} of the failures in the next {horizon}."


def figures(context: Context, found: Backtest) -> None:
    record = _leading(context, found)
    if math.isnan(record.caught):
        return
    caught, count, auc, skill = st.columns(4)
    at_random = f"{wording.percent(TOP_SHARE)} if picked at random"
    frame.metric(caught, METRICS["caught"].title, wording.percent(record.caught), at_random, METRICS["caught"].meaning)
    both = f"{record.expected:,.0f} / {record.seen:,.0f}"
    ratio = f"{record.expected / record.seen:.2f} times as many"
    help = "Of the failures that came within the horizon of a backtested forecast, each counted once."
    frame.metric(count, "Failures expected / seen", both, ratio, help)
    frame.metric(auc, "AUC", f"{record.auc:.2f}", "0.5 is guessing, and 1 is perfect", METRICS["auc"].meaning)
    frame.metric(
        skill, "Brier skill", f"{record.skill:.2f}", "0 is age alone, and 1 is perfect", METRICS["skill"].meaning
    )


def curves(context: Context, found: Backtest) -> None:
    if math.isnan(_leading(context, found).caught):
        return
    method, horizon = context.overview.method, context.policy.horizon
    measured = {name: _measured(context.stamp, name, horizon, found) for name in dict.fromkeys([method, *found.trials])}
    left, right = st.columns(2)
    with left:
        help = "Going down the worklist: the share of the failures within the horizon that would have been met."
        figure = charts.gains({name: each[1] for name, each in measured.items()})
        frame.chart("How many failures does the top of the list catch?", figure, help)
    with right:
        help = "Where a bar lies outside the interval, the risks of that group are too high or too low."
        frame.chart("Do as many fail as were expected?", charts.counts(measured[method][2], method), help)


def _leading(context: Context, found: Backtest) -> RiskRecord:
    return _measured(context.stamp, context.overview.method, context.policy.horizon, found)[0]


@st.cache_data(max_entries=64, show_spinner=False)
def _measured(
    stamp: Stamp, method: str, horizon: float, _found: Backtest
) -> tuple[RiskRecord, pd.DataFrame, pd.DataFrame]:
    return _found.risk(method, horizon), _found.gains(method, horizon), _found.counts(method, horizon)
