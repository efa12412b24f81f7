"""Colours and layout that all charts share. Each colour reads on both the light and the dark background."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike
from plotly.subplots import make_subplots

from dashboard import literal
from prognostics.api import METHODS
from prognostics.colours import BLUE as BLUE
from prognostics.colours import GREY as GREY
from prognostics.colours import URGENT as URGENT
from prognostics.evaluation.leaderboard import REFERENCE
from prognostics.workflows.analysing.settings import AUTO

# From the schemes that Okabe and Ito, and Paul Tol, made for colour-blind readers.
PALETTE = (
    *("#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#aa4499", "#999933"),
    *("#ee6677", "#44aa99", "#8877dd", "#bb7744", "#66aa44", "#ccbb44"),
)
# The methods that most often lead get the hues that are easiest to tell apart.
_FIRST = ("general-path", "trees", "life-scaled", "similarity", "particle-filter", "bayes-mcmc", "ekf")
_DASHES = ("solid", "dash")
_TOLD_APART_BY_HUE = 6


def colour(method: str) -> str:
    return {AUTO: BLUE, REFERENCE: GREY}.get(method) or PALETTE[_place(method) % len(PALETTE)]


def line(method: str) -> dict[str, Any]:
    """No palette keeps a dozen hues apart for every reader, so the later methods are dashed too."""
    dash = "solid" if method in (AUTO, REFERENCE) else _DASHES[_place(method) // _TOLD_APART_BY_HUE % len(_DASHES)]
    return {"color": colour(method), "width": 2.2, "dash": dash}


def faded(hex_colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def titled(quantity: str, unit: str) -> str:
    """An axis title with its unit of measure."""
    return f"{quantity} ({literal.plotly(unit)})"


def figure(x: str, y: str, height: int = 300, legend: bool = True) -> go.Figure:
    """An empty chart. The titles must be escaped already."""
    axis = {"zeroline": False, "automargin": True, "exponentformat": "none", "separatethousands": True}
    return go.Figure(
        layout={
            "height": height,
            "margin": {"l": 0, "r": 10, "t": 10, "b": 0},
            "xaxis": axis | {"title": {"text": x, "standoff": 8}},
            "yaxis": axis | {"title": {"text": y, "standoff": 14}},
            "showlegend": legend,
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
            "hovermode": "closest",
        }
    )


def panels(titles: Sequence[str], x: str, y: str, gap: float = 0.32) -> tuple[go.Figure, list[dict[str, int]]]:
    """An empty small chart per title, three across, and the row and column of each. Titles are taken literally."""
    across = min(max(len(titles), 1), 3)
    cells = [{"row": number // across + 1, "col": number % across + 1} for number in range(len(titles))]
    return go.Figure(_grid(tuple(titles), across, x, y, gap)), cells


@lru_cache(maxsize=32)
def _grid(titles: tuple[str, ...], across: int, x: str, y: str, gap: float) -> go.Figure:
    """Laying it out takes several times as long as copying it."""
    down = max(-(-len(titles) // across), 1)
    escaped = [literal.plotly(title) for title in titles]
    chart = make_subplots(down, across, subplot_titles=escaped, vertical_spacing=gap / down, horizontal_spacing=0.05)
    chart.update_annotations(font_size=13).update_xaxes(title_text=x, row=down).update_yaxes(title_text=y, col=1)
    chart.update_layout(height=90 + 180 * down, showlegend=False, margin={"l": 0, "r": 10, "t": 30, "b": 0})
    return chart.update_xaxes(exponentformat="none", zeroline=False).update_yaxes(zeroline=False)


def name_rows(chart: go.Figure, names: Sequence[object]) -> go.Figure:
    """Labels the places 0, 1, ... from the top down. The names are taken literally."""
    ticks = list(map(literal.plotly, names))
    return chart.update_yaxes(tickvals=np.arange(len(ticks)), ticktext=ticks, autorange="reversed", showgrid=False)


def name_units(chart: go.Figure, units: Sequence[str]) -> None:
    """Labels the places 0, 1, ... from left to right."""
    ticks = [literal.plotly(unit if len(unit) <= 14 else unit[:13] + "…") for unit in units]
    chart.update_xaxes(tickvals=np.arange(len(ticks)), ticktext=ticks, autotickangles=[0, -45, -90], fixedrange=True)


def add_band(
    chart: go.Figure, x: ArrayLike, low: ArrayLike, high: ArrayLike, hex_colour: str, opacity: float = 0.16, **more: Any
) -> None:
    along, bottom, top = np.asarray(x), np.asarray(low), np.asarray(high)
    chart.add_scatter(
        x=np.concatenate([along, along[::-1]]),
        y=np.concatenate([top, bottom[::-1]]),
        fill="toself",
        fillcolor=faded(hex_colour, opacity),
        hoverinfo="skip",
        **({"mode": "none", "showlegend": False} | more),
    )


def add_rule(
    chart: go.Figure, label: str, *, x: Any = None, y: Any = None, hex_colour: str = GREY, far: bool = False
) -> None:
    """A labelled line across the chart, at an x or at a y. Its label is at the top or the left, unless `far`."""
    stroke = {"color": hex_colour, "width": 1.3, "dash": "dot"}
    note = {"text": label, "showarrow": False, "font": {"color": hex_colour, "size": 12}}
    if y is None:
        chart.add_shape(type="line", x0=x, x1=x, y0=0, y1=1, yref="paper", line=stroke)
        chart.add_annotation(
            x=x, y=int(not far), yref="paper", xanchor="right", yanchor="bottom" if far else "top", **note
        )
    else:
        chart.add_shape(type="line", y0=y, y1=y, x0=0, x1=1, xref="paper", line=stroke)
        chart.add_annotation(
            y=y, x=int(far), xref="paper", xanchor="right" if far else "left", yanchor="bottom", **note
        )


def add_methods(chart: go.Figure, tables: Mapping[str, pd.DataFrame], x: str, y: str, hover: str) -> None:
    """A line per method, through two columns of its table."""
    for method, table in tables.items():
        chart.add_scatter(x=table[x], y=table[y], mode="lines", name=method, line=line(method), hovertemplate=hover)


def add_crowd(
    chart: go.Figure, curves: list[tuple[ArrayLike, ArrayLike]], name: str, stroke: str | None = None, **cell: int
) -> None:
    """Many curves as one faint trace."""
    if curves:
        x, y = (np.concatenate([np.append(curve[axis], np.nan) for curve in curves]) for axis in (0, 1))
        pen = {"color": stroke or faded(GREY, 0.35), "width": 1}
        chart.add_scatter(x=x, y=y, mode="lines", line=pen, name=name, hoverinfo="skip", **cell)


def _place(method: str) -> int:
    others = [*_FIRST, *(name for name in METHODS if name not in (AUTO, REFERENCE, *_FIRST))]
    return others.index(method) if method in others else len(others)
