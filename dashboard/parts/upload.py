"""Uploading files: see how they were read, correct that, then import them."""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from dashboard import access, literal, session, wording
from dashboard.parts import frame, upload_choices, upload_preview
from dashboard.parts.upload_choices import Choices, Limit
from dashboard.parts.upload_preview import Reading
from dashboard.session import Context
from prognostics.errors import PrognosticsError
from prognostics.ingest import Merged, ReadOptions, ReadResult, Source
from prognostics.simulate.samples import SAMPLES, sample_files
from prognostics.store import fleets, readings
from prognostics.store.fleets import FleetInfo
from prognostics.workflows.analysing import jobs
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing, importing, inspecting

_BY_THRESHOLD = "A unit has failed once a signal reaches a level"
_STATUSES = {
    "As the files say, or else running": None,
    "They all ran to failure": "failed",
    "They are all still running": "running",
    "They were all replaced before failing": "suspended",
    _BY_THRESHOLD: None,
}
_STATUS_HELP = (
    "Files can say it with a status column, with a failure or maintenance log, or by names such as train and test, "
    "or failed and running. Otherwise import the failed units first, and then the running ones."
)


@dataclass(frozen=True)
class _Upload:
    """Files, and all that the user has said about them."""

    name: str
    sources: list[Source]
    options: ReadOptions
    status: str | None
    limit: Limit | None = None
    overwrite: bool = False


def show(context: Context | None) -> None:
    # A new key empties the uploader after an import.
    round_ = st.session_state.setdefault("upload round", 0)
    files = st.file_uploader(
        "Readings, lives, registers and logs: CSV, text, Excel, Parquet, JSON Lines, MATLAB, HDF5, or a zip of these",
        accept_multiple_files=True,
        key=f"files {round_}",
    )
    if not files:
        _offer_samples()
        return
    choices = Choices.of(tuple(file.file_id for file in files))
    left, right = st.columns(2, gap="medium")
    with left:
        name, is_new = _target(context, _common_name([file.name for file in files]))
    fate = right.radio("What became of these units?", list(_STATUSES), key=f"status {round_}", help=_STATUS_HELP)
    upload = _Upload(name, [(file.name, file.getvalue()) for file in files], choices.options, _STATUSES[fate])
    with session.store().read() as db:
        stored = fleets.find(db, name)
    fleet_version = stored and (str(session.store().path), stored.id, stored.data_version)
    name_is_taken, stored = (stored is not None, None) if is_new else (False, stored)
    try:
        reading = _read(choices.uploads, fleet_version, upload.status, upload.options.to_dict(), upload)
    except PrognosticsError as error:
        st.error(upload_choices.for_page(error), icon=":material/error:")
        upload_choices.edit_format(choices, expanded=True)
        return
    if is_new:
        with left:
            upload_choices.name_time_unit(choices, reading.result)
    if fate == _BY_THRESHOLD:
        with right:
            upload = replace(upload, limit=upload_choices.set_limit(reading.result))
    if name_is_taken or not name.strip():
        wanting = "A fleet has that name already. Give another." if name_is_taken else "Name the fleet first."
    else:
        wanting = "Give the level first." if fate == _BY_THRESHOLD and not upload.limit else ""
    _confirm(upload, reading, choices, stored, wanting)
    upload_preview.tables(reading, choices, upload.limit)
    upload_choices.edit_format(choices, expanded=False)


def _confirm(upload: _Upload, reading: Reading, choices: Choices, stored: FleetInfo | None, wanting: str) -> None:
    """The gist of the reading, what is still to be settled, and the button."""
    result, limit, lives = reading.result, upload.limit, reading.report["lives"]
    top, remarks = st.container(horizontal=True, vertical_alignment="center", border=True), st.container()
    reached, columns = [], set(result.records.columns)
    with remarks:
        upload_choices.ask(choices, result)
        try:
            reached = inspecting.past_threshold(result, limit.signal, limit.level) if limit else []
        except PrognosticsError as error:
            st.error(literal.markdown(error), icon=":material/error:")
            wanting = "Give another level first."
        if stored and stored.signals and columns and columns.isdisjoint(stored.signals):
            frame.warn([f'These files share no signal with "{stored.name}". Did you mean "A new fleet"?'])
        if not (stored or lives["failed"] or limit or wanting or result.records.is_timeless):
            st.info(
                "No unit reads as failed, so there is nothing yet to learn a life from. Say above what became of the "
                "units, or at what level a unit has failed, or import the failed units afterwards.",
                icon=":material/help:",
            )
        upload_preview.notes(reading)
        if reading.conflicts or reading.contradicted or reading.differing_facts:
            counts = {"stored readings": reading.conflicts, "stored outcomes": reading.contradicted}
            counts["stored values"] = reading.differing_facts
            what = " and ".join(wording.counted(count, noun) for noun, count in counts.items() if count)
            label = f"Replace the {what} that these files contradict"
            upload = replace(upload, overwrite=st.checkbox(label, key=f"overwrite {choices.uploads}"))
    if any(question.option != "dataset" for question in result.questions):
        wanting = "Answer the question below first."
    with top:
        upload_preview.summary(reading, len(reached) if limit and limit.retires else 0)
        st.caption(wanting or "Nothing has been stored yet.", width="content")
        clicked = st.button("Import", type="primary", disabled=bool(wanting), width=120)
    with remarks:
        if clicked and session.change(lambda: _import(upload, result)):
            st.session_state["upload round"] += 1
            _read.clear()
            st.rerun()


