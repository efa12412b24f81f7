"""Runs independent pieces of work side by side: on threads, or on an executor that the caller supplies."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ContextDecorator, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from importlib import import_module
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from prognostics.errors import OptionError

Item = TypeVar("Item")
Result = TypeVar("Result")

_executor: ContextVar[Executor | None] = ContextVar("executor", default=None)
_inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)


def worker_count() -> int:
    """`PROGNOSTICS_WORKERS`, or else the cores that this process may use."""
    if setting := os.environ.get("PROGNOSTICS_WORKERS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise OptionError(f'PROGNOSTICS_WORKERS is "{setting}". Set it to a whole number from 1 up, or unset it.')
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def using(executor: Executor | None) -> Iterator[None]:
    """Send the work started inside the block to this executor, or to a Dask client's workers. None changes nothing."""
    if executor is not None and hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    token = _executor.set(executor or _executor.get())
    try:
        yield
    finally:
        _executor.reset(token)


def executor_in_use() -> Executor | None:
    return _executor.get()


def run_all(task: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`task` on each item, results in order. For another process to run it, `task` must pickle.

    Work started from inside a task runs in place, as the workers are already busy.
    """
    return _run_all(task, list(items), _executor.get())


def run_here(task: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """As `run_all`, but always in this process: for work that is too small to send, or that does not pickle."""
    return _run_all(task, list(items), None)


@contextmanager
def meanwhile(prepare: Callable[[], object]) -> Iterator[None]:
    """Does beside the block what will be asked for after it, so that no core idles while the last task finishes.

    It is only a head start. With no core to spare it is left out, and an error waits for the real call.
    """
    if _inside_task.get() or _executor.get() or worker_count() == 1:
        yield
        return

    def quietly(_: None) -> None:
        with suppress(Exception):
            prepare()

    with ThreadPoolExecutor(1) as pool:
        pool.submit(_run_marked, quietly, None)
        yield


@contextmanager
def in_turn() -> Iterator[None]:
    """Starts no threads inside the block: for short NumPy calls, which would only queue for Python's lock."""
    token = _inside_task.set(_inside_task.get() or not _executor.get())
    try:
        yield
    finally:
        _inside_task.reset(token)


class _OneBlasThread(ContextDecorator):
    """Holds BLAS to one thread. Its own would fight ours for the cores, and their number moves the last digits of sums.

    The setting is the whole process's, so the first thread to come in makes it and the last to leave undoes it.
    """

    def __init__(self) -> None:
        self._lock, self._inside, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._undo.enter_context(_thread_pools("scipy.linalg").select(user_api="blas").limit(limits=1))
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._undo.close()


one_blas_thread = _OneBlasThread()


@contextmanager
def single_threaded() -> Iterator[None]:
    """Stop scikit-learn from starting threads of its own, which would fight ours for the cores."""
    with _thread_pools("sklearn").select(user_api="openmp").limit(limits=1):
        yield


def _run_all(task: Callable[[Item], Result], work: list[Item], executor: Executor | None) -> list[Result]:
    if _inside_task.get() or len(work) < 2:
        return [task(item) for item in work]
    marked = partial(_run_marked, task)
    if executor:
        return list(executor.map(marked, work))
    if worker_count() == 1:
        return [marked(item) for item in work]
    with ThreadPoolExecutor(min(worker_count(), len(work))) as pool:
        return list(pool.map(marked, work))


def _run_marked(task: Callable[[Item], Result], item: Item) -> Result:
    token = _inside_task.set(True)
    try:
        return task(item)
    finally:
        _inside_task.reset(token)


@cache
def _thread_pools(library: str) -> Any:
    import_module(library)  # The controller sees only the libraries that are already loaded.
    return ThreadpoolController()
