"""`Fleet.from_tables`, and where a life's entry comes from."""

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.names import natural_key


@pytest.fixture
def lives():
    return pd.DataFrame(
        {
            "unit": ["p10", "p2", "p3"],
            "asset": ["pump", "pump", None],
            "entry": [0, 5, 8],
            "last_ok": [3, 15, None],
            "end": [12, 20, 30],
            "status": ["running", "Failed", "suspended"],
            "mode": ["seal", "bearing", None],
            "make": ["A", None, "B"],
            "size": [1.5, 2, None],
        }
    )


def test_each_column_stays_with_its_unit(lives):
    fleet = pg.Fleet.from_tables(lives, pd.DataFrame({"unit": ["p10", "p2", "p2"], "time": [4, 9, 6], "x": [1, 2, 3]}))
    assert fleet.units == ("p2", "p3", "p10")
    assert fleet.status == ("failed", "suspended", "running")
    assert fleet.assets == ("pump", "p3", "pump")
    assert fleet.modes == ("bearing", "", "")
    np.testing.assert_array_equal([fleet.entries, fleet.ends], [[5, 8, 0], [20, 30, 12]])
    np.testing.assert_array_equal([fleet.last_ok, fleet.earlier_lives], [[15, np.nan, np.nan], [0, np.nan, 1]])
    assert fleet.attributes["make"].dropna().to_dict() == {"p3": "B", "p10": "A"}
    assert fleet.attributes["size"].dropna().to_dict() == {"p2": 2, "p10": 1.5}
    assert [fleet.column("x")[fleet.rows(i)].tolist() for i in range(3)] == [[3, 2], [], [1]]
    assert fleet.select(["p3"]).attributes["make"].tolist() == ["B"]


def test_a_fleet_as_it_was_known_earlier_does_not_show_how_a_unit_went_on_to_fail(lives):
    earlier = pg.Fleet.from_tables(lives).until(18)
    assert earlier.modes == ("", "", "")
    assert np.isnan(earlier.last_ok).all()


def test_a_count_stands_for_so_many_lives():
    counted = pd.DataFrame({"end": [5, 9, 7], "status": ["failed", "running", "failed"], "count": [2, 3, 0]})
    fleet = pg.Fleet.from_tables(counted)
    assert list(zip(fleet.ends, fleet.status, strict=True)) == [(5, "failed")] * 2 + [(9, "running")] * 3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"entry": [0, 25, 8]}, 'Row 2 of the lives has an "entry" after'),
        ({"end": [12, None, 30]}, 'Row 2 of the lives has no "end"'),
        ({"last_ok": [0, 21, 0]}, '"last_ok" after'),
        ({"unit": ["a", "b", "a"]}, 'Row 3 of the lives repeats a "unit"'),
        ({"status": ["running", "broken", "failed"]}, "broken"),
        ({"count": [1, 1.5, 1]}, "whole number"),
        ({"removed": pd.Timestamp("2020-01-01")}, "give the outcome away"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(lives, change, words):
    with pytest.raises(pg.PrognosticsError, match=words):
        pg.Fleet.from_tables(lives.assign(**change))


def test_readings_of_a_unit_with_no_life_are_refused(lives):
    with pytest.raises(pg.PrognosticsError, match='"p9" has readings but no row'):
        pg.Fleet.from_tables(lives, pd.DataFrame({"unit": ["p9"], "time": [1], "x": [1]}))


def read_between(firsts, ends):
    records = [
        pd.DataFrame({"unit": unit, "time": np.arange(first, end + 1, 100), "x": 1.0})
        for unit, (first, end) in enumerate(zip(firsts, ends, strict=True))
    ]
    return pg.Fleet.from_frame(pd.concat(records), status="failed")


ENDS = np.array([6000, 7500, 9000, 9800, 11_000, 12_500])


def test_readings_that_begin_well_into_life_are_the_entry_and_a_note_says_so():
    firsts = [4000, 5000, 100, 9000, 7000, 4400]
    fleet = read_between(firsts, ENDS)
    np.testing.assert_array_equal(fleet.entries, [4000, 5000, 0, 9000, 7000, 4400])
    assert any("from their first reading: 5" in note for note in pg.fit(fleet, "weibull").notes)


@pytest.mark.parametrize("firsts", [ENDS, ENDS - 1000, ENDS * 0 + 100], ids=["lifetimes", "cut to the end", "from new"])
def test_other_records_enter_at_zero(firsts):
    assert not read_between(firsts, ENDS).entries.any()


@pytest.mark.parametrize(("kept", "late"), [(3, False), (99, True)])
def test_the_last_few_readings_of_every_unit_do_not_show_when_watching_began(kept, late):
    random = np.random.default_rng(0)
    firsts, watched = random.uniform(1000, 5000, 200), np.minimum(random.exponential(2000, 200), 365)
    lives = pd.DataFrame({"unit": range(200), "end": firsts + watched})
    units, steps = np.nonzero(np.arange(0, 365, 30) < watched[:, None])
    readings = pd.DataFrame({"unit": units, "time": firsts[units] + 30 * steps, "x": 1.0}).groupby("unit").tail(kept)
    fleet = pg.Fleet.from_tables(lives.assign(status=np.where(watched < 365, "failed", "running")), readings)
    np.testing.assert_allclose(fleet.entries, firsts * late)


def test_a_first_and_a_last_reading_of_each_unit_do_show_it():
    random = np.random.default_rng(0)
    firsts, watched = random.uniform(1000, 5000, 200), np.minimum(random.exponential(2000, 200), 365)
    readings = pd.DataFrame({"unit": [*range(200)] * 2, "time": np.append(firsts, firsts + watched), "x": 1.0})
    fleet = pg.Fleet.from_frame(readings, status=dict.fromkeys(np.flatnonzero(watched < 365), "failed"))
    np.testing.assert_allclose(fleet.entries, firsts)


@pytest.mark.parametrize("ids", [["b", "a10", "a9", "a"], ["1", "01", "2", "x"], ["a", "a (2) b", "c", "a 1"]])
def test_counted_lives_are_in_natural_order_and_keep_their_rows(ids):
    counts = [11, 3, 0, 1]
    fleet = pg.Fleet.from_tables(pd.DataFrame({"unit": ids, "end": [1, 2, 3, 4], "status": "failed", "count": counts}))
    ends = {f"{ids[row]} ({number + 1})": row + 1 for row in (0, 1) for number in range(counts[row])} | {ids[3]: 4}
    assert fleet.units == tuple(sorted(ends, key=natural_key))
    assert fleet.ends.tolist() == [ends[unit] for unit in fleet.units]


def test_ids_are_ordered_as_people_order_them():
    ids = ["", "007", "7", "7 b", "7a", "10", "a", "a2", "a2-9", "a2-10", "a10", "a 1", "ab"]
    assert sorted(set(ids), key=natural_key) == ids


def test_writing_to_what_a_fleet_gives_leaves_it_as_it_was():
    fleet = pg.Fleet.from_tables(pd.DataFrame({"end": [1, 2], "status": "failed", "kv": [3.0, 4.0]}))
    failed, attributes = fleet.failed, fleet.attributes
    failed[:], attributes.iloc[0, 0], attributes["more"] = False, 9.0, 1
    assert fleet.failed.all()
    assert fleet.attributes.to_dict("list") == {"kv": [3, 4]}
