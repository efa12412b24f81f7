"""The plots of the life-data analysis."""

import numpy as np
import plotly.graph_objects as go

from dashboard import literal
from dashboard.charts import style
from prognostics.study.plot import MARKERS, Plot


def drawn(plot: Plot) -> go.Figure:
    chart, named = style.figure(literal.plotly(plot.x.title), literal.plotly(plot.y.title), 420), {""}
    for series in plot.series:
        x, y, name = plot.x.place(series.x), plot.y.place(series.y), literal.plotly(series.name)
        if series.top is not None:
            style.add_band(chart, x, y, plot.y.place(series.top), series.colour, 0.14, legendgroup=name)
        elif len(x):
            pen = {"color": series.colour, "width": 2, "dash": "dot" if series.kind == "dotted" else "solid"}
            symbol = "circle-open" if series.kind == "rings" else "circle"
            pairs = zip(series.x, np.nan_to_num(series.y), strict=True)
            chart.add_scatter(
                x=x,
                y=y,
                mode="markers" if series.kind in MARKERS else "lines",
                line=pen,
                marker={"color": series.colour, "size": 7 if len(x) < 100 else 4, "symbol": symbol},
                name=name,
                legendgroup=name,
                showlegend=name not in named,
                text=[literal.plotly(f"{plot.y.label(up)} at {plot.x.label(across)}") for across, up in pairs],
                hoverinfo="text+name" if name else "text",
            )
            named.add(name)
    for update, axis in ((chart.update_xaxes, plot.x), (chart.update_yaxes, plot.y)):
        places, labels = axis.ticks()
        update(range=axis.span, tickvals=places, ticktext=labels, showgrid=True, fixedrange=True)
    return chart
