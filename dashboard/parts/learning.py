"""Learning curves, traced on request, and the ratings that sum them up."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import literal, session, wording
from dashboard.charts import accuracy as charts
from dashboard.parts import scoring
from dashboard.session import Context
from prognostics.store.results import Analysis
from prognostics.workflows.analysing import jobs
from prognostics.workflows.results import accuracy

Curves = Mapping[str, Mapping[str, Any]]


def load(context: Context, analysis: Analysis) -> Curves:
    with session.store().read() as db:
        return {name: accuracy.learning_curve(db, context.fleet.id, run) for name, run in analysis.runs.items()}


def curve(context: Context, curves: Curves, methods: list[str]) -> None:
    store, fleet = session.store(), context.fleet.id
    with st.container(border=True, gap="xxsmall", height="stretch"):
        with st.container(horizontal=True, vertical_alignment="center"):
            help = "The learning curve: the median error on failed units set aside, inside the range of 8 units in 10."
            st.subheader("Would more histories help?", anchor=False, help=help)
            method = st.selectbox("Method", methods, label_visibility="collapsed", width=170)
        if "table" in (saved := curves[method]):
            table = pd.DataFrame(saved["table"])
            st.plotly_chart(charts.learning_curve(table, method), config={"displayModeBar": False})
            st.markdown(accuracy.learning_verdict(table))
        elif "problem" in saved:
            st.info(literal.markdown(saved["problem"]))
        else:
            st.space("small")
            st.markdown("Fit the method to a few units, then to more, and see whether its error is still falling.")
            st.space("small")
            if st.button("Find out", disabled=context.busy or not session.can_edit()) and session.change(
                lambda: jobs.start(
                    store, fleet, lambda: accuracy.trace_learning_curve(store, fleet, method), "learning curve"
                )
            ):
                st.rerun()


def ratings(context: Context, curves: Curves) -> None:
    """Preusche, Anger and Klingauf's table, for the methods whose curves were traced."""
    rows, tested = [], 0
    for method, saved in curves.items():
        if "table" in saved:
            units, tested = saved["table"]["units"], max(tested, saved.get("tested", 0))
            cells = {
                scoring.title(metric, context.fleet.time_unit): "{} (spread {})".format(
                    *(scoring.figure(metric, value) for value in rating)
                )
                for metric, rating in accuracy.learning_ratings(saved).items()
            }
            rows.append({"Method": method, "Units learned from": f"{units[0]:,} to {units[-1]:,}", **cells})
    if not rows:
        return
    table = pd.DataFrame(rows).fillna("–")
    with st.container(border=True):
        help = "Preusche, Anger and Klingauf's ratings. A method that gets worse with more units is marked down."
        st.subheader("Each learning curve, rated", anchor=False, help=help)
        st.dataframe(table, hide_index=True, height="content")
        notes = [
            "Each figure is the median test unit's, and its spread the range of 8 test units in 10. Both are averaged "
            "along the curve, weighted by the number of units learned from. Higher is better for the horizon and the "
            "precision, which rewards narrow bands whether or not they hold.",
            f"The ratings rest on {wording.counted(tested, 'test units')}, so small gaps are luck." if tested else "",
            "A curve that starts at more units is flattered." if table["Units learned from"].nunique() > 1 else "",
        ]
        st.caption(" ".join(filter(None, notes)))
