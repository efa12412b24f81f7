from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import prognostics as pg
from prognostics.health.monitoring import Monitor, expected
from prognostics.health.sequential import ALARM, first_run, sequential_test
from prognostics.simulate import bearing_fleet

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def healthy(units=60, signals=4, carried=0.0, seed=0, readings=200):
    """Signals that share a common disturbance, on units that each have levels of their own."""
    random = np.random.default_rng(seed)
    noise = random.normal(size=(units, readings, signals)) + random.normal(size=(units, readings, 1))
    values = lfilter([1], [1, -carried], noise, axis=1) + random.normal(0, 2, (units, 1, signals))
    frame = pd.DataFrame(values.reshape(-1, signals), columns=list("abcd"[:signals]))
    return pg.Fleet.from_frame(
        frame.assign(unit=np.repeat(range(units), readings), time=np.tile(range(readings), units))
    )


def alarm_share(verdicts):
    return (verdicts == ALARM).sum() / np.count_nonzero(verdicts)


@pytest.mark.parametrize(("false_alarm", "missed"), [(0.01, 0.1), (0.05, 0.02)])
def test_the_sequential_test_holds_both_of_its_rates(false_alarm, missed):
    noise, offsets = np.random.default_rng(0).normal(size=(400_000, 1)), np.array([0, 400_000])
    assert false_alarm / 3 < alarm_share(sequential_test(offsets, noise, 1, false_alarm, missed)) < false_alarm
    assert missed / 3 < 1 - alarm_share(sequential_test(offsets, noise + 1, 1, false_alarm, missed)) < missed


def test_the_sequential_test_follows_the_arithmetic():
    # With a shift of 2 each reading adds 2 (x - 1), and the limits are log(0.1 / 0.99) = -2.29 and log(90) = 4.50.
    residuals = np.array([[2.0], [np.nan], [2.0], [1.5], [0.0], [0.5], [3.0], [1.5]])
    assert sequential_test(np.array([0, 7, 8]), residuals, 2, 0.01, 0.1)[:, 0].tolist() == [0, 0, 0, 1, 0, -1, 0, 0]
    assert first_run(np.array([1, -1, 1, 0, 1, 0, 1, 1]), 3) == (2, 6)
    assert first_run(np.array([1, 1, -1, 1]), 3) is None


def test_the_expected_reading_is_the_kernel_weighted_mean():
    random = np.random.default_rng(0)
    reading, exemplars = random.normal(size=3), random.normal(size=(20, 3))
    weights = np.exp(-np.square(exemplars - reading).sum(axis=1) / 1.5**2)
    np.testing.assert_allclose(expected(reading[None], exemplars, 1.5)[0], np.average(exemplars, 0, weights))


@pytest.mark.long
@pytest.mark.parametrize(("signals", "carried", "readings"), [(4, 0, 200), (1, 0, 200), (4, 0.6, 200), (4, 0, 40)])
def test_healthy_units_raise_no_more_alarms_than_stated(signals, carried, readings):
    monitor = Monitor.fit(healthy(60, signals, carried, 0, readings))
    watched = monitor.watch(healthy(100, signals, carried, 1, readings))
    print(f"\nalarm rate {2 * alarm_share(watched.verdicts):.4f}, onsets {watched.onsets().onset.count()} in 100")
    assert 2 * alarm_share(watched.verdicts) < 0.01
    assert watched.onsets().onset.notna().mean() <= 0.03


@pytest.mark.parametrize(("step", "direction"), [(5, "up"), (-5, "down")])
def test_a_fault_is_dated_and_named_with_no_failure_to_learn_from(step, direction):
    fleet = healthy(30)
    values = fleet.values.copy()
    values[(fleet.owners < 10) & (fleet.times >= 120), 2] += step
    faulty = replace(fleet, values=values)
    monitor = Monitor.fit(faulty)
    onsets = monitor.watch(faulty).onsets()
    assert onsets.onset[:10].between(115, 126).all()
    assert set(zip(onsets.signal[:10], onsets.direction[:10], strict=True)) == {("c", direction)}
    assert onsets.onset[10:].isna().all()
    earlier = monitor.watch(faulty.until(onsets.confirmed[0])).onsets()
    assert earlier.onset[0] == onsets.onset[0], "later readings play no part"


def test_a_young_fleet_with_an_unread_unit_is_watched():
    fleet = bearing_fleet()
    watched = Monitor.fit(fleet).watch(fleet.keep_readings(fleet.owners > 0))
    assert watched.of_unit(0).empty
    risen = np.array([np.ptp(fleet.values[fleet.rows(unit)]) > 1.5 for unit in range(1, len(fleet))])
    assert watched.onsets().onset[1:][risen].notna().tolist() == [True] * max(risen.sum(), 5)
    assert watched.of_unit(1).alarm.iloc[-5:].any()


def test_too_few_readings_are_explained():
    with pytest.raises(pg.PrognosticsError, match="Supply more units"):
        Monitor.fit(healthy(2, readings=12))
