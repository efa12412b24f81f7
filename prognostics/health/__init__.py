"""From raw readings to what the methods learn from: regimes, clean signals, components and a health index."""

from prognostics.health.conditions import find_conditions
from prognostics.health.model import HealthModel, HealthOptions, fit_health
from prognostics.health.threshold import Threshold
from prognostics.health.tracks import Track, Tracks

__all__ = ["HealthModel", "HealthOptions", "Threshold", "Track", "Tracks", "find_conditions", "fit_health"]
