"""A Dask distributed cluster as an executor."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from typing import Any

import prognostics
from prognostics.errors import PrognosticsError


class ClusterError(PrognosticsError):
    """The cluster cannot be reached, or could not finish the work."""


@contextmanager
def connect(address: str, patience: float = 30) -> Iterator[Executor]:
    """The workers of the scheduler at `address`, such as "tcp://127.0.0.1:8786". Waits `patience` seconds for one."""
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError("A scheduler needs the cluster extra. Install fleet-prognostics[cluster].") from None
    try:
        client: Any = Client(address, timeout=patience, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise ClusterError(f"No scheduler answers at {address}: {error}. Start it, or correct its address.") from None
    with client:
        try:
            client.wait_for_workers(1, patience)
        except TimeoutError:
            raise ClusterError(f"The scheduler at {address} has no workers. Start one with `dask worker`.") from None
        try:
            releases = {*client.run(_release).values()}
        except ImportError:
            releases = {None}
        if releases != {_release()}:
            raise ClusterError(f"A worker at {address} lacks fleet-prognostics {_release()}. Install it on them all.")
        yield _Workers(client.get_executor(pure=False))


class _Workers(Executor):
    """Dask's own executor, with its failures in a user's terms."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._executor.submit(task, *args, **kwargs)

    def map(self, fn: Callable[..., Any], *items: Iterable[Any], **how: Any) -> Iterator[Any]:
        from distributed.client import ClosedClientError
        from distributed.scheduler import KilledWorker

        try:
            with warnings.catch_warnings():
                # The data travels in the tasks on purpose: only then can the scheduler repeat a dead worker's work.
                warnings.filterwarnings("ignore", "Sending large graph")
                results = self._executor.map(fn, *items, **how)
            return iter(list(results))
        except KilledWorker as error:
            raise ClusterError(
                "Several workers died on the same piece of work, most likely for want of memory. "
                "Give the workers more, or make the partitions smaller."
            ) from error
        except (CancelledError, ClosedClientError) as error:
            raise ClusterError("The scheduler was lost midway. Start it, and run this again.") from error


def _release() -> str:
    return str(prognostics.__version__)
