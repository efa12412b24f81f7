"""Unit: one unit's forecast, how it came about, and what was recorded of it."""

import numpy as np
import streamlit as st

from dashboard import session, wording
from dashboard.charts import style
from dashboard.charts import unit as charts
from dashboard.parts import frame, reasons, record
from dashboard.session import Context, Stamp
from prognostics.forecast import Forecast
from prognostics.workflows.unit import UnitView


def pick_age(view: UnitView, replay: Forecast | None) -> float:
    """The age to replay. A past unit opens partway through its life, where a forecast says most."""
    ages = [] if replay is None else replay.ages.tolist()
    if len(ages) < 2:
        return ages[0] if ages else float(view.record.ends[0])
    dated, time_unit = view.overview.fleet.calendar, view.record.time_unit
    dates = view.overview.dates([view.unit] * len(ages), ages) if dated else []
    labels = [wording.day(moment, time_unit) for moment in dates] or [f"age {wording.age(age)}" for age in ages]
    named = dict(zip(labels, ages, strict=True))
    if len(named) < 2:
        return float(ages[-1])
    label = st.select_slider(
        "As of",
        list(named),
        value=list(named)[len(named) * 3 // 4 if view.is_past else -1],
        key=f"as of {view.unit} {labels[0]} {labels[-1]}",
        help="Replays the forecast from only the readings known at that time.",
    )
    return float(named[label])


def answer(context: Context, view: UnitView, then: Forecast | None) -> None:
    unit, time_unit, end = view.unit, context.fleet.time_unit, view.failed_at
    outlook = ""
    if then is not None:
        low, median, high = (float(then.quantile(level)[0]) for level in (0.05, 0.5, 0.95))
        outlook = wording.outlook(low, median, high, time_unit) if then.answered[0] else "There is no forecast."
    if view.is_past:
        verb = "Reached the threshold" if np.isfinite(context.overview.lives["crossed"][unit]) else "Failed"
        ending = f"Taken out of service {record.when(context, unit, view.record.ends[0])}, before failing."
        if then is None:
            detail = "It has no backtest yet, so its forecasts cannot be replayed fairly."
        else:
            left = wording.counted(wording.age((end or view.record.ends[0]) - then.ages[0]), time_unit)
            detail = (
                f'A model that never saw it would have said {record.when(context, unit, then.ages[0])}: "{outlook}" '
                f"It lasted {left} more{'' if end else ', at least'}."
            )
        frame.lead(ending if end is None else f"{verb} {record.when(context, unit, end)}.", detail)
    elif then is None:
        frame.lead("It has no forecast yet.", "The Fleet page says what is needed.")
    elif then.ages[0] < view.record.ages[0]:
        frame.lead(
            outlook, f"That was the forecast {record.when(context, unit, then.ages[0])}, replayed with today's models."
        )
    else:
        frame.lead(outlook, advice(context, unit, then))


def advice(context: Context, unit: str, now: Forecast) -> str:
    row, policy, time_unit = context.worklist.loc[unit], context.policy, context.fleet.time_unit
    if not now.answered[0] or np.isnan(row["risk"]):
        return ""
    horizon = wording.counted(wording.age(policy.horizon), time_unit)
    parts = [f"It is {wording.counted(wording.age(now.ages[0]), time_unit)} old."]
    if context.fleet.calendar and np.isfinite(row["rul_p50"]):
        parts.append(f"The likeliest failure is {record.when(context, unit, row['age'] + row['rul_p50'])}.")
    parts.append(f"Its chance of failing within {horizon} is {wording.chance(row['risk'])}.")
    if row["act_within"] <= row["lag"]:
        parts.append("Act now.")
    elif np.isfinite(row["act_within"]):
        due = row["age"] + wording.rounded(row["act_within"], row["rul_p95"] - row["rul_p05"])
        by = record.when(context, unit, due).partition(" ")[2]
        parts.append(f"To keep the risk under {wording.percent(policy.risk)}, act by {by}.")
    if np.isfinite(row["service"]):
        service = record.when(context, unit, row["service"])
        parts.append(f"Its chance of failing before its service {service} is {wording.chance(row['service_risk'])}.")
    return " ".join(parts)


def side_by_side(view: UnitView, replays: dict[str, Forecast], age: float) -> None:
    time_unit, end = view.record.time_unit, view.failed_at
    earlier = view.is_past or age < view.record.ages[0]
    left, right = st.columns([3, 2])
    with left:
        figure = charts.rul_over_time(replays, time_unit, end, age if earlier else None)
        frame.chart("Life left, as it aged", figure, "Each line is a median, inside its 90 % band.")
    with right:
        pens = {method: style.line(method) for method in replays}
        then = {method: at(replay, age) for method, replay in replays.items()}
        figure = charts.densities(then, pens, time_unit, None if end is None else end - age)
        frame.chart(f"Life left {'then' if earlier else 'now'}", figure, "A narrower curve is a surer forecast.")


def at(replay: Forecast, age: float) -> Forecast:
    return replay.take([int(np.abs(replay.ages - age).argmin())])


@st.cache_resource(max_entries=32, show_spinner=False)
def load(stamp: Stamp, unit: str, _context: Context) -> UnitView:
    return UnitView.load(session.store(), _context.overview, unit)


@st.cache_resource(max_entries=128, show_spinner="Replaying its life…")
def replay(stamp: Stamp, unit: str, method: str, _view: UnitView) -> Forecast | None:
    return _view.replay(method)


context = frame.open_page("Unit")
analysis = frame.require_analysis(context)
if context.overview.lives.empty:
    st.info("This fleet has no units. Upload its readings on the Data page.")
    st.stop()
top, cautions = st.container(horizontal=True, vertical_alignment="center", gap="medium"), st.container()
choices = st.container(horizontal=True, gap="medium")
with top:
    unit = frame.pick_unit(context)
with choices:
    methods = frame.pick_methods(context, analysis.methods) if analysis.methods else []
view = load(context.stamp, unit, context)
leading = replay(context.stamp, unit, analysis.method, view) if analysis.method else None
with choices:
    age = pick_age(view, leading)
then = at(leading, age) if leading else None
with top:
    answer(context, view, then)
with cautions:
    frame.warn(filter(None, [then.reasons[0], then.cautions[0]] if then else []))
    frame.offer_rebuild(context, view.models_are_missing)
with st.container():
    if replays := {method: found for method in methods if (found := replay(context.stamp, unit, method, view))}:
        side_by_side(view, replays, age)
why, shown, raw, log = st.tabs(["Why", "Methods' evidence", "Raw signals", "Record"], key="unit tab", on_change="rerun")
if why.open:
    with why:
        reasons.condition(context, view, age)
if shown.open:
    with shown:
        reasons.evidence(context, view, methods, age)
if raw.open:
    with raw:
        reasons.raw_signals(context, view)
if log.open:
    with log:
        record.show(context, unit)
