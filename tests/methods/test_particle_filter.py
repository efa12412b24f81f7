"""The state models, loads and outer loops of `particle-filter` and `ekf`, through the public interface."""

import math
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.evidence import FaultDetection, ProjectedPath, ThresholdTimes
from prognostics.methods.filtering import Schedule, StateModel
from prognostics.methods.filtering.correction import drift_to_come
from prognostics.methods.filtering.detection import FaultDetector
from prognostics.methods.filtering.prognosis import OFF_MODEL
from prognostics.methods.history import History
from prognostics.simulate import compressor_fleet
from tests.methods.evidence import only

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FILTERS = ["particle-filter", "ekf", "gp-ukf", "gp-imm", "gp-particle"]


@cache
def cracks(count=16, seed=0, loads=(1.0,), gain_spread=0.0):
    """Paris' law with exponent 3, from 1 to 10 mm. The `sensor` misreads growth by a gain of each unit's own."""
    random, records = np.random.default_rng(seed), []
    for unit in range(count):
        load, gain = loads[unit % len(loads)], random.lognormal(0, gain_spread)
        life = 1000 * random.lognormal(0, 0.15) / load**3
        time = np.linspace(0, life, 61)
        size = (1 + time / life * (10**-0.5 - 1)) ** -2
        sensor = 1 + gain * (size - 1) + random.normal(0, 0.02, len(time))
        found = np.where(np.arange(len(time)) % 15 == 0, size, np.nan)
        columns = {"sensor": sensor, "load": 50 * load, "found": found}
        records.append(pd.DataFrame({"unit": unit, "time": time, **columns}))
    return pg.Fleet.from_frame(pd.concat(records), status="failed", signals=["sensor", "found"], conditions=["load"])


def fitted(history=None, method="particle-filter", **options):
    return pg.fit(history or cracks(), method, "sensor", options=options)


def error(model, fleet, share=0.6):
    forecast = model.predict(fleet.until(share * fleet.ends))
    return np.mean(np.abs(forecast.quantile(0.5) / ((1 - share) * fleet.ends) - 1))


def test_blocks_are_the_means_of_the_readings_seen_so_far():
    random = np.random.default_rng(0)
    ages, readings = np.sort(random.uniform(0, 10, 80)), random.normal(size=80)
    seen = np.array([1, 7, 7, 30, *range(31, 50), 80])
    schedule = Schedule.in_blocks(ages, readings, 2 * ages, 0 * seen, seen, 1.0)
    for slot, count in enumerate(seen):
        row = np.flatnonzero(schedule.marks[:, 1] == slot)[0]
        taken = schedule.steps[[*np.flatnonzero(schedule.marks[:row, 2] == 0), row]]
        frame = pd.DataFrame({"age": ages, "reading": readings})[:count]
        expected = frame.groupby(Schedule.block_numbers(ages[:count], 1.0)).mean()
        np.testing.assert_allclose(taken[:, [0, 3]], expected)
        np.testing.assert_allclose(taken[:, 1], np.diff(expected.age, prepend=0))
        np.testing.assert_allclose(taken[:, 2], 2)


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 4, 5])
def test_rounding_errors_do_not_steer_the_fitted_noises(seed):
    history = compressor_fleet(20, 4, 0, seed=seed)
    converted = replace(history, times=history.times * 37.5, ends=history.ends * 37.5, values=history.values * 3 + 11)
    models = (pg.fit(each, "ekf", options={"model_error": False}) for each in (history, converted))
    np.testing.assert_allclose(*(model.predictor.engine.kalman.model.start_covariance for model in models), rtol=1e-3)


@pytest.mark.parametrize("method", ["particle-filter", "ekf"])
@pytest.mark.parametrize(("model", "limit"), [("learned", 0.05), ("paris", 0.05), ("exponential", 0.3)])
def test_each_growth_law_forecasts_cracks(method, model, limit):
    assert error(fitted(method=method, model=model), cracks(8, 1)) < limit


def test_the_exponent_of_paris_law_is_recovered():
    assert "is 3." in fitted(model="paris").notes[0]


