"""Files that come after the first: running units beside a history, and imports into a fleet that exists."""

from pathlib import Path

import pandas as pd
import pytest

from prognostics.errors import DataError
from prognostics.ingest import ReadOptions, read
from prognostics.ingest.running import read_running
from prognostics.store import Store, fleets, readings
from prognostics.workflows.data import importing
from prognostics.workflows.results.overview import Overview

DATA = Path(__file__).parents[2] / "data"
TIDY = pd.read_csv(DATA / "tidy.csv")
RUNNING = TIDY[TIDY.status == "running"].drop(columns="status")


def upload(table, name="later.csv"):
    return name, (table if isinstance(table, str) else table.to_csv(index=False)).encode()


def dated(table):
    return table.assign(date=pd.Timestamp("2025-01-01") + pd.to_timedelta(table.hours / 10, "D")).drop(columns="hours")


def running_ages(fleet):
    running = fleet.take(fleet.has_status("running"))
    return dict(zip(running.units, running.ends, strict=True))


def test_recent_dated_readings_keep_the_age_from_the_history():
    history = read([upload(dated(TIDY))])
    result = read_running([upload(dated(RUNNING).groupby("unit").tail(4))], history, ReadOptions())
    assert running_ages(result.fleet) == pytest.approx(running_ages(history.fleet))
    assert "--different-units" in result.warnings[-1]


@pytest.mark.parametrize(("ids", "same_units"), [({"P-109": "X"}, None), ({"P-109": "P-101"}, None), ({}, False)])
def test_recent_dated_readings_of_an_unmatched_unit_begin_at_zero(ids, same_units):
    recent = dated(RUNNING[RUNNING.unit == "P-109"]).tail(4).replace(ids)
    result = read_running([upload(recent)], read([upload(dated(TIDY))]), ReadOptions(same_units=same_units))
    assert result.fleet.times[0] == 0


def test_recent_dated_readings_agree_with_the_logs():
    history = read([DATA / f"plant_{name}.csv" for name in ("readings", "failures", "maintenance")])
    recent = pd.read_csv(DATA / "plant_readings.csv").groupby("pump").tail(4)
    result = read_running([upload(recent)], history, ReadOptions())
    assert running_ages(result.fleet) == pytest.approx(running_ages(history.fleet))


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store.duckdb")


def bring(store, *files, status=None, events=None, overwrite=False, **options):
    """Imports as the command does, and returns all that it would say."""
    result = importing.read_for(store, "pumps", files, ReadOptions(**options), status=status, events=events)
    done = importing.import_result(store, "pumps", result, "test", options.get("same_units"), overwrite=overwrite)
    return " ".join([*result.warnings, *done.notes, str(done)])


def lives(store):
    with store.read() as db:
        return readings.lives(db, fleets.get(db, "pumps"))


def failures(store):
    return (lives(store).status == "failed").sum()


def test_a_log_alone_is_matched_to_the_stored_ids(store):
    bring(store, DATA / "tidy.csv")
    said = bring(store, events=[upload("unit,hours,event\np111,9000,failure\nQ-7,50,failure\n")])
    assert lives(store).loc["P-111", ["status", "age"]].tolist() == ["failed", 9000]
    assert '"p111" taken to be the stored "P-111"' in said
    assert 'no readings of "Q-7"' in said
    with pytest.raises(DataError, match="Spell the ids the same way"):
        bring(store, events=[upload("unit,hours,event\nQ-8,50,failure\n")])


@pytest.mark.long
def test_a_stored_failure_is_erased_only_on_request(store):
    bring(store, DATA / "tidy.csv")
    said = bring(store, DATA / "long.csv", status="running")
    assert failures(store) == 8
    assert "Stored as failed, and kept so, though now given as running: 8 units" in said
    said = bring(store, DATA / "long.csv", status="running", overwrite=True)
    assert failures(store) == 0
    assert "Changed from failed to running: 8 units" in said


@pytest.mark.long
def test_a_status_column_that_denies_a_failure_is_reported(store):
    bring(store, DATA / "long.csv", status="failed")
    for _ in range(2):
        said = bring(store, DATA / "tidy.csv")
        assert "--replace" in said
        assert "holds all" not in said
    assert failures(store) == TIDY.unit.nunique()
    bring(store, DATA / "tidy.csv", overwrite=True)
    assert failures(store) == 8


