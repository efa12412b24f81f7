"""The tabulated Gaussian processes, and the model probabilities that the filters give them."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import prognostics as pg
from prognostics.evidence import Shares
from prognostics.methods.filtering import KalmanFilter, Schedule, spans_ahead
from prognostics.methods.gaussian_process.engines import Unscented
from prognostics.methods.gaussian_process.fitting import TiedOptions, fit_tied
from prognostics.methods.gaussian_process.processes import STATES, Processes
from prognostics.methods.gaussian_process.regression import evidence, fit_kernel, predict
from prognostics.methods.history import History

LIVES = {"quick": 60, "usual": 100, "slow": 160}


@cache
def fleet(seed=0):
    random, records = np.random.default_rng(seed), []
    for unit, life in LIVES.items():
        time = np.arange(life + 1)
        wear = np.expm1(2 * time / life) / np.expm1(2) + random.normal(0, 0.003, len(time))
        records.append(pd.DataFrame({"unit": unit, "time": time, "wear": wear}))
    return pg.Fleet.from_frame(pd.concat(records), status="failed")


def test_the_regression_matches_scikit_learns():
    states = np.linspace(0, 1, 30)
    increments = 1 + 0.3 * np.sin(6 * states) + np.random.default_rng(0).normal(0, 0.05, 30)
    kernel = fit_kernel([(states, increments)])
    signal, length, white, linear, constant = kernel
    theirs = (
        signal * kernels.RBF(length) + kernels.WhiteKernel(white) + linear * kernels.DotProduct(0, "fixed") + constant
    )
    peer = GaussianProcessRegressor(theirs, optimizer=None).fit(states[:, None], increments - 1)
    mean, spread = predict(kernel, states, increments, STATES)
    np.testing.assert_allclose([mean - 1, spread], peer.predict(STATES[:, None], return_std=True), atol=1e-6)
    ours = evidence(kernel, states, increments)
    np.testing.assert_allclose(np.hstack(ours), np.hstack(peer.log_marginal_likelihood(theirs.theta, True)), atol=1e-4)
    assert np.sqrt(white) == pytest.approx(0.05, rel=0.4)


def test_each_units_process_gives_back_its_life():
    processes = Processes.per_unit(History.prepare(fleet(), "wear", 0.999), 30)
    within = STATES <= 1 + 1e-9
    lives = np.trapezoid(1 / processes.tables[:, within, 0], STATES[within])
    np.testing.assert_allclose(lives, [LIVES[name] for name in processes.names], rtol=0.03)


@pytest.mark.parametrize("method", ["gp-imm", "gp-particle"])
@pytest.mark.parametrize("unit", LIVES)
def test_the_past_unit_with_the_same_pace_becomes_the_most_probable(method, unit):
    # Replayed without its own process, each of three such different units is far off, so the correction is noise.
    model, running = pg.fit(fleet(), method, "wear", options={"model_error": False}), fleet(1).until(0.6 * fleet().ends)
    (shares,) = (item.shares for item in model.explain(running, unit) if isinstance(item, Shares))
    assert sum(shares.values()) == pytest.approx(1)
    assert shares[unit] > 0.8
    assert model.predict(running.select([unit])).quantile(0.5) == pytest.approx(0.4 * LIVES[unit], rel=0.05)


def test_the_unscented_and_the_particle_predictions_agree_on_the_same_processes():
    history = History.prepare(fleet(), "wear", 0.999)
    tied, processes = fit_tied(history, TiedOptions(False, 30, 9000)).engine, Processes.per_unit(history, 30)
    kalman = KalmanFilter(processes.state_model(), unscented=True, models=3)
    unscented = Unscented(processes, kalman, spans_ahead(0.3, 800), 0.0)
    track = history.health.tracks(fleet(1).select(["usual"]).until(40))[0]
    schedule, one = Schedule.of(track.ages, track.damage), np.ones((1, 1))
    first, second = (engine.project(schedule, one[0], one).quantiles[0, 10:-10] for engine in (tied, unscented))
    np.testing.assert_allclose(first, second, rtol=0.03)
