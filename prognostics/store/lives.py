"""Keeping the table of lives in step with a fleet's readings, events and facts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prognostics.arrays import owners_of
from prognostics.fleet import Fleet
from prognostics.ingest import Records, split_lives
from prognostics.ingest.lives.splitting import NoLives
from prognostics.ingest.stated import fact_table, is_blank, join_facts
from prognostics.store import readings
from prognostics.store.database import Db, append, frame, scalar
from prognostics.store.fleets import FleetInfo

# Stands for the change that wrote a reading. Its id would not do: a restored store hands ids out again.
_STAMP = "(hash(id, made_at) >> 34)::DOUBLE"


def rebuild(db: Db, fleet: FleetInfo) -> None:
    """Splits the assets into lives again, from their times, marks, events and facts alone."""
    for derived in ("lives", "life_attributes"):
        db.execute(f"DELETE FROM {derived} WHERE fleet = ?", [fleet.id])
    ids = readings.asset_ids(db, fleet)
    brief = outline(db, fleet)
    try:
        split = split_lives(brief, fleet.mapping.get("component"))
    except NoLives:
        return
    found = split.fleet
    times, counts, stamps = found.values.T
    spans = pd.Series(times).groupby(found.owners).agg(["min", "max"]).reindex(range(len(found)))
    table = pd.DataFrame(
        {
            "unit": found.units,
            "asset": [ids[asset] for asset in split.assets],
            "origin": split.origins,
            "status": found.status,
            "age": found.ends,
            "start_known": found.start_known,
            "readings": np.bincount(found.owners, counts, len(found)).astype(np.int64),
            "first_time": spans["min"],
            "last_time": spans["max"],
        }
    )
    stamps = np.bincount(found.owners, stamps, len(found)).astype(np.int64)
    described = table.assign(marks=stamps, columns=repr((fleet.signals, fleet.conditions)))
    facts, attributes = _facts(found), _attributes(found)
    repeats = table[["unit"]].assign(number=found.repeats)[found.repeats > 0]
    fingerprints = _hashes(described) + _hashes_of_facts(found, facts, attributes)
    fingerprints[repeats.index] += _hashes(repeats)
    table = table.join(facts).assign(position=range(len(table)), fingerprint=fingerprints)
    append(db, "lives", dict(table.items()), fleet=fleet.id)
    append(db, "life_attributes", dict(attributes.items()), fleet=fleet.id)
    # Few lives have repeats, so they are kept as sparsely as attributes are, in the rows that have no name.
    append(db, "life_attributes", dict(repeats.items()), fleet=fleet.id)


def last_times(db: Db, fleet: FleetInfo) -> dict[str, float]:
    """The time of each asset's latest reading."""
    query = f"""SELECT name, max(time) FROM {fleet.readings_table} JOIN assets ON id = asset
        WHERE fleet = ? AND retired_in IS NULL GROUP BY name"""
    return dict(db.execute(query, [fleet.id]).fetchall())


def latest_date(db: Db, fleet: FleetInfo, signals: Sequence[str] = ()) -> float | None:
    """The calendar time of the latest reading that has any of these signals, or of any reading.

    A reading dated after its own import does not count, since that date may be mistyped.
    """
    if not fleet.has_dates:
        return None
    dated = fleet.date_column
    filled = [f"isfinite(c{fleet.columns.index(name)})" if name in fleet.columns else "false" for name in signals]
    query = f"""SELECT max({dated}) FROM {fleet.readings_table} JOIN changes ON id = added_in
        WHERE retired_in IS NULL AND {dated} <= epoch(made_at) AND ({" OR ".join(filled) or "true"})"""
    latest: float | None = scalar(db, query)
    return latest


def failures(db: Db, fleet: FleetInfo) -> dict[str, int]:
    """The number of failures of each asset that has ended a life."""
    query = """SELECT name, count(*) FILTER (status = 'failed') FROM lives JOIN assets
        ON assets.fleet = lives.fleet AND id = asset WHERE lives.fleet = ? AND status != 'running' GROUP BY name"""
    return dict(db.execute(query, [fleet.id]).fetchall())


def _facts(found: Fleet) -> pd.DataFrame:
    entries, last_ok = (np.nan if ages is None else ages for ages in (found.facts.entries, found.facts.last_ok))
    columns = {"mode": found.modes, "asset_name": found.assets, "earlier_lives": found.earlier_lives}
    return pd.DataFrame(columns).assign(stated_entry=entries, last_ok=last_ok)


