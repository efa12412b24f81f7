import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.health import HealthOptions, fit_health
from prognostics.health.qualities import rank_signals
from prognostics.simulate import compressor_fleet

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def fleet(status="failed"):
    random, records = np.random.default_rng(0), []
    for unit in range(30):
        share = np.linspace(0, 1, random.integers(80, 160))
        clean = {
            "ideal": share**2,
            "falling": -(share**2),
            "scattered": share**2 * (0.5, 1.5)[unit % 2],
            "shifting": share**2 if unit % 2 else np.sin(np.pi * share),
        }
        noises = {"ideal": 0.01, "falling": 0.02}
        signals = {name: path + random.normal(0, noises.get(name, 0.01), len(share)) for name, path in clean.items()}
        records.append(
            pd.DataFrame(signals | {"noise": random.normal(size=len(share)), "unit": unit, "time": range(len(share))})
        )
    return pg.Fleet.from_frame(pd.concat(records), status=status)


def ranked(status="failed"):
    health, tracks = fit_health(fleet(status))
    return rank_signals(tracks, health.signals).set_index("signal")


def test_each_quality_marks_down_its_own_flaw():
    table = ranked()
    assert (table.loc[["ideal", "falling"], ["monotonicity", "prognosability", "trendability"]] > 0.95).all(axis=None)
    assert table.prognosability["scattered"] == pytest.approx(np.exp(-0.5), abs=0.02)
    assert min(table.monotonicity["scattered"], table.trendability["scattered"]) > 0.95
    assert table.trendability["shifting"] < 0.3
    assert table.monotonicity["noise"] < 0.3
    assert table.index[-1] == "noise"


def test_the_fused_parameter_weighs_the_fittest_signals_by_inverse_noise_variance():
    weights = ranked().fused_weight
    assert weights["ideal"] / weights["falling"] == pytest.approx(4, rel=0.15)
    assert weights["noise"] == weights["shifting"] == 0


def test_with_no_failures_only_prognosability_is_unknown():
    table = ranked("running")
    assert table.prognosability.isna().all()
    assert table.fitness["ideal"] > 0.95


@pytest.mark.parametrize("index", ["linear", "logistic", "fused"])
def test_each_index_runs_from_new_to_failed_whatever_the_regime(index):
    health, _ = fit_health(compressor_fleet(25, 0, 0), options=HealthOptions(index=index))
    tracks = health.tracks(compressor_fleet(15, 0, 0, seed=1))
    share, speed = tracks.ages / tracks.fleet.ends[tracks.owners], tracks.column("speed_rpm").round(-2)
    for regime in np.unique(speed):
        assert tracks.health[(share < 0.1) & (speed == regime)].mean() == pytest.approx(1, abs=0.08)
        assert tracks.health[(share > 0.98) & (speed == regime)].mean() == pytest.approx(0, abs=0.25)


def test_the_linear_index_follows_a_signal_that_shows_wear_in_one_regime_only():
    frame = fleet().to_frame()
    random = np.random.default_rng(1)
    load, other = random.integers(2, size=len(frame)), random.normal(0, 0.3, len(frame))
    frame = frame[["unit", "time"]].assign(
        load=load, a=np.where(load, frame.ideal, other), b=np.where(load, other, frame.ideal)
    )
    switching = pg.Fleet.from_frame(frame, status="failed", conditions=["load"])
    linear, shared = (
        fit_health(switching, options=HealthOptions(index=each))[0] for each in ("linear", "discriminant")
    )
    assert linear.noise < shared.noise / 3


def test_a_supervised_index_needs_failures():
    with pytest.raises(pg.PrognosticsError, match="Add failed units"):
        fit_health(fleet("running"), options=HealthOptions(index="logistic"))
