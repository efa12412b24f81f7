"""Samples each unit's quadratic-exponential signal, and solves each draw for its life."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from prognostics.arrays import Floats
from prognostics.evidence import Evidence, PriorPosterior
from prognostics.forecast import LEVELS
from prognostics.health import HealthModel
from prognostics.methods.bayes_mcmc.diagnostics import effective_size, r_hat
from prognostics.methods.bayes_mcmc.priors import Prior
from prognostics.methods.bayes_mcmc.sampler import Sampler
from prognostics.methods.contract import Answers, Predictor, Queries
from prognostics.methods.distributions import after_surviving
from prognostics.methods.general_path.families import FAMILIES
from prognostics.methods.general_path.scatter import Scatter, Whitening
from prognostics.methods.projection import fan
from prognostics.methods.rehearsal import BAND, Correction
from prognostics.methods.thinning import Thinned

PARAMETERS = ("intercept", "slope", "curvature")
QUADRATIC = FAMILIES["quadratic"]

_BINS, _QUERIES_AT_ONCE = 24, 64
_LARGEST_R_HAT, _FEWEST_EFFECTIVE = 1.1, 100
_ABOVE_OFFSET = 0.02


@dataclass(frozen=True)
class LogScale:
    """log|signal - offset| against age, rescaled to run from 0 when new to 1 at failure, in typical lives."""

    gap: float
    """How far the offset lies below a new unit, in damage."""
    travel: float
    """How far the signal moves from new to failure, in its own units."""
    typical_life: float

    @property
    def growth(self) -> float:
        return float(np.log1p(1 / self.gap))

    def of(self, damage: Floats) -> Floats:
        return np.asarray(np.log(np.maximum(1 + damage / self.gap, _ABOVE_OFFSET)) / self.growth)

    def damage(self, logs: Floats) -> Floats:
        return np.asarray(self.gap * np.expm1(np.minimum(logs * self.growth, 50)))

    def records(self, queries: Queries) -> Thinned:
        thinned = Thinned.of(queries, queries.tracks.damage, _BINS)
        return replace(thinned, ages=thinned.ages / self.typical_life, values=self.of(thinned.values))

    def in_own_units(self) -> tuple[Floats, Floats]:
        """The shift and the factor that turn coefficients into those for the signal's and the fleet's own units."""
        return np.array([np.log(self.gap * self.travel), 0, 0]), self.growth / self.typical_life ** np.arange(3.0)


@dataclass(frozen=True)
class JointPrior:
    """Coefficients are `centre + covariates @ effects + mixing @ x`, where each x is a prior's standard form."""

    priors: tuple[Prior, ...]
    centre: Floats
    effects: Floats
    mixing: Floats

    def centres(self, covariates: Floats) -> Floats:
        return np.asarray(self.centre + np.einsum("qc,ci->qi", covariates, self.effects))


@dataclass(frozen=True)
class Draws:
    chains: Floats
    """Query x parameter x chain x draw, in the priors' standard forms."""
    coefficients: Floats
    """Parameter x query x draw."""
    level: Floats
    """The log signal at each query's latest bin, whose age is `now`."""
    now: Floats


