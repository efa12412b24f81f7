import json

import numpy as np
import pandas as pd
import pytest

from prognostics.errors import OptionError
from prognostics.ingest import ReadOptions, known_outcomes, read, read_fleet
from tests.ingest.files import SIGNALS, lives, pumps, read_one, upload, warned

TABLE = pumps().eval("hours = hours // 100").rename(columns={"hours": "cycle"})
LIFE = TABLE.groupby("unit").cycle.transform("max")
LEFT = LIFE - TABLE.cycle


def test_unit_and_time_are_found_from_the_values():
    table = TABLE.assign(unit=TABLE.unit.str[2:])[[SIGNALS[0], "cycle", SIGNALS[1], "unit"]].set_axis(
        list("pqrw"), axis=1
    )
    assert read_one(table).tables[0].roles == {"p": "signal", "q": "time", "r": "signal", "w": "unit"}


@pytest.mark.parametrize(
    "giveaway",
    [
        LEFT,
        LEFT + 1,
        LEFT.clip(upper=8),
        -LEFT,
        LEFT / LEFT.max(),
        np.log1p(LEFT),
        (TABLE.cycle / LIFE).round(3),
        LIFE,
        (LEFT <= 5).astype(int),
        (LEFT > 5).astype(int),
        (LEFT <= 5).astype(int) + (LEFT <= 2),
        (LEFT == 0).astype(int),
        (LEFT == 0) & (TABLE.unit < "P-105"),
        ((LEFT < 4) & (TABLE.unit < "P-105")).astype(int),
    ],
    ids=range(14),
)
def test_a_giveaway_is_never_a_signal_whatever_it_is_called(giveaway):
    result = read_one(TABLE.assign(pressure=giveaway))
    assert result.fleet.signals == SIGNALS
    assert "pressure" in result.ignored


@pytest.mark.parametrize(
    "signal",
    [
        100 - TABLE.cycle,
        1.1 - 0.002 * TABLE.cycle,
        TABLE.cycle * TABLE.unit.str[-2:].astype(int) / 70,
        TABLE.unit.str[-1:].astype(int) % 3 * 20,
        np.random.default_rng(0).integers(0, 2, len(TABLE)),
        np.random.default_rng(0).integers(390, 396, len(TABLE)),
    ],
    ids=["falls by one", "falls steadily", "rises steadily", "fixed per unit", "on and off", "coarse"],
)
def test_plain_signals_are_kept(signal):
    result = read_one(TABLE.assign(capacity=signal))
    assert result.fleet.signals == (*SIGNALS, "capacity")
    assert not result.status_known


def test_a_noise_free_signal_is_kept_when_it_is_the_only_one():
    result = read_one(TABLE[["unit", "cycle"]].assign(wear=TABLE.cycle / LIFE))
    assert result.fleet.signals == ("wear",) and warned(result, "too good")


def test_a_countdown_tells_when_each_unit_fails():
    cut_short = TABLE.assign(x=LEFT)[LEFT >= 3]
    result = read_one(cut_short)
    assert lives(result.fleet) == {unit: ("failed", life) for unit, life in LIFE.groupby(TABLE.unit).max().items()}
    assert warned(result, '"x" counts down to failure')


def test_the_countdown_of_running_units_is_only_kept_for_scoring():
    result = read_one(TABLE.assign(RUL=LEFT)[LEFT >= 3], status="running")
    assert result.fleet == read_one(TABLE[LEFT >= 3]).fleet
    assert set(known_outcomes(result.records).values()) == {3}


def test_a_countdown_in_whole_days_beside_hourly_dates():
    dates = pd.date_range("2025-01-01", periods=24 * 12, freq="h")
    table = pd.DataFrame(
        {"unit": "A", "date": dates, "x": (dates[-1] - dates).days, "y": np.sin(np.arange(len(dates)))}
    )
    fleet = read_one(table).fleet
    assert (fleet.signals, fleet.status, len(fleet.times)) == (("y",), ("failed",), len(dates))
    assert fleet.ends[0] == pytest.approx(12, abs=0.1)


