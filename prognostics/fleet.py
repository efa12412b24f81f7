"""`Fleet`: units, their readings, and what became of them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prognostics.arrays import Bools, Dates, Floats, Ints, frozen, offsets_of, owners_of, rows_of
from prognostics.errors import DataError

Status = Literal["failed", "running", "suspended"]
STATUSES: tuple[Status, ...] = ("failed", "running", "suspended")
SECONDS_PER = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}


@dataclass(frozen=True, eq=False, repr=False)
class Fleet:
    """An immutable set of units, each one life. Build one with `Fleet.from_frame` or `read_fleet`.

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

    def __post_init__(self) -> None:
        for name, dtype in _ARRAYS.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, frozen(getattr(self, name), dtype))
        per_unit = {len(self.offsets) - 1, len(self.status), len(self.ends), len(self.start_known)}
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
        condition_names = _as_names(conditions)
        taken = {str(unit), str(time), *condition_names}
        numeric = [name for name, key in named.items() if name not in taken and _is_measurement(frame[key])]
        signal_names = tuple(numeric) if signals is None else _as_names(signals)
        for name in (str(unit), str(time), *signal_names, *condition_names):
            if name not in named:
                raise DataError(f'The table has no column "{name}". Choose one of: {", ".join(named)}.')
        if frame.empty:
            raise DataError("The table has no rows. Supply at least one reading.")

        units, owners = _unit_ids(frame[named[str(unit)]])
        times, starts, time_unit = _ages(frame[named[str(time)]], owners, time_unit)
        values = np.empty((len(frame), len(signal_names) + len(condition_names)))
        for position, name in enumerate(signal_names + condition_names):
            values[:, position] = _numbers(frame[named[name]])
        order = reading_order(owners, times, values)
        if order is not None:
            times, values = times[order], values[order]
        offsets = offsets_of(np.bincount(owners, minlength=len(units)))
        given = {_as_id(key): end for key, end in (ends or {}).items()}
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

    def __len__(self) -> int:
        return len(self.units)

    def __repr__(self) -> str:
        counts = ", ".join(f"{self.status.count(word)} {word}" for word in STATUSES if word in self.status)
        return f"<Fleet of {len(self)} units ({counts}), {len(self.times)} readings, {len(self.signals)} signals>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Fleet):
            return NotImplemented
        labels = ("units", "signals", "conditions", "status", "time_unit")
        return all(getattr(self, name) == getattr(other, name) for name in labels) and all(
            np.array_equal(getattr(self, name), getattr(other, name), equal_nan=name == "values") for name in _ARRAYS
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

    def has_status(self, word: Status) -> Bools:
        return np.array([status == word for status in self.status], dtype=np.bool_)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {unit: position for position, unit in enumerate(self.units)}

    def position(self, unit: object) -> int:
        """Where a unit stands in `units`."""
        try:
            return self._positions[_as_id(unit)]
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
        return replace(self, times=self.times * factor, ends=self.ends * factor, time_unit=time_unit)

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


def natural_key(unit: str) -> tuple[list[tuple[int, str]], str]:
    """Orders ids as people do: "pump 2" before "pump 10"."""
    parts = re.split(r"([0-9]+)", unit)
    numbered = [(len(part.lstrip("0")), part.lstrip("0")) if i % 2 else (0, part) for i, part in enumerate(parts)]
    return numbered, unit


def calendar_unit(span_seconds: float) -> str:
    """The unit in which a person would give lives of about this length."""
    return next((name for name in ("days", "hours", "minutes") if span_seconds >= 3 * SECONDS_PER[name]), "seconds")


def _as_id(value: object) -> str:
    return str(int(value)) if isinstance(value, float | np.floating) and float(value).is_integer() else str(value)


def _as_names(names: Sequence[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(map(str, () if names is None else names))


def _is_measurement(column: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column))


def _unit_ids(column: pd.Series) -> tuple[tuple[str, ...], Ints]:
    codes, found = pd.factorize(column)
    if (codes < 0).any():
        raise DataError(f'Row {int(codes.argmin()) + 1} has no unit in "{column.name}". Fill it in, or drop the row.')
    ids = [_as_id(value) for value in found]
    units = tuple(sorted(set(ids), key=natural_key))
    positions = {unit: position for position, unit in enumerate(units)}
    return units, np.array([positions[unit] for unit in ids], dtype=np.int64)[codes]


def _numbers(column: pd.Series) -> Floats:
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
    if not pd.api.types.is_numeric_dtype(column) and (text := np.isnan(numbers) & column.notna().to_numpy()).any():
        row = int(text.argmax())
        raise DataError(
            f'Row {row + 1}: "{column.iloc[row]}" in "{column.name}" is not a number. '
            "Convert the column to numbers (or, for time, to dates), or read the file with read_fleet."
        )
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _ages(column: pd.Series, owners: Ints, time_unit: str | None) -> tuple[Floats, Dates | None, str]:
    starts = None
    if pd.api.types.infer_dtype(column) in ("datetime64", "datetime", "date"):
        moments = pd.to_datetime(column, utc=True).dt.tz_localize(None).reset_index(drop=True)
        starts = moments.groupby(owners).min().to_numpy(dtype="datetime64[us]")
        column = moments - starts[owners]
    if pd.api.types.is_timedelta64_dtype(column):
        seconds = column.dt.total_seconds().to_numpy(dtype=np.float64, na_value=np.nan)
        time_unit = time_unit or calendar_unit(float(np.nan_to_num(seconds).max()))
        if time_unit not in SECONDS_PER:
            raise DataError(f'Dates cannot be counted in "{time_unit}". Use one of: {", ".join(SECONDS_PER)}.')
        ages = seconds / SECONDS_PER[time_unit]
    else:
        ages = _numbers(column)
    if (bad := ~(ages >= 0)).any():
        raise DataError(
            f"Row {int(bad.argmax()) + 1} has a blank or negative time. "
            "Give each reading the unit's age, counted from zero, or a date."
        )
    return ages, starts, time_unit or "cycles"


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
        given = {_as_id(unit): word for unit, word in status.items()}
        if given and given.keys().isdisjoint(units):
            raise DataError(f'The status names none of the fleet\'s units. Their ids are like "{units[0]}".')
        words = [given.get(unit, "running") for unit in units]
    if unknown := set(words) - set(STATUSES):
        raise DataError(f'"{min(map(str, unknown))}" is not a status. Use one of: {", ".join(STATUSES)}.')
    return tuple(cast(Status, str(word)) for word in words)
