"""Loading a fleet's readings, events and facts, whole or for some units, and the lives that they form."""

from collections.abc import Collection, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from prognostics.arrays import Floats, Ints, offsets_of, rows_of
from prognostics.facts import STEADY, Facts, Texts, entries_of
from prognostics.fleet import Fleet, natural_key
from prognostics.ingest import Records, event_table, to_dates
from prognostics.ingest.records import join_events
from prognostics.ingest.stated import join_facts
from prognostics.store.database import Db, frame
from prognostics.store.fleets import FleetInfo

_CELLS_PER_BATCH = 2_000_000


def asset_ids(db: Db, fleet: FleetInfo) -> dict[str, int]:
    return dict(db.execute("SELECT name, id FROM assets WHERE fleet = ?", [fleet.id]).fetchall())


def events(db: Db, fleet: FleetInfo) -> pd.DataFrame:
    found = frame(
        db,
        """SELECT name, time, kind, component FROM events JOIN assets ON assets.fleet = events.fleet AND id = asset
        WHERE events.fleet = ? AND retired_in IS NULL""",
        fleet.id,
    )
    return join_events([event_table(found["name"], found["time"], found["kind"].array, found["component"].array)])


def facts(db: Db, fleet: FleetInfo) -> pd.DataFrame:
    query = """SELECT assets.name AS unit, kind, facts.name, time, number, text FROM facts
        JOIN assets ON assets.fleet = facts.fleet AND id = asset WHERE facts.fleet = ? AND retired_in IS NULL"""
    return join_facts([frame(db, query, fleet.id)])


def records(db: Db, fleet: FleetInfo, only: Collection[str] | None = None) -> Records:
    """Everything that was put in. With `only`, the other assets come without their readings, but with all else."""
    ids = asset_ids(db, fleet)
    units = tuple(sorted(ids, key=natural_key))
    wanted = np.array([only is None or unit in only for unit in units], dtype=np.bool_)
    assets = np.array([ids[unit] for unit in units], dtype=np.int64)
    offsets, times, values = rows(db, fleet, assets[wanted], _stored_names(fleet) + mark_columns(fleet))
    width = values.shape[1] - len(fleet.marks)
    values, marks = values[:, :width], marks_in(fleet, values[:, width:])
    counts = np.zeros(len(units), dtype=np.int64)
    counts[wanted] = np.diff(offsets)
    names = tuple(fleet.signals), tuple(fleet.conditions)
    told = events(db, fleet), fleet.time_unit, fleet.calendar, facts(db, fleet)
    return Records(units, offsets_of(counts), times, values, *names, *told, marks)


def mark_columns(fleet: FleetInfo) -> list[str]:
    return [f"m{position}" for position in range(len(fleet.marks))]


def marks_in(fleet: FleetInfo, columns: Floats) -> dict[str, Floats]:
    """The marks by name, without those that none of these readings has."""
    marks = zip(fleet.marks, np.ascontiguousarray(columns.T), strict=True)
    return {name: row for name, row in sorted(marks, key=lambda mark: mark[0]) if not np.isnan(row).all()}


def lives(db: Db, fleet: FleetInfo) -> pd.DataFrame:
    """One row per life, indexed by unit, in the fleet's order. `entry` is as stated, or else as `entries_of` finds."""
    query = "SELECT * EXCLUDE (fleet, position) FROM lives WHERE fleet = ? ORDER BY position"
    table = frame(db, query, fleet.id).set_index("unit")
    stated, ends = table.pop("stated_entry").to_numpy(), table["age"].to_numpy()
    first, last = (((table[name] - table["origin"]) / fleet.scale).to_numpy() for name in ("first_time", "last_time"))
    entries = entries_of(
        stated, first, last, table["readings"].to_numpy(), ends, (table["status"] == "failed").to_numpy()
    )
    # An entry that nobody stated depends on the other lives too.
    fingerprints = table["fingerprint"].to_numpy() + entries.view(np.uint64)
    query = "SELECT unit, number FROM life_attributes WHERE fleet = ? AND name IS NULL"
    repeats = frame(db, query, fleet.id).set_index("unit")["number"].reindex(table.index, fill_value=0.0)
    return table.assign(entry=entries, entry_stated=~np.isnan(stated), fingerprint=fingerprints, repeats=repeats)


