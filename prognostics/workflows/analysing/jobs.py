"""Runs work on a fleet as a job: one at a time, with progress that any process can see and cancel."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import count
from typing import Any

from filelock import BaseFileLock

from prognostics.errors import PrognosticsError
from prognostics.parallel import executor_in_use, using, worker_count
from prognostics.progress import Listener, listening
from prognostics.store import Db, Store, StoreError, fleets, jobs, results
from prognostics.workflows.analysing.analysis import analyze
from prognostics.workflows.analysing.standing import is_current

Work = Callable[[], object]

_SECONDS_BETWEEN_REPORTS, _ATTEMPTS = 1.0, 4
_log = logging.getLogger(__name__)


class Cancelled(BaseException):
    """Not an `Exception`, so that it passes the handlers that keep one method's fault from stopping the others."""


class _Superseded(BaseException):
    """The fleet changed under the job."""


def start(store: Store, fleet: int, work: Work | None = None, kind: str = "analysis") -> threading.Thread | None:
    """Does the work, by default an analysis, on a background thread. None if the fleet has a job running already."""
    if (job := _Job.claim(store, fleet, kind)) is None:
        return None

    def run_quietly() -> None:
        with suppress(Cancelled, Exception):  # The job's row says what happened.
            job.run(work or (lambda: analyze(store, fleet)))

    thread = threading.Thread(target=run_quietly, name=f"job-{job.id}", daemon=True)
    thread.start()
    return thread


def run(store: Store, fleet: int, work: Work, listener: Listener | None = None, kind: str = "analysis") -> None:
    """Does the work here, after any job that the fleet has running."""
    while (job := _Job.claim(store, fleet, kind, listener)) is None:
        _follow(store, fleet, listener)
    try:
        job.run(work)
    except Cancelled:
        raise PrognosticsError("The job was cancelled, and the earlier results stand. Run it again.") from None


def bring_up_to_date(store: Store, fleet: int, refit: bool = False, listener: Listener | None = None) -> None:
    """Analyses the fleet here, unless a job that is running already ends with current results."""
    if _follow(store, fleet, listener) and not refit:
        with store.read() as db:
            if is_current(fleets.get(db, fleet), results.shown(db, fleet)):
                return
    run(store, fleet, lambda: analyze(store, fleet, refit), listener)


def _follow(store: Store, fleet: int, listener: Listener | None) -> bool:
    """Waits for the fleet's running job, passing on its progress. False if there is none."""
    for looks in count():
        with store.read() as db:
            job = jobs.latest(db, store.workspace, fleet)
        if job is None or job.state != "running":
            break
        if listener:
            listener(job.progress, job.message if looks else "Following the job that is running already")
        time.sleep(_SECONDS_BETWEEN_REPORTS)
    return looks > 0


def cancel(store: Store, fleet: int) -> None:
    with store.write() as db:
        jobs.request_cancel(db, fleet)


class _Job:
    def __init__(self, store: Store, fleet: int, id: int, lock: BaseFileLock, listener: Listener | None) -> None:
        self.store, self.fleet, self.id, self.lock, self.listener = store, fleet, id, lock, listener
        self.message, self.reported, self.checked, self.wanted = "", 0.0, 0.0, True
        self.inputs: object = None
        self.started_on: object = None

    @classmethod
    def claim(cls, store: Store, fleet: int, kind: str, listener: Listener | None = None) -> "_Job | None":
        with ExitStack() as unless_stored:
            with store.write() as db:
                if claimed := jobs.claim(db, store.workspace, fleets.get(db, fleet).id, kind):
                    unless_stored.callback(claimed[1].release)
            unless_stored.pop_all()
        return claimed and cls(store, fleet, *claimed, listener)

    def run(self, work: Work) -> None:
        try:
            with _Workers(self.check) as workers, using(executor_in_use() or workers), listening(self.report):
                self._attempt(work)
                while not self._finish_if_current():
                    self._attempt(lambda: analyze(self.store, self.fleet))
        except (Cancelled, KeyboardInterrupt):
            self._end("cancelled")
            raise
        except PrognosticsError as error:
            self._end("failed", str(error))
            raise
        except Exception as error:
            _log.exception("A job broke down")
            self._end("failed", f"An internal error stopped it ({type(error).__name__}). The server's log has details.")
            raise
        finally:
            self.lock.release()

    def report(self, done: float, message: str) -> None:
        if self.listener:
            self.listener(done, message)
        if message != self.message or time.monotonic() > self.reported + _SECONDS_BETWEEN_REPORTS:
            with self.store.write() as db:
                jobs.report(db, self.id, float(done), message)
                self._look(db)
            self.message, self.reported = message, time.monotonic()
        self.check()

    def check(self) -> None:
        if time.monotonic() > self.checked + _SECONDS_BETWEEN_REPORTS:
            with self.store.read() as db:
                self._look(db)
        if not self.wanted:
            raise Cancelled
        if self.started_on not in (None, self.inputs):
            raise _Superseded

    def _look(self, db: Db) -> None:
        self.checked, self.wanted = time.monotonic(), jobs.is_wanted(db, self.id)
        if self.wanted:
            fleet = fleets.get(db, self.fleet)
            self.inputs = fleet.data_version, fleet.settings

    def _attempt(self, work: Work) -> None:
        """Starts over if the fleet changes meanwhile, which loses little, as fitted models are kept.

        The last attempt goes on regardless, so that a steady stream of imports still gets results.
        """
        for attempts_left in reversed(range(_ATTEMPTS)):
            with self.store.read() as db:
                self._look(db)
            self.started_on = self.inputs if attempts_left else None
            with suppress(_Superseded):
                work()
                return

    def _finish_if_current(self) -> bool:
        """In one transaction, so that an import either finds the job ended or is taken up by it."""
        with self.store.write() as db:
            if current := is_current(fleets.get(db, self.fleet), results.shown(db, self.fleet)):
                jobs.end(db, self.id, "finished")
        return current

    def _end(self, state: jobs.State, message: str = "") -> None:
        # If the store is what failed, the first error says so, and the job shows as interrupted.
        with suppress(StoreError), self.store.write() as db:
            jobs.end(db, self.id, state, message)


class _Workers(ThreadPoolExecutor):
    """Looks for a cancellation before each piece of work, so that a long step can be stopped midway."""

    def __init__(self, check: Callable[[], None]) -> None:
        super().__init__(worker_count())
        self._check = check

    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        def checked() -> Any:
            self._check()
            return task(*args, **kwargs)

        return super().submit(checked)
