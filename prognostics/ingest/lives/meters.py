"""One clock for a unit's whole record, where a meter gives its ages or they start again with each life."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from prognostics.arrays import Floats
from prognostics.errors import DataError
from prognostics.ingest.lives.marks import resets_of, steadied
from prognostics.ingest.notes import Notes, listed
from prognostics.ingest.records import Records, join_events
from prognostics.ingest.stated import UNTIMED

_NEIGHBOURS = 8
"""So many readings on each side of an event may have come in after it was stored."""


def on_meter(dated: Records, mark: str, time_unit: str, earlier: Records | None, notes: Notes) -> Records:
    """The records timed by one of their counters, with the dates as a mark. It runs on from the `earlier` records."""
    rows = _dates_and(dated, dated.times, dated.mark(mark))
    if earlier is not None:
        rows = pd.concat([_dates_and(earlier, earlier.mark("date"), earlier.mark(mark)), rows])
    rows = rows[rows["unit"].isin(dated.units)].dropna().drop_duplicates(["unit", "date"]).sort_values(["unit", "date"])
    owners, dates = pd.factorize(rows["unit"])[0], rows["date"].to_numpy()
    values = steadied(owners, rows["age"].to_numpy())
    before, after = resets_of(owners, values)
    gains = np.zeros(len(rows))
    if (dated.mark(mark.replace("counter", "reset", 1)) > 0).any():
        gains[after] = values[before] + (values[after] == 0)  # Two lives cannot share a moment.
    else:
        # The new meter may not have begun at zero, so the unit is taken to have run no harder than before the swap.
        last = np.maximum(before - 1, 0)
        pace = np.where(owners[last] == owners[before], np.diff([values[last], values[before]], axis=0)[0], np.nan)
        pace /= np.where(last < before, dates[before] - dates[last], np.nan)
        gains[after] = values[before] - values[after] + np.fmin(values[after], pace * (dates[after] - dates[before]))
    rows["age"] = (pd.Series(gains).groupby(owners).cumsum() + values).groupby(owners).cummax().to_numpy()
    scale = _Scale(rows.dropna())
    times = scale.ages(np.array(dated.units, dtype=object)[dated.owners], dated.times)
    if (lacking := np.isnan(times)).any():
        units = dict.fromkeys(dated.units[owner] for owner in dated.owners[lacking])
        raise DataError(
            f'There is no reading of "{mark.split(":", 2)[2]}" for {listed(units)}, so nothing gives their ages. '
            "Fill it in, or name the column of dates with --time."
        )
    timed = replace(dated, times=np.maximum(times, 0), marks={**dated.marks, "date": dated.times})
    return scale.told(replace(timed, time_unit=time_unit, calendar=False), earlier, notes)


def by_meter(log: Records, readings: list[Records], earlier: Records | None, notes: Notes) -> Records:
    """A dated log on the clock of readings that are timed by a meter."""
    rows = pd.concat([_dates_and(records, records.mark("date"), records.times) for records in readings])
    scale = _Scale(rows.dropna().drop_duplicates(["unit", "date"]).sort_values(["unit", "date"]))
    return scale.told(replace(log, time_unit=readings[0].time_unit, calendar=False), earlier, notes)


def in_latest_lives(records: Records, stored: Records) -> Records:
    """Readings timed by the age of each life, on the clock of stored units whose ages have started again."""
    shifts, lasts = dict.fromkeys(records.units, 0.0), stored.last_times()
    installed = stored.events[stored.events["kind"] == "installed"].groupby("unit")["time"].max()
    again = np.flatnonzero(stored.marks["restart"] > 0)
    origins = {stored.units[stored.owners[row]]: stored.times[row - 1] for row in again}
    for at, unit in enumerate(records.units):
        rows = records.rows(at)
        if unit not in origins or rows.start == rows.stop:
            continue
        origin = max(origins[unit], installed.get(unit, 0))
        first, last, age = records.times[rows.start], records.times[rows.stop - 1], lasts[unit] - origin
        if first > age or (last >= age and not (records.mark("restart")[rows] > 0).any()):
            shifts[unit] = origin
        elif last < lasts[unit]:
            raise DataError(
                f'The readings of "{unit}" are younger than its present life, and nothing shows which life they are '
                "of. Send its whole record, or add a column of dates or of life numbers."
            )
    events, facts = (
        t.assign(time=t["time"] + t["unit"].map(shifts).astype(float)) for t in (records.events, records.facts)
    )
    times = records.times + np.array(list(shifts.values()))[records.owners]
    return replace(records, times=times, events=events, facts=facts)


def _dates_and(records: Records, dates: Floats, ages: Floats) -> pd.DataFrame:
    return pd.DataFrame({"unit": np.array(records.units, dtype=object)[records.owners], "date": dates, "age": ages})


class _Scale:
    """Each unit's age on any date: between its readings, and beyond them at its average pace."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.dates, self.readings = rows["date"].to_numpy(), rows["age"].to_numpy()
        self.rows = rows.groupby("unit").indices

    def ages(self, units: np.typing.NDArray[np.object_], dates: Floats) -> Floats:
        ages = np.full(len(dates), np.nan)
        for unit, wanted in pd.Series(dates).groupby(units).indices.items():
            if unit in self.rows:
                known, read = self.dates[self.rows[unit]], self.readings[self.rows[unit]]
                beyond = dates[wanted] - dates[wanted].clip(known[0], known[-1])
                ages[wanted] = np.interp(dates[wanted], known, read) + beyond * np.ptp(read) / (np.ptp(known) or 1)
        return ages

    def _former_ages(self, unit: str, date: float) -> Floats:
        """The ages that a date may have been given when fewer of the unit's readings had come."""
        known, read = self.dates[self.rows[unit]], self.readings[self.rows[unit]]
        paces = (read - read[0]) / np.where(known > known[0], known - known[0], 1)
        at = int(np.searchsorted(known, date))
        if at == 0:
            return np.asarray(read[0] + (date - known[0]) * paces)
        before, after = np.arange(at)[-_NEIGHBOURS:, None], np.arange(at, len(known))[:_NEIGHBOURS]
        between = read[before] + (date - known[before]) * (read[after] - read[before]) / (known[after] - known[before])
        return np.concatenate([(read + (date - known) * paces)[:at], between.ravel()])

    def _stored_ages(self, events: pd.DataFrame, earlier: Records | None) -> dict[tuple[str, float], float]:
        """By unit and date, the ages of the events that are stored already.

        Later readings move the age of a date, so a log that is read again would otherwise tell of each failure twice.
        """
        found, key = {}, ["unit", "kind", "component"]
        stored = (
            {} if earlier is None else {name: rows.to_numpy() for name, rows in earlier.events.groupby(key)["time"]}
        )
        for name, dates in events.groupby(key)["time"]:
            if name not in stored or (unit := name[0]) not in self.rows:
                continue
            ages = self.ages(np.full(len(dates), unit, dtype=object), dates.to_numpy())
            unclaimed = np.setdiff1d(stored[name], ages)
            for date in dates[~np.isin(ages, stored[name])] if len(unclaimed) else ():
                same = np.isclose(unclaimed[:, None], self._former_ages(unit, date), rtol=1e-12, atol=0).any(axis=1)
                if same.any():
                    found[unit, date] = unclaimed[same][0]
                    unclaimed = np.delete(unclaimed, same.argmax())
        return found

    def told(self, records: Records, earlier: Records | None, notes: Notes) -> Records:
        """The records with the dates of their events and facts as ages."""
        stored = self._stored_ages(records.events, earlier)

        def placed(units: np.typing.NDArray[np.object_], dates: Floats) -> Floats:
            ages = self.ages(units, dates)
            return np.array(list(map(stored.get, zip(units, dates, strict=True), ages))) if stored else ages

        events, facts = records.events, records.facts
        units, dates = events["unit"].to_numpy(object), events["time"].to_numpy()
        ages = placed(units, dates)
        if len(lost := events["unit"][np.isnan(ages) & (events["kind"] != "installed")].unique()):
            notes.warn(f"The events of {listed(lost)} were left out, as no meter reading gives their ages.")
        # The meter shows the age at the first reading better than a date of installation can.
        first = np.array([self.dates[self.rows[unit][0]] if unit in self.rows else np.inf for unit in units])
        kept = (ages > 0) & ~((events["kind"] == "installed") & (dates <= first))
        timed = np.isfinite(facts["time"].to_numpy())
        since = placed(facts["unit"].to_numpy(object), np.where(timed, facts["time"], 0))
        was_first = (facts["kind"] == "attribute") & ~facts.duplicated(["unit", "kind", "name"])
        facts = facts.assign(time=np.where(timed & ~np.isnan(since) & ~was_first, since, UNTIMED))
        return records.with_events(join_events([events.assign(time=ages)[kept]]), facts)
