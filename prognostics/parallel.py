"""Runs independent pieces of work side by side: on threads, or on an executor that the caller supplies."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import TypeVar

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
    work = list(items)
    if _inside_task.get() or len(work) < 2:
        return [task(item) for item in work]
    marked = partial(_run_marked, task)
    if executor := _executor.get():
        return list(executor.map(marked, work))
    if worker_count() == 1:
        return [marked(item) for item in work]
    with ThreadPoolExecutor(min(worker_count(), len(work))) as pool:
        return list(pool.map(marked, work))


@contextmanager
def single_threaded() -> Iterator[None]:
    """Stop scikit-learn from starting threads of its own, which would fight ours for the cores."""
    with _thread_pools().limit(limits=1, user_api="openmp"):
        yield


def _run_marked(task: Callable[[Item], Result], item: Item) -> Result:
    token = _inside_task.set(True)
    try:
        return task(item)
    finally:
        _inside_task.reset(token)


@cache
def _thread_pools() -> ThreadpoolController:
    import sklearn  # noqa: F401  # The controller sees only the libraries that are already loaded.

    return ThreadpoolController()
