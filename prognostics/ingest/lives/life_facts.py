"""Which life each statement is about, once events have split the records into lives."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from prognostics.arrays import Bools, Floats, Ints
from prognostics.errors import DataError
from prognostics.facts import Facts, Texts
from prognostics.fleet import SECONDS_PER
from prognostics.ingest.records import Records
from prognostics.ingest.stated import DATE, UNTIMED, as_text, is_blank, nearest

SECONDS_IN = SECONDS_PER | {
    word: days * SECONDS_PER["days"] for word, days in (("weeks", 7), ("months", 30.4375), ("years", 365.25))
}


@dataclass(frozen=True)
class Spans:
    """The lives of some records on the records' clock, asset by asset and in the order in which they were lived."""

    records: Records
    owners: Ints
    starts: Floats
    ends: Floats
    first_readings: Floats
    """The start, for a life that has no reading."""
    status: Texts
    start_known: Bools

    def with_starts_from_entries(self) -> Spans:
        """Dates give no age. Where the age at which a record began is stated, the life began that much earlier."""
        if self.start_known.all():
            return self
        ages = self._ages("entry")
        moved = ~self.start_known & ~np.isnan(ages)
        starts = np.where(moved, self.starts - ages * self.records.scale, self.starts)
        return replace(self, starts=starts, start_known=self.start_known | moved)

    def facts(self, component: str | None) -> Facts:
        ids = np.array(self.records.units, dtype=object)[self.owners]
        named = self._of_assets("asset", "text", "")
        modes, failed = self._modes(component), self.status == "failed"
        last_ok = np.where(failed, np.fmax(self._ages("last_ok"), self._dated("last_ok")), np.nan)
        entries = np.fmin(self._ages("entry"), self._dated("entry"))
        renewed = bool((np.diff(self.owners) == 0).any())
        return Facts(
            entries=_unless_blank(np.where(np.isnan(entries) & self._follow_a_dated_entry(), 0.0, entries)),
            last_ok=_unless_blank(last_ok),
            modes=np.where(failed, modes, "") if (failed & (modes != "")).any() else None,
            assets=np.where(named != "", named, ids) if renewed or (named != "").any() else None,
            earlier_lives=self._earlier_lives(named, ids),
            attributes=self._attributes(),
            repeats=self._repeats(component),
        )

    @cached_property
    def _stated(self) -> pd.DataFrame:
        """The statements about assets that have a life, with each one's asset as `owner`."""
        facts = self.records.facts
        owners = pd.Index(self.records.units, dtype=str).get_indexer(facts["unit"]).astype(np.int64)
        return facts.assign(owner=owners)[np.isin(owners, self.owners)]

    def _of_kind(self, kind: str) -> pd.DataFrame:
        return self._stated[self._stated["kind"] == kind]

    def _of_assets(self, kind: str, field: str, blank: Any) -> Any:
        stated = self._of_kind(kind)
        values = np.full(len(self.records.units), blank, dtype=object if field == "text" else np.float64)
        values[stated["owner"]] = stated[field]
        return values[self.owners]

    def _lives_at(self, stated: pd.DataFrame, outcome: bool) -> Ints:
        """The life that each statement is about, or -1. With no time, it is the first, or for an outcome the last."""
        owners, times = stated["owner"].to_numpy(), stated["time"].to_numpy()
        lives = nearest(self.owners, self.ends, owners, times, "forward")
        if not outcome:
            return lives
        failed = np.flatnonzero(self.status == "failed")
        last = nearest(self.owners[failed], self.ends[failed], owners, np.full(len(owners), np.inf), "backward")
        return np.where(times == UNTIMED, np.append(failed, -1)[last], lives)

    def _ages(self, kind: str) -> Floats:
        stated, ages = self._of_kind(kind), np.full(len(self.owners) + 1, np.nan)
        if len(stated := stated[stated["text"] != DATE]):
            factors = stated["text"].map(SECONDS_IN).astype(float) / SECONDS_IN.get(self.records.time_unit, np.nan)
            ages[self._lives_at(stated, kind == "last_ok")] = stated["number"] * factors.fillna(1.0)
        return ages[:-1]

    def _dates(self, kind: str) -> tuple[Ints, Floats]:
        stated = self._of_kind(kind)
        stated = stated[stated["text"] == DATE]
        if len(stated) and not self.records.calendar:
            raise DataError(
                f'The {kind} of unit "{stated["unit"].iloc[0]}" is a date, but the fleet is timed in '
                f"{self.records.time_unit}. Give it as an age."
            )
        return stated["owner"].to_numpy(), stated["number"].to_numpy()

    def _dated(self, kind: str) -> Floats:
        """The age of each life on the stated date that falls in it."""
        owners, dates = self._dates(kind)
        if not len(dates):
            return np.full(len(self.owners), np.nan)
        found = np.append(dates, np.nan)[nearest(owners, dates, self.owners, self.starts, "forward")]
        within = (found < self.ends) | ((found == self.ends) & np.append(np.diff(self.owners) != 0, True))
        return np.where(within, (found - self.starts) / self.records.scale, np.nan)

    def _follow_a_dated_entry(self) -> Bools:
        owners, dates = self._dates("entry")
        if not len(dates):
            return np.zeros(len(self.owners), dtype=np.bool_)
        return nearest(owners, dates, self.owners, self.starts, "backward") >= 0

    def _modes(self, component: str | None) -> Texts:
        stated, modes = self._of_kind("mode"), np.full(len(self.owners) + 1, "", dtype=object)
        stated = stated[stated["name"].isin(["", component])] if component else stated
        if len(stated := stated.sort_values("time", kind="stable")):
            modes[self._lives_at(stated, True)] = stated["text"]
        return modes[:-1]

    def _repeats(self, component: str | None) -> Floats | None:
        stated, events = self._of_kind("repeats"), self.records.events
        if (stated := stated[stated["name"].isin(["", component])] if component else stated).empty:
            return None
        # A failure that was taken back, or that only begins a record, takes its repeats with it.
        failures = events[events["kind"] == "failed"].rename(columns={"component": "name"})
        stated = stated.merge(failures[["unit", "name", "time"]])
        lives, times = self._lives_at(stated, outcome=False), stated["time"].to_numpy()
        own = (lives >= 0) & (self.status[lives] == "failed")
        own &= (self.starts[lives] < times) | (self.ends[lives] == times)
        counts = np.bincount(lives[own], stated["number"].to_numpy()[own], len(self.owners))
        return np.asarray(counts, dtype=np.float64) if own.any() else None

    def _earlier_lives(self, named: Texts, ids: Texts) -> Floats | None:
        """As `Fleet.from_tables` counts them, where lives name their asset; else by the asset's own record."""
        within = np.arange(len(self.owners)) - np.searchsorted(self.owners, self.owners)
        assets = pd.Series(np.where(named != "", named, ids))
        stated = self._of_assets("earlier_lives", "number", np.nan) + within
        if not assets.duplicated().any() or assets[self.status == "running"].duplicated().any():
            return _unless_blank(stated)
        unnamed = (named == "") & (named != "").any() & (not within.any())
        counted = np.where(unnamed, np.nan, assets.groupby(assets).cumcount())
        return np.where(np.isnan(stated), counted, stated)

    def _attributes(self) -> dict[str, Floats | Texts]:
        stated = self._stated[self._stated["kind"].isin(["attribute", "seen"])]
        found = {}
        for name, rows in stated.groupby("name"):
            values = rows[["number", "text"]].reset_index(drop=True).reindex(self._rows_that_hold(rows))
            values = values.fillna({"text": ""})
            if not is_blank(values).all():
                found[str(name)] = as_text(values) if (values["text"] != "").any() else values["number"].to_numpy()
        return found

    def _rows_that_hold(self, rows: pd.DataFrame) -> Ints:
        """Of one attribute's statements, the one that held when each life began, or -1."""
        owners, times = rows["owner"].to_numpy(), rows["time"].to_numpy()
        seen, filled = (rows["kind"] == "seen").to_numpy(), ~is_blank(rows).to_numpy()

        def among(chosen: Bools, moments: Floats, direction: Any) -> Ints:
            found = nearest(owners[chosen], times[chosen], self.owners, moments, direction)
            return np.asarray(np.append(np.flatnonzero(chosen), -1)[found])

        since = among(~seen & filled, self.starts, "backward")
        if not seen.any():
            return since
        read = among(seen & filled, self.first_readings, "backward")
        latest = np.where((read >= 0) & ((since < 0) | (times[read] >= times[since])), read, since)
        # A blank in only the lives before the readings would mark those lives as ended.
        return np.where(latest >= 0, latest, among(seen, np.full(len(self.owners), UNTIMED), "forward"))


def _unless_blank(numbers: Floats) -> Floats | None:
    return None if np.isnan(numbers).all() else numbers
