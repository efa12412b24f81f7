"""Each step of monitoring, on a fault that would be missed or misdated without it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.health.monitoring import Monitor


def in_step(seed):
    """Twenty units whose four signals swing together, by four times their own noise."""
    random = np.random.default_rng(seed)
    values = 4 * random.normal(size=(4000, 1)) + random.normal(size=(4000, 4))
    frame = pd.DataFrame(values, columns=list("abcd"))
    return pg.Fleet.from_frame(frame.assign(unit=np.repeat(range(20), 200), time=np.tile(range(200), 20)))


def with_step(fleet, size, first, last=np.inf):
    rows = (first <= fleet.times) & (fleet.times <= last)
    return replace(fleet, values=fleet.values + size * np.outer(rows, [0, 0, 1, 0]))


@pytest.fixture(scope="module")
def monitor():
    return Monitor.fit(in_step(0), {"bandwidth": 0.5})


def test_the_other_signals_reveal_a_fault_within_its_own_signals_usual_swing(monitor):
    onsets = monitor.watch(with_step(in_step(1), 4, 120)).onsets()
    assert (onsets.onset.between(115, 130) & (onsets.signal == "c")).mean() >= 0.9


def test_no_verdict_is_given_until_the_readings_that_set_a_units_baseline_are_in(monitor):
    watched = monitor.watch(in_step(1))
    assert not watched.verdicts[:, watched.ages <= monitor.baseline].any()
    assert watched.verdicts[:, watched.ages > monitor.baseline].any()


def test_persistence_decides_whether_a_brief_upset_is_a_fault(monitor):
    upset = with_step(in_step(1), 10, 120, 125)
    found = {
        count: replace(monitor, options=replace(monitor.options, persistence=count)).watch(upset).onsets().onset.count()
        for count in (2, 10)
    }
    assert found == {2: 20, 10: 0}
