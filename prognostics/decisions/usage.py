"""`Usage`: how fast each unit's meter runs, which turns its ages into dates."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.errors import OptionError
from prognostics.fleet import SECONDS_PER

DAY = SECONDS_PER["days"]
RECENT = 28 * DAY
"""Whole weeks, so that weekends count for their share."""

# A few hours say nothing of the nights.
_SHORTEST = 0.9 * DAY
_FURTHEST, _LIFETIME = 2e11, 100 * 365 * DAY
_STANDBY = 0.05


@dataclass(frozen=True)
class Usage:
    """Moments are in seconds since 1970, and usage is in the fleet's time unit per day."""

    present: float
    units: pd.DataFrame
    """By running unit: the moment (`as_of`) and `age` of its latest reading, its `recent` and `future` usage, and
    whether that was `given` by the user."""
    of_others: tuple[float, ...] = ()
    """The usage of assets that have ended, in their last weeks."""

    @classmethod
    def of(
        cls, latest: pd.DataFrame, present: float, fleet: float | None = None, own: Mapping[str, float] | None = None
    ) -> Usage:
        """From `recent_usage`. A unit goes on as it did lately, unless the `fleet` or it has a usage of its `own`."""
        check_usage(fleet, *(own or {}).values())
        given = pd.Series(dict(own or {}), dtype=np.float64).reindex(latest.index)
        given = given if fleet is None else given.fillna(fleet)
        return cls(present, latest.assign(future=given.fillna(latest["recent"]), given=given.notna()))

    @cached_property
    def typical(self) -> float | None:
        """That of the units that do the work: half of all usage is by busier ones, so standby units have little say.

        It goes by the past where it can, so that a day keeps its length whatever is planned.
        """
        for usages in (self.units["recent"], self.units["future"], self.of_others):
            if len(working := np.sort([usage for usage in usages if usage > 0])):
                return float(working[np.searchsorted(np.cumsum(working), working.sum() / 2)])
        return None

    def pace(self, units: Sequence[str]) -> Floats:
        """Each unit's future usage against the typical one, which stands in where it is unknown.

        A unit that is set idle is planned as running until its meter agrees, or the setting could hide it for good.
        """
        rows = self._rows(units)
        return np.asarray((rows["future"].mask(self._runs_on(rows), rows["recent"]) / (self.typical or 1)).fillna(1))

    def ages_now(self, units: Sequence[str]) -> Floats:
        """Each unit is taken to have run on since its latest reading; NaN if it has none."""
        rows = self._rows(units)
        return np.asarray(rows["age"] + self._since(rows) * (self.present - rows["as_of"]).clip(lower=0) / DAY)

    def moments(self, units: Sequence[str], ages: ArrayLike) -> Floats:
        """When these units reach these ages; NaN for one that is idle or of unknown usage, and for the distant past."""
        rows = self._rows(units)
        ahead, future = np.asarray(ages, dtype=np.float64) - self.ages_now(units), rows["future"].to_numpy()
        with np.errstate(divide="ignore", invalid="ignore"):
            moments = self.present + DAY * ahead / np.where(ahead >= 0, future, self._since(rows))
        return np.where(
            (future > 0) & (moments >= rows["as_of"] - RECENT) & (moments < self.present + _LIFETIME), moments, np.nan
        )

    def notes(self, units: Sequence[str]) -> list[str]:
        """Why each unit has no date, or what its date takes on trust; mostly empty text."""
        rows = self._rows(units)
        facts = rows[["as_of", "future", "given"]].assign(runs_on=self._runs_on(rows))
        return [self._note(*row) for row in facts.itertuples(index=False)]

    def basis(self, time_unit: str) -> str:
        """What the dates rest on."""
        given, usage = self.units["given"], "as it did in the four weeks up to its latest reading"
        if given.any():
            usage = "as you have set" if given.all() else f"{usage}, or as you have set"
        typical = f" (typically {wording.number(self.typical, 2)} {time_unit} a day)" if self.typical else ""
        typical = "" if given.any() else typical
        return f"Dates take each unit to run {usage}{typical}. Their bands do not allow for a change in that."

    def _note(self, as_of: float, future: float, given: bool, runs_on: bool) -> str:
        if runs_on:
            return "Its future usage is set to none, so it has no date. It is planned as running until its meter stops."
        if future == 0:
            why = "its future usage is set to none" if given is True else "its meter has stood still of late"
            return f"It is idle, so it has no date: {why}."
        if math.isnan(as_of):
            return "It has no dated reading, so it has no date."
        if math.isnan(future):
            return "Its readings span less than a day, so its usage is unknown and it has no date."
        if future < _STANDBY * (self.typical or 0):
            return "It is hardly used, so its dates are far off or blank. In normal use they would come much sooner."
        if self.present - as_of > 2 * RECENT:
            return (
                "It has had no reading for over eight weeks, and is taken to have run on. If not, set its usage to 0."
            )
        return ""

    def _runs_on(self, rows: pd.DataFrame) -> pd.Series:
        return (rows["future"] == 0) & (rows["recent"] > 0) & (self.present - rows["as_of"] <= 2 * RECENT)

    def _rows(self, units: Sequence[str]) -> pd.DataFrame:
        return self.units.reindex(list(units))

    @staticmethod
    def _since(rows: pd.DataFrame) -> Floats:
        return np.asarray(rows["recent"].fillna(rows["future"]).fillna(0).mask(rows["future"] == 0, 0))


def recent_usage(readings: pd.DataFrame) -> pd.DataFrame:
    """By `unit`, from the `date` and `age` of its readings: the latest (`as_of`, `age`), and the `recent` usage.

    That is the meter's gain since the last reading that is at least four weeks older, or else since the first.
    """
    rows = readings.dropna().sort_values(["date", "age"], kind="stable")
    by_unit = rows.groupby("unit")[["date", "age"]]
    last, old_enough = by_unit.last(), rows["date"] <= by_unit.transform("max")["date"] - RECENT
    first = rows[old_enough].groupby("unit")[["date", "age"]].last().combine_first(by_unit.first())
    span = (last["date"] - first["date"]).where(lambda span: span >= _SHORTEST)
    return pd.DataFrame(
        {"as_of": last["date"], "age": last["age"], "recent": DAY * (last["age"] - first["age"]) / span}
    )


def as_dates(seconds: Floats) -> pd.DatetimeIndex:
    """Blank beyond any calendar."""
    known = np.abs(seconds) < _FURTHEST
    return pd.DatetimeIndex(np.where(known, seconds, 0).round().astype("datetime64[s]")).where(known).as_unit("us")


def check_usage(*amounts: float | None) -> None:
    for amount in amounts:
        if amount is not None and not 0 <= amount < math.inf:
            raise OptionError(f"The usage is {amount:g} a day. Give an amount of zero or more.")
