"""The controls with which a user corrects how an upload is read."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import literal
from prognostics.ingest import LAYOUTS, ROLES, Question, ReadOptions, ReadResult

_MENUS: dict[str, tuple[str, dict[Any, str]]] = {
    "layout": ("Layout", {layout: layout.replace("-", " ") for layout in LAYOUTS}),
    "delimiter": ("Delimiter", {",": "comma", ";": "semicolon", "tab": "tab", "space": "spaces", "|": "bar"}),
    "decimal": ("Decimal mark", {".": "point", ",": "comma"}),
    "date_order": ("Order of dates", {"dmy": "day first", "mdy": "month first", "ymd": "year first"}),
    "event_kind": ("Log entries and resets are", {"failed": "failures", "replaced": "planned replacements"}),
    "same_units": ("The same id means", {True: "the same unit", False: "different units"}),
}
_FIELDS = {"time_unit": "Unit of age", "time_zone": "Time zone", "encoding": "Encoding", "sheet": "Sheet"}
_ROLE_HELP = (
    "A **condition** is how the unit was being run. A **status** says failed, suspended or running. A **failure** or "
    "**replacement** column marks the rows where one happened. A **countdown** is the remaining life, and a "
    "**counter** starts again with each life. **Tag** and **value** make a long table."
)


@dataclass
class Choices:
    """What the user has said about one set of files."""

    uploads: tuple[str, ...]
    chosen: dict[str, Any] = field(default_factory=dict)
    roles: dict[str, Any] = field(default_factory=dict)
    asked: dict[str, Question] = field(default_factory=dict)
    """Questions stay on the page once answered, so that the answer can be changed."""
    edits: int = 0

    @classmethod
    def of(cls, uploads: tuple[str, ...]) -> "Choices":
        kept: Choices | None = st.session_state.get("upload choices")
        if kept is None or kept.uploads != uploads:
            kept = st.session_state["upload choices"] = cls(uploads)
        return kept

    @property
    def options(self) -> ReadOptions:
        return ReadOptions(roles=dict(self.roles), **self.chosen)

    def reset(self) -> None:
        self.chosen, self.roles, self.edits = {}, {}, self.edits + 1

    def bound(self, option: str, place: str = "", blank: Any = None) -> dict[str, Any]:
        """Arguments that tie a widget to an option. Two widgets can show one option."""
        key = f"reading {option} {place}"
        st.session_state[key] = self.chosen.get(option, blank)

        def keep() -> None:
            value = st.session_state[key]
            self.chosen[option] = blank if value is None else value
            if self.chosen[option] in (None, "") and option != "component":
                del self.chosen[option]

        return {"key": key, "on_change": keep}


def ask(choices: Choices, result: ReadResult) -> None:
    choices.asked |= {question.option: question for question in result.questions if question.option != "dataset"}
    for option, question in choices.asked.items():
        labels = {
            value: literal.markdown(meaning[:1].upper() + meaning[1:]) for value, meaning in question.choices.items()
        }
        if choices.chosen.get(option) in (None, *labels):
            text = f":material/help: **{literal.markdown(question.text)}** Which is it?"
            st.radio(text, list(labels), None, labels.__getitem__, horizontal=True, **choices.bound(option, "asked"))
    if result.datasets:
        st.selectbox(
            f"These files hold {len(result.datasets)} separate fleets. Which do you want?",
            result.datasets,
            None,
            placeholder="All, each as a fleet of its own",
            width=420,
            **choices.bound("dataset"),
        )
    if len(components := result.records.components) > 1:
        remembered = result.mapping.component if result.mapping.component in components else ""
        st.selectbox(
            "Whose lives do you want to forecast?",
            ["", *components],
            format_func=lambda component: component or "The whole asset: work on any component ends a life",
            width=420,
            **choices.bound("component", blank=remembered),
        )


def edit_roles(choices: Choices, result: ReadResult, found_conditions: list[str]) -> None:
    roles = {name: role for table in reversed(result.tables) for name, role in table.roles.items()}
    names = list(dict.fromkeys([*(name for table in result.tables for name in table.roles)]))
    if any(table.layout == "long" for table in result.tables):
        tags = {name: "condition" if name in result.records.conditions else "signal" for name in result.records.columns}
        added = {
            name: role for name, role in (dict.fromkeys(result.ignored, "ignore") | tags).items() if name not in roles
        }
        names += added
    else:
        added = {}
    notes = dict.fromkeys(set(found_conditions) - set(result.records.conditions), "Looks like an operating condition.")
    table = pd.DataFrame(
        {
            "Column": names,
            "Role": [roles.get(name) or added[name] for name in names],
            "Note": [result.ignored.get(name) or notes.get(name, "") for name in names],
        }
    )
    key = f"roles {choices.uploads} {choices.edits}"

    def keep() -> None:
        for row, cells in st.session_state[key]["edited_rows"].items():
            role = cells["Role"]
            if role in ("unit", "time", "tag"):  # The column that had this role is guessed afresh.
                choices.roles = {name: other for name, other in choices.roles.items() if other != role}
            choices.roles[names[int(row)]] = role
        choices.edits += 1

    st.data_editor(
        table,
        key=key,
        on_change=keep,
        hide_index=True,
        disabled=["Column", "Note"],
        height=min(358, 38 + 35 * len(table)),
        column_config={
            "Role": st.column_config.SelectboxColumn(options=ROLES, required=True, help=_ROLE_HELP, width=100)
        },
    )


def edit_format(choices: Choices, expanded: bool) -> None:
    with st.expander("Correct how the files are read", expanded, icon=":material/tune:"):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for option, (label, meanings) in _MENUS.items():
                menu = list(meanings)
                st.selectbox(
                    label, menu, None, meanings.__getitem__, placeholder="Guess", width=190, **choices.bound(option)
                )
            for option, label in _FIELDS.items():
                st.text_input(label, placeholder="Guess", width=190, **choices.bound(option, blank=""))
            st.number_input(
                "Line of the header (0: none)",
                0,
                value=None,
                placeholder="Guess",
                width=190,
                **choices.bound("header_row"),
            )
        st.button("Back to the guesses", on_click=choices.reset, disabled=not (choices.chosen or choices.roles))
