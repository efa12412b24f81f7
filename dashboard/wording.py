"""The words of the pages: the glossary, and the figures that they share with the reports."""

from datetime import datetime

from prognostics.store.database import now
from prognostics.wording import (
    age,
    attribute,
    band,
    chance,
    counted,
    day,
    estimate,
    exact,
    expected,
    listed,
    number,
    outlook,
    percent,
    risk,
    rounded,
    times,
)

__all__ = [
    "GLOSSARY",
    "age",
    "ago",
    "attribute",
    "band",
    "chance",
    "counted",
    "day",
    "estimate",
    "exact",
    "expected",
    "listed",
    "number",
    "outlook",
    "percent",
    "risk",
    "rounded",
    "times",
]

GLOSSARY = {
    "rul": "Remaining useful life: the time from the unit's latest reading until it fails. The figure is the median.",
    "band": "The true remaining life should fall inside this band 9 times in 10.",
    "risk": "The chance that the unit fails within the horizon.",
    "relative": "Its risk divided by the mean risk of all running units.",
    "caught": "The share of past failures that were among the riskiest 5 % of units, by models that never saw them.",
    "act": "When the chance of having failed reaches the risk that you accept. Where costs decide, when to order "
    "its replacement if no further reading comes.",
    "change": "How far the expected failure has moved since the previous analysis. Below zero, it has come closer.",
    "health": "1 on a typical new unit and 0 at a typical failure. It fuses the signals, allowing for regimes.",
    "coverage": "How often the 90 % band held the true life of past units, forecast by models that never saw them.",
    "backtest": "Each past unit is forecast at many ages by a model that learned only from the other units.",
    "suspended": "Taken out of service before it failed. Its life is known only to be longer than its record.",
}


def ago(moment: datetime) -> str:
    """How long ago a time in the store was, which holds in any time zone."""
    seconds = (now() - moment).total_seconds()
    for length, name in ((86400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= length:
            return f"{counted(int(seconds // length), name)} ago"
    return "just now"
