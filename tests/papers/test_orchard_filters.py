"""The filter cores against the exact Kalman filter, and against faults that users of other libraries report."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import gamma, norm

import prognostics as pg
from prognostics.forecast import LEVELS
from prognostics.methods.filtering import (
    HazardZone,
    KalmanFilter,
    Noise,
    ParticleFilter,
    Schedule,
    StateModel,
    spans_ahead,
)
from prognostics.methods.filtering.numerics import fast_exp
from prognostics.methods.filtering.particles import Clouds

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FILTERS = ["extended", "unscented", "particle"]
START, START_SPREAD, PROCESS, READING = np.array([0.0, 0.5]), np.array([1.0, 0.3]), np.array([0.4, 0.03]), 0.5


def advance(state, noise, elapsed, load):
    """The load scales the process noise here, so that one compiled model serves the noise-free cases too."""
    root = math.sqrt(elapsed) * load
    return state[0] + state[1] * elapsed + 0.4 * root * noise[0], state[1] + 0.03 * root * noise[1]


def observe(state):
    return state[0]


@cache
def linear():
    return StateModel.from_functions(advance, observe, START, START_SPREAD, READING, step=10, names=("wear", "rate"))


def record(count=60, seed=0):
    random = np.random.default_rng(seed)
    elapsed = random.uniform(0.3, 2.5, count)
    wear = np.cumsum(0.8 * elapsed + PROCESS[0] * np.sqrt(elapsed) * random.normal(size=count))
    return np.cumsum(elapsed), wear + READING * random.normal(size=count)


def exact(ages, readings, noise=READING):
    mean, covariance, means, variances = START, np.diag(START_SPREAD**2), [], []
    for elapsed, reading in zip(np.diff(ages, prepend=0), readings, strict=True):
        step = np.array([[1, elapsed], [0, 1]])
        mean, covariance = step @ mean, step @ covariance @ step.T + np.diag(PROCESS**2) * elapsed
        if not np.isnan(reading):
            gain = covariance[0] / (covariance[0, 0] + noise**2)
            mean, covariance = mean + gain * (reading - mean[0]), covariance - np.outer(gain, covariance[0])
        means.append(mean)
        variances.append(np.diag(covariance))
    return np.array(means), np.array(variances)


def estimate(kind, ages, readings, model=None, particles=4000, loads=1.0, every=True):
    model, schedule = model or linear(), Schedule.of(ages, readings, loads, every=every)
    if kind == "particle":
        clouds = ParticleFilter(model, particles).run(schedule)
        return clouds.mean(), clouds.variance()
    found = KalmanFilter(model, unscented=kind == "unscented").run(schedule)
    return found.means[:, 0], np.einsum("ess->es", found.covariances[:, 0])


@pytest.mark.parametrize("kind", ["extended", "unscented"])
def test_the_kalman_filters_are_exact_on_a_linear_model(kind):
    for found, expected in zip(estimate(kind, *record()), exact(*record()), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_the_particle_filter_converges_to_the_exact_filter_hidden_rate_included():
    means, variances = exact(*record())
    errors = []
    for particles in (100, 2500, 62_500):
        found, spread = estimate("particle", *record(), particles=particles)
        errors.append(np.sqrt(np.mean((found - means) ** 2 / variances, axis=0)))
        print(f"{particles} particles: error in wear and rate, in posterior deviations: {errors[-1].round(3)}")
    assert (errors[1] < errors[0] / 2).all()
    assert (errors[2] < np.minimum(errors[1] / 2, 0.02)).all()
    np.testing.assert_allclose(spread, variances, rtol=0.08)


@pytest.mark.parametrize("noise", [Noise(0, 0.002), Noise.of(norm(0, 0.002))], ids=["gaussian", "tabulated"])
def test_readings_far_sharper_than_the_cloud_do_not_collapse_it(noise):
    ages, _ = record()
    means, variances = exact(ages, 0.6 * ages, noise=0.002)
    found, spread = estimate("particle", ages, 0.6 * ages, replace(linear(), reading_noise=noise))
    assert np.abs((found - means) / np.sqrt(variances))[-10:].max() < 1
    np.testing.assert_allclose(np.sqrt(spread[-10:] / variances[-10:]), 1, atol=0.35)


def run_away(state, noise, elapsed, load):
    return math.exp(math.exp(state[1]) * elapsed), state[1]


@pytest.mark.parametrize("spread", [1.0, 3.0])
def test_a_few_particles_that_run_away_or_overflow_do_not_take_the_cloud_with_them(spread):
    model = StateModel.from_functions(run_away, observe, (1, 0), (0, spread), 0.1)
    rates = np.linspace(-2, 2, 4001)
    density = norm.pdf(rates, 0, spread) * norm.pdf(3, np.exp(np.exp(rates)), 0.1)
    mean = np.average(rates, weights=density)
    found, variance = estimate("particle", [1], [3], model)
    assert found[0] == pytest.approx([3, mean], abs=0.02)
    # The kernel blurs so curved a cloud, which errs on the wide side.
    assert 0.8 < np.sqrt(variance[0, 1] / np.average((rates - mean) ** 2, weights=density)) < spread + 0.3


def test_a_reading_noise_with_two_humps_gives_the_posterior_that_integration_gives():
    model = replace(linear(), reading_noise=Noise.mixture((0.25, 0.75), (-1.5, 0.5), (0.25, 0.25)))
    wear = np.linspace(-6, 6, 4001)
    density = norm.pdf(wear) * (0.25 * norm.pdf(0.2 - wear, -1.5, 0.25) + 0.75 * norm.pdf(0.2 - wear, 0.5, 0.25))
    mean = np.average(wear, weights=density)
    found, spread = estimate("particle", [0], [0.2], model, 20_000)
    assert found[0, 0] == pytest.approx(mean, abs=0.02)
    assert spread[0, 0] == pytest.approx(np.average((wear - mean) ** 2, weights=density), rel=0.05)


def test_skewed_process_noise_keeps_its_shape():
    jumps = gamma(0.5)
    model = replace(linear(), start_covariance=np.zeros((2, 2)), process_noise=(Noise.of(jumps), Noise(0, 1)))
    wear = ParticleFilter(model, 8000).run(Schedule.of([1], [np.nan])).states[0, 0]
    expected = 0.5 + 0.4 * (jumps.ppf([0.1, 0.5, 0.9]) - jumps.mean()) / jumps.std()
    np.testing.assert_allclose(np.quantile(wear, [0.1, 0.5, 0.9]), expected, atol=0.03)


def test_interacting_models_equal_one_filter_when_alike_and_the_textbook_when_not():
    def same(state, noise, elapsed, load):
        root = math.sqrt(elapsed)
        return state[0] + (0.2 + 0.3 * state[1] * load) * elapsed + 0.4 * root * noise[0], state[1]

    model = replace(StateModel.from_functions(same, observe, (0, 0), (1, 0), READING, 10), start_covariance=np.eye(1))
    ages, readings = record()
    single = KalmanFilter(model, True).run(Schedule.of(ages, readings, 0.0))
    mixed = KalmanFilter(model, True, models=3, switching=0.1).run(Schedule.of(ages, readings, 0.0))
    np.testing.assert_allclose(mixed.means[0], np.tile(single.means[0], (3, 1)))
    np.testing.assert_allclose(mixed.covariances[0], np.tile(single.covariances[0], (3, 1, 1)))

    # With rates of 0.2, 0.5 and 0.8, against the textbook recursion with its full transition matrix.
    rates, means, variances, shares = np.array([0.2, 0.5, 0.8]), np.zeros(3), np.ones(3), np.full(3, 1 / 3)
    for elapsed, reading in zip(np.diff(ages, prepend=0), readings, strict=True):
        stay = math.exp(-0.1 * elapsed)
        joint = (stay * np.eye(3) + (1 - stay) / 3) * shares
        shares = joint.sum(axis=1)
        blended = joint @ means / shares
        variances = (joint * (variances + (means - blended[:, None]) ** 2)).sum(axis=1) / shares + 0.16 * elapsed
        means, total = blended + rates * elapsed, variances + READING**2
        shares = shares * norm.pdf(reading, means, np.sqrt(total))
        shares, means = shares / shares.sum(), means + variances / total * (reading - means)
        variances = variances * READING**2 / total
    found = KalmanFilter(model, True, models=3, switching=0.1).run(Schedule.of(ages, readings))
    np.testing.assert_allclose(found.probabilities[0], shares, rtol=1e-7)
    np.testing.assert_allclose(found.means[0, :, 0], means, rtol=1e-7)


@pytest.mark.parametrize("kind", FILTERS)
def test_blank_first_readings_leave_the_prior_to_run_on(kind):
    ages, readings = record()
    readings[:8] = np.nan
    (found, _), (means, variances) = estimate(kind, ages, readings), exact(ages, readings)
    assert np.abs((found - means) / np.sqrt(variances)).max() < 0.3


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize("rate", [0.0, 0.7])
@pytest.mark.parametrize("process_noise", [0.0, 1.0])
def test_ten_thousand_constant_or_noise_free_readings_break_nothing(kind, rate, process_noise):
    ages, model = np.arange(1.0, 10_001), replace(linear(), reading_noise=Noise(0, 0))
    means, variances = estimate(kind, ages, 1 + rate * ages, model, 1000, process_noise, every=False)
    assert means[0, 0] == pytest.approx(1 + rate * ages[-1], abs=0.05)
    assert means[0, 1] == pytest.approx(rate, abs=0.3)
    assert (variances >= 0).all()


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize("size", [1e6, -1e200])
def test_one_reading_a_million_deviations_off_counts_as_blank(kind, size):
    ages, readings = record()
    wild, blank = (np.where(np.arange(len(ages)) == 40, value, readings) for value in (size * READING, np.nan))
    (found, spread), (means, variances) = estimate(kind, ages, wild), exact(ages, blank)
    assert np.abs((found - means) / np.sqrt(variances))[40:].max() < 0.3
    np.testing.assert_allclose(spread[40:], variances[40:], rtol=0.3)


@pytest.mark.parametrize("kind", FILTERS)
def test_a_lasting_jump_is_followed_and_not_ignored_for_ever(kind):
    ages, readings = record()
    readings[20:] += 40
    assert estimate(kind, ages, readings)[0][-1, 0] == pytest.approx(readings[-1], abs=2)


def futures(wear, rates, level, horizon, **settings):
    particles = ParticleFilter(linear(), len(rates))
    weights = np.full((1, len(rates)), 1 / len(rates))
    clouds = Clouds(np.array([[np.full(len(rates), wear), rates]]), weights, np.zeros(1))
    return particles.predict(clouds, HazardZone(level), spans_ahead(0.25, horizon), **settings).quantiles()[0]


def test_setting_aside_the_particles_that_have_crossed_changes_no_time():
    """When paths are kept, every particle runs to the end."""
    rates = np.linspace(0.02, 1, 600)
    np.testing.assert_allclose(*(futures(0, rates, Noise(10, 1), 400, paths=kept) for kept in (False, True)))


def test_particles_that_never_cross_keep_their_share():
    quantiles = futures(0.0, np.repeat([1.0, -1.0], [600, 400]), Noise(10, 0), 100, resample=False)
    np.testing.assert_allclose(quantiles[LEVELS < 0.59], 10)
    assert np.isinf(quantiles[LEVELS > 0.61]).all()


def test_a_hazard_zone_gives_the_closed_form_for_a_unit_that_has_survived_into_it():
    quantiles = futures(9.5, np.full(20_000, 0.5), Noise(10, 1), 100, resample=False)
    survived = norm.cdf(-0.5)
    expected = (norm.ppf(survived + LEVELS * (1 - survived)) + 0.5) / 0.5
    np.testing.assert_allclose(quantiles[8:-8], expected[8:-8], atol=0.02)


def test_the_horizon_is_time_from_now_however_old_the_unit():
    """The same state at ages 10 and 5,000 has the same future, though the horizon is 100."""
    model = replace(linear(), start=np.array([0.0, 0.0]), start_covariance=np.zeros((2, 2)))
    for age in (10, 5000):
        particles = ParticleFilter(model, 100)
        clouds = particles.run(Schedule.of([age], [0.0], loads=0.0))
        clouds.states[:, 1] = 0.125
        quantiles = particles.predict(clouds, HazardZone(Noise(10, 0)), spans_ahead(1, 100), 0.0).quantiles()
        np.testing.assert_allclose(quantiles, 80)


def test_the_quick_exponential_is_as_good_as_it_says():
    powers = np.linspace(-60, 60, 241)
    np.testing.assert_allclose([fast_exp(power) for power in powers], np.exp(powers), rtol=1e-7)


def test_a_model_that_cannot_compile_says_what_to_write():
    with pytest.raises(pg.PrognosticsError, match="tuple of 2 floats"):
        StateModel.from_functions(lambda state, noise, elapsed, load: state[0], observe, (0, 0), (1, 1), 0.1)
    with pytest.raises(pg.PrognosticsError, match="one spread"):
        StateModel.from_functions(advance, observe, (0, 0), (1,), 0.1)
    with pytest.raises(pg.PrognosticsError, match="rising order"):
        Schedule.of([2, 1], [0, 0])
