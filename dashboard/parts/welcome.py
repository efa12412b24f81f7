"""What an empty store shows, and the demo fleets."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dashboard import session
from prognostics.workflows.analysing import jobs, precompiling
from prognostics.workflows.data.demo import DEMOS, add_demo

_ACROSS = 3


def show() -> None:
    st.space("medium")
    st.title("Which units will fail, when, and how far to trust that", anchor=False)
    st.markdown(
        "Bring the sensor histories, counters or asset register that you already have. The methods are tried on your "
        "own past failures, and every forecast comes with the record of how such forecasts turned out."
    )
    own, *others = _cards(1 + len(DEMOS))
    with own:
        st.subheader("Your own fleet", icon=":material/upload_file:", anchor=False)
        st.markdown(
            "Drop in CSV, Excel or Parquet files as they are. You see how they were read before anything is stored."
        )
        if st.button("Upload files", type="primary"):
            session.go_to("data")
    demo_cards(others)
    if session.can_edit():
        _precompile()


def demo_cards(places: list[DeltaGenerator] | None = None) -> None:
    for place, which in zip(places or _cards(len(DEMOS)), DEMOS, strict=True):
        with place:
            _demo_card(which)


@st.cache_resource(show_spinner=False)
def _precompile() -> None:
    """Once for the server, while its first visitor reads this page."""
    precompiling.start()


def _cards(count: int) -> list[DeltaGenerator]:
    columns = [column for _ in range(0, count, _ACROSS) for column in st.columns(_ACROSS)]
    return [column.container(border=True, height="stretch") for column in columns[:count]]


def _demo_card(which: str) -> None:
    demo = DEMOS[which]
    st.subheader(demo.name, icon=":material/science:", anchor=False)
    st.markdown(demo.description)
    if st.button(f"Try the {which} demo", disabled=not session.can_edit()) and session.change(
        lambda: jobs.start(session.store(), add_demo(session.store(), which).id)
    ):
        session.go_to("fleet", fleet=demo.name, unit="", methods="")
