"""From forecasts and lives to what a fleet's owner decides on."""

from prognostics.decisions.limits import Limits
from prognostics.decisions.planning import ReplacementPlan, plan_replacements
from prognostics.decisions.reliability import Beta, FleetReliability, fleet_reliability
from prognostics.decisions.replacement import Costs
from prognostics.decisions.replay import Replay, replay_history
from prognostics.decisions.survival import SurvivalCurve, kaplan_meier, weibull_curve
from prognostics.decisions.wear import wear_curve

__all__ = [
    "Beta",
    "Costs",
    "FleetReliability",
    "Limits",
    "ReplacementPlan",
    "Replay",
    "SurvivalCurve",
    "fleet_reliability",
    "kaplan_meier",
    "plan_replacements",
    "replay_history",
    "wear_curve",
    "weibull_curve",
]
