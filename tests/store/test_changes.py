from typing import get_args

import numpy as np
import pandas as pd
import pytest

from prognostics import Fleet, PrognosticsError
from prognostics.ingest import Recipe, Records, event_table, merge, to_fleet
from prognostics.ingest.records import EventKind
from prognostics.simulate import bearing_fleet, compressor_fleet
from prognostics.store import Store, changes, fleets, readings
from prognostics.workflows.data import editing
from prognostics.workflows.data.importing import add_records


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store.duckdb")


def add(store, fleet, name="plant", **more):
    with store.write() as db:
        return add_records(db, name, Records.from_fleet(fleet) if isinstance(fleet, Fleet) else fleet, "test", **more)


def stored(store, name="plant", units=None):
    with store.read() as db:
        info = fleets.get(db, name)
        lives = readings.lives(db, info)
        return readings.load(db, info, lives if units is None else lives.loc[units])


def fingerprints(store):
    with store.read() as db:
        return readings.lives(db, fleets.get(db, "plant"))["fingerprint"]


def undo_latest(store):
    with store.read() as db:
        info = fleets.get(db, "plant")
        latest = next(change for change in changes.listed(db, info) if not change.undone_at)
    editing.undo(store, info.id, latest.id)


def table(rows, columns=("wear",), **more):
    return Fleet.from_frame(pd.DataFrame(rows, columns=["unit", "time", *columns]), **more)


@pytest.mark.parametrize("fleet", [compressor_fleet(4, 2, 3), bearing_fleet(6)], ids=["ages", "dates"])
def test_a_fleet_comes_back_as_it_went_in_whole_or_by_unit(store, fleet):
    add(store, fleet)
    expected = to_fleet(Records.from_fleet(fleet))
    assert stored(store) == expected
    assert stored(store, units=[fleet.units[4], fleet.units[1]]) == expected.take([4, 1])


def test_blanks_repeated_times_and_awkward_names_survive(store):
    rows = [("007", 1, 0.1, np.nan), ("007", 1, 0.2, 5), ("7", 2, np.nan, 6), ("'; DROP TABLE fleets; --", 3, 1, 7)]
    fleet = table(rows, ['a"b', 'A"B'])
    add(store, fleet, name='x"); --')
    assert stored(store, 'x"); --') == fleet


def test_repeating_an_import_adds_nothing(store):
    first, again = (add(store, compressor_fleet(2, 1, 1)) for _ in range(2))
    assert (first.changed, again.changed, again.added, again.repeated) == (True, False, 0, first.added)
    assert again.fleet.data_version == first.fleet.data_version


def test_new_readings_extend_their_units_and_touch_no_other(store):
    add(store, table([("a", 1, 0.1), ("a", 2, 0.2), ("b", 1, 0.3)]))
    before = fingerprints(store)
    assert add(store, table([("a", 3, 0.4)])).added == 1
    assert stored(store) == table([("a", 1, 0.1), ("a", 2, 0.2), ("a", 3, 0.4), ("b", 1, 0.3)])
    assert (fingerprints(store) != before).to_dict() == {"a": True, "b": False}


@pytest.mark.long
@pytest.mark.parametrize("history_first", [True, False])
def test_two_files_that_reuse_ids_stay_apart_and_running_units_keep_theirs(store, history_first):
    history, running = compressor_fleet(4, 0, 0, seed=1), compressor_fleet(0, 0, 3, seed=2)
    for fleet in (history, running) if history_first else (running, history):
        add(store, fleet)
    found = stored(store)
    assert found.take(found.has_status("running")) == running
    assert found.failed.sum() == 4
    assert not add(store, history).changed


@pytest.mark.long
def test_each_kind_of_change_is_stored_as_merging_in_memory_would_and_can_be_undone(store):
    log = Records.from_rows([], [], np.zeros(0), np.zeros((0, 0)), (), events=event_table(["C-101"], [5.0], "failed"))
    steps = [
        Records.from_fleet(compressor_fleet(3, 0, 0, seed=1)),
        Records.from_fleet(compressor_fleet(0, 0, 2, seed=2)),
        Records.from_fleet(table([("C-102", 900, 1.5), ("new", 1, 2.5)], ["oil_ppm"])),
        Records.from_fleet(table([("C-102", 900, 9.9)], ["oil_ppm"])),
        log,
    ]
    expected = []
    for records in steps:
        add(store, records, overwrite=True)
        expected.append(merge(expected[-1], records).records if expected else records)
        assert stored(store) == to_fleet(expected[-1])
    for records in reversed(expected[:-1]):
        undo_latest(store)
        assert stored(store) == to_fleet(records)
    undo_latest(store)
    assert len(stored(store)) == 0


