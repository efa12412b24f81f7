"""`Fleet`: units, their readings, and what became of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics.arrays import Bools, Dates, Floats, Ints, frozen, offsets_of, owners_of, rows_of
from prognostics.errors import DataError
from prognostics.facts import Facts, entries_of
from prognostics.frames import ages_of, as_id, as_names, is_measurement, numbers_of, unit_ids
from prognostics.frames import calendar_unit as calendar_unit
from prognostics.life_table import LifeTable
from prognostics.names import SECONDS_PER as SECONDS_PER
from prognostics.names import STATUSES as STATUSES
from prognostics.names import Status as Status
from prognostics.names import natural_key as natural_key


@dataclass(frozen=True, eq=False, repr=False)
class Fleet:
    """An immutable set of units, each one life. Build one with `read_fleet`, `from_frame` or `from_tables`.

    Unit `i` owns rows `offsets[i]:offsets[i + 1]` of `times` and `values`, in time order. It may own none.
    """

    units: tuple[str, ...]
    offsets: Ints
    times: Floats
    """The unit's age at each reading."""
    values: Floats
    """One column per name in `columns`; NaN where a reading is missing."""
    signals: tuple[str, ...]
    conditions: tuple[str, ...]
    """Operating conditions that somebody named. If there are none, `fit` looks for them among the signals."""
    status: tuple[Status, ...]
    ends: Floats
    """Each unit's age when it failed, was suspended, or was last known to be running."""
    start_known: Bools
    """False where a unit was already in service when its record began, so that it is older than its age says."""
    time_unit: str = "cycles"
    starts: Dates | None = None
    """On calendar time, the moment at which each unit had age zero."""
    facts: Facts = field(default_factory=Facts)
    """As they were given. Read them through `entries`, `attributes`, `modes` and the like."""

    def __post_init__(self) -> None:
        for name, dtype in _ARRAYS.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, frozen(getattr(self, name), dtype))
        per_unit = {len(self.offsets) - 1, len(self.status), len(self.ends), len(self.start_known)} | self.facts.sizes
        if per_unit != {len(self.units)} or self.values.shape != (self.offsets[-1], len(self.columns)):
            raise ValueError("A fleet's arrays must agree with its units and columns in size.")
        for kind, names in (("unit", self.units), ("column", self.columns)):
            if len(set(names)) < len(names):
                twice = pd.Index(names)[pd.Index(names).duplicated()][0]
                raise DataError(f'The {kind} "{twice}" appears twice. Give each {kind} its own name.')
        if (early := self.ends < self.last_times).any():
            raise DataError(
                f'Unit "{self.units[int(early.argmax())]}" has readings after the end of its life. '
                "Correct the end, or remove those readings."
            )

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        unit: str = "unit",
        time: str = "time",
        status: str | Mapping[Any, str] = "running",
        *,
        signals: Sequence[str] | None = None,
        conditions: Sequence[str] | None = None,
        ends: Mapping[Any, float] | None = None,
        time_unit: str | None = None,
    ) -> Fleet:
        """A fleet from a table with one row per reading, in any order.

        `time` holds ages, or dates; with dates, each unit's age counts from its first reading. `status` is one
        word, or a word per unit (running if left out). `ends` gives the age at which a life ended, for units
        whose last reading came earlier. Other numeric columns are signals unless `signals` says which.
        """
        named = {str(name): name for name in frame.columns}
        if len(named) < len(frame.columns):
            raise DataError("Two columns of the table have the same name. Rename one of them.")
        condition_names = as_names(conditions)
        taken = {str(unit), str(time), *condition_names}
        numeric = [name for name, key in named.items() if name not in taken and is_measurement(frame[key])]
        signal_names = tuple(numeric) if signals is None else as_names(signals)
        for name in (str(unit), str(time), *signal_names, *condition_names):
            if name not in named:
                raise DataError(f'The table has no column "{name}". Choose one of: {", ".join(named)}.')
        if frame.empty:
            raise DataError("The table has no rows. Supply at least one reading.")

        units, owners = unit_ids(frame[named[str(unit)]])
        times, starts, time_unit = ages_of(frame[named[str(time)]], owners, time_unit)
        values = np.empty((len(frame), len(signal_names) + len(condition_names)))
        for position, name in enumerate(signal_names + condition_names):
            values[:, position] = numbers_of(frame[named[name]])
        order = reading_order(owners, times, values)
        if order is not None:
            times, values = times[order], values[order]
        offsets = offsets_of(np.bincount(owners, minlength=len(units)))
        given = {as_id(key): end for key, end in (ends or {}).items()}
        last = [given.get(name, end) for name, end in zip(units, times[offsets[1:] - 1], strict=True)]
        return cls(
            units=units,
            offsets=offsets,
            times=times,
            values=values,
            signals=signal_names,
            conditions=condition_names,
            status=_statuses(status, units),
            ends=np.array(last, dtype=np.float64),
            start_known=np.ones(len(units), dtype=np.bool_),
            time_unit=time_unit,
            starts=starts,
        )

    @classmethod
    def from_tables(
        cls,
        lives: pd.DataFrame,
        readings: pd.DataFrame | None = None,
        *,
        conditions: Sequence[str] | None = None,
        time_unit: str = "cycles",
    ) -> Fleet:
        """A fleet from a table with a row per life, and perhaps one of readings: `unit`, `time` (the age) and signals.

        `lives` has `end` and `status`, and may have `unit`, `entry`, `last_ok`, `mode`, `asset` and `count`. Each of
        its other columns is an attribute, text or number, that was known from the start of the life.
        """
        table = LifeTable.read(lives, needs_units=readings is not None)
        units, counts = table.units, np.zeros(len(table.units), dtype=np.int64)
        status = _checked(table.status.tolist())
        known = np.ones(len(units), dtype=np.bool_)
        unread = offsets_of(counts), np.zeros(0), np.zeros((0, 0)), (), ()
        bare = cls(units, *unread, status, table.ends, known, time_unit, facts=table.facts)
        if readings is None or readings.empty:
            return bare
        read = cls.from_frame(readings, conditions=conditions, time_unit=time_unit)
        if read.starts is not None:
            raise DataError('The readings\' "time" holds dates. Give ages, as in "end", or use read_fleet.')
        if strangers := [unit for unit in read.units if unit not in bare._positions]:
            raise DataError(
                f'Unit "{strangers[0]}" has readings but no row in the lives ({len(strangers):,} such units). '
                "Add its life, or drop its readings."
            )
        counts[[bare._positions[unit] for unit in read.units]] = np.diff(read.offsets)
        columns = {"signals": read.signals, "conditions": read.conditions}
        return replace(bare, offsets=offsets_of(counts), times=read.times, values=read.values, **columns)  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.units)

    def __repr__(self) -> str:
        counts = ", ".join(f"{self.status.count(word)} {word}" for word in STATUSES if word in self.status)
        return f"<Fleet of {len(self)} units ({counts}), {len(self.times)} readings, {len(self.signals)} signals>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Fleet):
            return NotImplemented
        labels = ("units", "signals", "conditions", "status", "time_unit", "modes")
        return (
            all(getattr(self, name) == getattr(other, name) for name in labels)
            and all(
                np.array_equal(getattr(self, name), getattr(other, name), equal_nan=name in ("values", "last_ok"))
                for name in (*_ARRAYS, "entries", "last_ok", "weights", "repeats")
            )
            and self.attributes.sort_index(axis=1).equals(other.attributes.sort_index(axis=1))
        )

    @property
    def columns(self) -> tuple[str, ...]:
        return self.signals + self.conditions

    @cached_property
    def owners(self) -> Ints:
        """For each reading, the position of its unit."""
        return cast(Ints, frozen(owners_of(self.offsets), np.int64))

    @property
    def failed(self) -> Bools:
        return self.has_status("failed")

    @property
    def last_times(self) -> Floats:
        """Each unit's age at its last reading; its end, if it has no readings."""
        last = self.ends.copy()
        read = np.diff(self.offsets) > 0
        last[read] = self.times[self.offsets[1:][read] - 1]
        return last

    @property
    def ages(self) -> Floats:
        """The age at which each unit is forecast by default: the latest at which it was seen to work."""
        return np.where(self.has_status("running"), self.ends, self.last_times)

    @property
    def first_times(self) -> Floats:
        """Each unit's age at its first reading; NaN if it has none."""
        first, read = np.full(len(self), np.nan), np.diff(self.offsets) > 0
        first[read] = self.times[self.offsets[:-1][read]]
        return first

    @cached_property
    def entries(self) -> Floats:
        """The age from which each unit was watched: had it failed earlier, it would not be in the fleet."""
        records = self.first_times, self.last_times, np.diff(self.offsets)
        return cast(Floats, frozen(entries_of(self.facts.entries, *records, self.ends, self.failed), np.float64))

    @property
    def last_ok(self) -> Floats:
        """Where a unit failed at some time between two ages, the earlier of them; elsewhere NaN."""
        given = np.full(len(self), np.nan) if self.facts.last_ok is None else self.facts.last_ok
        return np.where(self.failed & (given < self.ends), np.maximum(given, self.entries), np.nan)

    @cached_property
    def modes(self) -> tuple[str, ...]:
        """How each unit failed; empty text if it has not, or if nobody said."""
        given = "" if self.facts.modes is None else self.facts.modes
        return tuple(np.where(self.failed, given, "").tolist())

    @cached_property
    def assets(self) -> tuple[str, ...]:
        """The asset that each unit is a life of: the unit itself, unless somebody said."""
        if self.facts.assets is None:
            return self.units
        return tuple(asset or unit for asset, unit in zip(self.facts.assets.tolist(), self.units, strict=True))

    @property
    def earlier_lives(self) -> Floats:
        """How many lives of the same asset came before each; NaN where that is not known."""
        return np.full(len(self), np.nan) if self.facts.earlier_lives is None else self.facts.earlier_lives

    @property
    def weights(self) -> Floats:
        """How many lives each unit stands for: one, except in a sample."""
        return np.ones(len(self)) if self.facts.weights is None else self.facts.weights

    @property
    def repeats(self) -> Floats:
        """How many further failures were logged at the moment at which each unit failed; zero if it has not."""
        given = 0.0 if self.facts.repeats is None else np.nan_to_num(self.facts.repeats)
        return np.where(self.failed, given, 0.0)

    @property
    def attributes(self) -> pd.DataFrame:
        """A row per unit and a column per attribute, of text or of numbers. Blanks are NaN."""
        # pandas copies on writing, so what a caller changes never reaches the cached table.
        return self._attributes.copy(deep=False)

    @cached_property
    def _attributes(self) -> pd.DataFrame:
        index = pd.Index(self.units, name="unit", dtype=str)
        columns = {
            name: pd.Series(column, index, dtype=str).mask(column == "") if column.dtype == object else column
            for name, column in self.facts.attributes.items()
        }
        return pd.DataFrame(columns, index=index)

    def with_facts(self, **changed: Any) -> Fleet:
        return replace(self, facts=replace(self.facts, **changed))

    def has_status(self, word: Status) -> Bools:
        # A copy costs next to nothing, and callers may write to it.
        return self._by_status[word].copy() if word in STATUSES else np.zeros(len(self), dtype=np.bool_)

    @cached_property
    def _by_status(self) -> dict[Status, Bools]:
        words = np.array(self.status, dtype=object)
        return {word: frozen(words == word, np.bool_) for word in STATUSES}

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {unit: position for position, unit in enumerate(self.units)}

    def position(self, unit: object) -> int:
        """Where a unit stands in `units`."""
        try:
            return self._positions[as_id(unit)]
        except KeyError:
            raise DataError(f'The fleet has no unit "{unit}". Its ids are like "{self.units[0]}".') from None

    def rows(self, position: int) -> slice:
        return slice(int(self.offsets[position]), int(self.offsets[position + 1]))

    def column(self, name: str) -> Floats:
        if name not in self.columns:
            raise DataError(f'The fleet has no signal "{name}". Choose one of: {", ".join(self.columns) or "none"}.')
        return self.values[:, self.columns.index(name)]

    def take(self, which: ArrayLike) -> Fleet:
        """The units at these positions, or where this mask is true."""
        chosen = np.asarray(which)
        positions = np.flatnonzero(chosen) if chosen.dtype == np.bool_ else chosen.astype(np.int64)
        if np.array_equal(positions, np.arange(len(self))):
            return self
        counts = np.diff(self.offsets)[positions]
        # A run of neighbours is a view, so that batching a large fleet does not copy it.
        if len(positions) and (np.diff(positions) == 1).all():
            rows: slice | Ints = slice(self.offsets[positions[0]], self.offsets[positions[-1] + 1])
        else:
            rows = rows_of(self.offsets[positions], counts)
        return replace(
            self,
            units=tuple(self.units[position] for position in positions.tolist()),
            offsets=offsets_of(counts),
            times=self.times[rows],
            values=self.values[rows],
            status=tuple(self.status[position] for position in positions.tolist()),
            ends=self.ends[positions],
            start_known=self.start_known[positions],
            starts=None if self.starts is None else self.starts[positions],
            facts=self.facts.take(positions),
        )

    def select(self, units: Iterable[object]) -> Fleet:
        """The units with these ids."""
        return self.take([self.position(unit) for unit in units])

    def keep_readings(self, keep: Bools) -> Fleet:
        """The same units and lives with only some of the readings."""
        counts = np.bincount(self.owners[keep], minlength=len(self))
        return replace(self, offsets=offsets_of(counts), times=self.times[keep], values=self.values[keep])

    def until(self, ages: ArrayLike) -> Fleet:
        """The fleet as it was known at an age, or at an age per unit. Units that had not ended are running."""
        limits = np.broadcast_to(np.asarray(ages, dtype=np.float64), self.ends.shape)
        status = tuple("running" if cut else word for word, cut in zip(self.status, limits < self.ends, strict=True))
        known = self.keep_readings(self.times <= limits[self.owners])
        return replace(known, status=status, ends=np.minimum(self.ends, limits))

    def with_status(self, status: str | Mapping[Any, str]) -> Fleet:
        return replace(self, status=_statuses(status, self.units))

    def in_time_unit(self, time_unit: str) -> Fleet:
        """The fleet with its ages converted, where both units are clock units; otherwise as it is."""
        if time_unit == self.time_unit or not {time_unit, self.time_unit} <= SECONDS_PER.keys():
            return self
        factor = SECONDS_PER[self.time_unit] / SECONDS_PER[time_unit]
        facts = self.facts.with_ages_times(factor)
        return replace(self, times=self.times * factor, ends=self.ends * factor, time_unit=time_unit, facts=facts)

    def to_frame(self) -> pd.DataFrame:
        """One row per reading: `unit`, `time` (the age), then the signals and conditions."""
        frame = pd.DataFrame(self.values, columns=list(self.columns))
        frame.insert(0, "time", self.times, allow_duplicates=True)
        frame.insert(0, "unit", np.array(self.units, dtype=object)[self.owners], allow_duplicates=True)
        return frame