def attributes(db: Db, fleet: FleetInfo) -> pd.DataFrame:
    """As `Fleet.attributes`, for every life."""
    units = _units(db, fleet)
    columns = {
        name: pd.Series(column, units, dtype=str).mask(column == "") if column.dtype == object else column
        for name, column in _attributes(db, fleet, units).items()
    }
    return pd.DataFrame(columns, index=units)


def steady_conditions(db: Db, fleet: FleetInfo) -> pd.DataFrame:
    """As `attributes`: each life's mean of the conditions that hold still within lives, and differ between them.

    Where nobody named a condition, they are looked for among the signals, as an analysis does.
    """
    units, names = _units(db, fleet), fleet.conditions or _unvarying_signals(db, fleet)
    if not names:
        return pd.DataFrame(index=units)
    stored = {name: f"c{fleet.columns.index(name)}" for name in names}
    summaries = ", ".join(f"min({c}) AS low_{c}, max({c}) AS high_{c}, avg({c}) AS mean_{c}" for c in stored.values())
    query = f"""SELECT unit, {summaries} FROM (FROM {fleet.readings_table} WHERE retired_in IS NULL) AS reading
        ASOF JOIN (FROM lives WHERE fleet = ? AND readings > 0) AS life
        ON reading.asset = life.asset AND time >= first_time WHERE time <= last_time GROUP BY unit"""
    table, found = frame(db, query, fleet.id).set_index("unit").reindex(units), {}
    for name, column in stored.items():
        low, high, mean = (table[f"{summary}_{column}"].astype(np.float64) for summary in ("low", "high", "mean"))
        # Rounding can put the mean of equal readings beside them.
        mean = mean.clip(low, high)
        if (high - low).max() <= STEADY * (high.max() - low.min()) and mean.nunique() > 1:
            found[name] = mean
    return pd.DataFrame(found, index=units)


def load(db: Db, fleet: FleetInfo, chosen: pd.DataFrame) -> Fleet:
    """Some rows of `lives` as a `Fleet`, reading only their assets."""
    assets = pd.unique(chosen["asset"])
    offsets, times, values = rows(db, fleet, assets, _stored_names(fleet))
    counts, origins = chosen["readings"].to_numpy(), chosen["origin"].to_numpy()
    places = pd.Index(assets).get_indexer(chosen["asset"])
    firsts = [
        offsets[place] + np.searchsorted(times[offsets[place] : offsets[place + 1]], first)
        for place, first in zip(places, chosen["first_time"], strict=True)
    ]
    kept = rows_of(np.array(firsts, dtype=np.int64), counts)
    if not np.array_equal(kept, np.arange(len(times))):
        times, values = times[kept], values[kept]
    return Fleet(
        units=tuple(chosen.index),
        offsets=offsets_of(counts),
        times=(times - np.repeat(origins, counts)) / fleet.scale,
        values=values,
        signals=tuple(fleet.signals),
        conditions=tuple(fleet.conditions),
        status=tuple(chosen["status"]),
        ends=chosen["age"].to_numpy(),
        start_known=chosen["start_known"].to_numpy(),
        time_unit=fleet.time_unit,
        starts=to_dates(origins) if fleet.calendar else None,
        facts=Facts(
            entries=_unless_blank(chosen["entry"].where(chosen["entry_stated"])),
            last_ok=_unless_blank(chosen["last_ok"]),
            modes=_unless_blank(chosen["mode"], chosen["mode"] == ""),
            assets=_unless_blank(chosen["asset_name"], chosen["asset_name"] == chosen.index),
            earlier_lives=_unless_blank(chosen["earlier_lives"]),
            attributes=_attributes(db, fleet, chosen.index),
            repeats=_unless_blank(chosen["repeats"], chosen["repeats"] == 0),
        ),
    )


