"""Planning: when to replace each unit, the spares that takes, and whether it would have paid in the past."""

import math

import numpy as np
import pandas as pd
import streamlit as st

from dashboard import literal, session, wording
from dashboard.charts import planning as charts
from dashboard.parts import frame
from dashboard.session import Context, Stamp
from prognostics.decisions import Costs, ReplacementPlan, Replay
from prognostics.decisions.planning import CAVEAT
from prognostics.errors import FitError
from prognostics.literal import spreadsheet_safe
from prognostics.workflows.results import planning

_ROWS_PER_PAGE = 15


def controls(context: Context) -> dict[str, float]:
    time_unit, horizon = literal.markdown(context.fleet.time_unit), context.overview.policy({}).horizon
    fields = {
        "failure_cost": ("Cost of a failure", 1e-6, None, "All of it: the new part, the downtime and the damage."),
        "replacement_cost": ("Cost of a replacement", 1e-6, None, "A planned one, in the same money."),
        "lead_time": (f"Lead time ({time_unit})", 0.0, None, "From deciding on a replacement until it is done."),
        "service_percent": ("Service level (%)", 1.0, 99.9, "How sure you want to be that the spares suffice."),
        "horizon": (f"Period ({time_unit})", 1e-6, None, "The same as the horizon on the Fleet page."),
    }
    usual = planning.USUAL | {"horizon": horizon}
    with st.container(horizontal=True):
        return {
            name: frame.preference(
                context, name, label, usual[name], min_value=least, max_value=most, help=help, width=185
            )
            for name, (label, least, most, help) in fields.items()
        }


def answer(context: Context, plan: ReplacementPlan | None, replay: Replay | str) -> None:
    if plan is None:
        frame.lead(
            "No running unit has a forecast, so there is nothing to plan.", "The Fleet page says what is needed."
        )
        return
    frame.lead(*plan.summary())
    doubts = [replay.verdict(), replay.recommendation()] if isinstance(replay, Replay) and not replay.wins else []
    assumed = " Until you enter your own, a failure is taken to cost ten planned replacements."
    slowly = " A replacement pays back over the new unit's whole life, and seldom within one period."
    st.caption(
        "The worklist goes by the risk that you accept; this plan goes by costs."
        + (slowly if context.overview.leads_with_risk and plan.advised["replacements"].any() else "")
        + ("" if planning.has_costs(context.preferences) else assumed)
    )
    frame.warn([*doubts, *context.overview.doubts(context.policy.horizon)])


def periods(context: Context, plan: ReplacementPlan) -> None:
    overview, table, time_unit = context.overview, plan.advised, context.fleet.time_unit
    if context.fleet.calendar:
        moments = pd.to_datetime(np.minimum(overview.present + table["end"] * context.fleet.scale, 2e11), unit="s")
        ends = spans = [wording.day(moment, time_unit) for moment in moments]
        within, until = "Period ending", "Until"
    else:
        ends = [wording.age(end) for end in table["end"]]
        spans = [f"{wording.age(start)}–{end}" for start, end in zip(table["start"], ends, strict=True)]
        within = until = f"From now ({literal.plotly(time_unit)})"
    left, right = st.columns(2)
    with left:
        help = f"Expected counts. The whiskers hold the failures 9 times in 10. {CAVEAT}"
        frame.chart("What to expect in each period", charts.demand(plan, spans, within), help)
    with right:
        level = wording.number(100 * plan.service_level, 4)
        help = f"Enough for all replacements and failures from now until then, with a chance of {level} %. {CAVEAT}"
        frame.chart("Spares to have", charts.spares(plan, ends, until), help)
    if overview.leads_with_risk and (reach := overview.foresight.lives.reach) < table["end"].iloc[-1]:
        span = wording.counted(wording.number(reach, 2), time_unit)
        st.caption(literal.markdown(f"Few units were watched for over {span}. Later periods are extrapolated."))


def business_case(context: Context, replay: Replay | str) -> None:
    with st.container(border=True):
        help = "The history is replayed under three policies, on forecasts by models that never saw the unit."
        st.subheader("Would it have paid?", anchor=False, help=help)
        if isinstance(replay, str):
            st.info(literal.markdown(f"That cannot be told yet. {replay}"), icon=":material/hourglass_top:")
            return
        st.markdown(f"**{literal.markdown(replay.verdict())}** {literal.markdown(replay.recommendation())}")
        span = 10.0 ** math.ceil(math.log10(replay.table["mean_life"].max()))
        left, right = st.columns([2, 3], vertical_alignment="center")
        left.plotly_chart(charts.cost_rates(replay, span), config={"displayModeBar": False}, alt="Cost of each policy")
        right.dataframe(policies(replay, span), height="content")
        age = wording.counted(wording.age(replay.interval), replay.time_unit) if math.isfinite(replay.interval) else ""
        fixed = f"The best fixed interval is {age}." if age else "No fixed interval is cheaper than running to failure."
        st.caption(literal.markdown(" ".join([fixed, *replay.notes])))


