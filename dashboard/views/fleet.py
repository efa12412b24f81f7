"""Fleet: which running units need action."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from dashboard import literal, session, wording
from dashboard.charts import fleet as fleet_charts
from dashboard.charts import risk as risk_charts
from dashboard.charts import unit as unit_charts
from dashboard.parts import frame, health, rates, record, unit_risk, usage, worklist
from dashboard.session import Context, Stamp
from prognostics.arrays import Floats
from prognostics.csv_writer import csv_file
from prognostics.decisions.worklist import (
    Policy,
    chances_ahead,
    count_interval,
    headline,
    next_in_line,
    outlook,
    queued,
    risk_headline,
)


def answer(context: Context, rows: pd.DataFrame) -> None:
    time_unit, unanswered, details = context.fleet.time_unit, int(rows["risk"].isna().sum()), []
    horizon, by_risk = context.policy.horizon, context.overview.leads_with_risk
    policy = context.policy
    if by_risk and policy.terms:
        details.append(risk_headline(rows, horizon, time_unit))
    if found := next_in_line(rows):
        first, named = found
        details += [named, outlook(first, horizon, time_unit, by_risk)]
        if not by_risk and (date := record.date(context, first.name, first["age"] + first["rul_p50"])):
            details.append(f"That is around {date}.")
    if unanswered:
        details.append(f"{wording.counted(unanswered, 'units')} {'has' if unanswered == 1 else 'have'} no forecast.")
    if by_risk and not policy.terms:
        frame.lead(risk_headline(rows, horizon, time_unit), *details)
    else:
        frame.lead(headline(rows, horizon, time_unit, window=policy.window(time_unit)), *details)


def basis(context: Context) -> None:
    """What decides which units need action, where that is not the risk in the field above."""
    if (terms := context.policy.terms) is None:
        return
    plan = context.overview.plan(terms)
    with st.container(horizontal=True, vertical_alignment="center"):
        said = [context.policy.rule(context.fleet.time_unit), plan.price_of_limits()]
        st.caption(literal.markdown(" ".join(filter(None, said))), width="stretch")
        session.link("planning", "See the plan", ":material/event_available:")


def past_units(context: Context, rows: pd.DataFrame) -> None:
    if not rows["past"].any():
        return
    settings = context.overview.settings
    reached = f"{settings.signal or 'its signal'} has reached {settings.threshold:g}"
    text = (
        f"A unit is past the threshold once {reached}. It has failed by that measure, but is still listed as "
        "running, and heads the worklist. Replace it, then open it and record the outcome, or upload a log."
    )
    if queued(rows)["act"].any():
        text += ' The queue "Act now" holds the units that can still be caught in time.'
    st.info(literal.markdown(text), icon=":material/report:")


def no_answer(context: Context, rows: pd.DataFrame) -> None:
    analysis = context.overview.analysis
    problems = [run.error for run in analysis.runs.values() if run.error] if analysis else []
    if rows.empty:
        frame.lead(
            "No unit is running, so there is nothing to forecast.",
            "Upload the readings of the units in service. The Leaderboard shows how well past ones are forecast.",
        )
    elif problems and not context.overview.method:
        frame.lead("There are no forecasts yet.", problems[-1])
    else:
        frame.lead("No running unit has a forecast yet.", "" if context.busy else rows["note"].iloc[0])
    with st.container(horizontal=True):
        session.link("data", "Upload data", ":material/upload_file:")
        if rows.empty:
            session.link("reliability", "See the life distribution", ":material/verified_user:")
            session.link("leaderboard", "See the Leaderboard", ":material/leaderboard:")
        else:
            session.link("settings", "Set a threshold", ":material/tune:")


def controls(context: Context) -> None:
    fleet, usual, forecast = context.fleet, context.overview.policy({}), context.overview.forecast
    foresight, horizon = context.overview.foresight, context.policy.horizon
    label, help = (
        f"Horizon ({literal.markdown(fleet.time_unit)})",
        "How far ahead you plan. Risks and queues refer to it.",
    )
    frame.preference(context, "horizon", label, usual.horizon, min_value=1e-6, step=usual.horizon / 2, help=help)
    if context.policy.terms:
        help, risk = "The costs on the Planning page set it.", context.policy.risk_in_words.removesuffix(" %")
        st.text_input("Accepted risk (%)", risk, help=help, disabled=True, width=150)
    else:
        help = "A unit needs action once its chance of failing within the horizon is higher than this."
        frame.preference(
            context, "risk_percent", "Accepted risk (%)", 100 * usual.risk, min_value=0.1, max_value=99.0, help=help
        )
    risks = context.worklist["risk"][list(forecast.units)].to_numpy()
    st.download_button(
        "Download CSV",
        lambda: csv_file(foresight.table(forecast, horizon, context.overview.usage).assign(risk=risks)),
        literal.file_name(fleet.name, "-forecasts.csv"),
        "text/csv",
        icon=":material/download:",
        on_click="ignore",
        help="Every running unit's forecast, as CSV.",
    )


def figures(context: Context, rows: pd.DataFrame) -> None:
    lives, verdict = context.overview.lives, context.overview.verdict
    chances = chances_ahead(rows)
    failed, suspended = (int((lives["status"] == status).sum()) for status in ("failed", "suspended"))
    by_rate = context.overview.leads_with_risk
    low, high = interval(context.stamp, context.policy.horizon, failed if by_rate else np.inf, chances)
    running, acting, expected, held = st.columns(4)
    frame.metric(
        running,
        "Units running",
        f"{len(rows):,}",
        f"{failed:,} failed, {suspended:,} suspended",
        help="Suspended: " + wording.GLOSSARY["suspended"],
    )
    past = int(rows["past"].sum())
    why = f"{past:,} past the threshold" if past else context.policy.reason
    frame.metric(acting, "Need action", f"{rows['act'].sum():,}", why)
    frame.metric(
        expected,
        f"Failures expected in {literal.markdown(context.horizon)}",
        wording.expected(chances.sum()),
        (f"{low:,} to {high:,}" if high > low else f"{low or 'none'}") + ", with 9 chances in 10",
        help="If nothing is done. The interval takes the units to fail independently"
        + (f", and allows for a rate learned from {failed:,} failures." if by_rate else "."),
    )
    title, name = ("Caught in the top 5 %", "caught") if by_rate else ("90 % bands held", "coverage")
    if not np.isfinite(verdict.get(name, np.nan)):
        detail = "backtests are running" if context.busy else "too few failures to check"
    elif name == "caught":
        span = wording.counted(wording.age(verdict["within"]), literal.markdown(context.fleet.time_unit))
        detail = f"of past failures, {span} ahead"
    else:
        detail = f"of the time, on {wording.counted(verdict['failures'], 'failures')}"
    frame.metric(held, title, wording.percent(verdict.get(name, np.nan)), detail, help=wording.GLOSSARY[name])


@st.cache_data(max_entries=16, show_spinner=False)
def interval(stamp: session.Stamp, horizon: float, learned_from: float, _chances: Floats) -> tuple[int, int]:
    return count_interval(_chances, learned_from=learned_from)


def doubts(context: Context) -> None:
    overview, asked = context.overview, context.overview.settings.method
    run = overview.analysis.runs.get(asked) if overview.analysis else None
    if run and run.error:
        frame.warn([f"These forecasts are by {overview.method}, because {asked} could not run. {run.error}"])
    elif overview.method != asked and context.busy:
        st.caption(f"These are first forecasts, by {overview.method}. Those of {asked} will replace them.")
    frame.warn_of_bands(context)


def picture(context: Context, rows: pd.DataFrame) -> None:
    by_risk = context.overview.leads_with_risk or rows["rul_p50"].isna().all()
    title, help, figure = (by_rank if by_risk else by_date)(context, rows)
    with st.container(border=True, gap="xxsmall"):
        st.subheader(title, anchor=False, help=help)
        clicked = st.plotly_chart(figure, config={"displayModeBar": False}, on_select="rerun", selection_mode="points")
    for point in clicked["selection"]["points"]:
        if "customdata" in point:
            session.go_to("unit", unit=rows.index[int(point["customdata"])])


def by_rank(context: Context, rows: pd.DataFrame) -> tuple[str, str, go.Figure]:
    title, count, chances = "Units by risk", risk_charts.MOST_RANKED, chances_ahead(rows)
    if len(chances) > count and chances.any():
        share = wording.percent(chances[:count].sum() / chances.sum())
        title = f"The first {count} units hold {share} of the failures expected"
    help = "Most units will outlast what the history can show, so they are ranked by risk. Click a bar to open one."
    return title, help, risk_charts.ranked(rows, context.policy, context.fleet.time_unit)


def by_date(context: Context, rows: pd.DataFrame) -> tuple[str, str, go.Figure]:
    sampled = f" An even sample of {fleet_charts.MOST_BANDS} is drawn." if len(rows) > fleet_charts.MOST_BANDS else ""
    since = ""
    if context.overview.clock.dated:
        latest = wording.day(context.overview.clock.latest_date, context.overview.clock.date_unit)
        since = f", counted from the latest reading on {latest}"
    undated = f" (leaving out {count:,} that cannot be dated)" if (count := rows["undated"].sum()) else ""
    return (
        f"When each unit is likely to fail{since}{undated}",
        f"The dot is the median and the bar is the 90 % band. Click a dot to open the unit.{sampled}",
        bands(context.stamp, context.policy, context.services.to_dict(), context),
    )


@st.cache_resource(max_entries=16, show_spinner=False)
def bands(stamp: Stamp, policy: Policy, services: dict[str, float], _context: Context) -> go.Figure:
    return fleet_charts.bands(_context.worklist, policy.horizon, _context.fleet.time_unit)


def comparison(context: Context, units: list[str]) -> None:
    forecast = context.overview.forecast
    units = [unit for unit in units if unit in forecast.units]
    if not units:
        return
    if len(units) > worklist.MOST_COMPARED:
        st.caption(f"The first {worklist.MOST_COMPARED} of the ticked units are compared.")
        units = units[: worklist.MOST_COMPARED]
    left, right = st.columns(2) if "quantity" in context.overview.signals else (st.container(), st.container())
    with left:
        each = {unit: forecast.take([forecast.units.index(unit)]) for unit in units}
        pens = {unit: unit_charts.pen(number) for number, unit in enumerate(units)}
        if context.overview.leads_with_risk or context.worklist["undated"][units].any():
            unit_risk.ahead(context, each, pens, "Chance of failing, compared")
        else:
            frame.chart("Life left, compared", unit_charts.densities(each, pens, context.fleet.time_unit))
    with right:
        health.chart(context, units)


context = frame.open_page("Fleet")
frame.require_analysis(context)
rows = context.worklist
with st.container():
    if rows["risk"].notna().any():
        with st.container(horizontal=True, vertical_alignment="bottom"):
            answer(context, rows)
            controls(context)
        basis(context)
        past_units(context, rows)
        doubts(context)
        figures(context, rows)
        picture(context, rows)
    else:
        no_answer(context, rows)
if len(rows):
    worklist.heading()
    ticked = worklist.table(context, worklist.filtered(context, rows))
    usage.of_fleet(context)
    comparison(context, ticked)
rates.show(context)
