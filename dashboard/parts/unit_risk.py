"""One unit's chance of failing, and its reasons, where no date of failure can be given."""

import numpy as np
import pandas as pd
import streamlit as st

from dashboard import literal, wording
from dashboard.charts import evidence as evidence_charts
from dashboard.charts import risk as charts
from dashboard.charts import style
from dashboard.parts import frame, reasons, record
from dashboard.session import Context, Stamp
from prognostics.arrays import Floats
from prognostics.forecast import Forecast
from prognostics.workflows.results.unit import UnitView, risk_reasons


def ahead(context: Context, forecasts: dict[str, Forecast], pens: dict[str, dict[str, object]], title: str) -> None:
    horizon = context.policy.horizon
    figure = charts.ahead(forecasts, pens, _average(context.stamp, horizon, context), horizon, context.fleet.time_unit)
    frame.chart(title, figure, "From its latest news, if nothing is done, and as far ahead as the history can show.")


def side_by_side(
    context: Context, view: UnitView, replays: dict[str, Forecast], then: dict[str, Forecast], age: float
) -> None:
    earlier = view.is_past or age < view.record.ages[0]
    followed = any(len(replay) > 1 for replay in replays.values())
    left, right = st.columns(2) if followed else (None, st.container())
    if left is not None:
        marks = {"Failed": view.failed_at, "As of": age if earlier else None}
        figure = charts.over_time(replays, context.policy.horizon, context.fleet.time_unit, marks)
        with left:
            frame.chart("Its risk, as it aged", figure, "At each age, from only the readings known by then.")
    with right:
        pens = {method: style.line(method) for method in then}
        ahead(context, then, pens, f"Its chance of failing, from {'then' if earlier else 'now'} on")


def why(context: Context, view: UnitView, age: float) -> bool:
    """The inputs that raise or lower its risk, and its likely mode. Returns whether the method gave any."""
    overview = context.overview
    evidence = reasons.gathered(context.stamp, view.unit, overview.method, age, view) if overview.method else ()
    found = risk_reasons(evidence, overview)
    life = overview.lives.loc[view.unit]
    sentences = [found.summary]
    if "indicators" in overview.signals and life["confirmed"] <= age:
        when = record.when(context, view.unit, life["confirmed"])
        sentences.append(f"A warning has stood since {life['signal']} went {life['direction']} {when}.")
    if any(sentences):
        st.markdown(literal.markdown(" ".join(sentences)))
    left, right = st.columns([2, 3])
    if found.factors:
        with left:
            help = "Each bar multiplies the failure rate of a typical unit. It shows association, not cause."
            frame.chart("What moves its risk", charts.factors(found.factors), help)
        rows = [(each.name, each.value, each.usual, wording.times(each.ratio)) for each in found.factors]
        table = pd.DataFrame(rows, columns=["Input", "This unit", "A typical unit", "Effect"])
        right.dataframe(table, hide_index=True, height="content")
    if found.modes:
        title, figure = evidence_charts.draw(found.modes, overview.method, context.fleet.time_unit)
        with right if found.factors else left:
            frame.chart(title, figure.update_layout(height=min(60 + 30 * len(found.modes.shares), 300)))
    return bool(found.factors)


@st.cache_resource(max_entries=16, show_spinner=False)
def _average(stamp: Stamp, horizon: float, _context: Context) -> tuple[Floats, Floats]:
    """Spans as far ahead as the history can show, and the running units' mean chance of failing within each."""
    overview = _context.overview
    spans = np.linspace(0, overview.foresight.furthest(horizon), 41)
    forecast = overview.forecast.take(overview.forecast.answered)
    return spans, np.array([forecast.failure_probability(span).mean() if len(forecast) else np.nan for span in spans])
