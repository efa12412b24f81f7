"""One engine serves use after use. Nothing of a use may outlast it."""

import os
import subprocess
import sys

import duckdb
import pytest

from prognostics.store import Store, StoreError, fleets
from prognostics.store.file import log_of


def add_fleet(store, name):
    with store.write() as db:
        fleets.create(db, name, "cycles", False)


def names(store):
    with store.read() as db:
        return [fleet.name for fleet in fleets.listed(db)]


def test_stores_that_take_turns_share_an_engine_and_nothing_else(tmp_path):
    first, second = Store(tmp_path / "first.duckdb"), Store(tmp_path / "second.duckdb")
    add_fleet(first, "pumps")
    add_fleet(second, "fans")
    assert (names(first), names(second)) == (["pumps"], ["fans"])
    marks = []
    # A use that is held up for a second gets a new engine.
    for store in (first, second) * 5:
        with store.read() as db:
            marks += db.execute("FROM duckdb_tables() WHERE database_name = 'memory'").fetchall()
            db.execute("CREATE OR REPLACE TABLE memory.main.mark (number INTEGER); COMMIT")
            assert db.execute("SELECT current_setting('temp_directory')").fetchone() == (f"{store.path}.tmp",)
    with first.read() as db:
        db.execute("DROP TABLE IF EXISTS memory.main.mark; COMMIT")
    assert marks


def test_between_uses_the_file_is_whole_and_free(tmp_path):
    add_fleet(store := Store(tmp_path / "store.duckdb"), "pumps")
    assert not log_of(store.path).exists()
    code = "import duckdb, sys; duckdb.connect(sys.argv[1]).execute(\"UPDATE fleets SET name = 'fans'\")"
    subprocess.run([sys.executable, "-c", code, store.path], check=True)
    assert names(store) == ["fans"]


def test_a_refused_store_leaves_no_setting_behind(tmp_path):
    sound, newer = Store(tmp_path / "sound.duckdb"), Store(tmp_path / "newer.duckdb")
    with duckdb.connect(newer.path) as db:
        db.execute("INSERT INTO migrations VALUES (999, NULL)")
    with pytest.raises(StoreError, match="Upgrade"):
        Store(newer.path)
    add_fleet(sound, "pumps")
    assert not log_of(sound.path).exists()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Needs fork.")
def test_a_fork_can_use_the_store_and_end_in_good_order(tmp_path):
    code = """
import os, sys
from prognostics.store import Store
Store(sys.argv[1])
if child := os.fork():
    sys.exit(os.waitpid(child, 0)[1] != 0)
Store(sys.argv[1])"""
    # Python warns of a fork beside the threads of DuckDB's own default connection.
    subprocess.run([sys.executable, "-W", "ignore", "-c", code, tmp_path / "store.duckdb"], check=True)
