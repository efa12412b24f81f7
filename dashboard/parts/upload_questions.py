"""What the files leave open, put to the user: choices with their consequences, and lists of codes."""

from collections.abc import Callable, Mapping

import streamlit as st

from dashboard import literal, wording
from dashboard.parts.upload_choices import Asked, Choices
from dashboard.parts.upload_preview import Reading
from dashboard.parts.upload_words import CODES, capitalised
from prognostics.ingest import Question, ReadResult
from prognostics.ingest.recipe import RESET
from prognostics.workflows.data.tallies import Code, coded_columns

_USUAL = {"failed": "Breakdown", "replaced": "Planned replacement", "nothing": "Ends no life"}
_LABELS = _USUAL | {
    "described": "Go by the description",
    "suspended": "Taken out of service",
    "installed": "Put into service",
    "failed-earlier": "Found failed",
    "void": "Row does not count",
}
_SHOWN_AS = {"planned": "replaced", "running": "nothing", "unsaid": "nothing"}
_HINT = "Correct the guesses, then confirm. Inspections and small jobs end no life: the unit goes on ageing."
_SHORT_LIST, _MOST_CODES, _LONGEST_EXAMPLE = 8, 200, 60


def ask(choices: Choices, reading: Reading | None) -> None:
    """With no `reading`, as after an answer that made the files unreadable, answers can still be changed."""
    for asked in choices.asked:
        question = asked.question
        with st.container(border=True, key=f"question {asked.number}"):
            mark = ":green[:material/check_circle:]" if asked.is_answered else ":orange[:material/help:]"
            title = f"{mark} **{literal.markdown(_text(question, reading.result if reading else None))}**"
            if question.counts:
                st.markdown(title)
                _ask_codes(asked, _examples(reading, question.column) if reading else {})
            else:
                _ask_choice(choices, asked, title)


def choose_part(choices: Choices, result: ReadResult) -> None:
    """Which of several fleets to import, and which component to follow."""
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


def correct_codes(choices: Choices, reading: Reading) -> None:
    """The same lists, for the codes that were not asked about."""
    questions = [one.question for one in choices.asked if one.question.option == "code"]
    asked = {(question.column, code) for question in questions for code in question.counts or [RESET]}
    result = reading.result
    known = {name: table.codes[name] for table in result.recipe.tables for name in table.codes}
    columns = [name for name in coded_columns(result) if any((name, code) not in asked for code in known[name])]
    if not columns:
        return
    label = f"{CODES} in " + wording.listed([f'"{name}"' for name in columns])
    if not st.toggle(literal.markdown(label), key=f"correct codes {choices.uploads}"):
        return
    for column in columns:
        found = reading.tally.codes.get(column, {})
        codes = {text: code for text, code in found.items() if (column, text) not in asked}

        def keep(meanings: Mapping[str, str], column: str = column) -> None:
            choices.codes.setdefault(column, {}).update(meanings)

        with st.container(border=True):
            st.markdown(f"**{literal.markdown(column)}**")
            _list_codes(f"{choices.uploads} {column}", codes, {}, keep)


def _examples(reading: Reading, column: str) -> dict[str, str]:
    if not any("remark" in table.roles.values() for table in reading.result.tables):
        return {}
    return {text: code.example for text, code in reading.tally.codes.get(column, {}).items()}


def _text(question: Question, result: ReadResult | None) -> str:
    text = question.text
    if result and len(result.tables) == 1 and text.startswith(place := f"{result.tables[0].name}: "):
        text = capitalised(text.removeprefix(place))
    return text if text.endswith("?") else f"{text} Which is it?"


def _ask_choice(choices: Choices, asked: Asked, title: str) -> None:
    question, key = asked.question, f"answer {asked.number}"
    st.session_state[key] = asked.choice
    st.markdown(title)
    st.radio(
        literal.markdown(question.text),
        list(question.choices),
        None,
        lambda choice: literal.markdown(capitalised(question.choices[choice])),
        key=key,
        on_change=lambda: choices.answer(asked, st.session_state[key]),
        captions=[literal.markdown(question.consequences.get(choice, "")) for choice in question.choices]
        if question.consequences
        else None,
        label_visibility="collapsed",
    )


def _ask_codes(asked: Asked, examples: Mapping[str, str]) -> None:
    question = asked.question
    codes = {text: Code(question.likely[text], rows, examples.get(text, "")) for text, rows in question.counts.items()}

    def keep(meanings: Mapping[str, str]) -> None:
        asked.codes = {**question.likely, **asked.codes, **meanings}

    def confirm() -> None:
        keep({})
        asked.is_answered = True

    _list_codes(str(asked.number), codes, asked.codes, keep)
    if not asked.is_answered:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Confirm", key=f"confirm {asked.number}", on_click=confirm, type="primary")
            st.caption(_HINT)


def _list_codes(
    place: str, codes: Mapping[str, Code], given: Mapping[str, str], keep: Callable[[Mapping[str, str]], None]
) -> None:
    """A row per code, at the meaning `given` or else at its own."""
    shown = {text: _SHOWN_AS.get(code.meaning, code.meaning) for text, code in codes.items()}
    # A meaning stays on offer after the user has moved the last code away from it.
    offered = st.session_state.setdefault(f"meanings {place}", set(_USUAL))
    offered.update(shown.values())
    meanings, is_long = [meaning for meaning in _LABELS if meaning in offered], len(codes) > _SHORT_LIST
    listed = list(codes)
    if is_long:
        with st.container(horizontal=True, vertical_alignment="center"):
            wanted = st.text_input(
                "Find", key=f"find {place}", placeholder="Find a code or a description", label_visibility="collapsed"
            )
            listed = [text for text in codes if wanted.casefold() in f"{text} {codes[text].example}".casefold()]
            st.caption(f"Set all {len(listed):,} to", width="content")
            for meaning, label in _USUAL.items():
                st.button(label, f"all {place} {meaning}", on_click=keep, args=(dict.fromkeys(listed, meaning),))
    with st.container(height=395 if is_long else "content", border=is_long, gap="xsmall"):
        for text in listed[:_MOST_CODES]:
            key = f"code {place} {text}"
            st.session_state[key] = given.get(text, shown[text])
            _code_row(text, codes[text], meanings, key, keep)
        if len(listed) > _MOST_CODES:
            st.caption(f"Search to see the other {len(listed) - _MOST_CODES:,}.")


def _code_row(text: str, code: Code, meanings: list[str], key: str, keep: Callable[[Mapping[str, str]], None]) -> None:
    name = literal.markdown("Starting again" if code.rows is None else text or "(blank)")
    example = code.example if len(code.example) <= _LONGEST_EXAMPLE else code.example[: _LONGEST_EXAMPLE - 1] + "…"
    about = [wording.counted(code.rows, "rows")] if code.rows is not None else []
    about += [f'such as "{example}"'] if example else []
    left, right = st.columns([2, 3], vertical_alignment="center")
    left.markdown(f"**{name}** &ensp;{literal.markdown(', '.join(about))}")
    right.radio(
        name,
        meanings,
        format_func=_LABELS.__getitem__,
        key=key,
        on_change=lambda: keep({text: st.session_state[key]}),
        horizontal=True,
        label_visibility="collapsed",
    )
