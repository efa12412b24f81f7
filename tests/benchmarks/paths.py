"""The Bayesian path's RUL for a fleet, against SurPyval's `predict_rul`. Both learn from the same history."""

import numpy as np
import pandas as pd

import prognostics as pg
from tests.benchmarks.harness import Result, agree

THRESHOLD, BAND = 450.0, (0.05, 0.5, 0.95)
AS_THEIRS = {"family": "linear", "wander": False, "calibrate": False, "refinements": 0}


def linear_wear(units, readings, seed):
    random, time = np.random.default_rng(seed), 30.0 * np.arange(1, readings + 1)
    wear = random.normal(10, 3, (units, 1)) + random.normal(0.3, 0.04, (units, 1)) * time
    wear += random.normal(0, 3, wear.shape)
    return pd.DataFrame({"unit": np.repeat(range(units), readings), "time": np.tile(time, units), "wear": wear.ravel()})


def bayesian_path(run):
    from surpyval.degradation import DegradationAnalysis

    units = run.size(1000, 20)
    history, running = linear_wear(100, 30, 0), linear_wear(units, 20, 1)
    model = pg.fit(pg.Fleet.from_frame(history), "general-path", "wear", THRESHOLD, options=AS_THEIRS)
    peer = DegradationAnalysis.fit(history.time, history.wear, history.unit, threshold=THRESHOLD)
    fleet = pg.Fleet.from_frame(running)
    records = [(record.time.to_numpy(), record.wear.to_numpy()) for _, record in running.groupby("unit")]

    def with_theirs(**settings):
        random = np.random.default_rng(0)
        found = (peer.predict_rul(*record, alpha_ci=0.1, random_state=random, **settings) for record in records)
        return np.array([(each.rul_interval[0], each.rul, each.rul_interval[1]) for each in found])

    forecast, our_time = run.time_compiled(lambda: model.predict(fleet))
    ours = np.column_stack([forecast.quantile(level) for level in BAND])
    for name, settings in {"its default of 10,000 draws": {}, "512 draws, as ours": {"n_samples": 512}}.items():
        theirs, their_time = run.time(lambda settings=settings: with_theirs(**settings))
        off = np.abs(ours - theirs) / (theirs[:, 2:] - theirs[:, :1])
        agreement = agree("RUL quantiles, as a share of the band,", off.mean(), 0.04)
        yield Result(f"Bayesian path RUL, {units:,} units", f"SurPyval, {name}", our_time, their_time, 50, agreement)
