"""Uploading files: see how they were read, correct that, then import them."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import access, literal, session, wording
from dashboard.charts.upload import first_look
from dashboard.parts import upload_choices
from dashboard.parts.upload_choices import Choices
from dashboard.session import Context
from prognostics.errors import PrognosticsError
from prognostics.ingest import ReadOptions, ReadResult, Source
from prognostics.simulate.samples import SAMPLES, sample_files
from prognostics.store import fleets
from prognostics.workflows import importing, inspecting, jobs

_STATUSES = {
    "As the files say, or else running": None,
    "They all ran to failure": "failed",
    "They are all still running": "running",
    "They were all replaced before failing": "suspended",
}
_NOTES_SHOWN = 4


@dataclass(frozen=True)
class _Reading:
    result: ReadResult
    report: dict[str, Any]
    effects: list[str]
    """What importing would do to the readings that the fleet holds already."""


def show(context: Context | None) -> None:
    # A new key empties the uploader after an import.
    round_ = st.session_state.setdefault("upload round", 0)
    files = st.file_uploader(
        "Readings, and any failure or maintenance logs: CSV, text, Excel, Parquet, JSON Lines, or a zip of these",
        accept_multiple_files=True,
        key=f"files {round_}",
    )
    if not files:
        _offer_samples()
        return
    sources: list[Source] = [(file.name, file.getvalue()) for file in files]
    choices = Choices.of(tuple(file.file_id for file in files))
    left, right = st.columns(2)
    with left:
        name = _target(context, files[0].name)
    status = _STATUSES[right.radio("What became of these units?", list(_STATUSES), key=f"status {round_}")]
    with session.store().read() as db:
        stored = fleets.find(db, name)
    try:
        fleet_version = stored and (str(session.store().path), stored.id, stored.data_version)
        reading = _read(choices.uploads, fleet_version, status, choices.options.to_dict(), name, sources)
    except PrognosticsError as error:
        st.error(literal.markdown(error), icon=":material/error:")
        upload_choices.edit_format(choices, expanded=True)
        return
    result = reading.result
    with st.container():
        _describe(reading)
    with st.container():
        upload_choices.ask(choices, result)
    _show_tables(reading, choices)
    upload_choices.edit_format(choices, expanded=False)
    waiting = any(question.option != "dataset" for question in result.questions)
    with st.container(horizontal=True, vertical_alignment="center"):
        clicked = st.button("Import", type="primary", disabled=waiting)
        st.caption("Answer the question above first." if waiting else "Nothing has been stored yet.")
    if clicked and session.change(lambda: _import(name, result, sources, choices.options, status)):
        st.session_state["upload round"] += 1
        _read.clear()
        st.rerun()


def _target(context: Context | None, first_file: str) -> str:
    """The name of the fleet to import into."""
    if context and not context.fleet.simulated:
        into_this = st.radio("Import into", ["This fleet", "A new fleet"], horizontal=True) == "This fleet"
        if into_this:
            return context.fleet.name
    return st.text_input("Name of the new fleet", first_file.partition(".")[0], width=420)


@st.cache_resource(max_entries=2, ttl=3600, show_spinner="Reading the files…")
def _read(
    uploads: tuple[str, ...],
    fleet_version: object,
    status: str | None,
    chosen: dict[str, Any],
    _name: str,
    _sources: list[Source],
) -> _Reading:
    options = ReadOptions.from_dict(chosen)
    result = importing.read_for(session.store(), _name, _sources, options, status=status)
    # With a question open, the reading is provisional, and so would its conflicts be.
    merged = None if result.questions else importing.preview(session.store(), _name, result, options.same_units)
    effects = []
    if merged:
        counts = f"{merged.added:,} new, {merged.repeated:,} stored already, {merged.conflicts:,} in conflict"
        effects = [f'Against the readings in "{_name}": {counts}.'] * bool(len(result.records.times)) + list(
            merged.notes
        )
    return _Reading(result, inspecting.describe(result), effects)


def _describe(reading: _Reading) -> None:
    report = reading.report
    sizes = {"units": report["units"], "readings": report["rows"], "signals": len(report["signals"])}
    sizes |= {"operating conditions": len(report["conditions"]), "events": report["events"] * (not report["rows"])}
    read = ", ".join(wording.counted(count, noun) for noun, count in sizes.items() if count)
    lives = ", ".join(f"{count:,} {status}" for status, count in report["lives"].items() if count)
    ages = f"Ages are in {report['time_unit']}{', from dates' if report['calendar'] else ''}."
    # A log says little about lives until it meets the readings that are stored.
    detail = f"Lives: {lives}. {ages}" if report["rows"] or report["tables"][0]["layout"] == "lifetimes" else ""
    st.markdown(f"**Read {read}.** {literal.markdown(detail)}")
    if reading.effects:
        st.info(literal.markdown(" ".join(reading.effects)), icon=":material/merge:")
    notes = [f"- {literal.markdown(warning)}" for warning in reading.result.warnings]
    if notes:
        st.warning("\n".join(notes[:_NOTES_SHOWN]))
    if rest := notes[_NOTES_SHOWN:]:
        st.expander(wording.counted(len(rest), "more notes")).markdown("\n".join(rest[:200]))


def _show_tables(reading: _Reading, choices: Choices) -> None:
    result, report = reading.result, reading.report
    left, right = st.columns(2)
    with left:
        st.markdown("**Columns.** Double-click a role to change it.")
        upload_choices.edit_roles(choices, result, report["conditions"])
    if signals := report["signals"] or report["conditions"]:
        with right:
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown("**A few units**")
                signal = st.selectbox(
                    "Signal", _varying_first(signals, result), label_visibility="collapsed", width=260
                )
            chart = first_look(result.records, signal)
            st.plotly_chart(chart, config={"displayModeBar": False}, alt="One signal of a few units over time")
    rows, quality = st.tabs(["First rows", f"Data quality ({len(result.quality)})"])
    with rows:
        tables = result.tables
        labels = [f"{table.name} ({table.layout.replace('-', ' ')})" for table in tables]
        chosen = st.selectbox(
            "Table", range(len(tables)), format_func=labels.__getitem__, label_visibility="collapsed", width=520
        )
        st.dataframe(tables[chosen].preview, hide_index=True, height=min(213, 38 + 35 * len(tables[chosen].preview)))
    with quality:
        findings = [{"Column": finding.column or "(time)", "Finding": finding.text} for finding in result.quality]
        if findings:
            st.dataframe(pd.DataFrame(findings), hide_index=True, height=min(283, 38 + 35 * len(findings)))
            st.caption(
                "Nothing was changed. An analysis passes over missing readings, lone outliers and constant signals."
            )
        else:
            st.markdown("No gaps, stuck sensors, outliers, duplicates or missing readings were found.")


def _varying_first(signals: list[str], result: ReadResult) -> list[str]:
    constant = {finding.column for finding in result.quality if finding.kind == "constant"}
    return sorted(signals, key=constant.__contains__)


def _offer_samples() -> None:
    with st.expander("Sample files, one for each layout", icon=":material/description:"):
        st.caption("They are simulated. Yours need not look like any of them.")
        for name, layout in SAMPLES.items():
            with st.container(horizontal=True, vertical_alignment="center"):
                st.download_button(
                    literal.markdown(name),
                    partial(_sample, name),
                    name,
                    icon=":material/download:",
                    on_click="ignore",
                    type="tertiary",
                    width=210,
                )
                st.caption(layout)


def _sample(name: str) -> bytes:
    return sample_files()[name]


def _import(name: str, result: ReadResult, sources: list[Source], options: ReadOptions, status: str | None) -> None:
    store, source, news = session.store(), importing.source_names(sources), []
    with st.spinner("Importing…"):
        results = (
            importing.read_fleets(store, name, sources, options, status=status) if result.questions else {name: result}
        )
        done = [
            importing.import_result(store, each, its_result, source, options.same_units, access.visitor().name)
            for each, its_result in results.items()
        ]
    for imported in done:
        news += [str(imported), *imported.notes]
    # Of several fleets, only the one shown is analysed now; the others offer it when they are opened.
    if done[0].changed:
        jobs.start(store, done[0].fleet.id)
    session.choose_fleet(done[0].fleet.name)
    st.session_state["imported"] = done[0].fleet.id, " ".join(news)
