"""`Records`: what the user put in, on their own clock, before it is split into lives."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics.arrays import Dates, Floats, Ints, offsets_of, owners_of, rows_of
from prognostics.fleet import SECONDS_PER, Fleet, natural_key, reading_order
from prognostics.ingest.stated import NO_FACTS, UNTIMED, facts_of, join_facts

EventKind = Literal["installed", "running", "replaced", "suspended", "failed", "outcome"]
"""`installed` starts a life and `running` shows that it went on. `replaced` (maintenance) and `suspended` end it
without a failure. `outcome` is when a running unit is known to have failed later: for scoring, never for learning."""

EVENT_COLUMNS = ("unit", "time", "kind", "component")
ENDINGS = ("replaced", "suspended", "failed")
"""From the weakest to the strongest."""

MARK_CODES = ("running", "failed", "suspended", "replaced", "installed")
STATE_MARKS = ("status", "failure", "replacement")
"""These hold a place in `MARK_CODES`, negative if the life lasts until the last reading of a stretch so marked."""


FINAL = "(final)"
"""Stands in for the component of an event that holds at a unit's last reading, in whichever file that is."""


def mark_kind(name: str) -> str:
    """A mark is named "kind", "kind:component" or "kind:component:column".

    Besides `STATE_MARKS`, a `counter` holds a meter's readings, with its `rate` per unit of the clock if it keeps time,
    and as `reset` the code of what its starting again means. `restart` has such a code where ages began again.
    A `tally` counts a unit's failures so far, and `date` has the dates of readings that are timed by a meter.
    """
    return name.partition(":")[0]


def mark_component(name: str) -> str:
    return [*name.split(":"), ""][1]


def id_key(unit: str) -> tuple[str, ...]:
    """What "P-101", "p 101" and "P101" have in common, and "1-11" and "11-1" do not."""
    return tuple(re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=[^\W\d])[\s_-]+(?=[^\W\d])", "", unit.casefold())))


def event_table(
    units: Iterable[str] = (), times: ArrayLike = (), kinds: Any = "", components: Any = ""
) -> pd.DataFrame:
    """Events as `Records` keeps them. `kinds` and `components` are one word, or one per event."""
    names = list(units)
    return _events(names, times, kinds, components) if names else _no_events().copy()


def _events(units: list[str], times: ArrayLike, kinds: Any, components: Any) -> pd.DataFrame:
    columns = {"unit": units, "time": np.asarray(times, dtype=np.float64), "kind": kinds, "component": components}
    table = pd.DataFrame(columns, index=range(len(units)))
    return table.astype({"unit": str, "kind": str, "component": str})


@cache
def _no_events() -> pd.DataFrame:
    """An import asks for dozens, and a copy spares it the casts."""
    return _events([], (), "", "")


