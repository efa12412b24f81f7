"""Fault types, the map from feature to damage, prognosis from detection, and the hidden parameter over time."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.evidence import FaultDetection, FaultIdentification, HiddenParameter, ReadingsToDamage
from prognostics.methods.filtering.handover import NO_FAULT
from tests.methods.evidence import only

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SIGNATURES = {"bearing": (1.0, 0.5, 0.1), "gear": (1.0, 0.1, 0.5), "seal": (0.6, 0.6, 0.6)}


def held(forecast, truth):
    return np.mean((forecast.quantile(0.05) <= truth) & (truth <= forecast.quantile(0.95)))


@cache
def gearboxes(count, seed):
    """Healthy for 30 to 200 cycles, then one of three faults grows for about 80. Returns the onsets too."""
    random, records, onsets = np.random.default_rng(seed), [], []
    modes = [list(SIGNATURES)[unit % 3] for unit in range(count)]
    for unit, mode in enumerate(modes):
        onset, growing = random.integers(30, 200), round(80 * random.lognormal(0, 0.1))
        time = np.arange(1.0, onset + growing + 1)
        size = np.expm1(2 * np.maximum(time - onset, 0) / growing) / np.expm1(2)
        signals = np.outer(size, random.normal(SIGNATURES[mode], 0.03)) + random.normal(0, 0.01, 3)
        signals += random.normal(0, 0.03, signals.shape)
        records.append(pd.DataFrame(signals, columns=["vibration", "heat", "debris"]).assign(unit=unit, time=time))
        onsets.append(onset)
    return pg.Fleet.from_frame(pd.concat(records), status="failed").with_facts(modes=modes), np.array(onsets)


def chances(model, fleet):
    found = [only(FaultIdentification, model.explain(fleet, unit)).probabilities for unit in fleet.units]
    return pd.DataFrame([{name: series[-1] for name, series in each.items()} for each in found])


def test_each_type_of_fault_has_its_own_boolean_state():
    model = pg.fit(gearboxes(24, 0)[0], "particle-filter", options={"model_error": False, "particles": 100})
    tested, onsets = gearboxes(9, 1)
    healthy, faulty = (chances(model, tested.until(ages)) for ages in (onsets, (onsets + tested.ends) / 2))
    right = np.array([faulty[mode][unit] for unit, mode in enumerate(tested.modes)])
    print(f"\nhalfway to failure: {(right > 0.5).sum()} of {len(right)} named, mean chance {right.mean():.2f}")
    print(f"before the onset: mean chance of a fault {healthy.sum(axis=1).mean():.2f}")
    assert (right > 0.5).sum() == 9
    assert healthy.sum(axis=1).mean() < 0.3


def test_types_are_found_from_the_signals_where_no_mode_was_recorded():
    history, tested = gearboxes(24, 0)[0].with_facts(modes=None), gearboxes(6, 1)[0]
    options = {"model_error": False, "particles": 100}
    model = pg.fit(history, "particle-filter", options=options | {"fault_types": 3})
    named = chances(model, tested.until(tested.ends - 10)).idxmax(axis=1)
    assert named.nunique() == 3
    assert list(named[:3]) == list(named[3:])
    with pytest.raises(pg.PrognosticsError, match="Lower fault_types"):
        pg.fit(history.take(range(8)), "particle-filter", options=options | {"fault_types": 3})


@pytest.mark.long
@pytest.mark.parametrize("state_model", ["learned", "fault-onset"])
def test_prognosis_can_wait_for_detection_and_start_from_the_detectors_estimate(state_model):
    history, (tested, onsets) = gearboxes(24, 0)[0], gearboxes(18, 1)
    options = {"model": state_model, "particles": 300}
    waiting = pg.fit(history, "particle-filter", "vibration", options=options | {"start": "detection"})
    assert waiting.predict(tested.until(onsets)).reasons == (NO_FAULT,) * len(tested)
    late = tested.until(tested.ends - 25)
    forecast, from_new = waiting.predict(late), pg.fit(history, "particle-filter", "vibration", options=options)
    errors = [np.abs(each.quantile(0.5) - 25).mean() for each in (forecast, from_new.predict(late))]
    print(f"\n{state_model}: error {errors[0]:.1f} from detection, {errors[1]:.1f} from new; {held(forecast, 25):.0%}")
    assert errors[0] < min(1.2 * errors[1], 25 / 2)
    assert held(forecast, 25) >= 0.8

    evidence = waiting.explain(late, "0")
    detected = only(FaultDetection, evidence).detected_at
    assert only(HiddenParameter, evidence).ages[0] == detected > onsets[0]
    # With no reading since, all that it knows is what was handed over: a unit that is already on its way.
    at_once, next_ones = waiting.predict(late.select(["0"]), at=[detected, detected + 3]).quantile(0.5)
    assert at_once == pytest.approx(next_ones + 3, rel=0.3)


def vibration_of(length):
    return np.sqrt(length - 0.9)


@cache
def cracks(count, seed):
    """Paris' law with exponent 3, from 1 to 10 mm. The feature flattens as the crack grows."""
    random, records = np.random.default_rng(seed), []
    for unit in range(count):
        time = np.linspace(0, 1000 * random.lognormal(0, 0.15), 61)
        length = (1 + time / time[-1] * (10**-0.5 - 1)) ** -2
        gauged = np.where(np.arange(61) % 10 == unit % 10, length, np.nan)
        columns = {"feature": vibration_of(length) + random.normal(0, 0.02, 61), "gauge": gauged}
        records.append(pd.DataFrame({"unit": unit, "time": time, **columns}))
    return pg.Fleet.from_frame(pd.concat(records), status="failed")


