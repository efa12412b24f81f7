"""The store as a whole: its format, its soundness, and copies of it."""

import shutil
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

import duckdb

from prognostics.store import schema
from prognostics.store.engine import literal
from prognostics.store.file import Db, can_hold_a_log


def tables(db: Db) -> set[str]:
    query = "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()"
    return {name for (name,) in db.execute(query).fetchall()}


def is_store(db: Db) -> bool:
    # Given a CSV or Parquet file, DuckDB opens a database in memory, with a view of the file and no table.
    return {"migrations", "fleets"} <= tables(db) and "applied_at" in db.table("migrations").columns


def version(db: Db) -> int:
    return int(db.execute("SELECT coalesce(max(version), 0) FROM migrations").fetchall()[0][0])


def create(db: Db) -> None:
    db.execute("CREATE TABLE migrations (version INTEGER, applied_at TIMESTAMP)")
    migrate(db)


def migrate(db: Db) -> None:
    found = version(db)
    for number, statements in enumerate(schema.MIGRATIONS[found:], found + 1):
        db.execute(statements)
        db.execute("INSERT INTO migrations VALUES (?, make_timestamp(epoch_us(now())))", [number])


def missing_tables(db: Db) -> list[str]:
    """Of a store in the present format."""
    readings = {f"readings_{fleet}" for (fleet,) in db.execute("SELECT id FROM fleets").fetchall()}
    return sorted({*schema.FLEET_TABLES, *schema.ANALYSIS_TABLES, *readings} - tables(db))


def checksums(db: Db) -> dict[str, object]:
    """Of each table. DuckDB checks a block's own checksum as it loads it, so this raises if any is damaged."""
    query = "SELECT count(*), bit_xor(hash(COLUMNS(*))) FROM {}"
    return {table: db.execute(query.format(_quoted(table))).fetchall() for table in tables(db)}


def copy(db: Db, out: Path) -> None:
    """Writes the database, as one transaction sees it, to a new file. It ends the transaction that `db` is in."""
    if not can_hold_a_log(out.parent):
        with tempfile.TemporaryDirectory() as folder:
            _copy(db, staged := Path(folder, "copy.duckdb"))
            shutil.copyfile(staged, out)
    else:
        _copy(db, out)


def _copy(db: Db, out: Path) -> None:
    source, alias = db.execute("SELECT current_database()").fetchall()[0][0], f"copy_{uuid.uuid4().hex}"
    db.commit()
    db.execute(f"ATTACH {literal(out)} AS {alias} (READ_WRITE)")
    try:
        db.execute(f"COPY FROM DATABASE {_quoted(source)} TO {alias}")
        db.execute(f"CHECKPOINT {alias}")
    finally:
        with suppress(duckdb.Error):
            db.execute(f"DETACH {alias}")


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))
