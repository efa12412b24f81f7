"""`Foresight`: whether a history supports a date of failure, or only a chance of one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.arrays import Bools, Floats
from prognostics.decisions.usage import Usage, as_dates
from prognostics.evaluation import Backtest, risk
from prognostics.forecast import Forecast
from prognostics.life import Lifetimes
from prognostics.methods.history import FAILURES_OF_AGE, FAR_STRETCH

UNDATED = "No date of failure can be given: go by its risk."
RISK_MEASURES = ("skill", "auc", "caught", "count")
"""The metrics of a fleet that leads with risk. Methods are ranked by the first."""

_LEFT_OPEN = 0.01
_USUAL_TAIL, _HORIZONS_DRAWN = 4, 6


@dataclass(frozen=True)
class Foresight:
    """The pages, the reports and `predict` all ask this, so that they agree."""

    lives: Lifetimes
    has_threshold: bool = False
    """A signal is projected to its threshold on the unit's own evidence, however short the history."""

    def leads_with_risk(self, forecast: Forecast) -> bool:
        if self.has_threshold or not forecast.answered.any():
            return False
        mostly_undated = self.lives.few_fail and self.undated(forecast)[forecast.answered].mean() > 0.5
        return bool(mostly_undated or risk.leads_with_risk(forecast, self.lives))

    def undated(self, forecast: Forecast) -> Bools:
        """The rows whose median lies beyond the history, or whose band runs from about now to beyond it."""
        low, median, high = (forecast.quantile(level) for level in (0.05, 0.5, 0.95))
        # A band may be open only because the method stops looking.
        high = np.where(np.isinf(high), _USUAL_TAIL * median, high)
        vague = (high > risk.VAGUE * low) & (high > self.lives.reach)
        if self.has_threshold:
            # An extrapolated band is wide by design, and is all that such a fleet can be told.
            return np.asarray(vague & np.isfinite(median) & (not self.extrapolates(forecast)))
        # Where few fail, no band far beyond the history has ever been tested, however narrow it is.
        untested = self.lives.few_fail & (median > 2 * self.lives.reach)
        return np.asarray(vague | untested | risk.beyond_history(forecast, self.lives))

    def extrapolates(self, forecast: Forecast) -> bool:
        """Whether these lives are projected to a threshold, with too few failures to vouch for them."""
        failures = self.lives.failed.sum()
        if not (self.has_threshold and forecast.answered.any() and failures < FAILURES_OF_AGE):
            return False
        return bool(failures < 2 or np.median(self.stretch(forecast)[forecast.answered]) > FAR_STRETCH)

    def stretch(self, forecast: Forecast) -> Floats:
        """Each row's median age at failure, as a multiple of the oldest age that any unit has been seen at."""
        return np.asarray((forecast.ages + forecast.quantile(0.5)) / self.lives.ends.max(initial=1e-300))

    def extrapolation(self, forecast: Forecast) -> str:
        """How far these forecasts reach beyond what has been seen; empty text where failures can check them."""
        if not self.extrapolates(forecast):
            return ""
        stretch = float(np.median(self.stretch(forecast)[forecast.answered]))
        oldest = wording.counted(wording.age(self.lives.ends.max()), forecast.time_unit)
        whose = "its" if len(forecast) == 1 else "the typical"
        if np.isinf(stretch):
            far = (
                f"In {oldest} there has been too little wear to date {whose} failure: go by the early end of the band."
            )
        else:
            times = wording.number(stretch, 2)
            far = f"{whose.capitalize()} forecast life is {times} times the oldest age seen, {oldest}."
        return (
            f"Extrapolated: {'few units have' if self.lives.failed.any() else 'no unit has'} reached the threshold, "
            f"so the bands are unchecked. {far} Wear that speeds up late would bring failure well before the median. "
            "A swing in the readings, as with the seasons, can pass for a bend in the wear and mislead the whole band."
        )

    def furthest(self, horizon: float) -> float:
        """How far ahead to draw a chance of failing: some horizons, but not past the history."""
        return max(min(self.lives.reach, _HORIZONS_DRAWN * horizon), 1.1 * horizon)

    def table(self, forecast: Forecast, horizon: float, usage: Usage | None = None) -> pd.DataFrame:
        """As `Forecast.to_frame`, with the `risk` of failing within the `horizon`, and no median or date if undated.

        A fleet that `extrapolates` gets its `stretch` too, and one with a meter its `usage` and the dates that follow.
        """
        table, undated = forecast.to_frame(), self.undated(forecast)
        if usage:
            units, ages = list(forecast.units), forecast.ages
            dates = {f"date_{p}": usage.moments(units, ages + table[f"rul_{p}"]) for p in ("p05", "p50", "p95")}
            known = usage.units.reindex(units)
            table = table.assign(
                note=(table["note"] + " " + usage.notes(units)).str.strip(),
                as_of=as_dates(known["as_of"].to_numpy()),
                **{name: as_dates(moments).floor("D") for name, moments in dates.items()},
                usage=known["future"].to_numpy(),
            )
        for name in table.columns.intersection(["rul_p50", "date_p05", "date_p50", "date_p95"]):
            table[name] = table[name].mask(undated)
        if self.extrapolates(forecast):
            table["stretch"] = self.stretch(forecast)
        table = table.assign(
            note=noted(table["note"], undated), risk=forecast.failure_probability(horizon), horizon=horizon
        )
        # Programs may read the columns by position, so those that only a meter brings come last.
        last = ["as_of", "date_p05", "date_p50", "date_p95", "usage"] if usage else []
        return table[[*table.columns.drop(last), *last]]


def past_horizon(forecast: Forecast, span: float) -> str:
    """A warning where chances are asked for further ahead than the forecasts look; else empty text."""
    if span <= forecast.horizon or not (forecast.beyond_horizon() > _LEFT_OPEN).any():
        return ""
    reach = wording.counted(wording.number(forecast.horizon), forecast.time_unit)
    return f"The forecasts look only {reach} ahead. Past that nothing is known, so the chances of failing are too low."


def noted(notes: pd.Series, undated: Bools) -> pd.Series:
    """The notes of a table, saying why a row's median is blank."""
    return notes.astype(str).mask(undated, (notes.astype(str) + " " + UNDATED).str.strip())


def risk_summary(backtest: Backtest, method: str, horizon: float) -> str:
    """A method's record at the planner's own horizon, in plain words."""
    trial = backtest.trials[method]
    checked = f"It was backtested on {len(trial.lifetimes):,} units, {trial.failures:,} of which failed."
    return f"{checked} {backtest.risk(method, horizon).summary(trial.forecast.time_unit)}"
