"""The censored score, coverage and calibration, on lives whose true distribution is known."""

import numpy as np
import pytest
from scipy import stats

import prognostics as pg
from prognostics.evaluation import Trial
from prognostics.evaluation.calibration import Calibration
from prognostics.evaluation.metrics import measure
from prognostics.forecast import LEVELS
from prognostics.life.censored import product_limit


def trial_of(lives, median=100.0, spread=0.25, replaced_at=np.inf, repeats=1):
    lives, ends = np.repeat(lives, repeats), np.repeat(np.minimum(lives, replaced_at), repeats)
    quantiles = np.tile(stats.lognorm.ppf(LEVELS, spread, scale=median), (len(lives), 1))
    units = tuple(str(row // repeats) for row in range(len(lives)))
    return Trial(pg.Forecast("test", units, np.zeros(len(lives)), quantiles, 1000.0), ends, lives == ends)


def lives_of(count, seed=0):
    return 100 * np.random.default_rng(seed).lognormal(0, 0.25, count)


def test_the_product_limit_matches_scipy():
    ends, failed = lives_of(60).round(-1), np.arange(60) % 3 > 0
    steps, above = product_limit(ends, failed)
    np.testing.assert_allclose(above, stats.ecdf(stats.CensoredData.right_censored(ends, ~failed)).sf.evaluate(steps))


def test_the_score_prefers_the_truth_where_failures_alone_reward_a_pessimist():
    trials = {median: trial_of(lives_of(3000), median, replaced_at=88) for median in (78, 90, 100, 110)}
    assert trials[100].failed.mean() < 0.33
    assert min(trials, key=lambda median: measure(trials[median], "mae")) == 78
    assert min(trials, key=lambda median: measure(trials[median], "crps")) == 100


def test_random_suspensions_leave_score_and_coverage_as_they_would_have_been():
    lives = lives_of(6000)
    whole, cut = (trial_of(lives, 105, 0.18, at) for at in (np.inf, np.random.default_rng(1).exponential(150, 6000)))
    assert cut.failed.mean() < 0.55
    assert measure(cut, "crps") == pytest.approx(measure(whole, "crps"), rel=0.04)
    assert measure(cut, "coverage") == pytest.approx(measure(whole, "coverage"), abs=0.02)


def test_the_scores_slopes_match_finite_differences():
    trial = trial_of(lives_of(40), replaced_at=np.random.default_rng(1).uniform(60, 200, 40))
    score, quantiles = trial.scorer(), trial.forecast.quantiles
    step = 1e-6 * np.random.default_rng(2).normal(size=quantiles.shape)
    expected = score(quantiles + step) - score(quantiles)
    np.testing.assert_allclose((score.slopes(quantiles) * step).sum(axis=1), expected, atol=1e-11)


def true_coverage(trial):
    quantiles = Calibration.fit(trial, 3.0).apply(trial.forecast.quantiles[:1], np.zeros(1), 1000.0)[0]
    return np.diff(stats.lognorm.cdf(np.interp([0.05, 0.95], LEVELS, quantiles), 0.25, scale=100))[0]


@pytest.mark.parametrize(("spread", "replaced_at"), [(0.1, np.inf), (0.6, np.inf), (0.15, 110)])
def test_calibration_mends_bands_that_are_too_narrow_or_too_wide(spread, replaced_at):
    covered = [true_coverage(trial_of(lives_of(500, seed), 100, spread, replaced_at)) for seed in range(10)]
    assert np.mean(covered) == pytest.approx(0.9, abs=0.02)


def test_calibration_counts_units_not_rows():
    covered = [true_coverage(trial_of(lives_of(6, seed), repeats=30)) for seed in range(40)]
    assert np.mean(covered) > 0.87
