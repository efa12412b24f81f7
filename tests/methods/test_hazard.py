"""`hazard`, on simulated fleets whose failure rates are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.evaluation import Trial, measure
from prognostics.methods.hazard import UNREAD
from prognostics.simulate import compressor_fleet

STRAIN = {"A": 1.0, "B": 4.0}
SCALE, WATCHED = 2000.0, 100.0
SOUND, DEFECTIVE, DEFECTS = 1 / 4000, 1 / 60, 1 / 1500


def register(count, seed=0):
    """No readings. Lives are Weibull of shape 2, and watched for a while from an age at which they still ran."""
    random = np.random.default_rng(seed)
    make, entry = random.choice(list(STRAIN), count), random.uniform(0, 1000, count)
    life = np.sqrt(entry**2 + SCALE**2 * random.exponential(size=count) / pd.Series(make).map(STRAIN))
    return pd.DataFrame(
        {
            "entry": entry,
            "end": np.minimum(life, entry + WATCHED),
            "status": np.where(life < entry + WATCHED, "failed", "running"),
            "make": make,
            "paint": random.choice(["red", "green", "blue"], count),
        }
    )


def running(**columns):
    return pg.Fleet.from_tables(pd.DataFrame(columns).assign(status="running"))


def counters(count, seed=0):
    """A defect comes at random, shows in a counter at the next reading, and raises a constant failure rate."""
    random = np.random.default_rng(seed)
    defect, by_chance, wait = random.exponential(size=(3, count)) / np.array([[DEFECTS], [SOUND], [DEFECTIVE]])
    life = np.where(by_chance < defect, by_chance, defect + wait)
    lives = pd.DataFrame({"unit": range(count), "end": np.minimum(life, 200), "entry": 0})
    lives["status"] = np.where(life < 200, "failed", "running")
    lives["mode"] = np.where(by_chance < defect, "chance", "defect")
    times = np.arange(0, 200, 5.0)
    unit, step = np.nonzero(times < life[:, None])
    errors = np.ceil(np.maximum(times[step] - defect[unit], 0))
    readings = pd.DataFrame({"unit": unit, "time": times[step], "errors": errors, "noise": random.random(len(unit))})
    return pg.Fleet.from_tables(lives, readings)


@pytest.fixture(scope="module")
def by_make():
    return pg.fit(pg.Fleet.from_tables(register(8000)), "hazard")


@pytest.fixture(scope="module")
def by_counter():
    return pg.fit(counters(5000), "hazard")


@pytest.fixture(scope="module")
def now():
    known = counters(1500, seed=1).until(40 + 5 * (np.arange(1500) % 17))
    known = known.take(known.has_status("running"))
    return known, known.column("errors")[known.offsets[1:] - 1] > 0


def test_with_no_readings_it_finds_the_rate_by_age_and_make_under_late_entry(by_make):
    ages, makes = np.tile([300.0, 600, 900], 2), np.repeat(["A", "B"], 3)
    truth = -np.expm1(-pd.Series(makes).map(STRAIN) * ((ages + 50) ** 2 - ages**2) / SCALE**2)
    found = by_make.predict(running(end=ages, make=makes, paint="red")).failure_probability(50)
    np.testing.assert_allclose(found, truth, rtol=0.25)


def test_its_reasons_find_the_input_that_matters_and_multiply_to_the_whole(by_make):
    fleet = running(end=[500, 500], make=["A", "B"], paint="green")
    a, b = (by_make.explain(fleet, unit)[0] for unit in fleet.units)
    of_a, of_b = ({factor.name: factor.ratio for factor in each.factors} for each in (a, b))
    assert of_b["make"] / of_a["make"] == pytest.approx(4, rel=0.25)
    assert of_b["paint"] == pytest.approx(1, abs=0.15)
    assert np.prod(list(of_b.values())) == pytest.approx(np.log1p(-b.risk) / np.log1p(-b.typical_risk))
    assert b.risk == pytest.approx(by_make.predict(fleet).failure_probability(b.within)[1], rel=0.02)


def test_a_blank_or_new_make_lies_between_the_known_ones_and_a_new_one_is_flagged(by_make):
    forecast = by_make.predict(running(end=600, make=["A", "B", None, "Z"], paint="red"))
    a, b, blank, new = forecast.failure_probability(50)
    assert a < blank == new < b
    assert ['its "make"' in caution for caution in forecast.cautions] == [False, False, False, True]


def test_with_a_dozen_failures_it_still_expects_about_the_right_number():
    unseen = register(20_000, seed=99)
    fleet = running(end=unseen["entry"], make=unseen["make"], paint=unseen["paint"]).take(range(2000))
    fits = (pg.fit(pg.Fleet.from_tables(register(200, seed)), "hazard") for seed in range(10))
    risks = [model.predict(fleet).failure_probability(WATCHED).mean() for model in fits]
    assert np.mean(risks) == pytest.approx((unseen["status"] == "failed").mean(), rel=0.25)


@pytest.mark.long
@pytest.mark.parametrize("within", [10, 80])
def test_a_counter_gives_the_chances_of_the_chain_behind_it(by_counter, now, within):
    (fleet, defective), leaving = now, SOUND + DEFECTS
    caught = DEFECTS / (DEFECTIVE - leaving) * (np.exp(-leaving * within) - np.exp(-DEFECTIVE * within))
    risks = by_counter.predict(fleet).failure_probability(within)
    assert risks[defective].mean() == pytest.approx(-np.expm1(-DEFECTIVE * within), rel=0.2)
    assert risks[~defective].mean() == pytest.approx(1 - np.exp(-leaving * within) - caught, rel=0.3)


def test_it_names_the_counter_and_the_likely_mode(by_counter, now):
    fleet, defective = now
    reasons, modes = by_counter.explain(fleet, fleet.units[defective.argmax()])
    assert reasons.factors[0].name == "errors"
    assert reasons.factors[0].ratio > 10
    assert modes.shares["defect"] > 0.9
    assert by_counter.explain(fleet, fleet.units[defective.argmin()])[1].shares["chance"] > 0.4


def test_a_unit_with_no_reading_goes_by_the_fleets_rate_and_says_so(by_counter):
    forecast, unseen = by_counter.predict(running(end=[100.0])), counters(20_000, seed=2)
    assert forecast.cautions == (UNREAD,)
    truth = unseen.failed[unseen.ends > 100].mean()
    assert forecast.failure_probability(100)[0] == pytest.approx(truth, rel=0.2)


def test_readings_kept_only_for_running_units_are_not_taken_for_a_guarantee():
    fleet = counters(600)
    model = pg.fit(fleet.keep_readings(~fleet.failed[fleet.owners]), "hazard")
    assert any("goes by age and attributes" in note for note in model.notes)


def test_a_column_that_counts_down_to_the_failure_is_not_used():
    fleet = counters(600)
    left = np.where(fleet.failed, fleet.ends, 1000)[fleet.owners] - fleet.times
    leaky = replace(fleet, values=np.column_stack([fleet.values, left]), signals=(*fleet.signals, "rul"))
    names = [factor.name for factor in pg.fit(leaky, "hazard").explain(leaky, "3", at=20)[0].factors]
    assert sorted(names) == ["Age", "errors", "noise"]


def test_a_unit_that_looks_sound_is_not_taken_to_stay_so_for_ever():
    history, unseen = compressor_fleet(20, 4, 0, seed=11), compressor_fleet(30, 0, 0, seed=12)
    young = {unit: [end / 4] for unit, end in zip(unseen.units, unseen.ends, strict=True)}
    own, by_age = (Trial.of(pg.fit(history, name).predict(unseen, at=young), unseen) for name in ("hazard", "weibull"))
    assert measure(own, "life_error") < 1.2 * measure(by_age, "life_error")


@pytest.mark.parametrize("seed", range(3))
def test_failures_found_at_an_overhaul_that_ends_most_lives_count_once(seed):
    random = np.random.default_rng(seed)
    by_chance, (found, kept) = random.exponential(1500, 1000), random.random((2, 1000)) < [[0.25], [0.2]]
    overhauled = (by_chance > 100) & (found | ~kept)
    failed = np.where(overhauled, found, by_chance < 400)
    end = np.where(overhauled, 100, np.minimum(by_chance, 400))
    lives = pd.DataFrame({"end": end, "status": np.where(failed, "failed", "suspended")})
    forecast = pg.fit(pg.Fleet.from_tables(lives), "hazard").predict(running(end=[50, 100]))
    spans = np.array([45, 50, 80])
    before, after = np.transpose([forecast.failure_probability(span) for span in spans])
    assert before == pytest.approx(1 - np.exp(-spans / 1500) * [1, 0.75, 0.75], abs=0.04)
    assert after == pytest.approx(1 - np.exp(-spans / 1500), abs=0.025)


def test_past_the_oldest_age_inspections_are_taken_to_go_on():
    random = np.random.default_rng(0)
    life, stop = 100 * random.geometric(0.2, 1500), random.uniform(0, 420, 1500)
    lives = pd.DataFrame({"end": np.minimum(life, stop), "status": np.where(life <= stop, "failed", "running")})
    forecast = pg.fit(pg.Fleet.from_tables(lives), "hazard").predict(running(end=[50, 600, 1200]))
    assert forecast.failure_probability(100) == pytest.approx([0.2] * 3, rel=0.5)


def test_failures_found_between_inspections_are_spread_across_them():
    life = np.random.default_rng(0).exponential(1000, 4000)
    found = np.ceil(life / 100) * 100
    lives = pd.DataFrame({"end": np.minimum(found, 400), "status": np.where(life < 400, "failed", "running")})
    lives["last_ok"] = np.where(life < 400, found - 100, np.nan)
    forecast = pg.fit(pg.Fleet.from_tables(lives), "hazard").predict(running(end=[110, 140, 170]))
    assert forecast.failure_probability(20) == pytest.approx([0.0198] * 3, rel=0.25)


def test_too_few_failures_are_refused_with_the_alternatives():
    lives = pd.DataFrame({"end": [5, 8, 9, 9], "status": ["failed", "failed", "running", "running"]})
    with pytest.raises(pg.PrognosticsError, match=r"needs 3 or more, and the history has 2.*weibull"):
        pg.fit(pg.Fleet.from_tables(lives), "hazard")
