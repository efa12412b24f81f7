"""Weighing, calibrating and cross-checking, on members whose errors are known."""

import numpy as np
import pytest
from scipy import stats

import prognostics as pg
from prognostics.auto.blend import Blend
from prognostics.auto.combination import combine
from prognostics.evaluation import Backtest, Trial, measure
from prognostics.forecast import LEVELS
from prognostics.methods.history import History
from prognostics.simulate import compressor_fleet


def trial_of(left, errs_by, claims, seed, ages=0.0):
    """A member that errs by one lognormal spread, and claims another."""
    centres = left * np.random.default_rng(seed).lognormal(0, errs_by, len(left))
    quantiles = centres[:, None] * np.exp(np.outer(claims, stats.norm.ppf(LEVELS)))
    forecast = pg.Forecast("test", tuple(map(str, range(len(left)))), ages + 0 * left, quantiles, 1000.0)
    return Trial(forecast, ages + left, np.ones(len(left), dtype=bool))


def lives_of(count):
    return 100 * np.random.default_rng(0).lognormal(0, 0.2, count)


def combined(trials):
    folds = np.arange(len(next(iter(trials.values())))) % 3
    history = History.prepare(compressor_fleet(4, 0, 0))
    return combine(Backtest(trials), list(trials), [], history, folds, "auto")


def test_a_member_that_is_sure_of_too_much_gets_honest_bands():
    sure = trial_of(lives_of(600), errs_by=0.1, claims=0.04, seed=1)
    assert measure(sure, "coverage") < 0.6
    assert measure(combined({"sure": sure})[1], "coverage") == pytest.approx(0.9, abs=0.03)


def test_the_better_member_counts_for_more():
    trials = {str(spread): trial_of(lives_of(300), spread, spread, seed) for seed, spread in enumerate((0.03, 0.2), 1)}
    assert combined(trials)[0].weights()["0.03"][0] > 0.85


def test_a_folds_own_outcomes_do_not_shape_its_forecasts():
    member = trial_of(lives_of(90), 0.1, 0.1, seed=1)
    own = np.arange(90) % 3 == 0
    other_ends = Trial(member.forecast, np.where(own, 1.5, 1) * member.ends, member.failed)
    before, after = (combined({"only": trial})[1].forecast.quantiles for trial in (member, other_ends))
    np.testing.assert_array_equal(after[own], before[own])
    assert not np.allclose(after[~own], before[~own])


def test_each_stage_of_life_has_its_own_best_member():
    left, ages = lives_of(600), np.repeat([20.0, 2000.0], 300)
    spreads = np.where(ages < 100, 0.03, 0.2), np.where(ages < 100, 0.2, 0.03)
    trials = [trial_of(left, spread, spread, seed, ages) for seed, spread in enumerate(spreads, 1)]
    members = np.array([trial.forecast.quantiles for trial in trials])
    weights = Blend.fit(members, trials[0], 3.0, 1000.0).row_weights(members, ages)
    assert weights[0, 0] > 0.85 and weights[-1, 1] > 0.85
