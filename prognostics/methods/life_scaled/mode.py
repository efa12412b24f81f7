"""One fault mode: how long its lives are, and the curves that its units follow over the share of life used."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import minimize
from scipy.special import gammaln, ndtr

from prognostics.arrays import Bools, Floats, Ints, evenly
from prognostics.kernels import floats
from prognostics.life import Lifetimes
from prognostics.life.likelihood import Likelihood
from prognostics.life.lognormal import Lognormal
from prognostics.methods.life_scaled.kernels import log_likelihoods, whitened_products

SHARES = np.linspace(0, 1, 257)

# Knots crowd toward the end of life, where wear usually bends most.
_KNOTS = np.concatenate([[0] * 4, [0.1, 0.28, 0.46, 0.62, 0.76, 0.87, 0.95], [1] * 4])
_BASIS = floats(BSpline.design_matrix(SHARES, _KNOTS, 3).toarray())
_BENDS = np.diff(np.eye(_BASIS.shape[1]), 2, axis=0)
_ROUGHNESS = _BENDS.T @ _BENDS + 0.002 * np.eye(_BASIS.shape[1])
_WANDER_BASIS = np.array([np.interp(SHARES, [0, 0.15, 0.55, 0.88, 1], row) for row in np.eye(5)])

_ROUNDS, _STEPS = 2, 20
_UNITS_FOR_WANDER, _NUDGE = 48, 1e-7


@dataclass(frozen=True)
class Records:
    blocks: Floats
    covariates: Floats

    def __len__(self) -> int:
        return len(self.blocks)

    def take(self, which: Bools | Ints) -> Records:
        return Records(self.blocks[which], self.covariates[which])


@dataclass(frozen=True)
class LifePrior:
    """A Student t for log life, whose centre may depend on the covariates."""

    weights: Floats
    spread: float
    freedom: float

    @classmethod
    def of(cls, covariates: Floats, lives: Lifetimes) -> LifePrior:
        """By the lognormal likelihood."""
        design, logs = np.column_stack([np.ones(len(lives)), covariates]), np.log(lives.ends)
        likelihood, late = Likelihood.of(lives), bool(lives.entries.any())
        usual = float(np.median(logs))

        def cost(parameters: Floats) -> float:
            spread = np.exp(parameters[-1])
            fit = likelihood.under(Lognormal(design @ parameters[:-1], spread)).log_likelihood()
            # Weak priors keep a few equal lives from making the spread zero, and late ones from passing for a far tail.
            below = late * min(parameters[0] - usual, 0)
            return float((parameters[1:-1] @ parameters[1:-1] + (0.05 / spread) ** 2 + below**2) / 2 - fit)

        start = np.concatenate([[logs.max()], np.zeros(covariates.shape[1]), [-1]])
        bounds = [(None, None)] * design.shape[1] + [(-8, 2)]
        best = minimize(cost, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-12}).x
        failures = int(lives.failed.sum())
        return cls(best[:-1], float(np.exp(best[-1]) * (1 + 1 / failures)), float(np.clip(failures - 1, 2, 12)))

    @classmethod
    def fit(cls, covariates: Floats, lives: Floats, failed: Bools) -> LifePrior:
        """For units watched from new."""
        return cls.of(covariates, Lifetimes.from_new(lives, failed))

    def started(self, covariates: Floats, lives: Lifetimes) -> float:
        """How many lives began, for these to have reached their entries."""
        with np.errstate(divide="ignore"):
            scores = (self.weights[0] + covariates @ self.weights[1:] - np.log(lives.entries)) / self.spread
        return float(lives.weights.sum() / max(np.average(ndtr(scores), weights=lives.weights), 0.05))

    def log_density(self, covariates: Floats, lives: Floats) -> Floats:
        centres = self.weights[0] + np.einsum("rc,c->r", covariates, self.weights[1:])
        scores, freedom = (np.log(lives) - centres[:, None]) / self.spread, self.freedom
        constant = gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - np.log(self.spread * np.sqrt(freedom))
        return np.asarray(constant - (freedom + 1) / 2 * np.log1p(scores**2 / freedom) - np.log(lives))


@dataclass(frozen=True)
class Curves:
    """Readings = fixed curves weighted by (1, log life, covariates) + random curves + slow wander + white noise."""

    coefficients: Floats
    """Spline coefficients by channel, curve and basis function."""
    log_wander: Floats
    """By channel, the log of the wander's size at a few shares of life."""
    memory: float
    """The share of life over which the wander forgets itself."""
    log_life: tuple[float, float]
    """The mean and spread of the log lives learned from."""
    tails: float

    @classmethod
    def fit(cls, records: Records, lives: Floats, effects: int, tails: float, start: Curves | None = None) -> Curves:
        """Alternate between the curves, by variational EM, and the wander, by maximum likelihood."""
        channels, logs = records.blocks.shape[2] - 2, np.log(lives)
        spread = records.blocks[:, :, 2:][records.blocks[:, :, 0] > 0].std(axis=0)
        log_wander = np.log(np.full((channels, len(_WANDER_BASIS)), 0.05) * np.maximum(spread, 1)[:, None])
        curves = start or cls(np.zeros(0), log_wander, 0.15, (float(logs.mean()), float(logs.std()) + 0.02), tails)
        sample = evenly(len(records), _UNITS_FOR_WANDER)
        for _ in range(0 if start else _ROUNDS):
            curves = curves._with_shapes(records, lives, effects)._with_wander(records.take(sample), lives[sample])
        return curves._with_shapes(records, lives, effects)

    @property
    def tables(self) -> Floats:
        return floats(self.coefficients @ _BASIS.T)

    @property
    def wander(self) -> Floats:
        return floats(np.exp(self.log_wander @ _WANDER_BASIS))

    def fixed_weights(self, covariates: Floats, lives: Floats) -> Floats:
        """By record, fixed curve and life. The effect of log life levels off outside the range that was seen."""
        weights = np.ones((len(lives), 2 + covariates.shape[1], lives.shape[1]))
        weights[:, 1] = 4 * np.tanh((np.log(lives) - self.log_life[0]) / self.log_life[1] / 4)
        weights[:, 2:] = covariates[:, :, None]
        return floats(weights)

    def log_likelihood(self, records: Records, lives: Floats) -> Floats:
        fixed = self.fixed_weights(records.covariates, lives)
        blocks, memory = floats(records.blocks), floats(np.full(lives.shape[1], self.memory))
        return log_likelihoods(blocks, floats(lives), fixed, self.tables, self.wander, memory, self.tails)

    def _with_shapes(self, records: Records, lives: Floats, effects: int) -> Curves:
        products = whitened_products(floats(records.blocks), floats(lives), _BASIS, self.wander, self.memory)
        fixed = self.fixed_weights(records.covariates, lives[:, None])[:, :, 0]
        return replace(
            self, coefficients=_learn_shapes(products[:, :, :-1, :-1], products[:, :, :-1, -1], fixed, effects)
        )

    def _with_wander(self, records: Records, lives: Floats) -> Curves:
        channels, count = len(self.log_wander), sum(self.log_wander.shape) + 1
        # The kernel takes a point and all its nudges side by side, in little more time than one of them.
        nudges, columns = _NUDGE * np.eye(count + 1, count, -1), floats(np.repeat(lives[:, None], count + 1, axis=1))
        given = floats(records.blocks), columns, self.fixed_weights(records.covariates, columns), self.tables

        def unpacked(steps: Floats) -> tuple[Floats, Floats]:
            """By trial: one size per channel and one profile over life for all of them; and the memory."""
            log_wander = self.log_wander + steps[:, :channels, None] + steps[:, None, channels:-1]
            return log_wander, np.clip(self.memory * np.exp(steps[:, -1]), 0.02, 2)

        def cost(steps: Floats) -> tuple[float, Floats]:
            trials = steps + nudges
            log_wander, memory = unpacked(trials)
            wander = np.exp(log_wander.swapaxes(0, 1) @ _WANDER_BASIS).reshape(channels, -1)
            fit = log_likelihoods(*given, floats(wander), floats(memory), 200.0).sum(axis=0)
            roughness = np.square(np.diff(log_wander[:, 0])).sum(axis=1)
            costs = (roughness + np.square(trials).sum(axis=1) / 4 - fit) / len(records)
            return float(costs[0]), (costs[1:] - costs[0]) / _NUDGE

        settings = {"jac": True, "method": "L-BFGS-B", "bounds": [(-3, 3)] * count, "options": {"maxiter": 8}}
        log_wander, memory = unpacked(minimize(cost, np.zeros(count), **settings).x[None])
        return replace(self, log_wander=log_wander[0], memory=float(memory[0]))


