"""A fleet's stored results, gathered for reading. Nothing here fits a model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from prognostics.decisions import Costs, ReplacementPlan, plan_replacements
from prognostics.decisions.foresight import Foresight, past_horizon
from prognostics.decisions.preferences import goes_by_costs, moment_of, terms_of, values_of
from prognostics.decisions.rates import RateScale, deviance, failure_rates
from prognostics.decisions.replacement import accepted_risk, time_value
from prognostics.decisions.reviews import forecast_step
from prognostics.decisions.terms import Terms
from prognostics.decisions.usage import Usage
from prognostics.decisions.worklist import Policy, worklist
from prognostics.evaluation import Trial
from prognostics.fleet import Fleet
from prognostics.forecast import LEVELS, Forecast
from prognostics.ingest import to_dates
from prognostics.life import Lifetimes
from prognostics.life.gaps import late_log_notes
from prognostics.life.grouping import groups_of
from prognostics.methods.model import PAST_THRESHOLD
from prognostics.store import Db, issued, readings, results
from prognostics.store.fleets import FleetInfo
from prognostics.store.results import Analysis
from prognostics.store.usage import suspension_dates
from prognostics.workflows.analysing import backtests
from prognostics.workflows.analysing.agenda import outcomes_of
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.results import orders
from prognostics.workflows.results.clock import Clock
from prognostics.workflows.results.usage import stored_usage

NOT_FORECAST = "It has no forecast yet."

_LEFT = " The limits leave it at risk: it gets no slot in time."
_KEPT, _MINUTE = 4, 60.0
_FOUND = ("crossed", "onset", "confirmed", "detected", "last_usable", "usual_step")


@dataclass(frozen=True)
class Overview:
    fleet: FleetInfo
    analysis: Analysis | None
    lives: pd.DataFrame
    """The fleet's present lives, by unit, with what the analysis found of those that it `covers`."""
    forecast: Forecast
    """The leading method's, with a row for every running unit."""
    previous: Forecast | None
    verdicts: dict[str, dict[str, Any]]
    """How each method did in backtests."""
    signals: dict[str, Any]
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By unit."""
    trial: Trial | None = None
    """The leading method's forecasts for past units, by models that never saw them."""
    usage: Usage | None = None
    """Where a meter gives the ages of dated readings."""
    suspensions: tuple[float, ...] = ()
    """On a dated fleet, the moments at which lives were ended before they failed."""

    @classmethod
    def load(cls, db: Db, fleet: FleetInfo, analysis: Analysis | None) -> Overview:
        lives = _with_findings(readings.lives(db, fleet), results.units(db, analysis.id if analysis else 0))
        attributes = readings.attributes(db, fleet).reindex(lives.index)
        usage = stored_usage(db, fleet, lives)
        if analysis is None:
            return cls(fleet, None, lives, _for_running(None, fleet, lives), None, {}, {}, attributes, usage=usage)
        forecast = results.forecast(db, fleet.id, analysis.forecast_key(analysis.method))
        return cls(
            *(fleet, analysis, lives, _for_running(forecast, fleet, lives)),
            previous=issued.previous(db, fleet.id, analysis.id),
            verdicts={name: backtests.verdict(db, fleet.id, analysis.runs[name]) for name in analysis.methods},
            signals=results.document(db, fleet.id, f"{analysis.history['key']}/signals") or {},
            attributes=attributes,
            trial=backtests.load(db, fleet.id, analysis, [analysis.method]).trials.get(analysis.method),
            usage=usage,
            suspensions=tuple(suspension_dates(db, fleet) if usage else _suspensions(fleet, lives)),
        )

    @property
    def settings(self) -> Settings:
        """Those that the results came from."""
        return Settings.from_dict(self.analysis.settings if self.analysis else self.fleet.settings)

    @property
    def method(self) -> str:
        return self.analysis.method if self.analysis else ""

    @property
    def verdict(self) -> dict[str, Any]:
        return self.verdicts.get(self.method, {})

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The reasons not to trust the forecasts: the backtest's, and a gap in the record that no backtest can see."""
        return *self.verdict.get("warnings", ()), *late_log_notes(self.dated_outcomes)

    @cached_property
    def extrapolates(self) -> bool:
        return self.foresight.extrapolates(self.forecast)

    @property
    def other_failures(self) -> tuple[str, ...]:
        """A warning if units failed short of the threshold, as the figures leave those failures out."""
        if not (count := int(((self.lives["status"] == "failed").to_numpy() & ~self.outcomes.failed).sum())):
            return ()
        return (
            f"Units marked as failed that never reached the threshold count as suspended: {count:,}. "
            "These figures cover only failure by that signal.",
        )

    def doubts(self, horizon: float, forecast: Forecast | None = None) -> tuple[str, ...]:
        """The `warnings`, after how far the fleet's forecasts, or these, go beyond what is known."""
        forecast = self.forecast if forecast is None else forecast
        limits = self.foresight.extrapolation(forecast), past_horizon(forecast, horizon)
        return *filter(None, limits), *self.other_failures, *self.warnings

    @property
    def scores(self) -> dict[str, float]:
        """Each backtested method's CRPS: lower is better."""
        return {name: verdict["crps"] for name, verdict in self.verdicts.items() if "crps" in verdict}

    @cached_property
    def outcomes(self) -> Fleet:
        """Every life's end and status, as the methods count them."""
        return outcomes_of(self.lives, self.fleet.time_unit, self.settings.threshold is not None)

    @cached_property
    def dated_outcomes(self) -> Fleet:
        return replace(self.outcomes, starts=to_dates(self.lives["origin"]) if self.fleet.calendar else None)

    @cached_property
    def typical_life(self) -> float:
        ends, failed = self.outcomes.ends, self.outcomes.failed
        return float(np.median(ends[failed]) if failed.any() else ends.max(initial=0))

    @cached_property
    def foresight(self) -> Foresight:
        return Foresight(Lifetimes.of(self.outcomes), self.settings.threshold is not None)

    @cached_property
    def leads_with_risk(self) -> bool:
        """Whether to say which units are at risk, and not when each will fail. With none running, go by the past."""
        return self.foresight.leads_with_risk(self.forecast) if self.forecast.answered.any() else self._past_by_risk

    @property
    def judged_by_risk(self) -> bool:
        """Whether accuracy is a matter of the chances given, as errors in life left would mislead."""
        return self.leads_with_risk or self._past_by_risk

    @property
    def wear_explains_all(self) -> bool:
        """Whether a unit's health is its whole story, so that no method need be asked for risk factors."""
        return "quantity" in self.signals and not self.judged_by_risk and self.groups.columns.empty

    @property
    def _past_by_risk(self) -> bool:
        return bool(self.verdict.get("leads_with_risk")) and not self.foresight.has_threshold

    @cached_property
    def groups(self) -> pd.DataFrame:
        """Each unit's group by each attribute that tells units apart, the one that best explains the failures first."""
        groups, lives = groups_of(self.attributes.reindex(self.lives.index)), self.foresight.lives
        names = [name for name, column in groups.items() if column.nunique() > 1]
        rates = {name: failure_rates(lives, groups[name], pd.Series(dtype=float), self.rate_scale) for name in names}
        return groups[sorted(names, key=lambda name: 2 * len(rates[name]) - deviance(rates[name]))]

    @cached_property
    def rate_scale(self) -> RateScale:
        return RateScale.of(self.foresight.lives, self.fleet.time_unit)

    def failure_rates(self, attribute: str, rows: pd.DataFrame) -> pd.DataFrame:
        """By one of `groups`, with the failures to expect of the running units in `rows`, the whole worklist."""
        risks = rows["risk"].mask(rows["past"], 0)
        return failure_rates(self.foresight.lives, self.groups[attribute], risks, self.rate_scale)

    @property
    def ended_since_fit(self) -> int:
        """How many more lives have ended than the models learned from."""
        learned = self.analysis.history["failed"] + self.analysis.history["suspended"] if self.analysis else 0
        return max(int((~self.outcomes.has_status("running")).sum()) - learned, 0)

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.fleet, self.lives, self.usage)

    @property
    def present(self) -> float:
        return self.clock.present

    def dates(self, units: list[str], ages: Any) -> pd.DatetimeIndex:
        return self.clock.dates(units, ages)

    def terms(self, preferences: Mapping[str, Any]) -> Terms:
        now = (self.present, self.clock.seconds_per_span) if self.clock.seconds_per_span else None
        day = self.usage.typical if self.usage else None
        terms = terms_of(preferences, self.foresight.lives.usual_horizon, self._forecast_step, now, day)
        if now and terms.limits.by_period:
            start = moment_of(text) if (text := preferences.get("periods_from")) else self.present
            # A period that ends within the minute is over.
            elapsed = max((self.present - start + _MINUTE) % (terms.period * now[1]) - _MINUTE, 0)
            used = sum(self.present - elapsed - 1 <= moment <= self.present + 1 for moment in self.suspensions)
            terms = replace(terms, limits=replace(terms.limits, elapsed=elapsed / now[1], used=used))
        return replace(terms, on_order=tuple(orders.waits(self.clock, preferences).items()))

    def settled(self, preferences: Mapping[str, Any]) -> dict[str, Any]:
        """What to remember beside a planner's terms, so that their meaning does not drift as data come in."""
        terms, found = self.terms(preferences), dict[str, Any]()
        if terms.day:
            spans = {"period_days": terms.period, "lead_days": terms.costs.lead_time}
            found = {name: span / terms.day for name, span in spans.items()}
            found |= {"review_days": terms.review / terms.day} if self.trial else {}
        elif terms.limits.capacity:
            found = {"horizon": terms.period}
        if terms.limits.capacity and self.clock.dated:
            found["periods_from"] = self.clock.latest_date.isoformat()
        return {name: value for name, value in found.items() if preferences.get(name) is None}

    def policy(self, preferences: Mapping[str, Any]) -> Policy:
        horizon = preferences.get("horizon", self.foresight.lives.usual_horizon)
        policy = Policy(horizon, preferences.get("risk_percent", 10) / 100)
        if not (goes_by_costs(preferences) and self.forecast.answered.any()):
            return policy
        terms = self.terms(preferences)
        risk = accepted_risk(terms.costs, self._time_value(terms.costs), horizon)
        return Policy(horizon, min(max(risk, 1e-9), 1 - 1e-9), terms)

    def plan(self, terms: Terms) -> ReplacementPlan:
        return self._plans(terms)

    def worklist(self, policy: Policy, services: pd.Series) -> pd.DataFrame:
        """The running units, the most urgent first. See `decisions.worklist`. With a meter, each has its `usage`."""
        facts = self.lives[self.lives["covers"]].reindex(columns=list(_FOUND))
        facts["confirmed"] = np.fmin(facts["confirmed"], facts["detected"])
        facts = facts.join(services.rename("service"), how="outer") if len(services) else facts
        facts["lag"] = pd.Series(self.clock.lags(self.forecast), list(self.forecast.units), dtype=np.float64)
        facts["pace"] = self.usage.pace(facts.index) if self.usage else 1.0
        planned = self.plan(policy.terms).units if policy.terms else None
        rows = worklist(self.forecast, policy, facts, self.previous, self.foresight, planned)
        if planned is not None:
            left = planned["at_risk"].reindex(rows.index)
            rows = rows.assign(
                wait=rows["wait"] & ~left, note=rows["note"].mask(left, (rows["note"] + _LEFT).str.strip())
            )
        if self.usage is None:
            return rows
        notes = [f"{own} {told}".strip() for own, told in zip(rows["note"], self.usage.notes(rows.index), strict=True)]
        return rows.assign(usage=self.usage.units["future"], note=notes)

    @cached_property
    def _forecast_step(self) -> float:
        return math.inf if self.trial is None else forecast_step(self.trial)

    @cached_property
    def _time_value(self) -> Callable[[Costs], float]:
        return lru_cache(_KEPT)(partial(time_value, self.outcomes, self.forecast))

    @cached_property
    def _plans(self) -> Callable[[Terms], ReplacementPlan]:
        return lru_cache(_KEPT)(self._plan)

    def _plan(self, terms: Terms) -> ReplacementPlan:
        units, by_value = list(self.forecast.units), dict(terms.costs_by_value)
        values = values_of(self.attributes[terms.attribute][units]) if terms.attribute in self.attributes else {}
        furthest = max(self.foresight.furthest(terms.period * terms.periods / 6), terms.review)
        timing = terms.period, terms.periods, terms.service_level, self.clock.lags(self.forecast)
        found = plan_replacements(
            *(self.forecast, self.outcomes, terms.costs, *timing),
            furthest=furthest if self.leads_with_risk else math.inf,
            trial=self.trial,
            review=terms.review,
            limits=terms.limits,
            own_costs={unit: by_value[value] for unit, value in values.items() if value in by_value},
            pace=self.usage.pace(units) if self.usage else 1.0,
            on_order=dict(terms.on_order),
        )
        return replace(found, day=terms.day)


