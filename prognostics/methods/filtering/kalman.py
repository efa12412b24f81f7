"""The extended and the unscented Kalman filter, and interacting multiple models over either, on any state model."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.kernels import floats, kernel
from prognostics.methods.filtering.numerics import GATE, MOST_WIDENINGS, WIDENING, cholesky, substeps
from prognostics.methods.filtering.schedule import COUNT, ELAPSED, LOAD, NUMBER, READING, SLOT, TENTATIVE, Schedule
from prognostics.methods.filtering.state_model import Advance, Observe, StateModel

_DIFFERENCE = 0.01
"""The extended filter takes derivatives from points this many standard deviations either side of the mean."""


@dataclass(frozen=True)
class Gaussians:
    """Estimates of the continuous states. Every array runs over estimates first, and then over models."""

    means: Floats
    covariances: Floats
    probabilities: Floats
    misses: Ints
    """How many readings in a row, up to each estimate, were far from where the filter expected them."""
    log_likelihoods: Floats
    """Of the reading at each step of the schedule, given those before it."""


@dataclass(frozen=True)
class KalmanFilter:
    """Non-Gaussian noise enters through its mean and its variance."""

    model: StateModel
    unscented: bool = False
    models: int = 1
    """With several, a filter runs for each, and finds its own number in the last state."""
    switching: float = 0.0
    """How often, per unit of time, a unit draws its model afresh."""

    def run(self, schedule: Schedule) -> Gaussians:
        """The estimates that the schedule asks for."""
        model, count, size = self.model, len(schedule.ages), self.model.continuous
        starts = np.tile(np.asarray(model.start, dtype=np.float64), (self.models, 1))
        if self.models > 1:
            starts[:, -1] = np.arange(self.models)
        beliefs, misses = np.empty((count, self.models, size + 2, size)), np.empty(count, dtype=np.int64)
        log_likelihoods = np.zeros(len(schedule.steps))
        given = *model.compiled(), float(model.step), floats(starts), floats(model.start_covariance)
        settings = float(model.reading_noise.mean), self.unscented, float(self.switching)
        work = schedule.steps, schedule.marks, model.reading_spreads(schedule.steps[:, COUNT])
        arguments = *given, *settings, *work, beliefs, misses, log_likelihoods
        _run(*arguments)
        return Gaussians(beliefs[:, :, size], beliefs[:, :, :size], beliefs[:, :, -1, 0], misses, log_likelihoods)


# A belief is one table per model: the covariance, below it the mean, and below that the model's probability.
_MEAN, _PROBABILITY = -2, -1


@kernel
def _run(
    advance: Advance,
    observe: Observe,
    parameters: Floats,
    step: float,
    starts: Floats,
    start_covariance: Floats,
    bias: float,
    unscented: bool,
    switching: float,
    steps: Floats,
    marks: Ints,
    spreads: Floats,
    estimates: Floats,
    estimate_misses: Ints,
    log_likelihoods: Floats,
) -> None:
    models, size = len(starts), len(start_covariance)
    beliefs, saved = np.zeros((models, size + 2, size)), np.empty((models, size + 2, size))
    # Sigma points span the process noise as well as the state, so the noise need not be additive.
    moving, noise = np.empty((starts.shape[1], 4 * size + 1)), np.zeros((starts.shape[1], 4 * size + 1))
    seen, expected, root = np.empty((starts.shape[1], 2 * size + 1)), np.empty(2 * size + 1), np.empty((size, size))
    far, near = (math.sqrt(2 * size), math.sqrt(size)) if unscented else (_DIFFERENCE, _DIFFERENCE)
    for k in range(size):
        noise[k, 2 * (size + k) + 1], noise[k, 2 * (size + k) + 2] = far, -far
    links, offs, variances = np.empty((models, size)), np.empty(models), np.empty(models)
    misses = saved_misses = 0
    for row in range(len(steps)):
        if marks[row, NUMBER] == 0:
            misses = 0
            for m in range(models):
                beliefs[m, _PROBABILITY, 0] = 1 / models
                for k in range(size):
                    beliefs[m, _MEAN, k] = starts[m, k]
                    for j in range(size):
                        beliefs[m, k, j] = start_covariance[k, j]
        if marks[row, TENTATIVE]:
            _copy(beliefs, saved)
            saved_misses = misses
        if models > 1:
            _mix(beliefs, -math.expm1(-switching * steps[row, ELAPSED]))

        parts, reading, nearest = substeps(steps[row, ELAPSED], step), steps[row, READING] - bias, models - 1
        for m in range(models):
            belief = beliefs[m]
            for k in range(size, starts.shape[1]):
                moving[k].fill(starts[m, k])
                seen[k].fill(starts[m, k])
            for _ in range(parts):
                _place(belief, far, root, moving)
                advance(moving, noise, steps[row, ELAPSED] / parts, steps[row, LOAD], parameters)
                _gather(moving, far, unscented, belief)
            _place(belief, near, root, seen)
            observe(seen, parameters, expected)
            mean, variance = _forecast(expected, root, near, unscented, links[m])
            offs[m], variances[m] = reading - mean, max(variance + spreads[row] ** 2, (1e-12 * mean) ** 2, 1e-300)
            if m == 0 or offs[m] ** 2 / variances[m] < offs[nearest] ** 2 / variances[nearest]:
                nearest = m
        if abs(reading) < np.inf:
            excess = max(offs[nearest] ** 2 / GATE**2 - variances[nearest], 0.0)
            misses = misses + 1 if excess > 0 else 0
            if abs(excess) < np.inf:
                widening = WIDENING if 2 <= misses <= MOST_WIDENINGS else 1.0
                log_likelihoods[row] = _correct(beliefs, links, offs, variances, excess, nearest, widening)

        if marks[row, SLOT] >= 0:
            _copy(beliefs, estimates[marks[row, SLOT]])
            estimate_misses[marks[row, SLOT]] = misses
        if marks[row, TENTATIVE]:
            _copy(saved, beliefs)
            misses = saved_misses


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for m in range(len(source)):
        for k in range(source.shape[1]):
            for j in range(source.shape[2]):
                target[m, k, j] = source[m, k, j]


@kernel
def _place(belief: Floats, reach: float, root: Floats, points: Floats) -> None:
    """The mean, then a pair of points along each column of the covariance's root; any further points at the mean."""
    cholesky(belief, root)
    for k in range(len(root)):
        for i in range(points.shape[1]):
            points[k, i] = belief[_MEAN, k]
        for j in range(k + 1):
            points[k, 2 * j + 1] += reach * root[k, j]
            points[k, 2 * j + 2] -= reach * root[k, j]


