"""Several failures of one asset at one moment, from the log to the store and out again."""

import numpy as np
import pytest

from prognostics import read_fleet
from prognostics.ingest import ReadOptions, Records, read, to_fleet
from prognostics.store import Store, fleets, readings
from prognostics.workflows.analysing.agenda import outcomes_of
from prognostics.workflows.data import exporting
from tests.ingest.files import lives, read_one, upload, warned
from tests.store.test_changes import stored, undo_latest
from tests.workflows.test_importing_facts import bring

ROWS = [
    *("A,100,failed", "A,250,failed", "A,250,failed", "A,400,running"),
    *("B,90,failed", "B,90,failed", "B,90,failed", "B,310,failed", "B,420,running"),
    *("C,170,failed", "C,330,failed", "C,380,running"),
]
ONCE = list(dict.fromkeys(ROWS))
REPEATS = {"A #2": 1, "B #1": 2}


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store.duckdb")


def log(rows, header="engine,days,event", name="log.csv"):
    return upload("\n".join([header, *rows]), name)


def dated(rows):
    cells = [row.split(",") for row in rows]
    rows = [f"{unit},{np.datetime64('2020-01-01') + np.timedelta64(int(day), 'D')},{kind}" for unit, day, kind in cells]
    return log(rows, "engine,date,event")


def repeats(fleet):
    return {unit: count for unit, count in zip(fleet.units, fleet.repeats, strict=True) if count}


def table_of_lives(store):
    with store.read() as db:
        return readings.lives(db, fleets.get(db, "plant"))


def test_further_failures_are_counted_and_end_no_life():
    result = read(log(ROWS))
    fleet = result.fleet
    assert lives(fleet) == lives(read_fleet(log(ONCE)))
    assert repeats(fleet) == REPEATS
    assert warned(result, "3 failures") and warned(result, "Each counts as a repair")
    assert repeats(fleet.select(["B #1"])) == {"B #1": 2}
    assert repeats(fleet.until(100)) == {"B #1": 2}
    assert to_fleet(Records.from_fleet(fleet)) == fleet != read_fleet(log(ONCE))


def test_failures_that_only_begin_a_record_give_the_next_life_no_repeats():
    assert repeats(read(dated(ROWS)).fleet) == {"A #1": 1}


def test_a_file_pasted_twice_counts_once():
    result = read(log([row for row in ONCE for _ in range(2)]))
    assert result.fleet == read_fleet(log(ONCE))
    assert warned(result, "half or more")


@pytest.mark.parametrize("heading", ["Work Order", "WO No", "Auftragsnummer"])
def test_rows_that_share_an_order_number_count_once(heading):
    orders = [11, 12, 12, 13, 14, 15, 15, 16, 17, 18, 19, 20]
    file = log([f"{row},W{order}" for row, order in zip(ROWS, orders, strict=True)], f"engine,days,event,{heading}")
    result = read(file)
    assert repeats(result.fleet) == {"B #1": 1}
    assert warned(result, f'same time and "{heading}"')
    assert read(file, result.recipe).fleet == result.fleet


def test_a_component_has_only_its_own_repeats():
    rows = [f"{row},{'seal' if row[0] == 'A' else 'valve'}" for row in ROWS]
    file = log(rows, "engine,days,event,component")
    assert repeats(read(file).fleet) == REPEATS
    assert repeats(read_one(file[1], component="seal").fleet) == {"A #2": 1}


@pytest.mark.long
@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_files_do_not_add_up(store, order):
    files = [log(ROWS[:6] + ROWS[7:], name="monday.csv"), log(ROWS, name="tuesday.csv")][::order]
    assert repeats(read(files, ReadOptions()).fleet) == REPEATS
    assert not any(bring(store, file).facts_kept for file in files)
    assert repeats(stored(store)) == REPEATS
    assert not bring(store, files[0]).changed


def test_the_store_keeps_repeats_until_they_are_undone(store):
    bring(store, log(ONCE))
    before = table_of_lives(store)
    bring(store, log(ROWS))
    after = table_of_lives(store)
    assert stored(store) == read(log(ROWS)).fleet
    assert repeats(outcomes_of(after.assign(crossed=np.nan), "days", False)) == REPEATS
    assert set(after.index[after["fingerprint"] != before["fingerprint"]]) == set(REPEATS)
    undo_latest(store)
    assert table_of_lives(store).equals(before)
    assert not before["repeats"].any()


@pytest.mark.long
@pytest.mark.parametrize("ending", ["csv", "parquet"])
@pytest.mark.parametrize("written", [log, dated])
def test_repeats_come_back_from_an_export(store, tmp_path, written, ending):
    bring(store, written(ROWS))
    exporting.export(store, "plant", out := tmp_path / f"out.{ending}")
    bring(store, out, name="again")
    assert repeats(stored(store))
    assert stored(store, "again") == stored(store) == read_fleet(out)
