"""The operating conditions that describe a whole life, as a test's stress does."""

import numpy as np
import pandas as pd
import pytest

from prognostics import Fleet
from prognostics.ingest import Records, event_table, read
from prognostics.store import Store, fleets, readings
from tests.store.test_changes import add, undo_latest


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store.duckdb")


def steady(store):
    with store.read() as db:
        info = fleets.get(db, "plant")
        found = readings.steady_conditions(db, info)
        pd.testing.assert_index_equal(found.index, readings.attributes(db, info).index)
    return found


def fleet_with(times=range(1, 4), **conditions):
    frame = pd.DataFrame(
        {"unit": np.repeat(list("abc"), 3), "time": np.tile(times, 3), "wear": np.repeat([1, 2, 3], 3)}
    )
    return Fleet.from_frame(frame.assign(**conditions), conditions=list(conditions))


def test_only_conditions_that_hold_still_within_lives_and_differ_between_them_count(store):
    conditions = {
        "load": np.repeat([0.1, 0.7, np.nan], 3),
        "heat": [100, 101, 102, 150, np.nan, 150, 200, 200, 200],
        "drifts": [100, 101, 103, 150, 150, 150, 200, 200, 200],
        "same": 0.1,
        "blank": np.nan,
    }
    add(store, fleet_with(**conditions))
    expected = pd.DataFrame({"load": [0.1, 0.7, np.nan], "heat": [101.0, 150, 200]}, pd.Index(list("abc"), name="unit"))
    pd.testing.assert_frame_equal(steady(store), expected, check_exact=True)


def test_each_life_of_an_asset_has_its_own_value(store):
    add(store, fleet_with(load=np.repeat([1.0, 2, 3], 3)))
    add(store, fleet_with(range(4, 7), load=np.repeat([5.0, 2, 3], 3)))
    assert steady(store).shape == (3, 0)
    events = event_table(["a", "d"], [3, 9], "failed")
    add(store, Records.from_rows([], [], np.zeros(0), np.zeros((0, 0)), (), events=events))
    assert steady(store)["load"].fillna(-1).to_dict() == {"a": 5, "a #1": 1, "b": 2, "c": 3, "d": -1}
    undo_latest(store)
    undo_latest(store)
    assert steady(store)["load"].tolist() == [1, 2, 3]


def test_a_fleet_with_no_conditions_has_no_columns(store):
    add(store, fleet_with())
    assert steady(store).shape == (3, 0)


def test_a_condition_that_nobody_named_is_found_among_the_signals(store):
    frame = fleet_with(load=np.repeat([0.1, 0.7, 0.9], 3)).to_frame().assign(wear=np.arange(9))
    add(store, Fleet.from_frame(frame))
    assert steady(store).to_dict("list") == {"load": [0.1, 0.7, 0.9]}


def test_lone_readings_of_signals_are_no_conditions(store):
    add(store, Fleet.from_frame(fleet_with(load=np.arange(9)).to_frame().iloc[::3]))
    assert steady(store).shape == (3, 0)


def test_the_temperatures_of_a_published_test(store, datasets):
    add(store, read(datasets / "measured" / "device_b.csv").records)
    assert set(steady(store)["temp_c"]) == {150, 195, 237}
