"""What an empty store shows, and the demo fleets."""

import streamlit as st

from dashboard import session
from prognostics.workflows.analysing import jobs
from prognostics.workflows.data.demo import DEMOS, add_demo


def show() -> None:
    st.space("medium")
    st.title("Which units will fail, when, and how far to trust that", anchor=False)
    st.markdown(
        "Bring the sensor histories, counters or asset register that you already have. The methods are tried on your "
        "own past failures, and every forecast comes with the record of how such forecasts turned out."
    )
    own, *others = st.columns(1 + len(DEMOS), border=True)
    with own:
        st.subheader("Your own fleet", icon=":material/upload_file:", anchor=False)
        st.markdown(
            "Drop in CSV, Excel or Parquet files as they are. You see how they were read before anything is stored."
        )
        if st.button("Upload files", type="primary"):
            session.go_to("data")
    for column, which in zip(others, DEMOS, strict=True):
        with column:
            demo_card(which)


def demo_card(which: str) -> None:
    demo = DEMOS[which]
    st.subheader(demo.name, icon=":material/science:", anchor=False)
    st.markdown(demo.description)
    if st.button(f"Try the {which} demo", disabled=not session.can_edit()) and session.change(
        lambda: jobs.start(session.store(), add_demo(session.store(), which).id)
    ):
        session.go_to("fleet", fleet=demo.name, unit="", methods="")