@dataclass(frozen=True)
class McmcPredictor(Predictor):
    scale: LogScale
    prior: JointPrior
    scatter: Scatter
    sampler: Sampler
    health: HealthModel
    threshold_spread: float
    normal: Floats
    """Standard normal draws, a column per kept draw: rows for the correction, the threshold, the noise and the walk."""
    correction: Correction
    may_turn: bool
    remarks: tuple[str, ...] = ()

    def predict(self, queries: Queries) -> Answers:
        parts, cautions = [], {}
        for first, draws in self._batches(queries):
            parts.append(self._lives(draws, np.ones(len(draws.now)), LEVELS))
            ratios, sizes = r_hat(draws.chains).max(axis=1), effective_size(draws.chains).min(axis=1)
            for row in np.flatnonzero((ratios > _LARGEST_R_HAT) | (sizes < _FEWEST_EFFECTIVE)).tolist():
                cautions[first + row] = (
                    f"Its chains have not converged (R-hat {min(ratios[row], 99):.2f}, effective sample size "
                    f"{sizes[row]:.0f}). Raise the options warmup and steps, or widen a prior that its readings defy."
                )
        elapsed = queries.ages - self.scale.records(queries).ages[:, -1] * self.scale.typical_life
        return Answers(after_surviving(np.concatenate(parts), elapsed), cautions=cautions)

    def quantiles(self, queries: Queries, thresholds: Floats, levels: Floats) -> Floats:
        batches = self._batches(queries)
        return np.concatenate(
            [self._lives(draws, thresholds[first:][: len(draws.now)], levels) for first, draws in batches]
        )

    def draw(self, records: Thinned, covariates: Floats) -> Draws:
        whitening, centres = Whitening.of(records, self.scatter), self.prior.centres(covariates)
        powers = records.ages[:, :, None] ** np.arange(3)
        design = whitening.on_columns(powers) @ self.prior.mixing
        residuals = whitening.apply(records.values - np.einsum("qbi,qi->qb", powers, centres))
        chains = self.sampler.sample(design.swapaxes(1, 2) @ design, np.einsum("qbi,qb->qi", design, residuals))
        coefficients = centres[:, :, None] + self.prior.mixing @ chains.reshape(len(records), 3, -1)
        sensitivity = powers[:, -1] - np.einsum("qb,qbi->qi", whitening.to_walk, powers)
        level = (whitening.to_walk * records.values).sum(axis=1)[:, None] + np.einsum(
            "qi,qid->qd", sensitivity, coefficients
        )
        level += np.sqrt(whitening.walk_variance)[:, None] * self.normal[3]
        return Draws(chains, coefficients.transpose(1, 0, 2), level, records.ages[:, -1:])

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        covariates = query.tracks.covariates[query.latest]
        draws = self.draw(self.scale.records(query), covariates)
        coefficients, now, life = self._onward(draws)[:, 0], draws.now[0], self.scale.typical_life

        def damage(spans: Floats) -> Floats:
            ahead = QUADRATIC.at(now + self.correction.undo(spans[:, None], self.normal[0]) / life, coefficients)
            return self.scale.damage(draws.level + ahead - QUADRATIC.at(now, coefficients))

        standard = [
            prior.standard_quantiles(ndtr(row)) for prior, row in zip(self.prior.priors, self.normal, strict=False)
        ]
        before = self.prior.centres(covariates).T + self.prior.mixing @ np.array(standard)
        shift, factor = self.scale.in_own_units()
        named = (
            dict(zip(PARAMETERS, (shift + factor * each.T).T, strict=True))
            for each in (before, draws.coefficients[:, 0])
        )
        band = self._lives(draws, np.ones(1), BAND)[0]
        return fan(query, self.health, damage, band, life, 1, self.threshold_spread), PriorPosterior(*named)

    def notes(self) -> tuple[str, ...]:
        offset = float(self.health.display(np.array(-self.scale.gap)))
        families = ", ".join(
            f"{name} {prior.family}" for name, prior in zip(PARAMETERS, self.prior.priors, strict=True)
        )
        return (
            f"{self.health.quantity} is measured from an offset of {offset:.4g}. Priors: {families}.",
            *self.remarks,
        )

    def _batches(self, queries: Queries) -> Iterator[tuple[int, Draws]]:
        records, covariates = self.scale.records(queries), queries.tracks.covariates[queries.latest]
        for first in range(0, len(queries), _QUERIES_AT_ONCE):
            rows = slice(first, first + _QUERIES_AT_ONCE)
            yield first, self.draw(records.take(rows), covariates[rows])

    def _onward(self, draws: Draws) -> Floats:
        """The coefficients to project with. A parabola that bends down would heal, so its tangent is followed."""
        if self.may_turn:
            return draws.coefficients
        intercept, slope, curvature = draws.coefficients
        return np.array([intercept, slope + 2 * np.minimum(curvature, 0) * draws.now, np.maximum(curvature, 0)])

    def _lives(self, draws: Draws, thresholds: Floats, levels: Floats) -> Floats:
        """Quantiles of the time to the threshold, over the draws in which the unit has not failed yet."""
        # A given threshold is met by a reading, noise and all. A learned one has its own spread instead.
        noise = 0 if self.threshold_spread else self.scatter.noise * self.normal[2]
        rise = self.scale.of(thresholds[:, None] + self.threshold_spread * self.normal[1]) - draws.level - noise
        alive = (rise > 0) | ((rise > 0).sum(axis=1, keepdims=True) < len(LEVELS) // 4)
        # Where nearly every draw has failed already, the overshoot is the only scale left for what remains.
        rise = np.where(rise > 0, rise, np.abs(rise - rise.max(axis=1, keepdims=True)) / 4)
        spans = self.scale.typical_life * QUADRATIC.time_to_rise(draws.now, rise, self._onward(draws))
        ordered = np.sort(np.where(alive, self.correction.apply(spans, self.normal[0]), np.inf), axis=1)
        places = (levels * alive.sum(axis=1, keepdims=True)).astype(np.int64)
        return np.take_along_axis(ordered, places, axis=1)
