"""A chart for each kind of evidence that a method can give."""

import numpy as np
import plotly.graph_objects as go

from dashboard import literal, wording
from dashboard.charts import risk, style
from prognostics.api import METHODS
from prognostics.arrays import evenly
from prognostics.evidence import (
    Evidence,
    FaultDetection,
    FaultIdentification,
    HiddenParameter,
    LoadEffect,
    NearestUnits,
    PriorPosterior,
    ProjectedPath,
    ReadingsToDamage,
    RiskFactors,
    Shares,
    ThresholdTimes,
)
from prognostics.workflows.analysing.condition import thinned
from prognostics.workflows.results.unit import telling

_MOST_POINTS, _MOST_NEIGHBOURS, _MOST_SHARES, _MOST_PARAMETERS = 400, 5, 10, 6


def draw(evidence: Evidence, method: str, time_unit: str) -> tuple[str, go.Figure]:
    """The chart's title, and the chart."""
    match evidence:
        case ProjectedPath():
            return f"{evidence.quantity}, projected to failure", _path(evidence, style.colour(method), time_unit)
        case NearestUnits():
            return "The past units that it is most like", nearest(evidence, time_unit)
        case PriorPosterior():
            return "What its readings changed", _parameters(evidence, style.colour(method))
        case Shares():
            return evidence.title, _shares(evidence, style.colour(method))
        case RiskFactors():
            return "What moves its risk", risk.factors(telling(evidence))
        case FaultDetection():
            return "The chance that a fault has set in", _detection(evidence, style.colour(method), time_unit)
        case FaultIdentification():
            return "The chance of each type of fault", _fault_types(evidence, time_unit)
        case HiddenParameter():
            return f"Its {evidence.name}, as it aged", _hidden(evidence, style.colour(method), time_unit)
        case LoadEffect():
            return load_effect(evidence, style.colour(method))
        case ReadingsToDamage():
            return f"What {evidence.quantity} says of {evidence.inspection}", _map(evidence, style.colour(method))
        case ThresholdTimes():
            return f"When {evidence.quantity} reaches each level", _levels(evidence, style.colour(method), time_unit)


def _path(path: ProjectedPath, colour: str, time_unit: str) -> go.Figure:
    chart = style.figure(style.titled("Age", time_unit), literal.plotly(path.quantity))
    rows = evenly(len(path.ages), _MOST_POINTS)
    dots = {"color": style.GREY, "size": 4}
    chart.add_scatter(x=path.ages[rows], y=path.values[rows], mode="markers", marker=dots, name="Readings")
    style.add_band(chart, path.future_ages, path.low, path.high, colour, 0.22, name="90 % band", showlegend=True)
    chart.add_scatter(x=path.future_ages, y=path.median, mode="lines", line={"color": colour}, name="Projection")
    if spread := 1.645 * path.threshold_spread:
        zone = {"y0": path.threshold - spread, "y1": path.threshold + spread}
        chart.add_hrect(**zone, fillcolor=style.faded(style.URGENT, 0.1), line_width=0)
    style.add_rule(chart, "Failure", y=path.threshold, hex_colour=style.URGENT)
    low, high = min(path.values.min(), path.threshold - spread), max(path.values.max(), path.threshold + spread)
    return chart.update_yaxes(range=[low - 0.15 * (high - low), high + 0.15 * (high - low)])


