"""Changing what a fleet holds. Nothing is overwritten: rows are retired, so a change can be undone."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from prognostics.arrays import Ints
from prognostics.errors import OptionError
from prognostics.ingest import Records
from prognostics.store import difference, fleets, lives, readings
from prognostics.store.database import Db, append, frame, new_id, now, scalar
from prognostics.store.fleets import FleetInfo
from prognostics.store.journal import REACH as REACH
from prognostics.store.journal import UNDO_REACH, Kind
from prognostics.store.journal import Change as Change
from prognostics.store.journal import listed as listed

_CELLS_PER_BATCH = 4_000_000
_BEYOND_REACH = (
    f"{REACH} To correct values, import the right ones with --replace. "
    "To remove readings, export the fleet as CSV, delete their rows, and import that as a new fleet."
)
_DESCRIPTION = ("signals", "conditions", "mapping", "time_unit", "calendar")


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
    found = difference.between(old, new)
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
    same_readings = not (renamed or len(found.fresh))
    if same_lives and same_columns and same_facts and same_readings and old.events.equals(new.events):
        return None

    change = new_id(db)
    ids = readings.asset_ids(db, fleet)
    before["names"] = {ids[name]: name for name in renamed or {}}
    db.execute(
        "INSERT INTO changes VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL, false)",
        [change, fleet.id, kind, source, author, now(), json.dumps(counts or {}), json.dumps(before)],
    )
    _name_assets(db, fleet, {ids[name]: to for name, to in (renamed or {}).items()})
    ids = _add_assets(db, fleet, new.units, change)
    columns = _add_columns(db, fleet, "c", fleet.columns, new.columns)
    marks = _add_columns(db, fleet, "m", fleet.marks, tuple(new.marks))
    fleet = fleets.update(
        db, fleet.id, columns=columns, marks=marks, data_version=fleet.data_version + 1, **description
    )
    _retire_readings(db, fleet, found.replaced, ids, change)
    _add_readings(db, fleet, new, found.fresh, ids, change)
    _replace_rows(db, fleet, "events", new.events, ids, change)
    if not same_facts:
        _replace_rows(db, fleet, "facts", new.facts, ids, change)
    lives.rebuild(db, fleet)
    purge(db, fleet)
    return change


def purge(db: Db, fleet: FleetInfo) -> None:
    """Drops the rows that imports beyond the reach of undo replaced, and settles the changes that would need them."""
    beyond = f"""SELECT id FROM changes WHERE fleet = $1 AND kind = 'import' AND undone_at IS NULL
        ORDER BY id DESC OFFSET {UNDO_REACH:d}"""
    if scalar(db, beyond, fleet.id) is None:
        return
    for table in _retiring_tables(fleet):
        rows = f"FROM {table} WHERE retired_in IN ({beyond})"
        query = f"SELECT DISTINCT unnest([added_in, retired_in]) {rows}"
        if needing := [change for (change,) in db.execute(query, [fleet.id]).fetchall()]:
            db.execute("UPDATE changes SET settled = true WHERE id IN ?", [needing])
            db.execute(f"DELETE {rows}", [fleet.id])


def undo(db: Db, fleet: FleetInfo, change: int) -> None:
    """Takes back what a change added, and restores what it replaced, unless a later one built on it."""
    standing = {each.id: each for each in listed(db, fleet) if not each.undone_at}
    if change not in standing:
        raise OptionError("This fleet has no such change, or it was undone already. Choose one from its list.")
    if standing[change].settled:
        raise OptionError(f"Number {change} can no longer be undone. {_BEYOND_REACH}")
    before = json.loads(scalar(db, "SELECT before FROM changes WHERE id = ?", change))
    names, later = before.pop("names"), [each for each in standing if each > change]
    if blockers := [standing[each] for each in (later if names else _built_on(db, fleet, change))]:
        first = max(blockers, key=lambda each: (each.settled, each.id))
        remedy = f"That can no longer be undone. {_BEYOND_REACH}" if first.settled else "Undo that first."
        raise OptionError(f'A later change, number {first.id} ("{first.source}"), built on this one. {remedy}')
    for table in _retiring_tables(fleet):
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


def _retiring_tables(fleet: FleetInfo) -> tuple[str, ...]:
    return fleet.readings_table, "events", "facts"


def _built_on(db: Db, fleet: FleetInfo, change: int) -> list[int]:
    """The changes that replaced rows of this one, or gave its assets other names."""
    query = " UNION ".join(
        f"SELECT retired_in FROM {table} WHERE added_in = $1 AND retired_in IS NOT NULL"
        for table in _retiring_tables(fleet)
    )
    found = [later for (later,) in db.execute(query, [change]).fetchall()]
    query = "SELECT id, before FROM changes WHERE fleet = ? AND id > ? AND undone_at IS NULL"
    rows = db.execute(query, [fleet.id, change]).fetchall()
    return found + [later for later, before in rows if json.loads(before)["names"]]


def _drop_unused_assets(db: Db, fleet: FleetInfo) -> None:
    used = f"""SELECT asset FROM {fleet.readings_table} UNION SELECT asset FROM events WHERE fleet = $1
        UNION SELECT asset FROM facts WHERE fleet = $1"""
    db.execute(f"DELETE FROM assets WHERE fleet = $1 AND id NOT IN ({used})", [fleet.id])
    # A later asset may get the same number.
    for table in ("notes", "services", "issued", "last_issued", "announced"):
        query = f"DELETE FROM {table} WHERE fleet = $1 AND asset NOT IN (SELECT id FROM assets WHERE fleet = $1)"
        db.execute(query, [fleet.id])


def _retire_readings(db: Db, fleet: FleetInfo, replaced: pd.DataFrame, ids: Mapping[str, int], change: int) -> None:
    if replaced.empty:
        return
    db.register("replaced", pa.table(replaced.assign(unit=replaced["unit"].map(ids))))
    db.execute(
        f"""UPDATE {fleet.readings_table} SET retired_in = ? WHERE rowid IN (
            SELECT reading.rowid FROM {fleet.readings_table} AS reading JOIN replaced
            ON asset = unit AND reading.time = replaced.time WHERE retired_in IS NULL
            QUALIFY row_number() OVER (PARTITION BY asset, reading.time ORDER BY reading.rowid) > kept)""",
        [change],
    )
    db.unregister("replaced")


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