def _attributes(found: Fleet) -> pd.DataFrame:
    table = join_facts(
        fact_table(found.units, name=name, **{"text" if column.dtype == object else "number": column})
        for name, column in found.facts.attributes.items()
    )
    return table[~is_blank(table)][["unit", "name", "number", "text"]]


def _hashes(table: pd.DataFrame) -> NDArray[np.uint64]:
    return np.asarray(pd.util.hash_pandas_object(table, index=False))


def _hashes_of_facts(found: Fleet, facts: pd.DataFrame, attributes: pd.DataFrame) -> NDArray[np.uint64]:
    """Zero for a life of which nothing is stated, so that it keeps the fingerprint that earlier formats gave it."""
    plain = facts.select_dtypes("number").isna().all(axis=1) & (facts["mode"] == "")
    hashes = _hashes(facts) * ~(plain.to_numpy() & (facts["asset_name"].to_numpy() == np.array(found.units, object)))
    np.add.at(hashes, pd.Index(found.units).get_indexer(attributes["unit"]), _hashes(attributes))
    return np.asarray(hashes)


def outline(db: Db, fleet: FleetInfo) -> Records:
    """Records whose columns are the time, and the number and summed stamps of the readings that a row stands for.

    An asset whose readings all lie in one life needs only its first and last, which spares loading most fleets.
    """
    ids, events, marks = readings.asset_ids(db, fleet), readings.events(db, fleet), readings.mark_columns(fleet)
    # A mark that is 0 wherever it is given, or the same on every reading, cannot divide them.
    varies = [f"(min({m}) < max({m}) OR (max({m}) != 0 AND count({m}) < count(*)))" for m in marks]
    query = f"""SELECT asset, min(time) AS first, max(time) AS last, count(*) AS count, sum(stamp) AS stamps,
        coalesce({" OR ".join(["false", *varies])}, false) AS varies
        {"".join(f", max({mark}) AS {mark}" for mark in marks)}
        FROM {fleet.readings_table} JOIN (SELECT id, {_STAMP} AS stamp FROM changes) ON id = added_in
        WHERE retired_in IS NULL GROUP BY asset ORDER BY asset"""
    spans = frame(db, query).set_index("asset")
    divided = _divided(spans, events.assign(asset=events["unit"].map(ids).astype(np.int64)))
    whole = spans.drop(index=divided)
    offsets, times, loaded = readings.rows(db, fleet, divided.to_numpy(), ["added_in", *marks])
    stamps = frame(db, f"SELECT id, {_STAMP} AS stamp FROM changes WHERE fleet = ? ORDER BY id", fleet.id)
    stamped = stamps["stamp"].to_numpy()[stamps["id"].searchsorted(loaded[:, 0])]
    rows = np.concatenate(
        [
            whole[["first", "count", "stamps", *marks]].to_numpy(dtype=np.float64),
            whole.assign(count=0, stamps=0)[["last", "count", "stamps", *marks]].to_numpy(dtype=np.float64),
            np.column_stack([times, np.ones(len(times)), stamped, loaded[:, 1:]]),
        ]
    )
    assets = np.concatenate([whole.index, whole.index, divided[owners_of(offsets)]])
    owners, columns = pd.Index(list(ids.values())).get_indexer(assets), ("time", "count", "stamps")
    told = events, fleet.time_unit, fleet.calendar, readings.facts(db, fleet), readings.marks_in(fleet, rows[:, 3:])
    return Records.from_rows(list(ids), owners, rows[:, 0], rows[:, :3], columns, (), *told)


def _divided(spans: pd.DataFrame, events: pd.DataFrame) -> pd.Index:
    """The assets with a life's start or end among their readings, marks that change, or two endings that may be one."""
    bounds = events[~events["kind"].isin(["running", "outcome"])].join(spans, on="asset", how="inner")
    time, first, last, starts = bounds["time"], bounds["first"], bounds["last"], bounds["kind"] == "installed"
    inside = ((first < time) & (time <= last)).where(starts, (first <= time) & (time < last))
    endings = bounds["asset"][~starts]
    return spans.index[spans.index.isin([*bounds["asset"][inside], *endings[endings.duplicated()]]) | spans["varies"]]
