"""Fault detection by a particle filter over one Boolean and two continuous states (Orchard and Vachtsevanos)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from prognostics.arrays import Bools, Floats, Ints
from prognostics.errors import OptionError
from prognostics.evidence import FaultDetection
from prognostics.health import Tracks
from prognostics.methods.filtering.noise import GAUSSIAN, UNIFORM, Noise
from prognostics.methods.filtering.numerics import fast_exp
from prognostics.methods.filtering.particles import Clouds, ParticleFilter
from prognostics.methods.filtering.schedule import Schedule
from prognostics.methods.filtering.state_model import StateModel
from prognostics.methods.history import History

_EARLY_LIFE = 0.15
_SEED_OF_DAMAGE = 0.1
_CHECKS_PER_LIFE = 50
_PARTICLES = 500


def advance(states: Floats, noise: Floats, elapsed: float, load: float, parameters: Floats) -> None:
    level, log_growth, faulty = states[0], states[1], states[2]
    origin, wander, drift = parameters[0], parameters[1] * math.sqrt(elapsed), parameters[2] * math.sqrt(elapsed)
    onset, recovery = parameters[3] * elapsed, parameters[4] * elapsed
    for i in range(len(level)):
        draw = noise[2, i] / math.sqrt(12) + 0.5
        faulty[i] = (draw >= recovery) if faulty[i] > 0.5 else (draw < onset)
        growth = fast_exp(min(fast_exp(log_growth[i]) * elapsed * load, 5.0)) - 1
        level[i] += faulty[i] * growth * abs(level[i] - origin) + wander * noise[0, i]
        log_growth[i] += drift * noise[1, i]


def observe(states: Floats, parameters: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = states[0, i]


@dataclass(frozen=True)
class FaultModel:
    """A level that holds while the unit is healthy, and grows exponentially away from `origin` once it is faulty."""

    baseline: float
    baseline_spread: float
    """The standard deviation of healthy units' readings."""
    reading_noise: float
    origin: float
    growth: float
    """The typical rate of growth of a fault. Each unit's own is learned as a state."""
    life: float
    """The time scale: a fault typically begins within it."""
    step: float

    @classmethod
    def learn(cls, history: History) -> FaultModel:
        tracks, life, noise = history.tracks, history.typical_life, max(history.health.noise, 1e-3)
        lives = np.where(tracks.fleet.failed, tracks.fleet.ends, life)[tracks.owners]
        early = tracks.damage[(tracks.ages <= _EARLY_LIFE * lives) | (np.diff(tracks.owners, prepend=-1) != 0)]
        baseline, growth = float(early.mean()), math.log(1 + 1 / _SEED_OF_DAMAGE) / (0.6 * life)
        spread = max(float(early.std()), noise)
        return cls(baseline, spread, noise, baseline - _SEED_OF_DAMAGE - spread, growth, life, life / _CHECKS_PER_LIFE)

    def state_model(self, recovers: bool) -> StateModel:
        """For detection a fault may turn out to be none, so that a false alarm ends. For prognosis it is final."""
        between_units = max(self.baseline_spread**2 - self.reading_noise**2, self.baseline_spread**2 / 10)
        drifts = np.array([0.7 * self.baseline_spread, 0.7]) / math.sqrt(self.life)
        return StateModel(
            advance,
            observe,
            names=("damage", "log rate of growth", "faulty"),
            start=np.array([self.baseline, math.log(self.growth), 0.0]),
            start_covariance=np.diag([between_units, 0.5**2]),
            reading_noise=Noise(0.0, self.reading_noise),
            step=self.step,
            parameters=np.array([self.origin, *drifts, 2 / self.life, recovers / self.life]),
            process_noise=(GAUSSIAN, GAUSSIAN, UNIFORM),
            lasting_noise=self.baseline_spread / 10,
        )


@dataclass(frozen=True)
class FaultDetector:
    """Raises an alarm when a fault is more likely than not, and the level has left the baseline with confidence."""

    filter: ParticleFilter
    fault: FaultModel
    type_i_error: float
    confidence: float
    """One minus the largest type II error at which the alarm is raised."""

    @classmethod
    def fit(cls, history: History, type_i_error: float = 0.05, confidence: float = 0.95) -> FaultDetector:
        """The baseline is the history's readings early in life. No failure is needed."""
        return cls.of(FaultModel.learn(history), type_i_error, confidence, history.seed)

    @classmethod
    def of(
        cls, fault: FaultModel, type_i_error: float = 0.05, confidence: float = 0.95, seed: int = 0
    ) -> FaultDetector:
        if not (0 < type_i_error < 1 and 0 < confidence < 1):
            raise OptionError("The type I error and the confidence are probabilities. Give values between 0 and 1.")
        return cls(ParticleFilter(fault.state_model(recovers=True), _PARTICLES, seed), fault, type_i_error, confidence)

    def detect(self, tracks: Tracks) -> list[FaultDetection]:
        """One result per unit."""
        return [self.detect_one(track.ages, track.damage) for track in tracks]

    def detect_one(self, ages: Floats, damage: Floats) -> FaultDetection:
        """One record, judged at the end of each step of the model."""
        return self._judged(ages, damage)[0]

    def at_detection(self, ages: Floats, damage: Floats) -> tuple[int, Floats] | None:
        """The reading at which the standing alarm was raised, and equally likely states at that moment."""
        result, clouds = self._judged(ages, damage)
        if result.detected_at is None:
            return None
        step, row = (int(np.searchsorted(each, result.detected_at)) for each in (result.ages, ages))
        return row, clouds.drawn(step)

    def _judged(self, ages: Floats, damage: Floats) -> tuple[FaultDetection, Clouds]:
        fault = self.fault
        seen: Ints = np.flatnonzero(np.diff(Schedule.block_numbers(ages, fault.step), append=np.inf)) + 1
        clouds = self.filter.run(Schedule.in_blocks(ages, damage, ages, 0 * seen, seen, fault.step))
        mean, variance = clouds.mean(), clouds.variance()
        limit = fault.baseline + ndtri(1 - self.type_i_error) * fault.baseline_spread
        missed = np.clip((clouds.weights * (clouds.states[:, 0] < limit)).sum(axis=1), 0, 1)
        fisher = (mean[:, 0] - fault.baseline) ** 2 / (fault.baseline_spread**2 + variance[:, 0])
        result = FaultDetection(ages[seen - 1], np.clip(mean[:, 2], 0, 1), missed, fisher, self.type_i_error, None)
        # Once raised, an alarm stands until the level is more likely than not back inside the baseline.
        cleared = np.flatnonzero(missed > max(0.5, 1 - self.confidence)).max(initial=-1)
        raised = np.flatnonzero(self.alarms(result) & (np.arange(len(seen)) > cleared))
        return replace(result, detected_at=float(result.ages[raised[0]])) if len(raised) else result, clouds

    def alarms(self, result: FaultDetection) -> Bools:
        """Whether the conditions for an alarm hold at each age."""
        return np.asarray((result.fault_probability > 0.5) & (result.type_ii_error <= 1 - self.confidence))
