"""Lives at a few levels of stress, with no id and no status, against the records that look like them."""

import numpy as np
import pandas as pd
import pytest

from tests.ingest.files import read_one

ARRANGED = {
    "by level": lambda table: table,
    "shuffled": lambda table: table.sample(frac=1, random_state=1),
    "sorted within levels": lambda table: table.sort_values(list(table)[::-1]),
    "stress first": lambda table: table.sort_values(list(table)[::-1]).iloc[:, ::-1],
}
STEPS = np.repeat([12, 11, 10], 20)
EVEN, UNEVEN = np.arange(1, 61) * 10, np.random.default_rng(0).exponential(5, 60).cumsum().round(2)


def lives_at(age, stress, levels):
    scales = np.repeat(3000 / 2.0 ** np.arange(len(levels)), 10)
    ages = 1 + scales * np.random.default_rng(0).weibull(2, len(scales))
    return pd.DataFrame({age: ages.round(1), stress: np.repeat(levels, 10)})


@pytest.mark.parametrize("arranged", ARRANGED)
@pytest.mark.parametrize(
    "test",
    [
        ("time", "voltage", [26, 30, 34, 38]),
        ("hours", "celsius", [150, 175, 200]),
        ("cycles", "stress_mpa", [250.5, 300.5]),
        ("minutes", "kV", [26, 28, 30, 32, 34, 36, 38]),
        ("hours", "load", [0.5, 0.7, 0.9]),
    ],
    ids=lambda test: test[1],
)
def test_the_stress_is_an_attribute_and_the_outcome_is_asked_for(test, arranged):
    table = ARRANGED[arranged](lives_at(*test))
    assert [question.option for question in read_one(table).questions] == ["event_kind"]
    fleet = read_one(table, event_kind="failed").settled().fleet
    assert fleet.failed.all()
    assert fleet.ends.tolist() == table[test[0]].tolist()
    assert fleet.attributes[test[1]].tolist() == table[test[1]].tolist()


@pytest.mark.parametrize(
    "table",
    [
        lives_at("hours", "dose", [1, 2, 3]).sort_values(["dose", "hours"]),
        lives_at("time", "voltage", [26, 30, 34]).sort_values("time"),
    ],
    ids=["no known stress", "in order of age"],
)
def test_a_doubtful_table_is_asked_about(table):
    assert "layout" in [question.option for question in read_one(table).questions]
    assert len(read_one(table, layout="lifetimes", event_kind="failed").settled().fleet) == 30
    assert len(read_one(table, layout="tidy").records.times) == 30


@pytest.mark.parametrize(
    ("times", "rows"),
    [
        (EVEN, np.arange(60)),
        (EVEN, np.random.default_rng(0).permutation(60)),
        (UNEVEN, np.arange(60)),
        (UNEVEN, np.arange(60)[::-1]),
        (UNEVEN, np.r_[0:5, 6, 5, 7:60]),
    ],
    ids=["even", "shuffled", "uneven", "latest first", "a row out of place"],
)
def test_a_coarse_signal_of_one_unit_is_still_its_readings(times, rows):
    fleet = read_one(pd.DataFrame({"time": times, "voltage": STEPS}).iloc[rows]).settled().fleet
    assert (len(fleet), len(fleet.times), fleet.columns) == (1, 60, ("voltage",))