def test_a_curved_map_lets_paris_law_follow_a_feature_that_is_not_the_length():
    options = {"model": "paris", "paris_exponent": 3, "inspection": "gauge", "model_error": False}
    straight, curved = (
        pg.fit(cracks(16, 0), "particle-filter", "feature", options=options | {"feature_map": shape})
        for shape in ("linear", "curved")
    )
    tested = cracks(12, 1)
    running, left = tested.until(0.6 * tested.ends), 0.4 * tested.ends
    errors = [np.abs(model.predict(running).quantile(0.5) / left - 1).mean() for model in (straight, curved)]
    print(f"\nerror, as a share of the RUL: {errors[0]:.1%} with a line, {errors[1]:.1%} with a curve")
    assert errors[1] < min(0.1, errors[0] / 2)
    found = only(ReadingsToDamage, curved.explain(running, "0"))
    np.testing.assert_allclose(found.readings, vibration_of(found.damage), atol=0.12)
    with pytest.raises(pg.PrognosticsError, match="inspection="):
        pg.fit(cracks(16, 0), "ekf", "feature", options={"feature_map": "curved"})


def shifting(count, seed):
    """Wear whose pace changes twice in a life, as under a load that nobody recorded."""
    random, records = np.random.default_rng(seed), []
    for unit in range(count):
        wear = np.cumsum(0.05 * np.repeat(random.lognormal(0, 0.3, 10), 70))
        wear = wear[: np.searchsorted(wear, 10.3)]
        records.append(
            pd.DataFrame({"unit": unit, "time": np.arange(len(wear)) + 1.0, "wear": random.normal(wear, 0.03)})
        )
    return pg.Fleet.from_frame(pd.concat(records))


@pytest.mark.parametrize("method", ["particle-filter", "ekf"])
def test_the_hidden_parameter_shows_a_drop_in_load_that_was_not_recorded(method):
    model, unit = pg.fit(shifting(20, 0), method, "wear", 10, options={"model_error": False}), shifting(1, 1).until(140)
    wear = np.cumsum(np.where(unit.times <= 80, 0.06, 0.03)) + np.random.default_rng(2).normal(0, 0.03, 140)
    unit = replace(unit, values=wear[:, None])
    pace, earlier = (only(HiddenParameter, model.explain(unit, "0", age)) for age in (140, 80))
    before, after = np.interp([78, 120], pace.ages, pace.median)
    print(f"\n{method}: the pace halves at 80, and by 120 is put at {after / before:.2f} of what it was")
    assert after / before == pytest.approx(0.5, abs=0.12)
    assert np.interp(70, earlier.ages, earlier.median) == pytest.approx(np.interp(70, pace.ages, pace.median), rel=0.05)
