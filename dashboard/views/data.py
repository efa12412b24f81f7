"""Data: what the fleet holds, uploads, and the list of changes."""

import pandas as pd
import streamlit as st

from dashboard import literal, session, wording
from dashboard.parts import frame, upload, welcome
from dashboard.session import Context
from prognostics.fleet import STATUSES
from prognostics.literal import spreadsheet_safe
from prognostics.store import changes
from prognostics.workflows import editing, exporting
from prognostics.workflows.demo import DEMOS


def summary(context: Context) -> None:
    lives = context.overview.lives
    if lives.empty:
        frame.lead("This fleet is empty.", "Upload its readings below, or delete it under Settings.")
        return
    counts = lives["status"].value_counts()
    frame.lead(
        f"{wording.counted(len(lives), 'units')}: "
        + ", ".join(f"{counts[status]:,} {status}" for status in STATUSES if status in counts)
        + ".",
        f"{wording.counted(int(lives['readings'].sum()), 'readings')} of "
        f"{wording.counted(len(context.fleet.signals), 'signals')}, with ages in {context.fleet.time_unit}.",
        "New readings for known units extend them.",
    )
    fleet, news = st.session_state.get("imported", (None, ""))
    if fleet == context.fleet.id:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.success(literal.markdown(news), icon=":material/check_circle:")
            session.link("fleet", "See the forecasts", ":material/arrow_forward:")


def history(context: Context) -> None:
    store, fleet = session.store(), context.fleet
    with store.read() as db:
        listed = changes.listed(db, fleet)
    st.subheader("Imports and recorded outcomes", anchor=False)
    rows = [
        {
            "When (UTC)": change.made_at,
            "What": change.kind.capitalize() + (", undone" if change.undone_at else ""),
            "Source": change.source,
            "By": change.author,
            "Units": change.counts["units"],
            "Readings added": change.counts["added"],
            "Already there": change.counts["repeated"],
            "Replaced": change.counts["conflicts"],
        }
        for change in listed
    ]
    table = pd.DataFrame(rows)
    st.dataframe(
        table if any(change.author for change in listed) else table.drop(columns="By", errors="ignore"),
        hide_index=True,
        column_config={"When (UTC)": st.column_config.DatetimeColumn(format="D MMM YYYY, HH:mm")},
    )
    with st.container(horizontal=True):
        st.download_button(
            "Download all readings",
            lambda: spreadsheet_safe(exporting.readings_table(store, fleet.id)).to_csv(index=False),
            literal.file_name(fleet.name, "-readings.csv"),
            "text/csv",
            icon=":material/download:",
            on_click="ignore",
        )
        standing = [change for change in listed if not change.undone_at]
        if standing and session.can_edit() and st.button("Undo the latest change", icon=":material/undo:"):
            confirm_undo(fleet.id, standing[0], len(standing) > 1)


@st.dialog("Undo the latest change?")
def confirm_undo(fleet: int, change: changes.Change, data_remains: bool) -> None:
    st.markdown(f"The fleet goes back to how it was before this {change.kind}: **{literal.markdown(change.source)}**")
    if st.button("Undo it", type="primary") and session.change(
        lambda: editing.undo(session.store(), fleet, change.id), "Undone.", fleet if data_remains else None
    ):
        st.session_state.pop("imported", None)
        st.rerun()


context = frame.open_any_page("Data")
with st.container():
    if context:
        summary(context)
    else:
        frame.lead("Upload the files that you already have.", "You see how they were read before anything is stored.")
if session.can_edit():
    with st.container(border=True):
        upload.show(context)
if context:
    history(context)
with st.expander("Demo fleets", icon=":material/science:"):
    for column, which in zip(st.columns(len(DEMOS)), DEMOS, strict=True):
        with column:
            welcome.demo_card(which)
