"""What the rows share: a clock, a result, and the check that two answers agree."""

import os
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from time import process_time

from threadpoolctl import threadpool_limits

_PATIENCE, _MOST_RUNS = 3.0, 15


@dataclass(frozen=True)
class Result:
    work: str
    peer: str
    ours: float
    theirs: float
    """Both in seconds, for the same amount of work."""
    target: float | None
    """The least ratio of their time to ours that is aimed for."""
    agreement: str

    @property
    def ratio(self):
        return float(self.theirs / self.ours)


class Disagreement(Exception):
    """The two answers differ, so their times cannot be compared."""


def agree(what, difference, limit):
    if not difference <= limit:
        raise Disagreement(f"{what} differ by {difference:.3g}, and the limit is {limit:g}.")
    return f"{what} differ by {difference:.2g}"


@dataclass(frozen=True)
class Run:
    tiny: bool = False
    """Only enough work to show that the row still runs and that the answers agree."""

    def size(self, full, tiny):
        return tiny if self.tiny else full

    def time(self, task, clock=process_time):
        """The answer, and the least time of several runs. A quick task's first run may compile, and so never wins."""
        seconds = []
        while not seconds or (not self.tiny and sum(seconds) < _PATIENCE and len(seconds) < _MOST_RUNS):
            start = clock()
            answer = task()
            seconds.append(max(clock() - start, 1e-9))
        return answer, min(seconds)

    def time_compiled(self, task, clock=process_time):
        task()
        return self.time(task, clock)


@contextmanager
def threads(count):
    """So many workers for the library, and as many for scikit-learn's own threads."""
    before = os.environ.get("PROGNOSTICS_WORKERS")
    os.environ["PROGNOSTICS_WORKERS"] = str(count)
    try:
        with threadpool_limits({"openmp": count, "blas": 1}):
            yield
    finally:
        del os.environ["PROGNOSTICS_WORKERS"]
        if before is not None:
            os.environ["PROGNOSTICS_WORKERS"] = before


class Unavailable(Exception):
    """Something that the row needs is not on this machine."""


def turbofans(name):
    """One of NASA's C-MAPSS files."""
    path = Path(os.environ.get("PROGNOSTICS_DATASETS", ""), "cmapss", f"{name}.txt.gz")
    if not path.is_file():
        raise Unavailable("Needs the public data: set PROGNOSTICS_DATASETS to its folder.")
    return path
