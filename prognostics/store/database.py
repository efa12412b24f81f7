"""Opening the store. DuckDB admits one process at a time, so every connection is short and is one transaction."""

from __future__ import annotations

import copy
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
from platformdirs import user_data_path

from prognostics.drafts import drafted
from prognostics.store import backups, schema, space, upkeep
from prognostics.store.engine import attached
from prognostics.store.file import PATIENCE_SECONDS, RESTORE, DatabaseFile, cause, log_of, why_read_only
from prognostics.store.file import Db as Db
from prognostics.store.file import StoreError as StoreError

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

_ALWAYS_CHECKED_BYTES = 64 * 2**20
_TIDYING_PATIENCE_SECONDS = 2.0
_DISK_ERRORS = (duckdb.IOException, duckdb.FatalException)
_TO_CHANGE = (
    "To change it, make a writable copy elsewhere. A copy may keep a read-only mark: "
    "clear that with chmod u+w, or on Windows with attrib -r."
)

_copies: list[Callable[[], object]] = []


def default_path() -> Path:
    """`PROGNOSTICS_STORE`, or else a file in the user's data directory."""
    return Path(os.environ.get("PROGNOSTICS_STORE") or user_data_path("fleet-prognostics") / "store.duckdb")


class Store:
    """A store file. Never nest `read` or `write` blocks: another process may be waiting."""

    def __init__(self, path: str | os.PathLike[str] | None = None, create: bool = True, thorough: bool = False) -> None:
        """Refuses a newer or damaged store, and migrates an older one. `thorough` checks even a large one whole.

        A read-only store is left as it is, with nothing written beside it.
        """
        self.path = Path(path or default_path()).expanduser().resolve()
        if self.path.is_dir():
            raise StoreError(f"{self.path} is a folder. Give the store as a file, such as {self.path}/store.duckdb.")
        self.workspace = self.path.with_name(self.path.name + ".work")
        """Locks and cached models. It holds nothing that cannot be rebuilt."""
        if not (create or self.path.exists()):
            raise StoreError(f"There is no store at {self.path}. Import a fleet first, or give another with --store.")
        self.read_only = why_read_only(self.path) or self._prepare()
        """What keeps the file from being written; empty if nothing does."""
        if self.read_only and not os.path.isfile(self.path):  # noqa: PTH113 - it never raises
            raise StoreError(
                f"The store cannot be kept at {self.path}: it {self.read_only}. Give a writable place with --store."
            )
        self._file = DatabaseFile(self.path, None if self.read_only else self._gate)
        self._refuses = self.read_only and f"{self.path} {self.read_only}. {_TO_CHANGE}"
        if self._check(thorough) < len(schema.MIGRATIONS):
            self._migrate_a_copy() if self.read_only else self._migrate()

    def for_reading(self) -> Store:
        """The same store, refusing every write."""
        restricted = copy.copy(self)
        restricted._refuses = self._refuses or "You may look but not change anything. Ask an editor."
        return restricted

    @contextmanager
    def read(self) -> Iterator[Db]:
        """A consistent view of the store."""
        with self._file.connected() as db:
            try:
                db.begin()
                yield db
            except (duckdb.Error, OSError) as error:
                if _is_damage(error):
                    raise self._refusal(db, f"is damaged ({cause(error)})", RESTORE) from error
                if isinstance(error, _DISK_ERRORS):
                    raise StoreError(f"{self.path} could not be read: {cause(error)}. Check the disk.") from error
                raise

    @contextmanager
    def write(self) -> Iterator[Db]:
        """A transaction: all of it is stored, or none. Once the block has ended, it is on the disk."""
        if self._refuses:
            raise StoreError(self._refuses)
        with self._file.writing, self.read() as db:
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
                        f"{self.path} could not be written, and is unchanged: {cause(error)}. "
                        "Check the disk's free space."
                    ) from error

    def backup(self, out: Path | None = None) -> Path:
        """Writes a consistent copy, itself a store, by default into the folder of backups beside this one."""
        with self.read() as db:
            return self._copy(db, out or backups.new_path(self.path, now()))

    def compact(self, patience: float = PATIENCE_SECONDS) -> None:
        """Gives the file's free space back to the disk. Other programs wait meanwhile."""
        if self._refuses:
            raise StoreError(self._refuses)
        try:
            space.rewrite(self._file, self.workspace, patience)
        except (OSError, duckdb.Error) as error:
            remedy = RESTORE if _is_damage(error) else "Check the disk's free space, and run this as the store's owner."
            raise StoreError(
                f"{self.path} could not be compacted, and is unchanged: {cause(error)}. {remedy}"
            ) from error

    def tidy(self) -> None:
        """Compacts the file if much of it is free. If that cannot be done now, a later change tries again."""
        with suppress(StoreError):
            with self.read() as db:
                due = space.is_wasteful(db)
            if due:
                self.compact(_TIDYING_PATIENCE_SECONDS)

    def _copy(self, db: Db, out: Path) -> Path:
        if out.resolve() in (self.path, log_of(self.path)):
            raise StoreError(f"{out} is the store itself. Give another file for the backup.")
        try:
            if log_of(out).exists():
                raise StoreError(
                    f"{out} is in use as a store, going by its .wal file. Give another file for the backup."
                )
            out.parent.mkdir(parents=True, exist_ok=True)
            with drafted(out.parent.resolve() / out.name) as draft:
                upkeep.copy(db, draft)
        except (OSError, duckdb.Error) as error:
            if _is_damage(error):
                raise
            raise StoreError(
                f"The backup {out} could not be written: {cause(error)}. Check the place and its free space."
            ) from error
        return out

    @property
    def _gate(self) -> Path:
        return self.workspace / "gate.lock"

    def _prepare(self) -> str:
        """Makes the workspace, and the file if there is none. Returns what kept it from that, if anything."""
        try:
            self.workspace.mkdir(mode=0o700, parents=True, exist_ok=True)
            with DatabaseFile(self.path, self._gate).gate():
                if not self.path.exists():
                    self._create()
        except (OSError, duckdb.Error) as error:
            return f"needs the folder {self.workspace.name} beside it, and room to write ({cause(error)})"
        return ""

    def _create(self) -> None:
        if (log := log_of(self.path)).exists():
            raise StoreError(f"{log} is part of a store that is missing. Put that store back, or remove this file.")
        with drafted(self.path) as draft, attached(draft) as db:
            db.begin()
            upkeep.create(db)
            db.commit()
            db.execute("CHECKPOINT")

    def _check(self, thorough: bool) -> int:
        """The format version of a store that is fit for use."""
        with self.read() as db:
            if not upkeep.is_store(db):
                raise self._refusal(db, "is another program's file", "Give another file with --store.")
            version = self._known_version(db)
            if version == len(schema.MIGRATIONS) and (missing := upkeep.missing_tables(db)):
                raise self._refusal(db, f"is damaged (it lacks the table {missing[0]})", RESTORE)
            if thorough or self.path.stat().st_size <= _ALWAYS_CHECKED_BYTES:
                upkeep.checksums(db)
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
            backup = self._copy(db, backups.new_path(self.path, now(), f"-format-{version}"))
            db.begin()
            try:
                upkeep.migrate(db)
            except duckdb.Error as error:
                raise StoreError(
                    f"{self.path} could not be brought up from format {version}, and is unchanged: {cause(error)}. "
                    f"Keep to the earlier release, and report this. A backup is at {backup}."
                ) from error

    def _migrate_a_copy(self) -> None:
        """From here on the store reads that copy, which lasts as long as it does."""
        folder = Path(tempfile.mkdtemp(prefix="prognostics-"))
        file = DatabaseFile(folder / "store.duckdb", None)
        _copies.append(weakref.finalize(file, shutil.rmtree, folder, ignore_errors=True))
        self.backup(file.path)
        try:
            with attached(file.path) as db:
                upkeep.migrate(db)
        except duckdb.Error as error:
            raise StoreError(
                f"{self.path} has an older format, and a copy in {folder} could not be brought up to date: "
                f"{cause(error)}. Check the free space there."
            ) from error
        self._file = file

    def _refusal(self, db: Db, fault: str, remedy: str) -> StoreError:
        # Closing would otherwise move the log into the file.
        with suppress(duckdb.Error), db.cursor() as fresh:
            fresh.execute("PRAGMA disable_checkpoint_on_shutdown")
        return StoreError(f"{self.path} {fault}, and was left as it is. {remedy}")


def discard_copies() -> None:
    """Removes the migrated copies of read-only stores. Python does so at exit, unless that is by `os._exit`."""
    for discard in _copies:
        discard()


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
    import pyarrow as pa  # Commands that only list what is stored never load it.

    rows = pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})
    if not rows.num_rows:
        return
    shared = "".join(f', ? AS "{name}"' for name in constants)
    db.register("incoming", rows)
    db.execute(f"INSERT INTO {table} BY NAME SELECT *{shared} FROM incoming", list(constants.values()))
    db.unregister("incoming")


def _is_damage(error: Exception) -> bool:
    signs = ("orrupt", "checksum", "Could not read enough bytes", "Could not read all bytes")
    return isinstance(error, duckdb.SerializationException) or any(words in str(error) for words in signs)
