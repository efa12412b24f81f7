"""Importing by query, on SQLite."""

import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from prognostics.ingest.database import connection
from prognostics.ingest.database.query import Query
from tests.nightly.plant import DATA, NIGHTLY, START, assert_same, fetched, hourly, stored
from tests.nightly.servers import SECRET

URL = "sqlite:///plant.db"


def add(table, name="readings"):
    with closing(sqlite3.connect("plant.db")) as db:
        table.to_sql(name, db, index=False, if_exists="append")


@pytest.fixture
def bring(run):
    def bring(query=NIGHTLY, *flags, code=0):
        return run("import", "pumps", "--database", URL, "--query", query, *flags, code=code)

    return bring


@pytest.mark.parametrize(
    ("files", "flags"),
    [
        (["tidy"], []),
        (["long"], ["--status", "failed"]),
        (["plant_readings", "plant_failures", "plant_maintenance"], []),
        (["work_orders"], ["--code", "Order Type: ZM01=failed, ZM02=replaced, ZM03=nothing"]),
    ],
)
@pytest.mark.long
def test_tables_give_the_fleet_that_their_files_do(run, files, flags, monkeypatch):
    monkeypatch.setattr(connection, "CELLS_PER_CHUNK", 100)
    for name in files:
        add(pd.read_csv(DATA / f"{name}.csv"), name)
    run("import", "pumps", "--database", URL, *(f"--query=SELECT * FROM {name}" for name in files), *flags)
    run("import", "files", *(DATA / f"{name}.csv" for name in files), *flags)
    assert_same(stored(), stored("files"))


def in_zone(zone):
    return lambda times: times.dt.tz_localize("UTC").dt.tz_convert(zone)


