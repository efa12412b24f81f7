"""Future usage, which turns life left into dates where a meter gives ages."""

from typing import Any

import numpy as np
import streamlit as st

from dashboard import literal, session, wording
from dashboard.parts import frame
from dashboard.session import Context


def of_fleet(context: Context) -> None:
    """What the dates rest on, and the way to change it."""
    if (usage := context.overview.usage) is None:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.caption(literal.markdown(usage.basis(context.fleet.time_unit)), width="stretch")
        help = "For every unit that has none of its own, idle ones too. Set a unit's on its page."
        kept = frame.remembered(context, "usage", context.fleet.preferences.get("usage"))
        _field(context, "Future usage", "each as of late", help, kept)


def of_unit(context: Context, unit: str) -> None:
    usage, own = context.overview.usage, context.fleet.preferences.get("unit_usage") or {}
    if usage is None or unit not in usage.units.index:
        return

    def with_it(value: float | None) -> dict[str, float]:
        return {name: each for name, each in (own | {unit: value}).items() if each is not None}

    recent, fleet = usage.units["recent"][unit], context.fleet.preferences.get("usage")
    lately = f"Of late it ran {wording.number(recent, 2)} {context.fleet.time_unit} a day." if recent > 0 else ""
    rests = "Its dates go by its future usage, and their band does not allow for a change in that."
    note = usage.notes([unit])[0]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        said = [lately, rests if usage.units["future"][unit] > 0 else "", note]
        st.caption(literal.markdown(" ".join(filter(None, said))), width="stretch")
        usual = f"the fleet's: {fleet:g}" if fleet is not None else "as of late" if np.isfinite(recent) else "unknown"
        kept = frame.remembered(context, "unit_usage", own.get(unit), unit, with_it)
        _field(context, "Its future usage", usual, "Enter 0 if it will stand idle.", kept)


def _field(context: Context, label: str, placeholder: str, help: str, kept: dict[str, Any]) -> None:
    st.number_input(
        f"{label} ({literal.markdown(context.fleet.time_unit)} a day)",
        min_value=0.0,
        value=None,
        step=1.0,
        format="%g",
        width=250,
        placeholder=placeholder,
        help=help,
        disabled=not session.can_edit(),
        **kept,
    )
