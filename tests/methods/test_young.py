"""Fleets in which nothing, or next to nothing, has failed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize
from scipy.special import logsumexp

import prognostics as pg
from prognostics.auto import weights_of
from prognostics.auto.young import weights_by_hindcast
from prognostics.decisions import fleet_reliability, wear_curve, weibull_curve
from prognostics.decisions.foresight import past_horizon
from prognostics.errors import OptionError
from prognostics.evidence import Shares
from prognostics.methods.general_path.mixed import Sightings, fit_mixed
from prognostics.methods.general_path.shapes import FLAT, SHAPES
from prognostics.methods.general_path.strays import SPEEDING, STRAYED
from prognostics.methods.general_path.young import NO_WEAR
from prognostics.methods.history import History
from prognostics.methods.registry import SINGLE_METHODS
from prognostics.methods.thinning import Thinned
from tests.methods.young import LIFE, SPREAD, band, fit, young

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("shape", [each for each in SHAPES if each is not FLAT], ids=lambda shape: shape.name)
def test_each_shape_reaches_a_level_when_it_says(shape):
    family, now = shape.family(0.2, 0.1), np.array([0.3])
    parameters = np.array([guess for guess, _ in family.guesses.values()])[:, None]
    spans = family.time_to_rise(now, np.array([0.05]), parameters)
    assert family.at(now + spans, parameters) - family.at(now, parameters) == pytest.approx(0.05, rel=1e-3)


def test_the_mixed_fit_equals_the_exact_likelihood_of_its_model():
    """With the start taken out, the likelihood of a power path is a sum over a fine grid of paces."""
    random, ages = np.random.default_rng(0), np.tile(np.linspace(0, 1, 12), (40, 1))
    values = (ages / random.lognormal(0.2, 0.3, (40, 1))) ** 1.7 + random.normal(0, 0.03, ages.shape)
    paces = np.linspace(-0.9, 1.3, 300)

    def deviance(guess):
        mean, spread, power, noise, start = guess[0], *np.exp(guess[1:4]), guess[4]
        paths = start + (ages[0] / np.exp(paces)[:, None]) ** power
        each = stats.norm.logpdf(values[:, None], paths, noise).sum(axis=2)
        return -logsumexp(each + stats.norm.logpdf(paces, mean, spread), axis=1).sum()

    mean, spread, log_power, noise, _ = minimize(deviance, [0.2, -1.2, 0.5, -3.5, 0]).x
    seen = Sightings.of(Thinned(ages, values, np.ones(ages.shape)), np.zeros((40, 0)), 1.0, 0.05)
    found = fit_mixed(SHAPES[1].family(1, 1), seen, wander=False).population
    assert found.mean[1:] == pytest.approx([mean, log_power], abs=0.015)
    assert np.sqrt(found.known.between[1, 1]) == pytest.approx(np.exp(spread), rel=0.06)
    assert found.scatter.noise == pytest.approx(np.exp(noise), rel=0.05)


@pytest.mark.long
@pytest.mark.parametrize("curve", ["linear", "square root", "cube", "exponential", "logarithm", "run-in"])
def test_half_a_life_shows_the_shape_of_the_rest(curve):
    fleet, lives = young(curve)
    low, median, high = band(fit(fleet).predict(fleet), lives)
    assert np.median(np.abs(median - 1)) < 0.06
    assert np.mean((low < 1) & (high > 1)) >= 0.9
    assert np.median(high / low) < 7


def test_units_first_read_late_are_forecast_as_well():
    fleet, lives = young("square root", since=0.2, seen=0.6)
    assert np.median(np.abs(band(fit(fleet).predict(fleet), lives)[1] - 1)) < 0.1


@pytest.mark.long
def test_the_band_grows_with_the_distance_and_the_horizon_keeps_up():
    widths = []
    for seen in (0.04, 0.15, 0.55):
        fleet, lives = young(seen=seen, noise=0.005)
        low, median, high = band(fit(fleet, "general-path").predict(fleet), lives)
        assert median == pytest.approx(1, abs=0.05)
        widths.append(np.median(high / low))
    assert widths[0] > 2 * widths[1] > 4 * widths[2]


def test_a_miss_on_the_hidden_readings_widens_the_band():
    steady, _ = young(noise=0.02)
    # The same wear in the end, after a change of pace that the first part of the record does not show.
    bend = np.interp(steady.times, [0, 0.3 * LIFE, 0.5 * LIFE], [0.6, 0.6, 1])[:, None]
    plain, bent = (fit(each, "general-path") for each in (steady, replace(steady, values=steady.values * bend)))
    assert bent.predictor.correction.unseen.error > 0.25 > 0.1 > plain.predictor.correction.unseen.error


def test_methods_are_weighed_by_how_they_foresee_hidden_readings():
    history = History.prepare(young("square root")[0], "wear", 8)
    weights = weights_by_hindcast(history, [(SINGLE_METHODS[name], None) for name in ("general-path", "gp-ukf")], 1)
    assert weights["general-path"] > 50 * weights["gp-ukf"] > 0


@pytest.mark.long
def test_other_methods_get_a_say_only_where_no_shape_fits():
    fleet, _ = young()
    seasons = replace(fleet, values=fleet.values + 0.25 * np.sin(fleet.times / 40)[:, None])
    assert list(weights_of(fit(fleet))) == ["general-path"]
    assert len(weights_of(fit(seasons, methods=["general-path", "ekf"]))) == 2


def test_two_early_failures_do_not_set_the_life_of_the_rest():
    fleet, lives = young(seen=0.1, noise=0.02, lives=[150, 170, *np.linspace(1600, 2400, 18)])
    assert band(fit(fleet).predict(fleet), lives)[1] == pytest.approx(1, abs=0.1)


@pytest.mark.long
@pytest.mark.parametrize("taught", [True, False])
def test_a_unit_that_runs_away_is_warned_of_and_does_not_condemn_the_others(taught):
    healthy, lives = young(seen=0.1, count=30, noise=0.03)
    extra = np.where(healthy.owners == 0, 0.08 * np.maximum(healthy.times - 150, 0), 0)
    fleet = replace(healthy, values=healthy.values + extra[:, None])
    lives[0] = (8 + 0.08 * 150) / (0.08 + 8 / lives[0])
    forecast = fit(fleet if taught else healthy).predict(fleet)
    assert band(forecast, lives)[1] == pytest.approx(1, abs=0.15)
    assert [SPEEDING in caution for caution in forecast.cautions] == [True] + [False] * 29


def test_a_lone_step_in_the_readings_is_not_taken_for_a_runaway():
    healthy, lives = young(seen=0.3, noise=0.03)
    fleet = replace(healthy, values=healthy.values + 0.8 * ((healthy.owners == 0) & (healthy.times > 570))[:, None])
    forecast = fit(healthy).predict(fleet)
    assert band(forecast, lives)[1, 0] > 0.5
    assert STRAYED in forecast.cautions[0]


def test_coarsely_rounded_readings_keep_their_trend():
    fleet, lives = young(seen=0.35)
    fleet = replace(fleet, values=np.round(fleet.values / 0.8) * 0.8)
    assert np.median(band(fit(fleet, "general-path").predict(fleet), lives)[1]) == pytest.approx(1, abs=0.3)


def test_an_age_far_beyond_every_life_gets_a_bound_and_not_the_priors_mean():
    fleet, _ = young()
    answer = fleet_reliability(fleet, fit(fleet).predict(fleet), 500 * LIFE).summary(0.9, "hours")[0]
    assert answer.startswith("No unit is expected to outlast 1,000,000 hours; 19 chances in 20 that under")


def test_a_fleet_that_shows_no_wear_gets_no_date_and_no_promise():
    fleet, _ = young(lives=np.full(20, 1e12))
    model = fit(fleet)
    forecast = model.predict(fleet)
    assert NO_WEAR in model.notes
    assert np.isinf(forecast.quantile(0.5)).all()
    assert (forecast.quantile(0.05) < 2 * LIFE).all()
    for update in ("effective", "youn-wang"):
        found = fleet_reliability(fleet, forecast, 2 * model.horizon, update=update)
        assert found.summary(0.9, "hours")[0].startswith("It is too early to tell")
    assert "look only" in past_horizon(forecast, 2 * model.horizon)
    assert not past_horizon(forecast, model.horizon)


def test_the_evidence_names_the_shapes():
    fleet, _ = young("logarithm")
    shares = next(each for each in fit(fleet, "general-path").explain(fleet, 0) if isinstance(each, Shares)).shares
    assert shares["logarithmic"] > 0.9


def test_a_heavily_censored_life_curve_gives_its_median():
    lives = 500 * np.random.default_rng(0).weibull(2, 3000)
    table = pd.DataFrame({"end": np.minimum(lives, 80), "status": np.where(lives < 80, "failed", "running")})
    curve = weibull_curve(pg.Fleet.from_tables(table))
    low, median, high = curve.b_life(50)
    assert median == pytest.approx(curve.parameters["scale"] * np.log(2) ** (1 / curve.parameters["shape"]), rel=1e-3)
    assert low < 500 * np.log(2) ** 0.5 < high < 2 * median


@pytest.mark.long
def test_the_interval_on_the_populations_lives_holds_as_stated():
    truth, held, widths = stats.lognorm.ppf([0.1, 0.5], SPREAD, scale=LIFE), [], []
    for seed in range(50):
        curve = wear_curve(fit(young(seed=seed, seen=1.6, count=15)[0], "general-path", family="power", wander=False))
        low, _, high = np.array([curve.b_life(10), curve.b_life(50)]).T
        held, widths = [*held, (low < truth) & (truth < high)], [*widths, np.log(high / low)[1]]
    print("\nheld", np.mean(held, axis=0))
    assert (np.mean(held, axis=0) >= 0.82).all()
    # Student's interval for the mean of 15 log lives.
    assert np.mean(widths) == pytest.approx(2 * stats.t.ppf(0.95, 14) * SPREAD / np.sqrt(15), rel=0.2)


@pytest.mark.long
def test_the_populations_lives_are_found_before_any_ends():
    fleet, lives = young("square root", count=60, seen=0.3)
    low, median, high = wear_curve(fit(fleet, "general-path")).b_life(50)
    assert median == pytest.approx(np.median(lives), rel=0.06)
    assert low < 0.8 * median < 1.1 * median < high
    with pytest.raises(OptionError, match="general-path"):
        wear_curve(fit(fleet, "ekf"))
