"""Reliability: the share of the fleet that outlasts a design life."""

import numpy as np
import streamlit as st

from dashboard import literal, session, wording
from dashboard.charts import reliability as charts
from dashboard.parts import frame
from dashboard.session import Context, Stamp
from prognostics.decisions import FleetReliability, SurvivalCurve
from prognostics.forecast import Forecast
from prognostics.store.results import Analysis
from prognostics.workflows.analysing import backtests
from prognostics.workflows.results import reliability

_ROWS_PER_PAGE = 10


def controls(context: Context) -> dict[str, float]:
    usual, time_unit = reliability.usual(context.overview), literal.markdown(context.fleet.time_unit)
    prior = "Your earlier belief, as counts of units that did and did not outlast it. 1 and 1 hold no belief."
    fields = {
        "design_life": (f"Design life ({time_unit})", 1e-6, None, "The age that a unit is meant to reach."),
        "reliability_target": ("Target (%)", 0.0, 100.0, "The share of units that should reach it."),
        "prior_alpha": ("Prior successes", 0.01, None, prior),
        "prior_beta": ("Prior failures", 0.01, None, prior),
        "batch_size": ("Units per batch", 1.0, None, "The units are counted this many at a time, in order of name."),
    }
    steps = {"design_life": usual["design_life"] / 10}
    with st.container(horizontal=True):
        return {
            name: frame.preference(
                context, name, label, usual[name], min_value=least, max_value=most, step=steps.get(name, 1.0), help=help
            )
            for name, (label, least, most, help) in fields.items()
        }


def lifetimes(context: Context, curves: dict[str, SurvivalCurve]) -> None:
    time_unit = context.fleet.time_unit
    name, curve = next(reversed(curves.items()))
    columns, doubts = st.columns(3), []
    for column, percent, title in zip(columns, (10, 50), ("B10 life", "Median life"), strict=False):
        low, middle, high = curve.b_life(percent)
        # A curve that never gets there has still been followed to its last age.
        doubts.append(doubt := curve.extrapolation(min(middle, curve.ages[-1]), time_unit) if curve.parameters else "")
        frame.metric(
            column,
            f"{title} ({literal.markdown(time_unit)})" + ", extrapolated" * bool(doubt),
            wording.estimate(middle, high - low, "not reached"),
            f"90 % interval: {wording.band(low, high)}",
            help=f"The age by which {percent} % of units have failed, from the {name} curve.",
        )
        least, counted, most = curves["Kaplan-Meier"].b_life(percent)
        if np.isfinite(counted) and (least > high or most < low):
            age = wording.counted(wording.number(counted), time_unit)
            doubts.append(f"The Weibull curve fits poorly: by Kaplan-Meier, {percent} % have failed at {age}.")
    shape = curve.parameters.get("shape", np.nan)
    meanings = {"early failures": 0.8, "failures at random": 1.2, "slow wear-out": 1.5}
    meaning = next((words for words, most in meanings.items() if shape <= most), "wear-out")
    frame.metric(
        columns[2],
        "Weibull shape",
        wording.number(shape, 2),
        f"{meaning}; scale {wording.number(curve.parameters['scale'])}" if curve.parameters else "needs two failures",
        help="Above 1, failure grows likelier with age. The scale is the age by which 63 % have failed.",
    )
    if not context.overview.groups.empty:
        doubts.append("These figures pool all the units, whatever their attributes.")
    if any(doubts):
        st.caption(literal.markdown(" ".join(dict.fromkeys(filter(None, doubts)))))


def shares(context: Context, found: FleetReliability) -> None:
    st.subheader(
        "Each unit's share", anchor=False, help="Its chance of outlasting the design life. Open cases come first."
    )
    units = found.units.assign(settled=found.units["basis"] != "forecast").sort_values(["settled", "reliability"])
    body = st.container()
    shown = frame.page_of(units, _ROWS_PER_PAGE)
    body.dataframe(
        shown.assign(reliability=100 * shown["reliability"], age=shown["age"].map(wording.age)),
        hide_index=True,
        height="content",
        placeholder="–",
        column_order=list(found.units.columns),
        column_config={
            **{name: name.capitalize() for name in ("unit", "status", "basis", "batch")},
            "age": st.column_config.TextColumn(f"Age ({context.fleet.time_unit})"),
            "reliability": st.column_config.ProgressColumn(
                "Chance of outlasting", min_value=0, max_value=100, format="%.0f %%"
            ),
        },
    )


@st.cache_resource(max_entries=8, show_spinner=False)
def load(stamp: Stamp, _context: Context, _analysis: Analysis) -> tuple[Forecast, dict[str, SurvivalCurve]]:
    overview = _context.overview
    with session.store().read() as db:
        backtest = backtests.load(db, overview.fleet.id, _analysis, [overview.method])
    return reliability.forecasts(overview, backtest), reliability.survival(overview)


context = frame.open_page("Reliability")
analysis = frame.require_analysis(context)
forecast, curves = load(context.stamp, context, analysis)
top = st.container()
found, target = reliability.assess(context.overview, forecast, controls(context))
with top:
    frame.lead(*found.summary(target, context.fleet.time_unit))
left, right = st.columns(2)
with left:
    help = "The Beta distribution of the fleet's reliability, which tightens as more units are counted."
    frame.chart("The estimate, batch by batch", charts.beliefs(found, target), help)
with right:
    help = "From lifetimes alone, with 90 % bands. Running and suspended units count for as long as they were watched."
    help += " A line is dotted where it is extrapolated."
    frame.chart("Survival by age", charts.survival(curves, found.design_life, context.fleet.time_unit), help)
st.caption(literal.markdown(" ".join([*found.notes, *(note for curve in curves.values() for note in curve.notes)])))
if curves:
    lifetimes(context, curves)
shares(context, found)
