"""Youn and Wang's study, on simulated resistors and on lasers. Run with -s to see the figures of docs/papers.md."""

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.decisions import fleet_reliability
from prognostics.evaluation import Trial, measure
from prognostics.methods.history import History
from prognostics.simulate.resistors import RESISTOR_OFFSET, RESISTOR_SIGNAL, RESISTOR_THRESHOLD, resistor_fleet


@pytest.fixture(scope="module")
def model():
    return pg.fit(
        resistor_fleet(), "bayes-mcmc", RESISTOR_SIGNAL, RESISTOR_THRESHOLD, options={"offset": RESISTOR_OFFSET}
    )


def unseen(count):
    return History.prepare(resistor_fleet(count, seed=1), RESISTOR_SIGNAL, RESISTOR_THRESHOLD).lives


def test_the_life_distribution_is_centred_and_narrows_with_each_update(model):
    lives, rows = unseen(100), {}
    for share in (0.3, 0.45, 0.6, 0.75, 0.9):
        trial = Trial.of(model.predict(lives.until(share * lives.ends)), lives)
        rows[share] = {name: measure(trial, name) for name in ("bias", "mae", "width", "coverage")}
    table = pd.DataFrame(rows).T
    print("\n", table.round(2), "median life", np.median(lives.ends))
    assert table.width.is_monotonic_decreasing
    assert (table.bias.abs() < table.width / 4).all()
    assert table.coverage.between(0.82, 1).all()


def test_the_fleets_reliability_tightens_around_what_happened(model):
    lives = unseen(26)
    early = lives.until(250)
    found = fleet_reliability(early, model.predict(early), 400, update="youn-wang")
    steps, outlasted = found.to_frame(), np.mean(lives.ends > 400)
    print("\n", steps.round(3), "outlasted", outlasted)
    assert steps.units.tolist() == [0, 6, 12, 18, 26]
    assert (steps.high - steps.low).iloc[-1] < (steps.high - steps.low)[1] * 0.75
    assert found.units.reliability.mean() == pytest.approx(outlasted, abs=0.06)


@pytest.fixture(scope="module")
def lasers(datasets):
    frame = pd.read_csv(datasets / "measured" / "gaas_laser.csv")
    return pg.Fleet.from_frame(frame), frame.columns[2], frame.groupby("unit")[frame.columns[2]].max().to_numpy() >= 10


@pytest.mark.long
@pytest.mark.parametrize("method", ["auto", "bayes-mcmc"])
@pytest.mark.parametrize(("seen", "tells"), [(500, False), (1000, False), (2000, True), (3000, True)])
def test_the_lasers_reliability_holds_what_happened_or_is_not_given(lasers, method, seen, tells):
    fleet, signal, failed = lasers
    early = fleet.until(seen)
    found = fleet_reliability(early, pg.fit(early, method, signal, 10).predict(early), 4000)
    (low, high), answer = found.posterior.interval(), found.summary(0.9, "hours")[0]
    print(f"\n{method}, {seen}: {answer} Plain: {np.round([found.plain.mean, *found.plain.interval()], 2)}")
    assert low < 1 - failed.mean() < high
    if tells:
        # The prior's own interval holds 0.8 too, so the answer must have moved from it.
        assert answer.startswith("About")
        assert low > 0.1
        assert set(np.argsort(found.units.reliability.to_numpy())[:3]) == set(np.flatnonzero(failed))
