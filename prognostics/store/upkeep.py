"""The store as a whole: its format, its soundness, and copies of it."""

import uuid
from contextlib import suppress
from pathlib import Path

import duckdb

from prognostics.drafts import drafted
from prognostics.store import schema

Db = duckdb.DuckDBPyConnection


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


def read_everything(db: Db) -> None:
    """DuckDB checks a block's checksum as it loads it, so this raises if any is damaged."""
    for table in tables(db):
        db.execute(f"SELECT bit_xor(hash(COLUMNS(*))) FROM {_quoted(table)}").fetchall()


def copy(db: Db, out: Path) -> None:
    """Writes the database, as one transaction sees it, to a new file. It ends the transaction that `db` is in."""
    source, alias = db.execute("SELECT current_database()").fetchall()[0][0], f"copy_{uuid.uuid4().hex}"
    db.commit()
    with drafted(out) as draft:
        db.execute("ATTACH '{}' AS {}".format(str(draft).replace("'", "''"), alias))
        try:
            db.execute(f"COPY FROM DATABASE {_quoted(source)} TO {alias}")
            db.execute(f"CHECKPOINT {alias}")
        finally:
            with suppress(duckdb.Error):
                db.execute(f"DETACH {alias}")


def log_of(path: Path) -> Path:
    """Where DuckDB keeps the commits that it has not yet moved into the file."""
    return path.with_name(path.name + ".wal")


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))