def test_a_running_unit_fails_with_no_flag_and_silence_denies_no_failure(store):
    bring(store, DATA / "long.csv", status="running")
    assert "new failure: 8" in bring(store, DATA / "tidy.csv")
    assert "holds all" in bring(store, DATA / "long.csv", overwrite=True)
    assert failures(store) == 8


def present(store):
    with store.read() as db:
        return pd.Timestamp(Overview.load(db, fleets.get(db, "pumps"), None).present, unit="s").round("s")


def test_a_future_date_is_reported_and_does_not_set_the_present(store):
    assert "future" not in bring(store, upload(dated(TIDY)))
    said = bring(store, upload("unit,date,vibration_mm_s\nP-109,2025-12-31,2.9\nP-110,2092-12-31,4.2\n"))
    assert 'future: 1 reading, the first in unit "P-110" on 2092-12-31' in said
    assert present(store) == pd.Timestamp("2025-12-31")


def test_a_fleet_wholly_in_the_future_keeps_its_own_present(store):
    bring(store, upload("unit,date,wear\na,2092-01-01,1\na,2092-02-01,2\nb,2092-01-01,1\nb,2092-03-01,3\n"))
    assert present(store) == pd.Timestamp("2092-03-01")


def test_untimed_rows_are_refused_beside_hours(store):
    untimed = upload(RUNNING.drop(columns="hours"))
    with pytest.raises(DataError, match="no time column, but the history is timed in hours"):
        read_running([untimed], read([DATA / "tidy.csv"]), ReadOptions())
    bring(store, DATA / "tidy.csv")
    with pytest.raises(DataError, match="Add a column of hours"):
        bring(store, untimed)
    assert len(read_running([untimed], read([DATA / "no_time.csv"]), ReadOptions()).fleet) == RUNNING.unit.nunique()


@pytest.mark.parametrize("rows", [1, 3])
def test_new_rows_of_an_untimed_fleet_get_advice_that_loses_nothing(store, rows):
    whole = RUNNING.drop(columns="hours")
    bring(store, upload(whole.drop(whole.groupby("unit").tail(rows).index)))
    said = bring(store, upload(whole.groupby("unit").tail(rows)))
    assert "whole record" in said
    assert "--replace" not in said
    assert "--same-units" not in said


@pytest.mark.long
def test_replacing_corrects_the_same_unit_unless_told_otherwise(store):
    bring(store, DATA / "tidy.csv")
    units, one = set(lives(store).index), RUNNING[RUNNING.unit == "P-109"]

    def corrected(by):
        return upload(one.assign(vibration_mm_s=one.vibration_mm_s + by, bearing_temp_c=one.bearing_temp_c + by))

    assert f"Replaced: {len(one)}." in bring(store, corrected(1), overwrite=True)
    assert set(lives(store).index) == units
    bring(store, corrected(2), overwrite=True, same_units=False)
    assert set(lives(store).index) == units | {"P-109 (new)"}
    assert "holds all" in bring(store, corrected(2), overwrite=True)
    with pytest.raises(DataError, match="unclear whose readings"):
        bring(store, corrected(3), overwrite=True)


@pytest.mark.parametrize("status", ["failed", "running", "suspended"])
def test_a_given_status_says_how_many_units_it_overrules(status):
    said = " ".join(read([DATA / "tidy.csv"], status=status).warnings)
    assert f"overrules what the file says of {TIDY[TIDY.status != status].unit.nunique()} units" in said
    assert "says what became of" not in said


def test_a_given_status_that_agrees_overrules_nothing():
    assert "overrules" not in " ".join(read([upload(TIDY[TIDY.status == "failed"])], status="failed").warnings)


@pytest.mark.long
@pytest.mark.parametrize("first", [TIDY, RUNNING], ids=["stored events", "no stored events"])
@pytest.mark.parametrize("status", [{}, {"status": "running"}], ids=["plain", "says running"])
def test_new_readings_with_no_events_are_added(store, first, status):
    bring(store, upload(first))
    before, day = failures(store), RUNNING.groupby("unit").tail(1)
    assert "Imported 4 readings" in bring(store, upload(day.assign(hours=day.hours + 100, **status)))
    assert failures(store) == before