def _common_name(files: list[str]) -> str:
    """Such as "disks" for disks_lives.csv and disks_readings.csv; else the first file's name."""
    stems = [name.partition(".")[0] for name in files]
    heads = {re.split(r"[_ -](?=[^_ -]*$)", stem)[0] for stem in stems}
    return heads.pop() if len(stems) > 1 and len(heads) == 1 else stems[0]


def _target(context: Context | None, suggested: str) -> tuple[str, bool]:
    """The name of the fleet to import into, and whether it is meant to be a new one."""
    if context:
        # Someone who has tried a demo and now brings a file does not mean to mix the two.
        usual = int(context.fleet.simulated)
        if st.radio("Import into", ["This fleet", "A new fleet"], usual, horizontal=True) == "This fleet":
            return context.fleet.name, False
    return st.text_input("Name of the new fleet", suggested, fleets.LONGEST_NAME), True


@st.cache_resource(max_entries=2, ttl=3600, show_spinner="Reading the files…")
def _read(
    uploads: tuple[str, ...], fleet_version: object, status: str | None, chosen: dict[str, Any], _upload: _Upload
) -> Reading:
    store, name, options = session.store(), _upload.name, _upload.options
    result = importing.read_for(store, name, _upload.sources, options, status=status)
    with store.read() as db:
        fleet = fleets.find(db, name)
        stored = list(readings.asset_ids(db, fleet)) if fleet else []
    # With a question open, the reading is provisional, and so would its conflicts be.
    if result.questions or not stored:
        return Reading(result, inspecting.describe(result), [], 0)
    new = result.records
    merged = importing.preview(store, name, result, options.same_units) or Merged(new, len(new.times), 0, 0)
    fresh = len(set(merged.records.units) - {merged.renamed.get(unit, unit) for unit in stored})
    effects = [f'Units that "{name}" knows: {len(new.units) - fresh:,}. New units: {fresh:,}.']
    if len(new.times):
        counts = f"{merged.added:,} new, {merged.repeated:,} stored already, {merged.conflicts:,} in conflict"
        effects.append(f"Readings: {counts}.")
    differing = merged.conflicts, merged.contradicted, merged.differing_facts
    return Reading(result, inspecting.describe(result), [*effects, *merged.notes], *differing)


def _offer_samples() -> None:
    with st.expander("Sample files, one for each layout", icon=":material/description:"):
        st.caption("They are simulated. Yours need not look like any of them.")
        for name, layout in SAMPLES.items():
            button, text = st.columns([1, 4], vertical_alignment="center")
            label, content = literal.markdown(name), partial(_sample, name)
            button.download_button(label, content, name, icon=":material/download:", on_click="ignore", type="tertiary")
            text.caption(layout)


def _sample(name: str) -> bytes:
    return sample_files()[name]


def _import(upload: _Upload, result: ReadResult) -> None:
    store, limit, results = session.store(), upload.limit, {upload.name: result}
    source, author, done = importing.source_names(upload.sources), access.visitor().name, []
    with st.spinner("Importing…"):
        if result.questions:
            results = importing.read_fleets(store, upload.name, upload.sources, upload.options, status=upload.status)
        for name, each in results.items():
            if limit and limit.retires:
                each = inspecting.as_failed(each, inspecting.past_threshold(each, limit.signal, limit.level))
            same_units = upload.options.same_units
            done.append(
                importing.import_result(store, name, each, source, same_units, author, overwrite=upload.overwrite)
            )
            if limit:
                saved = Settings.from_dict(done[-1].fleet.settings)
                editing.configure(store, done[-1].fleet.id, replace(saved, signal=limit.signal, threshold=limit.level))
    with store.read() as db:
        has_lives = not readings.lives(db, done[0].fleet).empty
    # Of several fleets, only the one shown is analysed now; the others offer it when they are opened.
    if has_lives and (done[0].changed or limit):
        jobs.start(store, done[0].fleet.id)
    session.choose_fleet(done[0].fleet.name)
    news = [line for imported in done for line in (str(imported), *imported.notes)]
    st.session_state["imported"] = done[0].fleet.id, " ".join(news)
