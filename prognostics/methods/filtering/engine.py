"""`Sampled`: a particle or Kalman filter, followed by particles that run on to the hazard zone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Floats
from prognostics.evidence import Evidence, HiddenParameter, PriorPosterior
from prognostics.forecast import quantiles_at
from prognostics.health.index import DamageScale
from prognostics.kernels import floats
from prognostics.methods.distributions import from_samples
from prognostics.methods.filtering import wear
from prognostics.methods.filtering.kalman import KalmanFilter
from prognostics.methods.filtering.noise import Noise
from prognostics.methods.filtering.particles import Clouds, HazardZone, ParticleFilter
from prognostics.methods.filtering.prognosis import Projection
from prognostics.methods.filtering.schedule import READING, Schedule
from prognostics.methods.rehearsal import BAND

AS_DAMAGE = DamageScale(0.0, 1.0, None)


@dataclass(frozen=True)
class Sampled:
    particles: ParticleFilter
    spans: Floats
    zone_spread: float
    resample: bool = True
    kalman: KalmanFilter | None = None
    """If given, this filters the readings, and the particles are drawn from its estimate."""
    scale: DamageScale = AS_DAMAGE
    """The values that the model reads on a new and on a failed unit."""

    def project(self, schedule: Schedule, goals: Floats, loads: Floats, explain: bool = False) -> Projection:
        clouds, span = self._estimate(schedule), self.scale.failed - self.scale.new
        margin = abs(span) * max(self.zone_spread / 3, 0.005)
        zone = HazardZone(Noise(0.0, abs(span) * self.zone_spread), span > 0, margin)
        futures = self.particles.predict(
            clouds, zone, self.spans, loads, self.resample, paths=explain, shifts=self.scale.value(goals)
        )
        if not explain:
            return Projection(futures.quantiles(), clouds.misses)
        paths = np.clip(np.nan_to_num(self.scale.damage(futures.paths)), -10, 10)
        fan = quantiles_at(from_samples(paths, np.broadcast_to(futures.weights, paths.shape)), BAND[None])
        return Projection(futures.quantiles(), clouds.misses, fan, self.describe(clouds))

    def describe(self, clouds: Clouds) -> tuple[Evidence, ...]:
        """The hidden states, which are the model's unknown parameters, before and after the unit's readings."""
        model = self.particles.model
        prior = self.particles.sample(model.start[None], model.start_covariance[None])[0]
        before, after = (
            {model.names[k]: states[k] for k in range(1, model.continuous)} for states in (prior, clouds.drawn(0))
        )
        return (PriorPosterior(before, after),) if before else ()

    def follow(self, schedule: Schedule) -> tuple[Evidence, ...]:
        """The second state, which is the unknown parameter, at each estimate; in a wear model, the whole pace."""
        model = self.particles.model
        if model.continuous < 2:
            return ()
        clouds = self._estimate(schedule)
        name, values, usual = model.names[1], clouds.states[:, 1], float(model.start[1])
        if model.advance is wear.advance:
            name, values, usual = "pace of wear", wear.pace_of(clouds.states), 1.0
        low, median, high = quantiles_at(from_samples(values, clouds.weights), BAND[None]).T
        return (HiddenParameter(name, schedule.ages, low, median, high, usual),)

    def _estimate(self, schedule: Schedule) -> Clouds:
        steps = schedule.steps.copy()
        steps[:, READING] = self.scale.value(steps[:, READING])
        schedule = replace(schedule, steps=floats(steps))
        if self.kalman is None:
            return self.particles.run(schedule)
        found, count = self.kalman.run(schedule), self.particles.particles
        states = self.particles.sample(found.means[:, 0], found.covariances[:, 0])
        return Clouds(states, np.full((len(states), count), 1 / count), found.misses)
