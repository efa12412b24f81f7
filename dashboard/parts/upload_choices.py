"""The controls with which a user corrects how an upload is read."""

import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import literal
from prognostics.fleet import SECONDS_PER
from prognostics.ingest import LAYOUTS, ROLES, Question, ReadOptions, ReadResult
from prognostics.ingest.notes import listed

_MENUS: dict[str, tuple[str, dict[Any, str]]] = {
    "layout": ("Layout", {layout: layout.replace("-", " ") for layout in LAYOUTS}),
    "delimiter": ("Delimiter", {",": "comma", ";": "semicolon", "tab": "tab", "space": "spaces", "|": "bar"}),
    "decimal": ("Decimal mark", {".": "point", ",": "comma"}),
    "date_order": ("Order of dates", {"dmy": "day first", "mdy": "month first", "ymd": "year first"}),
    "event_kind": ("Log entries and resets are", {"failed": "failures", "replaced": "planned replacements"}),
    "same_units": ("The same id means", {True: "the same unit", False: "different units"}),
}
_FIELDS = {"time_zone": "Time zone", "encoding": "Encoding", "sheet": "Sheet"}
_AGE_UNITS = ["cycles", "hours", "days", "years", "minutes", "seconds", "km", "starts"]
_MOST_NOTES = 20
_AGE_UNIT, _HEADER = "Ages are in", "Line of the header"
_CONTROLS = {
    **{option: f'"{label}"' for option, label in _FIELDS.items()},
    **{option: f'"{label}"' for option, (label, _) in _MENUS.items()},
    "time_unit": f'"{_AGE_UNIT}"',
    "header_row": f'"{_HEADER}"',
    "time": 'the role "time"',
    "unit": 'the role "unit"',
    "events": 'the layout "events"',
    "ignore": 'the role "ignore"',
    "replace": '"Replace" before importing',
}
_FLAG = re.compile(r"(?:\b([Gg]ive) )?(?<![\w\"-])--([a-z]+(?:-[a-z]+)*)")
_ROLE = re.compile(r'--role "([^"]*)=(\w+)"')
_ROLE_HELP = (
    "A **condition** is how the unit was being run. A **status** says failed, suspended or running. A **failure** or "
    "**replacement** column marks the rows where one happened. A **countdown** is the remaining life, and a "
    "**counter** starts again with each life. **Tag** and **value** make a long table. An **attribute** "
    "is known from the start of a life, such as the make. **Entry** is the age or date at which watching began, and "
    "**mode** is how a unit failed."
)


@dataclass(frozen=True)
class Limit:
    """Failure as a signal reaching a level."""

    signal: str
    level: float
    retires: bool
    """Whether the units that have reached it are out of service."""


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


def for_page(message: object) -> str:
    """A reader's message as Markdown, naming this page's controls where it names flags of the command line."""

    def control(found: re.Match[str]) -> str:
        name = _CONTROLS.get(found[2].replace("-", "_"))
        return {"give": "set ", "Give": "Set "}.get(found[1], "") + name if name else found[0]

    return literal.markdown(_FLAG.sub(control, _ROLE.sub(r'"\1" the role "\2"', str(message))))


def name_time_unit(choices: Choices, result: ReadResult) -> None:
    guess, dated = result.records.time_unit, result.records.calendar
    usual = list(reversed(SECONDS_PER)) if dated else _AGE_UNITS
    st.selectbox(
        _AGE_UNIT,
        list(dict.fromkeys([*usual, guess])),
        accept_new_options=not dated,
        help=None if dated else "Choose one, or type your own.",
        **choices.bound("time_unit", blank=guess),
    )


def set_limit(result: ReadResult) -> Limit | None:
    if not result.records.signals:
        st.info("These files hold no signal.")
        return None
    left, right = st.columns(2)
    signal = left.selectbox("Signal", result.records.signals)
    level = right.number_input("Level", value=None, placeholder="At which it has failed", format="%g")
    retires = st.checkbox(
        "Units that have reached it are out of service", True, help="Otherwise they head the worklist until replaced."
    )
    return None if level is None else Limit(signal, level, retires)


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
            literal.markdown(
                f"These files hold {len(result.datasets)} fleets; {result.mapping.dataset} is shown. Import:"
            ),
            result.datasets,
            None,
            placeholder="All, each as a fleet of its own",
            width=520,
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
        disabled=["Column"],
        height="content" if len(table) <= 9 else 340,
        column_config={
            "Role": st.column_config.SelectboxColumn(options=ROLES, required=True, help=_ROLE_HELP, width=100)
        },
    )
    by_note: dict[str, list[str]] = {}
    for name, note in (notes | dict(result.ignored)).items():
        by_note.setdefault(note, []).append(name)
    lines = [f"**{literal.markdown(listed(noted))}**: {for_page(note)}" for note, noted in by_note.items()]
    st.caption("  \n".join(lines[:_MOST_NOTES]))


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
                f"{_HEADER} (0: none)",
                0,
                value=None,
                placeholder="Guess",
                width=190,
                **choices.bound("header_row"),
            )
        st.button("Back to the guesses", on_click=choices.reset, disabled=not (choices.chosen or choices.roles))
