"""What a metric is, and the settings that all of them share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.evaluation.trial import Trial


@dataclass(frozen=True)
class Scoring:
    """The metrics' settings. Spans left as None scale with the fleet's typical life."""

    cap: float | None = None
    """Limits both the true RUL and the estimate, which is then the mean of the capped RUL instead of the median."""
    band: float = 0.9
    alpha: float = 0.2
    """The tolerance: a share of the life for the horizons, and of the true RUL for the cone."""
    beta: float = 0.5
    """The probability that must lie within the tolerance, in the density forms of the metrics."""
    at_life: float = 0.5
    """Lambda: how far from the first forecast to the failure the alpha-lambda test is made."""
    stable_alpha: float = 0.1
    """The tolerance of the normalised horizon and the prognostic precision, as a share of the life."""
    window: float | None = None
    """The last stretch of life, over which acceptable predictions and relative accuracy count: a third of a life."""
    penalty_scales: tuple[float, float] | None = None
    """The PHM08 score's scales for early and for late estimates: 6.5 % and 5 % of a life."""
    within: float | None = None
    """The horizon of the chances of failure: a round figure near a tenth of a life."""

    def window_for(self, typical_life: float) -> float:
        return self.window or typical_life / 3

    def penalty_scales_for(self, typical_life: float) -> tuple[float, float]:
        return self.penalty_scales or (0.065 * typical_life, 0.05 * typical_life)


@dataclass(frozen=True)
class Values:
    """A metric before it is summed up: its values, and the unit that each belongs to."""

    values: Floats
    owners: Ints


@dataclass(frozen=True)
class Metric:
    title: str
    meaning: str
    best: Literal["low", "high", "zero", "one", "band"]
    unit: Literal["time", "percent", "share", "number"]
    values: Callable[[Trial, Scoring], Values]
    summary: Callable[[Floats], float] = lambda values: float(values.mean())

    def badness(self, value: float, scoring: Scoring) -> float:
        """Lower is better, whatever the metric."""
        if self.best == "one":
            return abs(float(np.log(max(value, 1e-9))))
        return {"low": value, "high": -value, "zero": abs(value), "band": abs(value - scoring.band)}[self.best]
