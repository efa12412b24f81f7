"""Unit: one unit's forecast, how it came about, and what was recorded of it."""

import numpy as np
import streamlit as st

from dashboard import literal, session, wording
from dashboard.charts import style
from dashboard.charts import unit as charts
from dashboard.parts import derating, frame, reasons, record, unit_picker, unit_risk, usage
from dashboard.session import Context, Stamp
from prognostics.decisions.worklist import band_width, deadline
from prognostics.decisions.worklist import outlook as outlook_of
from prognostics.forecast import Forecast
from prognostics.workflows.results.unit import UnitView


def ages_on_offer(context: Context, view: UnitView) -> list[float]:
    method = context.overview.method
    if not method:
        return []
    if view.is_past:
        backtest = replay(context.stamp, view.unit, method, view)
        return backtest.ages.tolist() if backtest else []
    return [] if view.models_are_missing or not view.overview.lives["covers"][view.unit] else list(view.replayed_ages)


def forecast_at(context: Context, view: UnitView, age: float) -> Forecast | None:
    """The leading method's. The present one comes from the store, so the page's answer waits for no model."""
    if not (method := context.overview.method):
        return None
    if view.latest and age >= view.record.ages[0]:
        return view.latest
    replayed = replay(context.stamp, view.unit, method, view)
    return at(replayed, age) if replayed else None


def pick_age(view: UnitView, ages: list[float]) -> float:
    """The age to replay. A past unit opens partway through its life, where a forecast says most."""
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


def answer(context: Context, view: UnitView, then: Forecast | None, age: float) -> None:
    unit, time_unit, end = view.unit, context.fleet.time_unit, view.failed_at
    outlook = "" if then is None else in_words(context, then)
    if view.is_past:
        verb = "Reached the threshold" if np.isfinite(context.overview.lives["crossed"][unit]) else "Failed"
        ending = f"Taken out of service {record.when(context, unit, view.record.ends[0])}, before failing."
        if then is None:
            detail = "It was in no backtest, so its forecasts cannot be replayed fairly."
        else:
            left = wording.counted(wording.age((end or view.record.ends[0]) - then.ages[0]), time_unit)
            detail = (
                f'A model that never saw it would have said {record.when(context, unit, then.ages[0])}: "{outlook}" '
                f"It lasted {left} more{'' if end else ', at least'}."
            )
        if view.is_running:
            detail += ' It stays on the worklist until you record its end under "Outcome, service and notes".'
        frame.lead(ending if end is None else f"{verb} {record.when(context, unit, end)}.", detail)
    elif then is None:
        frame.lead("It has no forecast yet.", "The Fleet page says what is needed.")
    elif age < view.record.ages[0]:
        frame.lead(
            outlook, f"That was the forecast {record.when(context, unit, then.ages[0])}, replayed with today's models."
        )
    else:
        row = context.worklist.loc[unit]
        by_risk = then.answered[0] and goes_by_risk(context, then)
        frame.lead(
            outlook_of(row, context.policy.horizon, time_unit, by_risk) if by_risk else outlook,
            standing(context, unit) if by_risk else "",
            advice(context, unit, then, by_risk),
        )


def goes_by_risk(context: Context, forecast: Forecast | None) -> bool:
    overview = context.overview
    return overview.leads_with_risk or (forecast is not None and bool(overview.foresight.undated(forecast)[0]))


def in_words(context: Context, then: Forecast) -> str:
    if not then.answered[0]:
        return "There is no forecast."
    if goes_by_risk(context, then):
        risk = then.failure_probability(context.policy.horizon)[0]
        return f"Its chance of failing within {context.horizon} is {wording.risk(risk)}."
    low, median, high = (float(then.quantile(level)[0]) for level in (0.05, 0.5, 0.95))
    return wording.outlook(low, median, high, context.fleet.time_unit)


def standing(context: Context, unit: str) -> str:
    """Its rank by risk, and when it will fail if that can be said."""
    risks, row = context.worklist["risk"], context.worklist.loc[unit]
    rank, tied = int((risks > row["risk"]).sum()) + 1, int((risks == row["risk"]).sum()) - 1
    level = f", level with {wording.counted(tied, 'others')}" if tied else ""
    when = outlook_of(row, context.policy.horizon, context.fleet.time_unit)
    when = "No date of failure can be given." if row["undated"] else when
    return f"It ranks {rank:,} of {wording.counted(len(risks), 'running units')} by risk{level}. {when}"


def attributes(context: Context, unit: str) -> None:
    overview = context.overview
    named = [(name, wording.attribute(value)) for name, value in overview.attributes.loc[unit].dropna().items()]
    if mode := overview.outcomes.modes[overview.outcomes.position(unit)]:
        named.append(("failed by", mode))
    if named:
        st.caption(" · ".join(f"{literal.markdown(name)}: **{literal.markdown(value)}**" for name, value in named))


