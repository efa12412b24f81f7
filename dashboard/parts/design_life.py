"""The share of the fleet that outlasts a design life."""

from collections.abc import Mapping

import streamlit as st

from dashboard import literal, wording
from dashboard.charts import reliability as charts
from dashboard.parts import frame
from dashboard.session import Context
from prognostics.decisions import FleetReliability, SurvivalCurve
from prognostics.decisions.reliability import AGE_ONLY, BY_TIME, BY_UNITS, EFFECTIVE, FORECAST, PLAIN
from prognostics.workflows.results import reliability

TITLE = "Design life"

_ROWS_PER_PAGE = 10
_CHOICES = {
    "update": (
        "Update",
        {EFFECTIVE: "By effective units", PLAIN: "Youn and Wang's"},
        "By effective units, each counts for what its own record tells. Youn and Wang's plain update counts every "
        "forecast as a whole unit seen, and is too sure of itself where many are young.",
    ),
    "batches": (
        "Batches follow",
        {BY_TIME: "Time", BY_UNITS: "Units' names"},
        "In time, each step is the fleet as it was then. Only the last has today's forecasts.",
    ),
}


def show(context: Context, found: FleetReliability, target: float, curves: Mapping[str, SurvivalCurve]) -> None:
    time_unit = context.fleet.time_unit
    controls(context)
    drawn = [
        (
            "The estimate, batch by batch",
            charts.beliefs(found, target),
            "The Beta distribution of the fleet's reliability, which tightens as the evidence grows.",
        ),
        (
            "Survival by age",
            charts.survival(curves, found.design_life, time_unit),
            "From lifetimes alone, with 90 % bands. Running and suspended units count for as long as they were "
            "watched. A line is dotted where it is extrapolated.",
        ),
    ]
    if found.moments:
        help = "The estimate and its 90 % interval, from the lives as they were known at each time."
        drawn.insert(1, ("As the fleet aged", charts.belief_over_time(found, target, time_unit), help))
    for column, chart in zip(st.columns(len(drawn)), drawn, strict=True):
        with column:
            frame.chart(*chart)
    notes = [note for note in found.notes if note not in found.cautions]
    st.caption(literal.markdown(" ".join([*notes, *(note for each in curves.values() for note in each.notes)])))
    shares(context, found)


def controls(context: Context) -> None:
    usual, time_unit = reliability.usual(context.overview), literal.markdown(context.fleet.time_unit)
    chosen = usual | context.preferences
    prior = "Your earlier belief, as counts of units that did and did not outlast it. 1 and 1 hold no belief."
    fields = {
        "design_life": (f"Design life ({time_unit})", 1e-6, None, "The age that a unit is meant to reach."),
        "reliability_target": ("Target (%)", 0.0, 100.0, "The share of units that should reach it."),
        "prior_alpha": ("Prior successes", 0.01, None, prior),
        "prior_beta": ("Prior failures", 0.01, None, prior),
    }
    steps = {"design_life": usual["design_life"] / 10}
    with st.container(horizontal=True):
        for name, (label, least, most, help) in fields.items():
            frame.preference(
                context, name, label, usual[name], min_value=least, max_value=most, step=steps.get(name, 1.0), help=help
            )
        for name, (label, options, help) in _CHOICES.items():
            kept = frame.remembered(context, name, chosen[name])
            st.selectbox(label, list(options), format_func=options.__getitem__, help=help, width=165, **kept)
        if chosen["batches"] == BY_UNITS:
            help = "The units are counted this many at a time, in at most 20 batches or so."
            frame.preference(context, "batch_size", "Units per batch", usual["batch_size"], min_value=1.0, help=help)


def shares(context: Context, found: FleetReliability) -> None:
    st.subheader(
        "Each unit's share", anchor=False, help="Its chance of outlasting the design life. Open cases come first."
    )
    units = found.units.assign(settled=~found.units["basis"].isin([FORECAST, AGE_ONLY])).sort_values(
        ["settled", "reliability"]
    )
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