SPELLINGS = {
    "text": (lambda times: times.astype(str), [], 0),
    "with T and Z": (lambda times: times.dt.strftime("%Y-%m-%dT%H:%M:%SZ"), [], 0),
    "with an offset": (lambda times: in_zone("America/Denver")(times).map(pd.Timestamp.isoformat), [], 4),
    "local": (
        lambda times: in_zone("America/Denver")(times).dt.strftime("%Y-%m-%d %H:%M"),
        ["--time-zone", "America/Denver"],
        0,
    ),
    "unix": (lambda times: times.astype("datetime64[s]").astype(int), [], 0),
    "unix in ms": (lambda times: times.astype("datetime64[ms]").astype(int), [], 0),
    "compact": (lambda times: times.dt.strftime("%Y%m%d%H%M").astype(int), [], 0),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.long
def test_a_night_fetches_only_the_overlap_and_the_new_and_so_a_late_reading(bring, spelling):
    spell, flags, spare_hours = SPELLINGS[spelling]
    table = hourly(0, 72)
    late, new = table.index == 45, table["time"] >= START + pd.Timedelta(hours=48)
    spelt = table.assign(time=spell(table["time"]))
    add(spelt[~late & ~new])
    assert fetched(bring(NIGHTLY, *flags)) == [95]
    add(spelt[late | new])
    second = bring(NIGHTLY, "--overlap", "2h")
    assert fetched(second) == [2 * (24 + 3 + spare_hours)]
    assert "Imported 49 readings" in second.out
    np.testing.assert_array_equal(stored().values[:, 0], table["vibration"])
    assert stored().starts[0] == START


@pytest.mark.long
def test_the_overlap_is_three_days_and_undo_takes_since_back(run, bring):
    add(hourly(0, 240))
    bring()
    add(hourly(240, 480))
    assert fetched(bring()) == [2 * (240 + 73)]
    run("undo", "pumps")
    assert fetched(bring()) == [2 * (240 + 73)]
    assert "Nothing was added" in bring().out


def test_a_history_from_files_is_continued_by_its_recipe(run, bring):
    hourly(0, 48).assign(load=np.arange(96) % 7).to_csv("history.csv", index=False, sep=";", decimal=",")
    run("import", "pumps", "history.csv", "--condition", "load")
    add(hourly(0, 49).assign(load=3, vibration=1.234))
    assert fetched(bring("SELECT * FROM readings WHERE time > :since", "--overlap", "0")) == [2]
    assert (stored().conditions, stored().values[-1].tolist()) == (("load",), [1.234, 3])


def test_a_mistyped_year_does_not_move_since(bring):
    add(pd.concat([hourly(0, 48), hourly(47, 48, ["P-1"]).assign(time=pd.Timestamp("2124-03-02"))]))
    assert "Dated in the future" in bring().err
    add(hourly(48, 72))
    assert "Imported 48 readings" in bring(NIGHTLY, "--overlap", "1h").out


def test_a_night_with_no_rows_succeeds(run, bring):
    add(hourly(0, 0))
    assert "Nothing was added" in bring().out
    assert "pumps" not in run("fleets").out
    add(hourly(0, 48))
    bring()
    assert "Nothing was added" in bring("SELECT * FROM readings WHERE time > :since", "--overlap", "0").out


@pytest.mark.long
def test_a_table_that_lags_has_a_since_of_its_own(bring):
    oil = "SELECT * FROM oil WHERE time >= :since"
    add(hourly(0, 400))
    add(hourly(0, 48).rename(columns={"vibration": "iron"}), "oil")
    bring()
    assert fetched(bring(oil, "--role", "iron=signal")) == [96]
    add(hourly(48, 72).rename(columns={"vibration": "iron"}), "oil")
    assert fetched(bring(oil, "--overlap", "1h")) == [2 * 26]


@pytest.mark.long
def test_a_log_is_read_whole_whatever_is_stored(run, bring):
    files = [DATA / f"plant_{name}.csv" for name in ("readings", "failures", "maintenance")]
    for path in files:
        add(pd.read_csv(path), path.stem)
    for _ in range(2):
        for path in files:
            bring(f"SELECT * FROM {path.stem} WHERE date >= :since")
    run("import", "files", *files)
    assert_same(stored(), stored("files"))


@pytest.mark.long
def test_a_log_may_tell_only_of_units_that_have_no_reading_tonight(bring):
    add(pd.concat([hourly(0, 24, ["P-1"]), hourly(0, 200, ["P-2"])]))
    add(pd.DataFrame({"unit": ["p 1"], "time": ["2024-03-02 00:00"]}), "failures")
    for _ in range(2):
        assert "no readings of" not in bring(NIGHTLY, "--query", "SELECT * FROM failures").err
    assert (stored().units, stored().status) == (("P-1", "P-2"), ("failed", "running"))


@pytest.mark.long
def test_flags_say_what_a_logs_rows_are_whatever_its_table_is_called(run, bring):
    add(hourly(0, 96))
    add(pd.DataFrame({"unit": ["P-1", "P-2"], "day": ["2024-03-02", "2024-03-03"], "type": ["X", "Y"]}), "maintenance")
    add(pd.DataFrame({"unit": ["P-2"], "day": ["2024-03-04"]}), "notes")
    bring(NIGHTLY, "--events-query", "SELECT * FROM notes WHERE day >= :since")
    bring("SELECT unit, day FROM maintenance WHERE type = 'X'", "--event-kind", "failed")
    bring("SELECT unit, day FROM maintenance WHERE type = 'Y'", "--event-kind", "replaced")
    ended = {unit: status for unit, status in zip(stored().units, stored().status, strict=True) if "#" in unit}
    assert ended == {"P-1 #1": "failed", "P-2 #1": "suspended", "P-2 #2": "failed"}


def metered(first, last):
    days = np.arange(first, last)
    hours = 9000 + 10 * days + 3 * (days % 3)
    return pd.DataFrame({"unit": "P-1", "time": START + pd.to_timedelta(days, "D"), "hour_meter": hours}).assign(
        vibration=(2 + np.sin(days)).round(2)
    )


@pytest.mark.long
def test_a_fleet_timed_by_a_meter_goes_by_its_dates(bring):
    add(metered(0, 20))
    bring()
    add(metered(20, 25))
    assert fetched(bring()) == [4 + 5]
    assert (stored().time_unit, stored().ends.tolist(), len(stored().times)) == ("hours", [9240], 25)


@pytest.mark.long
def test_a_log_read_again_gives_a_metered_unit_no_second_failure(bring):
    failures = "--query=SELECT * FROM failures WHERE date >= :since"
    add(metered(0, 20).drop(index=10))
    dates = ["2024-01-10 00:00", "2024-03-11 06:00", "2024-03-24 00:00"]
    add(pd.DataFrame({"unit": "P-1", "date": dates, "failure_mode": ["seal", "shaft", "seal"]}), "failures")
    bring(NIGHTLY, failures, "--role", "failure_mode=mode")
    before = stored()
    add(pd.concat([metered(10, 11), metered(20, 30)]))
    add(pd.DataFrame({"unit": "P-1", "date": ["2024-03-27 00:00"], "failure_mode": "shaft"}), "failures")
    bring(NIGHTLY, failures, "--overlap", "2w")
    after = stored()
    assert after.status == ("running", *["failed"] * 4)
    assert list(after.modes) == ["", "seal", "shaft", "seal", "shaft"]
    assert sorted(after.ends[1:4]) == sorted(before.ends)


@pytest.mark.long
def test_since_is_refused_on_ages_from_the_first_night(run, bring):
    add(pd.read_csv(DATA / "tidy.csv"))
    query = "SELECT * FROM readings WHERE hours > :since"
    assert "younger units" in bring(query, code=2).err
    assert "pumps" not in run("fleets").out
    bring("SELECT * FROM readings")
    assert "younger units" in bring(query, code=2).err


def test_since_is_refused_on_dates_that_do_not_sort(bring):
    add(hourly(0, 480).assign(time=lambda table: table["time"].dt.strftime("%d/%m/%Y %H:%M")))
    assert "do not sort by time" in bring(code=2).err


def test_a_question_is_answered_by_its_flag(bring):
    add(pd.read_csv(DATA / "work_orders.csv"), "orders")
    assert '--code "Order Type' in bring("SELECT * FROM orders", code=2).err
    bring("SELECT * FROM orders", "--code", "Order Type: ZM01=failed, ZM02=replaced, ZM03=nothing")
    assert "Nothing was added" in bring("SELECT * FROM orders").out


def test_chunks_may_differ_in_type_and_ids_stay_text(bring, monkeypatch):
    monkeypatch.setattr(connection, "CELLS_PER_CHUNK", 16)
    wear = [*[None] * 4, 1, 2, 3, 4, 4.5, 5, 6, 7.25, 8, "ERR", 9, 10]
    with closing(sqlite3.connect("plant.db")) as db, db:
        db.execute("CREATE TABLE readings (unit, cycle, wear, spare)")
        rows = [("007" if at < 8 else "7", at % 8 + 1, cell) for at, cell in enumerate(wear)]
        db.executemany("INSERT INTO readings VALUES (?, ?, ?, NULL)", rows)
    assert '"ERR" in column "wear"' in bring("SELECT * FROM readings").err
    assert (set(stored().units), stored().signals) == ({"007", "7"}, ("wear",))
    assert np.nansum(stored().values) == 59.75


def test_the_address_may_be_in_the_environment_and_the_query_in_a_file(run, monkeypatch):
    add(hourly(0, 48))
    Path("night.sql").write_text(f"-- Tonight's: all from :since; no more\r\n{NIGHTLY};\r\n", encoding="utf-16")
    assert "set PROGNOSTICS_DATABASE" in run("import", "pumps", "--query", "night.sql", code=2).err
    monkeypatch.setenv("PROGNOSTICS_DATABASE", URL)
    run("import", "pumps", "--query", "night.sql")
    assert "readings (sqlite)" in run("changes", "pumps").out
    run("import", "other", DATA / "tidy.csv")


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM readings RETURNING *",
        "WITH all_rows AS (SELECT 1) DELETE FROM readings RETURNING *",
        "SELECT 1; DROP TABLE readings",
        "PRAGMA user_version = 3",
    ],
)
def test_a_query_that_writes_is_refused(bring, query):
    add(hourly(0, 48))
    before = Path("plant.db").read_bytes()
    assert "SELECT" in (err := bring(query, code=2).err) or "only reads" in err
    assert Path("plant.db").read_bytes() == before


