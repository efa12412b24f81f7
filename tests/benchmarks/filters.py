"""The filters against `particles`, ProgPy and FilterPy, on one model: a Paris-law crack with a hidden rate."""

import json
import math
import os
import shutil
import subprocess
import warnings
from functools import cache
from pathlib import Path

import numpy as np

from prognostics.forecast import quantiles_at
from prognostics.methods.filtering import HazardZone, KalmanFilter, Noise, ParticleFilter, Schedule, StateModel
from tests.benchmarks.harness import Result, Unavailable, agree

START, START_SPREAD, PROCESS, NOISE = (1.0, 0.004), (0.05, 0.001), (0.005, 2e-5), 0.05
STEPS, THRESHOLD, PARTICLES = 100, 3.5, 2000
AGES = np.arange(1.0, STEPS + 1)
BAND = np.array([0.05, 0.5, 0.95])


def advance(state, noise, elapsed, load):
    length, rate = state
    return length + rate * length * math.sqrt(abs(length)) + PROCESS[0] * noise[0], rate + PROCESS[1] * noise[1]


def observe(state):
    return state[0]


@cache
def crack():
    """A user's own model, as the peers' are, and a record drawn from it."""
    random, state, readings = np.random.default_rng(0), START, []
    for _ in AGES:
        state = advance(state, random.normal(size=2), 1, 1)
        readings.append(state[0] + NOISE * random.normal())
    return StateModel.from_functions(advance, observe, START, START_SPREAD, NOISE), np.array(readings)


def particle_filter(run):
    if not (uv := os.environ.get("UV") or shutil.which("uv")):
        raise Unavailable("Needs uv, to give `particles` an environment of its own.")
    model, readings = crack()
    for count in run.size((PARTICLES, 100_000), (PARTICLES,)):
        ours = ParticleFilter(model, count)
        clouds, our_time = run.time_compiled(lambda ours=ours: ours.run(Schedule.of(AGES, readings)))
        problem = {"start": START, "start_spread": START_SPREAD, "process": PROCESS, "noise": NOISE}
        problem |= {"readings": readings.tolist(), "particles": count, "runs": run.size(8, 1)}
        script = Path(__file__).with_name("particles_peer.py")
        command = [uv, "run", "--quiet", "--script", script]
        found = json.loads(subprocess.check_output(command, input=json.dumps(problem), text=True))
        for name, theirs in found.items():
            off = np.abs(clouds.mean() - theirs["mean"]) / np.sqrt(clouds.variance())
            yield Result(
                f"Particle filter of {count:,}, per particle and step",
                f"particles, {name}",
                our_time / count / STEPS,
                theirs["seconds"] / count / STEPS,
                10,
                agree("means, in deviations,", off.max(), 0.3),
            )


def prognosis(run):
    from filterpy.monte_carlo import systematic_resample

    with warnings.catch_warnings(action="ignore"):  # Compiling ProgPy warns of a backslash in a docstring.
        from progpy import PrognosticsModel
        from progpy.predictors import MonteCarlo
        from progpy.state_estimators import ParticleFilter as TheirFilter
        from progpy.uncertain_data import MultivariateNormalDist

    class Crack(PrognosticsModel):
        is_vectorized = True
        inputs, states, outputs, events = [], ["length", "rate"], ["length"], ["failure"]

        def next_state(self, x, u, dt):
            length, rate = x["length"], x["rate"]
            return self.StateContainer(np.array([length + rate * length * np.sqrt(np.abs(length)), rate]))

        def output(self, x):
            return self.OutputContainer({"length": x["length"]})

        def threshold_met(self, x):
            return {"failure": x["length"] >= THRESHOLD}

    (model, readings), count = crack(), run.size(PARTICLES, 300)
    particles = ParticleFilter(model, count)

    def with_ours():
        clouds = particles.run(Schedule.of(AGES, readings))
        futures = particles.predict(clouds, HazardZone(Noise(THRESHOLD, 0)), np.arange(1000.0))
        return quantiles_at(futures.quantiles(), BAND[None])[0]

    def one_by_one(own, estimator):
        return MonteCarlo(own).predict(estimator.x, dt=1, horizon=1000, save_freq=1000).time_of_event.key("failure")

    def all_at_once(own, estimator):
        """None of its predictors does this, but its model can be stepped with every particle in one state."""
        state, steps = estimator.particles, np.zeros(count)
        with np.errstate(over="ignore", invalid="ignore"):  # Cracks that have failed grow on.
            working = np.ones(count, dtype=bool)
            while working.any() and steps.max() < 1000:
                state = own.apply_process_noise(own.next_state(state, {}, 1), 1)
                steps += working
                working &= ~own.threshold_met(state)["failure"]
        return steps

    def with_theirs(predict):
        np.random.seed(0)  # noqa: NPY002  # ProgPy draws from NumPy's global generator.
        own = Crack(process_noise=dict(zip(Crack.states, PROCESS, strict=True)))
        prior = MultivariateNormalDist(Crack.states, np.array(START), np.diag(np.square(START_SPREAD)))
        # With its default resampler, its RUL comes out up to 13 % later.
        settings = {"measurement_noise": {"length": NOISE}, "resample_fcn": systematic_resample, "t0": 0, "dt": 1}
        estimator = TheirFilter(own, prior, num_particles=count, **settings)
        for age, reading in zip(AGES, readings, strict=True):
            estimator.estimate(age, {}, {"length": reading})
        # It reports the step after the crossing, where we interpolate.
        return np.quantile(predict(own, estimator), BAND) - 0.5

    ours, our_time = run.time_compiled(with_ours)
    work = f"Filter, then predict to failure, {count:,} particles"
    for name, predict in {"its Monte Carlo predictor": one_by_one, "its model in a loop of ours": all_at_once}.items():
        theirs, their_time = run.time(lambda predict=predict: with_theirs(predict))
        agreement = agree("RUL quantiles, as a share,", np.abs(ours / theirs - 1).max(), run.size(0.05, 0.15))
        yield Result(work, f"ProgPy, {name}", our_time, their_time, 1000, agreement)


def unscented(run):
    from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

    model, readings = crack()

    def move(state, elapsed):
        return np.array([state[0] + state[1] * state[0] * math.sqrt(abs(state[0])), state[1]])

    def with_theirs():
        # Both are quicker than its defaults: NumPy's factor checks less than SciPy's, and one reading needs no inverse.
        points = MerweScaledSigmaPoints(2, 1, 2, 2, sqrt_method=lambda matrix: np.linalg.cholesky(matrix, upper=True))
        kalman = UnscentedKalmanFilter(2, 1, 1, lambda state: state[:1], move, points)
        kalman.inv = np.reciprocal
        kalman.x, kalman.P = np.array(START), np.diag(np.square(START_SPREAD))
        kalman.Q, kalman.R = np.diag(np.square(PROCESS)), np.array([[NOISE**2]])
        for reading in readings:
            kalman.predict()
            kalman.update(reading)
        return kalman

    ours, our_time = run.time_compiled(lambda: KalmanFilter(model, unscented=True).run(Schedule.of(AGES, readings)))
    theirs, their_time = run.time(with_theirs)
    spread = np.sqrt(np.diag(theirs.P))
    off = np.abs([ours.means[0, 0] - theirs.x, np.sqrt(np.diag(ours.covariances[0, 0])) - spread]) / spread
    agreement = agree("means and spreads, in deviations,", off.max(), 1e-3)
    yield Result("Unscented filter, per step", "FilterPy", our_time / STEPS, their_time / STEPS, 50, agreement)
