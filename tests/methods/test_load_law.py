"""What the filters learn of how wear depends on load, and what they say where they cannot learn it."""

from dataclasses import replace

import numpy as np
import pytest

import prognostics as pg
from prognostics.evidence import LoadEffect
from prognostics.methods.filtering.loading import FLICKERS
from tests.methods.evidence import only
from tests.methods.loaded import CASES, LIMIT, derated, fitted, loaded_fleet

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def effect_of(model, fleet):
    return only(LoadEffect, model.explain(fleet, fleet.units[0]))


# `tests/benchmarks/derating.py` runs every case, over many histories.
@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["exponential, about zero", "Arrhenius, fixed for each unit", "concave path", "no failure, convex path"]
)
def test_the_life_at_a_lower_load_is_foreseen(name):
    low, median, high = derated(CASES[name], 0)
    assert np.median(median) == pytest.approx(1, abs=0.12)
    assert np.mean((low <= 1) & (high >= 1)) >= 0.8
    assert np.median(high / low) < 3


@pytest.mark.long
def test_doubt_in_the_law_widens_the_band_until_it_holds():
    """Six units at fixed loads leave the law in doubt. Without the rehearsal, nothing else allows for that."""
    running, left = loaded_fleet(99, 0.5, 1, pattern="constant")
    held, held_if_certain = [], []
    for seed in range(8):
        history = loaded_fleet(seed, units=6, pattern="fixed")[0]
        model = fitted(history, 0.75, "ekf", model_error=False, particles=200)
        loading = model.predictor.loading
        certain = replace(loading, law=replace(loading.law, doubts=loading.law.doubts[:0]))
        for found, each in ((held, loading), (held_if_certain, certain)):
            forecast = replace(model, predictor=replace(model.predictor, loading=each)).predict(running)
            found.append(forecast.quantile(0.05)[0] <= left[0] / 0.75**3 <= forecast.quantile(0.95)[0])
    assert sum(held) >= 7 > sum(held_if_certain)


def test_a_load_beyond_the_history_gets_a_caution_and_a_wider_band():
    model, running = fitted(loaded_fleet(0, direct=0.1)[0], 0.7), loaded_fleet(1, 0.9, 3, direct=0.1)[0]
    inside, outside = (
        replace(model, predictor=model.predictor.planning(load)).predict(running) for load in (0.7, 0.55)
    )
    assert not any("load" in text for text in inside.cautions)
    assert all("outside the history's 0.7 to 1.3" in text for text in outside.cautions)
    inner, outer = (each.quantile(0.95) / each.quantile(0.05) for each in (inside, outside))
    assert (outer > 1.2 * inner).all()
    crushed = replace(model, predictor=model.predictor.planning(1e6)).predict(running)
    assert (crushed.quantile(0.5) < inside.quantile(0.5) / 10).all()
    effect = effect_of(model, running)
    np.testing.assert_allclose(effect.median, (effect.loads / effect.steady) ** 3, rtol=0.05)


@pytest.mark.parametrize("pattern", ["constant", "jitter"])
def test_where_load_never_varied_the_assumption_stands_beside_the_answer(pattern):
    history, (running, left) = loaded_fleet(0, pattern=pattern)[0], loaded_fleet(1, 0.5, 4, pattern=pattern)
    assumed, given = (fitted(history, 0.8, **options).predict(running) for options in ({}, {"load_exponent": 3}))
    np.testing.assert_allclose(assumed.quantile(0.5), left / 0.8, rtol=0.05)
    assert all("assumed to be in proportion" in text for text in assumed.cautions)
    assert (assumed.quantile(0.95) > left / 0.8**2.5).all()
    np.testing.assert_allclose(given.quantile(0.5), left / 0.8**3, rtol=0.05)
    assert "power 3" in given.cautions[0]


def test_a_load_that_rises_with_age_in_every_unit_is_not_mistaken_for_a_known_law():
    history = loaded_fleet(0, pattern="ramp", path=np.square)[0]
    effect = effect_of(fitted(history, 0.7, model_error=False), history.until(40))
    assert effect.low[0] < (effect.loads[0] / effect.steady) ** 3 < effect.high[0]
    assert effect.high[0] > 2 * effect.low[0]


@pytest.mark.long
def test_the_load_may_be_an_attribute_and_a_lone_wild_load_is_passed_over():
    def as_attribute(fleet):
        loads = {"load": fleet.column("load")[fleet.offsets[:-1]]}
        return replace(fleet, values=fleet.values[:, :1], conditions=()).with_facts(attributes=loads)

    history, (running, left) = loaded_fleet(0, pattern="fixed")[0], loaded_fleet(1, 0.5, 4, pattern="fixed")
    forecast = fitted(as_attribute(history), 0.8).predict(as_attribute(running))
    np.testing.assert_allclose(forecast.quantile(0.5), left / 0.8**3, rtol=0.15)
    spiked, values = history.values.copy(), running.values.copy()
    spiked[5::150, 1] = 9999
    model = fitted(replace(history, values=spiked), 0.8)
    np.testing.assert_allclose(model.predict(running).quantile(0.5), left / 0.8**3, rtol=0.15)
    values[5, 1] = 9999
    np.testing.assert_allclose(
        model.predict(replace(running, values=values)).quantiles, model.predict(running).quantiles
    )


def test_a_plan_is_not_taken_for_drift_and_a_unit_with_no_recorded_load_says_so():
    model, (running, left) = (
        fitted(loaded_fleet(0, pattern="fixed")[0], 0.7, correction=True),
        loaded_fleet(1, 0.5, 3, pattern="constant"),
    )
    np.testing.assert_allclose(model.predict(running).quantile(0.5), left / 0.7**3, rtol=0.2)
    blank = replace(running, values=running.values * [1, np.nan])
    assert all("never recorded" in text for text in model.predict(blank).cautions)


@pytest.mark.parametrize("method", ["particle-filter", "gp-particle"])
def test_a_young_fleet_is_projected_far_ahead_in_few_steps(method):
    random, ages = np.random.default_rng(0), np.arange(1.0, 31)
    lives = 3000 * random.lognormal(0, 0.15, 10)
    fleet = loaded_fleet(0, 0.9, 10, pattern="constant")[0].until(30)
    values = np.column_stack([(LIMIT * ages / lives[:, None]).ravel() + random.normal(0, 0.001, 300), np.ones(300)])
    model = pg.fit(fleet := replace(fleet, values=values), method, "wear", LIMIT)
    assert np.median(model.predict(fleet).quantile(0.5) / lives) == pytest.approx(1, abs=0.3)
    assert len(model.predictor.engine.spans) < 350


def test_spot_readings_of_a_changing_load_get_a_warning():
    whole, options = loaded_fleet(0)[0], {"load": "load", "future_load": [0.7]}
    spots = whole.keep_readings(whole.times % 10 == 1)
    for fleet, warned in ((whole, False), (spots, True)):
        model = pg.fit(fleet, "ekf", "wear", 10, options=options)
        assert (FLICKERS in model.predict(fleet.until(31)).cautions[0]) == warned
