"""Well-known kinds of data, as notebooks, R packages and textbooks save them."""

import io

import numpy as np
import pandas as pd
import pytest

from prognostics.errors import DataError
from tests.ingest.files import lives, read_one, warned, workbook

_random = np.random.default_rng(0)
ENDS = [30, 41, 35]
ENGINES = pd.DataFrame(
    [
        (unit, cycle, *_random.normal(0, 0.002, 2).round(4), 100.0, *_random.normal(500, 1, 20).round(2), 100.0)
        for unit, end in enumerate(ENDS, 1)
        for cycle in range(1, end + 1)
    ]
)
RUL = ENGINES.groupby(0)[1].transform("max") - ENGINES[1]
CRACKS = pd.DataFrame(
    {unit: (0.9 + (np.arange(9) / 8) ** 1.5 * (0.4 + unit / 20)).round(2) for unit in range(1, 7)},
    index=pd.Index(range(0, 900, 100), name="cycles"),
)
HOURS = [410, 1220, 95, 760, 1530, 640, 280, 990]


def numbered(table, pattern):
    return table.set_axis([pattern.format(number + 1) for number in range(table.shape[1])], axis=1)


@pytest.mark.parametrize(
    "text",
    [
        ENGINES.to_csv(index=False),
        ENGINES.reindex(columns=range(28)).to_csv(),
        numbered(ENGINES, "V{}").assign(V27="NA").set_axis(ENGINES.index + 1).to_csv(),
        numbered(ENGINES, "Column{}").to_csv(index=False),
        numbered(ENGINES, "X{}").assign(RUL=RUL).to_csv(index=False),
        pd.read_csv(io.StringIO(ENGINES.reindex(columns=range(28)).to_csv(index=False, header=False))).to_csv(
            index=False
        ),
    ],
    ids=["pandas", "with index", "R", "Power Query", "with RUL", "first row as header"],
)
def test_turbofan_data_under_a_header_that_says_nothing(text):
    fleet = read_one(text).settled().fleet
    assert (fleet.units, list(fleet.ends), len(fleet.columns)) == (("1", "2", "3"), ENDS, 24)
    np.testing.assert_array_equal(fleet.times, ENGINES[1])
    np.testing.assert_array_equal(fleet.column("sensor_21"), ENGINES[25])


def test_numbered_columns_can_still_be_named_in_options():
    fleet = read_one(numbered(ENGINES, "V{}"), signals=("V7",)).fleet
    assert (fleet.signals, list(fleet.ends)) == (("V7",), ENDS)


def test_a_target_in_front_is_not_the_unit():
    fleet = read_one(pd.concat([RUL, ENGINES], axis=1).to_csv(index=False, header=False)).fleet
    assert list(lives(fleet).values()) == [("failed", end) for end in ENDS]


def test_features_and_a_countdown_alone_are_a_unit_per_run():
    fleet = read_one(numbered(ENGINES[[5, 6]], "s{}").assign(RUL=RUL)).fleet
    assert lives(fleet) == {str(unit): ("failed", end) for unit, end in enumerate(ENDS, 1)}


def test_the_start_of_each_interval_is_no_signal():
    table = ENGINES[[0, 1, 5]].set_axis(["id", "cycle", "temp"], axis=1).assign(start=ENGINES[1] - 1)
    assert read_one(table).fleet.signals == ("temp",)


def test_arff_names_its_columns():
    head = "@relation r\n@attribute id numeric\n@attribute cycle numeric\n@attribute 'oil temp' numeric\n@data\n"
    fleet = read_one(head + ENGINES[[0, 1, 5]].to_csv(index=False, header=False), "r.arff").fleet
    assert (fleet.signals, list(fleet.ends)) == (("oil temp",), ENDS)


@pytest.mark.parametrize(
    "content",
    [
        CRACKS.add_prefix("V").to_csv(),
        CRACKS.add_prefix("crack_").to_csv(),
        CRACKS.to_csv(header=False),
        CRACKS.T.add_prefix("X").rename_axis("unit").to_csv(),
        CRACKS.T.add_prefix("X").to_csv(),
        CRACKS.T.rename(columns=lambda age: f"{age / 1000:g}k").rename_axis("specimen").to_csv(),
        CRACKS.set_axis(list("CDEFGH"), axis=1).to_csv(),
        CRACKS.T.add_prefix("inches.").rename_axis("specimen").to_csv(),
        pd.concat({"Crack length": CRACKS.rename_axis(columns="specimen")}, axis=1).to_csv(),
    ],
    ids=["V1", "crack_1", "no header", "X100", "row numbers", "0.1k", "letters", "inches.100", "two header rows"],
)
def test_wide_crack_tables(content):
    fleet = read_one(content).settled().fleet
    np.testing.assert_array_equal(fleet.times, np.tile(CRACKS.index, 6))
    np.testing.assert_array_equal(fleet.values, CRACKS.to_numpy().T.reshape(-1, 1))


