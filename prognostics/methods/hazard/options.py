"""The options of `hazard`."""

from dataclasses import dataclass

from prognostics.options import option


@dataclass(frozen=True)
class HazardOptions:
    moments: int = option(60_000, "The most moments of the history to learn from.", low=2000, high=5_000_000)
    columns: int = option(24, "The most columns to use; those that differ most before failures.", low=0, high=500)
    rounds: int = option(300, "The most boosting rounds; 0 leaves the smooth model alone.", low=0, high=5000)
