"""Entries, attributes, modes and assets, through the store."""

from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import pytest

from prognostics import Fleet
from prognostics.ingest import Records, event_table, to_fleet
from prognostics.ingest.stated import fact_table
from prognostics.store import Store, fleets, readings
from prognostics.workflows.data import editing
from tests.store.fixture import unpack
from tests.store.test_changes import add, fingerprints, stored, undo_latest

LIVES = pd.DataFrame(
    {
        "unit": ["a-0", "a-1", "b-0", "c-0", "d-0"],
        "asset": ["a", "a", "b", "c", ""],
        "status": ["failed", "running", "failed", "suspended", "running"],
        "end": [40.0, 25.0, 90.0, 70.0, 60.0],
        "entry": [10.0, 0.0, np.nan, 30.0, np.nan],
        "last_ok": [np.nan, np.nan, 80.0, np.nan, np.nan],
        "mode": ["leak", "", "crack", "", ""],
        "make": ["Alpha", "Beta", "", "Alpha", "Beta"],
        "bore": [50.0, 50.0, 80.0, np.nan, 65.0],
    }
)
READINGS = pd.DataFrame(
    {"unit": np.repeat(["a-0", "b-0", "d-0"], 3), "time": [10, 11, 12, 50, 51, 52, 1, 2, 3], "x": 1.5}
)


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store.duckdb")


def told(*facts, events=None):
    return Records.from_rows([], [], np.zeros(0), np.zeros((0, 0)), (), events=events, facts=pd.concat(facts))


def assert_same(found, expected):
    assert found == expected
    assert found.assets == expected.assets
    np.testing.assert_array_equal(found.earlier_lives, expected.earlier_lives)


@pytest.mark.parametrize("dated", [False, True])
def test_a_fleet_comes_back_with_all_its_facts(store, dated):
    fleet = Fleet.from_tables(LIVES, READINGS, time_unit="days")
    if dated:
        fleet = replace(fleet, starts=np.datetime64("2020-01-01", "us") + np.arange(5) * np.timedelta64(9, "D"))
    assert_same(to_fleet(Records.from_fleet(fleet)), fleet)
    add(store, fleet)
    editing.rename(store, 1, "renamed")
    assert_same(stored(Store(store.backup()), "renamed"), fleet)
    assert_same(stored(store, "renamed", ["b-0"]), fleet.select(["b-0"]))
    with store.read() as db:
        info = fleets.get(db, "renamed")
        lives, attributes = readings.lives(db, info), readings.attributes(db, info)
    assert lives["entry"].tolist() == [10, 0, 50, 30, 0]
    assert lives["entry_stated"].tolist() == [True, True, False, True, False]
    pd.testing.assert_frame_equal(attributes, fleet.attributes, check_like=True)
    editing.delete(store, 1)
    with store.read() as db:
        assert db.execute("SELECT 1 FROM facts UNION ALL SELECT 1 FROM life_attributes").fetchall() == []


@pytest.mark.long
@pytest.mark.parametrize(
    "fact",
    [
        fact_table(["b-0"], "entry", number=5),
        fact_table(["b-0"], "last_ok", 90, number=85),
        fact_table(["b-0"], "mode", 90, text="leak"),
        fact_table(["b-0"], "asset", text="z"),
        fact_table(["b-0"], "attribute", name="bore", number=81),
        fact_table(["b-0"], "attribute", name="site", text="North"),
    ],
    ids=["entry", "last_ok", "mode", "asset", "changed", "added"],
)
def test_a_new_fact_changes_one_fingerprint_and_can_be_undone(store, fact):
    add(store, fleet := Fleet.from_tables(LIVES, READINGS))
    before = fingerprints(store)
    assert add(store, told(fact), overwrite=True).changed
    assert list(before.index[fingerprints(store) != before]) == ["b-0"]
    assert not add(store, told(fact), overwrite=True).changed
    undo_latest(store)
    assert_same(stored(store), fleet)
    assert fingerprints(store).equals(before)


def test_a_differing_attribute_is_reported_and_left_out_and_a_blank_is_filled(store):
    add(store, Fleet.from_tables(LIVES))
    done = add(store, told(fact_table(["a-0", "b-0"], "attribute", name="make", text="Gamma")))
    assert stored(store).attributes["make"].tolist()[:3] == ["Alpha", "Beta", "Gamma"]
    assert '"make" that differ from the stored ones' in done.notes[0]


def test_an_attribute_does_not_reach_back_before_its_time(store):
    events = event_table(["p"] * 3, [10, 30, 45], ["failed", "failed", "running"])
    lining = fact_table(["p", "p"], "attribute", [10, 20], name="lining", text=["cement", "epoxy"])
    add(store, told(lining, fact_table(["p"], "mode", 30, text="split"), events=events))
    found = stored(store).select(["p #1", "p #2", "p"])
    assert found.attributes["lining"].fillna("").tolist() == ["", "cement", "epoxy"]
    assert (found.modes, found.assets, found.earlier_lives.tolist()) == (("", "split", ""), ("p",) * 3, [0, 1, 2])


def test_a_migration_counts_the_earlier_lives_of_renewed_assets(tmp_path):
    path, _ = unpack(2, tmp_path)
    with duckdb.connect(path) as db:
        db.execute("""INSERT INTO lives SELECT * REPLACE (position + 100 AS position, unit || ' #1' AS unit,
            origin - 500 AS origin, 0 AS readings) FROM lives WHERE unit = 'C-101'""")
    renewed, plain = (stored(Store(path), name) for name in ("Compressors", "Fans"))
    both = renewed.select(["C-101 #1", "C-101", "C-102"])
    assert (both.assets, both.earlier_lives.tolist()) == (("C-101", "C-101", "C-102"), [0, 1, 0])
    assert plain.facts.earlier_lives is None
    assert plain.assets == plain.units