def join_events(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One table in a fixed order, with each event once."""
    if not (filled := [table for table in tables if len(table)]):
        return event_table()
    joined = pd.concat([event_table(), *filled], ignore_index=True)
    return joined.drop_duplicates().sort_values(list(EVENT_COLUMNS), ignore_index=True)


def to_dates(seconds: ArrayLike) -> Dates:
    """Calendar times as dates."""
    return np.round(np.asarray(seconds, dtype=np.float64) * 1e6).astype("datetime64[us]")


def to_seconds(dates: ArrayLike) -> Floats:
    """Dates as calendar times: seconds since 1970."""
    since_1970 = np.asarray(dates, dtype="datetime64[us]") - np.datetime64(0, "us")
    return np.asarray(since_1970 / np.timedelta64(1, "s"))


@dataclass(frozen=True, eq=False, repr=False)
class Records:
    """Readings and events of assets. Asset `i` owns rows `offsets[i]:offsets[i + 1]`, in time order, or none."""

    units: tuple[str, ...]
    """Every asset with a reading, an event or a fact, in natural order."""
    offsets: Ints
    times: Floats
    """On the user's clock. If `calendar`, seconds since 1970 (see `to_dates`)."""
    values: Floats
    """One column per name in `columns`; NaN where a reading is missing."""
    signals: tuple[str, ...]
    conditions: tuple[str, ...] = ()
    events: pd.DataFrame = field(default_factory=event_table)
    """Columns `unit`, `time` (on the same clock), `kind` (an `EventKind`) and `component` ("" for the whole asset)."""
    time_unit: str = "cycles"
    """The unit in which ages are given."""
    calendar: bool = False
    facts: pd.DataFrame = field(default_factory=lambda: NO_FACTS)
    """Entries, attributes, modes and the like, as `fact_table` makes them."""
    marks: Mapping[str, Floats] = field(default_factory=dict)
    """Statuses, flags, counters and dates as they were given, one per reading, and NaN where a file had none."""

    @classmethod
    def from_rows(
        cls,
        names: Sequence[str],
        codes: ArrayLike,
        times: Floats,
        values: Floats,
        signals: Sequence[str],
        conditions: Sequence[str] = (),
        events: pd.DataFrame | None = None,
        time_unit: str = "cycles",
        calendar: bool = False,
        facts: pd.DataFrame = NO_FACTS,
        marks: Mapping[str, Floats] | None = None,
    ) -> Records:
        """Records from rows in any order. Row `i` belongs to the asset `names[codes[i]]`."""
        events, facts = join_events([] if events is None else [events]), join_facts([facts])
        codes = np.asarray(codes, dtype=np.int64)
        read = {names[code] for code in np.flatnonzero(np.bincount(codes)).tolist()}
        units = tuple(sorted(read | _named_in(events, facts), key=natural_key))
        positions = {unit: position for position, unit in enumerate(units)}
        owners = np.array([positions.get(name, -1) for name in names], dtype=np.int64)[codes]
        marks = dict(sorted((marks or {}).items()))
        order = reading_order(owners, times, values)
        if order is not None and "date" in marks:  # A meter stands still while its unit is idle.
            order = order[np.lexsort((marks["date"][order], times[order], owners[order]))]
        if order is not None:
            times, values, marks = times[order], values[order], {name: row[order] for name, row in marks.items()}
        offsets = offsets_of(np.bincount(owners, minlength=len(units)))
        columns = tuple(signals), tuple(conditions)
        return cls(units, offsets, times, values, *columns, events, time_unit, calendar, facts, marks)

    @classmethod
    def from_fleet(cls, fleet: Fleet) -> Records:
        """Each life as an asset of its own, so that `to_fleet` gives the fleet back."""
        times, ends, events = fleet.times, fleet.ends, []
        if fleet.starts is not None:
            starts, scale = to_seconds(fleet.starts), SECONDS_PER[fleet.time_unit]
            times, ends = starts[fleet.owners] + times * scale, starts + ends * scale
            entered = False if fleet.facts.entries is None else ~np.isnan(fleet.facts.entries)
            events.append(event_table(fleet.units, starts, "installed")[fleet.start_known | entered])
        tells_more = ~fleet.has_status("running") | (fleet.ends > fleet.last_times) | (np.diff(fleet.offsets) == 0)
        events.append(event_table(fleet.units, ends, list(fleet.status))[tells_more])
        return cls.from_rows(
            *(fleet.units, fleet.owners, times, fleet.values, fleet.signals, fleet.conditions),
            events=join_events(events),
            time_unit=fleet.time_unit,
            calendar=fleet.starts is not None,
            facts=facts_of(fleet, ends),
        )

    def __repr__(self) -> str:
        return f"<Records of {len(self.units)} units, {len(self.times)} readings, {len(self.events)} events>"

    @property
    def columns(self) -> tuple[str, ...]:
        return self.signals + self.conditions

    @property
    def components(self) -> tuple[str, ...]:
        """The components that the events and the marks name."""
        named = {*self.events["component"], *map(mark_component, self.marks)}
        return tuple(sorted(named - {""}, key=natural_key))

    @property
    def attribute_names(self) -> tuple[str, ...]:
        return tuple(sorted(self.facts["name"][self.facts["kind"].isin(["attribute", "seen"])].unique()))

    @property
    def scale(self) -> float:
        """Clock time per unit of age."""
        return SECONDS_PER[self.time_unit] if self.calendar else 1.0

    @property
    def has_dates(self) -> bool:
        """As its clock, or beside the meter that gives its ages."""
        return self.calendar or "date" in self.marks

    @property
    def is_timeless(self) -> bool:
        """Whether nothing in them has a time, as in a bare register, so that they suit any clock."""
        return not (len(self.times) or len(self.events) or (self.facts["time"] != UNTIMED).any())

    @cached_property
    def owners(self) -> Ints:
        """For each reading, the position of its asset."""
        return owners_of(self.offsets)

    def rows(self, position: int) -> slice:
        return slice(int(self.offsets[position]), int(self.offsets[position + 1]))

    def mark(self, name: str) -> Floats:
        return self.marks[name] if name in self.marks else np.full(len(self.times), np.nan)

    def last_times(self) -> dict[str, float]:
        """The time of the last reading of each asset that has one."""
        read = np.flatnonzero(np.diff(self.offsets))
        return dict(zip((self.units[at] for at in read), self.times[self.offsets[read + 1] - 1].tolist(), strict=True))

    def with_events(self, events: pd.DataFrame, facts: pd.DataFrame | None = None) -> Records:
        """The same readings with these events, and these facts if given, in place of the old ones."""
        facts = self.facts if facts is None else join_facts([facts])
        counts = {unit: count for unit, count in zip(self.units, np.diff(self.offsets), strict=True) if count}
        units = tuple(sorted(counts.keys() | _named_in(events, facts), key=natural_key))
        offsets = offsets_of([counts.get(unit, 0) for unit in units])
        return replace(self, units=units, offsets=offsets, events=join_events([events]), facts=facts)

    def respelled(self, meant: Mapping[str, str]) -> Records:
        """The same records with the events and facts of some ids given to others, which may be in use."""
        return self.with_events(_under(self.events, meant), _under(self.facts, meant))

    def renamed(self, names: Mapping[str, str]) -> Records:
        """The same records with some assets under new ids, which must not be in use."""
        if not names:
            return self
        units = [names.get(unit, unit) for unit in self.units]
        order = sorted(range(len(units)), key=lambda position: natural_key(units[position]))
        counts = np.diff(self.offsets)[order]
        rows = slice(None) if order == sorted(order) else rows_of(self.offsets[order], counts)
        return replace(
            self,
            units=tuple(units[position] for position in order),
            offsets=offsets_of(counts),
            times=self.times[rows],
            values=self.values[rows],
            marks={name: row[rows] for name, row in self.marks.items()},
            events=join_events([_under(self.events, names)]),
            facts=join_facts([_under(self.facts, names)]),
        )

    def to_frame(self) -> pd.DataFrame:
        """One row per reading: `unit`, `time` (numbers or dates), then the signals and conditions."""
        frame = pd.DataFrame(self.values, columns=list(self.columns), copy=False)
        frame.insert(0, "time", to_dates(self.times) if self.calendar else self.times, allow_duplicates=True)
        frame.insert(0, "unit", np.array(self.units, dtype=object)[self.owners], allow_duplicates=True)
        return frame


def _named_in(*tables: pd.DataFrame) -> set[str]:
    return {unit for table in tables for unit in table["unit"].unique().tolist()}


def _under(table: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    return table.assign(unit=[names.get(unit, unit) for unit in table["unit"].tolist()]).astype({"unit": str})
