"""Charts of the chance of failing, for fleets whose failures cannot be dated."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard import literal, wording
from dashboard.charts import style
from prognostics.arrays import Floats
from prognostics.decisions.worklist import Policy, chances_ahead, holding_half
from prognostics.evaluation.risk import TOP_SHARE
from prognostics.evidence import RiskFactor
from prognostics.forecast import Forecast

MOST_RANKED = 50
_SHARE = ".3~%"
_FAINT = {"color": style.GREY, "width": 1.3, "dash": "dot"}


def ranked(rows: pd.DataFrame, policy: Policy, time_unit: str) -> go.Figure:
    """A bar for each of the first units of a worklist. A bar's custom data is its position in `rows`."""
    shown, chances = rows.iloc[:MOST_RANKED].dropna(subset="risk"), chances_ahead(rows)
    chart = style.figure("", _risk_title(policy.horizon, time_unit), 290)
    hover = np.array(
        [
            f"<b>{literal.plotly(unit)}</b><br>{wording.risk(risk)}, {wording.times(ratio)} the average"
            for unit, risk, ratio in shown[["risk", "relative_risk"]].itertuples()
        ]
    )
    for name, colour, mask in (("Act now", style.URGENT, shown["act"]), ("Can wait", style.BLUE, ~shown["act"])):
        places = np.flatnonzero(mask)
        if len(places):
            chart.add_bar(
                x=places,
                y=shown["risk"].iloc[places],
                name=name,
                width=min(0.75, len(shown) / 30),
                marker={"color": colour, "line": {"width": 0}},
                customdata=places,
                hovertext=hover[places],
                hovertemplate="%{hovertext}<extra></extra>",
            )
    edges, average = [-0.7, len(shown) - 0.3], chances.mean()
    name = f"The fleet's average: {wording.risk(average)}"
    chart.add_scatter(x=edges, y=[average] * 2, mode="lines", line=_FAINT, name=name, hoverinfo="skip")
    if 1 < (few := holding_half(chances)) < len(shown):
        style.add_rule(chart, f"Half of the expected failures are in the first {few}", x=few - 0.5)
    style.name_units(chart, list(shown.index))
    chart.update_xaxes(range=edges).update_yaxes(tickformat=_SHARE, range=[0, 1.12 * shown["risk"].max()])
    return chart.update_yaxes(fixedrange=True).update_layout(barmode="overlay", hovermode="x", dragmode=False)


def ahead(
    forecasts: Mapping[str, Forecast],
    pens: Mapping[str, Mapping[str, object]],
    average: tuple[Floats, Floats],
    horizon: float,
    time_unit: str,
) -> go.Figure:
    """The chance of having failed by each span of `average`, for the first row of each named forecast."""
    chart, spans = style.figure(style.titled("Time ahead", time_unit), "Chance of having failed"), average[0]
    hover = "%{y:.1%} within %{x:,.3~r}"
    for name, forecast in forecasts.items():
        chances = forecast.take(np.zeros(len(spans), dtype=np.int64)).failure_probability(spans)
        chart.add_scatter(
            x=spans, y=chances, mode="lines", line=pens[name], name=literal.plotly(name), hovertemplate=hover
        )
    if np.isfinite(average[1]).any():
        name = "The fleet's average"
        chart.add_scatter(x=spans, y=average[1], mode="lines", line=_FAINT, name=name, hovertemplate=hover)
    style.add_rule(chart, "Horizon", x=horizon)
    return chart.update_yaxes(tickformat=_SHARE, rangemode="tozero")


def over_time(
    replays: Mapping[str, Forecast], horizon: float, time_unit: str, marks: Mapping[str, float | None]
) -> go.Figure:
    """Each method's chance of failing within the horizon as the unit aged. `marks` names some ages."""
    chart = style.figure(style.titled("Age", time_unit), _risk_title(horizon, time_unit))
    for method, replay in replays.items():
        chart.add_scatter(
            x=replay.ages,
            y=replay.failure_probability(horizon),
            name=method,
            mode="lines+markers",
            line=style.line(method),
            marker={"size": 4},
            hovertemplate="%{y:.1%}",
        )
    for number, (label, age) in enumerate(marks.items()):
        if age is not None:
            style.add_rule(chart, label, x=age, far=number > 0)
    return chart.update_yaxes(tickformat=_SHARE, rangemode="tozero").update_layout(hovermode="x unified")


def factors(found: tuple[RiskFactor, ...]) -> go.Figure:
    """A bar for each input, to the right where it raises the failure rate. Equal ratios are equally long."""
    chart = style.figure("Effect on its failure rate, against a typical unit", "", legend=False)
    ratios = np.array([factor.ratio for factor in found])
    lengths = np.log10(np.maximum(ratios, 1e-3))
    chart.add_bar(
        x=lengths,
        y=np.arange(len(found)),
        orientation="h",
        width=min(0.6, len(found) / 7),
        marker_color=[style.URGENT if ratio > 1 else style.BLUE for ratio in ratios],
        text=list(map(wording.times, ratios)),
        textposition="outside",
        cliponaxis=False,
        hovertext=[f"{literal.plotly(factor.value)}<br>Usual: {literal.plotly(factor.usual)}" for factor in found],
        hovertemplate="%{hovertext}<extra></extra>",
    )
    low, high = lengths.min(initial=0), lengths.max(initial=0.3)
    room = 0.18 * (high - low)
    chart.update_xaxes(showticklabels=False, zeroline=True, range=[low - room * (low < 0), high + room])
    return style.name_rows(chart, [factor.name for factor in found])


