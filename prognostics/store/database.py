"""Opening the store. DuckDB admits one process at a time, so every connection is short and is one transaction."""

from __future__ import annotations

import copy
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

from prognostics.drafts import drafted
from prognostics.errors import PrognosticsError
from prognostics.store import schema, upkeep

Db = duckdb.DuckDBPyConnection

_CONFIG: dict[str, Any] = {
    "storage_compatibility_version": "v1.4.0",
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "memory_limit": "1GB",
}
_PATIENCE_SECONDS, _RETRY_SECONDS = 300, 0.01
_ALWAYS_CHECKED_BYTES = 64 * 2**20
_DISK_ERRORS = (duckdb.IOException, duckdb.FatalException)
_RESTORE = "Restore it from a backup, or give another file with --store."

# Threads of one process share the database, and would otherwise overwrite each other's changes.
_writers: defaultdict[Path, threading.Lock] = defaultdict(threading.Lock)
_openers: defaultdict[Path, threading.Lock] = defaultdict(threading.Lock)


class StoreError(PrognosticsError):
    """The store cannot be opened or written."""


def default_path() -> Path:
    """`PROGNOSTICS_STORE`, or else a file in the user's data directory."""
    return Path(os.environ.get("PROGNOSTICS_STORE") or user_data_path("fleet-prognostics") / "store.duckdb")


