"""Overlapping regimes, against the formulas written out, and on fleets whose true wear is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import prognostics as pg
from prognostics.health import HealthOptions, fit_health
from prognostics.health.normalise import columns_of
from prognostics.health.soft_regimes import Mixture
from prognostics.simulate import compressor_fleet

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SOFT = HealthOptions(regimes="soft")
LOADS = np.array([20.0, 40, 60, 80])
BASELINES = np.array([[0.0, 9, 7, 16], [12, 11, 3, 1], [5, 1, 9, 12]])
GAINS = np.array([1, 2.5, 1.5, 3])


def overlapping(units=20, seed=0, loads=LOADS, conditions=("load",)):
    """The load wanders about four set points, and the machine passes smoothly from one mode to the next."""
    random, records = np.random.default_rng(seed), []
    for unit in range(units):
        count = int(random.integers(100, 200))
        wear, load = np.linspace(0, 1, count) ** 2, random.choice(loads, count) + random.normal(0, 5, count)
        passed = expit((load[:, None] - (loads[1:] + loads[:-1]) / 2) / 2)
        modes = -np.diff(passed, prepend=1, append=0)
        values = modes @ BASELINES.T + (modes @ GAINS)[:, None] * (wear[:, None] + random.normal(0, 0.1, (count, 3)))
        columns = {"unit": unit, "time": np.arange(1, count + 1), "load": load, "wear": wear}
        records.append(pd.DataFrame(columns | dict(zip("abc", values.T, strict=True))))
    frame = pd.concat(records, ignore_index=True)
    fleet = pg.Fleet.from_frame(frame.drop(columns="wear"), status="failed", conditions=list(conditions))
    return fleet, frame["wear"].to_numpy()


def error_of(health, fleet, wear):
    tracks = health.tracks(fleet)
    assert len(tracks.rows) > 0.99 * len(wear)
    return np.sqrt(np.mean(np.square(tracks.damage - wear[tracks.rows])))


@pytest.fixture(scope="module")
def soft():
    return fit_health(overlapping()[0], options=SOFT)[0]


def test_memberships_are_the_chances_that_bayes_rule_gives_under_the_true_clusters():
    random = np.random.default_rng(0)
    clusters = [
        stats.multivariate_normal([0, 500], [[1, 30], [30, 2500]]),
        stats.multivariate_normal([3.5, 520], [[0.6, 0], [0, 1600]]),
    ]
    points = np.vstack([each.rvs(count, random) for each, count in zip(clusters, (6000, 2000), strict=True)])
    mixture = Mixture.fit(points, 2)
    chances = np.column_stack([0.75 * clusters[0].pdf(points), 0.25 * clusters[1].pdf(points)])
    chances /= chances.sum(axis=1, keepdims=True)
    doubtful = chances.max(axis=1) < 0.9
    found = mixture.memberships(points)[:, np.argsort(mixture.centres[:, 0])]
    assert doubtful.sum() > 200
    assert np.abs(found - chances)[doubtful].mean() < 0.04


@pytest.mark.parametrize("index", ["linear", "logistic"])
def test_signals_and_the_index_follow_the_thesiss_equations_one_reading_at_a_time(index):
    """Equations 4.10 and 4.4."""
    options = replace(SOFT, index=index, screen_outliers=False)
    health, units = fit_health(overlapping(8)[0], options=options)[0], overlapping(3, seed=1)[0]
    normaliser, tracks, shared = health.cleaner.normaliser, health.tracks(units), 0
    (low,), (high,) = normaliser.limits
    link = expit if index == "logistic" else float
    for position, row in enumerate(tracks.rows):
        load, raw = units.column("load")[row], columns_of(units, health.signals)[row]
        scaled = (2 * load - low - high) / (high - low)
        raw = raw - scaled * normaliser.slopes[0] - scaled**2 * normaliser.slopes[1]
        degrees = health.conditions.regimes.memberships(np.array([[load]]))[0]
        shared += degrees.max() < 0.9
        weights = degrees[:, None] * np.abs(normaliser.scales)
        signals = (weights * (raw - normaliser.means) / normaliser.scales).sum(axis=0) / weights.sum(axis=0)
        local = [link(own[0] + own[1:] @ signals) for own in health.regime_index.coefficients]
        np.testing.assert_allclose(tracks.signals[position], signals, atol=1e-9)
        assert health.scale.value(tracks.damage[position]) == pytest.approx(np.average(local, weights=degrees))
    assert shared > 10


def test_where_regimes_overlap_they_are_found_and_the_index_is_twice_as_close_to_the_wear(soft):
    unseen, hard = overlapping(seed=1), fit_health(overlapping()[0])[0]
    np.testing.assert_allclose(np.sort(soft.conditions.regimes.centres[:, 0]), LOADS, atol=1)
    assert soft.conditions.names == ("load",)
    print(f"\nIndex error {error_of(hard, *unseen):.3f} with hard regimes, {error_of(soft, *unseen):.3f} with soft")
    assert error_of(soft, *unseen) < error_of(hard, *unseen) / 2


def test_a_regime_that_hides_two_is_split():
    loads = np.array([20.0, 38, 200, 218])
    history, unseen = overlapping(loads=loads)[0], overlapping(seed=1, loads=loads)
    hard, soft = (fit_health(history, options=options)[0] for options in (None, SOFT))
    assert (len(hard.conditions.regimes), len(soft.conditions.regimes)) == (2, 4)
    assert error_of(soft, *unseen) < 0.6 * error_of(hard, *unseen)


@pytest.mark.long
def test_forecasts_gain_too():
    history, unseen = overlapping(30)[0], overlapping(60, seed=1)[0]
    running = unseen.until(0.6 * unseen.ends)
    forecasts = (pg.fit(history, "similarity", health={"regimes": each}).predict(running) for each in ("hard", "soft"))
    hard, soft = (np.abs(each.quantile(0.5) + each.ages - unseen.ends).mean() for each in forecasts)
    print(f"\nMean error {hard:.1f} with hard regimes, {soft:.1f} with soft")
    assert soft < 0.75 * hard


@pytest.mark.long
def test_distinct_regimes_stay_as_they_are():
    fleet = compressor_fleet(20, 0, 0)
    (hard, hard_tracks), (soft, soft_tracks) = (fit_health(fleet, options=options) for options in (None, SOFT))
    assert len(hard.conditions.regimes) == len(soft.conditions.regimes) == 3
    np.testing.assert_array_equal(soft_tracks.damage, hard_tracks.damage)


def test_a_reading_whose_condition_is_blank_or_far_from_every_regime_is_missing(soft):
    frame = overlapping(1, seed=1)[0].to_frame()
    frame.loc[[5, 9], "load"] = np.nan, 400
    tracks = soft.tracks(pg.Fleet.from_frame(frame))
    assert set(range(len(frame))) - set(tracks.rows) == {5, 9}
    assert soft.conditions.regimes.assign(np.array([[np.nan], [400]])).tolist() == [-1, -1]


def test_the_conditions_unit_of_measure_does_not_matter(soft):
    fleet = overlapping()[0]
    flipped = replace(fleet, values=fleet.values * np.where(np.array(fleet.columns) == "load", -1e-3, 1))
    np.testing.assert_allclose(fit_health(flipped, options=SOFT)[1].damage, soft.tracks(fleet).damage, atol=1e-6)


def test_a_response_that_the_quadratic_follows_is_not_split_into_regimes():
    fleet, wear = overlapping(10)
    noise = np.random.default_rng(0).normal(0, 0.1, len(wear))
    frame = fleet.to_frame().drop(columns=["b", "c"]).assign(a=(fleet.column("load") / 30) ** 2 + wear + noise)
    health, _ = fit_health(pg.Fleet.from_frame(frame, status="failed", conditions=["load"]), options=SOFT)
    assert (len(health.conditions.regimes), health.conditions.continuous) == (1, ("load",))


def test_blanks_in_the_history_do_little_harm(soft):
    fleet, unseen = overlapping()[0], overlapping(seed=1)
    blank = np.random.default_rng(0).random(fleet.values.shape) < 0.1
    health, _ = fit_health(replace(fleet, values=np.where(blank, np.nan, fleet.values)), options=SOFT)
    assert error_of(health, *unseen) < 1.2 * error_of(soft, *unseen)
