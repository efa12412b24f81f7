"""Leaderboard: how far to trust the forecasts, and how the methods compare on this fleet's own history."""

from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from dashboard import literal, session, wording
from dashboard.charts import accuracy as charts
from dashboard.parts import frame, learning, risk_record, scoring, track_record, tuning
from dashboard.session import Context, Stamp
from prognostics import api
from prognostics.decisions.foresight import RISK_MEASURES
from prognostics.evaluation import METRICS, Backtest, Scoring, Trial, measure
from prognostics.evaluation.leaderboard import REFERENCE
from prognostics.fleet import natural_key
from prognostics.store.results import Analysis
from prognostics.workflows.analysing import backtests
from prognostics.workflows.analysing.settings import Settings, methods_by_cost
from prognostics.workflows.analysing.tuning import latest as latest_search
from prognostics.workflows.results import accuracy

_BESIDE = ("life_error", "mae", "coverage", "width")


def in_use(context: Context) -> str:
    method, weights = context.overview.method, accuracy.blend(session.store(), context.overview)
    if not weights:
        return f"This fleet uses {method}. {api.METHODS[method].summary}"
    shares = ", ".join(f"{name} ({wording.percent(weight)})" for name, weight in weights.items())
    return f"This fleet uses {method}, which tried the methods on its history and chose {shares}."


def answer(context: Context, found: Backtest) -> None:
    overview, verdict = context.overview, context.overview.verdict
    if "summary" not in verdict:
        problem = verdict.get("problem") or next(reversed(found.skipped.values()), "")
        waiting = "The backtests are running." if context.busy else "The forecasts could not be checked."
        frame.lead(waiting, "" if context.busy else problem)
        if overview.extrapolates and overview.analysis and overview.method:
            notes = overview.analysis.runs[overview.method].notes
            st.markdown("\n".join(f"- {literal.markdown(note)}" for note in notes))
        return
    method, held = overview.method, wording.percent(verdict["coverage"])
    off = wording.counted(wording.number(verdict["mae"], 2), context.fleet.time_unit)
    past = len(set(found.trials[method].forecast.units))
    failed = "all" if verdict["failures"] == past else f"{verdict['failures']:,}"
    frame.lead(
        risk_record.headline(context, found)
        if overview.judged_by_risk
        else f"Forecasts are typically off by {off}, and their 90 % band held {held} of the time.",
        in_use(context),
        f"It was checked on {wording.counted(past, 'units')}, {failed} of which failed, each "
        "forecast by a model that never saw it.",
    )
    frame.warn(verdict["warnings"])
    notes = overview.analysis.runs[overview.method].notes if overview.analysis else ()
    if remarks := [note for note in notes if note not in verdict["warnings"]]:
        st.caption(literal.markdown(" ".join(remarks)))


def figures(context: Context, found: Backtest) -> None:
    overview, time_unit = context.overview, literal.markdown(context.fleet.time_unit)
    verdict, errors = overview.verdict, by_method(context.stamp, overview.method, found)[1]
    whole, late, held, gain = st.columns(4)
    help = "The mean gap between the forecast and the true life left, on the units that failed."
    off = wording.counted(wording.number(verdict["mae"], 2), time_unit)
    frame.metric(whole, "Typical error", off, "over the whole of a life", help)
    last = errors[errors["life_used"] > 80]
    mean = np.average(last["mae"], weights=last["forecasts"]) if len(last) else np.nan
    off = wording.counted(wording.number(mean, 2), time_unit) if len(last) else "–"
    frame.metric(late, "Error near the end", off, "in the last fifth of a life", help)
    share = wording.percent(verdict["coverage"])
    frame.metric(held, "90 % bands held", share, "of the time", wording.GLOSSARY["coverage"])
    scores = overview.scores
    better = 1 - scores[overview.method] / scores[REFERENCE] if scores.get(REFERENCE) else np.nan
    value = f"{100 * abs(better):.0f} % {'better' if better > 0 else 'worse'}" if abs(better) >= 0.005 else "The same"
    help = "Its CRPS against that of a forecast that knows only each unit's age."
    frame.metric(gain, "Against age alone", value if np.isfinite(better) else "–", "what the signals add", help)


