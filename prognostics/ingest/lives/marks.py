"""The events that marks tell of. They are worked out from a whole history, so it does not matter how it was cut."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from prognostics.arrays import Bools, Floats, Ints, offsets_of, rows_of
from prognostics.ingest.records import (
    ENDINGS,
    MARK_CODES,
    STATE_MARKS,
    Records,
    event_table,
    join_events,
    mark_component,
    mark_kind,
)
from prognostics.ingest.stated import nearest

_KINDS = np.array(MARK_CODES, dtype=object)


def all_events(records: Records) -> pd.DataFrame:
    """The events that were given, and those that the marks tell of."""
    return _Derivation(records).events if records.marks else records.events


def without_marks(records: Records) -> Records:
    """The records with events in place of their marks, and without the readings of units that were down."""
    if not records.marks:
        return records
    found = _Derivation(records)
    records = replace(records, events=found.events, marks={})
    if not found.down.any():
        return records
    up, counts = ~found.down, np.bincount(records.owners[~found.down], minlength=len(records.units))
    return replace(records, offsets=offsets_of(counts), times=records.times[up], values=records.values[up])


def count_down(records: Records) -> int:
    """How many readings were taken while their unit was out of service."""
    states = {name: row for name, row in records.marks.items() if mark_kind(name) in (*STATE_MARKS, "restart")}
    lasts = any(((row[1:] > 0) & (row[:-1] > 0)).any() for row in states.values())
    return int(_Derivation(replace(records, marks=states)).down.sum()) if lasts else 0


def steadied(owners: Ints, values: Floats) -> Floats:
    """A counter's readings without the lone slips of the pen, which would pass for its starting again."""
    rows = np.flatnonzero(~np.isnan(values))
    if not ((np.diff(values[rows]) < 0) & (np.diff(owners[rows]) == 0)).any():
        return values
    before, own, after = values[rows[:-2]], values[rows[1:-1]], values[rows[2:]]
    slips = (owners[rows[:-2]] == owners[rows[2:]]) & (before <= after) & ((own < 0.5 * before) | (0.5 * own > after))
    # In a life of two readings, the second is no slip.
    slips &= (own < before) | (before > 0.5 * after)
    values = values.copy()
    values[rows[1:-1][slips]] = np.nan
    return values


def resets_of(owners: Ints, values: Floats) -> tuple[Ints, Ints]:
    """The rows before and after each point at which a counter starts again."""
    rows = np.flatnonzero(~np.isnan(values))
    before, after = rows[:-1], rows[1:]
    again = (owners[before] == owners[after]) & (values[after] < 0.5 * values[before]) & (values[after] >= 0)
    return before[again], after[again]


