from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import prognostics as pg
from prognostics.auto import backtest_of, weights_of
from prognostics.auto.blend import Blend
from prognostics.auto.race import NO_SAY, OVER_BUDGET
from prognostics.evaluation import Trial, measure
from prognostics.forecast import LEVELS
from prognostics.methods.model import BY_AGE, UNFAMILIAR
from prognostics.simulate import bearing_fleet, compressor_fleet

SAMPLE = Path(__file__).parents[2] / "data" / "tidy.csv"
QUICK = {"methods": ("life-scaled", "general-path")}


def trial_on(model, unseen, shares=(0.3, 0.5, 0.7, 0.9)):
    ages = {unit: end * np.array(shares) for unit, end in zip(unseen.units, unseen.ends, strict=True)}
    return Trial.of(model.predict(unseen, at=ages), unseen)


@pytest.fixture(scope="module")
def history():
    return compressor_fleet(30, 5, 0, seed=1)


@pytest.fixture(scope="module")
def model(history):
    return pg.fit(history, options=QUICK)


def test_its_own_backtest_foretells_how_it_does_on_new_units(model):
    promised, found = backtest_of(model).scored("auto"), trial_on(model, compressor_fleet(100, 0, 0, seed=2))
    assert 0.82 < measure(found, "coverage") < 0.97
    assert measure(found, "life_error") < 1.3 * measure(promised, "life_error")
    assert model.notes == ()


@pytest.mark.long
def test_methods_that_are_over_budget_or_hopeless_are_dropped_with_the_reason(history):
    model = pg.fit(history, options={"methods": ("life-scaled", "bayes-mcmc"), "budget": 3})
    assert list(weights_of(model)) == ["life-scaled"]
    assert backtest_of(model).skipped == {"bayes-mcmc": OVER_BUDGET}
    model = pg.fit(pg.read_fleet(SAMPLE), options={"methods": ("particle-filter", "gp-ukf")})
    assert "times as badly as particle-filter" in backtest_of(model).skipped["gp-ukf"]


@pytest.mark.long
def test_methods_that_the_heat_gave_no_say_are_not_missed(monkeypatch):
    history, unseen = compressor_fleet(60, 0, 0, seed=1), compressor_fleet(100, 0, 0, seed=2)
    model = pg.fit(history)
    assert NO_SAY in backtest_of(model).skipped.values()
    monkeypatch.setattr("prognostics.auto.race._LEAST_WEIGHT", 0)
    errors = [measure(trial_on(each, unseen), "life_error") for each in (model, pg.fit(history))]
    assert errors[0] < 1.03 * errors[1]


@pytest.mark.long
def test_the_leaderboards_row_is_the_fitted_models_own(history, model):
    row = pg.backtest(history, "auto", options={"auto": QUICK}).trials["auto"]
    np.testing.assert_array_equal(row.forecast.quantiles, backtest_of(model).trials["auto"].forecast.quantiles)


@pytest.mark.long
def test_a_fleet_that_is_mostly_suspended_gets_honest_unbiased_forecasts():
    whole = compressor_fleet(120, 0, 0, seed=3)
    cut = whole.until(np.quantile(whole.ends, 0.3))
    history = cut.with_status({u: "failed" if f else "suspended" for u, f in zip(cut.units, cut.failed, strict=True)})
    model = pg.fit(history)
    found = trial_on(model, compressor_fleet(100, 0, 0, seed=4))
    assert "cannot check forecasts beyond" in model.notes[0]
    assert measure(found, "coverage") > 0.8
    assert abs(measure(found, "bias")) < 0.05 * np.median(whole.ends)
    assert measure(found, "life_error") < 0.7 * measure(trial_on(pg.fit(history, "weibull"), whole), "life_error")


@pytest.mark.long
def test_it_says_when_signals_are_no_better_than_age(history):
    noise = replace(history, values=np.random.default_rng(0).normal(size=history.values.shape))
    assert any("age alone" in note for note in pg.fit(noise, options=QUICK).notes)


@pytest.mark.long
@pytest.mark.parametrize(("failures", "words"), [(1, "bands are unchecked"), (5, "too few to check the bands")])
def test_it_says_when_there_are_too_few_failures(failures, words):
    assert words in " ".join(pg.fit(compressor_fleet(failures, 2, 0, seed=5), options=QUICK).notes)