def rows(db: Db, fleet: FleetInfo, assets: Ints, columns: Sequence[str]) -> tuple[Ints, Floats, Floats]:
    """Offsets, times and values of these assets, in their order and then in time order.

    The order is settled first and the values are streamed into place, so that a large fleet is held only once.
    """
    if not len(assets):
        return offsets_of([]), np.zeros(0), np.zeros((0, len(columns)))
    # The range lets DuckDB skip whole row groups.
    source = f"""FROM {fleet.readings_table} WHERE retired_in IS NULL
        AND asset BETWEEN {assets.min():d} AND {assets.max():d} AND asset IN ({",".join(map(str, assets.tolist()))})"""
    keys = db.sql(f"SELECT rowid, asset, time {source}").fetchnumpy()
    row_ids, times = np.asarray(keys["rowid"]), np.asarray(keys["time"])
    owners = pd.Index(assets).get_indexer(keys["asset"])
    order = np.lexsort((row_ids, times, owners))
    values = np.empty((len(order), len(columns)))
    if len(columns) and len(order):
        places = pd.Index(row_ids[order])
        query = f"SELECT rowid, {', '.join(columns)} {source}"
        for batch in db.sql(query).to_arrow_reader(max(1, _CELLS_PER_BATCH // len(columns))):
            ids, *parts = (column.to_numpy(zero_copy_only=False) for column in batch.columns)
            values[places.get_indexer(ids)] = np.column_stack(parts)
    return offsets_of(np.bincount(owners, minlength=len(assets))), times[order], values


def _unvarying_signals(db: Db, fleet: FleetInfo) -> list[str]:
    """The signals that have one value all through the best-read life. Trying one life spares a pass over them all."""
    if len(fleet.signals) < 2:
        return []
    # A single reading is steady whatever it measures.
    query = """SELECT asset, first_time, last_time FROM lives WHERE fleet = ? AND readings > 0
        QUALIFY median(readings) OVER () >= 2 ORDER BY readings DESC, position LIMIT 1"""
    if (life := db.execute(query, [fleet.id]).fetchone()) is None:
        return []
    tests = ", ".join(f"count({c}) > 1 AND min({c}) = max({c})" for c in _stored_names(fleet))
    query = (
        f"SELECT {tests} FROM {fleet.readings_table} WHERE retired_in IS NULL AND asset = ? AND time BETWEEN ? AND ?"
    )
    return list(compress(fleet.signals, db.execute(query, life).fetchall()[0]))


def _units(db: Db, fleet: FleetInfo) -> pd.Index:
    return frame(db, "SELECT unit FROM lives WHERE fleet = ? ORDER BY position", fleet.id).set_index("unit").index


def _unless_blank(column: pd.Series, blank: pd.Series | None = None) -> Any:
    return None if (column.isna() if blank is None else blank).all() else column.to_numpy()


def _attributes(db: Db, fleet: FleetInfo, units: pd.Index) -> dict[str, Floats | Texts]:
    """Every attribute of the fleet, as text or as numbers, even if these lives have no value of it."""
    found, query = {}, "SELECT * FROM life_attributes WHERE fleet = ? AND name IS NOT NULL"
    for name, rows in frame(db, query, fleet.id).groupby("name"):
        field, blank = ("number", np.nan) if rows["number"].notna().any() else ("text", "")
        found[str(name)] = rows.set_index("unit")[field].reindex(units, fill_value=blank).to_numpy()
    return found


def _stored_names(fleet: FleetInfo) -> list[str]:
    positions = {name: position for position, name in enumerate(fleet.columns)}
    return [f"c{positions[name]}" for name in fleet.signals + fleet.conditions]