def policies(replay: Replay, span: float) -> pd.DataFrame:
    table, time_unit = replay.table, replay.time_unit
    columns = {
        f"Cost per {wording.counted(wording.age(span), time_unit)}": (table["cost_rate"] * span).map(wording.number),
        "Failures missed": [f"{count:,} of {replay.failures:,}" for count in table["failures"]],
        f"Mean life ({time_unit})": table["mean_life"].map(wording.number),
        "Life thrown away": table["wasted"].map(wording.percent),
    }
    return pd.DataFrame(columns).rename_axis("Policy")


def replacements(context: Context, plan: ReplacementPlan) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        help = "The time at which working on stops being worth the risk. It moves as new readings come in."
        st.subheader("When to replace each unit", anchor=False, help=help)
        st.download_button(
            "Plan",
            lambda: spreadsheet_safe(planning.unit_table(context.overview, plan)).to_csv(index=False),
            literal.file_name(context.fleet.name, "-plan.csv"),
            "text/csv",
            icon=":material/download:",
            on_click="ignore",
            help="Every running unit's replacement time, as CSV.",
        )
    body, pages = st.container(), -(-len(plan.units) // _ROWS_PER_PAGE)
    page = st.pagination(pages, key=f"plan page of {pages}") if pages > 1 else 1
    shown, time_unit = plan.units.iloc[(page - 1) * _ROWS_PER_PAGE : page * _ROWS_PER_PAGE], context.fleet.time_unit
    cells = {
        "Unit": shown.index,
        f"Age ({time_unit})": shown["age"].map(wording.age),
        **outlook(context, plan, shown),
        **({"Order": when(context, shown, "order_in")} if plan.costs.lead_time else {}),
        "Replace": when(context, shown, "replace_in"),
        "Chance of failing first": shown["risk"].map(wording.chance).mask(shown["past"], "past the threshold"),
    }
    body.dataframe(pd.DataFrame(cells), hide_index=True, height="content")


def outlook(context: Context, plan: ReplacementPlan, units: pd.DataFrame) -> dict[str, list[str]]:
    """What the advice rests on: the life left, or where that cannot be told, the risk in the first period."""
    time_unit, bands = context.fleet.time_unit, context.worklist.loc[units.index]
    if context.overview.leads_with_risk:
        span = wording.counted(wording.age(plan.advised["end"].iloc[0]), time_unit)
        return {f"Risk within {span} if left": list(map(wording.risk, units["period_risk"]))}
    return {f"Life left, 90 % band ({time_unit})": list(map(wording.band, bands["rul_p05"], bands["rul_p95"]))}


def when(context: Context, units: pd.DataFrame, column: str) -> list[str]:
    def worded(unit: str, age: float, span: float, lag: float, width: float) -> str:
        if not np.isfinite(span):
            return "no forecast" if np.isnan(span) else "let it run"
        if (span := wording.rounded(span, width)) <= lag or units[column][unit] <= lag + 1e-9 * age:
            return "now"
        if context.fleet.calendar:
            return wording.day(context.overview.dates([unit], [age + span])[0], context.fleet.time_unit)
        return (
            f"in {wording.counted(wording.number(span, 6), context.fleet.time_unit)}, at age {wording.age(age + span)}"
        )

    return [worded(*row) for row in units[["age", column, "lag", "width"]].itertuples()]


@st.cache_resource(max_entries=8, show_spinner=False)
def make_plan(stamp: Stamp, chosen: dict[str, float], _context: Context) -> ReplacementPlan | None:
    return planning.plan(_context.overview, chosen) if _context.overview.forecast.answered.any() else None


@st.cache_resource(max_entries=8, show_spinner="Replaying the history…")
def make_replay(stamp: Stamp, costs: Costs, _context: Context) -> Replay | str:
    """The replay, or why there is none."""
    try:
        with session.store().read() as db:
            trial = planning.past_forecasts(db, _context.overview)
        return planning.replay(_context.overview, trial, costs)
    except FitError as error:
        return str(error)


context = frame.open_page("Planning")
frame.require_analysis(context)
top = st.container()
chosen = controls(context)
plan = make_plan(context.stamp, chosen, context)
replay = make_replay(context.stamp, planning.costs_of(chosen), context)
with top:
    answer(context, plan, replay)
with st.container():
    if plan:
        periods(context, plan)
business_case(context, replay)
if plan:
    replacements(context, plan)
