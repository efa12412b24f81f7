"""Leaderboard: how far to trust the forecasts, and how the methods compare on this fleet's own history."""

import numpy as np
import pandas as pd
import streamlit as st

from dashboard import literal, session, wording
from dashboard.charts import accuracy as charts
from dashboard.parts import frame, risk_record, track_record
from dashboard.session import Context, Stamp
from prognostics import api
from prognostics.decisions.foresight import RISK_MEASURES
from prognostics.evaluation import METRICS, Backtest, Scoring, Trial
from prognostics.evaluation.leaderboard import REFERENCE
from prognostics.fleet import natural_key
from prognostics.store.results import Analysis
from prognostics.workflows.analysing import backtests, jobs
from prognostics.workflows.analysing.settings import methods_by_cost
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


def ranking(context: Context, found: Backtest) -> None:
    time_unit, by_risk = context.fleet.time_unit, context.overview.judged_by_risk
    offered, beside = ((*RISK_MEASURES, "crps", "coverage"), RISK_MEASURES) if by_risk else (tuple(METRICS), _BESIDE)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        metric = st.selectbox("Rank by", offered, format_func=lambda name: METRICS[name].title, width=260)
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
        st.caption(literal.markdown(METRICS[metric].meaning))
    board = leaderboard(context.stamp, metric, cap, context.policy.horizon, beside, found)

    def title(name: str) -> str:
        unit = f" ({time_unit})" if METRICS[name].unit == "time" else ""
        return METRICS[name].title + unit

    def figure(name: str, value: float) -> str:
        if name in RISK_MEASURES and METRICS[name].unit == "number":
            return f"{value:.3f}" if np.isfinite(value) else "–"
        return wording.percent(value) if METRICS[name].unit == "share" else wording.number(value)

    capped = f", with life left capped at {wording.age(cap)}" if cap else ""
    shown = charts.ranking(board, metric, literal.plotly(title(metric)), METRICS[metric].unit == "share")
    help = f"{wording.GLOSSARY['backtest']} The bar is a 90 % interval from resampling the units."
    frame.chart(f"The methods on this fleet's history, the best first{capped}", shown, help)
    names = list(dict.fromkeys([metric, *beside]))
    roles = {REFERENCE: "age alone", context.overview.method: "in use"}
    table = pd.DataFrame(
        {
            "Method": [f"{name} ({roles[name]})" if name in roles else name for name in board["method"]],
            **{title(name): [figure(name, value) for value in board[name]] for name in names},
            "Answered": board["answered"].map(wording.percent),
            "Fit time (s)": [wording.number(max(seconds, 0.01), 2) for seconds in board["fit_seconds"].fillna(np.nan)],
        }
    )
    helps = {title(name): literal.markdown(METRICS[name].meaning) for name in names}
    helps["Answered"] = "Where a method gave no answer, it is scored on the forecast from age alone."
    helps["Fit time (s)"] = "Summed over its fits. The first run after installing includes compiling."
    columns = {name: st.column_config.TextColumn(help=helps.get(name)) for name in table.columns[1:]}
    st.dataframe(table, hide_index=True, height="content", column_config=columns)


def others(context: Context, analysis: Analysis, found: Backtest) -> None:
    """The methods that are not on the board: why, and a way to run them."""
    if found.skipped:
        with st.expander("Why the other methods are not ranked", expanded=not found.trials):
            for method, reason in found.skipped.items():
                st.markdown(f"**{method}**: {literal.markdown(reason)}")
    frame.offer_to_run(context, [name for name in methods_by_cost() if name not in analysis.runs], "Run all methods")


def details(context: Context, found: Backtest) -> None:
    st.subheader("In detail", anchor=False)
    methods = frame.pick_methods(context, list(found.trials))
    if not methods:
        return
    curves = {method: by_method(context.stamp, method, found) for method in methods}
    left, right = st.columns(2)
    with left:
        help = "Below the diagonal a method is overconfident; above it, its bands are wider than they need be."
        frame.chart(
            "Do the bands keep their promise?", charts.coverage({name: each[0] for name, each in curves.items()}), help
        )
        cone({method: found.trials[method] for method in methods})
    with right:
        frame.chart("Error as units age", charts.error_by_life({name: each[1] for name, each in curves.items()}))
        learning(context, methods)


def cone(trials: dict[str, Trial]) -> None:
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
        st.plotly_chart(charts.cone(own, Scoring().alpha), config={"displayModeBar": False})


def learning(context: Context, methods: list[str]) -> None:
    store, fleet, analysis = session.store(), context.fleet.id, frame.require_analysis(context)
    with st.container(border=True, gap="xxsmall", height="stretch"):
        with st.container(horizontal=True, vertical_alignment="center"):
            help = "The learning curve: the median error on failed units set aside, inside the range of 8 units in 10."
            st.subheader("Would more histories help?", anchor=False, help=help)
            method = st.selectbox("Method", methods, label_visibility="collapsed", width=170)
        with store.read() as db:
            curve = accuracy.learning_curve(db, fleet, analysis.runs[method])
        if "table" in curve:
            table = pd.DataFrame(curve["table"])
            st.plotly_chart(charts.learning_curve(table, method), config={"displayModeBar": False})
            st.markdown(accuracy.learning_verdict(table))
        elif "problem" in curve:
            st.info(literal.markdown(curve["problem"]))
        else:
            st.space("small")
            st.markdown("Fit the method to a few units, then to more, and see whether its error is still falling.")
            st.space("small")
            if st.button("Find out", disabled=context.busy or not session.can_edit()) and session.change(
                lambda: jobs.start(
                    store, fleet, lambda: accuracy.trace_learning_curve(store, fleet, method), "learning curve"
                )
            ):
                st.rerun()


@st.cache_resource(max_entries=4, show_spinner=False)
def load(stamp: Stamp, fleet: int, _analysis: Analysis) -> Backtest:
    with session.store().read() as db:
        return backtests.load(db, fleet, _analysis)


@st.cache_data(max_entries=64, show_spinner="Scoring the backtests…")
def leaderboard(
    stamp: Stamp, metric: str, cap: float | None, horizon: float, beside: tuple[str, ...], _found: Backtest
) -> pd.DataFrame:
    return _found.leaderboard(metric, Scoring(cap=cap, within=horizon), beside)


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
        ranking(context, found)
    others(context, analysis, found)
    if found.trials and not by_risk:
        details(context, found)
if analysis.method:
    track_record.show(context)
