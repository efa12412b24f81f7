"""Every metric of life left against a case worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import prognostics as pg
from prognostics.evaluation import Scoring, Trial
from prognostics.evaluation.metrics import METRICS, measure, resampled
from prognostics.forecast import LEVELS


def trial_of(units, ages, medians, ends, spread=10.0):
    """Each forecast is uniform over `spread`, about its median."""
    quantiles = np.array(medians, dtype=float)[:, None] + spread * (LEVELS - 0.5)
    forecast = pg.Forecast("test", tuple(units), np.array(ages), quantiles, 1000.0)
    return Trial(forecast, np.array(ends, dtype=float), np.ones(len(ages), dtype=bool))


# One unit that fails at 100.   true RUL  80   60   40   30   10
#                               error    +30  -15   +6   -3   +4
CASE = trial_of("aaaaa", [20, 40, 60, 70, 90], [110, 45, 46, 27, 14], [100] * 5)
# Areas under |error| are 600, 300, 60 and 60, centred at ages 30, 50, 65 and 80.
CONVERGENCE = 1 - ((18_000 + 15_000 + 3_900 + 4_800) / 1020 - 20) / 70

BY_HAND = {
    "bias": 22 / 5,
    "mae": 58 / 5,
    "rmse": (1186 / 5) ** 0.5,
    "std": ((1186 - 5 * 4.4**2) / 4) ** 0.5,
    "mad": (26 + 19 + 2 + 7 + 0) / 5,
    "mape": (37.5 + 25 + 15 + 10 + 40) / 5,
    "smape": 200 * (30 / 190 + 15 / 105 + 6 / 86 + 3 / 57 + 4 / 24) / 5,
    "life_error": 58 / 5,
    "phm08": np.expm1([30 / 5, 15 / 6.5, 6 / 5, 3 / 6.5, 4 / 5]).mean(),
    "horizon": 60,  # The first error within 20 is at age 40.
    "density_horizon": 60,
    "alpha_lambda": 1,  # Halfway, at age 60, the error of 6 is within a fifth of 40.
    "acceptable": 1 / 2,  # The last third of the life has relative errors 0.1 and 0.4.
    "density_acceptable": 1 / 2,  # Of 22 to 32, 80 % is within 24 to 36. Of 9 to 19, 30 % is within 8 to 12.
    "relative_accuracy": 0.75,
    "convergence": CONVERGENCE,
    "total": 0.6 * 0.5 + 0.3 * 0.75 + 0.1 * CONVERGENCE,
    "normalised_horizon": 0.4,  # Errors stay within 10 from age 60.
    "precision": 0.3,  # The band reaches 4.5 further, so from age 70.
    # For a uniform of width w: |error| - w / 6 outside it, and w / 12 + error² / w inside.
    "crps": (30 + 15 + 6 - 3 * 10 / 6 + 2 * 10 / 12 + 0.9 + 1.6) / 5,
    "coverage": 2 / 5,
    "width": 9,
}
OF_LIFE_LEFT = [name for name in METRICS if name not in ("skill", "auc", "caught", "count")]


@pytest.mark.parametrize("metric", OF_LIFE_LEFT)
def test_it_matches_the_case_worked_by_hand(metric):
    assert measure(CASE, metric) == pytest.approx(BY_HAND[metric], rel=1e-3)


@pytest.mark.parametrize("metric", OF_LIFE_LEFT)
def test_defaults_scale_with_the_fleets_lives(metric):
    forecast = replace(CASE.forecast, ages=CASE.forecast.ages * 8, quantiles=CASE.forecast.quantiles * 8, horizon=8e3)
    factor = 8 if METRICS[metric].unit == "time" else 1
    assert measure(Trial(forecast, CASE.ends * 8, CASE.failed), metric) == pytest.approx(factor * measure(CASE, metric))


def test_settings_change_what_they_should():
    assert measure(CASE, "mae", Scoring(cap=35)) == pytest.approx((3 + 4) / 5)
    assert measure(CASE, "alpha_lambda", Scoring(at_life=0.25)) == 0
    assert measure(CASE, "acceptable", Scoring(window=80)) == pytest.approx(2 / 5)
    # At age 40 the forecast spans 40 to 50, and only 47 to 50 is within 13 of the truth.
    assert measure(CASE, "density_horizon", Scoring(alpha=0.13, beta=0.25)) == 60
    assert measure(CASE, "density_horizon", Scoring(alpha=0.13, beta=0.35)) == 40
    nasa = np.expm1([30 / 10, 15 / 13, 6 / 10, 3 / 13, 4 / 10]).mean()
    assert measure(CASE, "phm08", Scoring(penalty_scales=(13, 10))) == pytest.approx(nasa)


@pytest.mark.parametrize(("alpha", "beta"), [(0.2, 0.5), (0.1, 0.5), (0.2, 0.8), (0.3, 0.25)])
def test_acceptable_densities_match_the_normal_integral(alpha, beta):
    """Centred on r with a deviation s, a normal puts 2 Phi(alpha r / s) - 1 inside the cone."""
    left, deviation = np.arange(100.0, 0, -1), 4.0
    quantiles = np.maximum(left[:, None] + deviation * norm.ppf(LEVELS), 0)
    forecast = pg.Forecast("test", ("a",) * 100, 200 - left, quantiles, 1000.0)
    trial, scoring = Trial(forecast, np.full(100, 200.0), np.ones(100, dtype=bool)), Scoring(alpha=alpha, beta=beta)
    least_left = deviation * norm.ppf((1 + beta) / 2) / alpha
    expected = (80 - np.floor(least_left)) / 80
    assert measure(trial, "density_acceptable", replace(scoring, window=80)) == pytest.approx(expected)
    assert measure(trial, "acceptable", scoring) == 1


def test_a_cap_limits_the_density_as_it_does_the_truth():
    # Capped at 35, the first three forecasts and their truths are all 35.
    assert measure(CASE, "density_acceptable", Scoring(cap=35, window=80)) == pytest.approx(4 / 5)
    assert measure(CASE, "density_acceptable", Scoring(window=80)) == pytest.approx(2 / 5)


def test_resampling_draws_units_not_rows():
    two_units = trial_of("a" * 50 + "b" * 50, [0] * 100, [100] * 50 + [110] * 50, [100] * 100)
    assert set(resampled(two_units, "mae").round(6)) == {0, 5, 10}


def test_an_unknown_metric_lists_the_known_ones():
    with pytest.raises(pg.PrognosticsError, match="crps, coverage"):
        measure(CASE, "accuracy")
