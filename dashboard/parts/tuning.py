"""Tries other options for a method in a background job, and offers the best of them."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import literal, session, wording
from dashboard.parts import frame, options, scoring
from dashboard.session import Context
from prognostics.decisions.foresight import RISK_MEASURES
from prognostics.errors import OptionError
from prognostics.evaluation import METRICS, Scoring
from prognostics.options import describe
from prognostics.workflows.analysing import jobs, tuning
from prognostics.workflows.analysing.settings import AUTO, Settings, methods_by_cost, options_type
from prognostics.workflows.analysing.tuning import Search
from prognostics.workflows.data import editing

_KIND = "tuning"
_VERDICTS = {
    "no difference": "These values make no difference to the score on this fleet.",
    "present is best": "Nothing that was tried beat the present options.",
    "present cannot be scored": "The present options could not be scored, so there is nothing to compare with.",
    "too few failures": "Too few units have failed to tell whether the best options are really better.",
    "clear": "The best options are clearly better than the present ones, even allowing for how many were tried.",
    "unclear": "The best options are not clearly better than the present ones: the gap may be luck.",
}
_UNFINISHED = {
    "cancelled": "The last search was cancelled.",
    "interrupted": "The last search was interrupted when its program stopped. Run it again.",
    "failed": "The last search failed.",
}


def show(context: Context, last: Search | None, metrics: Sequence[str], settings: Scoring) -> None:
    with st.container(border=True):
        help = "Each combination is backtested on the same folds, beside the options that the fleet has now."
        st.subheader("Would other options do better?", anchor=False, help=help)
        _form(context, last, metrics, settings)
        if (job := context.job) and job.kind == _KIND:
            if context.busy:
                st.info("The search is running. You may leave this page.", icon=":material/hourglass_top:")
                return
            frame.warn([_UNFINISHED[job.state], job.message] if job.state in _UNFINISHED else [])
        if last and last.problem:
            st.info(literal.markdown(f"{last.method} could not be tuned. {last.problem}"))
        elif last:
            _table(context, last)
            _adopt(context, last)


def _form(context: Context, last: Search | None, metrics: Sequence[str], settings: Scoring) -> None:
    overview, key = context.overview, f"tuning {context.fleet.id}"
    first = last.method if last else overview.method
    names = [name for name in methods_by_cost() if name != AUTO and describe(options_type(name))]
    names.sort(key=lambda name: (name != first, overview.scores.get(name, float("inf"))))
    left, middle, right = st.columns([1, 2, 1])
    method = left.selectbox("Method to tune", names, key=f"{key} method")
    described = {info.name: info for info in describe(options_type(method))}
    varied = middle.multiselect(
        "Options to vary", list(described), format_func=options.label, key=f"{key} {method}", select_all=False
    )
    metric = right.selectbox("Judge by", metrics, format_func=lambda name: METRICS[name].title, key=f"{key} metric")
    present = Settings.from_dict(context.fleet.settings).options.get(method, {})
    values = {
        name: options.values_to_try(described[name], present.get(name, described[name].default), f"{key} {method}")
        for name in varied
    }

    def start() -> None:
        store, fleet, grid = session.store(), context.fleet.id, tuning.checked_grid(method, values)
        if not jobs.start(store, fleet, lambda: tuning.tune(store, fleet, method, grid, metric, settings), _KIND):
            raise OptionError("Another job has just started on this fleet. Try again when it has ended.")

    if st.button("Try them", disabled=context.busy or not session.can_edit()) and session.change(start):
        st.rerun()


def _table(context: Context, last: Search) -> None:
    defaults = {info.name: info.default for info in describe(options_type(last.method))}
    outdated = last.is_outdated(Settings.from_dict(context.fleet.settings))
    title = scoring.title(last.metric, context.fleet.time_unit)

    def cells(place: int, row: dict[str, Any]) -> dict[str, str]:
        values = defaults | row["options"]
        roles = ["best"] * (place == 0) + ["earlier" if outdated else "present"] * row["present"]
        return {
            "Rank": f"{place + 1} ({', '.join(roles)})" if roles else str(place + 1),
            **{options.label(name): options.as_text(values.get(name)) for name in last.varied},
            title: scoring.figure(last.metric, row["score"], digits=4),
        }

    table = pd.DataFrame([cells(place, row) for place, row in enumerate(last.rows)])
    verdict = _VERDICTS[last.verdict or "unclear"]
    verdict = verdict.replace("present", "earlier") if outdated else verdict
    st.markdown(f"**{literal.markdown(f'{last.method}: {verdict}')}**")
    st.dataframe(table, hide_index=True, height="content")
    if problems := list(dict.fromkeys(row["problem"] for row in last.rows if row["problem"])):
        frame.warn(["Some combinations could not run.", *problems])
    optimism = (
        f"The best score is optimistic: it was picked from {len(table)} on the same folds that it is measured on."
    )
    st.caption(literal.markdown(" ".join([optimism] * (len(table) > 1) + [_measured_with(context, last)])))


def _measured_with(context: Context, last: Search) -> str:
    """The settings that the scores depend on, which may have been changed since."""
    settings, time_unit = Scoring(**last.scoring), context.fleet.time_unit
    if last.metric in RISK_MEASURES and settings.within:
        return f"The horizon is {wording.counted(wording.age(settings.within), time_unit)}."
    return scoring.in_words(settings, context.overview.typical_life, time_unit) * (last.metric in scoring.ADJUSTABLE)


def _adopt(context: Context, last: Search) -> None:
    saved, fleet = Settings.from_dict(context.fleet.settings), context.fleet.id
    if last.was_adopted(saved):
        st.success("The fleet now has the best options.", icon=":material/check_circle:")
    elif saved.options.get(last.method, {}) == last.best:
        return
    elif st.button("Adopt the best options", disabled=context.busy or not session.can_edit()) and session.change(
        lambda: editing.configure(session.store(), fleet, last.adopted_in(saved)), "Adopted.", analyse=fleet
    ):
        st.rerun()
    if saved.method != last.method:
        blends = ", which blends the methods at their defaults" if saved.method == AUTO else ""
        st.caption(
            f"The worklist goes by {saved.method}{blends}. With these options {last.method} runs beside it, unless "
            "you make it the leading method under Settings."
        )
