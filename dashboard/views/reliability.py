"""Reliability: the share of the fleet that outlasts a design life."""

from contextlib import suppress

import numpy as np
import streamlit as st

from dashboard import literal, session, wording
from dashboard.charts import reliability as charts
from dashboard.parts import frame
from dashboard.session import Context, Stamp
from prognostics.decisions.reliability import APPROXIMATION, Beta, FleetReliability, fleet_reliability
from prognostics.decisions.survival import SurvivalCurve, kaplan_meier, weibull_curve
from prognostics.errors import FitError
from prognostics.forecast import Forecast
from prognostics.workflows import backtests

_ROWS_PER_PAGE, _MOST_BATCHES = 10, 100


def controls(context: Context) -> tuple[float, float, Beta, int]:
    usual = float(f"{0.7 * context.overview.typical_life:.2g}") or 1.0
    with st.container(horizontal=True):
        design_life = frame.preference(
            context,
            "design_life",
            f"Design life ({literal.markdown(context.fleet.time_unit)})",
            usual,
            min_value=1e-6,
            step=usual / 10,
            help="The age that a unit is meant to reach.",
        )
        target = frame.preference(
            context,
            "reliability_target",
            "Target (%)",
            90.0,
            min_value=0.0,
            max_value=100.0,
            help="The share of units that should reach it.",
        )
        help = "Your earlier belief, as counts of units that did and did not outlast it. 1 and 1 hold no belief."
        alpha = frame.preference(context, "prior_alpha", "Prior successes", 1.0, min_value=0.01, help=help)
        beta = frame.preference(context, "prior_beta", "Prior failures", 1.0, min_value=0.01, help=help)
        units, help = len(context.overview.lives), "The units are counted this many at a time, in order of name."
        size = frame.preference(context, "batch_size", "Units per batch", max(units // 4, 1), min_value=1.0, help=help)
    return design_life, target / 100, Beta(alpha, beta), max(int(size), units // _MOST_BATCHES)


def answer(context: Context, found: FleetReliability, target: float) -> None:
    belief, counted = found.posterior, int((found.units["batch"] > 0).sum())
    life = wording.counted(wording.age(found.design_life), context.fleet.time_unit)
    if not counted:
        frame.lead(
            f"It is too early to tell how many units outlast {life}.",
            "None has failed, reached that age, or been forecast.",
        )
        return
    low, high = (wording.chance(share) for share in belief.interval())
    frame.lead(
        f"About {wording.chance(belief.mean)} of units outlast {life}; 9 chances in 10 between {low} and {high}.",
        f"The chance of meeting the target of {wording.number(100 * target, 4)} % is "
        f"{wording.chance(belief.chance_of_meeting(target))}, on the evidence of {wording.counted(counted, 'units')}.",
    )


def lifetimes(context: Context, curves: dict[str, SurvivalCurve]) -> None:
    time_unit = context.fleet.time_unit
    name, curve = next(reversed(curves.items()))
    columns = st.columns(3)
    for column, percent, title in zip(columns, (10, 50), ("B10 life", "Median life"), strict=False):
        low, middle, high = curve.b_life(percent)
        frame.metric(
            column,
            f"{title} ({literal.markdown(time_unit)})",
            wording.estimate(middle, high - low, "not reached"),
            f"90 % interval: {wording.band(low, high)}",
            help=f"The age by which {percent} % of units have failed, from the {name} curve.",
        )
    shape = curve.parameters.get("shape", np.nan)
    meaning = "wear-out" if shape > 1.2 else "early failures" if shape < 0.8 else "failures at random"
    frame.metric(
        columns[2],
        "Weibull shape",
        wording.number(shape, 2),
        f"{meaning}; scale {wording.number(curve.parameters['scale'])}" if curve.parameters else "needs two failures",
        help="Above 1, failure grows likelier with age. The scale is the age by which 63 % have failed.",
    )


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
def load(stamp: Stamp, _context: Context) -> tuple[Forecast, dict[str, SurvivalCurve]]:
    """Forecasts for the running and the suspended units, and the survival curves."""
    overview = _context.overview
    parts, curves = [overview.forecast], {"Kaplan-Meier": kaplan_meier(overview.outcomes)}
    if overview.analysis and overview.method:
        with session.store().read() as db:
            past = backtests.replay(db, overview.fleet.id, overview.analysis.runs[overview.method])
        suspended = overview.lives.index[overview.lives["covers"] & (overview.lives["status"] != "running")]
        parts += [past.take(np.isin(past.units, suspended))] if past else []
    with suppress(FitError):
        curves["Weibull"] = weibull_curve(overview.outcomes)
    return Forecast.concat(parts), curves


context = frame.open_page("Reliability")
frame.require_analysis(context)
forecast, curves = load(context.stamp, context)
top = st.container()
design_life, target, prior, batch_size = controls(context)
outcomes = context.overview.outcomes
found = fleet_reliability(outcomes, forecast, design_life, prior, batch_size)
with top:
    answer(context, found, target)
left, right = st.columns(2)
with left:
    help = "The Beta distribution of the fleet's reliability, which tightens as more units are counted."
    frame.chart("The estimate, batch by batch", charts.beliefs(found, target), help)
with right:
    help = "From lifetimes alone, with 90 % bands. Running and suspended units count for as long as they were seen."
    frame.chart("Survival by age", charts.survival(curves, design_life, context.fleet.time_unit), help)
st.caption(literal.markdown(" ".join(dict.fromkeys([APPROXIMATION, *found.notes]))))
lifetimes(context, curves)
shares(context, found)
