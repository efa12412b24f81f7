"""DuckDB's engine, kept from one use of a file to the next. Starting it takes ten times as long as attaching a file."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

Db = duckdb.DuckDBPyConnection

CONFIG: dict[str, Any] = {
    "storage_compatibility_version": "v1.4.0",
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "memory_limit": "1GB",
}
# After longer work, a fresh start costs little beside it, and the memory that it used goes back to the system.
_BRIEF_SECONDS = 1.0

_idle: list[Db] = []
_choosing = threading.Lock()


class Attachment:
    """A file that this process holds, from here until `release`."""

    def __init__(self, path: Path, read_only: bool = False) -> None:
        self._engine, self._since = _idle_engine() or duckdb.connect(config=CONFIG), time.monotonic()
        self._sound = True
        try:
            # Left to itself, an engine in memory would spill into the working folder.
            self._engine.execute(f"SET temp_directory = {literal(f'{path}.tmp')}")
            self._engine.execute(f"ATTACH {literal(path)} AS store ({'READ_ONLY' if read_only else 'READ_WRITE'})")
        except BaseException:
            self._engine.close()
            raise

    @contextmanager
    def connect(self) -> Iterator[Db]:
        try:
            with beside(self._engine) as db:
                yield db
        except BaseException:
            self._sound = False  # An error can leave the engine unusable, or its settings changed.
            raise

    def release(self) -> None:
        """Detaching and stopping both move the log into the file. If that fails, the next opening does it."""
        if self._sound and time.monotonic() < self._since + _BRIEF_SECONDS:
            with suppress(duckdb.Error):
                self._engine.execute("DETACH store")
                if not self._engine.execute("FROM duckdb_databases() WHERE path IS NOT NULL").fetchall():
                    with _choosing:
                        if not _idle:
                            return _idle.append(self._engine)
        return self._engine.close()


@contextmanager
def attached(path: Path, read_only: bool = False) -> Iterator[Db]:
    """For a file that no other thread or program knows of."""
    attachment = Attachment(path, read_only)
    try:
        with attachment.connect() as db:
            yield db
    finally:
        attachment.release()


def beside(db: Db) -> Db:
    """Another connection to the same attached file, with transactions of its own."""
    return db.cursor().execute("USE store")


def literal(path: Path | str) -> str:
    return "'{}'".format(str(path).replace("'", "''"))


def _idle_engine() -> Db | None:
    with _choosing:
        return _idle.pop() if _idle else None


def _stop_idle_engine() -> None:
    if engine := _idle_engine():
        engine.close()


# A fork has none of the engine's threads, and would abort when it came to stop them.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_stop_idle_engine)
