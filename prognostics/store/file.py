"""Taking turns at a DuckDB file, which admits one process at a time."""

import os
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from prognostics.errors import PrognosticsError
from prognostics.store.engine import Attachment
from prognostics.store.engine import Db as Db

PATIENCE_SECONDS = 300.0
RESTORE = "Restore it from a backup, or give another file with --store."
_RETRY_SECONDS = 0.01


class StoreError(PrognosticsError):
    """The store cannot be opened or written."""


@dataclass
class _Threads:
    """Those of one process share a database, for as long as any of them has it open."""

    writing: threading.Lock = field(default_factory=threading.Lock)
    opening: threading.Lock = field(default_factory=threading.Lock)
    counting: threading.Lock = field(default_factory=threading.Lock)
    connected: int = 0
    attachment: Attachment | None = None


_threads: defaultdict[Path, _Threads] = defaultdict(_Threads)


class DatabaseFile:
    def __init__(self, path: Path, gate: Path | None) -> None:
        """With no lock file as its `gate`, the database is only read."""
        self.path, self._gate, self._threads = path, gate, _threads[path]
        self.writing = self._threads.writing
        """Threads would otherwise overwrite each other's changes."""

    @contextmanager
    def gate(self, seconds: float = PATIENCE_SECONDS) -> Iterator[None]:
        """Whoever waits for the file holds the gate, so that a busy process cannot keep the file for ever."""
        with self._threads.opening, ExitStack() as held:
            try:
                if self._gate:
                    held.enter_context(FileLock(self._gate, timeout=seconds, poll_interval=_RETRY_SECONDS))
            except Timeout:
                raise self._busy() from None
            yield

    @contextmanager
    def connected(self) -> Iterator[Db]:
        with ExitStack() as held:
            with self.gate():
                db = self._connect(held, time.monotonic() + PATIENCE_SECONDS)
            yield db

    @contextmanager
    def alone(self, seconds: float) -> Iterator[tuple[Db, Callable[[], None]]]:
        """The only connection, and a way to let go of the file. No thread or program gets it until the block ends."""
        with self.gate(seconds), ExitStack() as held:
            deadline = time.monotonic() + seconds
            while self._threads.connected:
                self._wait(deadline)
            yield self._connect(held, deadline), held.close

    @contextmanager
    def _shared(self) -> Iterator[Db]:
        """The first thread to come attaches the file, and the last to leave releases it."""
        threads = self._threads
        with threads.counting:
            attachment = threads.attachment = threads.attachment or Attachment(self.path, read_only=not self._gate)
            threads.connected += 1
        try:
            with attachment.connect() as db:
                yield db
        finally:
            with threads.counting:
                try:
                    if threads.connected == 1:
                        threads.attachment = None
                        attachment.release()
                finally:
                    threads.connected -= 1

    def _connect(self, held: ExitStack, deadline: float) -> Db:
        if not self.path.exists():
            raise StoreError(f"{self.path} has been moved or deleted. Put it back, or start the program again.")
        while True:
            try:
                return held.enter_context(self._shared())
            except (duckdb.Error, UnicodeError) as error:
                if not _is_busy(error):
                    remedy = "Check its owner and permissions." if "Cannot open file" in str(error) else RESTORE
                    raise StoreError(
                        f"{self.path} cannot be opened as a store ({cause(error)}), and was left as it is. {remedy}"
                    ) from error
            self._wait(deadline)

    def _wait(self, deadline: float) -> None:
        if time.monotonic() > deadline:
            raise self._busy()
        time.sleep(_RETRY_SECONDS)

    def _busy(self) -> StoreError:
        return StoreError(f"Another program has kept {self.path} open for minutes. Close it, then try again.")


def log_of(path: Path) -> Path:
    """Where DuckDB keeps the commits that it has not yet moved into the file. It takes a `?` to begin a URL's query."""
    name, mark, rest = path.name.partition("?")
    return path.with_name(f"{name}.wal{mark}{rest}")


def can_hold_a_log(folder: Path) -> bool:
    """With a `?` in a folder's name, DuckDB would look for the log in a folder that does not exist."""
    return "?" not in str(folder).removeprefix("\\\\?\\")


def why_read_only(path: Path) -> str:
    """What keeps a database from being written; empty if nothing does. Even root respects a mark of read-only."""
    if not can_hold_a_log(path.parent):
        return 'has a "?" in the name of a folder, where DuckDB cannot write'
    for place, fault in ((path, "is read-only"), (path.parent, "is in a read-only folder")):
        with suppress(OSError):
            # On Windows, a folder's mark only says that Explorer has settings for it.
            marked = not place.stat().st_mode & 0o222 and (place is path or os.name != "nt")
            if marked or not os.access(place, os.W_OK):
                return fault
    return ""


def cause(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).partition("\n")[0].rstrip(".")


def _is_busy(error: Exception) -> bool:
    return any(words in str(error) for words in ("Could not set lock", "used by another process", "already open"))
