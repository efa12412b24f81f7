"""What `Model` does for every method: dead sensors, thresholds, cautions and mistaken calls."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.evaluation import Trial, measure
from prognostics.health.imputation import Sufficiency
from prognostics.methods.model import FEW_FAILURES, NO_READINGS, PAST_THRESHOLD, UNUSED


def pumps(count, seed):
    """`good` shows the wear clearly, and `weak` barely does."""
    random, records = np.random.default_rng(seed), []
    for unit in range(count):
        time = np.arange(1.0, int(100 * random.lognormal(0, 0.25)))
        wear, noise = (time / time[-1]) ** 2, random.normal(size=(2, len(time)))
        signals = {"good": 2 + 5 * wear + 0.1 * noise[0], "weak": wear + noise[1]}
        records.append(pd.DataFrame({"unit": unit, "time": time} | signals))
    return pg.Fleet.from_frame(pd.concat(records), status="failed")


def with_readings(*last):
    good = [*np.linspace(2, 4, 12), *last]
    return pd.DataFrame({"unit": "x", "time": 4.0 * np.arange(1, len(good) + 1), "good": good, "weak": 0.0})


@pytest.mark.parametrize("method", ["general-path", "life-scaled"])
def test_a_dead_key_sensor_is_not_made_up_from_a_weak_one(method):
    model, unseen = pg.fit(pumps(40, 0), method), pumps(60, 1)
    running = unseen.until(0.7 * unseen.ends)

    def without(column):
        dead = (running.times > 20)[:, None] & (np.array(running.columns) == column)
        return model.predict(replace(running, values=np.where(dead, np.nan, running.values)))

    assert all(UNUSED in caution for caution in without("good").cautions)
    assert measure(Trial.of(without("good"), unseen), "coverage") > 0.75
    assert not any(UNUSED in caution for caution in without("weak").cautions)
    assert set(model.predict(replace(running, signals=("renamed", "weak"))).reasons) == {NO_READINGS}


def test_the_share_left_to_a_guess_is_the_indexs_conditional_variance():
    root, weights = np.random.default_rng(0).normal(size=(4, 4)), np.array([1.0, -2.0, 0.5, 3.0])
    precision = np.linalg.inv(root @ root.T)
    found = Sufficiency.fit(np.zeros((1, 4)), precision, weights).guessed(np.array([[0, np.nan, 0, np.nan]]))
    conditional = weights[1::2] @ np.linalg.inv(precision[1::2, 1::2]) @ weights[1::2]
    assert found[0] == pytest.approx(conditional / np.square(weights @ root).sum())


def test_a_wild_last_reading_is_no_failure_to_learn_from():
    history = pumps(12, 0).to_frame()
    spiked, plain = (pg.Fleet.from_frame(pd.concat([history, with_readings(last)])) for last in (60, np.nan))
    fits = [pg.fit(fleet, "weibull", "good", 6.0).predictor for fleet in (spiked, plain)]
    assert fits[0] == fits[1]
    assert pg.fit(spiked.with_status({"x": "failed"}), "weibull", "good", 6.0).predictor != fits[1]


def test_a_unit_that_crossed_and_dipped_back_has_no_life_left():
    model = pg.fit(pumps(12, 0), "general-path", "good", 6.0)
    unit = pg.Fleet.from_frame(with_readings(4.5, 5, 5.5, 6.1, 6.2, 6.3, 5.7))
    forecast = model.predict(unit, at=[56, 76])
    assert forecast.quantile(0.95)[1] == 0 < forecast.quantile(0.5)[0]
    assert forecast.cautions[1] == PAST_THRESHOLD


def test_a_threshold_on_the_wrong_side_is_refused():
    with pytest.raises(pg.PrognosticsError, match="moves away from the threshold"):
        pg.fit(pumps(5, 0), "general-path", "good", 0.7)


def test_any_method_says_when_failures_are_few():
    assert [FEW_FAILURES in pg.fit(pumps(count, 0), "general-path").notes for count in (9, 10)] == [True, False]


def test_a_countdown_in_a_frame_is_not_learned_from():
    frame = pumps(10, 0).to_frame()
    frame["left"] = np.minimum(frame.groupby("unit").time.transform("max") - frame.time, 60)
    health = pg.fit(pg.Fleet.from_frame(frame, status="failed"), "general-path").health
    assert "gives the answer away" in health.left_out["left"]


def test_mistaken_calls_say_what_to_pass():
    fleet = pumps(3, 0)
    model = pg.fit(fleet, "weibull")
    forecast = model.predict(fleet)
    for call, wrong, words in [
        (pg.fit, fleet.to_frame(), "from_frame"),
        (model.predict, "pumps.csv", "read_fleet"),
        (forecast.quantile, [0.05, 0.95], "Give one"),
        (forecast.failure_probability, [1, 2], "one for each"),
    ]:
        with pytest.raises(pg.PrognosticsError, match=words):
            call(wrong)
    assert np.isnan(forecast.failure_probability(np.nan)).all()