def test_derating_stretches_life_as_paris_law_says():
    running = cracks(4, 1).until(500)
    usual, derated, later = (
        fitted(model="paris", **plan).predict(running).quantile(0.5)
        for plan in ({}, {"future_load": "0.8"}, {"future_load": "1, 0.8", "load_period": 100})
    )
    np.testing.assert_allclose(derated, usual / 0.8**3, rtol=0.02)
    np.testing.assert_allclose(later, 100 + (usual - 100) / 0.8**3, rtol=0.02)


def test_a_load_column_explains_the_past_and_sets_the_units_of_the_plan():
    history, tested = cracks(loads=(0.8, 1.2)), cracks(6, 1, loads=(1.0,))
    assert error(fitted(history, model="paris", load="load"), tested, 0.1) < 0.2
    running = tested.until(500)
    usual, eased = (
        fitted(history, model="paris", load="load", future_load=[load]).predict(running).quantile(0.5)
        for load in (50, 40)
    )
    np.testing.assert_allclose(eased / usual, (50 / 40) ** 3, rtol=0.03)


@pytest.mark.parametrize("method", FILTERS)
def test_a_fixed_condition_sets_the_pace_before_the_readings_can(method):
    assert error(fitted(cracks(loads=(0.7, 1.3)), method), cracks(8, 1, loads=(0.7, 1.3)), 0.02) < 0.25


def test_inspections_correct_a_sensor_that_misreads_each_unit():
    history, tested = cracks(gain_spread=0.3), cracks(12, 1, gain_spread=0.3)
    blind = pg.fit(replace(history, signals=("sensor",), values=history.values[:, [0, 2]]), "particle-filter", "sensor")
    inspected = fitted(history, inspection="found")
    assert error(inspected, tested, 0.8) < 0.6 * error(blind, tested, 0.8)
    early, late = 0.4 * tested.ends, 0.8 * tested.ends
    replayed = inspected.predict(tested, at=dict(zip(tested.units, np.column_stack([early, late]), strict=True)))
    np.testing.assert_allclose(replayed.quantiles[::2], inspected.predict(tested.until(early)).quantiles, rtol=1e-6)


def test_the_drift_of_a_geometric_series_is_summed():
    ages = 100 + np.cumsum(0.8 ** np.arange(15))
    assert drift_to_come(ages, 50, 200) == pytest.approx(0.8**15 / 0.2, rel=0.25)
    assert drift_to_come(np.full(15, 100.0), 50, 50) == 0


def test_the_correction_loop_helps_when_the_model_is_wrong():
    plain, corrected = (fitted(model="exponential", model_error=False, correction=on) for on in (False, True))
    assert error(corrected, cracks(8, 1), 0.8) < error(plain, cracks(8, 1), 0.8)


def test_several_thresholds_are_timed_at_once_and_the_path_meets_the_forecast():
    tested = cracks(2, 1)
    life, running = tested.ends[0], tested.until(tested.ends / 2)
    model = pg.fit(cracks(), "particle-filter", "sensor", 9.0, options={"model": "paris", "thresholds": "1.2, 4, 7"})
    evidence = model.explain(running, "0")
    times, path = only(ThresholdTimes, evidence), only(ProjectedPath, evidence)
    expected = life * ((np.array([4, 7]) ** -0.5 - 1) / (10**-0.5 - 1) - 0.5)
    np.testing.assert_allclose(times.median, [0, *expected], rtol=0.08)
    crossings = [np.interp(9, edge, path.future_ages) - life / 2 for edge in (path.high, path.median, path.low)]
    np.testing.assert_allclose(crossings, [model.predict(running).quantile(q)[0] for q in (0.05, 0.5, 0.95)], rtol=0.03)


def wear_down(state, noise, elapsed, load):
    return state[0] - math.exp(state[1]) * load * elapsed, state[1]


def thickness(state):
    return state[0]


