"""Opening the store. DuckDB admits one process at a time, so every connection is short and is one transaction."""

from __future__ import annotations

import os
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa
from filelock import FileLock, Timeout
from platformdirs import user_data_path

from prognostics.errors import PrognosticsError
from prognostics.store.schema import FORMAT_VERSION, MIGRATIONS

Db = duckdb.DuckDBPyConnection

_CONFIG: dict[str, Any] = {
    "storage_compatibility_version": "v1.4.0",
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "memory_limit": "1GB",
}
_PATIENCE_SECONDS, _RETRY_SECONDS = 300, 0.01

# Threads of one process share the database, and would otherwise overwrite each other's changes.
_writers: defaultdict[Path, threading.Lock] = defaultdict(threading.Lock)
_openers: defaultdict[Path, threading.Lock] = defaultdict(threading.Lock)


class StoreError(PrognosticsError):
    """The store cannot be opened or written."""


def default_path() -> Path:
    """`PROGNOSTICS_STORE`, or else a file in the user's data directory."""
    return Path(os.environ.get("PROGNOSTICS_STORE") or user_data_path("fleet-prognostics") / "store.duckdb")


class Store:
    """A store file, created on first use. Never nest `read` or `write` blocks: another process may be waiting."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self.path = Path(path or default_path()).expanduser().resolve()
        self.workspace = self.path.with_name(self.path.name + ".work")
        """Locks and cached models. It holds nothing that cannot be rebuilt."""
        if self.path.is_dir():
            raise StoreError(f"{self.path} is a folder. Give the store as a file, such as {self.path}/store.duckdb.")
        try:
            self.workspace.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(
                f"The store cannot be kept at {self.path}: {error.strerror}. Give a writable place with --store."
            ) from error
        self._migrate()

    @contextmanager
    def read(self) -> Iterator[Db]:
        """A consistent view of the store."""
        db = self._connect()
        try:
            db.begin()
            yield db
        finally:
            db.close()

    @contextmanager
    def write(self) -> Iterator[Db]:
        """A transaction: all of it is stored, or none."""
        with _writers[self.path], self.read() as db:
            try:
                yield db
                db.commit()
            except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
                raise StoreError(
                    f"{self.path} could not be written, and is unchanged: {error}. Check the disk's free space."
                ) from error

    def _connect(self) -> Db:
        # Whoever waits for the file holds the gate, so that a busy process cannot keep it for ever.
        deadline = time.monotonic() + _PATIENCE_SECONDS
        gate = FileLock(self.workspace / "gate.lock", timeout=_PATIENCE_SECONDS, poll_interval=_RETRY_SECONDS)
        with suppress(Timeout), _openers[self.path], gate:
            while time.monotonic() < deadline:
                try:
                    return duckdb.connect(self.path, config=_CONFIG)
                except duckdb.Error as error:
                    if not _is_busy(error):
                        raise StoreError(
                            f"{self.path} cannot be opened as a store, and was left as it is: {error}\n"
                            "Restore it from a backup, or give another file with --store."
                        ) from error
                time.sleep(_RETRY_SECONDS)
        raise StoreError(f"Another program has kept {self.path} open for minutes. Close it, then try again.")

    def _migrate(self) -> None:
        with self.write() as db:
            tables = {name for (name,) in db.execute("SELECT table_name FROM duckdb_tables()").fetchall()}
            if tables and "migrations" not in tables:
                raise StoreError(f"{self.path} is another program's database. Give another file with --store.")
            if not tables:
                db.execute("CREATE TABLE migrations (version INTEGER, applied_at TIMESTAMP)")
            version = scalar(db, "SELECT coalesce(max(version), 0) FROM migrations")
            if version > FORMAT_VERSION:
                raise StoreError(
                    f"{self.path} has format {version}, and this release reads up to {FORMAT_VERSION}. "
                    "Upgrade fleet-prognostics."
                )
            for number, statements in enumerate(MIGRATIONS[version:], version + 1):
                db.execute(statements)
                db.execute("INSERT INTO migrations VALUES (?, ?)", [number, now()])


def now() -> datetime:
    """The time in UTC, as the store keeps it."""
    return datetime.now(UTC).replace(tzinfo=None)


def scalar(db: Db, query: str, *parameters: object) -> Any:
    rows = db.execute(query, parameters).fetchall()
    return rows[0][0] if rows else None


def arrow(db: Db, query: str, *parameters: object) -> pa.Table:
    return db.sql(query, params=parameters).to_arrow_table()


def frame(db: Db, query: str, *parameters: object) -> pd.DataFrame:
    return arrow(db, query, *parameters).to_pandas()


def new_id(db: Db) -> int:
    return int(scalar(db, "SELECT nextval('ids')"))


def append(db: Db, table: str, columns: Mapping[str, Any], **constants: object) -> None:
    """Adds rows, given as columns and as values that all of them share. No name here may come from a user."""
    rows = pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})
    if not rows.num_rows:
        return
    shared = "".join(f', ? AS "{name}"' for name in constants)
    db.register("incoming", rows)
    db.execute(f"INSERT INTO {table} BY NAME SELECT *{shared} FROM incoming", list(constants.values()))
    db.unregister("incoming")


def _is_busy(error: duckdb.Error) -> bool:
    return any(words in str(error) for words in ("Could not set lock", "used by another process", "already open"))