_ARRAYS: dict[str, Any] = {
    "offsets": np.int64,
    "times": np.float64,
    "values": np.float64,
    "ends": np.float64,
    "start_known": np.bool_,
    "starts": "datetime64[us]",
}


def require_fleet(given: object) -> Fleet:
    if not isinstance(given, Fleet):
        raise DataError(
            f"This takes a Fleet, not a {type(given).__name__}. Make one with read_fleet or Fleet.from_frame."
        )
    return given


def reading_order(owners: Ints, times: Floats, values: Floats) -> Ints | None:
    """The order by unit and time, or None if the rows have it. Values settle ties, so row order never matters."""
    if ((np.diff(owners) > 0) | ((np.diff(owners) == 0) & (np.diff(times) > 0))).all():
        return None
    order = np.lexsort((times, owners))
    same = (np.diff(owners[order]) == 0) & (np.diff(times[order]) == 0)
    tied = np.flatnonzero(np.append(same, False) | np.insert(same, 0, False))
    rows = order[tied]
    order[tied] = rows[np.lexsort((*values[rows].T, times[rows], owners[rows]))]
    return order


def _statuses(status: str | Mapping[Any, str], units: Sequence[str]) -> tuple[Status, ...]:
    if isinstance(status, str):
        words = [status] * len(units)
    else:
        given = {as_id(unit): word for unit, word in status.items()}
        if given and given.keys().isdisjoint(units):
            raise DataError(f'The status names none of the fleet\'s units. Their ids are like "{units[0]}".')
        words = [given.get(unit, "running") for unit in units]
    return _checked(words)


def _checked(words: Sequence[str]) -> tuple[Status, ...]:
    if unknown := set(words) - set(STATUSES):
        raise DataError(f'"{min(map(str, unknown))}" is not a status. Use one of: {", ".join(STATUSES)}.')
    return cast(tuple[Status, ...], tuple(map(str, words)))