class Store:
    """A store file. Never nest `read` or `write` blocks: another process may be waiting."""

    def __init__(self, path: str | os.PathLike[str] | None = None, create: bool = True, thorough: bool = False) -> None:
        """Refuses a newer or damaged store, and migrates an older one. `thorough` checks even a large one whole."""
        self.path = Path(path or default_path()).expanduser().resolve()
        if self.path.is_dir():
            raise StoreError(f"{self.path} is a folder. Give the store as a file, such as {self.path}/store.duckdb.")
        self.workspace = self.path.with_name(self.path.name + ".work")
        """Locks and cached models. It holds nothing that cannot be rebuilt."""
        self._writable = True
        if not (create or self.path.exists()):
            raise StoreError(f"There is no store at {self.path}. Import a fleet first, or give another with --store.")
        try:
            self.workspace.mkdir(mode=0o700, parents=True, exist_ok=True)
            with self._gate():
                if not self.path.exists():
                    self._create()
        except (OSError, duckdb.Error) as error:
            raise StoreError(
                f"The store cannot be kept at {self.path}: {_cause(error)}. Give a writable place with --store."
            ) from error
        if self._check(thorough) < len(schema.MIGRATIONS):
            self._migrate()

    def for_reading(self) -> Store:
        """The same store, refusing every write."""
        restricted = copy.copy(self)
        restricted._writable = False
        return restricted

    @contextmanager
    def read(self) -> Iterator[Db]:
        """A consistent view of the store."""
        db = self._connect()
        try:
            db.begin()
            yield db
        except (duckdb.Error, OSError) as error:
            if _is_damage(error):
                raise self._refusal(db, f"is damaged ({_cause(error)})", _RESTORE) from error
            if isinstance(error, _DISK_ERRORS):
                raise StoreError(f"{self.path} could not be read: {_cause(error)}. Check the disk.") from error
            raise
        finally:
            db.close()

    @contextmanager
    def write(self) -> Iterator[Db]:
        """A transaction: all of it is stored, or none. Once the block has ended, it is on the disk."""
        if not self._writable:
            raise StoreError("You may look but not change anything. Ask an editor.")
        with _writers[self.path], self.read() as db:
            self._known_version(db)  # A later release may have migrated it since it was opened.
            try:
                yield db
                db.commit()
            except (*_DISK_ERRORS, duckdb.TransactionException) as error:
                if _is_damage(error):
                    raise
                # The commit reached the log, and only moving it into the file failed. The next opening does that.
                if "is durable" not in str(error):
                    raise StoreError(
                        f"{self.path} could not be written, and is unchanged: {_cause(error)}. "
                        "Check the disk's free space."
                    ) from error

    def backup(self, out: Path | None = None) -> Path:
        """Writes a consistent copy, itself a store, by default into the folder of backups beside this one."""
        with self.read() as db:
            return self._copy(db, out or self._backup_path(""))

    def _copy(self, db: Db, out: Path) -> Path:
        if out.resolve() in (self.path, upkeep.log_of(self.path)):
            raise StoreError(f"{out} is the store itself. Give another file for the backup.")
        if upkeep.log_of(out).exists():
            raise StoreError(f"{out} is in use as a store, going by its .wal file. Give another file for the backup.")
        try:
            out.parent.mkdir(parents=True, exist_ok=True)
            upkeep.copy(db, out.absolute())
        except (OSError, duckdb.Error) as error:
            if _is_damage(error):
                raise
            raise StoreError(
                f"The backup {out} could not be written: {_cause(error)}. Check the place and its free space."
            ) from error
        return out

    def _backup_path(self, label: str) -> Path:
        return self.path.with_name(self.path.name + ".backups") / f"{now():%Y%m%d-%H%M%S}{label}.duckdb"

    @contextmanager
    def _gate(self) -> Iterator[None]:
        """Whoever waits for the file holds the gate, so that a busy process cannot keep the file for ever."""
        lock = FileLock(self.workspace / "gate.lock", timeout=_PATIENCE_SECONDS, poll_interval=_RETRY_SECONDS)
        with _openers[self.path], lock:
            yield

    def _connect(self) -> Db:
        if not self.path.exists():
            raise StoreError(f"{self.path} has been moved or deleted. Put it back, or start the program again.")
        deadline = time.monotonic() + _PATIENCE_SECONDS
        with suppress(Timeout), self._gate():
            while time.monotonic() < deadline:
                try:
                    return duckdb.connect(self.path, config=_CONFIG)
                except (duckdb.Error, UnicodeError) as error:
                    if not _is_busy(error):
                        remedy = "Check its owner and permissions." if "Cannot open file" in str(error) else _RESTORE
                        raise StoreError(
                            f"{self.path} cannot be opened as a store ({_cause(error)}), and was left as it is. "
                            + remedy
                        ) from error
                time.sleep(_RETRY_SECONDS)
        raise StoreError(f"Another program has kept {self.path} open for minutes. Close it, then try again.")

    def _create(self) -> None:
        if (log := upkeep.log_of(self.path)).exists():
            raise StoreError(f"{log} is part of a store that is missing. Put that store back, or remove this file.")
        with drafted(self.path) as draft, duckdb.connect(draft, config=_CONFIG) as db:
            upkeep.create(db)
            db.execute("CHECKPOINT")

    def _check(self, thorough: bool) -> int:
        """The format version of a store that is fit for use."""
        with self.read() as db:
            if not upkeep.is_store(db):
                raise self._refusal(db, "is another program's file", "Give another file with --store.")
            version = self._known_version(db)
            if version == len(schema.MIGRATIONS) and (missing := upkeep.missing_tables(db)):
                raise self._refusal(db, f"is damaged (it lacks the table {missing[0]})", _RESTORE)
            if thorough or self.path.stat().st_size <= _ALWAYS_CHECKED_BYTES:
                upkeep.read_everything(db)
        return version

    def _known_version(self, db: Db) -> int:
        if (version := upkeep.version(db)) > len(schema.MIGRATIONS):
            newer = f"has format {version}, where this release reads up to {len(schema.MIGRATIONS)}"
            raise self._refusal(db, newer, "Upgrade fleet-prognostics.")
        return version

    def _migrate(self) -> None:
        with self.write() as db:
            if (version := upkeep.version(db)) == len(schema.MIGRATIONS):
                return
            backup = self._copy(db, self._backup_path(f"-format-{version}"))
            db.begin()
            try:
                upkeep.migrate(db)
            except duckdb.Error as error:
                raise StoreError(
                    f"{self.path} could not be brought up from format {version}, and is unchanged: {_cause(error)}. "
                    f"Keep to the earlier release, and report this. A backup is at {backup}."
                ) from error

    def _refusal(self, db: Db, fault: str, remedy: str) -> StoreError:
        # Closing would otherwise move the log into the file.
        with suppress(duckdb.Error), db.cursor() as fresh:
            fresh.execute("PRAGMA disable_checkpoint_on_shutdown")
        return StoreError(f"{self.path} {fault}, and was left as it is. {remedy}")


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


def _is_busy(error: Exception) -> bool:
    return any(words in str(error) for words in ("Could not set lock", "used by another process", "already open"))


def _is_damage(error: Exception) -> bool:
    signs = ("orrupt", "checksum", "Could not read enough bytes", "Could not read all bytes")
    return isinstance(error, duckdb.SerializationException) or any(words in str(error) for words in signs)


def _cause(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).partition("\n")[0].rstrip(".")
