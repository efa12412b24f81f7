"""`Report`: everything that a report says, before it is given a format."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import pandas as pd

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.decisions import FleetReliability, SurvivalCurve
from prognostics.decisions.foresight import RISK_MEASURES
from prognostics.decisions.rates import RateScale
from prognostics.decisions.usage import Usage, as_dates
from prognostics.decisions.worklist import Policy, chances_ahead, count_interval, headline, risk_headline
from prognostics.evaluation import Backtest, Scoring
from prognostics.evidence import RiskFactor
from prognostics.forecast import Forecast
from prognostics.study.section import Section
from prognostics.study.study import LifeStudy

Curve = tuple[Floats, Floats]


@dataclass(frozen=True)
class Provenance:
    """What it takes to make the same forecasts again. Moments are in UTC."""

    fleet: str
    simulated: bool
    data: str
    """The files that the readings came from, and which state of them this is."""
    method: str
    settings: str
    seed: int
    version: str
    analysed_at: datetime
    made_at: datetime


@dataclass(frozen=True)
class UnitDetail:
    health: Curve | None
    fault: str
    """When its signals left their healthy pattern; empty if they have not."""
    shifts: pd.Series
    """By signal, how far it has moved from young units, in their standard deviations. The largest comes first."""
    notes: tuple[str, ...]
    reasons: str = ""
    """What raises its risk, and how it would fail, where the method says."""
    factors: tuple[RiskFactor, ...] = ()


@dataclass(frozen=True)
class Report:
    provenance: Provenance
    policy: Policy
    lives: dict[str, int]
    """The whole fleet's count of each status."""
    units: pd.DataFrame
    """The worklist of the units reported on. Where `dated`, it has `as_of`, `act_by` and `date_p05` to `date_p95`."""
    forecast: Forecast
    """Of the same units, in the same order."""
    present: pd.Timestamp | None
    """Where there are dates, the moment from which the horizon counts."""
    cautions: tuple[str, ...]
    """Reasons to trust the whole report less."""
    reliability: FleetReliability
    target: float
    survival: dict[str, SurvivalCurve]
    backtest: Backtest
    accuracy: tuple[str, ...]
    """The leading method's record, in sentences."""
    coverage: float
    """How often its 90 % band held in backtests; NaN if there were none."""
    details: dict[str, UnitDetail]
    """Of the units that get a page of their own."""
    quantity: str
    """What the health curves measure."""
    threshold: float | None
    peers: tuple[Curve, ...]
    """The health curves of some units that failed."""
    leads_with_risk: bool = False
    """Whether it says which units are at risk, and not when each will fail."""
    judged_by_risk: bool = False
    """Whether its accuracy is that of the risks, and not of the life left."""
    furthest: float | None = None
    """How far ahead to draw the risk of a unit whose failure has no date."""
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By unit. Those that say most about failures come first."""
    rates: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By attribute, the whole fleet's `failure_rates`."""
    rate_scale: RateScale | None = None
    life: LifeStudy | None = None
    leads_with_life: bool = False
    """Whether its first section, and not the design life, says how long the units last."""
    plan: tuple[str, ...] = ()
    """The whole fleet's plan in sentences, where costs decide which units need action."""
    usage: Usage | None = None
    """What turns ages into dates, where a meter gives them."""

    @property
    def time_unit(self) -> str:
        return self.forecast.time_unit

    @property
    def dated(self) -> bool:
        return self.present is not None

    @property
    def date_unit(self) -> str:
        return "days" if self.usage else self.time_unit

    def date(self, unit: str, span: float) -> pd.Timestamp:
        """When a span from a unit's age ends."""
        own = self.forecast.take([self.forecast.units.index(unit)])
        return (
            as_dates(self.usage.moments([unit], own.ages + span))[0] if self.usage else pd.Timestamp(own.dates(span)[0])
        )

    @property
    def is_whole_fleet(self) -> bool:
        return len(self.units) == self.lives["running"]

    def span(self, length: float) -> str:
        return wording.counted(wording.age(length), self.time_unit)

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        if not self.backtest.trials:
            return pd.DataFrame()
        if self.judged_by_risk:
            return self.backtest.leaderboard(RISK_MEASURES[0], Scoring(within=self.policy.horizon), RISK_MEASURES)
        return self.backtest.leaderboard(beside=("mae", "life_error", "coverage", "width"))

    @cached_property
    def trust(self) -> tuple[str, float]:
        """The backtest's one figure for a summary, with its title; NaN if there was none."""
        method = self.provenance.method
        if not self.judged_by_risk:
            return "90 % bands held", self.coverage
        tried = method in self.backtest.trials
        return "Caught in the top 5 %", self.backtest.risk(method, self.policy.horizon).caught if tried else math.nan

    @cached_property
    def failures(self) -> tuple[int, float, int]:
        """The number to expect within the horizon if nothing is done, between the ends of its 90 % interval."""
        chances = chances_ahead(self.units)
        low, high = count_interval(chances, learned_from=self.lives["failed"] if self.leads_with_risk else math.inf)
        return low, float(chances.sum()), high

    def headline(self) -> str:
        units = self.units
        if units.empty:
            return "No unit is running, so there is nothing to forecast."
        if units["risk"].isna().all():
            return "None of these units has a forecast."
        if self.leads_with_risk and not self.policy.terms:
            return risk_headline(units, self.policy.horizon, self.time_unit, "" if self.is_whole_fleet else "chosen")
        kind = "running" if self.is_whole_fleet else "chosen"
        return headline(units, self.policy.horizon, self.time_unit, kind, self.policy.window(self.time_unit))

    def reliability_sentences(self) -> tuple[str, ...]:
        mixing = self.life.mixing if self.life else ()
        return *self.reliability.summary(self.target, self.time_unit), *mixing, *self.reliability.cautions

    @property
    def life_sections(self) -> list[Section]:
        return [self.life.section(title) for title in self.life.reported] if self.life else []

    def how_long(self) -> tuple[str, ...]:
        """The summary's sentences on the units' lives."""
        if not self.leads_with_life:
            return self.reliability_sentences()
        first = self.life_sections[0]
        return first.answer, *first.details, *first.warnings

    def reliability_notes(self) -> str:
        of_curves = (note for curve in self.survival.values() for note in curve.notes)
        notes = dict.fromkeys([*self.reliability.notes, *of_curves])
        return " ".join(note for note in notes if note not in self.reliability.cautions)

    def meanings(self) -> dict[str, str]:
        """Of the terms that this report uses."""
        terms = MEANINGS | (_MEANINGS_OF_RISK if self.leads_with_risk or self.judged_by_risk else {})
        if self.policy.terms:
            terms["Act by"] = (
                "When to order its replacement, by today's forecast. Readings may move that while it waits."
            )
        if self.units["undated"].any():
            terms["No date"] = "Its band is too wide to say anything, or its median lies beyond what the history shows."
        if self.rates:
            terms["Failure rate"] = "Failures divided by the time at risk, from when each unit was first watched."
        unused = ("Life left", "90 % band") if self.leads_with_risk and self.units["undated"].all() else ()
        return {term: meaning for term, meaning in terms.items() if term not in unused}

    def basis(self) -> dict[str, str | int | datetime]:
        """The provenance, labelled for a reader."""
        made = self.provenance
        return {
            "Fleet": made.fleet,
            "Lives": ", ".join(f"{count:,} {status}" for status, count in self.lives.items()),
            "Data": ("Simulated, not measured. " if made.simulated else "") + made.data,
            "Method": made.method,
            "Settings": made.settings,
            "Seed": made.seed,
            "Horizon": self.span(self.policy.horizon)
            + (f", from {wording.day(self.present, self.date_unit)}" if self.dated else ""),
            "Accepted risk": self.policy.rule(self.time_unit) if self.policy.terms else self.policy.risk_in_words,
            **({"Dates": self.usage.basis(self.time_unit)} if self.usage else {}),
            "Version": f"fleet-prognostics {made.version}",
            "Analysed (UTC)": made.analysed_at,
            "Report made (UTC)": made.made_at,
        }


MEANINGS = {
    "Life left": "Remaining useful life: the time from the unit's latest reading until it fails. "
    "The figure is the median, so failure is as likely before it as after.",
    "90 % band": "The true life left should fall inside it 9 times in 10.",
    "Risk": "The chance that the unit fails within the horizon if nothing is done.",
    "Act by": "When the chance of having failed reaches the accepted risk.",
    "Backtest": "Each past unit is forecast at many ages by a model that learned only from the other units.",
    "Suspended": "Taken out of service before it failed. Its life is known only to be longer than its record.",
}
_MEANINGS_OF_RISK = {
    "Times the average": "The unit's risk divided by the mean risk of all running units.",
    "Caught in the top 5 %": "The share of past failures that were among the riskiest 5 % of units in backtests.",
}
