"""What a second thread gains. It goes by the wall clock, so it needs a quiet machine."""

from time import perf_counter

import numpy as np

import prognostics as pg
from tests.benchmarks.harness import Result, agree, threads
from tests.benchmarks.similarity import validation


def two_threads(run):
    """Each method's forecasts for Wang's validation, on two threads and on one."""
    history, unseen, ages = validation(run.tiny)
    for method in pg.METHODS:
        if method not in ("weibull", "auto"):
            model, found = pg.fit(history, method), {}
            for count in (1, 2):
                with threads(count):
                    found[count] = run.time(lambda model=model: model.predict(unseen, at=ages), perf_counter)
            (one, one_time), (two, two_time) = found.values()
            off = np.abs(np.minimum(one.quantiles, one.horizon) - np.minimum(two.quantiles, two.horizon)).max()
            agreement = agree("RULs, in cycles,", off, 1e-6)
            yield Result(f"`{method}` batch, two threads", "One thread", two_time, one_time, 1.7, agreement)