@dataclass
class _Derivation:
    records: Records

    def __post_init__(self) -> None:
        records = self.records
        self.events, self.down = records.events, np.zeros(len(records.times), dtype=np.bool_)
        if not len(records.times):
            return
        restarts = records.marks.get("restart", np.zeros(len(records.times)))
        begins = np.append(True, np.diff(records.owners) != 0)
        again = np.flatnonzero((restarts > 0) & ~begins)
        begins[again] = True
        self.runs, self.run_lasts = np.cumsum(begins) - 1, np.flatnonzero(np.append(begins[1:], True))
        states = [self._states(name) for name in records.marks if mark_kind(name) in STATE_MARKS]
        tallies = [self._tally(name) for name in records.marks if mark_kind(name) == "tally"]
        self.events = join_events([self.events, *states, *tallies])
        counters = [self._counter(name) for name in records.marks if mark_kind(name) == "counter"]
        ended = self._resets(again - 1, again, _KINDS[restarts[again].astype(np.int64)], "")
        self.events = join_events([self.events, *counters, ended])

    def _at(self, rows: Ints, kinds: object, component: object = "", times: Floats | None = None) -> pd.DataFrame:
        units = [self.records.units[owner] for owner in self.records.owners[rows].tolist()]
        return event_table(units, self.records.times[rows] if times is None else times, kinds, component)

    def _told(self, rows: Ints, low: Floats, high: Floats, kinds: tuple[str, ...] = ENDINGS) -> Floats:
        """When an event known so far ended the life of each row's unit within these bounds, or NaN."""
        endings = self.events[self.events["kind"].isin(kinds)]
        if endings.empty or not len(rows):
            return np.full(len(rows), np.nan)
        owners = pd.Index(self.records.units, dtype=str).get_indexer(endings["unit"]).astype(np.int64)
        times = endings["time"].to_numpy()
        latest = np.append(times, np.nan)[nearest(owners, times, self.records.owners[rows], high, "backward")]
        return np.where(latest >= low, latest, np.nan)

    def _states(self, name: str) -> pd.DataFrame:
        """A unit is down from the first reading of a stretch, unless the marks say that it lasted until the last."""
        marks, times, component = self.records.marks[name], self.records.times, mark_component(name)
        rows = np.flatnonzero(~np.isnan(marks))
        codes, opens = np.abs(marks[rows]).astype(np.int64), np.diff(self.runs[rows], prepend=-1) != 0
        starts = np.flatnonzero(opens | (np.diff(codes, prepend=0) != 0))
        stops = np.append(starts[1:], len(rows))[: len(starts)]
        starts, stops = starts[codes[starts] > 0], stops[codes[starts] > 0]
        firsts, lasts, kinds = rows[starts], rows[stops - 1], _KINDS[codes[starts]]
        run_lasts, ends = self.run_lasts[self.runs[firsts]], kinds != "installed"

        # A log may have told of the ending already, since the reading before.
        before = np.where((firsts > 0) & (self.runs[firsts - 1] == self.runs[firsts]), times[firsts - 1], np.inf)
        told = np.where(
            kinds == "failed",
            self._told(firsts, before, times[firsts], ("failed",)),
            self._told(firsts, before, times[firsts]),
        )
        known: Bools = (told < times[firsts]) & (marks[lasts] > 0) & ends & (not component)
        whole = opens[starts] & np.append(opens, True)[stops] & ends & ~known
        is_last = run_lasts + 1 == self.records.offsets[self.records.owners[firsts] + 1]
        logged = self._told(firsts, times[run_lasts], np.full(len(firsts), np.inf))
        at_last = whole | (marks[lasts] < 0)

        down = ends & ~at_last & (known | (lasts > firsts))
        first_down = (firsts + ~known)[down]
        self.down[rows_of(first_down, lasts[down] + 1 - first_down)] = True
        said = ~known & ~(whole & is_last & ~np.isnan(logged))
        return pd.concat(
            [
                self._at(
                    np.where(whole, run_lasts, np.where(at_last & ends, lasts, firsts))[said],
                    np.where(whole & (kinds == "replaced"), "suspended", kinds)[said],
                    np.where(whole | ~ends, "", component)[said],
                ),
                self._at(lasts[down & (lasts < run_lasts)] + 1, "installed"),
            ]
        )

    def _tally(self, name: str) -> pd.DataFrame:
        """A unit failed after the last reading with the lower count, unless an event says when."""
        counts, owners = self.records.marks[name], self.records.owners
        rows = np.flatnonzero(~np.isnan(counts))
        rises = np.flatnonzero((np.diff(counts[rows]) > 0) & (np.diff(owners[rows]) == 0))
        return self._resets(rows[rises], rows[rises + 1], np.full(len(rises), "failed"), "")

    def _counter(self, name: str) -> pd.DataFrame:
        """A counter that keeps time shows when each life began, and one that starts again may show that one ended."""
        records, component = self.records, mark_component(name)
        values, times = steadied(records.owners, records.marks[name]), records.times
        origins = times - values / self._setting(name.replace("counter", "rate", 1))
        rows = np.flatnonzero(~np.isnan(origins))
        firsts = rows[np.diff(records.owners[rows], prepend=-1) != 0]
        found = [self._at(firsts, "installed", component, origins[firsts])]
        if (code := self._setting(name.replace("counter", "reset", 1))) > 0:
            before, after = resets_of(records.owners, values)
            ended = np.fmax(self._told(before, times[before], times[after]), times[before])
            begun = after[origins[after] > ended]
            found.append(self._resets(before, after, np.full(len(before), MARK_CODES[int(code)]), component))
            found.append(self._at(begun, "installed", component, origins[begun]))
        return pd.concat(found)

    def _resets(self, before: Ints, after: Ints, kinds: np.typing.NDArray[np.generic], component: str) -> pd.DataFrame:
        """Flags and logs know better how a life ended."""
        untold = np.isnan(self._told(before, self.records.times[before], self.records.times[after]))
        return self._at(before[untold], kinds[untold], component)

    def _setting(self, name: str) -> float:
        """What a mark that is the same on every reading says, going by the latest that has it."""
        values = self.records.marks.get(name, np.full(len(self.records.times), np.nan))
        rows = np.flatnonzero(~np.isnan(values))
        return float(values[rows[self.records.times[rows].argmax()]]) if len(rows) else np.nan
