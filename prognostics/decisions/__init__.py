"""From forecasts and lives to what a fleet's owner decides on."""

from prognostics.decisions.reliability import Beta, FleetReliability, fleet_reliability
from prognostics.decisions.survival import SurvivalCurve, kaplan_meier, weibull_curve

__all__ = ["Beta", "FleetReliability", "SurvivalCurve", "fleet_reliability", "kaplan_meier", "weibull_curve"]
