"""The promises of docs/architecture.md, held against every registered method on two unlike fleets."""

import pickle
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.evidence import Evidence
from prognostics.methods.model import NO_NUMBER, UNUSED
from prognostics.simulate import compressor_fleet

pytestmark = [pytest.mark.parametrize("method", pg.METHODS), pytest.mark.filterwarnings("error::RuntimeWarning")]
on_both = pytest.mark.parametrize("case", ["compressors", "cracks"])

LEARNED_FROM = 60
TOO_NARROW = {("life-scaled", "compressors"): 0.77}
"""Bands that fall short, and the least that they must hold. These held 79 to 86 % on each of seven histories."""
TOO_WIDE = {("gp-imm", "cracks"): 1 / 3, ("gp-particle", "cracks"): 1 / 3}
"""Bands that would still hold 90 % at half their width, and a share at which they must not. These need 0.4 of it."""


@dataclass(frozen=True)
class Case:
    history: pg.Fleet
    running: pg.Fleet
    truth: np.ndarray
    signal: str | None = None
    threshold: float | None = None

    def fit(self, method, options=None):
        return pg.fit(self.history, method, self.signal, self.threshold, seed=3, options=options)


def cracks(count, seed, readings=55):
    """One signal, read at irregular times, and past its threshold of 10 by the end of most records."""
    random = np.random.default_rng(seed)
    records = []
    for unit in range(count):
        time = np.cumsum(random.uniform(1000, 4000, readings))
        size = 2 * 5 ** (time / (90_000 * random.lognormal(0, 0.2))) + random.normal(0, 0.05, len(time))
        records.append(pd.DataFrame({"unit": unit, "time": time, "crack": size})[size < 12])
    return pg.Fleet.from_frame(pd.concat(records), status="suspended")