def test_numbered_channels_that_do_not_wear_together_are_one_unit():
    table = numbered(ENGINES.iloc[:30, 5:11], "V{}").rename_axis("cycle")
    assert len(read_one(table.to_csv()).fleet.signals) == 6


def test_cycles_to_reach_each_crack_length():
    text = "crack length (mm),specimen 1,specimen 2\n9,0,0\n11,43000,51000\n13,70000,82000\n15,88000,\n"
    fleet = read_one(text).fleet
    assert list(fleet.times) == [0, 43000, 70000, 88000, 0, 51000, 82000]
    assert list(fleet.column("crack length (mm)")) == [9, 11, 13, 15, 9, 11, 13]


@pytest.mark.parametrize(
    "row", ["status" + ",running" * 4 + ",failed" * 2, "failed,0,0,0,0,1,1", "censored,1,1,1,1,0,0"]
)
@pytest.mark.parametrize("in_workbook", [False, True])
def test_a_row_of_statuses_beneath_the_units(row, in_workbook):
    text = CRACKS.add_prefix("unit ").to_csv() + row + "\n"
    fleet = read_one(workbook({"Sheet1": pd.read_csv(io.StringIO(text))}) if in_workbook else text).fleet
    assert list(lives(fleet).values()) == [("running", 800)] * 4 + [("failed", 800)] * 2
    assert len(fleet.times) == CRACKS.size


@pytest.mark.parametrize("heads", [("Design A", "Design B"), ("170C", "190C"), ("Life 1 (h)", "Life 2 (h)")])
def test_lifetimes_in_a_column_per_group(heads):
    table = pd.DataFrame({heads[0]: pd.Series(HOURS[:5]), heads[1]: pd.Series(HOURS[5:])})
    fleet = read_one(table).settled().fleet
    assert sorted(lives(fleet).values()) == [("failed", age) for age in sorted(HOURS)]
    assert lives(fleet)[f"{heads[1]}/2"] == ("failed", 280)


def test_sorted_groups_could_be_curves_and_are_a_question():
    table = pd.DataFrame({"Lot 1": sorted(HOURS[:4]), "Lot 2": sorted(HOURS[4:])})
    assert [question.option for question in read_one(table).questions] == ["layout"]
    assert sorted(read_one(table, layout="lifetimes").settled().fleet.ends) == sorted(HOURS)
    assert len(read_one(table, layout="column-per-unit").settled().fleet.times) == 8


def test_fading_curves_per_group_are_not_lifetimes():
    table = pd.DataFrame({"25C": np.linspace(2, 1, 20), "45C": np.linspace(2, 0.7, 20)})
    assert len(read_one(table).fleet.times)


def test_life_tables_in_letters():
    fleet = read_one("x,c,n\n120,0,2\n300,1,3\n410,0,1\n").settled().fleet
    assert sorted(lives(fleet).values()) == [("failed", 120)] * 2 + [("failed", 410)] + [("running", 300)] * 3
    assert list(read_one("time,delta\n120,1\n90,0\n").fleet.status) == ["failed", "running"]
    np.testing.assert_array_equal(read_one("x,c,n\n120,0,1\n300,-1,1\n").fleet.last_ok, [np.nan, 0])
    with pytest.raises(DataError, match=r"line 3.*within bounds"):
        read_one("x,c,n\n120,0,2\n300,2,3\n")


def telemetry(**marks):
    table = pd.DataFrame({"datetime": pd.date_range("2015-01-01", periods=200, freq="D"), "machineID": 1})
    table["volt"] = np.random.default_rng(1).normal(170, 10, 200)
    return table.assign(**{name: pd.Series(cells, dtype=object) for name, cells in marks.items()})


def test_joined_failures_with_blanks_filled_by_zero():
    fleet = read_one(telemetry(failure={50: "comp1", 120: "comp4"}).to_csv(index=False, na_rep="0")).fleet
    assert (fleet.status.count("failed"), fleet.signals) == (2, ("volt",))


def test_a_joined_maintenance_log_ends_lives():
    fleet = read_one(telemetry(failure={50: "comp1"}, comp={50: "comp1", 120: "comp2"})).fleet
    assert sorted(fleet.status) == ["failed", "running", "suspended"]


def test_a_failure_label_filled_backwards_is_no_downtime():
    result = read_one(telemetry(failure={end - back: "comp1" for end in (50, 110, 170) for back in range(4)}))
    assert len(result.records.times) == 200
    assert lives(result.fleet)["1 #1"] == ("failed", 50)
    assert warned(result, "at the last of them")


def test_the_first_of_several_units_is_not_their_clock():
    fleet = read_one(CRACKS.add_prefix("unit")).fleet
    np.testing.assert_array_equal(fleet.values, CRACKS.to_numpy().T.reshape(-1, 1))


def test_a_date_and_the_hour_of_that_day():
    text = "date,unit,hour,volt\n2015-01-01,A,22,170\n2015-01-01,A,23,168\n2015-01-02,A,0,175\n2015-01-02,A,2,171\n"
    records = read_one(text).records
    assert (list(np.diff(records.times)), records.signals) == ([3600, 3600, 7200], ("volt",))
