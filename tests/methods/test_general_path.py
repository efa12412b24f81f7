from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prognostics as pg
from prognostics.forecast import LEVELS
from prognostics.methods.contract import Queries
from prognostics.methods.general_path import BY_AGE, NO_PATH, PathFamily
from prognostics.methods.general_path.families import FAMILIES
from prognostics.methods.general_path.population import Population, two_stage
from prognostics.methods.general_path.scatter import Scatter
from prognostics.methods.history import History
from prognostics.methods.thinning import Thinned
from prognostics.simulate import compressor_fleet

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SHAPES = {
    "linear": lambda share: share,
    "power": lambda share: share**0.5,
    "exponential": lambda share: np.expm1(4 * share) / np.expm1(4),
}


def worn(count, seed, shape="linear", step=4.0, noise=0.1):
    """Units whose wear reaches 10 at a lognormal life of about 100, read for longer than that; and the lives."""
    random = np.random.default_rng(seed)
    lives, time = 100 * random.lognormal(0, 0.2, count), np.arange(0, 220, step)
    wear = 10 * SHAPES[shape](time / lives[:, None]) + random.normal(0, noise, (count, len(time)))
    frame = pd.DataFrame(
        {"unit": np.repeat(range(count), len(time)), "time": np.tile(time, count), "wear": wear.ravel()}
    )
    return pg.Fleet.from_frame(frame), lives


def fit(history, method="general-path", **options):
    return pg.fit(history, method, "wear", 10, options=options)


def held_and_error(model, shape, share=0.5, **reading):
    unseen, lives = worn(60, 99, shape, **reading)
    forecast = model.predict(unseen.until(share * lives))
    truth = lives - forecast.ages
    held = (forecast.quantile(0.05) <= truth) & (truth <= forecast.quantile(0.95))
    return held.mean(), np.median(np.abs(forecast.quantile(0.5) - truth) / lives)


@pytest.mark.parametrize("wander", [0, 0.2])
@pytest.mark.parametrize("name", ["linear", "quadratic"])
def test_the_posterior_of_a_path_linear_in_its_parameters_is_the_closed_form(name, wander):
    random, size = np.random.default_rng(0), len(FAMILIES[name].parameters)
    ages, counts = np.sort(random.uniform(0, 0.8, 9)), random.integers(1, 5, 9).astype(float)
    values, root = 0.9 * ages + random.normal(0, 0.03, 9), random.normal(0, 0.3, (size, size))
    mean, prior = random.normal(size=size), root @ root.T
    population = Population(FAMILIES[name], mean, prior, np.zeros((0, size)), Scatter(0.05, wander))
    found = population.update(Thinned(ages[None], values[None], counts[None]), np.zeros((1, 0)))

    design, clock = np.vander(ages, size, increasing=True), 0.2 * ages + 0.8 * np.maximum.accumulate(values.clip(0, 1))
    walk = wander**2 * np.minimum.outer(clock, clock)
    errors = np.diag(0.05**2 / counts) + walk
    covariance = np.linalg.inv(np.linalg.inv(prior) + design.T @ np.linalg.solve(errors, design))
    expected = covariance @ (np.linalg.solve(prior, mean) + design.T @ np.linalg.solve(errors, values))
    np.testing.assert_allclose(found.mean[0], expected, rtol=1e-6)
    np.testing.assert_allclose(found.covariance[0], covariance, rtol=1e-6)
    true = design @ prior @ design.T + walk
    gain = np.linalg.solve(true + errors - walk, true[-1])
    assert found.level[0] == pytest.approx(design[-1] @ mean + gain @ (values - design @ mean))
    assert found.level_variance[0] == pytest.approx(true[-1, -1] - gain @ true[-1])


