"""Form fields for any set of options, built from the options' own descriptions."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from dashboard import literal
from prognostics.options import OptionInfo, describe

_ACROSS = 3
_CHOSEN_BY_THE_METHOD = "default"


def fields(options_type: type, given: Mapping[str, Any], key: str) -> dict[str, Any]:
    """Shows a field per option, and returns their values, which are yet to be checked."""
    described, values = describe(options_type), {}
    if not described:
        st.caption("It has nothing to set.")
    for number, info in enumerate(described):
        if number % _ACROSS == 0:
            columns = st.columns(_ACROSS, vertical_alignment="bottom")
        with columns[number % _ACROSS]:
            values[info.name] = _field(info, given.get(info.name, info.default), f"{key} {info.name}")
    return values


def _field(info: OptionInfo, value: Any, key: str) -> Any:
    label = info.name.replace("_", " ").capitalize().replace(" i ", " I ")
    common: dict[str, Any] = {"key": key, "help": literal.markdown(info.help), "persist_state": "page"}
    if info.many and info.choices:
        chosen = st.multiselect(label, info.choices, value or [], placeholder=_CHOSEN_BY_THE_METHOD, **common)
        return chosen or (None if info.optional else ())
    if info.many:
        return st.text_input(label, ", ".join(map(str, value or ())), placeholder="separated by commas", **common)
    if info.choices or (info.kind is bool and info.optional):
        choices = [*[None] * info.optional, *(info.choices or (True, False))]
        names = {None: _CHOSEN_BY_THE_METHOD, True: "yes", False: "no"}
        return st.selectbox(label, choices, choices.index(value), lambda each: names.get(each, str(each)), **common)
    if info.kind is bool:
        return st.toggle(label, value, **common)
    if info.kind is str or info.optional:
        return st.text_input(label, "" if value is None else str(value), placeholder=_CHOSEN_BY_THE_METHOD, **common)
    low, high = (None if limit is None else info.kind(limit) for limit in (info.low, info.high))
    return st.number_input(label, low, high, info.kind(value), format="%d" if info.kind is int else "%g", **common)
