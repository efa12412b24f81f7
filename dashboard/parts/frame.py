"""What every page has: its title, the choice of fleet, and the state of that fleet's analysis."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dashboard import literal, session, wording
from dashboard.parts import welcome
from dashboard.session import Context
from prognostics.api import METHODS
from prognostics.forecast import Forecast
from prognostics.store import fleets, results
from prognostics.store import jobs as stored_jobs
from prognostics.store.database import now
from prognostics.store.fleets import FleetInfo
from prognostics.store.results import Analysis
from prognostics.workflows.analysing import jobs
from prognostics.workflows.analysing.settings import Settings, methods_by_cost
from prognostics.workflows.analysing.standing import MODELS_MISSING, is_current, lacks_models
from prognostics.workflows.data import editing

_SECONDS_WHILE_BUSY, _SECONDS_WHILE_IDLE = 1.5, 10.0
_USUAL_METHODS = 3

_Along = Callable[[dict[str, Any]], dict[str, Any]]


def open_page(title: str) -> Context:
    """The top of a page that needs a fleet. An empty store gets the welcome instead."""
    context = open_any_page(title, titled_when_empty=False)
    if context is None:
        welcome.show()
        st.stop()
    return context


def open_any_page(title: str, titled_when_empty: bool = True) -> Context | None:
    with session.store().read() as db:
        known = {fleet.name: fleet for fleet in fleets.listed(db)}
        asked = session.chosen("fleet")
        context = session.load(db, known.get(asked) or next(iter(known.values()))) if known else None
    if done := st.session_state.pop("done", ""):
        st.toast(literal.markdown(done), icon=":material/check_circle:")
    if context is None:
        if titled_when_empty:
            st.title(title, anchor=False)
        return None
    session.assume(fleet=context.fleet.name)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(title, anchor=False, width="content")
        if context.fleet.simulated:
            st.badge("Simulated data", color="violet", help="Made by the built-in simulator. Nothing was measured.")
        st.space("stretch")
        st.caption(_provenance(context), width="content")
        session.pick("Fleet", "fleet", list(known), label_visibility="collapsed", width=280)
    # One slot whatever it holds, so that the rest of the page keeps its place as jobs come and go.
    with st.container():
        if refusal := session.store().read_only:
            st.info(literal.markdown(f"Nothing can be changed: this store {refusal}."), icon=":material/lock:")
        if asked and asked != context.fleet.name:
            st.warning(f'There is no fleet "{literal.markdown(asked)}", so another is shown.')
        seconds = _SECONDS_WHILE_BUSY if context.busy else _SECONDS_WHILE_IDLE
        st.session_state["just read"] = True
        st.fragment(_status, run_every=seconds)(context)
    return context


def require_analysis(context: Context) -> Analysis:
    """The analysis on show. With none, the page ends here: its top already says what to do."""
    if context.overview.lives.empty:
        lead("This fleet is empty.", "Upload its readings, or delete it under Settings.")
        session.link("data", "Upload data", ":material/upload_file:")
        st.stop()
    if context.overview.analysis is None:
        if context.busy:
            st.info("The first results will appear here by themselves.", icon=":material/hourglass_top:")
        st.stop()
    return context.overview.analysis


def pick_methods(context: Context, available: list[str]) -> list[str]:
    """Offers every method, and returns the picked ones that are available. `offer_to_run` deals with the rest."""
    leading, known = context.overview.method, methods_by_cost()
    ranked = sorted(available, key=lambda method: (method != leading, context.overview.scores.get(method, np.inf)))
    named = [name for name in dict.fromkeys(session.chosen("methods").split(",")) if name in known]
    st.session_state["methods"] = named or ranked[:_USUAL_METHODS]
    picked = st.multiselect(
        "Methods",
        list(dict.fromkeys([*ranked, *known])),
        format_func=lambda method: method if method in available else f"{method} (no results)",
        key="methods",
        on_change=lambda: session.choose(methods=",".join(st.session_state["methods"])),
        help="  \n".join(
            f"**{name}**: {literal.markdown(METHODS[name].summary)}" for name in st.session_state["methods"]
        ),
        select_all=False,
    )
    return [method for method in picked if method in available]


def offer_to_run(context: Context, methods: Iterable[str], label: str = "Run now") -> None:
    """Says why these methods have no results, and runs those that were never tried."""
    runs = context.overview.analysis.runs if context.overview.analysis else {}
    warn(f"{method} could not run. {runs[method].error}" for method in methods if method in runs and runs[method].error)
    if context.busy or not (untried := [method for method in methods if method not in runs]):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"Not run in full on this fleet: {', '.join(untried)}.", width="content")
        if st.button(label, disabled=not session.can_edit()):
            saved = Settings.from_dict(context.fleet.settings)
            wider = replace(saved, compare=tuple(dict.fromkeys([*saved.methods, *untried])))
            fleet = context.fleet.id
            if session.change(lambda: editing.configure(session.store(), fleet, wider), analyse=fleet):
                st.rerun()


def preference(
    context: Context, name: str, label: str, usual: float, along: _Along = lambda preferences: {}, **field: Any
) -> float:
    """A number that is `remembered`."""
    settings: dict[str, Any] = {"format": "%g", "step": 1.0, "width": 150} | field
    kept = remembered(context, name, float(context.preferences.get(name, usual)), along=along)
    return float(st.number_input(label, **kept, **settings))


def remembered(
    context: Context,
    name: str,
    shown: object,
    part: str = "",
    stored: Callable[[Any], object] = lambda value: value,
    along: _Along = lambda preferences: {},
) -> dict[str, Any]:
    """The arguments of a widget whose value the fleet remembers for everyone, or a viewer for their own visit.

    If it sets only a `part` of a preference, `stored` makes the whole from its value. `along` says, from the
    preferences that result, what else to remember.
    """
    key, fleet = f"{name} {context.fleet.id} {part}".rstrip(), context.fleet.id

    def remember() -> None:
        changed = {name: stored(st.session_state[key])}
        changed = along(context.preferences | changed) | changed
        st.session_state.setdefault(f"preferences {fleet}", {}).update(changed)
        if session.can_edit():
            session.change(lambda: editing.prefer(session.store(), fleet, **changed))

    st.session_state[key] = shown
    return {"key": key, "on_change": remember}


def lead(sentence: str, *detail: str) -> None:
    """A page's answer, in plain words. The text is taken literally."""
    with st.container(gap="xxsmall"):
        st.header(literal.markdown(sentence), anchor=False)
        if any(detail):
            st.markdown(literal.markdown(" ".join(filter(None, detail))))