def offered(context: Context) -> tuple[str, ...]:
    return (*RISK_MEASURES, "crps", "coverage") if context.overview.judged_by_risk else tuple(METRICS)


def ranking(context: Context, found: Backtest, settings: Scoring) -> None:
    time_unit, by_risk = context.fleet.time_unit, context.overview.judged_by_risk
    beside = RISK_MEASURES if by_risk else _BESIDE
    with st.container(horizontal=True, vertical_alignment="bottom"):
        metric = st.selectbox("Rank by", offered(context), format_func=lambda name: METRICS[name].title, width=260)
        cap = (
            None
            if by_risk
            else st.number_input(
                f"Cap ({literal.markdown(time_unit)})",
                min_value=1e-6,
                value=None,
                placeholder="None",
                format="%g",
                width=150,
                help="Limits both the true and the estimated life left in the error metrics, as many papers do.",
            )
        )
        given = scoring.in_words(settings, typical_life(found), time_unit) if metric in scoring.ADJUSTABLE else ""
        st.caption(literal.markdown(f"{METRICS[metric].meaning} {given}"))
    board = leaderboard(context.stamp, metric, replace(settings, cap=cap), beside, found)

    def title(name: str) -> str:
        return scoring.title(name, time_unit)

    capped = f", with life left capped at {wording.age(cap)}" if cap else ""
    shown = charts.ranking(board, metric, literal.plotly(title(metric)), METRICS[metric].unit == "share")
    help = f"{wording.GLOSSARY['backtest']} The bar is a 90 % interval from resampling the units."
    frame.chart(f"The methods on this fleet's history, the best first{capped}", shown, help)
    names = list(dict.fromkeys([metric, *beside]))
    roles = {REFERENCE: "age alone", context.overview.method: "in use"}
    table = pd.DataFrame(
        {
            "Method": [f"{name} ({roles[name]})" if name in roles else name for name in board["method"]],
            **{title(name): [scoring.figure(name, value) for value in board[name]] for name in names},
            "Answered": board["answered"].map(wording.percent),
            "Fit time (s)": [wording.number(max(seconds, 0.01), 2) for seconds in board["fit_seconds"].fillna(np.nan)],
        }
    )
    helps = {title(name): literal.markdown(METRICS[name].meaning) for name in names}
    helps["Answered"] = "Where a method gave no answer, it is scored on the forecast from age alone."
    helps["Fit time (s)"] = "Summed over its fits. The first run after installing includes compiling."
    columns = {name: st.column_config.TextColumn(help=helps.get(name)) for name in table.columns[1:]}
    st.dataframe(table, hide_index=True, height="content", column_config=columns)
    if not by_risk:
        with_own_settings(context, found, replace(settings, cap=cap))


def with_own_settings(context: Context, found: Backtest, settings: Scoring) -> None:
    panel = st.expander("Alpha, beta, the window and the PHM08 scales", key="metric settings", on_change="rerun")
    if not panel.open:
        return
    with panel:
        scoring.fields(context, typical_life(found))
        scores = rescored(context.stamp, settings, found)
        # A metric's title is too long for a column's heading, with eight of them side by side.
        table = {method: [scoring.figure(*pair) for pair in own.items()] for method, own in scores.items()}
        titles = [scoring.title(name, context.fleet.time_unit) for name in scoring.ADJUSTABLE]
        st.dataframe(pd.DataFrame({"Metric": titles, **table}), hide_index=True, height="content")
        capped = f" Life left is capped at {wording.age(settings.cap)}." if settings.cap else ""
        empty = any(np.isnan(own["acceptable"]) for own in scores.values())
        frame.warn(["No backtest forecast falls inside so short a window. Widen it."] * empty)
        st.caption(
            "A blank field keeps its default. The stored backtests are scored again, on their failed units only. "
            "Higher is better, except for the PHM08 score. That is a mean over forecasts at all ages, which the few "
            f"worst dominate, so it does not compare with the challenge's sum of one forecast a unit.{capped}"
        )


