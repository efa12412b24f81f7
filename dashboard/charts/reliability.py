"""Charts of a fleet's reliability."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import style
from prognostics.arrays import evenly
from prognostics.decisions.reliability import FleetReliability
from prognostics.decisions.survival import SurvivalCurve

_MOST_STEPS, _MOST_POINTS = 8, 400


def beliefs(reliability: FleetReliability, target: float) -> go.Figure:
    """The Beta density after each batch, darker as it tightens."""
    chart = style.figure("Share of units that outlast the design life", "Relative likelihood", 330)
    counted, last = reliability.to_frame()["units"], len(reliability.steps) - 1
    low, high = reliability.posterior.interval(0.9999)
    shares = np.union1d(np.linspace(0.002, 0.998, 250), np.linspace(max(low, 1e-4), min(high, 1 - 1e-4), 120))
    for batch in evenly(last + 1, _MOST_STEPS):
        colour = style.faded(style.BLUE, 0.35 + 0.65 * (batch / max(last, 1)) ** 2) if batch else style.GREY
        chart.add_scatter(
            x=shares,
            y=reliability.steps[batch].density(shares),
            mode="lines",
            hoverinfo="x+name",
            fill="tozeroy" if batch == last else None,
            fillcolor=style.faded(style.BLUE, 0.15),
            line={"color": colour, "width": 2.5 if batch == last else 1.5},
            name=f"{counted[batch]:,} units" if batch else "Prior",
        )
    style.add_rule(chart, "Target", x=target, hex_colour=style.URGENT)
    start, stop = reliability.steps[min(1, last)].interval(0.999)
    chart.update_xaxes(
        tickformat=".0%", range=[max(min(start, low, target) - 0.05, 0), min(max(stop, high, target) + 0.05, 1)]
    )
    return chart.update_yaxes(showticklabels=False, showgrid=False, rangemode="tozero")


def survival(curves: Mapping[str, SurvivalCurve], design_life: float, time_unit: str) -> go.Figure:
    chart = style.figure(style.titled("Age", time_unit), "Share still working", 330)
    for (name, curve), colour in zip(curves.items(), (style.BLUE, style.GREY), strict=False):
        rows = evenly(len(curve.ages), _MOST_POINTS)
        ages, share, low, high = (values[rows] for values in (curve.ages, curve.survival, curve.low, curve.high))
        if curve.stepped:
            ages, (share, low, high) = np.repeat(ages, 2)[1:], (np.repeat(each, 2)[:-1] for each in (share, low, high))
        style.add_band(chart, ages, low, high, colour, legendgroup=name)
        chart.add_scatter(
            x=ages,
            y=share,
            mode="lines",
            name=name,
            legendgroup=name,
            line={"color": colour, "width": 2},
            hovertemplate="%{y:.0%} outlast %{x:,.4~r}",
        )
    style.add_rule(chart, "Design life", x=design_life, hex_colour=style.URGENT, far=True)
    return chart.update_yaxes(tickformat=".0%", range=[0, 1.03])
