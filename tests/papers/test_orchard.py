"""The experiments of Orchard and Vachtsevanos (2009). Run with -s to see the figures in docs/papers.md."""

import math

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.forecast import quantiles_at
from prognostics.methods.distributions import from_samples
from prognostics.methods.filtering import ParticleFilter, Schedule, StateModel
from prognostics.methods.filtering.detection import FaultDetector, FaultModel
from prognostics.simulate.orchard import HAZARD_ZONE, PLATE_LENGTH, illustrative_fleet, waking_crack

# The paper's Table 1: ground-air-ground cycles, the measured crack in inches, and its own prediction.
PLATE_CYCLES = np.array([0, 36, 100, 230, 400, 550, 650, 750])
PLATE_CRACK = np.array([1.34, 2.00, 2.50, 3.02, 3.54, 4.07, 4.52, 6.78])
PLATE_PREDICTED = np.array([1.34, 1.60, 2.40, 2.90, 3.80, 4.30, 4.71, 6.61])


@pytest.mark.long
def test_the_predictors_and_the_extended_filter_on_the_illustrative_model():
    history, tested = illustrative_fleet(10, seed=0), illustrative_fleet(400, seed=1)
    tested = tested.take(tested.ends > 40)
    truth, rows = tested.ends - 40, {}
    zone = {"hazard_level": HAZARD_ZONE[0], "hazard_spread": HAZARD_ZONE[1], "model_error": False, "particles": 500}
    variants = {
        "expectation": ("particle-filter", {"model": "illustrative-gaussian", "predictor": "expectation"}),
        "resampling": ("particle-filter", {"model": "illustrative-gaussian"}),
        "resampling, true noises": ("particle-filter", {"model": "illustrative"}),
        "ekf": ("ekf", {"model": "illustrative-gaussian"}),
    }
    for name, (method, options) in variants.items():
        for correction in (False, True):
            model = pg.fit(history, method, "feature", options=zone | options | {"correction": correction})
            forecast = model.predict(tested, at=40)
            low, median, high = (forecast.quantile(level) for level in (0.025, 0.5, 0.975))
            held = (low <= truth) & (truth <= high)
            rows[name, correction] = np.abs(median - truth).mean(), np.median(high - low), held.mean()
    table = pd.DataFrame(rows, index=["error", "width", "coverage"]).T.rename_axis(["predictor", "corrected"])
    print(f"\n{len(tested)} runs, mean RUL {truth.mean():.0f}\n{table.round(3)}")
    assert len(tested) >= 200
    assert table.coverage["resampling", False] >= 0.9
    assert table.coverage["resampling, true noises", False] >= 0.9
    assert table.width["expectation", False] < table.width["resampling", False]
    assert table.error.max() < 0.35 * truth.mean()


@pytest.mark.long
def test_a_change_in_growth_rate_is_detected_soon_and_seldom_falsely():
    cycles, onset, growth, noise = 200, 100, 0.001, 0.05
    fault = FaultModel(PLATE_LENGTH, noise, noise, origin=0.0, growth=growth, life=300.0, step=1.0)
    ages, delays = np.arange(1.0, cycles + 1), {}
    for confidence in (0.7, 0.95):
        detector = FaultDetector.of(fault, 0.05, confidence)
        runs = (detector.detect_one(ages, waking_crack(cycles, onset, growth, noise, seed)) for seed in range(200))
        alarms = np.array([detector.alarms(run) for run in runs])
        false, delays[confidence] = alarms[:, :onset].any(axis=1).mean(), alarms[:, onset:].argmax(axis=1) + 1
        low, median, high = np.quantile(delays[confidence], [0.05, 0.5, 0.95])
        print(
            f"\nconfidence {confidence}: delay {median:.0f} ({low:.0f} to {high:.0f}), false alarms {false:.1%} of runs"
        )
        assert alarms[:, -1].all()
        assert false <= 0.05
    assert np.median(delays[0.7]) <= 35
    assert np.median(delays[0.7]) < np.median(delays[0.95])


def grow(state, noise, cycles, load):
    """Paris' law with exponent 2 integrates to an exponential. Its coefficient wanders, as crack closure does."""
    length, log_coefficient = state
    growth = math.exp(log_coefficient) * load**2 * cycles
    return length * math.exp(growth), log_coefficient + 0.1 * math.sqrt(cycles) * noise[1]


def gauge(state):
    return state[0]


@pytest.mark.long
def test_the_helicopter_plate_is_predicted_one_inspection_ahead():
    """A worked example on the published lengths alone: the paper also had vibration features and stress tables."""
    model = StateModel.from_functions(grow, gauge, (1.34, math.log(0.005)), (0.02, 1.0), reading_noise=0.05)
    bands = []
    for known in range(1, len(PLATE_CYCLES)):
        schedule = Schedule.of(PLATE_CYCLES[: known + 1], np.append(PLATE_CRACK[:known], np.nan))
        clouds = ParticleFilter(model, 5000).run(schedule)
        bands.append(
            quantiles_at(from_samples(clouds.states[:, 0], clouds.weights), np.array([[0.025, 0.5, 0.975]]))[0]
        )
    table = pd.DataFrame(bands, PLATE_CYCLES[1:], ["low", "median", "high"])
    table = table.assign(measured=PLATE_CRACK[1:], paper=PLATE_PREDICTED[1:])
    print(f"\n{table.round(2)}")
    assert table.measured.between(table.low, table.high).sum() >= 6
    assert (table["median"] > PLATE_CRACK[:-1]).all()
    assert np.median(np.abs(table["median"] / table.measured - 1)) < 0.25


@pytest.mark.long
def test_paris_law_filtering_beats_age_alone_on_virklers_cracks(datasets):
    frame = pd.read_csv(datasets / "measured" / "virkler_crack.csv")
    fleet, shares = pg.Fleet.from_frame(frame, status="failed"), np.array([0.3, 0.5, 0.7, 0.9])
    errors, by_age, held = [], [], []
    for fold in range(5):
        aside = np.arange(len(fleet)) % 5 == fold
        history, tested = fleet.take(~aside), fleet.take(aside)
        model = pg.fit(history, "particle-filter", "crack_mm", 49.8, options={"model": "paris"})
        forecast = model.predict(tested, at=dict(zip(tested.units, np.outer(tested.ends, shares), strict=True)))
        lives = np.repeat(tested.ends, len(shares))
        truth = lives - forecast.ages
        errors += list(np.abs(forecast.quantile(0.5) - truth) / lives)
        held += list((forecast.quantile(0.05) <= truth) & (truth <= forecast.quantile(0.95)))
        expected = [
            np.median(history.ends[history.ends > age]) if age < history.ends.max() else age for age in forecast.ages
        ]
        by_age += list(np.abs(expected - lives) / lives)
    print(f"\nerror {np.mean(errors):.2%} of life, age alone {np.mean(by_age):.2%}, coverage {np.mean(held):.0%}")
    print(*model.notes)
    assert np.mean(errors) < min(0.0485, 0.7 * np.mean(by_age))
    assert np.mean(held) >= 0.82
