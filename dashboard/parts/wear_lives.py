"""The failure-time distribution that the fleet's paths of wear imply."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import streamlit as st

from dashboard import wording
from dashboard.charts import reliability as charts
from dashboard.parts import frame
from dashboard.session import Context
from prognostics.decisions import SurvivalCurve
from prognostics.study.section import Section

TITLE = "Lives from wear"

_PERCENTS = (1, 10, 50, 90)
_ONLY_WEAR = "It counts only failures by this wear, and takes the units' paths to vary normally."
_DISAGREE = "It does not match the failures seen so far, which the grey line counts. Trust those first."


def section(context: Context, curve: SurvivalCurve | None, counted: Mapping[str, SurvivalCurve]) -> Section:
    if curve is None:
        remedy = "It comes from general-path, with its Bayesian update and one mode. Run that from the Unit page."
        return Section(TITLE, "There is no curve from wear.", (remedy,), ())
    time_unit, (low, median, high) = context.fleet.time_unit, curve.b_life(50)
    warnings = [_DISAGREE] if _disagrees(curve, counted.get("Kaplan-Meier")) else []
    if median > curve.seen[1]:
        oldest = wording.counted(wording.age(curve.seen[1]), time_unit)
        warnings.append(f"Extrapolated past {oldest}, the oldest age seen. Wear that speeds up late would come sooner.")
    if np.isinf(median):
        return Section(TITLE, "There is too little wear to say when half of the units fail.", (), tuple(warnings))
    half = wording.counted(wording.estimate(median, high - low), time_unit)
    answer = f"By their wear, half of the units fail within {half} (90 % interval: {wording.band(low, high)})."
    return Section(TITLE, answer, (_ONLY_WEAR,), tuple(warnings))


def show(context: Context, curve: SurvivalCurve | None, counted: Mapping[str, SurvivalCurve]) -> None:
    if curve is None:
        return
    time_unit, (left, right) = context.fleet.time_unit, st.columns([2, 1])
    with left:
        help = "Each unit's path, failed or not, is followed to failure. The 90 % band is the doubt about the fleet."
        frame.chart("Share failed by age", charts.failure_times(curve, counted.get("Kaplan-Meier"), time_unit), help)
    lives = [curve.b_life(percent) for percent in _PERCENTS]
    table = {
        "Share failed": [f"{percent} %" for percent in _PERCENTS],
        f"By age ({time_unit})": [wording.estimate(life, high - low) for low, life, high in lives],
        "90 % interval": [wording.band(low, high) for low, _, high in lives],
    }
    right.dataframe(pd.DataFrame(table), hide_index=True)


def _disagrees(curve: SurvivalCurve, counted: SurvivalCurve | None) -> bool:
    """Whether the two bands lie clearly apart at some age."""
    if counted is None:
        return False
    low, high = (np.interp(counted.ages, curve.ages, bound) for bound in (curve.low, curve.high))
    return bool((np.maximum(low - counted.high, counted.low - high) > 0.02).any())