def test_an_earlier_change_can_be_undone_unless_a_later_one_rewrote_its_readings(store):
    fleet = add(store, table([("a", 1, 0.1)])).fleet
    add(store, table([("a", 1, 0.9)]), same_units=True, overwrite=True)
    add(store, table([("a", 2, 0.2)]))
    before = fingerprints(store)
    with store.read() as db:
        _, correction, earliest = changes.listed(db, fleet)
    with pytest.raises(PrognosticsError, match=f"number {correction.id} .* Undo that first"):
        editing.undo(store, fleet.id, earliest.id)
    editing.undo(store, fleet.id, correction.id)
    assert stored(store) == table([("a", 1, 0.1), ("a", 2, 0.2)])
    assert fingerprints(store)["a"] != before["a"]
    with pytest.raises(PrognosticsError, match="undone already"):
        editing.undo(store, fleet.id, correction.id)


def test_readings_that_disagree_are_reported_and_replace_the_old_only_on_request(store):
    add(store, table([("a", time, time / 10) for time in range(1, 5)]))
    later = table([("a", 3, 0.3), ("a", 4, 9.0), ("a", 5, 0.5)])
    kept = add(store, later)
    assert (kept.added, kept.repeated, kept.conflicts, kept.replaced) == (1, 1, 1, 0)
    assert "--replace" in " ".join(kept.notes)
    assert stored(store).values.ravel().tolist() == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert "holds all" not in str(add(store, later))
    assert add(store, later, overwrite=True).replaced == 1
    assert stored(store).values.ravel().tolist() == [0.1, 0.2, 0.3, 9.0, 0.5]


@pytest.mark.parametrize("calendar", [False, True])
def test_stored_lives_are_those_that_the_whole_records_give(store, calendar):
    """400 assets, with events of every kind before, at, between and after their few readings."""
    random, names = np.random.default_rng(0), np.arange(400).astype(str).tolist()
    log = event_table(
        random.choice(names, 700).tolist(), random.integers(0, 22, 700) / 2, random.choice(get_args(EventKind), 700)
    )
    rows = random.integers(0, 400, 1200), random.integers(1, 9, 1200).astype(float), random.random((1200, 1))
    records = Records.from_rows(names, *rows, ["wear"], (), log, "seconds", calendar)
    add(store, records)
    assert stored(store) == to_fleet(records)


def test_a_refused_import_changes_nothing(store):
    add(store, fleet := compressor_fleet(2, 0, 1))
    with pytest.raises(PrognosticsError, match="timed in"):
        add(store, bearing_fleet(3))
    with pytest.raises(PrognosticsError, match="names the component"), store.write() as db:
        add_records(db, "other", Records.from_fleet(fleet), "test", Recipe(component="seal"))
    assert stored(store) == fleet
    with store.read() as db:
        assert [each.name for each in fleets.listed(db)] == ["plant"]


def test_an_outcome_ends_the_life_and_later_readings_start_the_next(store):
    fleet = add(store, table([("a", time, time / 10) for time in range(1, 11)] + [("b", 1, 0.1)])).fleet
    editing.record_outcome(store, fleet.id, "a", "failed", 6)
    editing.record_outcome(store, fleet.id, "b", "replaced", 3)
    found = stored(store)
    assert dict(zip(found.units, zip(found.status, found.ends, strict=True), strict=True)) == {
        "a #1": ("failed", 6),
        "a": ("running", 4),
        "b": ("suspended", 3),
    }


def test_an_outcome_at_the_last_dated_reading_leaves_no_stray_life(store):
    fleet = add(store, bearing_fleet(6)).fleet
    before = stored(store)
    for position in np.flatnonzero(before.has_status("running")):
        editing.record_outcome(store, fleet.id, before.units[position], "failed", before.ends[position])
    assert stored(store) == before.with_status("failed")


def test_fleets_are_renamed_and_deleted_apart_from_each_other(store):
    kept = compressor_fleet(1, 0, 1)
    one, other = add(store, kept).fleet, add(store, bearing_fleet(2), name="fans").fleet
    with pytest.raises(PrognosticsError, match="already a fleet"):
        editing.rename(store, one.id, "fans")
    editing.delete(store, other.id)
    editing.rename(store, one.id, "fans")
    assert stored(store, "fans") == kept
