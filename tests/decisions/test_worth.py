"""The Beta update by effective units. Run with -s for the figures of docs/reliability.md."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prognostics as pg
from prognostics.decisions import Beta, fleet_reliability
from prognostics.forecast import LEVELS
from prognostics.life import Lifetimes
from prognostics.methods.weibull import Weibull
from tests.life.fleets import LIFE, ages, stopped, watched

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FLEETS = int(os.environ.get("PROGNOSTICS_FLEETS", 60))
NARROW = stats.lognorm(0.2, scale=100)


def by_age(fleet, curve=None):
    curve = curve or Weibull.of(Lifetimes.counted(fleet))
    return fleet, pg.Forecast("weibull", fleet.units, fleet.ends, curve.quantiles(fleet.ends), 1e4)


def by_signals(random, stops, own, shared):
    """Forecasts whose bands are honest, of whose error a part is common to all."""
    lives = NARROW.rvs(len(stops), random)
    fleet = stopped(lives, stops)
    logs = np.log(np.maximum(lives - stops, 1e-9)) + own * random.normal(size=len(stops)) + shared * random.normal()
    quantiles = np.exp(logs[:, None] + np.hypot(own, shared) * stats.norm.ppf(LEVELS))
    return fleet, pg.Forecast("any", fleet.units, fleet.ends, quantiles, 1e4)


def with_new_units(random, count=500):
    return stopped(LIFE.rvs(12 + count, random), np.append(np.full(12, np.inf), np.full(count, 0.1)))


def inspected_once(random):
    seen_at = random.uniform(20, 150, 300)
    return by_age(ages(seen_at, LIFE.rvs(300, random) < seen_at, last_ok=0))


CASES = {
    "12 failures and 500 new units": (lambda random: by_age(with_new_units(random)), LIFE, 60),
    "none has reached it": (lambda r: by_age(stopped(LIFE.rvs(300, r), r.uniform(5, 50, 300))), LIFE, 60),
    "a few have": (lambda r: by_age(stopped(LIFE.rvs(200, r), r.uniform(5, 65, 200))), LIFE, 60),
    "late entry": (lambda random: by_age(watched(random, entries=(20, 90))), LIFE, 75),
    "one inspection each": (inspected_once, LIFE, 60),
    "forecasts with a shared error": (lambda r: by_signals(r, r.uniform(40, 50, 200), 0.05, 0.15), NARROW, 90),
}


@pytest.mark.long
@pytest.mark.parametrize("case", CASES)
def test_the_interval_holds_where_the_plain_one_does_not(case):
    simulate, life, design_life = CASES[case]
    rows = []
    for seed in range(FLEETS):
        found = fleet_reliability(*simulate(np.random.default_rng(seed)), design_life, batch_size=10_000)
        intervals = found.posterior.interval(), found.plain.interval()
        rows.append([*(low <= life.sf(design_life) <= high for low, high in intervals), found.effective_units])
    ours, plain, effective = np.mean(rows, axis=0)
    print(f"\n{case}: held {ours:.3f}, plain {plain:.3f}, effective units {effective:.0f}")
    assert ours >= 0.8 > plain
    assert effective > 8


def test_with_every_outcome_known_it_is_the_count():
    found = fleet_reliability(ages([10, 20, 50, 60, 70, 80, 90], [True] * 5 + [False] * 2), None, 50, Beta(2, 3))
    assert (found.posterior.alpha, found.posterior.beta, found.effective_units) == pytest.approx((7, 5, 7))
    assert "evidence of 7 units." in found.summary(0.9, "days")[1]


@pytest.mark.parametrize("curve", [None, Weibull(2, 5_000), Weibull(2, 10)])
def test_new_units_change_nothing_whatever_is_forecast_of_them(curve):
    alone, joined = (
        fleet_reliability(*by_age(with_new_units(np.random.default_rng(0), count), curve), 60) for count in (0, 500)
    )
    assert joined.posterior.interval() == pytest.approx(alone.posterior.interval(), abs=1e-3)
    assert "512 units, which tell as much as 12" in joined.summary(0.9, "days")[1]
    assert (joined.units["basis"] == "its age so far").sum() == 500


def test_censored_lives_count_as_greenwoods_variance_says():
    random = np.random.default_rng(0)
    fleet = stopped(LIFE.rvs(2_000, random), random.uniform(5, 120, 2_000))
    peer = stats.ecdf(stats.CensoredData.right_censored(fleet.ends, ~fleet.failed)).sf
    band = peer.confidence_interval(0.9, method="log-log")
    expected = float(band.low.evaluate(70)), float(band.high.evaluate(70))
    assert fleet_reliability(fleet, None, 70).posterior.interval() == pytest.approx(expected, abs=1e-3)


def test_sharp_forecasts_count_nearly_in_full_and_new_units_do_not_dilute_them():
    fleet, forecast = by_signals(np.random.default_rng(0), np.full(40, 45), 0.01, 0)
    alone = fleet_reliability(fleet, forecast, 90)
    assert 34 < alone.effective_units <= 40
    more = ages(np.append(fleet.ends, np.full(500, 0.1)), False)
    joined = pg.Forecast.concat([forecast, by_age(more.take(np.arange(40, 540)), Weibull(5, 100))[1]])
    assert fleet_reliability(more, joined, 90).posterior.interval() == pytest.approx(
        alone.posterior.interval(), abs=0.02
    )


def test_forecasts_that_the_lives_contradict_are_set_aside():
    random = np.random.default_rng(0)
    fleet, forecast = by_signals(random, np.append(np.full(60, 200), np.full(600, 45)), 0.01, 0)
    found = fleet_reliability(fleet, replace(forecast, quantiles=3 * forecast.quantiles), 100)
    assert found.posterior.interval() == pytest.approx(fleet_reliability(fleet, None, 100).posterior.interval())
    assert "set aside" in found.notes[0]


def test_a_forecast_that_stops_short_of_the_design_life_is_no_success():
    fleet = ages([10.0] * 30, False)
    forecast = pg.Forecast("any", fleet.units, fleet.ends, np.full((30, len(LEVELS)), np.inf), 50)
    assert "too early" in fleet_reliability(fleet, forecast, 1_000).summary(0.9, "days")[0]


def test_a_failure_at_age_zero_counts():
    assert fleet_reliability(ages([0, 0, 30, 80, 90]), None, 50).posterior.mean == pytest.approx(3 / 7)


def test_units_just_short_of_the_design_life_tell_nearly_as_much_and_say_so():
    found = fleet_reliability(ages([99.0] * 500, False), None, 100)
    assert 400 < found.effective_units < 500
    assert "Extrapolated" in found.cautions[0]


def test_batches_in_time_are_the_fleet_as_it_was_known_then():
    random = np.random.default_rng(0)
    births = np.append(0, random.uniform(0, 200, 99))
    fleet = replace(stopped(LIFE.rvs(100, random), 240 - births), time_unit="days")
    fleet = replace(fleet, starts=(pd.Timestamp("2020-01-01") + pd.to_timedelta(births, unit="D")).to_numpy())
    found = fleet_reliability(*by_age(fleet), 70, batches="time")
    steps = found.to_frame()
    assert steps["until"].iloc[[0, 4]].tolist() == [pd.Timestamp("2020-01-01"), pd.Timestamp("2020-04-30")]
    then = fleet.take(births < 120).until(120 - births[births < 120])
    assert found.steps[4].interval() == pytest.approx(fleet_reliability(then, None, 70).posterior.interval())
    assert (steps["units"][4], found.posterior) == (len(then), fleet_reliability(*by_age(fleet), 70).posterior)
