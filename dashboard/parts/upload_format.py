"""The controls with which an expert overrules the reader: each column's role, and the files' format."""

import pandas as pd
import streamlit as st

from dashboard import literal
from dashboard.parts.upload_choices import Choices
from dashboard.parts.upload_words import FIELDS, HEADER, MENUS, PAIRS, ROLES, for_page
from prognostics.ingest import ReadResult
from prognostics.ingest.notes import listed

_MOST_NOTES, _WIDTH = 20, 250


def edit(choices: Choices, result: ReadResult | None, found_conditions: list[str]) -> None:
    """It opens by itself, without the columns, if the files could not be read."""
    with st.expander("Correct how the files are read", result is None, icon=":material/tune:"):
        if result:
            left, right = st.columns(2, gap="medium")
            with left:
                _edit_roles(choices, result, found_conditions)
            with right:
                _edit_format(choices)
        else:
            _edit_format(choices)
        is_edited = choices.chosen or choices.roles or choices.codes or choices.open < len(choices.asked)
        st.button("Back to the guesses", on_click=choices.reset, disabled=not is_edited)


def _edit_roles(choices: Choices, result: ReadResult, found_conditions: list[str]) -> None:
    roles = {name: role for table in reversed(result.tables) for name, role in table.roles.items()}
    shown: dict[str, str] = {name: roles[name] for table in result.tables for name in table.roles}
    if any(table.layout == "long" for table in result.tables):
        tags = {name: "condition" if name in result.records.conditions else "signal" for name in result.records.columns}
        shown |= {
            name: role for name, role in (dict.fromkeys(result.ignored, "ignore") | tags).items() if name not in roles
        }
    names, key = list(shown), f"roles {choices.uploads} {choices.edits}"

    def keep() -> None:
        edited = st.session_state[key]["edited_rows"]
        choices.give_roles({names[int(row)]: cells["Role"] for row, cells in edited.items()})

    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("A column's role is what it is used for. Double-click to change it.")
        with st.popover("All roles", type="tertiary"):
            st.markdown("\n".join(f"- **{role}**: {meaning}" for role, meaning in ROLES.items()))
    st.data_editor(
        pd.DataFrame({"Column": names, "Role": list(shown.values())}),
        key=key,
        on_change=keep,
        hide_index=True,
        disabled=["Column"],
        height="content" if len(names) <= 12 else 440,
        column_config={"Role": st.column_config.SelectboxColumn(options=list(ROLES), required=True, width=100)},
    )
    notes = dict.fromkeys(set(found_conditions) - set(result.records.conditions), "Looks like an operating condition.")
    by_note: dict[str, list[str]] = {}
    for name, note in (notes | dict(result.ignored)).items():
        by_note.setdefault(note, []).append(name)
    lines = [f"**{literal.markdown(listed(noted))}**: {for_page(note)}" for note, noted in by_note.items()]
    st.caption("  \n".join(lines[:_MOST_NOTES]))


def _edit_format(choices: Choices) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for option, (label, meanings) in MENUS.items():
            menu = list(meanings)
            st.selectbox(
                label, menu, None, meanings.__getitem__, placeholder="Guess", width=_WIDTH, **choices.bound(option)
            )
        for option, label in FIELDS.items():
            st.text_input(label, placeholder="Guess", width=_WIDTH, **choices.bound(option, blank=""))
        st.number_input(
            f"{HEADER} (0: none)", 0, value=None, placeholder="Guess", width=_WIDTH, **choices.bound("header_row")
        )
        for option, (label, form) in PAIRS.items():
            hint = f"{form}, one to a line"
            st.text_area(label, placeholder=hint, height=68, width=_WIDTH, **choices.bound(option, blank=""))