def _suspensions(fleet: FleetInfo, lives: pd.DataFrame) -> pd.Series:
    return (lives["origin"] + lives["age"] * fleet.scale)[(lives["status"] == "suspended") & fleet.calendar]


def _with_findings(lives: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """A name passes to an asset's next life, which must not inherit what was found of the last."""
    found = found.reindex(lives.index)
    covers = (found["asset"] == lives["asset"]) & (found["origin"] == lives["origin"])
    numbers = found[list(_FOUND)].astype(np.float64).where(covers)
    return lives.join(numbers).join(found[["signal", "direction"]].where(covers)).assign(covers=covers)


def _for_running(forecast: Forecast | None, fleet: FleetInfo, lives: pd.DataFrame) -> Forecast:
    running = lives[lives["status"] == "running"]
    blank = Forecast(
        method="",
        units=tuple(running.index),
        ages=running["age"].to_numpy(),
        quantiles=np.full((len(running), len(LEVELS)), np.nan),
        horizon=0.0,
        reasons=(NOT_FORECAST,) * len(running),
        time_unit=fleet.time_unit,
        starts=to_dates(running["origin"]) if fleet.calendar else None,
    )
    if forecast is None:
        return blank
    rows = pd.Index(forecast.units).get_indexer(running.index)
    rows = np.where((rows >= 0) & running["covers"], rows, len(forecast) + np.arange(len(running)))
    joined = Forecast.concat([forecast, replace(blank, method=forecast.method)]).take(rows)
    # A signal can fall back after reaching the threshold, and age alone never looks at it. The life is over even so.
    over = running["crossed"].notna().to_numpy()
    return replace(
        joined,
        quantiles=np.where(over[:, None], 0.0, joined.quantiles),
        reasons=tuple("" if ended else text for ended, text in zip(over, joined.reasons, strict=True)),
        cautions=tuple(PAST_THRESHOLD if ended else text for ended, text in zip(over, joined.cautions, strict=True)),
    )