def warn(messages: Iterable[str]) -> None:
    if text := " ".join(messages):
        st.warning(literal.markdown(text), icon=":material/warning:")


def warn_of_bands(context: Context, forecast: Forecast | None = None) -> None:
    """The reasons not to trust the fleet's forecasts, or one unit's."""
    verdict = context.overview.verdict
    if "problem" in verdict and not context.overview.extrapolates:
        checked = "risks" if context.overview.leads_with_risk else "bands"
        warn([f"The {checked} could not be checked on past units, so treat them as rough.", verdict["problem"]])
    warn(context.overview.doubts(context.policy.horizon, forecast))


def page_of(rows: pd.DataFrame, size: int, key: str = "") -> pd.DataFrame:
    """Shows a pager where the rows need one, and returns its page of them."""
    pages = -(-len(rows) // size)
    page = (
        st.pagination(pages, key=f"{key} page of {pages}", persist_state="session" if key else None) if pages > 1 else 1
    )
    return rows.iloc[(page - 1) * size : page * size]


def metric(place: DeltaGenerator, label: str, value: str, detail: str, help: str | None = None) -> None:
    """A headline figure with a line beneath it. All of it must be escaped already."""
    place.metric(label, value, help=help, border=True, height="stretch", delta_description=detail)


def chart(title: str, figure: go.Figure, help: str | None = None, key: str | None = None) -> None:
    """A titled chart. The title and the help are taken literally."""
    with st.container(border=True, gap="xxsmall"):
        st.subheader(literal.markdown(title), anchor=False, help=help and literal.markdown(help))
        st.plotly_chart(figure, config={"displayModeBar": False}, key=key, alt=title)


def _provenance(context: Context) -> str:
    analysis = context.overview.analysis
    if analysis is None or analysis.finished_at is None or not analysis.method:
        return ""
    return f"Forecast by {analysis.method}, {wording.ago(analysis.finished_at)}"


def _status(context: Context) -> None:
    """Shows a job's progress, and redraws the page when anyone changes the fleet."""
    # Starting again in the middle of a page would lose the click that it is being drawn for.
    fleet, job = (context.fleet, context.job) if st.session_state.pop("just read", False) else _look_again(context)
    analysis = context.overview.analysis
    missing = MODELS_MISSING if lacks_models(session.store(), fleet.id, analysis) else ""
    if job and context.busy:
        _progress(fleet, job)
    elif not is_current(fleet, analysis) and len(context.overview.lives):
        _offer_analysis(context, f"{_why_stale(context, job)} {missing}", "Analyse now")
    elif missing and len(context.overview.lives):
        _offer_analysis(context, missing, "Fit them again")


def _look_again(context: Context) -> tuple[FleetInfo, stored_jobs.Job | None]:
    with session.store().read() as db:
        fleet = next((fleet for fleet in fleets.listed(db) if fleet.id == context.fleet.id), None)
        job = stored_jobs.latest(db, session.store().workspace, context.fleet.id)
        analysis = results.shown(db, context.fleet.id)
    busy = job is not None and job.state == "running"
    if fleet is None or (session.stamp_of(fleet, analysis), busy) != (context.stamp, context.busy):
        st.rerun()
    return fleet, job


def _progress(fleet: FleetInfo, job: stored_jobs.Job) -> None:
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        doing = "Stopping after this step" if job.cancel_requested else job.message
        st.progress(min(max(job.progress, 0.0), 1.0), f"Analysing: {literal.markdown(doing)}…")
        minutes, seconds = divmod(int((now() - job.started_at).total_seconds()), 60)
        st.caption(f"{minutes}:{seconds:02}", width=45)
        if st.button("Cancel", disabled=job.cancel_requested or not session.can_edit()):
            session.change(lambda: jobs.cancel(session.store(), fleet.id))


def _why_stale(context: Context, job: stored_jobs.Job | None) -> str:
    overview, analysis = context.overview, context.overview.analysis
    ending = {
        "failed": f"The last analysis failed: {job.message if job else ''}",
        "cancelled": "The last analysis was cancelled.",
        "interrupted": "The last analysis was interrupted when its program stopped.",
    }.get(job.state if job else "", "")
    if analysis is None:
        state = "This fleet has no forecasts yet."
    elif analysis.finished_at is None:
        state = "These results are incomplete."
    elif ended := overview.ended_since_fit:
        state = f"A refit is due. Lives that have ended since the models were fitted: {ended:,}."
    elif analysis.data_version != context.fleet.data_version:
        state = "These results are stale: the data has changed since."
    else:
        state = "These results are stale: the settings or the program's version have changed since."
    return f"{ending} {state}"


def _offer_analysis(context: Context, reason: str, label: str) -> None:
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        st.warning(literal.markdown(reason.strip()), icon=":material/update:")
        clicked = st.button(label, type="primary", disabled=not session.can_edit())
        if clicked and session.change(lambda: jobs.start(session.store(), context.fleet.id)):
            st.rerun()
