"""Adaptive Metropolis-Hastings for three parameters with independent priors and a normal likelihood.

The readings enter only through the likelihood's sufficient statistics, so a step costs the same for any record.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.kernels import floats, ints, kernel
from prognostics.methods.bayes_mcmc.priors import FAMILIES, Prior

THINNING = 4

_NORMAL, _LOGNORMAL, _GAMMA, _WEIBULL, _BETA, _UNIFORM = range(len(FAMILIES))
_ACCEPTANCE, _FIRST_STEP, _WINDOW = 0.3, 2.38 / 3**0.5, 50
_START_SPREAD, _FIRST_GUESS_WEIGHT = 2.0, 200.0
_LANES = 8
_LOG_TWO, _ROOT_HALF_BITS = float(np.log(2)), int(np.sqrt(np.float64(0.5)).view(np.int64))


@dataclass(frozen=True)
class Sampler:
    """Samples the priors' standard forms. All targets share its random numbers, so none depends on another."""

    families: Ints
    shapes: Floats
    means: Floats
    deviations: Floats
    bounds: Floats
    """Just inside each prior's support."""
    warmup: int
    moves: Floats
    log_uniforms: Floats

    @classmethod
    def of(cls, priors: tuple[Prior, ...], chains: int, warmup: int, steps: int, seed: int) -> Sampler:
        random, total = np.random.default_rng(seed), warmup + steps - steps % THINNING
        means, deviations = np.array([prior.moments() for prior in priors]).T
        families = np.array([FAMILIES.index(prior.family) for prior in priors])
        lows = np.where(families == _NORMAL, -np.inf, 1e-3 * np.minimum(deviations, means))
        # Steps of one length waste no turn on a short move, or on a long one that is sure to be refused.
        directions = random.standard_normal((chains, total, 3))
        return cls(
            families,
            np.array([(*prior.shapes, 1, 1)[:2] for prior in priors], dtype=np.float64),
            means,
            deviations,
            np.array([lows, np.where(families >= _BETA, 1 - 1e-3 * deviations, np.inf)]),
            warmup,
            directions * np.sqrt(3 / np.einsum("csi,csi->cs", directions, directions))[:, :, None],
            -random.standard_exponential((chains, total)),
        )

    def sample(self, precision: Floats, information: Floats) -> Floats:
        """Draws as target x parameter x chain x draw, for log-likelihoods `information . x - x . precision . x / 2`."""
        # The posterior under normal priors of the same moments says where to start and how to step at first.
        combined = precision + np.diag(self.deviations**-2.0)
        covariance = np.asarray(np.linalg.inv(combined), dtype=np.float64)
        centre = np.einsum("qij,qj->qi", covariance, information + self.means / self.deviations**2)
        scatter = np.einsum("qij,cj->qci", np.linalg.cholesky(covariance), self.moves[:, 0])
        starts = np.clip(np.clip(centre, *self.bounds)[:, None] + _START_SPREAD * scatter, *self.bounds)
        (chains, total), count = self.log_uniforms.shape, len(precision)
        # Targets go last and fill whole vectors, so that one instruction moves the chains of several.
        lanes = np.arange(count + -count % _LANES).clip(max=count - 1)

        def across(table: Floats) -> Floats:
            return floats(np.moveaxis(table[lanes], 0, -1))

        targets = across(precision), across(information), across(starts), across(covariance)
        draws = np.empty((3, chains, (total - self.warmup) // THINNING, len(lanes)))
        settings = ints(self.families), floats(self.shapes), floats(self.moves), floats(self.log_uniforms), self.warmup
        arguments = *targets, *settings, draws
        _run(*arguments)
        return np.ascontiguousarray(np.moveaxis(draws, -1, 0)[:count])


@kernel
def _run(
    precision: Floats,
    information: Floats,
    starts: Floats,
    covariances: Floats,
    families: Ints,
    shapes: Floats,
    moves: Floats,
    log_uniforms: Floats,
    warmup: int,
    draws: Floats,
) -> None:
    """During warm-up the proposal learns the chain's covariance and a step size. Then it is frozen.

    The last axis of every table runs over the targets. A point is three parameters, and below them its log density.
    """
    count = precision.shape[2]
    point, proposal, mean = np.empty((4, count)), np.empty((4, count)), np.empty((3, count))
    sums, root = np.empty((3, 3, count)), np.empty((3, 3, count))
    size, accepted, taken = np.empty(count), np.empty(count), np.empty(count)
    for chain in range(len(moves)):
        for q in range(count):
            point[3, q], size[q] = -np.inf, _FIRST_STEP
            for i in range(3):
                point[i, q], mean[i, q] = starts[chain, i, q], 0.0
                for j in range(3):
                    # With no spread, the first proposal evaluates the start.
                    sums[i, j, q], root[i, j, q] = _FIRST_GUESS_WEIGHT * covariances[i, j, q], 0.0
        for step in range(moves.shape[1]):
            if step % _WINDOW == 1 and step <= warmup + 1:
                _adapt(sums, _FIRST_GUESS_WEIGHT + max(min(step, warmup) - _WINDOW, 0), step, accepted, size, root)
            for i in range(3):
                first, second, third = moves[chain, step, 0], moves[chain, step, 1], moves[chain, step, 2]
                for q in range(count):
                    proposal[i, q] = (
                        point[i, q] + root[i, 0, q] * first + root[i, 1, q] * second + root[i, 2, q] * third
                    )
            _log_likelihood(precision, information, proposal)
            for i in range(3):
                _add_log_prior(families[i], shapes[i, 0], shapes[i, 1], i, proposal)
            least = log_uniforms[chain, step]
            for q in range(count):
                taken[q] = proposal[3, q] - point[3, q] > least
                accepted[q] += taken[q]
            for i in range(4):
                for q in range(count):
                    new, old = proposal[i, q], point[i, q]
                    point[i, q] = new if taken[q] else old
            if step >= warmup and (step - warmup) % THINNING == 0:
                kept = (step - warmup) // THINNING
                for i in range(3):
                    for q in range(count):
                        draws[i, chain, kept, q] = point[i, q]
            elif _WINDOW <= step < warmup:
                _learn(point, step - _WINDOW + 1, mean, sums)


@kernel
def _log_likelihood(p: Floats, h: Floats, points: Floats) -> None:
    for q in range(points.shape[1]):
        u, v, w = points[0, q], points[1, q], points[2, q]
        points[3, q] = (
            u * (h[0, q] - p[0, 0, q] * u / 2 - p[0, 1, q] * v - p[0, 2, q] * w)
            + v * (h[1, q] - p[1, 1, q] * v / 2 - p[1, 2, q] * w)
            + w * (h[2, q] - p[2, 2, q] * w / 2)
        )


@kernel
def _add_log_prior(family: int, a: float, b: float, i: int, points: Floats) -> None:
    """Of parameter `i`. The family is chosen outside the loops, so that they vectorise."""
    count, top = points.shape[1], 1.0 if family >= _BETA else np.inf
    if family == _NORMAL:
        for q in range(count):
            points[3, q] -= points[i, q] ** 2 / 2
    elif family == _WEIBULL:
        for q in range(count):
            x = points[i, q]
            points[3, q] += (a - 1) * _log(x) - np.exp(a * _log(x)) if x > 0 else -np.inf
    else:
        # The other families are each a polynomial in x and its logarithm, but for the beta's second factor.
        of_log = -1.0 if family == _LOGNORMAL else a - 1
        of_square, of_x = (family == _LOGNORMAL) / (2 * a * a), 1.0 * (family == _GAMMA)
        for q in range(count):
            x = points[i, q]
            log = _log(x)
            density = (of_log - of_square * log) * log - of_x * x
            points[3, q] += density if (x > 0) & (x < top) else -np.inf
        for q in range(count if family == _BETA else 0):
            points[3, q] += (b - 1) * _log(1 - points[i, q])


@kernel
def _log(x: float) -> float:
    """The logarithm of |x| to ten digits, and always finite. Unlike the library call, it lets a loop vectorise."""
    bits = np.float64(x).view(np.int64) & (2**63 - 1)
    power = (bits - _ROOT_HALF_BITS) >> 52
    rest = np.int64(bits - (power << 52)).view(np.float64)
    z = (rest - 1) / (rest + 1)
    y = z * z
    return float(power * _LOG_TWO + 2 * z * (1 + y * (1 / 3 + y * (1 / 5 + y * (1 / 7 + y * (1 / 9 + y / 11))))))


@kernel
def _learn(point: Floats, counted: int, mean: Floats, sums: Floats) -> None:
    """Welford's running mean and sums of products."""
    for i in range(2, -1, -1):
        for j in range(i + 1):
            for q in range(point.shape[1]):
                sums[i, j, q] += (point[i, q] - mean[i, q]) * (point[j, q] - mean[j, q]) * (1 - 1 / counted)
        for q in range(point.shape[1]):
            mean[i, q] += (point[i, q] - mean[i, q]) / counted


@kernel
def _adapt(sums: Floats, weight: float, step: int, accepted: Floats, size: Floats, root: Floats) -> None:
    """Steer the step size towards the best rate of acceptance, and take the proposal's Cholesky factor."""
    for q in range(len(size)):
        if step > 1:
            size[q] *= np.exp(2 * (accepted[q] / _WINDOW - _ACCEPTANCE) / np.sqrt(step / _WINDOW))
        accepted[q], scale = 0.0, size[q] ** 2 / weight
        xx = np.sqrt(scale * sums[0, 0, q])
        yx, zx = scale * sums[1, 0, q] / xx, scale * sums[2, 0, q] / xx
        yy = np.sqrt(max(scale * sums[1, 1, q] - yx * yx, 1e-14 * yx * yx))
        zy = (scale * sums[2, 1, q] - zx * yx) / yy
        zz = np.sqrt(max(scale * sums[2, 2, q] - zx * zx - zy * zy, 1e-14 * zx * zx))
        root[0, 0, q], root[1, 0, q], root[1, 1, q], root[2, 0, q], root[2, 1, q], root[2, 2, q] = (
            xx,
            yx,
            yy,
            zx,
            zy,
            zz,
        )
