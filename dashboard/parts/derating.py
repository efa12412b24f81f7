"""What if we derate? A running unit's life left at another load, against carrying on."""

import math

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dashboard import literal, session, wording
from dashboard.charts import evidence as evidence_charts
from dashboard.charts import style
from dashboard.charts import unit as unit_charts
from dashboard.parts import frame
from dashboard.session import Context
from prognostics.evidence import LoadEffect
from prognostics.forecast import Forecast
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing
from prognostics.workflows.results import derating
from prognostics.workflows.results.derating import Derating
from prognostics.workflows.results.unit import UnitView

_LIMITS = (
    "It takes the load to be the cause of what went with it in the history, to act alike on every unit, and to leave "
    "the level of failure as it is."
)


def show(context: Context, view: UnitView) -> None:
    if obstacle := derating.obstacle(view):
        st.info(obstacle)
        return
    inputs = st.container(horizontal=True, gap="medium")
    help = "The column that you could turn up or down."
    column = inputs.selectbox("Load", derating.load_columns(view), help=help, width=260, key=f"load {context.fleet.id}")
    if not (found := _fitted(context, view, column)):
        return
    if not (carrying_on := found.forecast()).answered[0]:
        st.info(literal.markdown(carrying_on.reasons[0]))
        return
    load = _ask_load(inputs, found.effect(), f"future load {context.fleet.id} {column}")
    _answer(context, found, carrying_on, load)


def _fitted(context: Context, view: UnitView, column: str) -> Derating | None:
    """The filter that knows this load. Where there is none, says why or offers to fit one."""
    runs = context.overview.analysis.runs if context.overview.analysis else {}
    method = derating.filter_for(context.overview.settings, column)
    if method and method in runs:
        if runs[method].error:
            frame.warn([f"The effect of {column} could not be learned.", runs[method].error])
        elif found := Derating.of(view, method):
            return found
        elif not view.models_are_missing:
            frame.offer_rebuild(context, True)
    elif context.busy:
        st.info("An analysis is running. Look here again when it ends.", icon=":material/hourglass_top:")
    elif wider := derating.learning(Settings.from_dict(context.fleet.settings), column):
        st.markdown(
            f"How wear depends on {literal.markdown(column)} has yet to be learned from the history. "
            "That runs in the background, and leaves the leading forecast as it is."
        )
        fleet = context.fleet.id
        clicked = st.button("Learn its effect", type="primary", disabled=not session.can_edit())
        if clicked and session.change(lambda: editing.configure(session.store(), fleet, wider), analyse=fleet):
            st.rerun()
    else:
        st.info("Both filters are in use with other settings. Give one of them this load column under Settings.")
    return None


def _ask_load(place: DeltaGenerator, effect: LoadEffect, key: str) -> float:
    """It opens on the gentlest load in the history."""
    low, high = effect.seen
    span = high - low if effect.learned else abs(high) or 1
    step = 10.0 ** math.floor(math.log10(span / 5))
    gentlest = float(effect.loads[effect.median.argmin()]) if effect.learned else 0.8 * effect.steady
    digits = 1 - round(math.log10(step))
    least = None if effect.learned and low < 0 else 0.0
    start = round(gentlest if least is None else abs(gentlest), digits)
    return float(place.number_input("From now on", least, value=start, step=step, format="%g", width=180, key=key))


def _answer(context: Context, found: Derating, carrying_on: Forecast, load: float) -> None:
    time_unit, planned, effect = context.fleet.time_unit, found.forecast(load), found.effect(load)
    names = f"At {load:g}", f"As so far (like a steady {wording.exact(effect.steady)})"
    left, middle, right = st.columns(3)
    for place, name, forecast in ((left, names[0], planned), (middle, names[1], carrying_on)):
        low, median, high = (float(forecast.quantile(level)[0]) for level in (0.05, 0.5, 0.95))
        life = wording.estimate(median, high - low)
        value = wording.counted(life, time_unit) if math.isfinite(median) else life
        frame.metric(place, literal.markdown(name), literal.markdown(value), f"90 % band: {wording.band(low, high)}")
    now, then = (wording.risk(each.failure_probability(context.policy.horizon)[0]) for each in (carrying_on, planned))
    label = literal.markdown(f"Chance of failing within {context.horizon}, at {load:g}")
    frame.metric(right, label, then, f"As so far: {now}")
    frame.warn(filter(None, planned.cautions))
    left, right = st.columns(2)
    with left:
        pens = dict(zip(names, (unit_charts.pen(0), {"color": style.GREY, "width": 2.2}), strict=True))
        figure = unit_charts.densities(dict(zip(names, (planned, carrying_on), strict=True)), pens, time_unit)
        frame.chart("Life left at each load", figure, key="derating lives")
    with right:
        frame.chart(*evidence_charts.load_effect(effect, style.colour(found.model.method)), key="derating law")
    source = f"Both forecasts are from {found.model.method}, as of now"
    source += "." if found.model.method == context.overview.method else ", so they may differ from the one at the top."
    st.caption(literal.markdown(f"{found.law} {_LIMITS} {source}" if effect.learned else source))
