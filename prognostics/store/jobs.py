"""Jobs. The process that runs one holds its lock file, which the system releases if that process dies."""

import threading
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Literal

from filelock import BaseFileLock, FileLock, Timeout

from prognostics.store.database import Db, new_id, now, scalar
from prognostics.store.engine import beside

State = Literal["running", "finished", "failed", "cancelled", "interrupted"]

_looking = threading.Lock()


@dataclass(frozen=True)
class Job:
    id: int
    kind: str
    state: State
    progress: float
    message: str
    """What it is doing, or why it failed."""
    cancel_requested: bool
    started_at: datetime


def latest(db: Db, workspace: Path, fleet: int) -> Job | None:
    query = """SELECT id, kind, state, progress, message, cancel_requested, started_at
        FROM jobs WHERE fleet = ? ORDER BY id DESC LIMIT 1"""
    if not (rows := db.execute(query, [fleet]).fetchall()):
        return None
    job = Job(*rows[0])
    if job.state != "running" or _is_held(workspace, job.id):
        return job
    # It may have ended in good order since this transaction began.
    with beside(db) as fresh:
        ended = scalar(fresh, "SELECT state FROM jobs WHERE id = ?", job.id) != "running"
    return job if ended else replace(job, state="interrupted")


def claim(db: Db, workspace: Path, fleet: int, kind: str) -> tuple[int, BaseFileLock] | None:
    """A new job and its lock, already held; None if the fleet has a job running."""
    last = latest(db, workspace, fleet)
    if last and last.state == "running":
        return None
    if last:
        _lock_path(workspace, last.id).unlink(missing_ok=True)
    db.execute("DELETE FROM jobs WHERE fleet = ?", [fleet])
    job = new_id(db)
    db.execute("INSERT INTO jobs VALUES (?, ?, ?, 'running', 0, 'Starting', false, ?, NULL)", [job, fleet, kind, now()])
    lock = FileLock(_lock_path(workspace, job), thread_local=False)
    lock.acquire()
    return job, lock


def report(db: Db, job: int, progress: float, message: str) -> None:
    db.execute("UPDATE jobs SET progress = ?, message = ? WHERE id = ?", [progress, message, job])


def is_wanted(db: Db, job: int) -> bool:
    """False once it is cancelled, or its fleet is deleted."""
    return bool(scalar(db, "SELECT NOT cancel_requested FROM jobs WHERE id = ?", job))


def request_cancel(db: Db, fleet: int) -> None:
    db.execute("UPDATE jobs SET cancel_requested = true WHERE fleet = ? AND state = 'running'", [fleet])


def end(db: Db, job: int, state: State, message: str = "") -> None:
    db.execute("UPDATE jobs SET state = ?, message = ?, ended_at = ? WHERE id = ?", [state, message, now(), job])


def _lock_path(workspace: Path, job: int) -> Path:
    return workspace / f"job-{job}.lock"


def _is_held(workspace: Path, job: int) -> bool:
    try:
        if not (path := _lock_path(workspace, job)).exists():
            return False
        # Two pages that looked at once would each take the other for the job.
        with _looking, FileLock(path, blocking=False):
            return False
    except Timeout:
        return True
    except OSError:  # The store is read-only, and so is its workspace.
        return False
