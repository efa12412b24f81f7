"""Why a unit has its forecast: the signals that moved, and each method's own evidence."""

import numpy as np
import streamlit as st

from dashboard import literal, wording
from dashboard.charts import evidence as evidence_charts
from dashboard.charts import unit as unit_charts
from dashboard.parts import frame, health, record
from dashboard.session import Context, Stamp
from prognostics.evidence import Evidence, NearestUnits, Shares
from prognostics.workflows.analysing.settings import AUTO
from prognostics.workflows.results.unit import UnitView

_SIGNALS_SHOWN, _CLEAR_SHIFT = 8, 3


def condition(context: Context, view: UnitView, age: float) -> None:
    """The unit's health, and the signals behind it, as known at this age."""
    life, fitted = context.overview.lives.loc[view.unit], view.condition
    if "problem" in context.overview.signals:
        st.info(literal.markdown(context.overview.signals["problem"]))
        return
    onset = float(life["onset"]) if life["confirmed"] <= age else None
    shifts = fitted.shifts(view.record.until(age)) if fitted else None
    sentences = []
    if onset is not None:
        when = record.when(context, view.unit, onset)
        sentences.append(f"A fault or wear first showed {when}, when {life['signal']} went {life['direction']}.")
    if life["detected"] <= age:
        when = record.when(context, view.unit, life["detected"])
        sentences.append(f"Its overall health left the healthy baseline {when}, by the particle filter's test.")
    if not sentences and fitted and fitted.monitor:
        sentences.append("No fault has been detected.")
    several = shifts is not None and len(shifts) > 1
    if shifts is not None and several:
        moved = [
            f"{name} ({'high' if shift > 0 else 'low'})" for name, shift in shifts.items() if abs(shift) >= _CLEAR_SHIFT
        ]
        sentences.append(
            f"Farthest from young units: {', '.join(moved[:3])}."
            if moved
            else "Its signals read much like a young unit's."
        )
    st.markdown(literal.markdown(" ".join(sentences)))
    left, right = st.columns([3, 2]) if several else (st.container(), st.container())
    with left:
        health.chart(context, [view.unit], age, onset)
    if shifts is not None and several:
        with right:
            help = "Its latest readings against those of units early in life, after allowing for the operating regime."
            frame.chart("Signals that moved most", unit_charts.shifts(shifts.iloc[:_SIGNALS_SHOWN]), help)


def lookalikes(context: Context, view: UnitView, age: float) -> None:
    signals, time_unit = context.overview.signals, context.fleet.time_unit
    if "quantity" not in signals or not (found := _lookalikes(context.stamp, view.unit, age, view)):
        return
    lasted = [neighbour.rul for neighbour in found.neighbours]
    span = " to ".join(dict.fromkeys(wording.estimate(each, max(lasted)) for each in (min(lasted), max(lasted))))
    frame.chart(
        f"The failed units most like it lasted {wording.counted(span, time_unit)} from here",
        evidence_charts.nearest(found, time_unit, signals["quantity"]),
        "Each is slid along the age axis to where it fits best. They are examples, not a forecast: a few failed units "
        "say less than the band above, which also counts the units that did not fail.",
    )
    if context.overview.outcomes.failed.mean() < 0.5:
        st.caption("Most units have not failed. Those that have are often the fastest to wear, so these may run short.")


def evidence(context: Context, view: UnitView, methods: list[str], age: float) -> None:
    if view.is_past:
        st.info("The fitted models have learned from this unit's own outcome, so their evidence would prove nothing.")
        return
    offered = {method: gathered(context.stamp, view.unit, method, age, view) for method in methods}
    # auto borrows evidence from its members, which need not show twice.
    others = {_kind(found) for method in methods if method != AUTO for found in offered[method]}
    drawn = {}
    for method in methods:
        for found in offered[method]:
            if method != AUTO or _kind(found) not in others:
                title, figure = evidence_charts.draw(found, method, context.fleet.time_unit)
                drawn[f"{title} ({method})"] = figure
    if not drawn:
        others_to_try = "hazard" if context.overview.leads_with_risk else "general-path or similarity"
        st.info(f"The chosen methods show no evidence for this unit. Add another, such as {others_to_try}.")
    for number, (title, figure) in enumerate(drawn.items()):
        if number % 2 == 0:
            columns = st.columns(2)
        with columns[number % 2]:
            frame.chart(title, figure, key=f"evidence {number}")


def raw_signals(context: Context, view: UnitView) -> None:
    record = view.record
    if not len(record.times) or not record.columns:
        st.info("This unit has no readings.")
        return
    report = context.overview.signals
    ranked = report.get("ranking", {}).get("signal") or [each["signal"] for each in report.get("indicators", ())]
    read = [name for name in record.columns if np.isfinite(record.column(name)).any()]
    usual = [name for name in ranked or read if name in read][:6]
    names = st.multiselect("Signals", read, usual, max_selections=24, key=f"raw {context.fleet.id} {read}")
    if names:
        figure = unit_charts.raw_signals(record.times, {name: record.column(name) for name in names}, record.time_unit)
        frame.chart(f"{wording.counted(len(record.times), 'readings')}, as recorded", figure)


def _kind(found: Evidence) -> object:
    return found.title if isinstance(found, Shares) else type(found)


@st.cache_resource(max_entries=64, show_spinner=False)
def _lookalikes(stamp: Stamp, unit: str, age: float, _view: UnitView) -> NearestUnits | None:
    return _view.lookalikes(age)


@st.cache_resource(max_entries=64, show_spinner="Gathering the evidence…")
def gathered(stamp: Stamp, unit: str, method: str, age: float, _view: UnitView) -> tuple[Evidence, ...]:
    return _view.evidence(method, age)
