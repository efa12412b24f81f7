"""Signals: which of them show wear, under what regimes, and where they raised alarms."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from dashboard import literal, session, wording
from dashboard.charts import signals as charts
from dashboard.parts import frame, indicators, rates, record, unit_picker
from dashboard.session import Context
from prognostics.workflows.analysing.condition import WEAK_FITNESS
from prognostics.workflows.results.unit import UnitView

_SHOWN = 6
_QUALITIES = {
    "fitness": ("Overall", "The mean of the three qualities."),
    "monotonicity": ("Monotonicity", "How steadily it moves one way."),
    "prognosability": ("Prognosability", "How alike its values at failure are. It needs two failures."),
    "trendability": ("Trendability", "How alike its shape is from unit to unit."),
}
_NO_TREND = 0.25
_CLEAR_MOVE, _MINORITY = 0.5, 0.15


def answer(report: dict[str, Any], ranking: pd.DataFrame, soft: bool) -> None:
    best, regimes = ranking["signal"].iloc[:3].tolist(), len(report["regimes"]["shares"])
    named = wording.listed(best)
    if ranking["fitness"].iloc[0] < WEAK_FITNESS:
        sentence = "No signal shows wear clearly."
    else:
        sentence = f"Wear shows best in {named}." if len(ranking) > 1 else f"Wear shows in {named}."
    judged = "those that it is nearest to" if soft else "its own"
    frame.lead(
        sentence,
        f"{wording.counted(len(ranking), 'signals')} in use, {len(report['left_out']) or 'none'} left out.",
        f"The units work in {regimes} operating regimes, and each reading is judged against {judged}."
        if regimes > 1
        else "",
    )


def trend(report: dict[str, Any], signal: str) -> str:
    """Two fault modes can move one signal opposite ways."""
    moves = np.array([values[-1] - values[0] for _, values in report["examples"][signal] if len(values)])
    if min((moves > _CLEAR_MOVE).sum(), (moves < -_CLEAR_MOVE).sum()) > _MINORITY * len(moves):
        return "rises in some units, falls in others"
    return "rises" if report["rises"][signal] else "falls"


def qualities(report: dict[str, Any], ranking: pd.DataFrame) -> None:
    st.subheader("Signals, the most useful first", anchor=False)
    bars = {
        name: st.column_config.ProgressColumn(title, help=help, min_value=0, max_value=1, format="%.2f")
        for name, (title, help) in _QUALITIES.items()
    }
    trends = [trend(report, name) for name in ranking["signal"]]
    st.dataframe(
        ranking.assign(trend=np.where(ranking["monotonicity"] < _NO_TREND, "has no clear trend", trends)),
        hide_index=True,
        placeholder="–",
        column_order=["signal", "trend", *_QUALITIES],
        column_config={"signal": "Signal", "trend": "With age it", **bars},
        height="content" if len(ranking) <= 16 else 500,
    )


def regimes(report: dict[str, Any], soft: bool) -> None:
    found = report["regimes"]
    st.subheader(
        "Operating regimes", anchor=False, help="Clusters of the operating conditions, such as load and speed."
    )
    if len(found["shares"]) > 1:
        # Positions as keys, since a condition may have any name.
        table = pd.DataFrame(found["centres"]).map(lambda value: wording.number(value, 4)).rename(columns=str)
        table.insert(0, "share", [wording.percent(share) for share in found["shares"]])
        titles = {"share": "Readings", **{str(number): name for number, name in enumerate(found["columns"])}}
        columns = {key: st.column_config.TextColumn(title) for key, title in titles.items()}
        st.dataframe(table, hide_index=True, column_config=columns)
        if soft:
            st.caption("Regimes are soft: a reading between two is shared by both. Here it counts for the nearer.")
    else:
        st.markdown("All readings come from one regime.")
    for names, meaning in (
        (report["continuous"], "Conditions that vary freely, and are allowed for"),
        (report["covariates"], "Conditions that are fixed for each unit"),
    ):
        if names:
            st.markdown(literal.markdown(f"{meaning}: {', '.join(names)}."))
    if report["continuous"] and not soft:
        st.caption("If the units change mode as these conditions vary, try soft regimes on the Settings page.")


def left_out(report: dict[str, Any]) -> None:
    st.subheader("Left out", anchor=False)
    if report["left_out"]:
        st.dataframe(pd.DataFrame(report["left_out"].items(), columns=["Column", "Why"]), hide_index=True)
    else:
        st.markdown("No column was left out.")


def alarms(context: Context, report: dict[str, Any], ranked: list[str]) -> None:
    help = (
        "A residual is a reading less what a healthy unit would have read. A sequential test raises an alarm when "
        "residuals stay to one side, and a run of alarms marks a fault's onset. This needs no past failures."
    )
    st.subheader("Residuals and alarms", anchor=False, help=help)
    if "monitor_problem" in report:
        st.info(literal.markdown(report["monitor_problem"]))
        return
    lives = context.overview.lives
    running = lives[lives["status"] == "running"]
    faulty = int(running["onset"].notna().sum())
    if len(running):
        counted = wording.counted(len(running), "running units")
        st.markdown(f"The residuals show a fault or wear in {faulty:,} of {counted}.")
    unit = unit_picker.pick(context)
    view, life = UnitView.load(session.store(), context.overview, unit), lives.loc[unit]
    if view.condition is None or view.condition.monitor is None:
        st.info("A unit's residuals need the fitted models, which are missing.")
        return
    table = view.condition.monitor.watch(view.record).of_unit(0)
    if table.empty:
        st.info("This unit has no usable readings.")
        return
    counts = table.groupby("signal")["alarm"].sum()
    shown = sorted(ranked, key=lambda name: (name != life["signal"], -counts[name]))[:_SHOWN]
    onset = float(life["onset"]) if np.isfinite(life["onset"]) else None
    title = (
        "No fault detected"
        if onset is None
        else f"A fault or wear first showed {record.when(context, unit, onset)}, on {life['signal']}"
    )
    frame.chart(
        title,
        charts.residuals(table, shown, context.fleet.time_unit, onset),
        "Crosses are alarms; the line is the onset.",
    )


context = frame.open_page("Signals")
frame.require_analysis(context)
report = context.overview.signals
if not context.fleet.columns:
    inputs = wording.listed(["age", *context.overview.groups], most=7)
    frame.lead("This fleet has no readings.", f"Forecasts can go only by {inputs}. Upload readings to add to that.")
    rates.show(context)
    st.stop()
if "indicators" in report:
    indicators.show(context, report)
    if report["left_out"]:
        left_out(report)
    st.stop()
if "ranking" not in report:
    frame.lead("The signals could not be studied.", report.get("problem", ""))
    st.stop()
ranking = pd.DataFrame(report["ranking"])
soft = context.overview.settings.health.get("regimes") == "soft"
answer(report, ranking, soft)
examples = {name: report["examples"][name] for name in ranking["signal"].iloc[:_SHOWN]}
help = "A line per unit, for a sample of units, after allowing for the operating regime."
frame.chart("How the best signals move with age", charts.examples(examples, context.fleet.time_unit), help)
qualities(report, ranking)
left, right = st.columns(2)
with left:
    regimes(report, soft)
with right:
    left_out(report)
alarms(context, report, ranking["signal"].tolist())
