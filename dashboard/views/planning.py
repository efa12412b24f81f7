"""Planning: when to replace each unit, the spares that takes, and whether it would have paid in the past."""

import math

import pandas as pd
import streamlit as st

from dashboard import literal, session, wording
from dashboard.charts import planning as charts
from dashboard.parts import frame, plan_terms, plan_units, usage
from dashboard.session import Context, Stamp
from prognostics.decisions import ReplacementPlan, Replay
from prognostics.decisions.planning import CAVEAT
from prognostics.decisions.terms import Terms
from prognostics.decisions.worklist import headline
from prognostics.errors import FitError
from prognostics.workflows.results import planning


def answer(context: Context, plan: ReplacementPlan | None, replay: Replay | str) -> None:
    if plan is None:
        frame.lead(
            "No running unit has a forecast, so there is nothing to plan.", "The Fleet page says what is needed."
        )
        return
    overview, policy, time_unit = context.overview, context.policy, context.fleet.time_unit
    needed = headline(context.worklist, policy.horizon, time_unit, window=policy.window(time_unit))
    caveats = planning.caveats(overview, plan, context.preferences)
    if policy.terms:
        frame.lead(needed, *plan.summary())
        slowly = "A replacement pays back over the new unit's whole life, and seldom within one period."
        slow = overview.leads_with_risk and plan.advised["replacements"].any()
        st.caption(literal.markdown(" ".join([policy.rule(time_unit), *[slowly] * bool(slow), *caveats])))
    else:
        frame.lead(needed, policy.rule(time_unit), "Enter your costs, and they will decide instead, on every page.")
        preview = " ".join([*caveats, "This is the plan by these costs.", *plan.summary()])
        st.info(literal.markdown(f"The rest of this page is a preview. {preview}"), icon=":material/visibility:")
    doubts = []
    if isinstance(replay, Replay):
        doubts += [] if replay.wins else [replay.verdict(), replay.recommendation()]
        doubts += [] if replay.keeps_its_word else ["The counts are rough.", replay.announcements()]
    frame.warn([*doubts, *overview.doubts(policy.horizon)])


def periods(context: Context, plan: ReplacementPlan) -> None:
    overview, table, time_unit = context.overview, plan.advised, context.fleet.time_unit
    if overview.clock.seconds_per_span:
        ends = spans = [
            wording.day(moment, overview.clock.date_unit) for moment in planning.with_dates(overview, table)["until"]
        ]
        within, until = "Period ending", "Until"
    else:
        ends = [wording.age(end) for end in table["end"]]
        spans = [f"{wording.age(start)}–{end}" for start, end in zip(table["start"], ends, strict=True)]
        within = until = f"From now ({literal.plotly(time_unit)})"
    if plan.schedule:
        show = st.warning if plan.units["at_risk"].any() else st.info
        basis = "That is by today's forecasts. Readings will move later slots, and may single out more units."
        show(literal.markdown(f"{plan.price_of_limits()} {basis}"), icon=":material/event_busy:")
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
        st.caption(literal.markdown(" ".join([replay.announcements(), fixed, *replay.notes])))


def policies(replay: Replay, span: float) -> pd.DataFrame:
    table, time_unit = replay.table, replay.time_unit
    columns = {
        f"Cost per {wording.counted(wording.age(span), time_unit)}": (table["cost_rate"] * span).map(wording.number),
        "Failures missed": [f"{count:,} of {replay.failures:,}" for count in table["failures"]],
        f"Mean life ({time_unit})": table["mean_life"].map(wording.number),
        "Life thrown away": table["wasted"].map(wording.percent),
    }
    return pd.DataFrame(columns).rename_axis("Policy")


@st.cache_resource(max_entries=8, show_spinner="Replaying the history…")
def make_replay(stamp: Stamp, terms: Terms, _context: Context) -> Replay | str:
    """The replay, or why there is none."""
    try:
        with session.store().read() as db:
            trial = planning.past_forecasts(db, _context.overview)
        return planning.replay(_context.overview, trial, terms.costs, terms)
    except FitError as error:
        return str(error)


context = frame.open_page("Planning")
frame.require_analysis(context)
top, terms = st.container(), context.overview.terms(context.preferences)
plan_terms.show(context, terms)
plan = context.overview.plan(terms) if context.overview.forecast.answered.any() else None
replay = make_replay(context.stamp, terms, context)
with top:
    answer(context, plan, replay)
with st.container():
    if plan:
        periods(context, plan)
        plan_units.show(context, terms, plan)
        usage.of_fleet(context)
business_case(context, replay)
