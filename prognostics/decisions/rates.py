"""Failures per time at risk, by make, site or any other attribute."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import betaincinv, gammaincinv

from prognostics import wording
from prognostics.fleet import SECONDS_PER
from prognostics.life import Lifetimes

_MOSTLY = 0.9
_SECONDS_PER_YEAR = 365.25 * SECONDS_PER["days"]


@dataclass(frozen=True)
class RateScale:
    """How a fleet's rates are stated, such as failures per 100 unit-years."""

    per: float
    name: str
    """Such as "unit-years"."""
    length: float
    """Of one of those, in the fleet's time unit."""

    @classmethod
    def of(cls, lives: Lifetimes, time_unit: str) -> RateScale:
        """In years if units are watched for months, and per as many as bring the fleet's rate to 1 or more."""
        year = _SECONDS_PER_YEAR / SECONDS_PER.get(time_unit, math.nan)
        name, length = ("years", year) if lives.reach > year / 6 else (time_unit, 1.0)
        between_failures = lives.watched.sum() / length / max(int(lives.failed.sum()), 1)
        return cls(10.0 ** math.ceil(math.log10(max(between_failures, 1))), f"unit-{name}", length)

    @property
    def title(self) -> str:
        return f"Failures per {self.name.removesuffix('s') if self.per == 1 else f'{self.per:,.0f} {self.name}'}"

    def titles(self, attribute: str, horizon: str) -> dict[str, str]:
        """For the columns of `rates_in_words`."""
        return {
            "group": attribute,
            "units": "Units",
            "at_risk": self.name.capitalize(),
            "failures": "Failures",
            "rate": "Rate",
            "interval": "90 % interval",
            "running": "Running",
            "expected": f"Expected in {horizon}",
        }

    def rates(self, failures: pd.Series, watched: pd.Series) -> pd.DataFrame:
        """The time `at_risk`, the `failures`, and their `rate` with its exact Poisson 90 % interval."""
        at_risk = watched / self.length
        each = self.per / at_risk.where(at_risk > 0)
        low, high = np.nan_to_num(gammaincinv(failures, 0.05)), gammaincinv(failures + 1, 0.95)
        columns = {"at_risk": at_risk, "failures": failures}
        return pd.DataFrame(columns | {"rate": failures * each, "low": low * each, "high": high * each})


def failure_rates(lives: Lifetimes, groups: pd.Series, risks: pd.Series, scale: RateScale) -> pd.DataFrame:
    """A row per group: its `units`, the columns of `RateScale.rates`, the units `running` and the failures `expected`.

    `groups` is indexed by unit, in the order of `lives`. `risks` has each running unit's chance of failing. Where
    many have none, the group's `expected` is blank. Groups with no order of their own go by their rate.
    """
    columns = {
        "units": 1,
        "failures": lives.failed & (lives.ends > lives.entries),
        "watched": lives.watched,
        "running": risks.index.get_indexer(groups.index) >= 0,
        "expected": risks.reindex(groups.index),
        "answered": risks.reindex(groups.index).notna(),
    }
    sums = pd.DataFrame(columns, index=groups.index).groupby(groups, observed=True).sum()
    sums["expected"] = sums["expected"].where(sums["answered"] >= _MOSTLY * sums["running"])
    sums.index = pd.Index(sums.index.astype(str), name="group")
    table = sums[["units"]].join(scale.rates(sums["failures"], sums["watched"])).join(sums[["running", "expected"]])
    return table if groups.cat.ordered else table.sort_values("rate", ascending=False, kind="stable")


def deviance(rates: pd.DataFrame) -> float:
    """How much better the groups' own rates explain the failures than one rate for all."""
    failing = rates[rates["failures"] > 0]
    alike = failing["at_risk"] / rates["at_risk"].sum() * rates["failures"].sum()
    return float(2 * failing["failures"] @ np.log(failing["failures"] / alike))


def largest(rates: pd.DataFrame, count: int) -> pd.DataFrame:
    """The groups with the most units, in the order that they had."""
    return rates[rates["units"].rank(ascending=False, method="first") <= count]


def rates_in_words(rates: pd.DataFrame) -> pd.DataFrame:
    """A table of `failure_rates` as text. With no unit running, nothing is said of what to expect."""
    rate, low, high = (rates[name].map(partial(wording.number, digits=2)) for name in ("rate", "low", "high"))
    columns = {
        "units": rates["units"].map("{:,}".format),
        "at_risk": rates["at_risk"].map(wording.age),
        "failures": rates["failures"].map("{:,}".format),
        "rate": rate,
        "interval": (low + " to " + high).where(rates["rate"].notna(), "–"),
    }
    if rates["running"].any():
        columns |= {"running": rates["running"].map("{:,}".format), "expected": rates["expected"].map(wording.expected)}
    return pd.DataFrame(columns).reset_index()


def contrast(rates: pd.DataFrame, name: str) -> str:
    """Of the groups that surely fail more often than the rest, the one with the greatest excess, in a sentence."""
    own, share = rates["failures"], rates["at_risk"] / rates["at_risk"].sum()
    rest, odds = own.sum() - own, share / (1 - share)
    # The least share of the failures that each group surely has. Among many, one would stand out by chance.
    least = betaincinv(own, rest + 1, 0.025 / len(rates))
    surely = (least / (1 - least) / odds).where(share > 0)
    if not (surely > 1).any():
        return f"No {name} clearly fails more often than the rest."
    group = (own - rest * odds)[surely > 1].idxmax()
    if not rest[group]:
        return f"Every failure was where {name} is {group}."
    times = wording.number(own[group] / rest[group] / odds[group], 2)
    return f"Where {name} is {group}, units have failed {times} times as often as the rest."
