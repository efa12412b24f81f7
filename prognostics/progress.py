"""Lets long work say how far it is, to whoever is listening."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[float, str], None]
"""Told the share of the work that is done and what comes next. It may raise, to stop the work."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the progress of work done on this thread, inside the block, to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def stage(start: float, stop: float) -> Iterator[None]:
    """Count the work inside the block as this stretch of the whole."""
    outer = _listener.get()
    with listening(outer and (lambda done, message: outer(start + done * (stop - start), message))):
        yield


def report(done: float, message: str) -> None:
    if listener := _listener.get():
        listener(done, message)
