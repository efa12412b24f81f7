"""What the rows share: a clock, a yardstick, the two kinds of result, and the check that two answers agree."""

import os
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from time import perf_counter, process_time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

_PATIENCE, _MOST_RUNS = 3.0, 15
RUL_CAP = 125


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


@dataclass(frozen=True)
class Wait:
    """How long a user waits for an answer."""

    work: str
    seconds: float
    yardsticks: float | None
    reach: float
    aim: float
    """The most that it should take, and the further goal: in yardsticks, or in seconds where that is None."""
    note: str

    def exceeds(self, limit):
        return (self.seconds if self.yardsticks is None else self.yardsticks) > limit


def in_yardsticks(run, work, seconds, reach, aim, note=""):
    return Wait(work, seconds, seconds / yardstick(run), reach, aim, note)


def in_seconds(work, seconds, reach, aim, note=""):
    return Wait(work, seconds, None, reach, aim, note)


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


def dataset(*parts):
    path = Path(os.environ.get("PROGNOSTICS_DATASETS", ""), *parts)
    if not path.is_file():
        raise Unavailable("Needs the public data: set PROGNOSTICS_DATASETS to its folder.")
    return path


def turbofans(name):
    """One of NASA's C-MAPSS files."""
    return dataset("cmapss", f"{name}.txt.gz")


@cache
def yardstick(run):
    """Seconds to fit 1,000 boosted trees to FD004's raw rows on two cores, so that machines can be compared."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    if run.tiny:
        rows = np.random.default_rng(0).normal(size=(200, 3))
        left = rows.sum(axis=1)
    else:
        history = pd.read_csv(turbofans("train_FD004"), sep=r"\s+", header=None)
        rows, left = history.iloc[:, 1:], np.minimum(history.groupby(0)[1].transform("max") - history[1], RUL_CAP)
    trees = HistGradientBoostingRegressor(max_iter=run.size(1000, 2), early_stopping=False)
    with threads(2):
        # One slow run would flatter every row.
        return min(run.time(lambda: trees.fit(rows, left), perf_counter)[1] for _ in range(3))
