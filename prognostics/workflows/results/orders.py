"""The replacements that are on order. Planned afresh each night, they would always lie a whole lead time ahead."""

from collections.abc import Mapping
from typing import Any

from prognostics.decisions import ReplacementPlan
from prognostics.workflows.results.clock import Clock

Orders = dict[str, list[float]]
"""By unit, the origin of its life and when its replacement can be done: a moment, or without dates an age."""


def waits(clock: Clock, preferences: Mapping[str, Any]) -> dict[str, float]:
    """For each running unit with an order, the span from now until it can be replaced."""
    seconds, ages = clock.seconds_per_span, clock.lives["age"]
    return {
        unit: (ready - clock.present) / seconds if seconds else ready - float(ages[unit])
        for unit, (_, ready) in _standing(clock, preferences).items()
        if seconds or not clock.dated
    }


def placed(clock: Clock, preferences: Mapping[str, Any], plan: ReplacementPlan) -> Orders:
    """The orders once those that this plan calls for are placed too. Without a lead time, none need be kept."""
    orders, seconds = _standing(clock, preferences), clock.seconds_per_span
    if not plan.costs.lead_time or (clock.dated and not seconds):
        return orders
    for unit, due in plan.units["due"][plan.ordered & ~plan.units["past"]].items():
        ready = clock.present + due * seconds if seconds else clock.lives["age"][unit] + due
        orders[unit] = [float(clock.lives["origin"][unit]), float(min([ready, *orders.get(unit, [])[1:]]))]
    return orders


def _standing(clock: Clock, preferences: Mapping[str, Any]) -> Orders:
    """A name passes to an asset's next life, and the order does not."""
    running = clock.lives["origin"][clock.lives["status"] == "running"]
    return {unit: order for unit, order in (preferences.get("orders") or {}).items() if running.get(unit) == order[0]}
