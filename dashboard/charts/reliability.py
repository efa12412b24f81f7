"""Charts of a fleet's reliability."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import style
from prognostics import wording
from prognostics.arrays import Floats, evenly
from prognostics.decisions.reliability import Beta, FleetReliability
from prognostics.decisions.survival import SurvivalCurve

_MOST_STEPS, _MOST_POINTS = 5, 400
_PAST_THE_SEEN = 1.5


def beliefs(reliability: FleetReliability, target: float) -> go.Figure:
    """The Beta density after each batch, darker as it tightens, and beside them the plain update's last."""
    chart = style.figure("Share of units that outlast the design life", "Relative likelihood", 330)
    prior, names, last = reliability.steps[0], _step_names(reliability), len(reliability.steps) - 1
    low, high = reliability.posterior.interval(0.9999)
    for batch in evenly(last + 1, _MOST_STEPS):
        shares = _shares_for(reliability.steps[batch])
        colour = style.faded(style.BLUE, 0.35 + 0.65 * (batch / max(last, 1)) ** 2) if batch else style.GREY
        chart.add_scatter(
            x=shares,
            y=reliability.steps[batch].density(shares),
            mode="lines",
            hoverinfo="x+name",
            fill="tozeroy" if batch == last else None,
            fillcolor=style.faded(style.BLUE, 0.15),
            line={"color": colour, "width": 2.5 if batch == last else 1.5},
            name=names[batch],
        )
    top = max(float(np.max(trace.y)) for trace in chart.data)
    if (plain := reliability.plain) and not np.allclose(plain.interval(), reliability.posterior.interval(), atol=1e-6):
        pen = {"color": style.PALETTE[0], "width": 1.8, "dash": "dash"}
        shares = _shares_for(plain)
        chart.add_scatter(
            x=shares, y=plain.density(shares), mode="lines", hoverinfo="x+name", line=pen, name="Plain update"
        )
        top, low, high = np.clip(chart.data[-1].y.max(), top, 2.5 * top), min(low, plain.mean), max(high, plain.mean)
    style.add_rule(chart, "Target", x=target, hex_colour=style.URGENT)
    start, stop = next((step for step in reliability.steps if step != prior), prior).interval(0.999)
    chart.update_xaxes(
        tickformat=".0%", range=[max(min(start, low, target) - 0.05, 0), min(max(stop, high, target) + 0.05, 1)]
    )
    return chart.update_yaxes(showticklabels=False, showgrid=False, range=[0, 1.05 * top])


def belief_over_time(reliability: FleetReliability, target: float, time_unit: str) -> go.Figure:
    steps = reliability.to_frame()
    dated = steps["until"].dtype.kind == "M"
    chart = style.figure(
        "Date" if dated else style.titled("Age of the fleet", time_unit), "Share that outlasts it", 330, False
    )
    style.add_band(chart, steps["until"], steps["low"], steps["high"], style.BLUE)
    chart.add_scatter(
        x=steps["until"],
        y=steps["mean"],
        customdata=steps["effective"],
        mode="lines+markers",
        line={"color": style.BLUE, "width": 2},
        hovertemplate="%{y:.1%}, worth %{customdata:,.0f} units<extra></extra>",
    )
    style.add_rule(chart, "Target", y=target, hex_colour=style.URGENT)
    informed = steps["low"][steps["effective"] > 0.25 * steps["effective"].max()]
    floor = max(min(2 * informed.min() - 1, target - 0.05), 0) if len(informed) else 0
    return chart.update_yaxes(tickformat=".0%", range=[floor, 1 + 0.02 * (1 - floor)])


def _step_names(reliability: FleetReliability) -> list[str]:
    names = [f"{units:,} units" for units in reliability.to_frame()["units"]]
    if reliability.moments:
        names = [
            wording.day(moment) if isinstance(moment, pd.Timestamp) else f"At {wording.number(moment)}"
            for moment in reliability.moments
        ]
        names[-1] = "Now"
    return ["Prior", *names[1:]]


def _shares_for(belief: Beta) -> Floats:
    low, high = np.clip(belief.interval(0.9999), 1e-4, 1 - 1e-4)
    return np.union1d(np.linspace(0.002, 0.998, 250), np.linspace(low, high, 120))


def survival(curves: Mapping[str, SurvivalCurve], design_life: float, time_unit: str) -> go.Figure:
    chart = style.figure(style.titled("Age", time_unit), "Share still working", 330)
    lowest = 1.0
    for (name, curve), colour in zip(curves.items(), (style.BLUE, style.GREY), strict=False):
        # Drawn to its end, a curve that is mostly extrapolated would squeeze what was seen into a corner.
        within = np.searchsorted(curve.ages, max(_PAST_THE_SEEN * curve.seen[1], 1.1 * design_life)) + 1
        rows = evenly(len(curve.ages) if curve.stepped else min(int(within), len(curve.ages)), _MOST_POINTS)
        ages, share, low, high = (values[rows] for values in (curve.ages, curve.survival, curve.low, curve.high))
        if curve.stepped:
            ages, (share, low, high) = np.repeat(ages, 2)[1:], (np.repeat(each, 2)[:-1] for each in (share, low, high))
        style.add_band(chart, ages, low, high, colour, legendgroup=name)
        seen = (curve.seen[0] <= ages) & (ages <= (np.inf if curve.stepped else curve.seen[1]))
        unseen = np.convolve(~seen, np.ones(3))[1:-1] > 0
        for drawn, dash in ((seen, "solid"), (unseen, "dot")):
            chart.add_scatter(
                x=ages,
                y=np.where(drawn, share, np.nan),
                mode="lines",
                name=name,
                legendgroup=name,
                showlegend=dash == "solid",
                line={"color": colour, "width": 2, "dash": dash},
                hovertemplate="%{y:.1%} outlast %{x:,.4~r}",
            )
        lowest = min(lowest, float(low.min()))
    style.add_rule(chart, "Design life", x=design_life, hex_colour=style.URGENT, far=True)
    floor = min(max(2 * lowest - 1, 0), 0.9)
    return chart.update_yaxes(tickformat=".0%", range=[floor, 1 + 0.03 * (1 - floor)])


def failure_times(from_wear: SurvivalCurve, counted: SurvivalCurve | None, time_unit: str) -> go.Figure:
    """The share failed by the wear paths, against the count of the failures so far."""
    chart = style.figure(style.titled("Age", time_unit), "Share failed", 360)
    last = min(1.15 * from_wear.b_life(98)[1], from_wear.ages[-1])
    rows = evenly(min(int(np.searchsorted(from_wear.ages, last)) + 1, len(from_wear.ages)), _MOST_POINTS)
    ages, hover = from_wear.ages[rows], "%{y:.1%} fail by %{x:,.4~r}"
    style.add_band(chart, ages, 1 - from_wear.high[rows], 1 - from_wear.low[rows], style.BLUE)
    lines = {"From wear": (ages, 1 - from_wear.survival[rows], {"color": style.BLUE})}
    if counted and counted.survival[-1] < 1:
        rows = evenly(len(counted.ages), _MOST_POINTS)
        lines["Kaplan-Meier"] = counted.ages[rows], 1 - counted.survival[rows], {"color": style.GREY, "shape": "hv"}
    for name, (x, y, pen) in lines.items():
        chart.add_scatter(x=x, y=y, mode="lines", name=name, line={"width": 2, **pen}, hovertemplate=hover)
    style.add_rule(chart, "Oldest seen", x=from_wear.seen[1], hex_colour=style.GREY)
    return chart.update_yaxes(tickformat=".0%", range=[0, 1.02])
