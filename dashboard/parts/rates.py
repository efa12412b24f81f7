"""The failure rate by make, site or any other attribute."""

import pandas as pd
import streamlit as st

from dashboard import literal
from dashboard.charts import risk as charts
from dashboard.session import Context
from prognostics.decisions.rates import contrast, largest, rates_in_words

_MOST_DRAWN = 12
_HELP = (
    "Failures divided by the time at risk, which counts from when each unit was first watched. The interval is exact "
    "for a steady rate. Groups may also differ in age or in other attributes, which it does not allow for."
)


def show(context: Context) -> None:
    overview = context.overview
    if overview.groups.columns.empty or not overview.outcomes.failed.any():
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("Failure rate by", anchor=False, help=_HELP, width="content")
        name = st.selectbox(
            "Failure rate by",
            list(overview.groups),
            key=f"rates by {context.fleet.id}",
            persist_state="session",
            label_visibility="collapsed",
            width=220,
        )
    table, scale = overview.failure_rates(name, context.worklist), overview.rate_scale
    drawn = largest(table, _MOST_DRAWN)
    cut = f"The chart has the {len(drawn)} largest of {len(table):,} groups." if len(drawn) < len(table) else ""
    st.markdown(literal.markdown(f"{contrast(table, name)} {cut}"))
    left, right = st.columns([2, 3])
    with left.container(border=True):
        overall = scale.per * table["failures"].sum() / table["at_risk"].sum()
        st.plotly_chart(charts.rates(drawn, scale.title, overall), config={"displayModeBar": False})
    shown = pd.concat([drawn, table.drop(drawn.index).sort_values("units", ascending=False)])
    columns = {
        key: st.column_config.TextColumn(
            title,
            alignment="left" if key == "group" else "right",
            help=literal.markdown(scale.title) if key == "rate" else None,
        )
        for key, title in scale.titles(name, context.horizon).items()
    }
    right.dataframe(
        rates_in_words(shown),
        hide_index=True,
        column_config=columns,
        height="content" if len(shown) <= _MOST_DRAWN else 35 * _MOST_DRAWN + 102,
    )
