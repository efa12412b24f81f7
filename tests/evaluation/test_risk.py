"""The measures of the chances of failure, against scikit-learn and against fleets whose rates are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import brier_score_loss, roc_auc_score

import prognostics as pg
from prognostics.evaluation import Backtest, Scoring, Trial, measure
from prognostics.evaluation.folds import CrossValidation
from prognostics.forecast import LEVELS
from prognostics.methods.history import History

AT_TEN = Scoring(within=10)


def at_rates(rates):
    units = tuple(map(str, range(len(rates))))
    return pg.Forecast("test", units, np.zeros(len(rates)), -np.log1p(-LEVELS) / rates[:, None], 1e6)


def trial_of(count=20_000, lost_at=lambda rates: 1e-9, told=1.0):
    """Constant failure rates, forecast as `told` times what they are. Units are also taken out, at `lost_at`."""
    random = np.random.default_rng(0)
    rates = random.choice([0.002, 0.01, 0.1], count, p=[0.7, 0.22, 0.08])
    lives, losses = random.exponential(size=(2, count)) / [rates, rates * 0 + lost_at(rates)]
    by_age = at_rates(np.full(count, 0.007))
    return Trial(at_rates(told * rates), np.minimum(lives, losses), lives <= losses, by_age=by_age)


def test_with_every_outcome_known_they_are_the_textbook_measures():
    trial = trial_of(3000)
    failed, (chances, by_age) = trial.ends <= 10, (f.failure_probability(10) for f in (trial.forecast, trial.by_age))
    top = chances == chances.max()
    assert top.mean() > 0.05
    expected = {
        "auc": roc_auc_score(failed, chances),
        "skill": 1 - brier_score_loss(failed, chances) / brier_score_loss(failed, by_age),
        "caught": failed[top].sum() / failed.sum() * 0.05 / top.mean(),
        "count": chances.sum() / failed.sum(),
    }
    assert {name: measure(trial, name, AT_TEN) for name in expected} == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("metric", ["auc", "skill", "caught", "count"])
def test_random_losses_and_thinned_survivors_leave_them_as_they_were(metric):
    whole = trial_of()
    kept = (whole.ends <= 10) | (np.arange(len(whole)) % 5 == 0)
    weights = np.where(whole.ends <= 10, 1.0, 5.0)
    thinned = replace(whole, unit_weights=weights, weights=weights).take(kept)
    for trial in (trial_of(lost_at=lambda rates: 0.07), thinned):
        assert measure(trial, metric, AT_TEN) == pytest.approx(measure(whole, metric, AT_TEN), abs=0.04)


def test_the_count_holds_where_the_riskiest_units_are_taken_out_first():
    assert measure(trial_of(lost_at=lambda rates: 2 * rates), "count", AT_TEN) == pytest.approx(1, abs=0.05)


def test_nothing_is_measured_further_ahead_than_units_were_followed():
    assert np.isnan(measure(trial_of(lost_at=lambda rates: 0.5), "auc", AT_TEN))


@pytest.mark.parametrize(("told", "words"), [(1.0, None), (2.0, "too high"), (0.5, "too low")])
def test_a_miscount_gets_a_warning(told, words):
    warnings = Backtest({"test": trial_of(4000, lambda rates: 0.02, told)}).warnings("test")
    assert [words in text for text in warnings if "expected" in text] == [True] * bool(words)


def test_the_groups_of_risk_hold_every_failure_once():
    trial = trial_of(4000)
    groups = Backtest({"test": trial}).counts("test", 10)
    assert groups["seen"].sum() == pytest.approx((trial.ends <= 10).sum())
    np.testing.assert_allclose(groups["risk"], -np.expm1([-0.02, -0.1, -1]), rtol=0.01)


@pytest.fixture(scope="module")
def large():
    random = np.random.default_rng(1)
    life, entry = random.exponential(4000, 9000), random.uniform(0, 500, 9000)
    lives = {"entry": entry, "end": entry + np.minimum(life, 60), "status": np.where(life < 60, "failed", "running")}
    return pg.Fleet.from_tables(pd.DataFrame(lives))


def test_a_large_fleets_backtest_scores_every_failure_and_weights_the_rest(large):
    trial = pg.backtest(large, "weibull").trials["weibull"]
    assert trial.failures == large.failed.sum()
    assert len(trial.lifetimes) < len(large) / 5
    assert trial.lifetimes.weights.sum() == pytest.approx(len(large))
    assert (trial.forecast.ages >= trial.entries).all()
    assert measure(trial, "count") == pytest.approx(1, abs=0.1)


def test_the_lives_of_one_asset_stay_in_one_fold():
    lives = pd.DataFrame({"end": np.arange(90) + 10, "status": "failed", "asset": np.arange(90) % 30})
    for fold in CrossValidation(History.prepare(pg.Fleet.from_tables(lives))).folds:
        assert len(fold.held_out) == 18
        assert not set(fold.held_out.assets) & set(fold.history.lives.assets)
