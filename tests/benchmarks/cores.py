"""The rows that use two cores. They go by the wall clock, so they need a quiet machine."""

from time import perf_counter

import numpy as np
import pandas as pd

import prognostics as pg
from tests.benchmarks.harness import Result, agree, threads, turbofans
from tests.benchmarks.similarity import validation

CAP = 125


def auto(run):
    """From NASA's files to forecasts, against boosted trees on the raw rows. The peer is only a yardstick of time."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    train, test, units = turbofans("train_FD004"), turbofans("test_FD004"), run.size(249, 12)

    def with_ours():
        history = pg.read_fleet(train, status="failed").take(range(units))
        return pg.fit(history).predict(pg.read_fleet(test)).mean(cap=CAP)

    def with_theirs():
        history, running = (pd.read_csv(path, sep=r"\s+", header=None) for path in (train, test))
        history = history[history[0] <= units]
        left = np.minimum(history.groupby(0)[1].transform("max") - history[1], CAP)
        trees = HistGradientBoostingRegressor(max_iter=run.size(1000, 50), early_stopping=False)
        return trees.fit(history.iloc[:, 1:], left).predict(running.groupby(0).last())

    with threads(2):
        if not run.tiny:
            pg.fit(pg.read_fleet(train, status="failed").take(range(12)))  # Loads or compiles the kernels.
        (ours, our_time), (theirs, their_time) = (run.time(task, perf_counter) for task in (with_ours, with_theirs))
    agreement = agree("RULs, in cycles on average,", np.abs(ours - theirs).mean(), 25)
    yield Result(
        "`auto` on FD004, files to forecasts, two cores", "Boosted trees", our_time, their_time, 0.1, agreement
    )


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
