"""`Terms`: all that a planner has said of costs, timing and limits."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from prognostics import wording
from prognostics.decisions.limits import Limits
from prognostics.decisions.replacement import Costs
from prognostics.errors import OptionError


@dataclass(frozen=True)
class Terms:
    """Spans are in the fleet's time unit. Where a meter gives ages, they are those of a unit in typical use."""

    costs: Costs
    period: float
    review: float
    periods: int = 6
    service_level: float = 0.95
    limits: Limits = field(default_factory=Limits)
    attribute: str = ""
    costs_by_value: tuple[tuple[str, Costs], ...] = ()
    """For the units with these values of the `attribute`."""
    on_order: tuple[tuple[str, float], ...] = ()
    """Each such unit, with the span until it can be replaced."""
    day: float | None = None
    """How much of the time unit makes a day, where spans from now are told in days."""

    def __post_init__(self) -> None:
        check_timing(self.period, self.review)


def check_timing(period: float, review: float) -> None:
    for name, span in (("horizon", period), ("span between reviews", review)):
        if not 0 < span < math.inf:
            raise OptionError(f"The {name} is {span:g}. Give a span above zero.")


def span_in_words(span: float, time_unit: str, day: float | None) -> str:
    return wording.counted(wording.age(span / (day or 1)), "days" if day else time_unit)
