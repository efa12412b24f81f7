"""Charts of what the signals show."""

from collections.abc import Mapping, Sequence

import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from dashboard.charts import style
from prognostics.arrays import evenly

_MOST_POINTS = 400


def examples(curves: Mapping[str, Sequence[Sequence[ArrayLike]]], time_unit: str) -> go.Figure:
    """A small chart per signal, each with the same few units, after allowing for the operating regime."""
    chart, cells = style.panels(list(curves), style.titled("Age", time_unit), "Standard deviations")
    for cell, units in zip(cells, curves.values(), strict=True):
        style.add_crowd(chart, [(ages, values) for ages, values in units], "", style.faded(style.BLUE, 0.45), **cell)
    return chart


def residuals(table: pd.DataFrame, signals: Sequence[str], time_unit: str, onset: float | None) -> go.Figure:
    """One unit's residuals, a small chart per signal, with the alarms marked."""
    chart, cells = style.panels(signals, style.titled("Age", time_unit), "Residual (SD)")
    for cell, signal in zip(cells, signals, strict=True):
        own = table[table["signal"] == signal]
        alarms = own[own["alarm"]]
        for rows, marker in (
            (own, {"color": style.faded(style.GREY, 0.7), "size": 4}),
            (alarms, {"color": style.URGENT, "size": 6, "symbol": "x"}),
        ):
            shown = rows.iloc[evenly(len(rows), _MOST_POINTS)]
            chart.add_scatter(
                x=shown["age"],
                y=shown["residual"],
                mode="markers",
                marker=marker,
                **cell,
                hovertemplate="%{x:,.4~r}: %{y:.1f}<extra></extra>",
            )
        if onset is not None:
            chart.add_vline(onset, line={"color": style.PALETTE[0], "width": 1.3, "dash": "dot"}, **cell)
    return chart