@pytest.mark.parametrize("method", ["particle-filter", "ekf"])
def test_a_users_own_model_of_a_falling_signal_fits_and_pickles(method):
    time, rates = np.arange(1.0, 150), np.linspace(0.05, 0.12, 6)
    noise = np.random.default_rng(0).normal(0, 0.05, (6, len(time)))
    columns = {"time": np.tile(time, 6), "pad": (12 - np.outer(rates, time) + noise).ravel()}
    fleet = pg.Fleet.from_frame(pd.DataFrame({"unit": np.repeat(range(6), len(time)), **columns}))
    own = StateModel.from_functions(wear_down, thickness, (12, math.log(0.08)), (0.1, 0.4), 0.05)
    model = pickle.loads(pickle.dumps(pg.fit(fleet, method, "pad", 3.0, options={"model": own})))
    np.testing.assert_allclose(model.predict(fleet, at=50).quantile(0.5), 9 / rates - 50, rtol=0.03)


def test_faults_are_detected_before_failure_and_not_in_youth_and_start_a_prognosis():
    history, tested = compressor_fleet(20, 0, 0, seed=1), compressor_fleet(12, 0, 0, seed=2)
    prepared = History.prepare(history)
    detector = FaultDetector.fit(prepared)
    young, old = (detector.detect(prepared.health.tracks(tested.until(share * tested.ends))) for share in (0.2, 0.9))
    assert [found.detected_at for found in young] == [None] * 12
    assert (np.array([found.detected_at for found in old]) > 0.3 * tested.ends).all()
    assert all(found.fisher_ratio[-1] > 10 > found.fisher_ratio[0] for found in old)
    assert detector.detect(prepared.health.tracks(tested.until(0)))[0].detected_at is None
    model = pg.fit(history, "particle-filter", options={"model": "fault-onset"})
    assert error(model, tested, 0.75) < 0.35
    shown = only(FaultDetection, model.explain(tested.until(0.9 * tested.ends), tested.units[0]))
    assert shown.detected_at == old[0].detected_at


@pytest.mark.long
@pytest.mark.parametrize("method", FILTERS)
@pytest.mark.parametrize(("units", "share"), [(2, 1.0), (8, 0.6)])
def test_a_tiny_history_or_one_with_no_failure_gives_wide_bands_that_hold(method, units, share):
    """Over several histories, as any one may be a freak: seed 3 begins with two lives a third short of the usual."""
    tested, held = cracks(20, 1), []
    for history in (cracks(units, seed) for seed in range(2, 8)):
        model = pg.fit(history.until(share * history.ends), method, "sensor", 9.5)
        forecast, truth = model.predict(tested.until(0.5 * tested.ends)), 0.488 * tested.ends
        held += list((forecast.quantile(0.05) <= truth) & (truth <= forecast.quantile(0.95)))
        assert np.median(forecast.quantile(0.95) / forecast.quantile(0.05)) > 1.5
    assert np.mean(held) >= 0.85


@pytest.mark.parametrize("method", FILTERS)
def test_unscreened_wild_readings_are_passed_over_alone_and_flagged_in_a_run(method):
    model = pg.fit(cracks(), method, "sensor", health={"screen_outliers": False})
    running = cracks(1, 1).until(600)
    alone, run = running.values.copy(), running.values.copy()
    alone[-5, 0], run[-5:, 0] = 2e4, -2e4
    expected = model.predict(running).quantile(0.5)
    np.testing.assert_allclose(model.predict(replace(running, values=alone)).quantile(0.5), expected, rtol=0.05)
    assert OFF_MODEL in model.predict(replace(running, values=run)).cautions[0]


@pytest.mark.parametrize(
    ("method", "signal", "options", "words"),
    [
        ("ekf", "sensor", {"model": "fault-onset"}, "Boolean"),
        ("ekf", None, {"model": "paris"}, "crack length"),
        ("ekf", None, {"model": "illustrative"}, "Name that signal"),
        ("ekf", None, {"hazard_level": 3}, "Name that signal"),
        ("ekf", "sensor", {"future_load": "1, 2"}, "load_period"),
        ("ekf", "sensor", {"load": "torque"}, "torque"),
        ("ekf", "sensor", {"inspection": "load"}, "inspections"),
    ],
)
def test_options_that_cannot_work_say_why(method, signal, options, words):
    with pytest.raises(pg.PrognosticsError, match=words):
        pg.fit(cracks(), method, signal, options=options)
