"""Registers and tables of lives, imported in any order and exported again."""

import json

import pytest

from prognostics import read_fleet
from prognostics.ingest import ReadOptions
from prognostics.store import Store, changes, fleets, readings
from prognostics.workflows.data import editing, exporting, importing
from prognostics.workflows.results.overview import Overview
from tests.ingest.files import upload
from tests.ingest.test_facts import LIVES, ON_DATES, ON_HOURS, attributes, counters, register_and_log
from tests.store.test_changes import stored, undo_latest
from tests.store.test_facts import assert_same

REGISTER = upload("pump,make,kw\nA,Alpha,45\nB,Beta,55\nC,Beta,75\n", "assets.csv")


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store.duckdb")


def bring(store, *files, name="plant", overwrite=False, **roles):
    result = importing.read_for(store, name, files, ReadOptions(roles=roles))
    return importing.import_result(store, name, result, "test", overwrite=overwrite)


@pytest.mark.long
@pytest.mark.parametrize("measured", [ON_HOURS, ON_DATES], ids=["ages", "dates"])
@pytest.mark.parametrize("order", [1, -1], ids=["register first", "readings first"])
def test_a_register_may_come_before_or_after_the_readings(store, measured, order):
    said = [str(bring(store, file)) for file in [REGISTER, measured][::order]]
    assert said[::order][0] == 'Imported a register of 3 units into "plant".'
    assert_same(stored(store), read_fleet([REGISTER, measured]))
    assert attributes(stored(store)) == {"kw": [45, 55, 75], "make": ["Alpha", "Beta", "Beta"]}
    assert not bring(store, REGISTER).changed


def test_undoing_the_register_leaves_the_readings(store):
    fleet = bring(store, REGISTER).fleet
    bring(store, ON_DATES)
    with store.read() as db:
        first = changes.listed(db, fleet)[-1]
    editing.undo(store, fleet.id, first.id)
    assert_same(stored(store), read_fleet(ON_DATES))


@pytest.mark.long
def test_a_changed_register_replaces_values_only_on_request(store):
    bring(store, ON_HOURS, REGISTER)
    later = upload("pump,make,site\nA,Gamma,North\nB,,South\n", "assets.csv")
    assert "left out: 1." in str(bring(store, later))
    assert attributes(stored(store)) == {
        "kw": [45, 55, 75],
        "make": ["Alpha", "Beta", "Beta"],
        "site": ["North", "South", ""],
    }
    bring(store, later, overwrite=True)
    assert attributes(stored(store))["make"] == ["Gamma", "Beta", "Beta"]
    undo_latest(store)
    assert attributes(stored(store))["make"] == ["Alpha", "Beta", "Beta"]


def test_readings_that_follow_the_lives_are_all_signals(store):
    files = upload(LIVES, "lives.csv"), upload(counters().to_csv(index=False))
    for file in files:
        bring(store, file)
    assert_same(stored(store), read_fleet(files))


@pytest.mark.long
def test_nightly_readings_keep_only_the_changes_of_an_attribute(store):
    for night, (make, failed) in enumerate([("Alpha", 0), ("Alpha", 1), ("Beta", 0), ("Beta", 0)], 1):
        file = upload(
            f"pump,date,x,failure,make\nA,2025-01-0{night},1.{night},{failed},{make}\nB,2025-01-0{night},2.5,0,Old\n"
        )
        bring(store, file, **({"make": "attribute", "x": "signal", "failure": "failure"} if night == 1 else {}))
    assert attributes(stored(store).select(["A #1", "A", "B"])) == {"make": ["Alpha", "Beta", "Old"]}
    with store.read() as db:
        assert len(readings.facts(db, fleets.get(db, "plant"))) == 3


@pytest.mark.long
@pytest.mark.parametrize("ending", ["csv", "parquet"])
@pytest.mark.parametrize("kind", ["lives", "lives and readings", "dated"])
def test_an_export_brings_the_facts_back(store, tmp_path, ending, kind):
    if kind == "dated":
        log = upload("pump,date,cause,seal\nA,2025-01-13 10:00:00.25,leak,viton\n", "failures.csv")
        register = upload("pump,installed,watched,kw\nA,2025-01-01,2025-01-06,45\nB,2025-01-02,,55\n", "assets.csv")
        bring(store, ON_DATES, log, register, cause="mode", seal="attribute", watched="entry")
        assert (stored(store).select(["A #1"]).modes, stored(store).select(["A #1"]).entries[0]) == (("leak",), 5)
    else:
        bring(store, upload(LIVES, "lives.csv"), *[upload(counters().to_csv(index=False))] * (kind != "lives"))
    _, (path, *_) = exporting.export(store, "plant", tmp_path / f"out.{ending}")
    bring(store, path, name="again")
    assert_same(stored(store, "again"), stored(store))
    assert not bring(store, path).changed


def test_an_export_from_before_facts_still_imports(store, tmp_path):
    bring(store, ON_HOURS)
    _, (path, beside) = exporting.export(store, "plant", tmp_path / "out.csv")
    manifest = json.loads(beside.read_text())
    del manifest["facts"]
    beside.write_text(json.dumps(manifest | {"fleet_prognostics_export": 1}))
    bring(store, path, name="again")
    assert stored(store, "again") == stored(store)


@pytest.mark.long
def test_a_later_table_of_lives_updates_running_units_and_reports_a_moved_failure(store):
    bring(store, upload(LIVES))
    assert not bring(store, upload(later := LIVES.replace("running,45000,40000,,", "failed,46000,40000,,worn"))).notes
    assert stored(store) == read_fleet(upload(later))
    assert 'a second life: 1 unit ("b-0")' in bring(store, upload(later.replace("42000", "41900"))).notes[0]


def test_a_log_that_begins_late_is_warned_of_beside_the_forecasts(store):
    fleet = bring(store, *register_and_log(2200)).fleet
    with store.read() as db:
        (warning,) = Overview.load(db, fleets.get(db, fleet.id), None).warnings
    assert "No failure is on record before 2017-" in warning
