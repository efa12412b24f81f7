"""`Backtest`: every method's out-of-fold forecasts, and the tables and sentences drawn from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.evaluation import risk
from prognostics.evaluation.metrics import Scoring, measure, metric_named, resampled
from prognostics.evaluation.risk import RiskRecord
from prognostics.evaluation.trial import Trial
from prognostics.life.lifetimes import ENOUGH_FAILURES

REFERENCE = "weibull"
_CLEAR_AUC = 0.02


@dataclass(frozen=True)
class Backtest:
    trials: dict[str, Trial]
    """Per method, forecasts for the same units at the same ages, each from a model that never saw that unit."""
    fit_seconds: dict[str, float] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    """The methods that did not run, each with the reason."""
    folds: int = 0

    def scored(self, method: str) -> Trial:
        """The method's trial, with the age-only forecast where it gave none: declining hard cases gains nothing."""
        trial = self.trials[method]
        if REFERENCE not in self.trials:
            return trial
        own, reference = trial.forecast, self.trials[REFERENCE].forecast
        if not own.answered.all():
            quantiles = np.where(own.answered[:, None], own.quantiles, reference.quantiles)
            own = replace(own, quantiles=quantiles, reasons=())
        return replace(trial, forecast=own, by_age=reference)

    @cached_property
    def leads_with_risk(self) -> bool:
        """Whether even the best method's medians mostly lie beyond what the history can show."""
        best = min(map(self.scored, self.trials), key=lambda trial: measure(trial, "crps"), default=None)
        return best is not None and risk.leads_with_risk(best.forecast, best.lifetimes)

    def risk(self, method: str, within: float | None = None) -> RiskRecord:
        """How its chances of failing within a span turned out. The span is by default the fleet's usual horizon."""
        return RiskRecord.of(*self._at_horizon(method, within))

    def gains(self, method: str, within: float | None = None) -> pd.DataFrame:
        """Going down the list by risk: the `share` of the units looked at, and that of the failures `caught`."""
        table, shares = risk.outcomes(*self._at_horizon(method, within))[0], np.linspace(0, 1, 201)
        if not table[:, 1].any():
            return pd.DataFrame({"share": [], "caught": []})
        return pd.DataFrame({"share": shares, "caught": np.interp(shares, *risk.gains(table))})

    def counts(self, method: str, within: float | None = None) -> pd.DataFrame:
        """By group of rising `risk`: failures `expected` and `seen`, and a 90 % interval (`low`, `high`) on these."""
        return risk.counts_by_risk(*self._at_horizon(method, within))

    def leaderboard(
        self,
        metric: str = "crps",
        scoring: Scoring | None = None,
        beside: Sequence[str] = ("life_error", "rmse", "coverage", "width"),
    ) -> pd.DataFrame:
        """The methods, best first by `metric`, with its 90 % interval (`low`, `high`) from resampling the units."""
        chosen, settings, rows = metric_named(metric), scoring or Scoring(), []
        for method in self.trials:
            trial = self.scored(method)
            draws = resampled(trial, metric, settings)
            low, high = np.nanquantile(draws, [0.05, 0.95]) if not np.isnan(draws).all() else (np.nan, np.nan)
            row = {"method": method, metric: measure(trial, metric, settings), "low": low, "high": high}
            row |= {name: measure(trial, name, settings) for name in beside if name != metric}
            row |= {
                "answered": self.trials[method].forecast.answered.mean(),
                "fit_seconds": self.fit_seconds.get(method),
            }
            rows.append(row if settings.cap is None else row | {"cap": settings.cap})
        rows.sort(key=lambda row: np.nan_to_num(chosen.badness(row[metric], settings), nan=np.inf))  # type: ignore[arg-type]
        return pd.DataFrame(rows)

    def coverage_curve(self, method: str) -> pd.DataFrame:
        """How often bands of each `promised` probability held the truth (`observed`)."""
        trial, bands = self.scored(method), (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
        observed = [measure(trial, "coverage", Scoring(band=band)) for band in bands]
        return pd.DataFrame({"promised": bands, "observed": observed})

    def error_by_life(self, method: str, bins: int = 10) -> pd.DataFrame:
        """The errors of failed units by how much of their life was used, in percent at each bin's middle."""
        trial = self.scored(method)
        used = np.where(trial.failed, np.minimum((bins * trial.forecast.ages / trial.ends).astype(int), bins - 1), -1)
        rows = [
            {"life_used": 100 * (number + 0.5) / bins, "forecasts": int((used == number).sum())}
            | {name: measure(trial.take(used == number), name) for name in ("life_error", "mape", "mae", "bias")}
            for number in np.unique(used[used >= 0])
        ]
        return pd.DataFrame(rows, columns=["life_used", "forecasts", "life_error", "mape", "mae", "bias"])

    def beats_age_alone(self, method: str) -> bool:
        """Whether it scores clearly better than age alone, and better in nine resampled fleets out of ten."""
        if REFERENCE not in self.trials or method == REFERENCE:
            return False
        if self.leads_with_risk:
            own, reference = (resampled(self.scored(name), "auc") for name in (method, REFERENCE))
            return bool(np.mean(own > reference) >= 0.9 and np.nanmean(own - reference) > _CLEAR_AUC)
        own, reference = (resampled(self.scored(name), "crps") for name in (method, REFERENCE))
        return bool(np.mean(own < reference) >= 0.9 and np.nanmean(own) < 0.95 * np.nanmean(reference))

    def summary(self, method: str) -> str:
        """The method's record in plain words."""
        trial = self.scored(method)
        if self.leads_with_risk:
            return (
                f"It was backtested on {len(trial.lifetimes):,} units, {trial.failures:,} of which failed. "
                + self.risk(method).summary(trial.forecast.time_unit)
            )
        mae, percent, coverage = (measure(trial, name) for name in ("mae", "life_error", "coverage"))
        return (
            f"In backtests on {len(trial.lives[0])} past units, {trial.failures} of which failed, its estimate was off "
            f"by {wording.number(mae, 2)} {trial.forecast.time_unit} on average ({percent:.1f} % of a life), "
            f"and its 90 % band held {100 * coverage:.0f} % of the time."
        )

    def warnings(self, method: str) -> tuple[str, ...]:
        """The reasons that this backtest gives not to trust the method."""
        trial, found = self.scored(method), []
        if trial.failures < ENOUGH_FAILURES:
            count = "1 unit has" if trial.failures == 1 else f"{trial.failures} units have"
            checked = "chances" if self.leads_with_risk else "bands"
            found.append(f"Only {count} failed: too few to check the {checked}. Treat them as rough.")
        elif not self.leads_with_risk and _bands_fall_short(trial):
            found.append("In backtests the bands held less often than they promise. Allow a wider margin.")
        if (record := self.risk(method)).miscounts:
            span = wording.counted(wording.age(record.within), trial.forecast.time_unit)
            found.append(
                f"In backtests it expected {record.expected:,.0f} failures within {span} where {record.seen:,.0f} "
                f"happened, so its risks are too {'high' if record.expected > record.seen else 'low'}."
            )
        if REFERENCE in self.trials and method != REFERENCE and not self.beats_age_alone(method):
            found.append("In backtests it was no better than age alone: nothing else gave clear warning of failure.")
        return tuple(found)

    def _at_horizon(self, method: str, within: float | None) -> tuple[Trial, float]:
        trial = self.scored(method)
        return trial, within or trial.lifetimes.usual_horizon


def _bands_fall_short(trial: Trial) -> bool:
    return bool(measure(trial, "coverage") < 0.82 or np.nanquantile(resampled(trial, "coverage"), 0.95) < 0.88)
