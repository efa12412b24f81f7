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
        return cls(
            families,
            np.array([(*prior.shapes, 1, 1)[:2] for prior in priors], dtype=np.float64),
            means,
            deviations,
            np.array([lows, np.where(families >= _BETA, 1 - 1e-3 * deviations, np.inf)]),
            warmup,
            random.standard_normal((chains, total, 3)),
            -random.standard_exponential((chains, total)),
        )

    def sample(self, precision: Floats, information: Floats) -> Floats:
        """Draws as target x parameter x chain x draw, for log-likelihoods `information . x - x . precision . x / 2`."""
        # The posterior under normal priors of the same moments says where to start and how to step at first.
        combined = precision + np.diag(self.deviations**-2.0)
        covariance = np.linalg.inv(combined)
        centre = np.einsum("qij,qj->qi", covariance, information + self.means / self.deviations**2)
        scatter = np.einsum("qij,cj->qci", np.linalg.cholesky(covariance), self.moves[:, 0])
        starts = np.clip(np.clip(centre, *self.bounds)[:, None] + _START_SPREAD * scatter, *self.bounds)
        chains, total = self.log_uniforms.shape
        draws = np.empty((len(precision), 3, chains, (total - self.warmup) // THINNING))
        targets = floats(precision), floats(information), ints(self.families), floats(self.shapes)
        _run(
            *targets,
            floats(starts),
            floats(covariance),
            floats(self.moves),
            floats(self.log_uniforms),
            self.warmup,
            draws,
        )
        return draws


@kernel
def _log_prior(family: int, a: float, b: float, x: float) -> float:
    if family == _NORMAL:
        return -x * x / 2
    if x <= 0 or (family >= _BETA and x >= 1):
        return -np.inf
    if family == _UNIFORM:
        return 0.0
    log = float(np.log(x))
    if family == _LOGNORMAL:
        return -log - log * log / (2 * a * a)
    if family == _GAMMA:
        return (a - 1) * log - x
    if family == _WEIBULL:
        return (a - 1) * log - float(np.exp(a * log))
    return (a - 1) * log + (b - 1) * float(np.log(1 - x))


@kernel
def _run(
    precision: Floats,
    information: Floats,
    families: Ints,
    shapes: Floats,
    starts: Floats,
    covariances: Floats,
    moves: Floats,
    log_uniforms: Floats,
    warmup: int,
    draws: Floats,
) -> None:
    """During warm-up the proposal learns the chain's covariance and a step size. Then it is frozen."""
    sums, mean, now = np.empty((3, 3)), np.empty(3), np.empty(3)
    for target in range(len(precision)):
        p, h = precision[target], information[target]
        for chain in range(len(moves)):
            for i in range(3):
                mean[i] = 0.0
                for j in range(3):
                    sums[i, j] = _FIRST_GUESS_WEIGHT * covariances[target, i, j]
            x, y, z = starts[target, chain, 0], starts[target, chain, 1], starts[target, chain, 2]
            current, size, accepted, counted = -np.inf, _FIRST_STEP, 0, 0
            # The proposal's Cholesky factor. It is zero for the first step, which so evaluates the start.
            xx = yx = yy = zx = zy = zz = 0.0
            for step in range(moves.shape[1]):
                if step % _WINDOW == 1 and step <= warmup + 1:
                    if step > 1:
                        size *= np.exp(2 * (accepted / _WINDOW - _ACCEPTANCE) / np.sqrt(step / _WINDOW))
                    accepted = 0
                    scale = size * size / (_FIRST_GUESS_WEIGHT + counted)
                    xx = np.sqrt(scale * sums[0, 0])
                    yx, zx = scale * sums[1, 0] / xx, scale * sums[2, 0] / xx
                    yy = np.sqrt(max(scale * sums[1, 1] - yx * yx, 1e-14 * yx * yx))
                    zy = (scale * sums[2, 1] - zx * yx) / yy
                    zz = np.sqrt(max(scale * sums[2, 2] - zx * zx - zy * zy, 1e-14 * zx * zx))
                first, second, third = moves[chain, step, 0], moves[chain, step, 1], moves[chain, step, 2]
                u, v, w = x + xx * first, y + yx * first + yy * second, z + zx * first + zy * second + zz * third
                proposed = (
                    u * (h[0] - p[0, 0] * u / 2 - p[0, 1] * v - p[0, 2] * w)
                    + v * (h[1] - p[1, 1] * v / 2 - p[1, 2] * w)
                    + w * (h[2] - p[2, 2] * w / 2)
                    + _log_prior(families[0], shapes[0, 0], shapes[0, 1], u)
                    + _log_prior(families[1], shapes[1, 0], shapes[1, 1], v)
                    + _log_prior(families[2], shapes[2, 0], shapes[2, 1], w)
                )
                if proposed - current > log_uniforms[chain, step]:
                    x, y, z, current, accepted = u, v, w, proposed, accepted + 1
                if step >= warmup:
                    if (step - warmup) % THINNING == 0:
                        kept = (step - warmup) // THINNING
                        draws[target, 0, chain, kept], draws[target, 1, chain, kept] = x, y
                        draws[target, 2, chain, kept] = z
                elif step >= _WINDOW:
                    counted += 1
                    now[0], now[1], now[2] = x - mean[0], y - mean[1], z - mean[2]
                    for i in range(3):
                        mean[i] += now[i] / counted
                        for j in range(i + 1):
                            sums[i, j] += now[i] * now[j] * (counted - 1) / counted
