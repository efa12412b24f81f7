"""How often 90 % bounds hold. Run with -s for the figures of docs/life-data.md."""

import os

import numpy as np
import pytest
from scipy import optimize, stats

import prognostics as pg
from prognostics.forecast import LEVELS
from prognostics.life.fit import LifeFit
from prognostics.study.fitting import life_data
from tests.life.fleets import LIFE, stopped

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("error::RuntimeWarning")]

FLEETS = int(os.environ.get("PROGNOSTICS_FLEETS", 100))
SKEWED = stats.lognorm(0.6, scale=100)


def is_as_promised(held):
    """Within three standard errors of 90 to 93 %: a count's interval has whole ends, and so holds a little more."""
    error = 3 * np.sqrt(0.09 / len(held))
    return 0.9 - error <= np.mean(held) <= 0.93 + error


@pytest.mark.parametrize(
    ("life", "distribution", "units", "failures"),
    [(LIFE, "weibull", 20, 5), (LIFE, "weibull", 500, 5), (LIFE, "weibull", 200, 50), (SKEWED, "best", 100, 5)],
)
def test_the_bounds_of_b10_and_of_the_failure_count(life, distribution, units, failures):
    staggered = np.linspace(0.2, 1, units)
    oldest = optimize.brentq(lambda age: life.cdf(age * staggered).sum() - failures, 1, 1e3)
    stops, b10, count = oldest * staggered, [], []
    for seed in range(FLEETS):
        lives = life.rvs(units, np.random.default_rng(seed))
        if (lives <= stops).sum() >= 2:
            fit = pg.fit_life(stopped(lives, stops), distribution)
            low, _, high = fit.b_life(10)
            b10.append(low <= life.ppf(0.1) <= high)
            low, _, high = fit.expected_failures(oldest / 2)
            count.append(low <= ((stops < lives) & (lives <= stops + oldest / 2)).sum() <= high)
    print(f"\n{distribution}, {failures} of {units}: B10 {np.mean(b10):.3f}, count {np.mean(count):.3f}, n {len(b10)}")
    assert is_as_promised(b10)
    assert is_as_promised(count)


def test_the_bounds_allow_for_an_error_that_all_forecast_lives_share():
    held, unaware = [], []
    for seed in range(40):
        random = np.random.default_rng(seed)
        lives = SKEWED.rvs(150, random) + 10
        fleet, logs = stopped(lives, 10), np.log(lives - 10) + 0.2 * random.normal()
        quantiles = np.exp(logs[:, None] + 0.2 * stats.norm.ppf(LEVELS))
        forecast = pg.Forecast("any", fleet.units, fleet.ends, quantiles, 1e5)
        for found, data in (
            (held, life_data(fleet, forecast)),
            (unaware, life_data(stopped(np.exp(logs) + 10, np.inf), None)),
        ):
            low, _, high = LifeFit.of(data, "lognormal").b_life(50)
            found.append(low <= 110 <= high)
    assert np.mean(held) >= 0.8
    assert np.mean(unaware) < 0.5