def why_tab(context: Context, view: UnitView, age: float) -> None:
    explained = not context.overview.wear_explains_all and unit_risk.why(context, view, age)
    signals = context.overview.signals
    if "quantity" in signals or ("problem" in signals and not (explained or context.overview.leads_with_risk)):
        reasons.condition(context, view, age)
        reasons.lookalikes(context, view, age)
    elif view.is_past:
        st.caption("The fitted models have learned from this unit's own outcome, so their reasons would prove nothing.")
        if len(view.record.times):
            reasons.raw_signals(context, view)
    elif not explained:
        st.caption(f"The method {context.overview.method} names no input that moves this unit's risk.")


def advice(context: Context, unit: str, now: Forecast, by_risk: bool) -> str:
    row, policy, time_unit = context.worklist.loc[unit], context.policy, context.fleet.time_unit
    if not now.answered[0] or np.isnan(row["risk"]):
        return ""
    parts = [f"It is {wording.counted(wording.age(now.ages[0]), time_unit)} old."]
    if failure := record.date(context, unit, row["age"] + row["rul_p50"]):
        parts.append(f"That puts its failure around {failure}.")
        parts.reverse()
    if not by_risk:
        parts.append(f"Its chance of failing within {context.horizon} is {wording.chance(row['risk'])}.")
    if row["act_within"] <= row["lag"]:
        parts.append("Act now.")
    elif np.isfinite(row["act_within"]):
        due = row["age"] + wording.rounded(row["act_within"], band_width(row))
        by = record.date(context, unit, row["age"] + deadline(row, policy)) or record.moment(context, unit, due)
        if policy.terms is None:
            parts.append(f"To keep the risk under {wording.percent(policy.risk)}, act by {by}.")
        elif row["act"]:
            parts.append(f"By the costs, act by {by}.")
        else:
            parts.append(f"By the costs, it can wait for more readings. If none comes, act by {by}.")
    if np.isfinite(row["service"]):
        service = record.when(context, unit, row["service"])
        parts.append(f"Its chance of failing before its service {service} is {wording.chance(row['service_risk'])}.")
    return " ".join(parts)


def staleness(context: Context, view: UnitView) -> str:
    last = context.overview.lives["last_usable"][view.unit]
    if view.is_past or not context.worklist["stale"][view.unit] or np.isnan(last):
        return ""
    if not len(view.record.times):
        return "It has never been read."
    return f"Its data is stale: the last usable reading was {record.when(context, view.unit, last)}."


def side_by_side(view: UnitView, replays: dict[str, Forecast], age: float) -> None:
    time_unit, end = view.record.time_unit, view.failed_at
    earlier = view.is_past or age < view.record.ages[0]
    left, right = st.columns([3, 2])
    with left:
        figure = charts.rul_over_time(replays, time_unit, end, age if earlier else None)
        frame.chart(
            "Life left, as it aged",
            figure,
            "Each line is a median. The first method's 90 % band is shaded, and the others' are outlined.",
        )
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
top, cautions = st.container(horizontal=True, vertical_alignment="center", gap="medium"), st.container()
choices = st.container(horizontal=True, gap="medium")
with top:
    unit = unit_picker.pick(context)
with choices:
    methods = frame.pick_methods(context, analysis.methods) if analysis.methods else []
view = load(context.stamp, unit, context)
with choices:
    age = pick_age(view, ages_on_offer(context, view))
then = forecast_at(context, view, age)
with top:
    answer(context, view, then, age)
with cautions:
    attributes(context, unit)
    usage.of_unit(context, unit)
    frame.warn(filter(None, [then.reasons[0], then.cautions[0], staleness(context, view)] if then else []))
    if then and not view.is_past:
        frame.warn_of_bands(context, then)
with st.container():
    frame.offer_to_run(context, st.session_state.get("methods", []))
    if replays := {method: found for method in methods if (found := replay(context.stamp, unit, method, view))}:
        if goes_by_risk(context, view.latest):
            unit_risk.side_by_side(context, view, replays, {name: at(each, age) for name, each in replays.items()}, age)
        else:
            side_by_side(view, replays, age)
why, shown, what_if, raw, log = st.tabs(
    ["Why", "Each method's evidence", "What if we derate?", "Raw signals", "Outcome, service and notes"],
    key="unit tab",
    on_change="rerun",
)
if why.open:
    with why:
        why_tab(context, view, age)
if shown.open:
    with shown:
        reasons.evidence(context, view, methods, age)
if what_if.open:
    with what_if:
        derating.show(context, view)
if raw.open:
    with raw:
        reasons.raw_signals(context, view)
if log.open:
    with log:
        record.show(context, unit)
