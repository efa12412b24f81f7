import numpy as np
import pandas as pd
import pytest

from prognostics.errors import DataError, OptionError
from prognostics.ingest import ReadOptions, Records, merge, read, read_fleet, split_lives, to_dates, to_fleet
from prognostics.simulate.demo import bearing_fleet, compressor_fleet
from tests.ingest.files import lives, pumps, read_one, upload, warned

DAYS = np.arange(31)
JANUARY = pd.DataFrame({"pump": "A", "date": pd.date_range("2025-01-01", periods=31), "x": np.sin(DAYS).round(3)})
READINGS = upload(JANUARY, "readings.csv")
FAILURES = upload("pump,date,failure\nA,2025-01-11 12:00,seal\n", "log 1.csv")
WORK = upload("pump,date,part\nA,2025-01-11 12:00,seal\nA,2025-01-21,bearing\n", "maintenance.csv")
THREE_LIVES = {"A": ("running", 10), "A #1": ("failed", 10), "A #2": ("suspended", 10)}


@pytest.mark.parametrize("fleet", [compressor_fleet(4, 2, 3), bearing_fleet()], ids=["cycles", "calendar"])
def test_a_fleet_survives_the_trip_through_records(fleet):
    assert to_fleet(Records.from_fleet(fleet)) == fleet


def test_logs_split_a_record_into_lives():
    result = read([WORK, READINGS, FAILURES]).settled()
    fleet = result.fleet
    assert lives(fleet) == {"A": ("running", 10), "A #1": ("failed", 10.5), "A #2": ("suspended", 9.5)}
    assert list(fleet.start_known) == [True, False, True]
    assert list(fleet.times[fleet.rows(2)]) == list(np.arange(0.5, 10))
    assert (result.to_dict()["units"], result.to_dict()["rows"], result.status_known) == (1, 31, True)
    asset, time = split_lives(result.records).clock("A #2", 9.5)
    assert (asset, to_dates(time)) == ("A", np.datetime64("2025-01-21"))


def test_the_lives_of_one_component():
    files = [READINGS, FAILURES, WORK]
    assert lives(read_fleet(files, component="seal")) == {"A": ("running", 19.5), "A #1": ("failed", 10.5)}
    with pytest.raises(OptionError, match="bearing, seal"):
        read_fleet(files, component="shaft")


def test_a_replacement_before_the_readings_dates_the_first_life():
    work = upload("pump,date\nA,2024-10-01\nA,2024-12-22\n", "maintenance.csv")
    fleet = read_fleet([READINGS, work, FAILURES])
    assert lives(fleet) == {"A": ("running", 19.5), "A #1": ("failed", 20.5)}
    assert fleet.start_known.all()


def test_one_log_of_every_kind_of_work():
    log = "pump,date,type,cost\nA,2025-01-05,Inspection,50\nA,2025-01-11,Breakdown,900\n"
    log += "A,2025-01-15,Painting,70\nA,2025-01-21,Preventive,300\n"
    result = read([READINGS, upload(log, "orders.csv")]).settled()
    assert lives(result.fleet) == THREE_LIVES and warned(result, '"Painting"')


def test_a_log_that_does_not_say_what_happened():
    log = upload("pump,date\nA,2025-01-11\n", "list.csv")
    with pytest.raises(DataError, match="--event-kind"):
        read_fleet([READINGS, log])
    assert read_fleet(READINGS, events=log).status == ("running", "failed")
    assert read_fleet([READINGS, log], event_kind="replaced").status == ("running", "suspended")


def test_alarms_and_registers_end_no_life():
    alarms = upload("pump,date,errorID\nA,2025-01-11,error1\n", "errors.csv")
    register = upload("pump,model,age\nA,model3,18\n", "machines.csv")
    result = read([READINGS, alarms, register]).settled()
    assert result.fleet.with_facts(attributes={}) == read_fleet(READINGS)
    assert result.fleet.attributes.to_dict("list") == {"model": ["model3"]}
    assert '"age" left out' in result.warnings[-1]


def test_a_log_of_other_ids_is_refused():
    with pytest.raises(DataError, match="same way"):
        read_fleet(READINGS, events=upload("pump,date\nPump A,2025-01-11\n"))


@pytest.mark.parametrize(
    "columns",
    [
        {"failure": (DAYS == 10).astype(int), "replaced": np.isin(DAYS, (10, 20)).astype(int)},
        {"event": pd.Series({10: "Failure", 20: "Planned replacement"})},
        {"failed": DAYS == 10, "k": np.where(DAYS == 0, 0, (DAYS - 1) % 10 + 1)},
    ],
    ids=["flags", "words", "flag and counter"],
)
def test_columns_split_a_record_into_lives(columns):
    fleet = read_one(JANUARY.assign(**columns)).fleet
    assert (lives(fleet), fleet.signals) == (THREE_LIVES, ("x",))


def test_a_flag_and_its_log_entry_are_one_failure():
    fleet = read_fleet([upload(JANUARY.assign(failure=(DAYS == 10).astype(int))), FAILURES])
    assert lives(fleet) == {"A": ("running", 19.5), "A #1": ("failed", 10.5)}


def test_readings_of_a_broken_unit_belong_to_no_life():
    result = read_one(JANUARY.assign(state=np.where((DAYS >= 10) & (DAYS < 15), "BROKEN", "NORMAL")))
    assert lives(result.fleet) == {"A": ("running", 15), "A #1": ("failed", 10)} and warned(result, "4 readings")


