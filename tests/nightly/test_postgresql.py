"""Importing by query, on a real PostgreSQL."""

import traceback
import uuid
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest

from prognostics.errors import DataError
from prognostics.ingest.database import connection
from prognostics.ingest.database.query import Query
from tests.nightly.plant import NIGHTLY, START, assert_same, fetched, hourly, stored
from tests.nightly.servers import PASSWORD, SECRET, Cable

pytestmark = pytest.mark.long


@pytest.fixture
def bring(run, postgresql):
    def bring(query=NIGHTLY, *flags, url=postgresql.url, code=0):
        return run("import", "pumps", "--database", url, "--query", query, *flags, code=code)

    return bring


def create(postgresql, table, time="timestamp"):
    postgresql.execute(f"CREATE TABLE readings (unit text, time {time}, vibration float8)")
    postgresql.insert("readings", table)


@pytest.mark.parametrize(
    ("kind", "spell", "flags"),
    [
        ("timestamptz", lambda times: times.dt.tz_localize("UTC"), ["--time-zone", "Asia/Tokyo"]),
        ("timestamp", lambda times: times + pd.Timedelta(hours=9), ["--time-zone", "Asia/Tokyo"]),
        ("text", lambda times: times, []),
        ("bigint", lambda times: times.astype("datetime64[ms]").astype(int), []),
    ],
)
def test_since_suits_the_columns_type_and_zone(postgresql, bring, kind, spell, flags):
    first, second = (table.assign(time=spell(table["time"])) for table in (hourly(0, 48), hourly(48, 72)))
    create(postgresql, first, kind)
    assert fetched(bring(NIGHTLY, *flags)) == [96]
    postgresql.insert("readings", second)
    assert fetched(bring(NIGHTLY, "--overlap", "2h")) == [2 * (24 + 3)]
    assert (len(stored().times), stored().starts[0]) == (144, START)


def test_its_types_give_the_fleet_that_a_csv_does(run, postgresql, bring, monkeypatch):
    monkeypatch.setattr(connection, "CELLS_PER_CHUNK", 60)
    days = np.tile(np.arange(30), 3)
    table = pd.DataFrame(
        {
            "unit": np.repeat([str(uuid.UUID(int=7**40 + number)) for number in range(3)], 30),
            "date": (START + pd.to_timedelta(days, "D")).date,
            "wear": np.where(np.arange(90) < 25, np.nan, (1 + days * 0.125).round(3)),
            "load": (50 + 9 * np.sin(np.arange(90))).round(1),
            "failed": np.arange(90) == 29,
            "make": np.repeat(["Acme", "Børge, Sons", "Acme"], 30),
        }
    )
    postgresql.execute("CREATE TABLE r (unit uuid, date date, wear numeric(9,3), load real, failed bool, make text)")
    postgresql.insert("r", table)
    table.to_csv("r.csv", index=False)
    run("import", "files", "r.csv")
    bring("SELECT * FROM r WHERE date >= :since")
    assert_same(stored(), stored("files"))
    assert stored().failed.sum() == 1
    assert fetched(bring("SELECT * FROM r WHERE date >= :since")) == [3 * 4]


@pytest.mark.parametrize("condition", ["true", "time::date >= :since::date AND (:since IS NOT NULL)"])
def test_casts_percents_and_colons_reach_the_database_as_written(postgresql, bring, condition):
    create(postgresql, hourly(0, 48))
    query = rf"""SELECT unit || ' :since 5% \:a; it''s' || $$ :b '$$ || E'\' :c' AS unit, time, -- nor :this
        vibration::numeric % 10 AS "level :d %s" FROM readings WHERE unit LIKE 'P%1' AND {condition};"""
    for _ in range(2):
        bring(query)
    assert (stored().units, stored().signals) == ((r"P-1 :since 5% \:a; it's :b '' :c",), ("level :d %s",))


@pytest.mark.parametrize("options", ["", "?autocommit=true"])
def test_a_function_that_writes_changes_nothing(postgresql, bring, options):
    create(postgresql, hourly(0, 48))
    postgresql.execute(
        "CREATE FUNCTION take() RETURNS SETOF readings AS 'DELETE FROM readings RETURNING *' LANGUAGE sql"
    )
    query = "SELECT * FROM take() WHERE time >= :since"
    assert "read-only transaction" in bring(query, url=postgresql.url + options, code=2).err
    assert postgresql.execute("SELECT count(*) FROM readings") == [(96,)]


def test_a_connection_that_drops_between_chunks_stores_nothing(run, postgresql, bring, monkeypatch):
    monkeypatch.setattr(connection, "CELLS_PER_CHUNK", 300)
    create(postgresql, hourly(0, 48))
    bring()
    before = stored()
    postgresql.insert("readings", hourly(48, 3000))
    cable = Cable(postgresql.port, most=100_000)
    url = postgresql.url.replace(f":{postgresql.port}/", f":{cable.port}/")
    err = bring(url=url, code=2).err
    assert cable.passed >= 100_000
    assert "connection to the database was lost" in err
    assert "Traceback" not in err
    assert_same(stored(), before)
    assert "Imported 5,904 readings" in bring().out


def test_rows_come_in_chunks_and_not_all_at_once(postgresql, monkeypatch):
    monkeypatch.setattr(connection, "CELLS_PER_CHUNK", 100)
    query = Query.parse("SELECT 1 / (5000 - n) FROM generate_series(1, 5000) AS n")
    with connection.connect(postgresql.url) as database:
        assert database.head(query, None).has_rows
    with pytest.raises(DataError, match="division by zero"), connection.connect(postgresql.url) as database:
        database.rows(query, None)


def test_the_password_is_in_no_file_error_or_traceback(run, postgresql, bring, tmp_path):
    create(postgresql, hourly(0, 48))
    plain, password = f"postgresql://plant@127.0.0.1:{postgresql.port}/postgres", quote(PASSWORD, safe="")
    bring(url=f"{plain}?password={password}")
    run("export", "pumps", "--out", "pumps.csv")
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()]
    assert Path("pumps.fleet.json").exists()
    assert "authentication failed" in bring(url=f"{plain}?password={SECRET}", code=2).err
    assert "invalid connection option" in bring(url=f"{plain}?password=a&{SECRET}=b", code=2).err
    # The server quotes the name of a database that it lacks, and a value that it cannot read.
    assert '"***" does not exist' in bring(url=postgresql.url.replace("/postgres", f"/{password}"), code=2).err
    query = Query.parse(f"SELECT '{PASSWORD}'::int")
    with pytest.raises(DataError, match="integer") as raised, connection.connect(postgresql.url) as database:
        database.rows(query, None)
    assert SECRET not in "".join(traceback.format_exception(raised.value))
