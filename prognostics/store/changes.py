"""Changing what a fleet holds. Nothing is overwritten: rows are retired, so a change can be undone."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import numpy as np
import pandas as pd

from prognostics.arrays import Ints, rows_of
from prognostics.errors import OptionError
from prognostics.ingest import Records
from prognostics.store import fleets, lives, readings
from prognostics.store.database import Db, append, frame, new_id, now, scalar
from prognostics.store.fleets import FleetInfo

Kind = Literal["import", "outcome"]

_CELLS_PER_BATCH = 4_000_000
_DESCRIPTION = ("signals", "conditions", "mapping", "time_unit", "calendar")


@dataclass(frozen=True)
class Change:
    id: int
    kind: Kind
    source: str
    author: str
    made_at: datetime
    counts: dict[str, int]
    undone_at: datetime | None


def listed(db: Db, fleet: FleetInfo) -> list[Change]:
    """The latest first."""
    query = "SELECT id, kind, source, author, made_at, counts, undone_at FROM changes WHERE fleet = ? ORDER BY id DESC"
    rows = db.execute(query, [fleet.id]).fetchall()
    return [
        Change(id, kind, source, by, at, json.loads(counts), undone)
        for id, kind, source, by, at, counts, undone in rows
    ]


def apply(
    db: Db,
    fleet: FleetInfo,
    old: Records,
    new: Records,
    *,
    kind: Kind,
    source: str,
    author: str = "",
    counts: Mapping[str, int] | None = None,
    renamed: Mapping[str, str] | None = None,
    mapping: Mapping[str, Any] | None = None,
) -> int | None:
    """Stores the difference between `old`, as loaded, and `new`. Returns the change's id, or None if there is none.

    Assets that were loaded without their readings keep them.
    """
    old = old.renamed(renamed or {})
    rewritten, fresh = _difference(old, new)
    description = dict(
        zip(
            _DESCRIPTION,
            (list(new.signals), list(new.conditions), mapping or fleet.mapping, new.time_unit, new.calendar),
            strict=True,
        )
    )
    before = {name: getattr(fleet, name) for name in _DESCRIPTION}
    same_lives = description["mapping"].get("component") == fleet.mapping.get("component")  # type: ignore[attr-defined]
    same_columns = (old.signals, old.conditions) == (new.signals, new.conditions)
    same_facts = old.facts.equals(new.facts)
    if same_lives and same_columns and same_facts and not (renamed or len(fresh)) and old.events.equals(new.events):
        return None

    change = new_id(db)
    ids = readings.asset_ids(db, fleet)
    before["names"] = {ids[name]: name for name in renamed or {}}
    db.execute(
        "INSERT INTO changes VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL)",
        [change, fleet.id, kind, source, author, now(), json.dumps(counts or {}), json.dumps(before)],
    )
    _name_assets(db, fleet, {ids[name]: to for name, to in (renamed or {}).items()})
    ids = _add_assets(db, fleet, new.units, change)
    columns = _add_columns(db, fleet, "c", fleet.columns, new.columns)
    marks = _add_columns(db, fleet, "m", fleet.marks, tuple(new.marks))
    fleet = fleets.update(
        db, fleet.id, columns=columns, marks=marks, data_version=fleet.data_version + 1, **description
    )
    if rewritten:
        query = f"UPDATE {fleet.readings_table} SET retired_in = ? WHERE retired_in IS NULL AND asset IN ?"
        db.execute(query, [change, [ids[unit] for unit in rewritten]])
    _add_readings(db, fleet, new, fresh, ids, change)
    _replace_rows(db, fleet, "events", new.events, ids, change)
    if not same_facts:
        _replace_rows(db, fleet, "facts", new.facts, ids, change)
    lives.rebuild(db, fleet)
    return change


def undo(db: Db, fleet: FleetInfo, change: int) -> None:
    """Takes back what a change added, and restores what it replaced, unless a later one built on it."""
    standing = {each.id: each for each in listed(db, fleet) if not each.undone_at}
    if change not in standing:
        raise OptionError("This fleet has no such change, or it was undone already. Choose one from its list.")
    before = json.loads(scalar(db, "SELECT before FROM changes WHERE id = ?", change))
    names, later = before.pop("names"), [each for each in standing if each > change]
    if blocking := max(later if names else _built_on(db, fleet, change), default=None):
        raise OptionError(
            f'A later change, number {blocking} ("{standing[blocking].source}"), built on this one. Undo that first.'
        )
    for table in (fleet.readings_table, "events", "facts"):
        db.execute(f"DELETE FROM {table} WHERE added_in = ?", [change])
        db.execute(f"UPDATE {table} SET retired_in = NULL WHERE retired_in = ?", [change])
    _drop_unused_assets(db, fleet)
    _name_assets(db, fleet, {int(asset): name for asset, name in names.items()})
    db.execute("UPDATE changes SET undone_at = ? WHERE id = ?", [now(), change])
    # Later readings may use the columns that this change brought.
    restored = {} if later else before
    if len(standing) == 1:
        restored |= {"signals": [], "conditions": [], "mapping": {}}
    lives.rebuild(db, fleets.update(db, fleet.id, data_version=fleet.data_version + 1, **restored))


def _built_on(db: Db, fleet: FleetInfo, change: int) -> list[int]:
    """The changes that replaced rows of this one, or gave its assets other names."""
    query = f"""SELECT retired_in FROM {fleet.readings_table} WHERE added_in = $1 AND retired_in IS NOT NULL
        UNION SELECT retired_in FROM events WHERE added_in = $1 AND retired_in IS NOT NULL
        UNION SELECT retired_in FROM facts WHERE added_in = $1 AND retired_in IS NOT NULL"""
    found = [later for (later,) in db.execute(query, [change]).fetchall()]
    query = "SELECT id, before FROM changes WHERE fleet = ? AND id > ? AND undone_at IS NULL"
    rows = db.execute(query, [fleet.id, change]).fetchall()
    return found + [later for later, before in rows if json.loads(before)["names"]]


def _drop_unused_assets(db: Db, fleet: FleetInfo) -> None:
    used = f"""SELECT asset FROM {fleet.readings_table} UNION SELECT asset FROM events WHERE fleet = $1
        UNION SELECT asset FROM facts WHERE fleet = $1"""
    db.execute(f"DELETE FROM assets WHERE fleet = $1 AND id NOT IN ({used})", [fleet.id])
    # A later asset may get the same number.
    for table in ("notes", "services", "issued", "announced"):
        query = f"DELETE FROM {table} WHERE fleet = $1 AND asset NOT IN (SELECT id FROM assets WHERE fleet = $1)"
        db.execute(query, [fleet.id])


def _difference(old: Records, new: Records) -> tuple[list[str], Ints]:
    """The assets whose stored readings are not simply continued, and the rows of `new` to write."""
    positions = {unit: position for position, unit in enumerate(old.units)}
    shared = [new.columns.index(name) for name in old.columns]
    extra = [position for position, name in enumerate(new.columns) if name not in old.columns]
    marks = [(old.mark(name), row) for name, row in new.marks.items()]
    rewritten, starts = [], new.offsets[:-1].copy()
    for position, unit in enumerate(new.units):
        if unit not in positions:
            continue
        theirs = old.rows(positions[unit])
        ours = slice(starts[position], starts[position] + theirs.stop - theirs.start)
        if (
            np.array_equal(old.times[theirs], new.times[ours])
            and np.array_equal(old.values[theirs], new.values[ours][:, shared], equal_nan=True)
            and np.isnan(new.values[ours][:, extra]).all()
            and all(np.array_equal(before[theirs], after[ours], equal_nan=True) for before, after in marks)
        ):
            starts[position] = ours.stop
        else:
            rewritten.append(unit)
    return rewritten, rows_of(starts, new.offsets[1:] - starts)


def _name_assets(db: Db, fleet: FleetInfo, names: Mapping[int, str]) -> None:
    if names:
        db.execute(
            """UPDATE assets SET name = given.name FROM (SELECT unnest(?) AS id, unnest(?) AS name) AS given
            WHERE fleet = ? AND assets.id = given.id""",
            [list(names), list(names.values()), fleet.id],
        )


def _add_assets(db: Db, fleet: FleetInfo, units: tuple[str, ...], change: int) -> dict[str, int]:
    ids = readings.asset_ids(db, fleet)
    unknown = [unit for unit in units if unit not in ids]
    added = {unit: number for number, unit in enumerate(unknown, max(ids.values(), default=0) + 1)}
    append(db, "assets", {"name": list(added), "id": list(added.values())}, fleet=fleet.id, added_in=change)
    return ids | added


def _add_columns(db: Db, fleet: FleetInfo, letter: str, known: list[str], names: tuple[str, ...]) -> list[str]:
    columns = list(dict.fromkeys([*known, *names]))
    added = [f"{letter}{position} DOUBLE" for position in range(len(known), len(columns))]
    if added:
        db.execute("".join(f"ALTER TABLE {fleet.readings_table} ADD COLUMN {column};" for column in added))
    return columns


def _add_readings(db: Db, fleet: FleetInfo, new: Records, rows: Ints, ids: Mapping[str, int], change: int) -> None:
    assets = np.array([ids[unit] for unit in new.units], dtype=np.int32)
    stored = [f"c{fleet.columns.index(name)}" for name in new.columns]
    size = _CELLS_PER_BATCH // (len(stored) + 2)
    for start in range(0, len(rows), size):
        part = rows[start : start + size]
        values = dict(zip(stored, np.ascontiguousarray(new.values[part].T), strict=True))
        values |= {f"m{fleet.marks.index(name)}": row[part] for name, row in new.marks.items()}
        keys = {"asset": assets[new.owners[part]], "time": new.times[part]}
        append(db, fleet.readings_table, keys | values, added_in=change)


def _replace_rows(
    db: Db, fleet: FleetInfo, table: str, rows: pd.DataFrame, ids: Mapping[str, int], change: int
) -> None:
    """Makes these the fleet's events or facts, retiring the stored ones that are not among them."""
    wanted = rows.assign(asset=rows["unit"].map(ids).astype(np.int32)).drop(columns="unit")
    key = list(wanted.columns)
    stored = frame(db, f"SELECT rowid, {', '.join(key)} FROM {table} WHERE fleet = ? AND retired_in IS NULL", fleet.id)
    both = stored.merge(wanted, on=key, how="outer", indicator="side")
    if gone := both["rowid"][both["side"] == "left_only"].astype(int).tolist():
        db.execute(f"UPDATE {table} SET retired_in = ? WHERE rowid IN (SELECT unnest(?))", [change, gone])
    append(db, table, dict(both[both["side"] == "right_only"][key].items()), fleet=fleet.id, added_in=change)
