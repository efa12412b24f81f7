"""The choice of one unit."""

import pandas as pd
import streamlit as st

from dashboard import literal, session
from dashboard.session import Context

# The browser lays out every option of a select box on each redraw: half a second for 10,000.
MOST_LISTED = 500


def pick(context: Context) -> str:
    statuses, asked = context.overview.lives["status"], session.chosen("unit")
    units = context.worklist.index.append(statuses.index[statuses != "running"])
    too_many = len(units) > MOST_LISTED
    with st.container(horizontal=True, width="content"):
        place = st.container(width=220)
        if too_many:
            found = _search(context, units)[:MOST_LISTED]
            units = found.insert(0, asked) if asked in units and asked not in found else found
    status = statuses[units].to_dict()
    more = f"It lists the first {MOST_LISTED}: Find reaches the others." if too_many else "Type to search."
    with place:
        unit = session.pick(
            "Unit",
            "unit",
            list(status),
            format_func=lambda unit: unit if status[unit] == "running" else f"{unit}  ·  {status[unit]}",
            help=f"Running units come first, by urgency. {more}",
        )
    if asked and asked != unit:
        st.toast(f'This fleet has no unit "{literal.markdown(asked)}", so another is shown.')
    session.assume(unit=unit)
    return unit


def _search(context: Context, units: pd.Index) -> pd.Index:
    """A box to search by. Returns the units that it finds, or all of them if it finds none."""
    key = f"find unit {context.fleet.id}"

    def go_to_first() -> None:
        if not (text := st.session_state[key].strip()):
            return
        if len(found := _matching(units, text)):
            session.choose(unit=found[0])
        else:
            st.session_state["not found"] = text

    text = st.text_input("Find", key=key, on_change=go_to_first, placeholder="Id, or part of one", width=150)
    if missing := st.session_state.pop("not found", ""):
        st.toast(f'No unit has "{literal.markdown(missing)}" in its id.')
    return found if text.strip() and len(found := _matching(units, text.strip())) else units


def _matching(units: pd.Index, text: str) -> pd.Index:
    """The ids that hold the text in any case, and first any that is the text."""
    found = units[units.str.contains(text, case=False, regex=False)]
    return found[((found != text).astype(int) + (found.str.len() > len(text))).argsort(kind="stable")]
