"""Reliability: how long the units last, by the sections that the fleet's data allow."""

import json
from typing import NamedTuple

import streamlit as st

from dashboard import literal, session
from dashboard.parts import design_life, frame, life_data, wear_lives
from dashboard.session import Context, Stamp
from prognostics.decisions import FleetReliability, SurvivalCurve
from prognostics.fleet import Fleet
from prognostics.forecast import Forecast
from prognostics.store.results import Analysis
from prognostics.study.section import Section
from prognostics.study.study import LifeStudy
from prognostics.workflows.analysing import backtests
from prognostics.workflows.results import life, reliability


class Loaded(NamedTuple):
    lives: Fleet
    forecast: Forecast


@st.cache_resource(max_entries=8, show_spinner=False)
def load(stamp: Stamp, _context: Context, _analysis: Analysis) -> Loaded:
    overview = _context.overview
    with session.store().read() as db:
        backtest = backtests.load(db, overview.fleet.id, _analysis, [overview.method])
        lives = life.described(db, overview)
    return Loaded(lives, reliability.forecasts(overview, backtest))


@st.cache_resource(max_entries=8, show_spinner=False)
def studied(stamp: Stamp, preferences: str, _context: Context, _loaded: Loaded) -> LifeStudy | None:
    return life.study(_context.overview, *_loaded, _context.preferences)


@st.cache_resource(max_entries=8, show_spinner=False)
def assessed(stamp: Stamp, preferences: str, _context: Context, _loaded: Loaded) -> tuple[FleetReliability, float]:
    return reliability.assess(_context.overview, _loaded.forecast, _context.preferences)


@st.cache_resource(max_entries=8, show_spinner=False)
def survival(stamp: Stamp, _context: Context) -> dict[str, SurvivalCurve]:
    return reliability.survival(_context.overview)


@st.cache_resource(max_entries=8, show_spinner=False)
def from_wear(stamp: Stamp, _context: Context) -> SurvivalCurve | None:
    return reliability.from_wear(session.store(), _context.overview)


def section(title: str) -> Section:
    if title == wear_lives.TITLE:
        return wear_lives.section(context, from_wear(context.stamp, context), survival(context.stamp, context))
    if study and title != design_life.TITLE:
        return study.section(title)
    found, target = assessed(*inputs)
    answer, detail = found.summary(target, context.fleet.time_unit)
    return Section(title, answer, (detail,), (*(study.mixing if study else ()), *found.cautions))


context = frame.open_page("Reliability")
loaded = load(context.stamp, context, frame.require_analysis(context))
inputs = context.stamp, json.dumps(context.preferences, sort_keys=True), context, loaded
study = studied(*inputs)
titles = list(study.titles) if study else []
titles.insert(len(titles) if life.leads(study, context.overview) else 0, design_life.TITLE)
if context.fleet.signals and not context.overview.judged_by_risk:
    titles.append(wear_lives.TITLE)
first = section(titles[0])
frame.lead(first.answer, *first.details)
frame.warn([*first.warnings, *context.overview.other_failures])
# A choice can reorder the tabs, and the visitor should stay in the one in which they made it.
key = f"reliability tab {context.fleet.id}"
last_open = st.session_state.get(key) if st.session_state.get(key) in titles else None
for title, tab in zip(titles, st.tabs(titles, default=last_open, key=key, on_change="rerun"), strict=True):
    if tab.open:
        with tab:
            if (shown := section(title)).title != first.title:
                st.markdown(f"**{literal.markdown(shown.answer)}** {literal.markdown(' '.join(shown.details))}")
                frame.warn(shown.warnings)
            if title == wear_lives.TITLE:
                wear_lives.show(context, from_wear(context.stamp, context), survival(context.stamp, context))
            elif study and title != design_life.TITLE:
                life_data.show(context, study, shown)
            else:
                design_life.show(context, *assessed(*inputs), survival(context.stamp, context))