def _learn_shapes(gram: Floats, moments: Floats, fixed: Floats, effects: int) -> Floats:
    """Spline coefficients of the fixed and the random curves, from each unit's whitened normal equations.

    Every curve has its own smoothness penalty, set by the evidence, so a curve that the data do not support fades out.
    """
    units, channels, size = moments.shape
    known, count = fixed.shape[1], fixed.shape[1] + effects
    flat_gram = gram.transpose(1, 0, 2, 3).reshape(channels, units, size * size)
    scores = np.column_stack([fixed, _first_scores(gram, moments, fixed, effects)])
    doubt, penalties = np.zeros((units, count, count)), np.full((channels, count), 1e-4)
    for _ in range(_STEPS):
        second = (scores[:, :, None] * scores[:, None, :] + doubt).reshape(units, -1)
        normal = (second.T @ flat_gram).reshape(channels, count, count, size, size)
        normal[:, np.arange(count), np.arange(count)] += penalties[:, :, None, None] * _ROUGHNESS
        covariance = np.linalg.inv(normal.transpose(0, 1, 3, 2, 4).reshape(channels, count * size, -1))
        target = (scores.T @ moments.transpose(1, 0, 2)).reshape(channels, -1, 1)
        shapes = (covariance @ target).reshape(channels, count, size)
        covariance = covariance.reshape(channels, count, size, count, size).transpose(0, 1, 3, 2, 4)

        supported = size - penalties * np.einsum("kppab,ab->kp", covariance, _ROUGHNESS)
        roughness = np.einsum("kpa,ab,kpb->kp", shapes, _ROUGHNESS, shapes)
        penalties = np.clip(np.maximum(supported, 1e-3) / (roughness + 1e-12), 1e-9, 1e6)

        outer = (covariance + shapes[:, :, None, :, None] * shapes[:, None, :, None, :]).reshape(channels, count**2, -1)
        information = (flat_gram @ outer.transpose(0, 2, 1)).sum(axis=0).reshape(units, count, count)
        pull = np.einsum("uka,kpa->up", moments, shapes[:, known:])
        pull -= np.einsum("upf,uf->up", information[:, known:, :known], fixed)
        doubt[:, known:, known:] = np.linalg.inv(information[:, known:, known:] + np.eye(effects))
        scores[:, known:] = np.einsum("upq,uq->up", doubt[:, known:, known:], pull)
    # What the scores still have in common belongs to the fixed curves, and their spread to the random ones.
    shared = np.linalg.lstsq(fixed, scores[:, known:])[0]
    left = scores[:, known:] - fixed @ shared
    spread = np.linalg.cholesky((left.T @ left + doubt[:, known:, known:].sum(axis=0)) / max(units - known, 1))
    return np.concatenate([shapes[:, :known] + shared @ shapes[:, known:], spread.T @ shapes[:, known:]], axis=1)


def _first_scores(gram: Floats, moments: Floats, fixed: Floats, effects: int) -> Floats:
    """A start for EM: principal components of each unit's own rough fit, where the data weigh most."""
    mean_gram = gram.mean(axis=0) + 1e-9 * _ROUGHNESS
    pooled = np.linalg.solve(mean_gram, moments.mean(axis=0)[:, :, None])
    own = np.linalg.solve(gram + 0.1 * mean_gram, moments[..., None] - gram @ pooled)
    own = (np.linalg.cholesky(mean_gram).transpose(0, 2, 1) @ own).reshape(len(gram), -1)
    own -= fixed @ np.linalg.lstsq(fixed, own)[0]
    return np.asarray(np.linalg.svd(own, full_matrices=False)[0][:, :effects] * np.sqrt(len(gram)))
