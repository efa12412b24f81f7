"""Uploading files: see how they were read, then import them."""

import streamlit as st

from dashboard import access, literal, session, wording
from dashboard.session import Context
from prognostics.errors import PrognosticsError
from prognostics.ingest import ReadOptions, ReadResult, Source
from prognostics.workflows import importing, jobs

_STATUSES = {
    "As the files say, or else running": None,
    "They all ran to failure": "failed",
    "They are all still running": "running",
    "They were all replaced before failing": "suspended",
}


def show(context: Context | None) -> None:
    # A new key empties the uploader after an import.
    round_ = st.session_state.setdefault("upload round", 0)
    files = st.file_uploader("Files of readings", accept_multiple_files=True, key=f"files {round_}")
    if not files:
        return
    sources: list[Source] = [(file.name, file.getvalue()) for file in files]
    name = _target(context, files[0].name)
    status = _STATUSES[st.radio("What became of these units?", list(_STATUSES), key=f"status {round_}")]
    try:
        result = _read(tuple(file.file_id for file in files), name, status, sources)
        _describe(result)
    except PrognosticsError as error:
        st.error(literal.markdown(error), icon=":material/error:")
        return
    if st.button("Import", type="primary") and session.change(lambda: _import(name, result, sources)):
        st.session_state["upload round"] += 1
        st.rerun()


def _target(context: Context | None, first_file: str) -> str:
    """The name of the fleet to import into."""
    if context and not context.fleet.simulated:
        into_this = st.radio("Import into", ["This fleet", "A new fleet"], horizontal=True) == "This fleet"
        if into_this:
            return context.fleet.name
    return st.text_input("Name of the new fleet", first_file.partition(".")[0], width=420)


@st.cache_resource(max_entries=2, ttl=3600, show_spinner="Reading the files…")
def _read(uploads: tuple[str, ...], name: str, status: str | None, _sources: list[Source]) -> ReadResult:
    return importing.read_for(session.store(), name, _sources, ReadOptions(), status=status).settled()


def _describe(result: ReadResult) -> None:
    records = result.records
    counts = (len(records.units), "units"), (len(records.times), "readings"), (len(records.signals), "signals")
    st.markdown(f"**Read {', '.join(wording.counted(*count) for count in counts)}.**")
    for warning in result.warnings:
        st.warning(literal.markdown(warning))
    st.dataframe(result.tables[0].preview, hide_index=True, height=220)


def _import(name: str, result: ReadResult, sources: list[Source]) -> None:
    with st.spinner("Importing…"):
        source = importing.source_names(sources)
        imported = importing.import_result(session.store(), name, result, source, author=access.visitor().name)
    if imported.changed:
        jobs.start(session.store(), imported.fleet.id)
    session.choose_fleet(imported.fleet.name)
    st.session_state["imported"] = imported.fleet.id, " ".join([str(imported), *imported.notes])
