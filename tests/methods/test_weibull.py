import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prognostics as pg
from prognostics.forecast import LEVELS
from prognostics.methods.distributions import after_surviving, from_cdf, from_samples


def fleet_of(ends, failed):
    status = {unit: "failed" if each else "suspended" for unit, each in enumerate(failed)}
    return pg.Fleet.from_frame(pd.DataFrame({"unit": range(len(ends)), "time": ends}), status=status)


@pytest.mark.parametrize(("shape", "replaced_at"), [(0.8, 3000), (3.0, np.inf), (6.0, 850)])
def test_the_fit_matches_scipys_censored_fit_and_is_conditional_on_age(shape, replaced_at):
    lives = 1000 * np.random.default_rng(1).weibull(shape, 80)
    ends, failed = np.minimum(lives, replaced_at), lives < replaced_at
    model = pg.fit(fleet_of(ends, failed), "weibull")
    expected, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(ends, ~failed), floc=0)
    assert (model.predictor.shape, model.predictor.scale) == pytest.approx((expected, scale), rel=1e-4)

    life = stats.weibull_min(expected, scale=scale)
    rul = model.predict(fleet_of([700.0], [False])).quantile(0.3)[0]
    assert life.sf(700 + rul) / life.sf(700) == pytest.approx(0.7, abs=1e-3)


@pytest.mark.long
def test_with_three_failures_the_band_still_holds_nine_times_in_ten():
    random, held = np.random.default_rng(0), []
    for _ in range(150):
        model = pg.fit(fleet_of(100 * random.weibull(4, 3), [True] * 3), "weibull")
        forecast = model.predict(fleet_of([0.0], [False]))
        band = [forecast.quantile(level)[0] for level in (0.05, 0.95)]
        held.append(np.diff(stats.weibull_min.cdf(band, 4, scale=100))[0])
    assert 0.86 < np.mean(held) < 0.94


def test_quantiles_from_weighted_draws_keep_those_that_never_fail():
    draws = np.append(np.linspace(0, 100, 1001), np.inf)[None]
    quantiles = from_samples(draws, np.append(np.ones(1001), 1001 / 4)[None])[0]
    np.testing.assert_allclose(quantiles[LEVELS < 0.79], 125 * LEVELS[LEVELS < 0.79], atol=0.1)
    assert np.isinf(quantiles[LEVELS > 0.9]).all()


def test_quantiles_from_a_distribution_function_that_stops_short():
    spans = np.linspace(0, 2, 400)
    quantiles, inside = from_cdf(spans, stats.expon.cdf(spans)[None])[0], stats.expon.cdf(2) > LEVELS
    np.testing.assert_allclose(quantiles[inside], stats.expon.ppf(LEVELS[inside]), atol=1e-4)
    assert np.isinf(quantiles[~inside]).all()


def test_surviving_a_gap_conditions_the_distribution():
    life = stats.weibull_min(3, scale=100)
    after = after_surviving(life.ppf(LEVELS)[None], np.array([80.0]))[0]
    np.testing.assert_allclose(after, life.isf(life.sf(80) * (1 - LEVELS)) - 80, rtol=0.02, atol=0.05)
    np.testing.assert_allclose(after_surviving(stats.expon.ppf(LEVELS)[None], np.array([50.0]))[0], -np.log1p(-LEVELS))
