"""Recording what happened to a unit: its outcome, its planned service, and notes."""

import pandas as pd
import streamlit as st

from dashboard import access, literal, session, wording
from dashboard.session import Context
from prognostics.ingest import to_seconds
from prognostics.store import notes
from prognostics.workflows.data import editing

_OUTCOMES: dict[str, editing.Outcome] = {"It failed": "failed", "It was replaced before failing": "replaced"}


def show(context: Context, unit: str) -> None:
    if session.can_edit() and context.overview.lives["status"][unit] == "running":
        outcome, service, written = st.columns(3, border=True)
        with outcome:
            _outcome(context, unit)
        with service:
            _service(context, unit)
    else:
        written = st.container(border=True)
    with written:
        _notes(context, unit)


def _outcome(context: Context, unit: str) -> None:
    fleet = context.fleet.id
    st.subheader("Outcome", anchor=False, help="The models learn from it. It can be undone on the Data page.")
    with st.form(f"outcome {fleet} {unit}", border=False):
        outcome = _OUTCOMES[st.radio("What happened?", list(_OUTCOMES))]
        age = _age_input(context, unit, context.overview.lives["age"][unit])
        if st.form_submit_button("Record the outcome", type="primary") and session.change(
            lambda: editing.record_outcome(session.store(), fleet, unit, outcome, age, access.visitor().name),
            "Recorded. The models are learning from it.",
            analyse=fleet,
        ):
            st.rerun()


def _service(context: Context, unit: str) -> None:
    fleet, planned = context.fleet.id, context.services.get(unit)
    st.subheader("Planned service", anchor=False, help="The worklist flags a unit that may fail before its service.")
    with st.form(f"service {fleet} {unit}", border=False):
        st.markdown("None is planned." if planned is None else f"It is planned {when(context, unit, planned)}.")
        usual = context.overview.lives["age"][unit] + context.policy.horizon
        age = _age_input(context, unit, usual if planned is None else planned)
        with st.container(horizontal=True):
            saved = st.form_submit_button("Plan the service")
            cleared = st.form_submit_button("Clear", disabled=planned is None)
        if (saved or cleared) and session.change(
            lambda: editing.plan_service(session.store(), fleet, unit, age if saved else None), "Saved."
        ):
            st.rerun()


def _notes(context: Context, unit: str) -> None:
    fleet = context.fleet.id
    st.subheader("Notes", anchor=False)
    if session.can_edit():
        with st.form(f"note {fleet} {unit}", clear_on_submit=True, border=False):
            text = st.text_area(
                "Note", placeholder="What was seen or done", label_visibility="collapsed", max_chars=5000
            )
            if st.form_submit_button("Add the note"):
                session.change(lambda: editing.add_note(session.store(), fleet, unit, text, access.visitor().name))
    with session.store().read() as db:
        written = notes.of_asset(db, fleet, int(context.overview.lives["asset"][unit]))
    for written_at, author, text in written.itertuples(index=False):
        with st.container(gap=None):
            st.caption(literal.markdown(", ".join(filter(None, [author, wording.ago(written_at)]))))
            st.text(text)


def date(context: Context, unit: str, age: float) -> str:
    """The day on which a running unit will have an age; empty text where that cannot be told."""
    overview = context.overview
    found = overview.dates([unit], [age])[0] if overview.clock.dated else pd.NaT
    return "" if pd.isna(found) else wording.day(found, overview.clock.date_unit)


def moment(context: Context, unit: str, age: float) -> str:
    """Such as "age 120", or "3 May 2026" on calendar time."""
    if context.fleet.calendar:
        return wording.day(context.overview.dates([unit], [age])[0], context.fleet.time_unit)
    return f"age {wording.age(age)}"


def when(context: Context, unit: str, age: float) -> str:
    return f"{'on' if context.fleet.calendar else 'at'} {moment(context, unit, age)}"


def _age_input(context: Context, unit: str, usual: float) -> float:
    """An age, asked for as a date on calendar time."""
    fleet = context.fleet
    if not fleet.calendar:
        label = f"At age ({literal.markdown(fleet.time_unit)})"
        return float(st.number_input(label, min_value=0.0, value=float(usual), step=1.0, format="%.10g"))
    offered = context.overview.dates([unit], [usual])[0].floor("min")
    given = pd.Timestamp(st.datetime_input("When", offered.to_pydatetime()))
    origin = context.overview.lives["origin"][unit]
    return float(usual if given == offered else (to_seconds([given.to_datetime64()])[0] - origin) / fleet.scale)
