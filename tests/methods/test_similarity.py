from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.fft import dct

import prognostics as pg
from prognostics.forecast import LEVELS
from prognostics.methods.similarity.density import density_quantiles, diffusion_time
from prognostics.methods.similarity.library import Curve, Library, Matches
from prognostics.methods.similarity.smoothers import SMOOTHERS
from prognostics.methods.thinning import Thinned
from prognostics.simulate import compressor_fleet

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def shape(ages):
    return np.column_stack([np.expm1(ages / 40), np.sin(ages / 50)])


def align(distance, ages, values, counts=None, noise=0.0):
    known = np.linspace(0, 100, 400)
    library = Library.of([Curve("past", known, shape(known), 100)], distance, 100)
    counts = np.ones(len(ages)) if counts is None else counts
    return library.align(Thinned(ages[None], values[None], counts[None]), 30, noise)


@pytest.mark.parametrize(("distance", "rate", "lag"), [("acceleration", 1.37, 0), ("lag", 1, 17.3), ("both", 0.8, 20)])
def test_each_distance_finds_the_alignment_that_it_allows_for(distance, rate, lag):
    ages = np.sort(np.random.default_rng(0).uniform(0, 55, 20))
    found = align(distance, ages, shape(rate * ages + lag))
    assert found.rul[0, 0] == pytest.approx((100 - lag) / rate - ages[-1], rel=0.04)


@pytest.mark.parametrize("distance", ["acceleration", "lag"])
def test_the_search_agrees_with_the_formula_tried_at_every_alignment(distance):
    random = np.random.default_rng(1)
    ages = np.sort(random.uniform(10, 60, 15))
    values = shape(1.2 * ages) + random.normal(0, 0.3, (15, 2))
    weights = np.exp(-(((ages[-1] - ages) / 30) ** 2) / 2)

    def squared(rate, lag):
        return max(rate, 1 / rate) * np.average(((values - shape(rate * ages + lag)) ** 2).sum(axis=1), weights=weights)

    rates, lags = np.linspace(0.6, 1.6, 1001), np.linspace(-10, 40, 1001)
    # Acceleration is about an origin a fiftieth of a life before age zero.
    tried = [(rate, 2 * (rate - 1)) for rate in rates] if distance == "acceleration" else [(1, lag) for lag in lags]
    rate, lag = min(tried, key=lambda pair: squared(*pair))
    found = align(distance, ages, values)
    assert found.distance[0, 0] == pytest.approx(squared(rate, lag), rel=0.01)
    assert found.rul[0, 0] == pytest.approx((100 - lag) / rate - ages[-1], rel=0.01)


@pytest.mark.parametrize("name", SMOOTHERS)
def test_each_smoother_is_closer_to_the_curve_than_the_readings_are(name):
    random = np.random.default_rng(0)
    ages = np.sort(random.uniform(0, 100, 120))
    curve = np.column_stack([np.exp(ages / 40), -np.exp(ages / 60)])
    smooth = SMOOTHERS[name](ages, curve + random.normal(0, 0.4, curve.shape), 5)
    assert np.sqrt(np.mean((smooth - curve) ** 2)) < 0.17


def test_the_diffusion_bandwidth_is_the_optimal_one_for_a_normal_density():
    cells = np.diff(stats.norm.cdf(np.linspace(0, 1, 129), 0.5, 0.08))
    found = diffusion_time(dct(cells[None]), np.array([100_000]), np.array([0.01]))
    assert np.sqrt(found[0]) == pytest.approx(1.059 * 0.08 * 100_000**-0.2, rel=0.1)


def test_the_density_keeps_two_modes_and_their_weights():
    random = np.random.default_rng(0)
    samples = np.append(random.normal(0, 1, 150), random.normal(20, 1, 150))
    quantiles = density_quantiles(samples[None], np.repeat([0.3, 0.7], 150)[None] / 150, 0)[0]
    below = np.interp([3.5, 16.5], quantiles, LEVELS)
    np.testing.assert_allclose(below, 0.3, atol=0.03)


def test_one_sample_gets_the_least_bandwidth():
    quantiles = density_quantiles(np.array([[5.0, 9.0]]), np.array([[1.0, 0.0]]), 0.3)[0]
    np.testing.assert_allclose(quantiles, stats.norm.ppf(LEVELS, 5, 0.3), atol=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"smoother": "moving-average", "distance": "lag"},
        {"smoother": "relevance-vectors", "distance": "both"},
        {"features": "components", "width": 0.03, "recency": 0.3, "sharpness": 8, "library_size": 12},
    ],
)
def test_the_options_give_sound_forecasts(options):
    unseen = compressor_fleet(15, 0, 0, seed=1)
    model = pg.fit(compressor_fleet(20, 0, 0), "similarity", options=options)
    forecast = model.predict(unseen.until(0.8 * unseen.ends))
    assert np.median(np.abs(forecast.quantile(0.5) / unseen.ends - 0.2)) < 0.05
    assert len(model.predictor.library.curves) == options.get("library_size", 20)


def ramps(lives, status="failed"):
    records = [
        pd.DataFrame({"unit": life, "time": np.arange(life + 1.0), "x": np.arange(life + 1) / life}) for life in lives
    ]
    frame = pd.concat(records)
    return pg.Fleet.from_frame(
        frame.assign(x=frame.x**2 + np.random.default_rng(0).normal(0, 0.005, len(frame))), status=status
    )


def test_the_nearest_unit_is_the_one_that_wore_alike():
    running = ramps([121], "running").until(90)
    model = pg.fit(ramps([60, 80, 120, 170, 220]), "similarity", options={"distance": "acceleration"})
    nearest = model.explain(running, 121)[0].neighbours[0]
    assert nearest.unit == "120"
    assert nearest.rul == pytest.approx(31, abs=2)
    assert nearest.ages[-1] == pytest.approx(90 + nearest.rul)


def test_unfailed_units_join_the_library_with_estimated_lives():
    fleet = ramps([60, 70, 80, 90, 100, 130])
    fleet = fleet.until(115).with_status(dict.fromkeys([60, 70, 80, 90, 100], "failed"))
    curves = pg.fit(fleet, "similarity").predictor.library.curves
    assert (curves[-1].unit, curves[-1].life) == ("130", pytest.approx(130, abs=5))
    assert len(pg.fit(fleet, "similarity", options={"unfailed": False}).predictor.library.curves) == 5


def test_answers_past_the_outlier_limit_are_ignored():
    model, running = pg.fit(ramps([60, 80, 120, 170, 220]), "similarity"), ramps([100], "running").until(0)
    limited = replace(model, predictor=replace(model.predictor, longest_rul=100))
    assert limited.predict(running).quantile(0.8)[0] < 0.8 * model.predict(running).quantile(0.8)[0]


@pytest.mark.parametrize(("favours_pace", "share"), [(False, 1 / 2), (True, 1 / 9)])
def test_a_like_curve_at_twice_the_pace_counts_for_less_only_if_pace_is_favoured(favours_pace, share):
    predictor = replace(pg.fit(ramps([60, 80, 120]), "similarity").predictor, favours_pace=favours_pace, sharpness=3)
    rates = np.array([[2.0, 1.0]])
    matches = Matches(rul=np.array([[10.0, 20.0]]), distance=0.4 * rates, rate=rates, lag=0 * rates)
    assert predictor.weights(predictor.unlikeness(matches))[0, 0] == pytest.approx(share)