def test_a_linear_paths_rul_is_the_bernstein_distribution():
    model = fit(worn(20, 0, noise=0.6)[0], family="linear", wander=False, calibrate=False)
    unit, predictor = worn(1, 5, noise=0.6)[0].until(40), model.predictor
    drawn = model.explain(unit, "0")[1].posterior
    start, rate = drawn["start"], drawn["rate"]
    ages = (40 + model.predict(unit).quantiles[0, 8:-8]) / predictor.time_scale
    damage = start[:, None] + rate[:, None] * ages
    np.testing.assert_allclose(stats.norm.sf(1, damage.mean(axis=0), damage.std(axis=0)), LEVELS[8:-8], atol=0.015)


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_each_familys_inverse_agrees_with_a_search(family):
    random = np.random.default_rng(1)
    parameters = np.array([random.normal(mean, spread / 4, 200) for mean, spread in family.guesses.values()])
    now, rise = np.array([0.3]), random.uniform(0.05, 0.6, 200)
    exact, searched = (each.time_to_rise(now, rise, parameters) for each in (family, replace(family, inverse=None)))
    close = np.isclose(np.minimum(exact, 50), np.minimum(searched, 50), rtol=1e-3)
    assert close.mean() > 0.98, "the search may step over a parabola that only just touches the level"


def test_the_two_stage_estimate_takes_out_the_estimation_error():
    random, error = np.random.default_rng(0), np.array([[0.5, 0.2], [0.2, 1.0]])
    true = np.column_stack([np.full(20_000, 3.0), random.normal(1, 2, 20_000)])
    mean, covariance = two_stage(true + random.multivariate_normal([0, 0], error, 20_000), error[None])
    np.testing.assert_allclose(mean, [3, 1], atol=0.05)
    np.testing.assert_allclose(covariance, [[0, 0], [0, 4]], atol=0.12)
    assert np.linalg.eigvalsh(covariance).min() > -1e-12


@pytest.mark.parametrize("refinements", [0, 8])
def test_the_fleets_failure_times_are_found_from_units_that_never_failed(refinements):
    history, lives = worn(150, 0)
    model = fit(history.until(50), family="power", refinements=refinements)
    np.testing.assert_allclose(model.predictor.failure_times()[10:-10], np.quantile(lives, LEVELS[10:-10]), rtol=0.06)
    assert any("No unit has reached the threshold" in note for note in model.notes)


@pytest.mark.parametrize("shape", ["power", "exponential"])
def test_the_family_is_chosen_by_how_it_forecasts(shape):
    model = fit(worn(25, 0, shape)[0])
    held, error = held_and_error(model, shape)
    assert shape in model.notes[0]
    assert held >= 0.85
    assert error < 0.03


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "history"),
    [(method, history) for method in ("general-path", "bayes-mcmc") for history in ("three", "sparse", "no failure")]
    + [(method, history) for method in ("similarity", "rbf-network") for history in ("three", "sparse")],
)
def test_a_scant_history_gets_bands_that_hold(method, history):
    reading = {"step": 30.0} if history == "sparse" else {}
    fleets = [worn(3 if history == "three" else 8, seed, "exponential", **reading)[0] for seed in range(3)]
    models = [fit(fleet.until(55) if history == "no failure" else fleet, method) for fleet in fleets]
    assert np.mean([held_and_error(model, "exponential", **reading)[0] for model in models]) >= 0.82


def test_a_knee_that_no_unit_has_reached_is_not_ruled_out():
    history, _ = worn(12, 0, noise=0.01)
    flat = replace(history, values=history.values / 30).until(100)
    forecast = fit(flat).predict(flat)
    assert (forecast.quantile(0.05) < forecast.quantile(0.5) / 8).all()
    assert (forecast.quantile(0.5) > 1500).all()


def test_a_users_own_path_answers_as_the_same_built_in_one():
    own = PathFamily("mine", lambda time, start, rate: start + rate * time, {"start": (0, 0.5), "rate": (1, 3)})
    history, running = worn(15, 0)[0], worn(5, 1)[0].until(50)
    mine, built_in = (fit(history, **choice).predict(running) for choice in ({"path": own}, {"family": "linear"}))
    np.testing.assert_allclose(mine.quantiles, built_in.quantiles, rtol=0.01)


def test_a_fixed_effect_is_the_same_for_every_unit():
    running = worn(1, 1)[0].until(50)
    drawn = fit(worn(15, 0)[0], fixed="start").explain(running, "0")[1]
    assert np.ptp(drawn.prior["start"]) + np.ptp(drawn.posterior["start"]) < 1e-6


def test_conditions_fixed_for_a_unit_move_its_prior():
    frame = worn(24, 0)[0].to_frame()
    frame["heat"] = frame.unit.astype(int) % 2
    frame["time"] /= 1 + 2 * frame.heat
    fleet = pg.Fleet.from_frame(frame, conditions=["heat"])
    cool, hot = fit(fleet).predict(fleet.take([0, 1]), at=0).quantile(0.5)
    assert cool / hot == pytest.approx(3, rel=0.25)


