"""Charts of one unit, or of a few side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from dashboard import literal
from dashboard.charts import style
from prognostics.arrays import Floats, evenly
from prognostics.forecast import Forecast

Curve = tuple[ArrayLike, ArrayLike]

_MOST_POINTS, _DENSITY_POINTS = 600, 120
_POINT = "%{x:,.4~r}: %{y:,.3~r}"


def rul_over_time(
    replays: Mapping[str, Forecast], time_unit: str, failed_at: float | None, as_of: float | None
) -> go.Figure:
    """Each method's median and 90 % band as the unit aged, against the truth if it is known."""
    chart = style.figure(style.titled("Age", time_unit), style.titled("Life left", time_unit))
    answered = {method: replay.take(replay.answered) for method, replay in replays.items()}
    top = 1.1 * max(failed_at or 0, *(_reach(replay) for replay in answered.values()))
    for number, (method, replay) in enumerate(answered.items()):
        low, median, high = (np.minimum(replay.quantile(level), 2 * top) for level in (0.05, 0.5, 0.95))
        # Shaded bands that overlap mix into mud, so only the first is shaded.
        edge = {"mode": "lines", "line": {"color": style.faded(style.colour(method), 0.6), "width": 1, "dash": "dot"}}
        shading, more = (0.0, edge) if number else (0.18, {})
        style.add_band(chart, replay.ages, low, high, style.colour(method), shading, legendgroup=method, **more)
        chart.add_scatter(
            x=replay.ages,
            y=median,
            name=method,
            legendgroup=method,
            line=style.line(method) | {"width": 1.6 if number else 2.8},
            zorder=0 if number else 1,
            mode="lines" if len(replay) > 1 else "markers",
            customdata=np.column_stack([low, high]),
            hovertemplate="%{y:,.3~r} (%{customdata[0]:,.3~r} to %{customdata[1]:,.3~r})",
        )
    if failed_at is not None:
        pen = {"color": style.URGENT, "width": 2, "dash": "dot"}
        chart.add_scatter(x=[0, failed_at], y=[failed_at, 0], mode="lines", name="Truth", line=pen, hoverinfo="skip")
    if as_of is not None:
        style.add_rule(chart, "As of", x=as_of)
    return chart.update_yaxes(range=[0, top]).update_layout(hovermode="x unified")


def densities(
    forecasts: Mapping[str, Forecast],
    pens: Mapping[str, Mapping[str, object]],
    time_unit: str,
    truth: float | None = None,
) -> go.Figure:
    """The distribution in the first row of each named forecast. What lies beyond the horizon is given in the legend."""
    chart = style.figure(style.titled("Life left", time_unit), "Relative likelihood")
    answered = {name: forecast for name, forecast in forecasts.items() if forecast.answered[0]}
    top = 1.3 * max(truth or 0, *map(_reach, answered.values()), 1e-9)
    edges = np.linspace(0, top, _DENSITY_POINTS + 1)
    for number, (name, forecast) in enumerate(answered.items()):
        below = forecast.take(np.zeros(len(edges), dtype=np.int64)).failure_probability(edges)
        # Differences of quantiles are ragged, so they are smoothed over a small part of the spread.
        middle_half = np.count_nonzero((below > 0.25) & (below < 0.75))
        mass = gaussian_filter1d(np.diff(below[1:], prepend=0), max(middle_half / 5, 1))
        beyond = float(forecast.beyond_horizon()[0])
        chart.add_scatter(
            x=(edges[1:] + edges[:-1]) / 2,
            y=mass,
            mode="lines",
            line=pens[name],
            fill=None if number else "tozeroy",
            name=literal.plotly(name) + (f" ({beyond:.0%} beyond horizon)" if beyond >= 0.01 else ""),
            fillcolor=style.faded(str(pens[name]["color"]), 0.18),
            customdata=below[1:],
            hovertemplate="%{customdata:.0%} chance of failing within %{x:,.3~r}",
        )
    if truth is not None:
        style.add_rule(chart, "Truth", x=truth, hex_colour=style.URGENT)
    return chart.update_yaxes(showticklabels=False, showgrid=False, rangemode="tozero")


def health(
    units: Mapping[str, Curve],
    peers: list[Curve],
    quantity: str,
    time_unit: str,
    limit: float | None = None,
    onset: float | None = None,
    limit_name: str = "Threshold",
) -> go.Figure:
    """Some units in colour against the fleet in grey."""
    chart = style.figure(style.titled("Age", time_unit), literal.plotly(quantity))
    style.add_crowd(chart, peers, "Other units")
    for number, (unit, (ages, values)) in enumerate(units.items()):
        chart.add_scatter(
            x=ages, y=values, mode="lines", name=literal.plotly(unit), line=pen(number), hovertemplate=_POINT
        )
    if limit is not None:
        style.add_rule(chart, limit_name, y=limit, hex_colour=style.URGENT)
    if onset is not None:
        style.add_rule(chart, "Fault onset", x=onset, hex_colour=style.PALETTE[0])
    return chart


def pen(number: int) -> dict[str, object]:
    """For the first, second, ... of a few units."""
    colours = (style.BLUE, *style.PALETTE)
    return {"color": colours[number % len(colours)], "width": 2.2}


def shifts(moved: pd.Series) -> go.Figure:
    """Bars for how far signals lie from those of young units, the farthest on top."""
    chart = style.figure("Standard deviations from young units", "", legend=False)
    places = np.arange(len(moved))
    colours = [style.URGENT if abs(shift) >= 3 else style.GREY for shift in moved]
    chart.add_bar(
        x=moved, y=places, orientation="h", width=0.6, marker_color=colours, hovertemplate="%{x:+.1f}<extra></extra>"
    )
    chart.update_xaxes(zeroline=True, showgrid=True)
    return style.name_rows(chart, list(moved.index))


def raw_signals(ages: Floats, columns: Mapping[str, Floats], time_unit: str) -> go.Figure:
    """A small chart per column. A long record is thinned to an even sample."""
    chart, cells = style.panels(list(columns), style.titled("Age", time_unit), "")
    rows = evenly(len(ages), _MOST_POINTS)
    for cell, values in zip(cells, columns.values(), strict=True):
        chart.add_scatter(
            x=ages[rows],
            y=values[rows],
            mode="markers",
            marker={"color": style.BLUE, "size": 4},
            **cell,
            hovertemplate="%{x:,.4~r}: %{y}<extra></extra>",
        )
    return chart


def _reach(forecast: Forecast) -> float:
    """How far a time axis must go to show these bands, without letting one long tail flatten the rest."""
    low, median, high = (forecast.quantile(level) for level in (0.05, 0.5, 0.95))
    spans = np.concatenate([low, np.minimum(high, 3 * median)])
    return float(spans[np.isfinite(spans)].max(initial=0))
