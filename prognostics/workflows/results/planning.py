"""Replacement planning for a stored fleet, from the results of its analysis. Nothing here fits a model."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from prognostics.decisions import Costs, ReplacementPlan, Replay, plan_replacements, replay_history
from prognostics.errors import DataError, FitError
from prognostics.evaluation import Trial
from prognostics.store import Db, results
from prognostics.store.fleets import FleetInfo
from prognostics.store.results import Analysis
from prognostics.workflows.analysing import backtests
from prognostics.workflows.analysing.agenda import entry_notes
from prognostics.workflows.results.overview import Overview

USUAL = {"failure_cost": 10.0, "replacement_cost": 1.0, "lead_time": 0.0, "service_percent": 95.0}
"""The preferences that planning reads, until somebody sets them."""


def analysed(db: Db, fleet: FleetInfo) -> tuple[Overview, Analysis]:
    """The fleet's results, or an error that says how to get some."""
    analysis = results.shown(db, fleet.id)
    if analysis is None:
        raise DataError(f'"{fleet.name}" has no forecasts yet. Run `prognostics analyze` on it first.')
    if not analysis.method:
        problems = [run.error for run in analysis.runs.values() if run.error]
        raise FitError(" ".join([f'No method could forecast "{fleet.name}".', *problems[-1:]]))
    return Overview.load(db, fleet, analysis), analysis


def has_costs(preferences: Mapping[str, Any]) -> bool:
    return "failure_cost" in preferences or "replacement_cost" in preferences


def costs_of(preferences: Mapping[str, Any]) -> Costs:
    return Costs(*(preferences.get(name, USUAL[name]) for name in ("failure_cost", "replacement_cost", "lead_time")))


def plan(overview: Overview, preferences: Mapping[str, Any]) -> ReplacementPlan:
    """The running units' plan, in periods as long as the fleet's horizon."""
    policy = overview.policy(dict(preferences))
    lag = overview.worklist(policy, pd.Series(dtype=float))["lag"].reindex(list(overview.forecast.units))
    return plan_replacements(
        *(overview.forecast, overview.outcomes, costs_of(preferences), policy.horizon),
        service_level=preferences.get("service_percent", USUAL["service_percent"]) / 100,
        lag=lag.to_numpy(),
        furthest=overview.foresight.furthest(policy.horizon) if overview.leads_with_risk else math.inf,
    )


def unit_table(overview: Overview, found: ReplacementPlan) -> pd.DataFrame:
    """The plan for each unit, with spans from its age, and as dates too on calendar time."""
    table = found.units[["age", "order_in", "replace_in", "risk", *["period_risk"] * overview.leads_with_risk]]
    if overview.fleet.calendar:
        spans = {"as_of": 0, "order_on": table["order_in"], "replace_on": table["replace_in"]}
        table = table.assign(**{name: overview.dates(list(table.index), table["age"] + spans[name]) for name in spans})
    return table.reset_index()


def past_forecasts(db: Db, overview: Overview) -> Trial:
    """The leading method's forecasts for past units, by models that never saw them."""
    method = overview.method
    found = backtests.load(db, overview.fleet.id, overview.analysis, [method]) if overview.analysis else None
    if found is None or method not in found.trials:
        reason = found.skipped.get(method) if found else None
        raise FitError(reason or "The backtests have not run yet. The replay follows when the analysis has finished.")
    return found.trials[method]


def replay(overview: Overview, trial: Trial, costs: Costs) -> Replay:
    # A life that ended after the backtests has no forecasts, and must not count as a failure that they missed.
    lives = None if overview.ended_since_fit else overview.outcomes
    if lives is not None and overview.settings.survivors == "never":
        lives = lives.take(~lives.has_status("running"))
    found = replay_history(trial, costs, lives, overview.settings.seed)
    return replace(found, notes=(*found.notes, *entry_notes(overview.lives)))