def test_sqlite_itself_refuses_a_write_that_the_text_does_not_show(bring):
    add(hourly(0, 48))
    query = "WITH one AS (SELECT 1) REPLACE/**/INTO readings SELECT * FROM readings RETURNING *"
    with pytest.raises(Exception, match="readonly"), connection.connect(URL) as database:
        database.rows(Query(query, "readings", has_since=False), None)


@pytest.mark.parametrize(
    ("query", "name"),
    [
        ("SELECT extract(epoch FROM t), 'from x' FROM plant.\"Work orders\" w JOIN b ON 1", "Work orders"),
        ("WITH recent AS (SELECT * FROM a) SELECT * FROM recent", "recent"),
        ("SELECT * FROM (SELECT * FROM a) AS b", "query"),
        ("select * from [dbo].[Failures]", "Failures"),
    ],
)
def test_a_query_is_named_for_its_first_table(query, name):
    assert Query.parse(query).name == name


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["--database", URL], "needs a query"),
        (["--database", "sqlite:///absent.db", "--query", NIGHTLY], "no SQLite file"),
        (["--database", URL, "--query", "SELECT * FROM absent"], "no such table: absent"),
        (["--database", URL, "--query", "SELECT * FROM readings WHERE time > :start"], "Only :since"),
        (["--database", URL, "--query", NIGHTLY, "--overlap", "3"], "with its unit"),
        (["--database", URL, "--query", "SELECT * FROM readings", "--overlap", "3d"], "no query has"),
        (["--database", URL, "--query", "absent.sql"], "Check the path"),
        (["--database", f"postgresql://plant:{SECRET}/db", "--query", NIGHTLY], "Write it like"),
        (["--database", f"host=127.0.0.1 password={SECRET}", "--query", NIGHTLY], "Write it like"),
        (["--database", f"postgresql://plant:{SECRET}@x@127.0.0.1/db", "--query", NIGHTLY], "%40"),
        (["--database", f"postgresql://127.0.0.1:1/db?password={SECRET}@127.0.0.1", "--query", NIGHTLY], "%40"),
        (["--database", f"sqlite://plant:{SECRET}@127.0.0.1/db", "--query", NIGHTLY], "file's path"),
        (["--database", f"nosuch://plant:{SECRET}@127.0.0.1/db", "--query", NIGHTLY], "kind of database"),
        (["--database", f"mysql+pymysql://plant:{SECRET}@127.0.0.1/db", "--query", NIGHTLY], "pymysql"),
        (["--database", f"postgresql://plant:{SECRET}@127.0.0.1/db", "--query", NIGHTLY], "prognostics[postgresql]"),
        ([f"postgresql://plant:{SECRET}@127.0.0.1/db"], "Put --database before it"),
        (["--query", f"postgresql://plant:{SECRET}@127.0.0.1/db", "--database", NIGHTLY], "begin with SELECT"),
    ],
)
def test_a_mistake_gets_its_remedy_and_never_the_password(run, words, remedy, monkeypatch):
    for driver in ("psycopg", "pymysql"):
        monkeypatch.setitem(sys.modules, driver, None)
    add(hourly(0, 2))
    assert remedy in run("import", "pumps", *words, code=2).err
    assert not Path("absent.db").exists()


def test_without_the_extra_the_error_names_it_and_files_still_import(run, bring, monkeypatch):
    monkeypatch.setitem(sys.modules, "sqlalchemy", None)
    assert "fleet-prognostics[database]" in bring(code=2).err
    run("import", "pumps", DATA / "tidy.csv")