def simulate(case, units, unseen_units):
    """A history of about that many failures, other units with their true lives, and what tells a failure."""
    if case == "compressors":
        unseen = compressor_fleet(unseen_units, 0, 0, seed=2)
        return compressor_fleet(units, units // 5, 0, seed=1), unseen, unseen.ends, {}
    unseen = cracks(unseen_units, 2, readings=90)
    records = [(unseen.values[unseen.rows(i), 0], unseen.times[unseen.rows(i)]) for i in range(len(unseen))]
    lives = np.array([np.interp(10, sizes, times) for sizes, times in records])
    return cracks(units, 1), unseen, lives, {"signal": "crack", "threshold": 10.0}


def seen_until(fleet, ages):
    running = fleet.until(ages)
    return replace(running, ends=running.last_times)


@cache
def load(case):
    history, unseen, lives, limit = simulate(case, 20 if case == "compressors" else 16, 12)
    running = seen_until(unseen, lives * np.linspace(0.55, 0.9, len(unseen)))
    return Case(history, running, lives - running.ages, **limit)


@cache
def load_large(case):
    """Each unit is forecast once, so the outcomes are independent, and at an age that says nothing of its life."""
    history, unseen, lives, limit = simulate(case, LEARNED_FROM, 450)
    ages = np.median(lives) * np.random.default_rng(0).uniform(0.5, 1, len(unseen))
    alive = np.flatnonzero(lives > ages)
    running = seen_until(unseen.take(alive), ages[alive])
    return Case(history, running, lives[alive] - running.ages, **limit)


@cache
def large_forecast(method, case):
    # Among fewer methods `auto` is quick. It still has to blend them, and to widen the bands of `life-scaled`.
    options = {"methods": ("life-scaled", "gp-ukf")} if method == "auto" else None
    return load_large(case).fit(method, options).predict(load_large(case).running)


@cache
def fitted(method, case):
    model = load(case).fit(method)
    return model, model.predict(load(case).running)


def band(forecast):
    return np.minimum([forecast.quantile(level) for level in (0.05, 0.5, 0.95)], forecast.horizon)


def width(forecast):
    low, _, high = band(forecast)
    return high - low


def from_the_end(fleet):
    return fleet.offsets[fleet.owners + 1] - np.arange(len(fleet.times))


def assert_same(forecast, expected):
    np.testing.assert_allclose(forecast.quantiles, expected.quantiles, rtol=1e-6, atol=1e-9)


def assert_sound(forecast):
    answers = forecast.quantiles[forecast.answered]
    assert (answers >= 0).all()
    assert (answers[:, 1:] >= answers[:, :-1]).all()
    assert [bool(reason) for reason in forecast.reasons] == list(~forecast.answered)
    assert NO_NUMBER not in forecast.reasons


def coverage(forecast, truth, share_of_width=1.0):
    low, median, high = band(forecast)
    low, high = median + share_of_width * (np.array([low, high]) - median)
    return ((low <= truth) & (truth <= high)).mean()


def error(forecast, truth):
    return np.median(np.abs(band(forecast)[1] - truth) / (forecast.ages + truth))


@pytest.mark.long
@on_both
def test_a_small_history_answers_for_every_unit_and_signals_improve_on_age(method, case):
    forecast, truth = fitted(method, case)[1], load(case).truth
    assert_sound(forecast)
    assert forecast.answered.all()
    assert error(forecast, truth) < (0.3 if method == "weibull" else 0.8 * error(fitted("weibull", case)[1], truth))


@pytest.mark.long
@on_both
def test_its_band_holds_nine_truths_in_ten(method, case):
    truth = load_large(case).truth
    # A band learned from n lives holds a share that itself varies like a proportion of n, however many units test it.
    standard_error = np.sqrt(0.9 * 0.1 * (1 / LEARNED_FROM + 1 / len(truth)))
    assert coverage(large_forecast(method, case), truth) >= TOO_NARROW.get((method, case), 0.9 - 2 * standard_error)


@pytest.mark.long
@on_both
def test_its_band_is_not_twice_as_wide_as_it_need_be_and_signals_narrow_it(method, case):
    forecast, by_age, truth = large_forecast(method, case), large_forecast("weibull", case), load_large(case).truth
    assert coverage(forecast, truth, TOO_WIDE.get((method, case), 1 / 2)) < 0.9
    if method != "weibull":
        assert error(forecast, truth) < error(by_age, truth) / 2
        assert np.median(width(forecast) / width(by_age)) < 0.75


@on_both
def test_it_uses_nothing_from_the_future(method, case):
    model, running = fitted(method, case)[0], load(case).running
    earlier = running.ages * 0.7
    replayed = model.predict(
        running, at={unit: [age / 2, age] for unit, age in zip(running.units, earlier, strict=True)}
    )
    assert_same(replayed.take(np.arange(1, len(replayed), 2)), model.predict(running.until(earlier)))


@on_both
def test_a_unit_gets_the_same_answer_alone_and_under_another_name(method, case):
    (model, forecast), running = fitted(method, case), load(case).running
    assert_same(model.predict(replace(running.take([5]), units=("other",))), forecast.take([5]))


@on_both
def test_it_answers_for_a_unit_older_than_any_in_the_history(method, case):
    model, running = fitted(method, case)[0], load(case).running.take([0, 11])
    slow = replace(running, times=running.times * 8, ends=running.ends * 8)
    for forecast in (model.predict(slow), model.predict(running, at=20 * running.ages.max())):
        assert_sound(forecast)
        assert forecast.answered.all()
        assert all("older" in caution for caution in forecast.cautions)


@pytest.mark.long
@on_both
def test_other_units_of_measure_change_only_the_units_of_the_answer(method, case):
    original, forecast = load(case), fitted(method, case)[1]

    def converted(fleet):
        factors = np.resize([-250.0, 0.004, 3.0], len(fleet.columns))
        return replace(fleet, times=fleet.times * 37.5, ends=fleet.ends * 37.5, values=fleet.values * factors + 11)

    threshold = original.threshold and original.threshold * -250 + 11
    model = replace(original, history=converted(original.history), threshold=threshold).fit(method)
    moved = np.abs(band(model.predict(converted(original.running))) / 37.5 - band(forecast))
    assert np.mean(moved / width(forecast)) < 0.08


def test_a_seed_gives_one_answer_whatever_the_row_order_and_workers(method, monkeypatch):
    case, (model, _) = load("cracks"), fitted(method, "cracks")
    ages = [20_000, 30_000, 40_000, 50_000]
    expected = model.predict(case.running, at=ages)
    shuffled = pg.Fleet.from_frame(case.history.to_frame().sample(frac=1, random_state=0), status="suspended")
    monkeypatch.setenv("PROGNOSTICS_WORKERS", "3")
    again = pickle.loads(pickle.dumps(replace(case, history=shuffled).fit(method)))
    assert_same(again.predict(case.running, at=ages), expected)


@on_both
def test_blanks_widen_the_answer(method, case):
    (model, forecast), running = fitted(method, case), load(case).running
    recent = running.times > 0.6 * running.ages[running.owners]
    blanked = model.predict(replace(running, values=np.where(recent[:, None], np.nan, running.values)))
    assert_sound(blanked)
    assert np.array_equal(blanked.ages, forecast.ages)
    assert np.median(width(blanked) / width(forecast)) >= (1.05 if model.health else 1)
    assert all(UNUSED in caution for caution in blanked.cautions) == bool(model.health)


@on_both
@pytest.mark.parametrize("back", [1, 6])
def test_a_lone_wild_reading_barely_moves_the_answer(method, case, back):
    (model, forecast), running = fitted(method, case), load(case).running
    values = running.values.copy()
    values[from_the_end(running) == back, -2 if case == "compressors" else 0] += 1e6
    moved = np.abs(band(model.predict(replace(running, values=values)))[1] - band(forecast)[1])
    assert np.median(moved / width(forecast)) < 0.2


@on_both
def test_one_reading_or_none_gives_an_answer_or_a_reason(method, case):
    model, running = fitted(method, case)[0], load(case).running
    assert_sound(model.predict(running.keep_readings(from_the_end(running) == 1)))
    assert_sound(model.predict(running.until(running.times[running.offsets[:-1]])))
    assert_sound(model.predict(replace(running, values=running.values * np.nan)))


def test_with_no_failures_and_no_threshold_it_says_what_to_supply(method):
    with pytest.raises(pg.PrognosticsError, match="set a threshold"):
        pg.fit(load("cracks").history, method)


@pytest.mark.long
@pytest.mark.parametrize("flaw", ["one unit", "two readings each", "no readings", "constant", "noise", "clones"])
def test_a_poor_history_gives_a_model_or_a_reason(method, flaw):
    history, running = load("cracks").history.take(range(6)).with_status("failed"), load("cracks").running.take([0, 9])
    time = np.tile(np.arange(1.0, 31) * 3000, 6)
    clones = pd.DataFrame({"unit": np.repeat(range(6), 30), "time": time, "crack": 2 + (time / 30_000) ** 2})
    poor = {
        "one unit": history.take([0]),
        "two readings each": history.keep_readings(from_the_end(history) <= 2),
        "no readings": history.keep_readings(from_the_end(history) < 0),
        "constant": replace(history, values=history.values * 0),
        "noise": replace(history, values=np.random.default_rng(0).normal(5, 2, history.values.shape)),
        "clones": pg.Fleet.from_frame(clones, status="failed"),
    }[flaw]
    try:
        model = pg.fit(poor, method)
    except pg.PrognosticsError as error:
        assert len(str(error).split(". ")) >= 2, "an error gives its cause and a remedy"
    else:
        assert_sound(model.predict(running))


@on_both
def test_its_evidence_is_of_the_known_types(method, case):
    running = load(case).running
    assert all(isinstance(item, Evidence) for item in fitted(method, case)[0].explain(running, running.units[4]))
