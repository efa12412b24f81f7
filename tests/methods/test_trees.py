import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.kernels import floats, ints
from prognostics.methods.trees.features import stretch_means, trends

OFFSETS = ints([0, 30, 30, 31, 70])


@pytest.fixture
def records():
    random = np.random.default_rng(0)
    ages = np.concatenate([np.cumsum(random.uniform(0.005, 0.05, count)) for count in np.diff(OFFSETS)])
    return floats(ages), floats(random.normal(size=(70, 2)) + ages[:, None])


def test_levels_and_slopes_match_weighted_least_squares(records):
    ages, values = records
    baselines, levels, slopes = trends(OFFSETS, ages, values, ints([12, 55]), floats([0.1, 0.5]))
    for position, known in enumerate([slice(0, 13), slice(31, 56)]):
        lags = ages[known] - ages[known][-1]
        np.testing.assert_allclose(baselines[position], values[known][lags - lags[0] <= 0.2].mean(axis=0))
        for k, scale in enumerate([0.1, 0.5]):
            line = np.polyfit(lags, values[known], 1, w=np.exp(lags / scale / 2))
            np.testing.assert_allclose([slopes[position, :, k], levels[position, :, k]], line, rtol=1e-5)


def test_stretch_means_match_dense_interpolation(records):
    ages, values = records
    means = stretch_means(OFFSETS, ages, values, ints([12, 29, 30, 55]), floats([0, 0.3, 1]))
    for position, known in enumerate([slice(0, 13), slice(0, 30), slice(30, 31), slice(31, 56)]):
        line = np.interp(np.linspace(ages[known][0], ages[known][-1], 100_000), ages[known], values[known, 1])
        np.testing.assert_allclose(means[position, 1], [line[:30_000].mean(), line[30_000:].mean()], atol=1e-3)


def test_a_load_that_sets_the_pace_is_used_before_the_signal_shows_it():
    random, records = np.random.default_rng(0), []
    for unit in range(40):
        heavy = random.random(400) < (0.9 if unit % 2 else 0.1)
        wear = np.cumsum(1 + 2 * heavy) / 200
        record = {"time": np.arange(1, 401), "load": 1.0 + heavy, "heat": wear**8 + random.normal(0, 0.03, 400)}
        records.append(pd.DataFrame(record | {"unit": unit, "coin": random.integers(2, size=400)})[wear <= 1])
    fleet = pg.Fleet.from_frame(pd.concat(records), status="failed")
    model, unseen = pg.fit(fleet.take(range(30)), "trees"), fleet.take(range(30, 40))
    assert model.predictor.features.duty.names == ("load",)
    np.testing.assert_allclose(model.predict(unseen, at=25).quantile(0.5), unseen.ends - 25, rtol=0.25)


def worn(count, seed, watched_until=np.inf):
    """Wear that shows only late in life, and the lives, whose median is 100."""
    random, records = np.random.default_rng(seed), []
    lives = 100 * random.lognormal(0, 0.25, count)
    for unit, life in enumerate(lives):
        time = np.linspace(1, min(life, watched_until), 30)
        records.append(pd.DataFrame({"unit": unit, "time": time, "wear": random.normal((time / life) ** 4, 0.03)}))
    status = {unit: "failed" if life < watched_until else "suspended" for unit, life in enumerate(lives)}
    return pg.Fleet.from_frame(pd.concat(records), status=status), lives


@pytest.fixture(scope="module")
def from_mostly_suspended():
    return pg.fit(worn(80, 1, watched_until=95)[0], "trees", options={"rows": 1500})


def test_a_suspension_is_not_learned_as_a_failure(from_mostly_suspended):
    """The long-lived units were all stopped at one age, so only their wear can tell that they had long to go."""
    unseen, lives = worn(200, 2)
    unseen, lives = unseen.take(lives > 110), lives[lives > 110]
    medians = from_mostly_suspended.predict(unseen, at=90).quantile(0.5)
    assert np.median(medians / (lives - 90)) > 0.65


def test_time_without_a_reading_comes_off_the_life_left(from_mostly_suspended):
    unit = worn(1, 2)[0].until(30)
    then, now = from_mostly_suspended.predict(unit, at=[30, 50]).quantile(0.5)
    assert then - now == pytest.approx(20, abs=2)