def rates(table: pd.DataFrame, title: str, overall: float) -> go.Figure:
    """Each group's failure rate with its interval, against the whole fleet's."""
    chart = style.figure(literal.plotly(title), "", max(70 + 35 * len(table), 200), legend=False)
    chart.add_scatter(
        x=table["rate"],
        y=np.arange(len(table)),
        mode="markers",
        marker={"color": np.where(table["low"] > overall, style.URGENT, style.BLUE), "size": 10},
        error_x=_interval(table["rate"], table, 5),
        cliponaxis=False,
        hovertemplate="%{x:.2~r}<extra></extra>",
    )
    style.add_rule(chart, "Fleet", x=overall)
    # The interval of a tiny group would squeeze all the others.
    right = min(table["high"].max(), 2 * max(table["rate"].max(), overall) or np.inf)
    chart.update_xaxes(showgrid=True, range=[0, 1.05 * right])
    return style.name_rows(chart, list(table.index)).update_yaxes(autorange=False, range=[len(table) - 0.5, -1])


def levels(tables: Mapping[str, pd.DataFrame], title: str) -> go.Figure:
    """A small chart per signal: the failure rate in each range of its latest reading."""
    chart, cells = style.panels(list(tables), "", "", gap=0.4)
    for cell, table in zip(cells, tables.values(), strict=True):
        places, seen = np.arange(len(table)), table["failures"] > 0
        chart.add_scatter(
            x=places,
            y=table["rate"].where(seen, table["high"]),
            mode="markers",
            marker={"color": style.BLUE, "size": 9, "symbol": np.where(seen, "circle", "triangle-down-open")},
            error_y=_interval(table["rate"].where(seen), table, 5),
            customdata=table[["rate", "failures"]],
            hovertemplate="%{customdata[0]:.2~r}, from %{customdata[1]} failures<extra></extra>",
            **cell,
        )
        ticks = [level.replace(" to ", " to<br>") for level in table["level"]]
        chart.update_xaxes(tickvals=places, ticktext=ticks, tickangle=0, tickfont_size=11, **cell)
    both = pd.concat(tables.values())
    ends = np.log10([both["low"][both["low"] > 0].min(), both["high"].max()]) + np.array([-0.1, 0.1])
    chart.update_yaxes(type="log", dtick=1, exponentformat="none", range=ends if np.isfinite(ends).all() else None)
    chart.update_layout(height=1.15 * chart.layout.height)
    return chart.update_yaxes(title_text=literal.plotly(title), title_font_size=11, col=1)


def gains(curves: Mapping[str, pd.DataFrame]) -> go.Figure:
    chart = style.figure("Units looked at, the riskiest first", "Failures caught")
    style.add_methods(chart, curves, "share", "caught", "The top %{x:.1%} held %{y:.0%}")
    chart.add_scatter(x=[0, 1], y=[0, 1], mode="lines", line=_FAINT, name="At random", hoverinfo="skip")
    chart.add_vline(TOP_SHARE, line=_FAINT)
    return chart.update_xaxes(tickformat=".0%").update_yaxes(tickformat=".0%", range=[0, 1.02])


def counts(table: pd.DataFrame, method: str) -> go.Figure:
    """The failures expected and seen, in groups of rising risk."""
    chart, places = style.figure("Units grouped by their risk", "Failures"), np.arange(len(table))
    hover = "%{y:,.0f}"
    colour = style.faded(style.colour(method), 0.55)
    chart.add_bar(x=places, y=table["expected"], name="Expected", width=0.6, marker_color=colour, hovertemplate=hover)
    chart.add_scatter(
        x=places,
        y=table["seen"],
        name="Seen, with its 90 % interval",
        mode="markers",
        marker={"color": style.URGENT, "size": 9},
        error_y=_interval(table["seen"], table, 2) | {"color": style.URGENT},
        hovertemplate=hover,
    )
    return chart.update_xaxes(tickvals=places, ticktext=list(map(wording.risk, table["risk"])))


def _interval(middle: pd.Series, table: pd.DataFrame, thickness: float) -> dict[str, object]:
    reach = {"array": table["high"] - middle, "arrayminus": middle - table["low"]}
    return reach | {"width": 0, "thickness": thickness, "color": style.faded(style.GREY, 0.45)}


def _risk_title(horizon: float, time_unit: str) -> str:
    return f"Risk in {wording.counted(wording.age(horizon), literal.plotly(time_unit))}"