def test_the_plain_model_labels_its_fallback_or_says_why_it_has_none():
    history, running = worn(15, 0)[0], worn(1, 1)[0]
    model = fit(history, family="linear", bayesian=False)
    forecast = model.predict(running, at=[4, 60])
    assert forecast.cautions == (BY_AGE, "")
    by_age = fit(history, "weibull").predict(running, at=4)
    np.testing.assert_allclose(forecast.quantiles[0], by_age.quantiles[0])
    assert fit(history.until(50), family="linear", bayesian=False).predict(running, at=4).reasons == (NO_PATH,)


def test_the_conservative_threshold_is_reached_before_most_failures():
    history, unseen = compressor_fleet(25, 0, 0), compressor_fleet(30, 0, 0, seed=1)
    running = unseen.until(0.95 * unseen.ends)
    usual, early = (
        pg.fit(history, "general-path", options={"conservative": each}).predict(running) for each in (False, True)
    )
    assert (early.quantile(0.5) < usual.quantile(0.5)).all()
    assert (early.quantile(0.5) < 0.05 * unseen.ends).mean() >= 0.85


def two_signals(count, seed):
    (first, wear_lives), (second, leak_lives) = worn(count, seed), worn(count, seed + 100)
    fleet = replace(first, values=np.hstack([first.values, -second.values]), signals=("wear", "leak"))
    return fleet, np.array([wear_lives, leak_lives])


@pytest.mark.long
@pytest.mark.parametrize("modes", ["wear=10, leak=-10", "wear, leak", "wear=10, leak"])
def test_a_unit_fails_by_the_first_of_its_modes(modes):
    (history, past), (unseen, lives) = two_signals(30, 0), two_signals(20, 1)
    history = history.until(past.min(axis=0)).with_status("failed")
    model, running = pg.fit(history, "general-path", options={"modes": modes}), unseen.until(0.7 * lives.min(axis=0))
    forecast = model.predict(running)
    assert np.median(np.abs(forecast.ages + forecast.quantile(0.5) - lives.min(axis=0))) < 4
    for unit in np.argsort(-np.abs(lives[0] - lives[1]))[:4]:
        shares = model.explain(running, unit)[0].shares
        assert shares[("wear", "leak")[lives[:, unit].argmin()]] > 0.8
        assert sum(shares.values()) == pytest.approx(1, abs=0.02)
    blank = replace(running, values=running.values * [1, np.nan])
    assert all("leak" in reason for reason in model.predict(blank).reasons)


@pytest.mark.parametrize(
    "options", [{"fixed": "nothing"}, {"modes": "wear=high"}, {"modes": "absent=1"}, {"path": np.sqrt}]
)
def test_a_bad_option_is_explained(options):
    with pytest.raises(pg.PrognosticsError):
        fit(worn(5, 0)[0], **options)


@pytest.mark.parametrize("method", ["general-path", "bayes-mcmc"])
@pytest.mark.parametrize("seen", [55, 300])
def test_the_fan_meets_the_threshold_where_the_forecast_says(method, seen):
    model, running = fit(worn(15, 0)[0].until(seen), method), worn(1, 1)[0].until(40)
    path, forecast = model.explain(running, "0")[0], model.predict(running)
    for curve, level in ((path.high, 0.05), (path.median, 0.5), (path.low, 0.95)):
        assert np.interp(10, curve, path.future_ages) - 40 == pytest.approx(forecast.quantile(level)[0], rel=0.06)


def test_thinning_keeps_every_reading_known_and_no_later_one():
    tracks = History.prepare(worn(2, 0, step=0.25)[0], "wear", 1000).tracks
    queries = Queries(tracks, np.array([0, 0, 1, 1]), np.zeros(4), np.array([1, 500, 7, tracks.counts[1]]))
    thinned = Thinned.of(queries, tracks.damage, 24)
    assert list(thinned.counts.sum(axis=1)) == list(queries.seen)
    np.testing.assert_allclose(
        (thinned.counts * thinned.values).sum(axis=1), [track.damage.sum() for track, _ in queries]
    )
