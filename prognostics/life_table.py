"""A caller's table with a row per life, checked and put in the order of its units."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from prognostics.arrays import Bools, Floats, Ints
from prognostics.errors import DataError
from prognostics.facts import Facts, Texts
from prognostics.frames import as_id, is_measurement, numbers_of, unit_ids
from prognostics.names import natural_key

_RESERVED = ("unit", "end", "status", "entry", "last_ok", "mode", "asset", "count")
_MOST_LIVES = 5_000_000


@dataclass(frozen=True)
class LifeTable:
    units: tuple[str, ...]
    status: Texts
    ends: Floats
    facts: Facts

    @classmethod
    def read(cls, lives: pd.DataFrame, needs_units: bool) -> LifeTable:
        lives = _with_named_columns(lives, ("end", "status", *["unit"] * needs_units))
        status = np.array([word.lower() for word in _texts(lives["status"])], dtype=object)
        _refuse(status == "", 'has no "status"', "Give failed, running or suspended")
        ends, entries, last_ok = (_ages(lives, name) for name in ("end", "entry", "last_ok"))
        last_ok = np.where(status == "failed", last_ok, np.nan)
        _refuse(np.isnan(ends), 'has no "end"', "Give the age at which it failed, or was last known to run")
        _refuse(entries > ends, 'has an "entry" after its "end"', "Give both as ages, counted from new")
        _refuse(last_ok > ends, 'has a "last_ok" after its "end"', "Give the last age at which it was seen to work")
        units, rows = _units(lives, needs_units)
        assets = _texts(lives["asset"])[rows] if "asset" in lives else None
        facts = Facts(
            entries=entries[rows] if "entry" in lives else None,
            last_ok=last_ok[rows] if "last_ok" in lives else None,
            modes=_texts(lives["mode"])[rows] if "mode" in lives else None,
            assets=assets,
            earlier_lives=None if assets is None else _earlier_lives(assets, status[rows] == "running"),
            attributes={name: _attribute(lives[name])[rows] for name in lives if name not in _RESERVED},
        )
        return cls(units, status[rows], ends[rows], facts)


def _with_named_columns(lives: pd.DataFrame, needed: tuple[str, ...]) -> pd.DataFrame:
    if not isinstance(lives, pd.DataFrame):
        raise DataError(f"The lives are a {type(lives).__name__}. Give a DataFrame, or read files with read_fleet.")
    # "Entry" or "Mode" taken for an attribute would bias the fit, or give the outcome away.
    lives = lives.rename(columns=lambda name: key if (key := str(name).strip().lower()) in _RESERVED else str(name))
    if lives.columns.has_duplicates:
        raise DataError("Two columns of the lives have the same name. Rename one of them.")
    for name in needed:
        if name not in lives:
            raise DataError(f'The lives have no column "{name}". Add it, or rename one of: {", ".join(lives)}.')
    if lives.empty:
        raise DataError("The lives have no rows. Supply at least one life.")
    return lives


def _refuse(faulty: Bools, fault: str, remedy: str) -> None:
    if faulty.any():
        raise DataError(f"Row {int(faulty.argmax()) + 1} of the lives {fault}. {remedy}.")


def _ages(lives: pd.DataFrame, name: str) -> Floats:
    if name not in lives:
        return np.full(len(lives), np.nan)
    if lives[name].dtype.kind in "mM":
        raise DataError(f'"{name}" holds dates or durations. Give ages as numbers, or read the file with read_fleet.')
    ages = numbers_of(lives[name])
    _refuse(ages < 0, f'has a negative "{name}"', "Give an age, counted from zero")
    return ages


def _texts(column: pd.Series) -> Texts:
    codes, found = pd.factorize(column)
    return np.asarray(np.array([*(as_id(value).strip() for value in found), ""], dtype=object)[codes])


def _attribute(column: pd.Series) -> Floats | Texts:
    if column.dtype.kind in "mM":
        raise DataError(
            f'"{column.name}" holds dates or durations, which could give the outcome away. Drop it, or if it was '
            "known from the start of the life, give it as a number such as the year."
        )
    return numbers_of(column) if is_measurement(column.infer_objects()) else _texts(column)


def _units(lives: pd.DataFrame, have_readings: bool) -> tuple[tuple[str, ...], Ints]:
    """The ids in natural order, and the row of each. A row that counts several lives gives each an id of its own."""
    ids, places = unit_ids(lives["unit"] if "unit" in lives else pd.Series(np.arange(1, len(lives) + 1)))
    _refuse(pd.Index(places).duplicated(), 'repeats a "unit"', 'Give each life its own id, and their asset in "asset"')
    if "count" not in lives:
        return ids, np.argsort(places)
    counts = np.nan_to_num(numbers_of(lives["count"]), nan=1)
    _refuse((counts < 0) | (counts % 1 != 0), 'has a "count" that counts no lives', "Give a whole number from 0 up")
    _refuse((counts != 1) & have_readings, 'has a "count" other than 1', "With readings, give each life a row")
    if not 0 < counts.sum() <= _MOST_LIVES:
        raise DataError(f"The counts come to {counts.sum():,.0f} lives. Give from 1 to {_MOST_LIVES:,}.")
    return _numbered([ids[place] for place in places.tolist()], counts.astype(np.int64))


def _numbered(ids: list[str], counts: Ints) -> tuple[tuple[str, ...], Ints]:
    """An id for each life that the rows count, in natural order, and the row of each."""
    names = {
        row: [ids[row]] if count == 1 else [f"{ids[row]} ({number})" for number in range(1, count + 1)]
        for row, count in enumerate(counts.tolist())
        if count
    }
    spans = sorted((natural_key(own[0]), natural_key(own[-1]), row) for row, own in names.items())
    order = np.array([row for _, _, row in spans], dtype=np.int64)
    units, rows = tuple(chain.from_iterable(names[row] for row in order.tolist())), np.repeat(order, counts[order])
    # Sorting the rows is enough, unless their lives interleave, as those of "1" and "01" do.
    if all(last < first for (_, last, _), (first, _, _) in pairwise(spans)):
        return units, rows
    places = sorted(range(len(units)), key=lambda place: natural_key(units[place]))
    return tuple(units[place] for place in places), rows[places]


def _earlier_lives(assets: Texts, running: Bools) -> Floats | None:
    """Counted in the order of the ids. Unknown if no asset has two lives, or if some have two running at once."""
    named = pd.Series(assets).mask(assets == "")
    if not named.dropna().duplicated().any() or named[running].dropna().duplicated().any():
        return None
    return np.asarray(named.groupby(named).cumcount(), dtype=np.float64)
