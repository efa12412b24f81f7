"""The particle filter and its long-term predictors (Orchard and Vachtsevanos, 2009), on any state model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.kernels import floats
from prognostics.methods.distributions import from_samples
from prognostics.methods.filtering.noise import GAUSSIAN, Noise
from prognostics.methods.filtering.particle_kernels import run_ahead, run_filter
from prognostics.methods.filtering.schedule import COUNT, Schedule
from prognostics.methods.filtering.state_model import StateModel

_SMALLEST_POOL = 8192
_EVEN_STEPS = 40


@dataclass(frozen=True)
class Clouds:
    """Estimates of the state, each a cloud of weighted particles."""

    states: Floats
    """By estimate, state and particle."""
    weights: Floats
    misses: Ints
    """How many readings in a row, up to each estimate, were far from where the filter expected them."""

    def mean(self) -> Floats:
        return np.asarray(np.einsum("esp,ep->es", self.states, self.weights))

    def variance(self) -> Floats:
        return np.asarray(np.einsum("esp,ep->es", (self.states - self.mean()[..., None]) ** 2, self.weights))

    def drawn(self, estimate: int) -> Floats:
        """One estimate's states, resampled to equal weights."""
        count = self.weights.shape[1]
        parents = np.searchsorted(np.cumsum(self.weights[estimate]), (np.arange(count) + 0.5) / count)
        return np.asarray(self.states[estimate][:, parents.clip(max=count - 1)])


@dataclass(frozen=True)
class HazardZone:
    """The distribution of the value at which a unit fails. With no spread it is a plain threshold."""

    level: Noise
    rising: bool = True
    margin: float = 1e-9
    """About how much further a unit goes that works on, though it seems to be past the whole zone."""


@dataclass(frozen=True)
class Futures:
    """Each particle's future, from the moment of its estimate."""

    times: Floats
    """The time to failure by estimate and particle; infinite if it does not come within the spans looked at."""
    weights: Floats
    paths: Floats
    """If asked for, the last estimate's readings by span and particle."""

    def quantiles(self) -> Floats:
        """The time to failure at each of `LEVELS`; blank where the model's arithmetic broke down."""
        broken = np.isnan(self.times + self.weights).any(axis=1, keepdims=True)
        times, weights = np.where(broken, 0, self.times), np.where(broken, 1, self.weights)
        return np.where(broken, np.nan, from_samples(times, weights))


@dataclass(frozen=True)
class ParticleFilter:
    model: StateModel
    particles: int = 1000
    seed: int = 0
    resample_below: float = 0.5
    """The effective sample size, as a share of the particles, below which they are resampled."""
    groups: int = 1
    """Equal groups of particles that keep their size. Each one's number is the last state."""

    def run(self, schedule: Schedule) -> Clouds:
        """The estimates that the schedule asks for."""
        model, count = self.model, len(schedule.ages)
        states, weights = np.empty((count, len(model.names), self.particles)), np.empty((count, self.particles))
        misses, log_density = np.empty(count, dtype=np.int64), model.reading_noise.log_density()
        draws = self._initial, self._pool, self._jitter, log_density, float(model.reading_noise.mean)
        work = schedule.steps, schedule.marks, model.reading_spreads(schedule.steps[:, COUNT])
        settings = self.groups, float(self.resample_below)
        arguments = *model.compiled(), float(model.step), *draws, *settings, *work, states, weights, misses
        run_filter(*arguments)
        return Clouds(states, weights / weights.sum(axis=1, keepdims=True), misses)

    def sample(self, means: Floats, covariances: Floats) -> Floats:
        """A cloud's states for each Gaussian."""
        spreads = np.sqrt(np.maximum(np.einsum("ess->es", covariances), 1e-300))
        # A symmetric root of the correlations: it exists when they are singular, and has no arbitrary signs.
        sizes, axes = np.linalg.eigh(np.nan_to_num(covariances / spreads[:, :, None] / spreads[:, None, :]))
        roots = spreads[:, :, None] * (axes * np.sqrt(np.maximum(sizes, 0))[:, None, :]) @ axes.transpose(0, 2, 1)
        states = np.repeat(means[:, :, None], self.particles, axis=2)
        states[:, : self.model.continuous] += roots @ self._standard
        return states

    def predict(
        self,
        clouds: Clouds,
        zone: HazardZone,
        spans: Floats,
        loads: Floats | float = 1.0,
        resample: bool = True,
        paths: bool = False,
        shifts: Floats | float = 0.0,
    ) -> Futures:
        """Run the particles on through `spans`, which rise from zero, under each estimate's load in each step.

        With `resample`, the cloud is resampled through an Epanechnikov kernel and moves with its process noise.
        Without, each particle keeps its weight and follows its expected path. `shifts` moves the zone per estimate.
        """
        weights, times = clouds.weights.copy(), np.empty(clouds.weights.shape)
        record = np.empty((len(spans) if paths else 0, self.particles))
        limits = zone.level.mean + zone.level.spread * zone.level.standard_draws(self.particles)[self._order]
        margins = zone.margin * -np.log((self._order + 0.5) / self.particles)
        start = clouds.states.copy(), weights, self._pool, self._jitter, resample
        shifted = limits + np.broadcast_to(shifts, len(times))[:, None]
        goal = floats(shifted), floats(margins), 1.0 if zone.rising else -1.0
        ahead = floats(spans), floats(np.broadcast_to(loads, (len(times), len(spans) - 1)))
        arguments = *self.model.compiled(), *start, *goal, *ahead, times, record
        run_ahead(*arguments)
        return Futures(times, weights, record)

    def _random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, purpose])

    @cached_property
    def _standard(self) -> Floats:
        random, draws = self._random(0), GAUSSIAN.standard_draws(self.particles)
        return np.array([random.permutation(draws) for _ in range(self.model.continuous)])

    @cached_property
    def _initial(self) -> Floats:
        states = self.sample(self.model.start[None], self.model.start_covariance[None])[0]
        if self.groups > 1:
            states[-1] = np.arange(self.particles) // (self.particles // self.groups)
        return floats(states)

    @cached_property
    def _pool(self) -> Floats:
        """Each state's noise. The first draws come again at the end, so that every draw is as likely as any other."""
        random, size = self._random(1), max(_SMALLEST_POOL, 4 * self.particles)
        shuffled = np.array([random.permutation(shape.standard_draws(size)) for shape in self.model.shapes])
        return floats(np.hstack([shuffled, shuffled[:, : self.particles]]))

    @cached_property
    def _jitter(self) -> Floats:
        """Epanechnikov draws: the first coordinates of points on a sphere that has four dimensions more."""
        size = self.model.continuous
        points = self._random(2).standard_normal((size + 4, max(_SMALLEST_POOL, 4 * self.particles) // 2))
        half = points[:size] / np.linalg.norm(points, axis=0)
        return floats(np.hstack([half, -half, half[:, : self.particles]]))

    @cached_property
    def _order(self) -> Ints:
        return self._random(3).permutation(self.particles)


def spans_ahead(step: float, horizon: float, even: int = _EVEN_STEPS) -> Floats:
    """Times from zero to the horizon: so many even steps, then steps that grow with the distance."""
    growing = int(np.ceil(np.log(max(horizon / (even * step), 1)) / np.log1p(1 / even)))
    return np.asarray(step * np.append(np.arange(even), even * (1 + 1 / even) ** np.arange(growing + 1)))