def test_it_flags_a_unit_unlike_any_in_the_history(model):
    running = compressor_fleet(0, 0, 6, seed=6)
    column = running.columns.index(model.health.signals[0])
    values = running.values.copy()
    values[running.owners == 2, column] += 2 * np.nanstd(values[:, column])
    flagged = [UNFAMILIAR in caution for caution in model.predict(replace(running, values=values)).cautions]
    assert flagged == [False, False, True, False, False, False]


def test_a_running_unit_in_the_history_does_not_vouch_for_itself():
    fleet = compressor_fleet(20, 0, 4, seed=6)
    odd, values = np.flatnonzero(fleet.has_status("running"))[0], fleet.values.copy()
    column = fleet.columns.index("vibration_mm_s")
    values[fleet.owners == odd, column] += 3 * np.nanstd(values[:, column])
    fleet = replace(fleet, values=values)
    cautions = pg.fit(fleet, "general-path").predict(fleet.take(fleet.has_status("running"))).cautions
    assert [UNFAMILIAR in caution for caution in cautions] == [True, False, False, False]


def test_lifetimes_alone_go_by_age_and_say_so():
    fleet = bearing_fleet().with_status("failed")
    model = pg.fit(fleet.keep_readings(fleet.times < 0))
    assert list(weights_of(model)) == ["weibull"]
    assert any("It goes by age alone" in note for note in model.notes)


def blend_for(units, seed):
    """One method knows each life to within 10 %, and the other only to within 15 %."""
    random = np.random.default_rng(seed)
    lives = 100 * random.lognormal(0, 0.3, units)
    centres = [lives * random.lognormal(0, spread, units) for spread in (0.1, 0.15)]
    members = np.array([np.outer(c, stats.lognorm.ppf(LEVELS, s)) for c, s in zip(centres, (0.1, 0.15), strict=True)])
    forecast = pg.Forecast("test", tuple(map(str, range(units))), np.zeros(units), members[0], 1000.0)
    return Blend.fit(members, Trial(forecast, lives, np.ones(units, dtype=bool)), 3.0, 1000.0)


def test_weights_find_the_best_mix_and_two_failures_do_not_pick_a_winner():
    # Weights in proportion to precision are best here: 0.69 and 0.31.
    assert blend_for(1000, 0).weights[0, 0] == pytest.approx(0.69, abs=0.07)
    assert 0.5 < np.mean([blend_for(2, seed).weights[0, 0] for seed in range(20)]) < 0.8


def test_methods_that_disagree_widen_the_band():
    shape, blend = stats.lognorm.ppf(LEVELS, 0.05), Blend.equal(2, 0.0, 1000.0)
    agreed, split = (
        blend.apply(np.array([[a * shape], [b * shape]]), np.zeros(1))[0] for a, b in [(100, 100), (80, 125)]
    )
    np.testing.assert_allclose(agreed, 100 * shape)
    np.testing.assert_allclose(split, 100 * stats.lognorm.ppf(LEVELS, np.hypot(0.05, np.log(1.25))), rtol=0.01)


def test_a_unit_with_no_reading_yet_goes_by_age_and_says_so(history, model):
    running = compressor_fleet(0, 0, 2, seed=6)
    forecast = model.predict(running.keep_readings(running.owners == 0))
    assert forecast.cautions == ("", BY_AGE)
    np.testing.assert_array_equal(forecast.quantiles[1], pg.fit(history, "weibull").predict(running).quantiles[1])


def test_past_the_age_that_backtests_reach_the_band_takes_in_every_method():
    shape = stats.lognorm.ppf(LEVELS, 0.05)
    blend = Blend(np.tile([1.0, 0.0], (3, 1)), 0.0, 1000.0, checked_until=200.0)
    young, old = blend.apply(np.array([[100 * shape] * 2, [150 * shape] * 2]), np.array([10.0, 300.0]))
    np.testing.assert_allclose(young, 100 * shape)
    np.testing.assert_allclose(old, 100 * stats.lognorm.ppf(LEVELS, np.hypot(0.05, np.log(1.5) / 2**0.5)), rtol=0.01)
