"""What the processes that `precompiling` starts do: an analysis's work on the demo fleet, from either end."""

import os
import sys
import threading
from contextlib import suppress

from prognostics.auto.race import by_priority
from prognostics.errors import FitError
from prognostics.health.monitoring import Monitor
from prognostics.methods.filtering.detection import FaultDetector
from prognostics.methods.history import History
from prognostics.methods.model import Model
from prognostics.methods.registry import SINGLE_METHODS
from prognostics.simulate.demo import compressor_fleet, with_troubles
from prognostics.workflows.analysing.precompiling import mark_done


def forwards(history: History) -> None:
    """All of it, in an analysis's order."""
    Monitor.fit(history.fleet, None, history.health).watch(history.fleet)
    _forecast(history, _in_order())
    FaultDetector.fit(history).detect(history.tracks)
    mark_done()


def backwards(history: History) -> None:
    """From the end, so that an analysis that starts at once finds its second half compiled."""
    FaultDetector.fit(history).detect(history.tracks)
    _forecast(history, _in_order()[::-1])


def _in_order() -> list[str]:
    return [method.name for method, _ in by_priority([(method, None) for method in SINGLE_METHODS.values()])]


def _forecast(history: History, methods: list[str]) -> None:
    running = history.fleet.take(history.fleet.has_status("running"))
    for method in methods:
        with suppress(FitError):
            Model.fit(SINGLE_METHODS[method], history).predict(running)


def _end_with_parent() -> None:
    """The system closes the parent's end of the pipe, however the parent ends."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # A smaller fleet would skip the kernels that only many failures call for.
    demo = History.prepare(with_troubles(compressor_fleet()))
    if sys.argv[1] == "backwards":
        backwards(demo)
    else:
        if hasattr(os, "nice"):
            os.nice(19)  # An analysis that starts meanwhile does the same work, and should have the core.
        forwards(demo)
