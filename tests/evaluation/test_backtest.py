from dataclasses import dataclass, replace

import numpy as np
import pytest

import prognostics as pg
from prognostics.evaluation import Scoring
from prognostics.evaluation.folds import CrossValidation, forecast_ages
from prognostics.methods.contract import Method
from prognostics.methods.history import History
from prognostics.options import NoOptions
from prognostics.simulate import compressor_fleet


@pytest.fixture(scope="module")
def fleet():
    return compressor_fleet(24, 6, 0, seed=1)


@pytest.fixture(scope="module")
def backtest(fleet):
    return pg.backtest(fleet, ["life-scaled"])


def test_each_unit_is_held_out_once_and_never_learned_from_in_its_fold(fleet):
    folds = CrossValidation(History.prepare(fleet)).folds
    assert sorted(unit for fold in folds for unit in fold.held_out.units) == sorted(fleet.units)
    for fold in folds:
        assert set(fold.history.tracks.fleet.units) == set(fleet.units) - set(fold.held_out.units)


@pytest.mark.parametrize(("units", "folds"), [(4, 4), (7, 6), (12, 6), (13, 5)])
def test_a_tiny_fleet_leaves_out_one_or_two(fleet, units, folds):
    assert pg.backtest(fleet.take(np.flatnonzero(fleet.failed)[:units]), "weibull").folds == folds


@pytest.mark.long
def test_a_held_out_units_later_readings_do_not_reach_its_forecasts(fleet, backtest):
    late = (fleet.owners == 0) & (fleet.times > fleet.ends[0] / 2)
    changed = replace(fleet, values=np.where(late[:, None], fleet.values * 1.01, fleet.values))
    before, after = (each.trials["life-scaled"].forecast for each in (backtest, pg.backtest(changed, "life-scaled")))
    own = np.array(before.units) == fleet.units[0]
    early = own & (before.ages <= fleet.ends[0] / 2)
    assert early.sum() > 5
    np.testing.assert_array_equal(after.quantiles[early], before.quantiles[early])
    assert not np.array_equal(after.quantiles[own & ~early], before.quantiles[own & ~early])


def test_the_ages_forecast_at_do_not_depend_on_the_units_life(fleet):
    for whole, cut in zip(
        forecast_ages(fleet, 1000.0), forecast_ages(fleet.until(fleet.ends / 2), 1000.0), strict=True
    ):
        np.testing.assert_array_equal(whole[: len(cut)], cut)


def test_the_leaderboard_ranks_against_age_alone_and_states_a_cap(backtest):
    board = backtest.leaderboard()
    assert board["method"].tolist() == ["life-scaled", "weibull"]
    assert ((board["low"] < board["crps"]) & (board["crps"] < board["high"])).all()
    assert backtest.beats_age_alone("life-scaled")
    assert backtest.leaderboard("rmse", Scoring(cap=50))["cap"].tolist() == [50, 50]
    errors = backtest.error_by_life("life-scaled")["life_error"]
    assert errors.iloc[-1] < errors.iloc[0] / 3


@dataclass(frozen=True)
class Breaks:
    def __call__(self, history, options):
        raise np.linalg.LinAlgError("singular")


def test_a_method_that_breaks_down_stops_no_other(fleet, monkeypatch):
    monkeypatch.setitem(pg.METHODS, "broken", Method("broken", "Breaks.", NoOptions, Breaks(), 1))
    backtest = pg.backtest(fleet, "broken")
    assert list(backtest.trials) == ["weibull"]
    assert "broke down" in backtest.skipped["broken"]


@pytest.mark.long
def test_tuning_picks_the_best_combination(fleet):
    tuning = pg.tune(fleet, "trees", {"trees": [1, 8], "rounds": [0], "rows": [300]}, folds=3)
    assert tuning.best == {"trees": 8, "rounds": 0, "rows": 300}
    assert tuning.table["crps"].is_monotonic_increasing


def test_a_learning_curve_uses_the_same_unseen_units_at_every_size(fleet):
    curve = pg.learning_curve(fleet, "life-scaled", sizes=[2, 7, 22])
    assert list(curve.trials) == [7, 22]
    assert curve.trials[7].forecast.units == curve.trials[22].forecast.units
    medians = curve.table()["median"]
    assert curve.rating()[0] == pytest.approx((7 * medians[0] + 22 * medians[1]) / 29)
