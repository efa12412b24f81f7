"""Charts of how well forecasts did."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard import literal
from dashboard.charts import style
from prognostics.arrays import evenly
from prognostics.evaluation import Trial
from prognostics.evaluation.leaderboard import REFERENCE

_MOST_POINTS = 500


def ranking(board: pd.DataFrame, metric: str, axis_title: str, as_share: bool) -> go.Figure:
    """Each method's score with its interval, the best on top, against age alone."""
    chart = style.figure(axis_title, "", 90 + 32 * len(board), legend=False)
    for method, value, low, high in board[["method", metric, "low", "high"]].itertuples(index=False):
        pen = {"color": style.faded(style.colour(method), 0.45), "width": 7}
        chart.add_scatter(x=[low, high], y=[method] * 2, mode="lines", line=pen, hoverinfo="skip")
        dot = {"color": style.colour(method), "size": 12}
        chart.add_scatter(
            x=[value],
            y=[method],
            mode="markers",
            marker=dot,
            cliponaxis=False,
            hovertemplate="%{y}: %{x:.3~r}<extra></extra>",
        )
    if np.isfinite(reference := board.set_index("method")[metric].get(REFERENCE, np.nan)):
        style.add_rule(chart, "Age alone", x=reference)
    chart.update_xaxes(showgrid=True, rangemode="tozero", tickformat=".0%" if as_share else None)
    return chart.update_yaxes(range=[len(board) - 0.5, -0.9], showgrid=False)


def coverage(curves: Mapping[str, pd.DataFrame]) -> go.Figure:
    chart = style.figure("Promised", "Observed")
    diagonal = {"color": style.GREY, "width": 1, "dash": "dot"}
    chart.add_scatter(x=[0, 1], y=[0, 1], mode="lines", line=diagonal, name="Honest", hoverinfo="skip")
    style.add_methods(chart, curves, "promised", "observed", "The %{x:.0%} band held %{y:.0%} of the time")
    return chart.update_xaxes(tickformat=".0%").update_yaxes(tickformat=".0%", range=[0, 1.02])


def error_by_life(tables: Mapping[str, pd.DataFrame]) -> go.Figure:
    chart = style.figure("Life used (%)", "Mean error (% of life)")
    style.add_methods(chart, tables, "life_used", "life_error", "At %{x:.0f} % of life: off by %{y:.1f} %")
    return chart.update_xaxes(range=[0, 100]).update_yaxes(rangemode="tozero")


def cone(trials: Mapping[str, Trial], alpha: float) -> go.Figure:
    """One failed unit's estimates against the cone of the true RUL, give or take a share `alpha` of it."""
    first = next(iter(trials.values()))
    life, time_unit = float(first.ends[0]), first.forecast.time_unit
    chart = style.figure(style.titled("Age", time_unit), style.titled("Life left", time_unit))
    edges = [life * (1 - alpha), 0], [life * (1 + alpha), 0]
    style.add_band(
        chart, [0, life], *edges, style.GREY, 0.2, name=f"Within {100 * alpha:.0f} % of the truth", showlegend=True
    )
    for method, trial in trials.items():
        chart.add_scatter(
            x=trial.forecast.ages,
            y=np.minimum(trial.forecast.quantile(0.5), 3 * life),
            name=method,
            mode="lines+markers",
            line=style.line(method),
            marker={"size": 4},
            hovertemplate="At %{x:,.4~r}: %{y:,.3~r}",
        )
    return chart.update_yaxes(range=[0, 1.6 * life])


def learning_curve(table: pd.DataFrame, method: str) -> go.Figure:
    chart = style.figure("Units learned from", "Error (% of life)", legend=False)
    style.add_band(chart, table["units"], table["low"], table["high"], style.colour(method))
    chart.add_scatter(
        x=table["units"],
        y=table["median"],
        mode="lines+markers",
        line=style.line(method),
        hovertemplate="With %{x} units: off by %{y:.1f} %<extra></extra>",
    )
    return chart.update_xaxes(type="log", tickvals=table["units"]).update_yaxes(rangemode="tozero")


def track_record(trial: Trial) -> go.Figure:
    """Issued forecasts against the life that each unit turned out to have left."""
    rows = np.flatnonzero(trial.failed)
    shown = trial.take(rows[evenly(len(rows), _MOST_POINTS)])
    truth, time_unit = shown.remaining, shown.forecast.time_unit
    low, median, high = (np.minimum(shown.forecast.quantile(level), 3 * truth.max()) for level in (0.05, 0.5, 0.95))
    held, units = (low <= truth) & (truth <= high), np.array([literal.plotly(unit) for unit in shown.forecast.units])
    chart = style.figure(style.titled("True life left", time_unit), style.titled("Forecast", time_unit))
    diagonal = {"color": style.GREY, "width": 1, "dash": "dot"}
    chart.add_scatter(
        x=[0, truth.max()], y=[0, truth.max()], mode="lines", line=diagonal, name="Exact", hoverinfo="skip"
    )
    for name, colour, symbol, mask in (
        ("Band held", style.BLUE, "circle", held),
        ("Band missed", style.URGENT, "x", ~held),
    ):
        bars = {"array": (high - median)[mask], "arrayminus": (median - low)[mask], "width": 0, "thickness": 1}
        chart.add_scatter(
            x=truth[mask],
            y=median[mask],
            mode="markers",
            name=name,
            text=units[mask],
            marker={"color": colour, "size": 7, "symbol": symbol},
            error_y=bars | {"color": style.faded(colour, 0.4)},
            hovertemplate="%{text}: forecast %{y:,.3~r}, truth %{x:,.3~r}<extra></extra>",
        )
    return chart.update_yaxes(rangemode="tozero")