def others(context: Context, analysis: Analysis, found: Backtest) -> None:
    """The methods that are not on the board: why, and a way to run them."""
    if found.skipped:
        with st.expander("Why the other methods are not ranked", expanded=not found.trials):
            for method, reason in found.skipped.items():
                st.markdown(f"**{method}**: {literal.markdown(reason)}")
    frame.offer_to_run(context, [name for name in methods_by_cost() if name not in analysis.runs], "Run all methods")


def details(context: Context, analysis: Analysis, found: Backtest, alpha: float) -> None:
    st.subheader("In detail", anchor=False)
    methods = frame.pick_methods(context, list(found.trials))
    if not methods:
        return
    curves = {method: by_method(context.stamp, method, found) for method in methods}
    traced = learning.load(context, analysis)
    left, right = st.columns(2)
    with left:
        help = "Below the diagonal a method is overconfident; above it, its bands are wider than they need be."
        frame.chart(
            "Do the bands keep their promise?", charts.coverage({name: each[0] for name, each in curves.items()}), help
        )
        cone({method: found.trials[method] for method in methods}, alpha)
    with right:
        frame.chart("Error as units age", charts.error_by_life({name: each[1] for name, each in curves.items()}))
        learning.curve(context, traced, methods)
    learning.ratings(context, traced)


def cone(trials: dict[str, Trial], alpha: float) -> None:
    first = next(iter(trials.values()))
    failed = sorted(set(np.array(first.forecast.units)[first.failed].tolist()), key=natural_key)
    if not failed:
        return
    with st.container(border=True, gap="xxsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.subheader(
                "One failed unit", anchor=False, help="The alpha-lambda cone: estimates should enter it early and stay."
            )
            unit = st.selectbox("Failed unit", failed, label_visibility="collapsed", width=200)
        own = {method: trial.take(np.array(trial.forecast.units) == unit) for method, trial in trials.items()}
        st.plotly_chart(charts.cone(own, alpha), config={"displayModeBar": False})


def typical_life(found: Backtest) -> float:
    return next(iter(found.trials.values())).typical_life


@st.cache_resource(max_entries=4, show_spinner=False)
def load(stamp: Stamp, fleet: int, _analysis: Analysis) -> Backtest:
    with session.store().read() as db:
        return backtests.load(db, fleet, _analysis)


@st.cache_data(max_entries=64, show_spinner="Scoring the backtests…")
def leaderboard(
    stamp: Stamp, metric: str, settings: Scoring, beside: tuple[str, ...], _found: Backtest
) -> pd.DataFrame:
    return _found.leaderboard(metric, settings, beside)


@st.cache_data(max_entries=64, show_spinner="Scoring the backtests…")
def rescored(stamp: Stamp, settings: Scoring, _found: Backtest) -> dict[str, dict[str, float]]:
    trials = {method: _found.scored(method) for method in _found.trials}
    return {
        method: {name: measure(trial, name, settings) for name in scoring.ADJUSTABLE}
        for method, trial in trials.items()
    }


@st.cache_data(max_entries=64, show_spinner=False)
def by_method(stamp: Stamp, method: str, _found: Backtest) -> tuple[pd.DataFrame, pd.DataFrame]:
    return _found.coverage_curve(method), _found.error_by_life(method)


context = frame.open_page("Leaderboard")
analysis = frame.require_analysis(context)
found = load(context.stamp, context.fleet.id, analysis)
answer(context, found)
with st.container():
    by_risk = context.overview.judged_by_risk
    if "summary" in context.overview.verdict and by_risk:
        risk_record.figures(context, found)
        risk_record.curves(context, found)
    elif "summary" in context.overview.verdict:
        figures(context, found)
    if found.trials:
        settings = scoring.chosen(context, typical_life(found))
        with session.store().read() as db:
            search = latest_search(db, context.fleet.id, analysis)
        if search and search.was_adopted(Settings.from_dict(context.fleet.settings)):
            frame.warn(
                [f"The options of {search.method} were tuned on these backtests, so its figures are optimistic."]
            )
        ranking(context, found, settings)
    others(context, analysis, found)
    if found.trials and not by_risk:
        details(context, analysis, found, settings.alpha)
    if found.trials:
        tuning.show(context, search, offered(context), settings)
if analysis.method:
    track_record.show(context)