@kernel
def _gather(points: Floats, reach: float, unscented: bool, belief: Floats) -> None:
    """The moments of moved points: the unscented transform (alpha 1, beta 2, kappa 0), or central differences."""
    size, pairs = belief.shape[1], points.shape[1] // 2
    for k in range(size):
        shift = 0.0
        for i in range(1, points.shape[1] if unscented else 0):
            shift += (points[k, i] - points[k, 0]) / (2 * pairs)
        belief[_MEAN, k] = points[k, 0] + shift
        for j in range(k + 1):
            total = 0.0
            if unscented:
                for i in range(1, points.shape[1]):
                    total += (points[k, i] - belief[_MEAN, k]) * (points[j, i] - belief[_MEAN, j])
                total = total / (2 * pairs) + 2 * shift * (belief[_MEAN, j] - points[j, 0])
            else:
                for i in range(pairs):
                    total += (points[k, 2 * i + 1] - points[k, 2 * i + 2]) * (
                        points[j, 2 * i + 1] - points[j, 2 * i + 2]
                    )
                total /= 4 * reach**2
            belief[k, j] = belief[j, k] = total


@kernel
def _forecast(expected: Floats, root: Floats, reach: float, unscented: bool, links: Floats) -> tuple[float, float]:
    """The reading's mean and variance before noise; its covariance with each state goes to `links`."""
    size, shift, variance = len(root), 0.0, 0.0
    for i in range(1, len(expected) if unscented else 0):
        shift += (expected[i] - expected[0]) / (2 * size)
    for j in range(size):
        variance += ((expected[2 * j + 1] - expected[2 * j + 2]) / (2 * reach)) ** 2
        if unscented:
            variance += ((expected[2 * j + 1] + expected[2 * j + 2]) / 2 - expected[0] - shift) ** 2 / size
        links[j] = 0.0
        for k in range(j + 1):
            links[j] += root[j, k] * (expected[2 * k + 1] - expected[2 * k + 2]) / (2 * reach)
    return expected[0] + shift, variance + 2 * shift**2


@kernel
def _correct(
    beliefs: Floats, links: Floats, offs: Floats, variances: Floats, excess: float, nearest: int, widening: float
) -> float:
    """Take in a reading, and return its log likelihood. `excess` is extra noise, for a reading beyond the gate."""
    size, total = links.shape[1], 0.0
    least = offs[nearest] ** 2 / (variances[nearest] + excess) / 2
    for m in range(len(beliefs)):
        variance = variances[m] + excess
        beliefs[m, _PROBABILITY, 0] *= math.exp(least - offs[m] ** 2 / variance / 2) / math.sqrt(variance)
        total += beliefs[m, _PROBABILITY, 0]
        for k in range(size):
            beliefs[m, _MEAN, k] += links[m, k] * offs[m] / variance
            for j in range(size):
                beliefs[m, k, j] = widening**2 * (beliefs[m, k, j] - links[m, k] * links[m, j] / variance)
            beliefs[m, k, k] = max(beliefs[m, k, k], 0.0)
    for m in range(len(beliefs)):
        beliefs[m, _PROBABILITY, 0] = max(beliefs[m, _PROBABILITY, 0] / total, 1e-100)
    return math.log(total) - float(least) - math.log(2 * math.pi) / 2


@kernel
def _mix(beliefs: Floats, redrawn: float) -> None:
    """The interaction step. Every model is as likely to be drawn, so each mixes with one pooled belief."""
    models, size = len(beliefs), beliefs.shape[2]
    mean, covariance = np.zeros(size), np.zeros((size, size))
    for m in range(models):
        for k in range(size):
            mean[k] += beliefs[m, _PROBABILITY, 0] * beliefs[m, _MEAN, k]
    for m in range(models):
        for k in range(size):
            for j in range(size):
                apart = (beliefs[m, _MEAN, k] - mean[k]) * (beliefs[m, _MEAN, j] - mean[j])
                covariance[k, j] += beliefs[m, _PROBABILITY, 0] * (beliefs[m, k, j] + apart)
    for m in range(models):
        beliefs[m, _PROBABILITY, 0] = (1 - redrawn) * beliefs[m, _PROBABILITY, 0] + redrawn / models
        new = redrawn / models / beliefs[m, _PROBABILITY, 0]
        for k in range(size):
            for j in range(size):
                apart = (beliefs[m, _MEAN, k] - mean[k]) * (beliefs[m, _MEAN, j] - mean[j])
                beliefs[m, k, j] += new * (covariance[k, j] - beliefs[m, k, j] + (1 - new) * apart)
        for k in range(size):
            beliefs[m, _MEAN, k] += new * (mean[k] - beliefs[m, _MEAN, k])
