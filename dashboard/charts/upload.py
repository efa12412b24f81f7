"""A first look at an upload."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard import literal, wording
from dashboard.charts import style
from prognostics.arrays import evenly
from prognostics.ingest import Records, to_dates

_UNITS = 5
_POINTS = 600
_ENDINGS = {"failed": ("x", "Failure"), "replaced": ("triangle-up-open", "Replacement")}
_FATES = {
    "failed": ("Failed", "x", style.URGENT),
    "suspended": ("Replaced or removed", "triangle-up", style.PALETTE[1]),
    "running": ("Running", "triangle-right", style.BLUE),
}


def lives_chart(lives: pd.DataFrame, records: Records) -> go.Figure:
    """A row per asset and a bar per life, marked where and how it ended. `lives` is a `timeline`."""
    assets, unit = list(lives["asset"].unique()), literal.plotly(records.time_unit)
    axis = "Date" if records.calendar else style.titled("Age", records.time_unit)
    chart = style.figure(axis, "", height=max(290 * bool(len(records.times)), 90 + 25 * len(assets)))
    places = lives["asset"].map(assets.index)

    def on_axis(times: pd.Series) -> list[object]:
        return list(pd.Series(to_dates(times)).astype(object) if records.calendar else times)

    for status, (name, symbol, colour) in _FATES.items():
        own = lives[lives["status"] == status]
        for known, bars in own.dropna(subset="start").groupby("start_known"):
            spans = zip(on_axis(bars["start"]), on_axis(bars["end"]), strict=True)
            chart.add_scatter(
                x=[point for span in spans for point in (*span, None)],
                y=np.repeat(places[bars.index].to_numpy(), 3),
                mode="lines",
                line={"color": style.faded(colour, 0.35 if known else 0.12), "width": 10},
                hoverinfo="skip",
                showlegend=False,
            )
        lengths = [
            "" if np.isnan(length) else f", {'at least ' * (not known)}{wording.age(length)} {unit}"
            for length, known in zip(own["length"], own["start_known"], strict=True)
        ]
        chart.add_scatter(
            x=on_axis(own["end"]),
            y=places[own.index],
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 10},
            name=name,
            text=lengths,
            hovertemplate=f"{name}%{{text}}<br>%{{x}}<extra></extra>",
        )
    if (~lives["start_known"] & lives["start"].notna()).any():
        faint = {"color": style.faded(style.GREY, 0.2), "width": 10}
        chart.add_scatter(x=[None], y=[None], mode="lines", line=faint, name="Began before the files")
    chart.data = sorted((trace for trace in chart.data if len(trace.x)), key=lambda trace: trace.mode == "markers")
    return style.name_rows(chart, assets)


def first_look(records: Records, signal: str, threshold: float | None = None) -> go.Figure:
    """One signal of a few units on the user's own clock, with their failures and replacements marked below."""
    read = [at for at in range(len(records.units)) if records.offsets[at + 1] > records.offsets[at]]
    values = records.values[:, records.columns.index(signal)]
    # A counter rests at zero in most units, and those would show nothing.
    moves = np.fmax.reduceat(values, records.offsets[read]) > np.fmin.reduceat(values, records.offsets[read])
    read = np.array(read)[moves].tolist() or read
    chosen = [read[at] for at in evenly(len(read), 3 if records.calendar else _UNITS)]
    axis = "Date" if records.calendar else style.titled("Time", records.time_unit)
    chart = style.figure(axis, literal.plotly(signal), height=290)
    on_axis = to_dates if records.calendar else list
    for position, colour in zip(chosen, (style.BLUE, *style.PALETTE), strict=False):
        unit, rows = records.units[position], records.rows(position)
        times, shown = records.times[rows], evenly(rows.stop - rows.start, _POINTS)
        chart.add_scatter(
            x=on_axis(times[shown]),
            y=values[rows][shown],
            mode="lines+markers" if len(shown) < 40 else "lines",
            connectgaps=True,
            line={"color": colour, "width": 1.4},
            marker={"size": 4},
            name=literal.plotly(unit),
        )
        for kind, (symbol, name) in _ENDINGS.items():
            events = records.events[(records.events["unit"] == unit) & (records.events["kind"] == kind)]
            moments = events["time"][events["time"] >= times[0]].unique()
            chart.add_scatter(
                x=on_axis(moments),
                y=[0.9 if kind == "failed" else 0.3] * len(moments),
                yaxis="y2",
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 8},
                hovertemplate=f"{name} at %{{x}}<extra>{literal.plotly(unit)}</extra>",
                showlegend=False,
            )
    if threshold is not None:
        style.add_rule(chart, "Threshold", y=threshold, hex_colour=style.URGENT)
    if records.events["kind"].isin(_ENDINGS).any():
        ticks = {"tickvals": [0.9, 0.3], "ticktext": ["failed", "replaced"], "range": [0, 1.2], "automargin": True}
        chart.update_layout(yaxis={"domain": [0.2, 1]}, yaxis2={"domain": [0, 0.16], **ticks}, xaxis={"anchor": "y2"})
    else:
        chart.data = [trace for trace in chart.data if trace.yaxis != "y2"]
    return chart
