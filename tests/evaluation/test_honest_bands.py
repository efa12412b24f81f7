"""The censored score, coverage and calibration, on lives whose true distribution is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import prognostics as pg
from prognostics.evaluation import Backtest, Trial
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


def calibrated(trial):
    forecast = trial.forecast
    return trial.with_quantiles(Calibration.fit(trial, 3.0).apply(forecast.quantiles, forecast.ages, 1000.0))


def test_calibration_moves_a_median_that_is_always_late():
    assert calibrated(trial_of(lives_of(1000), median=130)).forecast.quantile(0.5)[0] == pytest.approx(100, rel=0.04)


def test_calibration_mends_each_stage_of_life_by_its_own_errors():
    """All the forecasts are alike. Those of young units are too narrow, and those of old units too wide."""
    ages, spreads = np.repeat([20.0, 3000.0], 1000), np.repeat([0.5, 0.125], 1000)
    trial = trial_of(100 * np.random.default_rng(0).lognormal(0, spreads))
    mended = calibrated(Trial(replace(trial.forecast, ages=ages), trial.ends + ages, trial.failed))
    assert [measure(mended.take(ages == age), "coverage") for age in (20, 3000)] == pytest.approx([0.9, 0.9], abs=0.03)


def test_calibration_allows_for_how_little_a_few_units_show():
    covered = [true_coverage(trial_of(lives_of(5, seed), spread=0.05)) for seed in range(150)]
    assert np.mean(covered) > 0.87


@pytest.mark.parametrize(("spread", "is_warned"), [(0.25, False), (0.15, True)])
def test_bands_that_fell_short_in_the_backtest_draw_a_warning(spread, is_warned):
    warnings = Backtest({"test": trial_of(lives_of(200), spread=spread)}).warnings("test")
    assert any("held less often" in text for text in warnings) == is_warned


def with_foresight(lives, hints, spread):
    trial = trial_of(lives, spread=spread)
    return trial.with_quantiles(trial.forecast.quantiles * hints[:, None] / 100)


def test_a_method_gains_nothing_by_declining_the_hard_cases():
    lives = lives_of(200)
    hard, by_age = np.abs(np.log(lives / 100)) > 0.2, trial_of(lives)
    choosy = by_age.with_quantiles(np.where(hard[:, None], np.nan, by_age.forecast.quantiles))
    board = Backtest({"weibull": by_age, "choosy": choosy}).leaderboard().set_index("method")
    assert board["crps"]["choosy"] == pytest.approx(board["crps"]["weibull"])
    assert board["answered"]["choosy"] == pytest.approx(1 - hard.mean())


def test_only_a_lead_beyond_luck_counts_as_beating_age_alone():
    def beats(seed, knows):
        lives, guesses = lives_of(15, seed), lives_of(15, seed + 100)
        rival = with_foresight(lives, lives, 0.1) if knows else with_foresight(lives, 10 * np.sqrt(guesses), 0.25)
        return Backtest({"weibull": trial_of(lives), "rival": rival}).beats_age_alone("rival")

    assert all(beats(seed, knows=True) for seed in range(3))
    assert sum(beats(seed, knows=False) for seed in range(20)) <= 1
