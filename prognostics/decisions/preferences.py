"""The preferences that planning reads, and the `Terms` that they come to."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import pandas as pd

from prognostics import wording
from prognostics.decisions.limits import Limits
from prognostics.decisions.replacement import Costs
from prognostics.decisions.terms import Terms
from prognostics.decisions.usage import DAY, check_usage
from prognostics.errors import OptionError

USUAL = {"failure_cost": 10.0, "replacement_cost": 1.0, "lead_time": 0.0, "service_percent": 95.0}
"""The preferences that planning reads, until somebody sets them."""

IN_DAYS = {"horizon": "period_days", "review": "review_days", "lead_time": "lead_days"}
"""Where a meter gives ages, the preferences that stand in for these."""

MOST_PERIODS, MOST_VALUES = 156, 20

_BY_COSTS = ("failure_cost", "replacement_cost", "costs_by_value", "capacity", "shutdowns")


def has_costs(preferences: Mapping[str, Any]) -> bool:
    return "failure_cost" in preferences or "replacement_cost" in preferences


def goes_by_costs(preferences: Mapping[str, Any]) -> bool:
    """Whether the plan names the units that need action. Entering a cost or a limit asks for that."""
    return bool(preferences.get("by_costs", any(preferences.get(name) for name in _BY_COSTS)))


def overlaid(remembered: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """A span that is given in the time unit puts aside the one that is remembered in days."""
    aside = {
        in_days: None for name, in_days in IN_DAYS.items() if name in given and remembered.get(in_days) is not None
    }
    return {**remembered, **aside, **given}


def costs_of(preferences: Mapping[str, Any]) -> Costs:
    return Costs(*(preferences.get(name, USUAL[name]) for name in ("failure_cost", "replacement_cost", "lead_time")))


def terms_of(
    preferences: Mapping[str, Any], horizon: float, step: float, now: tuple[float, float] | None, day: float | None
) -> Terms:
    """`step` is that between the backtest's forecasts, and `day` the typical usage where a meter gives ages.

    On a dated fleet, `now` is the present and the length of the time unit, both in seconds.
    """
    preferences = {name: value for name, value in preferences.items() if value is not None}

    def span(name: str, usual: float) -> float:
        if day and IN_DAYS[name] in preferences:
            return float(preferences[IN_DAYS[name]] * day)
        return float(preferences.get(name, max(round(usual / day), 1) * day if day and usual else usual))

    period, periods = span("horizon", horizon), preferences.get("periods", 6)
    if not (1 <= periods <= MOST_PERIODS and periods % 1 == 0):
        raise OptionError(f"The plan has {periods:g} periods. Give a whole number from 1 to {MOST_PERIODS}.")
    costs = costs_of({**preferences, "lead_time": span("lead_time", 0.0)})
    attribute = str(preferences.get("cost_attribute", ""))
    own = preferences.get("costs_by_value", {}).get(attribute, {})
    days = [moment_of(text) for text in preferences.get("shutdowns", ())]
    # A shutdown lasts its whole day, so one that is under way can still be used.
    spans = [max(at - now[0], 0 if at + DAY > now[0] else at - now[0]) / now[1] for at in days] if now else []
    return Terms(
        *(costs, period, span("review", min(step, period)), int(periods)),
        service_level=preferences.get("service_percent", USUAL["service_percent"]) / 100,
        limits=Limits(preferences.get("capacity"), tuple(spans)),
        attribute=attribute,
        costs_by_value=tuple(
            (value, Costs(costs.failure if failure is None else failure, costs.replacement if new is None else new))
            for value, (failure, new) in own.items()
        ),
        day=day,
    )


def check_preferences(preferences: Mapping[str, Any]) -> None:
    """Raises if any that planning reads makes no sense."""
    terms_of(preferences, 1.0, 1.0, (0.0, 1.0), 1.0)
    moment_of(preferences.get("periods_from") or "2000-01-01")
    for origin, ready in (preferences.get("orders") or {}).values():
        float(origin + ready)
    check_usage(preferences.get("usage"), *(preferences.get("unit_usage") or {}).values())


def moment_of(text: str) -> float:
    """A day, or a moment in one, in seconds since 1970."""
    return (datetime.fromisoformat(text) - datetime(1970, 1, 1)).total_seconds()


def values_of(column: pd.Series) -> pd.Series:
    """An attribute as the text by which costs name its values."""
    return column.map(wording.attribute)


def priced_attributes(attributes: pd.DataFrame) -> dict[str, list[str]]:
    """The attributes with few enough values to give each its costs, and those values."""
    few = {str(name): column.dropna().unique() for name, column in attributes.items()}
    return {
        name: [*map(wording.attribute, sorted(found))] for name, found in few.items() if 0 < len(found) <= MOST_VALUES
    }
