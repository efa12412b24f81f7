import numpy as np
import pandas as pd
import pytest

import prognostics as pg


@pytest.fixture
def frame():
    return pd.DataFrame(
        {
            "unit": ["pump 10", "pump 2", "pump 10", "pump 2", "pump 2"],
            "time": [2.0, 3.0, 1.0, 1.0, 2.0],
            "wear": [0.2, 0.6, 0.1, 0.4, np.inf],
            "load": [5, 6, 7, 8, 9],
            "site": list("abcde"),
        }
    )


def test_units_come_in_natural_order_and_readings_in_time_order(frame):
    fleet = pg.Fleet.from_frame(frame)
    assert fleet.units == ("pump 2", "pump 10")
    assert fleet.signals == ("wear", "load")
    assert fleet.status == ("running", "running")
    np.testing.assert_array_equal(fleet.times, [1, 2, 3, 1, 2])
    np.testing.assert_array_equal(fleet.column("wear"), [0.4, np.nan, 0.6, 0.1, 0.2])
    np.testing.assert_array_equal(fleet.ends, [3, 2])


def test_row_order_never_matters_even_with_repeated_times(frame):
    repeated = pd.concat([frame, frame.assign(load=1)])
    shuffles = [pg.Fleet.from_frame(repeated.sample(frac=1, random_state=seed)) for seed in range(5)]
    assert all(fleet == shuffles[0] for fleet in shuffles)
    assert pg.Fleet.from_frame(shuffles[0].to_frame()) == shuffles[0]


def test_a_fleet_cannot_be_changed_through_its_arrays_or_its_frame(frame):
    fleet = pg.Fleet.from_frame(frame)
    frame["load"] = 0
    assert fleet.column("load").min() == 5
    with pytest.raises(ValueError, match="read-only"):
        fleet.values[0, 0] = 1


def test_ids_stay_text_and_a_status_finds_numeric_ones():
    assert len(pg.Fleet.from_frame(pd.DataFrame({"unit": ["007", "7", "1.1", "1.10"], "time": 1}))) == 4
    numbered = pg.Fleet.from_frame(pd.DataFrame({"unit": [1.0, 2.0], "time": 1}), status={2: "failed"})
    assert dict(zip(numbered.units, numbered.status, strict=True)) == {"1": "running", "2": "failed"}


def test_dates_become_ages_from_each_units_first_reading():
    dates = pd.to_datetime(["2024-01-01", "2024-01-11", "2024-02-01", "2024-02-03"])
    fleet = pg.Fleet.from_frame(pd.DataFrame({"unit": list("aabb"), "time": dates, "wear": 1.0}))
    assert fleet.time_unit == "days"
    np.testing.assert_array_equal(fleet.times, [0, 10, 0, 2])
    np.testing.assert_array_equal(fleet.in_time_unit("hours").ends, [240, 48])
    assert fleet.starts[1] == np.datetime64("2024-02-01")


def test_until_hides_later_readings_and_outcomes(frame):
    known = pg.Fleet.from_frame(frame, status="failed").until(2.5)
    assert known.status == ("running", "failed")
    np.testing.assert_array_equal(known.ends, [2.5, 2])
    np.testing.assert_array_equal(known.times, [1, 2, 1, 2])


@pytest.mark.parametrize(
    ("change", "arguments", "words"),
    [
        ({}, {"time": "hours"}, 'no column "hours"'),
        ({}, {"status": "broken"}, "not a status"),
        ({}, {"status": {"fan": "failed"}}, "names none"),
        ({}, {"signals": ["site"]}, "is not a number"),
        ({}, {"ends": {"pump 2": 1}}, "readings after the end"),
        ({"time": -1}, {}, "negative time"),
        ({"unit": None}, {}, "has no unit"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(frame, change, arguments, words):
    with pytest.raises(pg.PrognosticsError, match=words):
        pg.Fleet.from_frame(frame.assign(**change), **arguments)