def test_parts_of_the_date_are_not_counters_of_lives():
    dates = pd.date_range("2024-12-20", periods=400, freq="6h")
    parts = {
        "hour": dates.hour,
        "day": dates.day,
        "weekday": dates.day_of_week,
        "m": dates.month,
        "shift": np.arange(400) % 5,
    }
    fleet = read_one(pd.DataFrame({"unit": "A", "date": dates, "x": np.sin(np.arange(400)), **parts})).fleet
    assert (fleet.signals, fleet.status) == (("x",), ("running",))


def test_swapped_headers():
    result = read_one(TABLE.assign(feed=LEFT, RUL=TABLE.unit.str[-1:].astype(int) % 3 * 59.1))
    assert result.fleet.signals == (*SIGNALS, "RUL") and warned(result, "swapped")


@pytest.mark.parametrize("name", ["", "index", "Unnamed: 0", "id", "zeile"])
def test_row_numbers_are_ignored(name):
    result = read_one(TABLE.to_csv(index_label=name))
    assert result.fleet == read_one(TABLE).fleet
    assert len(result.ignored) == 1


def test_the_row_ids_of_one_machine_are_not_units():
    table = TABLE[TABLE.unit == "P-101"].drop(columns="unit")
    assert read_one(table.to_csv(index_label="id"), "P-101.csv").fleet.units == ("P-101",)


def test_a_second_clock_is_not_a_signal_and_can_be_the_time():
    table = upload(TABLE.assign(**{"run hours": TABLE.cycle * 2.5}))
    assert read_fleet(table).signals == SIGNALS
    fleet = read_fleet(table, time="Run Hours")
    assert (fleet.signals, fleet.time_unit, fleet.times[1]) == (SIGNALS, "hours", 5)


def test_roles_can_be_chosen():
    table = upload(TABLE.assign(load=50, left=LEFT))
    fleet = read_fleet(table, conditions=["load"], ignore=[SIGNALS[0]], roles={"left": "signal"})
    assert (fleet.signals, fleet.conditions) == ((SIGNALS[1], "left"), ("load",))
    assert read_fleet(table, signals=SIGNALS[1]).signals == SIGNALS[1:]
    with pytest.raises(OptionError, match=r'no column "lode".*"load"'):
        read_fleet(table, conditions=["lode"])


def test_the_mapping_carries_over_to_an_upload_too_small_to_guess_from():
    table = TABLE.assign(e=LEFT, f=1).set_axis(list("abcdef"), axis=1)
    first = read_one(table, roles={"f": "condition"})
    remembered = ReadOptions.from_dict(json.loads(json.dumps(first.mapping.to_dict())))
    latest = table.groupby("a").tail(1).rename(columns=str.upper)[list("CDEFAB")]
    records = read(upload(latest), remembered=remembered).records
    assert (records.units, records.signals, records.conditions) == (first.records.units, ("c", "d"), ("f",))


def test_the_quality_report():
    random = np.random.default_rng(0)
    table = pd.DataFrame(
        {"unit": "A", "time": np.arange(200), "x": random.normal(size=200), "y": random.normal(size=200), "z": 1.5}
    )
    table.loc[50, "x"], table.loc[100:130, "y"], table.loc[7, "y"], table.loc[9, "time"] = 80, 0.25, np.nan, 8
    report = read_one(table.drop(range(160, 180))).to_dict()
    found = {
        (finding["kind"], finding["column"]): finding["count"] for finding in json.loads(json.dumps(report))["quality"]
    }
    assert found == {
        ("duplicates", ""): 1,
        ("gaps", ""): 1,
        ("outliers", "x"): 1,
        ("missing", "y"): 1,
        ("stuck", "y"): 1,
        ("constant", "z"): 180,
    }
