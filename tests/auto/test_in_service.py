"""`auto` where few units fail."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.auto import backtest_of, weights_of
from prognostics.auto.mixture import Mixture
from prognostics.evaluation import Scoring, Trial, measure
from prognostics.forecast import LEVELS, probability_below
from prognostics.life.gaps import CUT_TO_ENDS, is_cut_to_ends
from prognostics.methods.suitability import NO_READINGS, NO_WEAR, NOTHING_MORE
from prognostics.simulate import compressor_fleet, disk_fleet
from tests.methods.test_hazard import counters, register


@pytest.mark.long
def test_a_mixture_finds_the_sum_of_rates_that_the_failures_came_from():
    random = np.random.default_rng(0)
    rates = random.lognormal(-5.5, 1, (2, 30_000))
    truth, parts = 0.5 * rates[0] + 1.5 * rates[1], -np.log1p(-LEVELS) / rates[:, :, None]
    lives = random.exponential(1 / truth)
    forecast = pg.Forecast("test", tuple(map(str, range(len(lives)))), np.zeros(len(lives)), parts[0], 1e6)
    mixture = Mixture.fit(parts, Trial(forecast, np.minimum(lives, 60), lives < 60), 10.0)
    np.testing.assert_allclose(mixture.shares, [0.25, 0.75], atol=0.03)
    for within in (5.0, 50.0):
        found = probability_below(mixture.apply(parts), np.full(len(lives), within))
        assert np.quantile(np.abs(found / -np.expm1(-truth * within) - 1), 0.9) < 0.12


@pytest.fixture(scope="module")
def model():
    return pg.fit(counters(1200))


def unseen_trial(model):
    unseen = counters(4000, seed=5)
    return Trial.of(model.predict(unseen, at=[20, 60, 100, 140]), unseen)


@pytest.mark.long
def test_it_ranks_and_counts_new_units_as_its_backtest_foretold(model):
    trial, promised = unseen_trial(model), backtest_of(model).risk("auto", 40)
    assert measure(trial, "count", Scoring(within=40)) == pytest.approx(1, abs=0.15)
    assert measure(trial, "auc", Scoring(within=40)) == pytest.approx(promised.auc, abs=0.05)
    assert promised.skill > 0.1
    assert weights_of(model)["hazard"] > 0.8


def test_its_notes_are_true(model):
    (note,) = model.notes
    assert "Go by their chances" in note


@pytest.mark.long
def test_no_working_unit_has_failed_already(model):
    assert not unseen_trial(model).forecast.failure_probability(0).any()


@pytest.mark.long
def test_many_failures_with_no_readings_are_backtested_and_not_called_few():
    model = pg.fit(pg.Fleet.from_tables(register(3000)))
    assert not [note for note in model.notes if "too few" in note.lower() or "age alone" in note]
    assert backtest_of(model).beats_age_alone("auto")
    assert backtest_of(model).skipped["trees"] == NO_READINGS


@pytest.mark.long
def test_methods_that_cannot_suit_are_left_out_before_any_fit():
    codes = counters(500)
    codes = pg.Fleet.from_tables(
        codes.attributes.reset_index().assign(end=codes.ends, status=codes.status),
        codes.to_frame()[["unit", "time", "errors"]].eval("errors = errors > 0").astype({"errors": float}),
    )
    assert set(backtest_of(pg.fit(codes)).skipped.values()) == {NO_WEAR}
    rig = pg.fit(compressor_fleet(8, 0, 0), options={"budget": 1})
    assert backtest_of(rig).skipped["hazard"] == NOTHING_MORE


@pytest.mark.long
def test_trees_alone_does_not_expect_many_times_the_failures():
    history, unseen = disk_fleet(2500), disk_fleet(6000, seed=1)
    ages = {unit: entry + np.array([60, 150, 240]) for unit, entry in zip(unseen.units, unseen.entries, strict=True)}
    trial = Trial.of(pg.fit(history, "trees").predict(unseen, at=ages), unseen)
    assert 0.6 < measure(trial, "count", Scoring(within=90)) < 1.6


@pytest.mark.long
def test_failures_from_before_the_readings_began_do_not_inflate_the_risks():
    random = np.random.default_rng(0)
    ages, lives = random.uniform(400, 3000, 300), random.exponential(12_000, 300)
    status = np.where(lives < ages, "failed", "running")
    table = pd.DataFrame({"unit": range(300), "end": np.minimum(ages, lives), "status": status})
    times = ages[:, None] - np.arange(0, 361, 30)
    units, steps = np.nonzero(times < lives[:, None])
    readings = pd.DataFrame({"unit": units, "time": times[units, steps], "x": random.normal(size=len(units))})
    fleet = pg.Fleet.from_tables(table, readings)
    model, running = pg.fit(fleet), fleet.take(~fleet.failed)
    assert not backtest_of(model).risk("weibull").miscounts
    assert model.predict(running).failure_probability(365).mean() == pytest.approx(365 / 12_000, rel=0.4)


@pytest.mark.long
@pytest.mark.parametrize("booked", ["at the next census", "in completed years"])
def test_ages_in_whole_years_give_the_right_count(booked):
    random = np.random.default_rng(0)
    ages, waits = random.uniform(1, 30, 2000), random.exponential(20, 2000)
    ends = np.floor(ages + (1 if booked == "at the next census" else np.minimum(waits, 1)))
    lives = pd.DataFrame({"entry": np.floor(ages), "end": ends, "status": np.where(waits < 1, "failed", "running")})
    fleet = pg.Fleet.from_tables(lives)
    risks = pg.fit(fleet).predict(fleet.take(~fleet.failed)).failure_probability(1)
    assert risks.mean() == pytest.approx(fleet.failed.mean(), rel=0.12)


@pytest.mark.long
@pytest.mark.parametrize("year", [1, 0.1])
def test_ages_in_whole_years_give_young_and_old_units_their_own_chances(year):
    random = np.random.default_rng(1)
    entry = random.integers(0, 8, 5000)
    life, stop = np.ceil(np.sqrt(entry**2 + 64 * random.exponential(size=5000))), entry + random.integers(1, 10, 5000)
    lives = pd.DataFrame({"entry": entry * year, "end": np.minimum(life, stop) * year})
    model = pg.fit(pg.Fleet.from_tables(lives.assign(status=np.where(life <= stop, "failed", "running"))))
    ages = np.array([0, 2, 4, 8])
    forecast = model.predict(pg.Fleet.from_tables(pd.DataFrame({"end": ages * year, "status": "running"})))
    assert forecast.failure_probability(2 * year) == pytest.approx(-np.expm1(-(ages + 1) / 16), rel=0.2)


@pytest.mark.long
def test_first_lives_of_unknown_start_are_learned_from_where_they_hold_most_failures():
    random = np.random.default_rng(0)
    first, second = random.exponential(2500, (2, 400))
    lives = np.append(first, second[first < 730])
    limits = np.append(np.full(400, 730), 730 - first[first < 730])
    table = pd.DataFrame({"end": np.minimum(lives, limits), "status": np.where(lives < limits, "failed", "running")})
    starts = np.datetime64("2022-01-01") + (730 - limits).astype("timedelta64[D]")
    fleet = replace(pg.Fleet.from_tables(table, time_unit="days"), start_known=limits < 730, starts=starts)
    model = pg.fit(fleet)
    assert (fleet.failed & fleet.start_known).sum() >= 5
    assert backtest_of(model).trials["auto"].failures == fleet.failed.sum()
    assert not [note for note in model.notes if "No failure is on record" in note]
    risks = model.predict(fleet.take(~fleet.failed)).failure_probability(180)
    assert risks.mean() == pytest.approx(-np.expm1(-180 / 2500), rel=0.25)


@pytest.mark.long
@pytest.mark.parametrize("kept", [1, 3, 20])
def test_a_historian_that_keeps_only_the_latest_readings_does_not_doom_every_unit(kept):
    whole = counters(500)
    fleet = whole.keep_readings(whole.offsets[whole.owners + 1] - np.arange(len(whole.times)) <= kept)
    assert not is_cut_to_ends(whole)
    assert not is_cut_to_ends(whole.keep_readings(whole.times >= 100))
    model = pg.fit(fleet)
    assert CUT_TO_ENDS in model.notes
    rate = fleet.failed.sum() / fleet.ends.sum()
    assert model.predict(fleet.take(~fleet.failed)).failure_probability(10).mean() < 2 * 10 * rate