def nearest(found: NearestUnits, time_unit: str, quantity: str = "Health index") -> go.Figure:
    chart = style.figure(style.titled("Age", time_unit), literal.plotly(quantity))
    shown = found.neighbours[:_MOST_NEIGHBOURS]
    longest = max((neighbour.rul for neighbour in shown), default=0)
    for neighbour, colour in zip(shown, style.PALETTE, strict=False):
        ages, health = thinned(neighbour.ages, neighbour.health)
        lasted = wording.counted(wording.estimate(neighbour.rul, longest), literal.plotly(time_unit))
        chart.add_scatter(
            x=ages,
            y=health,
            mode="lines+markers",
            line={"color": colour, "width": 1.3},
            marker={"symbol": "x", "size": 9, "opacity": (np.arange(len(ages)) == len(ages) - 1).astype(float)},
            name=f"{literal.plotly(neighbour.unit)}: {lasted}",
            hovertemplate=f"{literal.plotly(neighbour.unit)} lasted {lasted} from here<extra></extra>",
        )
    ages, health = thinned(found.ages, found.health)
    return chart.add_scatter(x=ages, y=health, mode="lines", line={"color": style.BLUE, "width": 3}, name="This unit")


def _parameters(draws: PriorPosterior, colour: str) -> go.Figure:
    names = [name for name in draws.posterior if name in draws.prior][:_MOST_PARAMETERS]
    chart, cells = style.panels(names, "", "")
    for number, name in enumerate(names):
        sides = {
            "The fleet (prior)": (draws.prior[name], style.GREY),
            "This unit (posterior)": (draws.posterior[name], colour),
        }
        for label, (values, hue) in sides.items():
            finite = values[np.isfinite(values)]
            if not len(finite):
                continue
            counts, edges = np.histogram(finite, 24, tuple(np.quantile(finite, [0.005, 0.995])))
            smooth = np.convolve(counts, [1, 2, 3, 2, 1], "same")
            chart.add_scatter(
                x=(edges[1:] + edges[:-1]) / 2,
                y=smooth / smooth.max(),
                mode="lines",
                fill="tozeroy",
                line={"color": hue, "width": 1.5},
                fillcolor=style.faded(hue, 0.2),
                hoverinfo="x",
                name=label,
                legendgroup=label,
                showlegend=number == 0,
                **cells[number],
            )
    chart.update_yaxes(visible=False)
    legend = {"orientation": "h", "x": 0, "y": -0.15}
    return chart.update_layout(height=300, showlegend=True, legend=legend)


def _shares(shares: Shares, colour: str) -> go.Figure:
    largest = sorted(shares.shares.items(), key=lambda item: -item[1])[:_MOST_SHARES]
    names, values = [name for name, _ in largest], [value for _, value in largest]
    colours = [style.colour(name) if name in METHODS else colour for name in names]
    chart = style.figure("Share", "", legend=False)
    places = np.arange(len(names))
    chart.add_bar(
        x=values, y=places, orientation="h", width=0.6, marker_color=colours, hovertemplate="%{x:.0%}<extra></extra>"
    )
    chart.update_xaxes(tickformat=".0%", showgrid=True)
    return style.name_rows(chart, names)


def _detection(detection: FaultDetection, colour: str, time_unit: str) -> go.Figure:
    chart = style.figure(style.titled("Age", time_unit), "Probability")
    rows = evenly(len(detection.ages), _MOST_POINTS)
    ages, missing = detection.ages[rows], f"Missing it, at {detection.type_i_error:.0%} false alarms (type II error)"
    chart.add_scatter(
        x=ages, y=detection.type_ii_error[rows], name=missing, mode="lines", line={"color": style.GREY, "width": 1}
    )
    chart.add_scatter(
        x=ages,
        y=detection.fault_probability[rows],
        name="Fault",
        mode="lines",
        line={"color": colour},
        customdata=detection.fisher_ratio[rows],
        hovertemplate="At %{x:,.4~r}: %{y:.0%}; Fisher ratio %{customdata:.2~r}<extra></extra>",
    )
    if detection.detected_at is not None:
        style.add_rule(chart, "Detected", x=detection.detected_at, hex_colour=style.URGENT)
    return chart.update_yaxes(tickformat=".0%", range=[0, 1.03])


