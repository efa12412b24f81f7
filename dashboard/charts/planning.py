"""Charts of a replacement plan, and of the replay that makes its case."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from dashboard import literal, wording
from dashboard.charts import style
from prognostics.decisions import ReplacementPlan, Replay
from prognostics.decisions.replay import ADVICE


def demand(plan: ReplacementPlan, periods: Sequence[str], across: str) -> go.Figure:
    """The replacements and failures to expect in each period, beside the failures if nothing is done."""
    chart, advised, unplanned = style.figure(across, "Units in the period", 300), plan.advised, plan.unplanned
    for name, counts, colour in (
        ("Planned replacements", advised["replacements"], style.BLUE),
        ("Failures despite them", advised["failures"], style.URGENT),
    ):
        chart.add_bar(x=periods, y=counts, name=name, marker_color=colour, width=0.55, hovertemplate="%{y:,.1f}")
    chart.add_scatter(
        x=periods,
        y=unplanned["failures"],
        name="Failures if nothing is done",
        mode="markers",
        marker={"color": style.PALETTE[0], "size": 10, "symbol": "diamond"},
        error_y=_whiskers(unplanned["low"], unplanned["failures"], unplanned["high"], style.PALETTE[0]),
        customdata=unplanned[["low", "high"]],
        hovertemplate="%{y:,.1f} (%{customdata[0]} to %{customdata[1]})",
    )
    if plan.schedule and plan.schedule.limits.capacity and not plan.schedule.limits.ahead:
        style.add_rule(chart, "Capacity", y=plan.schedule.limits.capacity, far=True)
    chart.update_xaxes(type="category", fixedrange=True).update_yaxes(rangemode="nonnegative", fixedrange=True)
    return chart.update_layout(barmode="stack", hovermode="x unified")


def spares(plan: ReplacementPlan, ends: Sequence[str], across: str) -> go.Figure:
    chart = style.figure(across, "Spares, from now", 300)
    for name, table, colour in (
        ("Following the advice", plan.advised, style.BLUE),
        ("Running to failure", plan.unplanned, style.GREY),
    ):
        chart.add_bar(
            x=ends,
            y=table["spares"],
            name=name,
            marker_color=colour,
            texttemplate="%{y:,}",
            textposition="outside",
            cliponaxis=False,
            hoverinfo="skip",
        )
    chart.update_xaxes(type="category", fixedrange=True)
    return chart.update_yaxes(range=[0, 1.12 * max(plan.advised["spares"].max(), 4)], fixedrange=True)


def cost_rates(replay: Replay, span: float) -> go.Figure:
    """Each policy's cost per unit over a span of working time, with its 90 % interval."""
    per = wording.counted(wording.age(span), literal.plotly(replay.time_unit))
    chart, costs = style.figure(f"Cost per unit, per {per}", "", 190, legend=False), replay.table * span
    chart.add_bar(
        y=costs.index,
        x=costs["cost_rate"],
        orientation="h",
        width=0.55,
        marker_color=[style.BLUE if policy == ADVICE else style.GREY for policy in costs.index],
        error_x=_whiskers(costs["low"], costs["cost_rate"], costs["high"], style.PALETTE[0]),
        hovertemplate="%{x:,.3~r}<extra></extra>",
    )
    return chart.update_yaxes(autorange="reversed", fixedrange=True).update_xaxes(fixedrange=True, showgrid=True)


def _whiskers(low: pd.Series, middle: pd.Series, high: pd.Series, colour: str) -> dict[str, object]:
    above, below = (high - middle).clip(lower=0), (middle - low).clip(lower=0)
    return {"array": above, "arrayminus": below, "color": colour, "thickness": 1.5, "width": 4}
