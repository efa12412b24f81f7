"""Form fields for any set of options, built from the options' own descriptions."""

import math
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


def values_to_try(info: OptionInfo, present: Any, key: str) -> list[str | None]:
    """Shows a field for several values of one option, and returns them, yet to be checked."""
    suggested = list(dict.fromkeys(map(as_text, _around(info, present))))
    typed = info.many or not (info.choices or info.kind is bool)
    chosen = st.multiselect(
        f"{label(info.name)}: values to try",
        suggested,
        suggested,
        key=f"{key} {info.name}",
        help=literal.markdown(info.help + " Type a value and press Enter to add it." * typed),
        accept_new_options=typed,
        select_all=False,
    )
    unset = None if info.optional else ""
    return [unset if text == _CHOSEN_BY_THE_METHOD else text for text in chosen]


def label(option: str) -> str:
    return option.replace("_", " ").capitalize().replace(" i ", " I ")


def as_text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value)) or _CHOSEN_BY_THE_METHOD
    if isinstance(value, bool):
        return "yes" if value else "no"
    return _CHOSEN_BY_THE_METHOD if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _around(info: OptionInfo, present: Any) -> list[Any]:
    """Every choice, or the present number with its half and its double where those are allowed."""
    if info.choices or info.kind is bool:
        return [present, *(info.choices or (True, False))]
    if info.many or info.kind is str or present is None:
        return [present]
    low, high = -math.inf if info.low is None else info.low, math.inf if info.high is None else info.high
    return [info.kind(min(max(present * factor, low), high)) for factor in (0.5, 1, 2)]


def _field(info: OptionInfo, value: Any, key: str) -> Any:
    title = label(info.name)
    common: dict[str, Any] = {"key": key, "help": literal.markdown(info.help), "persist_state": "page"}
    if info.many and info.choices:
        chosen = st.multiselect(title, info.choices, value or [], placeholder=_CHOSEN_BY_THE_METHOD, **common)
        return chosen or (None if info.optional else ())
    if info.many:
        return st.text_input(title, ", ".join(map(str, value or ())), placeholder="separated by commas", **common)
    if info.choices or (info.kind is bool and info.optional):
        choices = [*[None] * info.optional, *(info.choices or (True, False))]
        return st.selectbox(title, choices, choices.index(value), as_text, **common)
    if info.kind is bool:
        return st.toggle(title, value, **common)
    if info.kind is str or info.optional:
        return st.text_input(title, "" if value is None else str(value), placeholder=_CHOSEN_BY_THE_METHOD, **common)
    low, high = (None if limit is None else info.kind(limit) for limit in (info.low, info.high))
    return st.number_input(title, low, high, info.kind(value), format="%d" if info.kind is int else "%g", **common)
