"""Charts of many units at once."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard import literal, wording
from dashboard.charts import style
from prognostics.arrays import evenly

MOST_BANDS = 400
_MOST_LABELS = 60


def bands(rows: pd.DataFrame, horizon: float, time_unit: str) -> go.Figure:
    """Each unit's median and 90 % band on one time axis, from the fleet's present, in the order given.

    A point's custom data is its position in `rows`. Of a very large fleet, an even sample is drawn.
    Undated units are left out.
    """
    places = np.flatnonzero(rows["rul_p50"].notna())
    places = places[evenly(len(places), MOST_BANDS)]
    shown = rows.iloc[places]
    spans = shown[["rul_p05", "rul_p50", "rul_p95"]].sub(shown["lag"], axis=0).clip(lower=0).to_numpy()
    finite = spans[np.isfinite(spans)]
    top = 1.08 * max(min(finite.max(initial=0), 2 * np.quantile(finite, 0.8) if len(finite) else 0), 1.5 * horizon)
    low, median, high = np.minimum(spans, top).T
    across, labelled = np.arange(len(shown)), len(shown) <= _MOST_LABELS
    hover = np.array(
        [
            f"<b>{literal.plotly(unit)}</b><br>{wording.outlook(band[0], band[1], band[2], literal.plotly(time_unit))}"
            for unit, band in zip(shown.index, spans, strict=True)
        ]
    )
    chart = style.figure(
        "" if labelled else "Units, in the worklist's order", style.titled("Life left", time_unit), 270
    )
    doubtful = ~shown["act"] & (shown["stale"] | shown["unfamiliar"])
    for name, colour, symbol, mask in (
        ("Past the threshold", style.URGENT, "x", shown["past"]),
        ("Act now", style.URGENT, "diamond", shown["act"] & ~shown["past"]),
        ("Can wait", style.BLUE, "circle", ~shown["act"] & ~doubtful),
        ("Stale or unfamiliar data: check it", style.GREY, "square", doubtful),
    ):
        chosen = mask.to_numpy()
        chart.add_bar(
            x=across[chosen],
            base=low[chosen],
            y=(high - low)[chosen],
            width=min(0.6, len(shown) / 60),
            marker={"color": style.faded(colour, 0.35), "line": {"width": 0}},
            hoverinfo="skip",
            showlegend=False,
        )
        chart.add_scatter(
            x=across[chosen],
            y=median[chosen],
            mode="markers",
            name=name,
            cliponaxis=False,
            marker={"color": colour, "size": 8 if labelled else 4, "symbol": symbol},
            customdata=places[chosen],
            text=hover[chosen],
            hovertemplate="%{text}<extra></extra>",
        )
    chart.add_hrect(0, horizon, fillcolor=style.faded(style.URGENT, 0.07), line_width=0, layer="below")
    style.add_rule(chart, "Horizon", y=horizon, far=True)
    style.name_units(chart, list(shown.index) if labelled else [])
    chart.update_xaxes(range=[-0.7, len(shown) - 0.3]).update_yaxes(range=[0, top], fixedrange=True)
    return chart.update_layout(barmode="overlay", hovermode="x", dragmode=False, legend_itemsizing="constant")
