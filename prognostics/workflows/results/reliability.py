"""A stored fleet's reliability, as the page and the reports both give it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from prognostics import wording
from prognostics.decisions import Beta, FleetReliability, SurvivalCurve, fleet_reliability, kaplan_meier, weibull_curve
from prognostics.decisions.reliability import BY_TIME, BY_UNITS, EFFECTIVE
from prognostics.decisions.wear import wear_curve
from prognostics.errors import FitError, OptionError
from prognostics.evaluation import Backtest
from prognostics.forecast import Forecast
from prognostics.life import Lifetimes
from prognostics.life.booking import as_rounded
from prognostics.methods.weibull import Weibull
from prognostics.store import Store
from prognostics.workflows.analysing.agenda import entry_notes
from prognostics.workflows.analysing.cache import ModelCache
from prognostics.workflows.results.overview import Overview

_BY_PATHS = "general-path"
_MOST_BATCHES = 20
_FEW_UNFORECAST = 20


def usual(overview: Overview) -> dict[str, Any]:
    """The preferences that reliability reads, until somebody sets them."""
    return {
        "design_life": wording.significant(0.7 * overview.typical_life, 2) or 1.0,
        "reliability_target": 90.0,
        "prior_alpha": 1.0,
        "prior_beta": 1.0,
        "batch_size": max(len(overview.lives) // 4, 1),
        "update": EFFECTIVE,
        # A table of ages alone is often sorted by age, which would make batches in its order meaningless.
        "batches": BY_TIME if overview.fleet.calendar or not overview.fleet.signals else BY_UNITS,
    }


def forecasts(overview: Overview, backtest: Backtest) -> Forecast:
    """Of the running units, and from the backtest, of those whose lives have ended."""
    if not (trial := backtest.trials.get(overview.method)):
        return overview.forecast
    lives = overview.lives
    ended = lives.index[lives["covers"] & (lives["status"] != "running")]
    past = trial.forecast.take(pd.Index(trial.forecast.units).isin(ended))
    found = Forecast.concat([overview.forecast, replace(past, time_unit=overview.forecast.time_unit)])
    # A large fleet's backtest holds only a sample of the suspended units. Without the rest, failures would seem common.
    rest = lives.loc[(lives["status"] == "suspended") & ~lives.index.isin(found.units), "age"]
    if len(rest) <= _FEW_UNFORECAST or not (counted := Lifetimes.counted(overview.outcomes)).failed.any():
        return found
    ages = rest.to_numpy()
    by_age = Forecast(found.method, tuple(rest.index), ages, Weibull.of(counted).quantiles(ages), found.horizon)
    return Forecast.concat([found, by_age])


def assess(overview: Overview, forecast: Forecast, preferences: Mapping[str, Any]) -> tuple[FleetReliability, float]:
    """The fleet's reliability, and the target that it is held against."""
    chosen = usual(overview) | dict(preferences)
    prior = Beta(chosen["prior_alpha"], chosen["prior_beta"])
    batch_size = max(int(chosen["batch_size"]), len(overview.lives) // _MOST_BATCHES)
    lives = overview.dated_outcomes
    if rounded := chosen.get("life_rounded"):
        booked = as_rounded(Lifetimes.of(lives), rounded)
        lives = replace(lives, ends=booked.ends).with_facts(last_ok=booked.last_ok)
    how = {name: chosen[name] for name in ("update", "batches")}
    found = fleet_reliability(lives, forecast, chosen["design_life"], prior, batch_size, **how)
    return replace(found, notes=(*found.notes, *entry_notes(overview.lives))), chosen["reliability_target"] / 100


def survival(overview: Overview) -> dict[str, SurvivalCurve]:
    """The curves that the lives allow, by name."""
    curves = {}
    with suppress(FitError):
        curves["Kaplan-Meier"] = kaplan_meier(overview.outcomes)
        curves["Weibull"] = weibull_curve(overview.outcomes)
    return curves


def from_wear(store: Store, overview: Overview) -> SurvivalCurve | None:
    """The lives that `general-path` implies, if it has run and wear is how these units fail."""
    run = overview.analysis.runs.get(_BY_PATHS) if overview.analysis else None
    if run is None or overview.judged_by_risk or not (model := ModelCache(store, overview.fleet.id).get(run.key)):
        return None
    with suppress(OptionError):
        return wear_curve(model)
    return None