def test_a_resetting_counter_gives_lives_and_true_ages():
    table = JANUARY.assign(k=24 * np.where(DAYS < 12, DAYS + 100, DAYS - 12))
    fleet = read_one(table).fleet
    assert (lives(fleet), fleet.signals) == ({"A": ("running", 18), "A #1": ("failed", 111)}, ("x",))
    assert read_one(table, event_kind="replaced").fleet.status == ("running", "suspended")


@pytest.mark.parametrize("first", [0, 1])
def test_a_time_column_that_starts_again(first):
    ages = [*range(first, 12), *range(first, 9), *range(first, 6)]
    fleet = read_one(pd.DataFrame({"unit": "A", "hours": ages, "x": np.sin(np.arange(len(ages)))})).fleet
    assert lives(fleet) == {"A": ("running", 5), "A #1": ("failed", 11), "A #2": ("failed", 8)}
    assert list(fleet.times[fleet.rows(2)]) == list(range(first, 9))


def test_a_log_alone_gives_lives():
    log = upload("pump,date\nA,2025-01-01\nA,2025-01-11\nB,2025-01-06\nB,2025-01-31\n", "failures.csv")
    assert lives(read_fleet(log)) == {"A": ("running", 20), "A #1": ("failed", 10), "B": ("failed", 25)}


def test_uploading_a_failure_moves_a_running_unit_to_the_history():
    stored = read_one(pumps())
    failure = read(upload("unit,hours\nP-109,5000\n", "failures.csv"), remembered=stored.mapping).settled()
    fleet = to_fleet(merge(stored.records, failure.records).records)
    assert fleet.units == stored.fleet.units
    assert lives(fleet.take(fleet.failed)) == {"P-109": ("failed", 5000)}


def test_the_status_comes_from_the_user_then_the_file_then_the_default():
    said = upload(pumps().assign(status=np.where(pumps().unit == "P-101", "failed", "running")))
    assert read(said, default_status="suspended").fleet.status[:2] == ("failed", "running")
    assert set(read_fleet(said, status="suspended").status) == {"suspended"}
    assert read_fleet(said, status={"P-102": "failed"}).status[:3] == ("failed", "failed", "running")
    silent = read(upload(pumps()), default_status="failed")
    assert silent.fleet.failed.all() and not silent.status_known
    with pytest.raises(DataError, match="not a status"):
        read_fleet(said, status="broken")


def test_a_list_of_statuses_beside_the_readings():
    fleet = read_fleet([upload(pumps()), upload("unit,status\nP-102,failed\nP-103,removed\n", "units.csv")])
    assert fleet.status[:4] == ("running", "failed", "suspended", "running")


EARLY, LATE = pumps().query("hours <= 800"), pumps().query("hours > 600")
OTHERS = (
    pumps()
    .query("hours <= 900")
    .eval("vibration_mm_s = vibration_mm_s + 0.03")
    .eval("bearing_temp_c = bearing_temp_c - 1")
)


@pytest.mark.parametrize("late", [LATE, LATE.query("hours > 800")], ids=["overlapping", "following"])
def test_files_that_continue_the_same_units_are_joined(late):
    files = [upload(late, "february.csv"), upload(EARLY, "january.csv")]
    whole = read_fleet(upload(pumps()), status="failed")
    assert read_fleet(files, status="failed") == read(files, default_status="failed").fleet == whole


def test_files_with_other_signals_of_the_same_units_are_joined():
    files = [upload(pumps().drop(columns=name), f"{name}.csv") for name in ("bearing_temp_c", "vibration_mm_s")]
    assert read_fleet(files) == read_fleet(upload(pumps()))


@pytest.mark.parametrize("history_first", [True, False])
def test_units_that_only_share_ids_stay_apart_and_the_running_keep_theirs(history_first):
    history, running = read_one(pumps(), status="failed").records, read_one(OTHERS).records
    both = merge(*([history, running] if history_first else [running, history])).records
    fleet = to_fleet(both)
    assert fleet.take(~fleet.failed) == to_fleet(running) and fleet.failed.sum() == 12
    assert [merge(both, again).added for again in (history, running)] == [0, 0]
    extended = merge(both, read_one("unit,hours,vibration_mm_s\nP-101,950,3.3\n").records)
    assert lives(to_fleet(extended.records))["P-101"] == ("running", 950)


def test_the_user_can_say_whether_ids_mean_the_same_units():
    assert len(read_fleet([upload(pumps()), upload(OTHERS, "b.csv")], same_units=True)) == 12
    assert len(read_fleet([upload(EARLY), upload(LATE.query("hours > 800"), "b.csv")], same_units=False)) == 24


def test_a_corrected_reading_replaces_the_old_one_and_is_counted():
    corrected = pumps()
    corrected.loc[3, "vibration_mm_s"] = 9.9
    merged = merge(read_one(pumps()).records, read_one(corrected).records)
    assert (merged.added, merged.repeated, merged.conflicts) == (0, len(corrected) - 1, 1)
    assert to_fleet(merged.records) == read_one(corrected).fleet


def test_clocks_are_converted_or_refused():
    hours, days = (
        read_one("unit,hours,x\nA,12,1.5\nA,24,1.7\n").records,
        read_one("unit,days,x\nA,2,1.8\nA,3,2.5\n").records,
    )
    assert list(merge(hours, days).records.times) == [12, 24, 48, 72]
    assert list(read(upload("unit,days,x\nA,2,1.8\nA,3,2.5\n"), ReadOptions(time_unit="hours")).fleet.times) == [48, 72]
    with pytest.raises(DataError, match="timed in hours and the new data in dates"):
        merge(hours, read(READINGS).records)
