"""Conditions, regimes, cleaning and the health index, on fleets whose true wear is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.health import HealthOptions, Threshold, fit_health
from prognostics.health.conditions import find_conditions
from prognostics.health.imputation import fill_blanks
from prognostics.health.smoothing import noise_beside_bends, noise_of


def simulated(regimes=3, seed=0):
    """Columns named to mislead: `sensor_a` is the setting, and `setting` is a signal."""
    random, records = np.random.default_rng(seed), []
    for unit in range(20):
        count = int(random.integers(120, 200))
        wear, level = np.linspace(0, 1, count) ** 3, random.integers(regimes, size=count)
        noise = random.normal(size=(4, count))
        columns = {
            "setting": 50 + 30 * level + 4 * wear + 0.3 * noise[0],
            "sensor_a": 10.0 * level + 0.01 * noise[1],
            "flow": 9 - 5 * level**2 - 2 * wear + 0.2 * noise[2],
            "hiss": noise[3],
            "stuck": 7.0,
            "switch": random.integers(2, size=count),
        }
        records.append(pd.DataFrame({"unit": unit, "time": np.arange(1, count + 1), "wear": wear} | columns))
    frame = pd.concat(records, ignore_index=True)
    return frame.drop(columns="wear"), frame["wear"].to_numpy()


def health_of(frame):
    return fit_health(pg.Fleet.from_frame(frame, status="failed"))


@pytest.mark.parametrize("regimes", [1, 2, 5])
def test_regimes_are_counted_from_the_values_and_the_index_follows_the_wear(regimes):
    frame, wear = simulated(regimes)
    health, tracks = health_of(frame)
    assert len(health.conditions.regimes) == regimes
    assert health.conditions.names == (("sensor_a",) if regimes > 1 else ())
    assert np.sqrt(np.mean((tracks.damage - wear[tracks.rows]) ** 2)) < 0.08


def test_useless_sensors_are_left_out_or_weigh_little():
    health, _ = health_of(simulated()[0])
    assert set(health.left_out) == {"stuck", "switch"}
    weights = dict(zip(health.signals, health.signal_to_noise, strict=True))
    assert weights["hiss"] < weights["flow"] / 2


def test_a_condition_that_varies_freely_is_regressed_out():
    frame, wear = simulated(1)
    ambient = np.random.default_rng(1).normal(size=len(frame))
    health, tracks = health_of(
        frame.assign(air=ambient, setting=frame.setting + 3 * ambient, flow=frame.flow - ambient)
    )
    assert health.conditions.continuous == ("air",)
    assert np.corrcoef(tracks.damage, wear[tracks.rows])[0, 1] > 0.95


def test_a_sparse_counter_is_no_condition_though_another_jumps_with_it():
    random, units, times = np.random.default_rng(0), np.repeat(range(50), 40), np.tile(np.arange(40.0), 50)
    errors = (units % 17 == 0) * (times > 30) + units % 2
    frame = pd.DataFrame({"unit": units, "time": times, "errors": errors})
    frame["sectors"] = 8 * errors + random.normal(0, 0.01, len(frame))
    assert "errors" not in find_conditions(pg.Fleet.from_frame(frame))


def test_a_reading_in_an_unknown_regime_is_missing():
    frame, _ = simulated()
    unseen = frame[frame.unit == 0].copy()
    unseen.loc[[5, 6], "sensor_a"] = 55.0
    tracks = health_of(frame)[0].tracks(pg.Fleet.from_frame(unseen))
    assert set(range(len(unseen))) - set(tracks.rows) == {5, 6}


@pytest.mark.filterwarnings("error")
def test_a_sensor_that_is_constant_within_one_unit_divides_nothing_by_zero():
    frame, _ = simulated(1)
    assert np.isfinite(health_of(frame.assign(flow=frame.flow.where(frame.unit > 0, 9.0)))[1].damage).all()


def test_one_signal_passes_through_and_a_spike_is_screened_but_a_step_is_believed():
    frame = simulated(1)[0][["unit", "time", "flow"]]
    health, clean = health_of(frame)
    assert np.corrcoef(clean.damage, frame.flow.to_numpy()[clean.rows])[0, 1] == pytest.approx(-1)
    unit = pg.Fleet.from_frame(frame[frame.unit == 0])
    for jump, lost in [(unit.times == 50, {49}), (unit.times >= 50, {49})]:
        tracks = health.tracks(replace(unit, values=unit.values - 30 * jump[:, None]))
        assert set(range(len(unit.times))) - set(tracks.rows) == lost


def test_units_that_lack_the_historys_columns_are_refused():
    frame, _ = simulated()
    with pytest.raises(pg.PrognosticsError, match="same column names"):
        health_of(frame)[0].tracks(pg.Fleet.from_frame(frame.drop(columns="sensor_a")))


def test_blanks_get_their_gaussian_conditional_mean():
    root = np.random.default_rng(0).normal(size=(4, 4))
    covariance, row = root @ root.T, np.array([[1.0, np.nan, -2.0, np.nan]])
    expected = covariance[1::2, ::2] @ np.linalg.solve(covariance[::2, ::2], [1, -2])
    np.testing.assert_allclose(fill_blanks(row, np.linalg.inv(covariance))[0, 1::2], expected)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_life_ends_at_the_interpolated_crossing_and_not_at_a_spike(sign):
    values = {"spiked": [0, 1, 9, 2, 3, 4, 6, 8], "sound": [0, 1, 2, 3, 3, 3, 4, 4]}
    rows = [(unit, time, sign * value) for unit, record in values.items() for time, value in enumerate(record)]
    fleet = pg.Fleet.from_frame(pd.DataFrame(rows, columns=["unit", "time", "size"]), status="failed")
    lives = Threshold.of(fleet, "size", sign * 5).end_lives(fleet)
    assert lives.status == ("suspended", "failed")
    assert lives.ends.tolist() == lives.last_times.tolist() == [7, 5.5]


def test_the_bend_between_sparse_readings_is_not_taken_for_noise():
    random, owners = np.random.default_rng(0), np.repeat(np.arange(200), 8)
    times = np.cumsum(random.uniform(0.5, 1.5, (200, 8)), axis=1).ravel()
    values = np.column_stack([times**3 / 50, times]) + random.normal(0, 0.1, (len(times), 2))
    assert noise_of(owners, times, values)[0] > 0.2
    np.testing.assert_allclose(noise_beside_bends(owners, times, values), 0.1, rtol=0.1)


@pytest.mark.parametrize("weighted", [True, False])
def test_the_first_component_is_that_of_the_weighted_or_of_the_plain_signals(weighted):
    fleet = pg.Fleet.from_frame(simulated()[0], status="failed")
    health, tracks = fit_health(fleet, options=HealthOptions(weigh_signals=weighted))
    scaled = tracks.signals * (health.signal_to_noise if weighted else 1)
    scores, sizes, _ = np.linalg.svd(scaled - scaled.mean(axis=0), full_matrices=False)
    np.testing.assert_allclose(health.explained, sizes**2 / (sizes**2).sum(), rtol=1e-6)
    assert abs(np.corrcoef(scores[:, 0], tracks.components[:, 0])[0, 1]) == pytest.approx(1)
