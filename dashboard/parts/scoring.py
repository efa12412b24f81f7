"""The metrics on the page: their settings, which a fleet remembers, and their titles and figures."""

import math

import streamlit as st

from dashboard import literal, wording
from dashboard.parts import frame
from dashboard.session import Context
from prognostics.decisions.foresight import RISK_MEASURES
from prognostics.evaluation import METRICS, Scoring

ADJUSTABLE = (
    *("horizon", "density_horizon", "alpha_lambda"),
    *("acceptable", "density_acceptable", "relative_accuracy", "total", "phm08"),
)
"""The metrics that depend on the settings here."""

_USUAL = Scoring()
_LONGEST_IN_FULL = 1e7


def chosen(context: Context, typical_life: float) -> Scoring:
    saved, (early, late) = context.preferences, _USUAL.penalty_scales_for(typical_life)
    return Scoring(
        alpha=saved.get("metric_alpha") or _USUAL.alpha,
        beta=saved.get("metric_beta") or _USUAL.beta,
        window=saved.get("metric_window") or _USUAL.window_for(typical_life),
        penalty_scales=(saved.get("metric_early") or early, saved.get("metric_late") or late),
        within=context.policy.horizon,
    )


def fields(context: Context, typical_life: float) -> None:
    """A blank field keeps its default, which for a span follows the fleet's lives."""
    span, (early, late) = literal.markdown(context.fleet.time_unit), _USUAL.penalty_scales_for(typical_life)
    scale = "An estimate this much too {} scores e − 1 in the PHM08 score. The challenge used {} cycles."
    described = {
        "metric_alpha": (
            "Alpha",
            _USUAL.alpha,
            1.0,
            "The tolerance: a share of the life for the horizons, and of the true life left for the cone.",
        ),
        "metric_beta": (
            "Beta",
            _USUAL.beta,
            0.99,
            "How much of a forecast's probability must lie within the tolerance, in the density forms.",
        ),
        "metric_window": (
            f"Window ({span})",
            _USUAL.window_for(typical_life),
            None,
            "The last stretch of life, over which acceptable predictions and relative accuracy count.",
        ),
        "metric_early": (f"Early scale ({span})", early, None, scale.format("early", 13)),
        "metric_late": (f"Late scale ({span})", late, None, scale.format("late", 10)),
    }
    with st.container(horizontal=True):
        for name, (label, usual, most, help) in described.items():
            saved = context.preferences.get(name)
            st.number_input(
                label,
                1e-6,
                most,
                None,
                step=0.05 if most else wording.rounded(usual / 10, usual),
                format="%g",
                placeholder=wording.number(usual),
                help=help,
                width=190,
                **frame.remembered(context, name, saved and float(saved)),
            )


def in_words(scoring: Scoring, typical_life: float, time_unit: str) -> str:
    window, early, late = map(
        wording.number, (scoring.window_for(typical_life), *scoring.penalty_scales_for(typical_life))
    )
    last = wording.counted(window, time_unit)
    return (
        f"Alpha is {scoring.alpha:g}, beta {scoring.beta:g}, and the window the last {last}. "
        f"The PHM08 scales are {early} early and {late} late."
    )


def title(metric: str, time_unit: str) -> str:
    return METRICS[metric].title + (f" ({time_unit})" if METRICS[metric].unit == "time" else "")


def figure(metric: str, value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return "–"
    if metric in RISK_MEASURES and METRICS[metric].unit == "number":
        return f"{value:.{digits}f}"
    if abs(value) >= _LONGEST_IN_FULL and metric == "phm08":
        return f"{value:.1e}"
    return wording.percent(value) if METRICS[metric].unit == "share" else wording.number(value, digits)