def _fault_types(found: FaultIdentification, time_unit: str) -> go.Figure:
    chart = style.figure(style.titled("Age", time_unit), "Probability")
    rows, none = evenly(len(found.ages), _MOST_POINTS), 1 - np.sum(list(found.probabilities.values()), axis=0)
    lines = zip(("No fault", *found.probabilities), (none, *found.probabilities.values()), strict=True)
    for (name, chances), colour in zip(lines, (style.GREY, *style.PALETTE), strict=False):
        chart.add_scatter(
            x=found.ages[rows],
            y=chances[rows],
            name=literal.plotly(name),
            mode="lines" if len(rows) > 1 else "markers",
            line={"color": colour},
            hovertemplate="At %{x:,.4~r}: %{y:.0%}",
        )
    return chart.update_yaxes(tickformat=".0%", range=[0, 1.03])


def _hidden(found: HiddenParameter, colour: str, time_unit: str) -> go.Figure:
    chart = style.figure(style.titled("Age", time_unit), literal.plotly(found.name[:1].upper() + found.name[1:]))
    style.add_band(chart, found.ages, found.low, found.high, colour, 0.22, name="90 % band", showlegend=True)
    mode = "lines" if len(found.ages) > 1 else "markers"
    chart.add_scatter(x=found.ages, y=found.median, mode=mode, line={"color": colour}, name="Estimate at the time")
    style.add_rule(chart, "A typical unit", y=found.usual)
    return chart


def load_effect(effect: LoadEffect, colour: str) -> tuple[str, go.Figure]:
    """The title, and the chart."""
    chart = style.figure(literal.plotly(effect.column), "Wear, against this unit's so far")
    name = "Learned from the history" if effect.learned else "Assumed"
    if (effect.high > effect.low).any():
        style.add_band(chart, effect.loads, effect.low, effect.high, colour, 0.22, name="90 % band", showlegend=True)
    hover = "At %{x:,.3~r}: %{y:.2f} times as fast<extra></extra>"
    chart.add_scatter(
        x=effect.loads, y=effect.median, mode="lines", line={"color": colour}, name=name, hovertemplate=hover
    )
    for start, end in ((effect.loads[0], effect.seen[0]), (effect.seen[1], effect.loads[-1])):
        if end - start > 0.01 * np.ptp(effect.loads):
            shade = {"fillcolor": style.faded(style.GREY, 0.15), "line_width": 0}
            chart.add_vrect(x0=start, x1=end, name="Not in the history", showlegend=True, **shade)
    dot = {"color": style.BLUE, "size": 10}
    chart.add_scatter(x=[effect.steady], y=[1], mode="markers", marker=dot, name="So far", hovertemplate=hover)
    top = 1.1 * min(effect.high.max(), 2 * effect.median.max())
    return f"How wear depends on {effect.column}", chart.update_yaxes(range=[0, top], ticksuffix=" ×")


def _map(found: ReadingsToDamage, colour: str) -> go.Figure:
    chart = style.figure(literal.plotly(found.inspection), literal.plotly(found.quantity))
    chart.add_scatter(x=found.damage, y=found.readings, mode="lines", line={"color": style.GREY}, name="The fleet")
    dots = {"color": colour, "size": 9}
    return chart.add_scatter(x=found.found, y=found.shown, mode="markers", marker=dots, name="Its own inspections")


def _levels(times: ThresholdTimes, colour: str, time_unit: str) -> go.Figure:
    chart = style.figure(style.titled("Time from now", time_unit), literal.plotly(times.quantity), legend=False)
    bars = {"array": times.high - times.median, "arrayminus": times.median - times.low, "width": 0, "thickness": 5}
    chart.add_scatter(
        x=times.median,
        y=times.levels,
        mode="markers",
        marker={"color": colour, "size": 11},
        error_x=bars | {"color": style.faded(colour, 0.4)},
        hovertemplate="Reaches %{y} in %{x:,.3~r}<extra></extra>",
    )
    return chart.update_xaxes(rangemode="tozero", showgrid=True)
